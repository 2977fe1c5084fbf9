"""Gaussian mixtures, fitted by EM from several starts."""

import warnings
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from coursework_lib._core.arguments import Array, Seed, show
from coursework_lib._core.search import ConvergenceWarning, Search
from coursework_lib.latent import _mixture_steps as steps
from coursework_lib.latent._em import em
from coursework_lib.latent._gaussian_problem import Problem, as_rows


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
        x = as_rows(data, "data", self.means.shape[1]).T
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
    problem = Problem(data, k, covariance, "component")
    thetas = problem.starts(start, n_starts, rng)
    run = problem.best_run(partial(_run, problem), thetas, tol, max_iter)
    order, fields = problem.report(run, run.x, n_probabilities=problem.k - 1)
    if not run.converged:
        message = f"gaussian_mixture did not converge: {run.reason}."
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return Mixture(weights=run.x.weights[order], **fields)


def _run(problem: Problem, start: steps.Parameters, tol: float, max_iter: int) -> Search:
    expected: steps.Expectations
    collapsed = False

    def log_likelihood(theta: steps.Parameters) -> float:
        nonlocal expected, collapsed
        if collapsed := steps.is_degenerate(theta, problem.resolution):
            return np.inf
        expected = steps.expect(problem.x, theta)
        return expected.log_likelihood

    # em evaluates the likelihood just before each E-step, and one pass gives both.
    search = em(
        lambda theta: expected,
        lambda expectations: steps.maximize(expectations, problem.covariance),
        log_likelihood,
        start,
        tol=tol,
        max_iter=max_iter,
    )
    return replace(search, reason=problem.degenerate) if collapsed else search
