"""Logistic, probit and Poisson regression by Newton's method."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lapack

from coursework_lib._core.arguments import Array, as_count
from coursework_lib._core.search import Search, ascend
from coursework_lib.regression._arguments import as_column, as_offset
from coursework_lib.regression._design import EPSILON, Design, blocks
from coursework_lib.regression._families import FAMILIES, Family, Probit
from coursework_lib.regression._fit import Fit, make_fit, warn_unless_converged
from coursework_lib.regression._separation import separation

_PATIENCE = 20  # Steps to try before asking whether there is a maximum to find.
_ADVICE = "check X and offset for extreme values, and X for nearly dependent columns"


def glm(
    X: ArrayLike,
    y: ArrayLike,
    family: str,
    *,
    offset: ArrayLike | None = None,
    information: str = "expected",
    max_iter: int = 500,
) -> Fit:
    """Fit a generalized linear model by maximum likelihood, with eta = offset + b0 + Xb.

    Newton's method repeats b <- b + (X'WX)^-1 X's, where s and -W hold the first and second
    derivatives of each row's log-likelihood in eta, and halves a step that goes downhill.
    Without an offset it starts from zero, but with b0 = log(mean y) for "poisson".

    If the data are separated, completely or with ties, no maximum exists. The fit then warns,
    `converged` is false, `reason` starts with "separated", the standard errors are NaN, and
    `coef` is merely where the search was stopped. The same holds for zero counts that some
    combination of the columns singles out. Large coefficients alone are no cause for this.

    Args:
        X: Shape (n, p), or (n,) for one predictor, with no column of ones.
        y: 0 and 1 (or False and True) for "logit" and "probit"; counts for "poisson".
        family: "logit", "probit" or "poisson", for a mean of 1 / (1 + exp(-eta)), Phi(eta) or
            exp(eta).
        offset: A known part of eta, such as the logarithm of each count's exposure.
        information: Take standard errors from the "expected" (Fisher) information, as R does,
            or the "observed" one, minus the Hessian. They differ only for "probit".
        max_iter: The most Newton steps to take.

    Example:
        >>> glm([1, 2, 3, 4, 5, 6, 7, 8], [0, 0, 1, 0, 1, 0, 1, 1], "logit")
        Logistic regression, 8 observations
                   estimate  standard error
        intercept   -2.6734          2.1207
        x1          0.59408         0.43224
        log-likelihood -4.22, deviance 8.45, AIC 12.45
    """
    if not isinstance(family, str) or family not in FAMILIES:
        raise ValueError(
            f"family is {family!r}. Use 'logit' or 'probit' for a binary y and 'poisson' for "
            "counts. For a normal y, call least_squares."
        )
    if information not in ("expected", "observed"):
        raise ValueError(f"information is {information!r}. Use 'expected' or 'observed'.")
    max_iter = as_count(max_iter, "max_iter", minimum=1)
    design = Design(X, subtract_mean=False)
    response, offset = as_column(y, "y", design.n), as_offset(offset, design.n)
    with np.errstate(all="ignore"):  # A trial step may overflow. It is then halved.
        likelihood = _Likelihood(design, FAMILIES[family](response), offset)
        search = likelihood.maximize(min(max_iter, _PATIENCE))
        if not (search.converged and likelihood.is_sharply_peaked()):
            if reason := separation(design, likelihood.family):
                search = replace(search, converged=False, reason=reason)
            elif not search.converged:
                search = likelihood.maximize(max_iter)
        return warn_unless_converged(likelihood.fit(search, information), "glm")


class _Likelihood:
    """The log-likelihood in working units. It keeps its derivatives at the latest point."""

    def __init__(self, design: Design, family: Family, offset: Array) -> None:
        self.design, self.a, self.family, self.offset = design, design.matrix, family, offset
        design.require_enough_rows()
        r = _triangle(self.a, np.ones(design.n))
        design.require_independent(r)
        # Start by cancelling as much of the offset as the columns can.
        self.start = 0 - lapack.dpotrs(r, offset @ self.a)[0]
        self.start[0] += family.start(offset + self.a @ self.start)
        self.coef = np.full(design.p + 1, np.nan)
        self(self.start)
        if np.ptp(self.weights) == 0:  # As it is without an offset. Then R serves again.
            self._root: Array | None = lapack.dtrtri(r)[0] / np.sqrt(self.weights[0])

    def __call__(self, coef: Array) -> float:
        if not np.array_equal(coef, self.coef):
            self.coef, self.eta = coef, self.offset + self.a @ coef
            self.value, self.scores, self.weights = self.family.evaluate(self.eta)
            self.gradient, self._root = self.scores @ self.a, None
        return self.value

    @property
    def root(self) -> Array:
        """The matrix S for which SS' is the inverse of the observed information."""
        if self._root is None:
            self._root = _inverse_root(self.a, self.weights)
        return self._root

    @property
    def distance(self) -> float:
        """The length of the Newton step from the latest point, in standard errors."""
        return float(np.linalg.norm(self.gradient @ self.root))

    def maximize(self, max_iter: int) -> Search:
        search = ascend(
            self.newton_step,
            self,
            self.start,
            name="log-likelihood",
            if_it_falls=_ADVICE,
            tol=1e-9,
            max_iter=max_iter,
        )
        self(search.x)
        if search.converged and not self.distance < 1e-4:
            return replace(search, converged=False, reason=f"stalled below the maximum: {_ADVICE}")
        return search

    def newton_step(self, coef: Array) -> Array:
        value, gradient = self(coef), self.gradient
        if self.distance < 1e-5 and (np.abs(gradient) <= self.rounding()).all():
            return coef
        step = self.root @ (gradient @ self.root)
        if not np.abs(step).max() < 1e100:  # So few rows have weight that X'WX is singular.
            root = _inverse_root(self.a, self.weights + EPSILON * (1 + self.weights.max()))
            step = root @ (gradient @ root)
        while np.isfinite(step).all() and (coef + step != coef).any():
            if self(coef + step) >= value - 1e-12 * (1 + abs(value)):
                return self.coef
            step = step / 2
        return coef

    def rounding(self) -> Array:
        """How far from zero rounding errors alone can put the gradient."""
        bound = np.zeros_like(self.coef)
        for rows in blocks(self.design.n):
            size = np.abs(self.a[rows])
            eta = 1 + np.abs(self.offset[rows]) + size @ np.abs(self.coef)
            bound += (np.abs(self.scores[rows]) + self.weights[rows] * eta) @ size
        return 10 * EPSILON * bound

    def is_sharply_peaked(self) -> bool:
        """Whether the latest point rules out separation, which spares the full test.

        Along a separating direction the curvature is at most a modest multiple of the slope.
        So a slope near zero comes with a huge standard error for some row's eta.
        """
        largest_error = np.linalg.norm(self.root, axis=1).sum()  # No entry of `a` exceeds 1.
        return bool((self.distance + 1e-7) * largest_error < 1e-3)

    def fit(self, search: Search, information: str) -> Fit:
        root = None
        if search.converged:
            root = self.root
            if information == "expected" and isinstance(self.family, Probit):
                root = _inverse_root(self.a, self.family.expected_information(self.eta))
        fitted = self.family.mean(self.eta)
        return make_fit(
            self.family.name,
            self.design,
            search,
            root,
            mean=self.family.mean,
            fitted=fitted,
            residuals=self.family.y - fitted,
            log_likelihood=search.value + self.family.saturated,
            deviance=abs(2 * search.value),
            effective_df=self.design.p + 1,
        )


def _triangle(a: Array, weights: Array) -> Array:
    """The upper triangular R with R'R = A'WA."""
    roots = np.sqrt(weights)[:, None]
    weighted = (a[rows] * roots[rows] for rows in blocks(len(a)))
    r, failed = lapack.dpotrf(sum(block.T @ block for block in weighted))
    # Cholesky is several times quicker than QR, but loses twice as many digits.
    if failed or not lapack.dtrcon(r / np.linalg.norm(r, axis=0))[0] > 1e-4:
        r = np.linalg.qr(a * roots, mode="r")
    return np.asarray(r)


def _inverse_root(a: Array, weights: Array) -> Array:
    root, singular = lapack.dtrtri(_triangle(a, weights))
    return np.asarray(root * np.nan if singular else root)
