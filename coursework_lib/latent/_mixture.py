"""Gaussian mixtures, fitted by EM from several starts."""

import warnings
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from coursework_lib._core.arguments import Array, Seed, as_count, as_finite, as_generator, show
from coursework_lib._core.search import ConvergenceWarning, Search
from coursework_lib.latent import _mixture_starts as starts
from coursework_lib.latent import _mixture_steps as steps
from coursework_lib.latent._em import em

_TRIAL_TOL, _TRIAL_STEPS = 1e-3, 100  # Enough to rank the starts; only the best is finished.
_DEGENERATE = (
    "degenerate: from every start a component emptied or collapsed onto tied values, where "
    "the likelihood has no maximum. Use fewer components, more starts or covariance='tied'"
)


@dataclass(frozen=True, repr=False, eq=False)
class Mixture:
    """A fitted Gaussian mixture, its components sorted by the first coordinate of the mean.

    Attributes:
        weights: Shape (k,).
        means: Shape (k, d).
        covariances: Shape (k, d, d), whatever the constraint.
        log_likelihood: At these parameters.
        bic: -2 log_likelihood + n_parameters log n; smaller is better. Infinite for a
            degenerate fit, so that such a fit is never chosen.
        n_parameters: The number of free parameters.
        converged: Whether EM settled at a fit that is not degenerate.
        reason: Why EM stopped, in words.
        log_likelihoods: The log-likelihood at each step of the run that won.
    """

    weights: Array
    means: Array
    covariances: Array
    log_likelihood: float
    bic: float
    n_parameters: int
    converged: bool
    reason: str
    log_likelihoods: Array

    def responsibilities(self, data: ArrayLike) -> Array:
        """The probability of each component given each observation, shape (n, k)."""
        return np.hstack([block[1] for block in self._blocks(data)]).T

    def log_density(self, data: ArrayLike) -> Array:
        """The log of the mixture density at each observation, shape (n,)."""
        return np.hstack([block[2] for block in self._blocks(data)])

    def _blocks(self, data: ArrayLike) -> list[tuple[Array, Array, Array]]:
        x = _as_rows(data, "data", self.means.shape[1]).T
        theta = steps.Parameters(self.weights, self.means, self.covariances)
        return list(steps.posterior_blocks(x, theta))

    def __repr__(self) -> str:
        return (
            f"Mixture(weights={show(self.weights.round(3))}, "
            f"log_likelihood={self.log_likelihood:.2f}, bic={self.bic:.2f}, "
            f"converged={self.converged})"
        )


def gaussian_mixture(
    data: ArrayLike,
    k: int,
    *,
    covariance: str = "full",
    n_starts: int = 10,
    start: ArrayLike | None = None,
    tol: float = 1e-8,
    max_iter: int = 10_000,
    rng: Seed = None,
) -> Mixture:
    """Fit the density sum_c weight_c N(x; mean_c, covariance_c) by maximum likelihood.

    Each start gets a short run of EM, and the best is run to convergence. The likelihood is
    unbounded where a component collapses onto tied values; such runs are discarded. No floor
    is put on the variances, so the fit does not depend on the units of the data. A fit that
    did not converge says why in `reason`, and warns.

    Args:
        data: Shape (n,) or (n, d), one row per observation.
        k: The number of components.
        covariance: "full" (a matrix each), "tied" (one shared matrix), "diagonal" (a diagonal
            matrix each) or "spherical" (a multiple of the identity each).
        n_starts: How many random starts to try. More components need more starts.
        start: Means of shape (k, d) for a single run, in place of the random starts.
        tol: As in `em`.
        max_iter: The most EM steps in each short run, and again in the final one.
        rng: None, a seed or a generator, for the random starts.

    Example:
        >>> fit = gaussian_mixture([0, 1, 2, 100, 101, 102], 2, rng=1)
        >>> fit.means.round(3).ravel(), fit.covariances.round(3).ravel()
        (array([  1., 101.]), array([0.667, 0.667]))
    """
    if not isinstance(covariance, str) or covariance not in steps.CONSTRAINTS:
        raise ValueError(f"covariance is {covariance!r}. Use one of {list(steps.CONSTRAINTS)}.")
    k, n_starts = as_count(k, "k", minimum=1), as_count(n_starts, "n_starts", minimum=1)
    max_iter, generator = as_count(max_iter, "max_iter", minimum=1), as_generator(rng)
    problem = _Problem(data, k, covariance)
    if start is None:
        centers = [
            starts.random_centers(problem.x, k, generator, power=(2, 0, 4)[i % 3])
            for i in range(n_starts if k > 1 else 1)
        ]
    else:
        means = _as_rows(start, "start", len(problem.x))
        if len(np.unique(means, axis=0)) != k or len(means) != k:
            raise ValueError(
                f"start is {show(means)}. Give {k} different means: identical components "
                "never separate."
            )
        centers = [(means - problem.center) / problem.scale]
    fit = problem.in_original_units(problem.best_run(centers, tol, max_iter))
    if not fit.converged:
        message = f"gaussian_mixture did not converge: {fit.reason}."
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return fit


class _Problem:
    """A data set in standard units, and the EM runs on it."""

    def __init__(self, data: ArrayLike, k: int, covariance: str) -> None:
        x = np.ascontiguousarray(_as_rows(data, "data").T)
        _require_distinct_points(x, k)
        self.covariance, self.center = covariance, np.median(x, axis=1)
        self.scale = x.std(1)
        if covariance == "spherical":  # A sphere stays one only if all axes shrink alike.
            self.scale[:] = self.scale.max()
        elif (constant := np.flatnonzero(np.ptp(x, axis=1) == 0)).size:
            name = getattr(data, "columns", range(len(x)))[constant[0]]
            raise ValueError(f"Column {name!r} of data is constant. Leave it out.")
        self.x = (x - self.center[:, None]) / self.scale[:, None]
        self.resolution = 1e-15 * np.abs(x).max(1) / self.scale
        single = starts.around(self.x.mean(1)[None], self.x, covariance, self.resolution)
        if steps.is_degenerate(single, self.resolution):
            raise ValueError(
                "data lies on a point, line or plane, so its covariance matrix is singular. "
                "Leave out any column that the others determine, or use covariance='diagonal'."
            )

    def best_run(self, centers: list[Array], tol: float, max_iter: int) -> Search:
        thetas = (starts.around(c, self.x, self.covariance, self.resolution) for c in centers)
        trials = [self.run(theta, _TRIAL_TOL, min(max_iter, _TRIAL_STEPS)) for theta in thetas]
        for trial in sorted(trials, key=lambda trial: -trial.value):
            run = trial if trial.reason == _DEGENERATE else self.run(trial.x, tol, max_iter)
            if run.reason != _DEGENERATE:
                return replace(run, values=np.concatenate([trial.values, run.values[1:]]))
        return run

    def run(self, start: steps.Parameters, tol: float, max_iter: int) -> Search:
        expected: steps.Expectations
        collapsed = False

        def log_likelihood(theta: steps.Parameters) -> float:
            nonlocal expected, collapsed
            if collapsed := steps.is_degenerate(theta, self.resolution):
                return np.inf
            expected = steps.expect(self.x, theta)
            return expected.log_likelihood

        # em evaluates the likelihood just before each E-step, and one pass gives both.
        search = em(
            lambda theta: expected,
            lambda expectations: steps.maximize(expectations, self.covariance),
            log_likelihood,
            start,
            tol=tol,
            max_iter=max_iter,
        )
        return replace(search, reason=_DEGENERATE) if collapsed else search

    def in_original_units(self, run: Search) -> Mixture:
        (d, n), k = self.x.shape, len(run.x.weights)
        order = np.argsort(run.x.means[:, 0], kind="stable")
        values = run.values - n * np.log(self.scale).sum()
        n_parameters = k - 1 + k * d + steps.CONSTRAINTS[self.covariance].n_parameters(k, d)
        bic = -2 * values[-1] + n_parameters * np.log(n)
        return Mixture(
            weights=run.x.weights[order],
            means=self.center + self.scale * run.x.means[order],
            covariances=run.x.covariances[order] * np.outer(self.scale, self.scale),
            log_likelihood=float(values[-1]),
            bic=np.inf if run.reason == _DEGENERATE else float(bic),
            n_parameters=n_parameters,
            converged=run.converged,
            reason=run.reason,
            log_likelihoods=values,
        )


def _as_rows(values: ArrayLike, name: str, d: int | None = None) -> Array:
    """Shape (n, d). A flat array is n numbers, or one point when d > 1 is known."""
    rows = as_finite(values, name)
    shape = rows.shape
    if rows.ndim < 2:
        rows = rows.reshape((-1, 1) if d in (None, 1) else (1, -1))
    if rows.ndim > 2 or rows.size == 0 or d not in (None, rows.shape[1]):
        raise ValueError(f"{name} has shape {shape}. Pass one row per point: (n, {d or 'd'}).")
    return rows


def _require_distinct_points(x: Array, k: int) -> None:
    for found in range(max(k, 2)):
        if x.size == 0:
            raise ValueError(
                f"data has only {found} distinct point{'s' * (found > 1)}, too few for k = {k}. "
                "Use fewer components, or more data with one row per observation."
            )
        x = x[:, (x != x[:, :1]).any(0)]
