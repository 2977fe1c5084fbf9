"""Bridge regression and the lasso."""

from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from coursework_lib._core.search import ascend
from coursework_lib.regression._arguments import as_penalty
from coursework_lib.regression._descent import Descent
from coursework_lib.regression._fit import Fit, warn_unless_converged
from coursework_lib.regression._least_squares import least_squares, ridge
from coursework_lib.regression._linear import Centered


def bridge(
    X: ArrayLike, y: ArrayLike, penalty: float, exponent: float, *, max_iter: int = 1000
) -> Fit:
    """Minimize RSS / 2 + penalty / exponent * sum |b_j|^exponent, where b holds the slopes.

    Exponent 1 is `lasso` and exponent 2 is `ridge`. Between them the method is the lasso's. It
    reaches the same minimum as repeated ridge regression, the MM algorithm, but does not slow
    to a crawl as the exponent nears 1. Below exponent 2 the standard errors are NaN.

    Args:
        X: Shape (n, p), or (n,) for one predictor, with no column of ones. Columns may be
            dependent, or outnumber the rows. The answer depends on their units, and they are
            not standardized for you.
        y: Shape (n,).
        penalty: Zero gives `least_squares`.
        exponent: From 1 to 2.
        max_iter: The most steps to take.

    Example:
        >>> bridge([1, 2, 3], [2, 4, 6], penalty=2, exponent=1.5).coef.round(6)
        array([2., 1.])
    """
    if not isinstance(exponent, Real) or not 1 <= float(exponent) <= 2:
        raise ValueError(
            f"exponent is {exponent!r}. Pass one number from 1 (the lasso) to 2 (ridge). "
            "Below 1 the objective is not convex, and has many local minima."
        )
    return warn_unless_converged(_bridge(X, y, penalty, float(exponent), max_iter), "bridge")


def lasso(X: ArrayLike, y: ArrayLike, penalty: float, *, max_iter: int = 1000) -> Fit:
    """Minimize RSS / 2 + penalty * sum |b_j|, where b holds the slopes.

    Each step is a sweep of coordinate descent, which decides which slopes are exactly zero,
    and then a Newton step on the others. All are zero once the penalty reaches the largest
    |x_j'(y - mean y)|. There is no formula for standard errors, so they are NaN.

    Args:
        X: Shape (n, p), or (n,) for one predictor, with no column of ones. The answer depends
            on the units of the columns, and they are not standardized for you. If they are
            dependent there may be many minimizers, all with the same fitted values.
        y: Shape (n,).
        penalty: n times scikit-learn's `alpha` or glmnet's `lambda`. Zero gives
            `least_squares`.
        max_iter: The most steps to take.

    Example:
        >>> lasso([[1, 0], [2, 1], [3, 1], [4, 0]], [1, 4, 5, 8], penalty=1)
        Lasso with penalty 1, 4 observations
                   estimate
        intercept  -0.50000
        x1           2.0000
        x2                0
        log-likelihood -2.90, RSS 1.0000, AIC 11.81
    """
    return warn_unless_converged(_bridge(X, y, penalty, 1.0, max_iter), "lasso")


def _bridge(X: ArrayLike, y: ArrayLike, penalty: float, exponent: float, max_iter: int) -> Fit:
    if (penalty := as_penalty(penalty)) == 0 or exponent == 2:
        return ridge(X, y, penalty)
    data = Centered(X, y)
    if data.design.p == 0:
        return least_squares(X, y)
    # In working units each slope has a penalty of its own.
    powers = (exponent - 2) * np.log2(data.unit) - exponent * np.log2(data.design.scale)
    penalties = np.exp2((np.log2(penalty) + powers).clip(-500, 500))
    descent = Descent(data.z, data.y, penalties, exponent)
    search = ascend(
        descent.step,
        lambda slopes: -descent.objective(slopes),
        np.zeros(data.design.p),
        name="objective",
        if_it_falls="the columns of X are too nearly dependent for so small a penalty",
        tol=1e-12,
        max_iter=max_iter,
    )
    title = "Lasso with" if exponent == 1 else f"Bridge regression with exponent {exponent:.6g} and"
    df = descent.degrees_of_freedom(search.x)
    return data.fit(f"{title} penalty {penalty:.6g}", search, descent.residuals(search.x), df)
