"""The result of a regression."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from textwrap import fill

import numpy as np
from numpy.typing import ArrayLike

from coursework_lib._core.arguments import Array
from coursework_lib._core.search import ConvergenceWarning, Search
from coursework_lib.regression._arguments import Labels, as_new_rows, as_offset
from coursework_lib.regression._design import Design
from coursework_lib.regression._table import number, table


@dataclass(frozen=True, repr=False, eq=False)
class Fit:
    """A fitted regression. Printing it shows the coefficient table.

    Attributes:
        coef: The intercept, then one slope per column of X.
        standard_errors: Of `coef`. NaN where there is no formula: for the lasso and bridge
            regression, a fit that did not converge, or one with no rows to spare.
        fitted: The fitted mean of each row. For a binary y, the probability of a 1.
        residuals: y - fitted.
        log_likelihood: With its constants, and without any penalty. A linear model takes
            normal errors of variance RSS / n, which makes it infinite for an exact fit.
        deviance: The residual sum of squares (RSS) of a linear model. For `glm`, twice the
            amount by which the log-likelihood falls short of a perfect fit's.
        effective_df: The number of coefficients, the intercept included. With a penalty, the
            sum of d fitted_i / d y_i, which for ridge is the trace of the hat matrix.
        aic: -2 log_likelihood + 2k, where k is `effective_df`, plus one for the variance in a
            linear model.
        bic: -2 log_likelihood + k log n.
        converged: Whether `coef` is the optimum.
        reason: Why the fitting stopped, in words.
        path: The coefficients at each step, one row each, from the start to `coef`.
    """

    coef: Array
    standard_errors: Array
    fitted: Array
    residuals: Array
    log_likelihood: float
    deviance: float
    effective_df: float
    aic: float
    bic: float
    converged: bool
    reason: str
    path: Array
    _model: "Model"

    @property
    def names(self) -> list[str]:
        """Of `coef`: "intercept", then the column names of X, or else "x1", "x2" and so on."""
        labels = self._model.labels or [f"x{j}" for j in range(1, len(self.coef))]
        return ["intercept", *map(str, labels)]

    @property
    def n_iter(self) -> int:
        """The number of steps taken: zero for a closed form."""
        return len(self.path) - 1

    @property
    def covariance(self) -> Array:
        """The estimated covariance matrix of `coef`. NaN where the standard errors are."""
        root = self._model.root
        return np.asarray(root.T @ root)

    def predict(self, X: ArrayLike, *, offset: ArrayLike | None = None) -> Array:
        """The mean of y at each row of `X`: a number, a probability or an expected count.

        Columns are matched by name if both this `X` and the fitted one have names, and by
        position otherwise. A flat `X` is one row, unless the fit has a single predictor.
        `offset` is added to the linear predictor. Without it, a Poisson fit whose offset was
        log exposure predicts the count per unit of exposure.
        """
        model = self._model
        rows = as_new_rows(X, model.labels, len(model.center))
        eta = model.level + (rows - model.center) @ self.coef[1:] + as_offset(offset, len(rows))
        return np.asarray(model.mean(eta) if model.mean else eta)

    def __repr__(self) -> str:
        model, n = self._model, len(self.fitted)
        heading = f"{model.title}, {n:,} observation{'s' * (n != 1)}"
        if not self.converged:  # Where the search stopped is no estimate, so it is not shown.
            return f"{heading}: no estimate\n{fill(self.reason, 88)}"
        columns = {"estimate": list(map(number, self.coef, model.noise))}
        if np.isfinite(self.standard_errors).all():
            columns["standard error"] = list(map(number, self.standard_errors))
        misfit = f"deviance {self.deviance:.2f}" if model.mean else f"RSS {number(self.deviance)}"
        summary = f"log-likelihood {self.log_likelihood:.2f}, {misfit}, AIC {self.aic:.2f}"
        return "\n".join([heading, *table(self.names, columns), summary])


@dataclass(frozen=True)
class Model:
    """What a `Fit` needs in order to predict and print, beyond its public fields."""

    title: str
    mean: Callable[[Array], Array] | None  # Of the linear predictor; None in a linear model.
    labels: Labels
    center: Array  # Predictions are made from here, since a distant intercept has lost digits.
    level: float  # The linear predictor at the center.
    root: Array  # The covariance is root' root.
    noise: Array  # Coefficients below this size are rounding errors.


def make_fit(
    title: str,
    design: Design,
    search: Search,
    root: Array | None,
    *,
    fitted: Array,
    residuals: Array,
    log_likelihood: float,
    deviance: float,
    effective_df: float,
    mean: Callable[[Array], Array] | None = None,
    shift: float = 0.0,
    unit: float = 1.0,
) -> Fit:
    """Convert a search over coefficients, whose covariance is root root', from working units.

    The linear predictor in the units of y is shift + unit * (design.matrix @ coefficients).
    """
    path = search.path
    if len(path) > 1 and np.array_equal(path[-1], path[-2]):
        path = path[:-1]
    path = design.in_original_units(unit * path)
    path[:, 0] += shift
    if root is None:
        root = np.full((design.p + 1, 1), np.nan)
    root = design.in_original_units(unit * root.T)
    # A slope is noise if it changes no fitted value, and the intercept if its terms cancel.
    distance = np.abs(design.center / design.scale) @ np.abs(search.x[1:])
    noise = 1e-12 * np.append(abs(shift) + unit * (1 + distance), unit / design.scale)
    level = shift + unit * (search.x[0] - design.mean @ search.x[1:])
    k = effective_df + (mean is None)
    return Fit(
        coef=path[-1].copy(),
        standard_errors=np.hypot.reduce(root, axis=0, initial=0),
        fitted=fitted,
        residuals=residuals,
        log_likelihood=float(log_likelihood),
        deviance=float(deviance),
        effective_df=float(effective_df),
        aic=float(2 * k - 2 * log_likelihood),
        bic=float(k * np.log(design.n) - 2 * log_likelihood),
        converged=search.converged,
        reason=search.reason,
        path=path,
        _model=Model(title, mean, design.labels, design.center, level, root, noise),
    )


def warn_unless_converged(fit: Fit, function: str) -> Fit:
    """Return `fit`. A warning points at the line that called the public `function`."""
    if not fit.converged:
        message = f"{function} did not converge: {fit.reason}."
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return fit
