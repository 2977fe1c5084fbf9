"""Two bootstraps for a regression: of whole rows, and of residuals."""

import warnings
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coursework_lib._core.arguments import Array, Seed, as_finite, as_generator
from coursework_lib.regression import ConvergenceWarning, Fit
from coursework_lib.resampling._bootstrap import accelerate, advice, as_size, draws
from coursework_lib.resampling._functions import require_function
from coursework_lib.resampling._intervals import Bootstrap
from coursework_lib.resampling._models import Learner
from coursework_lib.resampling._statistic import Statistic


def pairs_bootstrap(
    fit: Any,
    X: ArrayLike,
    y: ArrayLike,
    size: int = 9999,
    *,
    statistic: Callable[[Any], ArrayLike] | None = None,
    drop_failures: bool = False,
    rng: Seed = None,
) -> Bootstrap:
    """Refit a regression to `size` resamples of the pairs (x_i, y_i).

    This needs independent rows, but neither a correct model nor errors of equal variance.

    Args:
        fit: A function fit(X, y), such as `regression.least_squares`, or a scikit-learn
            estimator. Any tuning belongs inside it.
        X: One row per observation.
        y: One value per row of X, matched by position.
        size: The number of resamples.
        statistic: Maps a fitted model to a number or an array, such as
            lambda model: model.predict([21]). By default the coefficients, intercept first, or
            what `fit` returns if that is an array.
        drop_failures: As for `bootstrap`. A fit that does not converge is a failure too.
        rng: A seed or a generator.

    Example:
        >>> from coursework_lib import datasets, regression
        >>> speed, dist = datasets.load("cars").to_numpy().T
        >>> pairs_bootstrap(regression.least_squares, speed, dist, 500, rng=1)
        Bootstrap(value=[-17.5791, 3.93241], standard_error=[5.64, 0.408], 500 replicates)
    """
    learner, size, rng = Learner(fit, X, y), as_size(size), as_generator(rng)
    rows = np.arange(learner.n)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        theta = _refitted(learner, statistic)
        replicates = theta.over(
            draws(rows, size, rng), lambda chosen: (chosen,), advice=advice(drop_failures)
        )
        a = accelerate(theta, rows, size, rng)
    return Bootstrap._of(theta.value, replicates, size, a, learner.y)


def residual_bootstrap(
    fit: Any,
    X: ArrayLike,
    y: ArrayLike,
    size: int = 9999,
    *,
    statistic: Callable[[Any], ArrayLike] | None = None,
    df: float | None = None,
    drop_failures: bool = False,
    rng: Seed = None,
) -> Bootstrap:
    """Keep X fixed, and refit to `size` responses y* = fitted value + resampled residual.

    The model must be right and the errors identically distributed, though not normal. The
    residuals are centered and, being smaller than the errors, multiplied by sqrt(n / (n - df)).
    For least squares the standard errors then approach the textbook ones as `size` grows. BCa
    takes its acceleration from leaving out rows.

    Args:
        fit, X, y, size, statistic, drop_failures, rng: As for `pairs_bootstrap`. The model must
            be able to predict, as for `cross_validate`.
        df: The number of parameters fitted, the intercept included. By default the
            `effective_df` of the fit. Pass 0 to leave the residuals at their raw size.

    Example:
        >>> from coursework_lib import datasets, regression
        >>> speed, dist = datasets.load("cars").to_numpy().T
        >>> residual_bootstrap(regression.least_squares, speed, dist, 500, rng=1)
        Bootstrap(value=[-17.5791, 3.93241], standard_error=[6.45, 0.407], 500 replicates)
    """
    learner, size, rng = Learner(fit, X, y), as_size(size), as_generator(rng)
    rows = np.arange(learner.n)
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        theta = _refitted(learner, statistic)
        fitted, residuals = _decompose(learner, df)
        replicates = theta.over(
            draws(rows, size, rng),
            lambda chosen: (rows, fitted + residuals[chosen]),
            advice=advice(drop_failures),
        )
        a = accelerate(theta, rows, size, rng)
    return Bootstrap._of(theta.value, replicates, size, a, learner.y)


def _refitted(learner: Learner, statistic: Callable[[Any], ArrayLike] | None) -> Statistic:
    """The statistic as a function of row numbers and, optionally, a new response."""
    summary = _coefficients if statistic is None else statistic
    require_function(summary, "statistic", ("model",), "lambda model: model.coef[1]")

    def refit(rows: Array, y: Array | None = None) -> ArrayLike:
        model = learner.fit(rows, y)
        if not getattr(model, "converged", True):
            raise ValueError(f"fit did not converge: {getattr(model, 'reason', 'no reason given')}")
        return summary(model)

    name = "fit" if statistic is None else "the fit's statistic"
    return Statistic(refit, {"rows": np.arange(learner.n)}, name=name)


def _coefficients(model: Any) -> Any:
    if hasattr(model, "coef_"):
        return np.append(getattr(model, "intercept_", []), model.coef_)
    if isinstance(model, Fit):
        return model.coef
    if isinstance(model, np.ndarray | float):
        return model
    raise ValueError(
        f"fit returned a value of type {type(model).__name__}, whose coefficients are not known. "
        "Pass statistic, a function from that value to the numbers that you want."
    )


def _decompose(learner: Learner, df: Any) -> tuple[Array, Array]:
    """The fitted values, and the residuals ready for resampling."""
    n, rows = learner.n, np.arange(learner.n)
    model = learner.fit(rows)
    if hasattr(model, "classes_") or (isinstance(model, Fit) and model._model.mean):
        raise ValueError(
            "fit models classes or counts, whose residuals cannot be moved from row to row. "
            "Use pairs_bootstrap or parametric_bootstrap."
        )
    if df is None and (df := getattr(model, "effective_df", None)) is None:
        raise ValueError(
            "df is needed, since the fitted model has no effective_df. Pass the number of "
            "parameters fitted, the intercept included, or 0 to use the raw residuals."
        )
    if not isinstance(df, Real) or not 0 <= float(df) < n - 1e-6:
        raise ValueError(
            f"df is {f'{df:.6g}' if isinstance(df, float) else repr(df)}, with {n} rows. Pass a "
            f"number from 0 to below {n}: a fit with no rows to spare leaves no residuals."
        )
    fitted = as_finite(learner.predict(model, rows), "The prediction")
    residuals = as_finite(learner.y, "y") - fitted
    return fitted, (residuals - residuals.mean()) * np.sqrt(n / (n - float(df)))
