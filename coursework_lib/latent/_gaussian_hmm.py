"""Hidden Markov models with normal emissions, fitted by Baum-Welch from several starts."""

import warnings
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from coursework_lib._core.arguments import Array, Seed, show
from coursework_lib._core.search import ConvergenceWarning, Halt, Search
from coursework_lib.latent import _mixture_steps as steps
from coursework_lib.latent._baum_welch import Model, climb
from coursework_lib.latent._gaussian_problem import Problem, as_rows
from coursework_lib.latent._hidden_states import StateProbabilities, forward_backward, viterbi


@dataclass(frozen=True, repr=False, eq=False)
class GaussianHMM:
    """A fitted hidden Markov model, its states sorted by the first coordinate of the mean.

    Attributes:
        initial: The law of the first state, shape (k,). One sequence shows only one first
            state, so the estimate usually puts all its mass there.
        transition: P(next state is j | state is i) in row i and column j, shape (k, k).
        means: Shape (k, d).
        covariances: Shape (k, d, d), whatever the constraint.
        log_likelihood: At these parameters.
        bic: -2 log_likelihood + n_parameters log T; smaller is better, and comparable with that
            of a `Mixture`. Infinite for a degenerate fit.
        n_parameters: The number of free parameters, including k - 1 for `initial`.
        converged: Whether EM settled at a fit that is not degenerate.
        reason: Why EM stopped, in words.
        log_likelihoods: The log-likelihood at each step of the run that won.
    """

    initial: Array
    transition: Array
    means: Array
    covariances: Array
    log_likelihood: float
    bic: float
    n_parameters: int
    converged: bool
    reason: str
    log_likelihoods: Array

    def forward_backward(self, data: ArrayLike) -> StateProbabilities:
        """The filtered and smoothed laws of the states behind a sequence, and its likelihood."""
        return forward_backward(self.initial, self.transition, self._log_emissions(data))

    def viterbi(self, data: ArrayLike) -> Array:
        """The most probable path of states behind a sequence, as integers from 0, shape (T,)."""
        return viterbi(self.initial, self.transition, self._log_emissions(data))

    def _log_emissions(self, data: ArrayLike) -> Array:
        x = as_rows(data, "data", self.means.shape[1]).T
        return _log_densities(x, self.means, self.covariances).T

    def __repr__(self) -> str:
        return (
            f"GaussianHMM(transition={show(self.transition.round(3))}, "
            f"log_likelihood={self.log_likelihood:.2f}, bic={self.bic:.2f}, "
            f"converged={self.converged})"
        )


def gaussian_hmm(
    data: ArrayLike,
    k: int,
    *,
    covariance: str = "full",
    n_starts: int = 10,
    start: ArrayLike | None = None,
    tol: float = 1e-8,
    max_iter: int = 10_000,
    rng: Seed = None,
) -> GaussianHMM:
    """Fit a hidden Markov chain that emits N(mean_j, covariance_j) while it is in state j.

    Each start gets a short run of Baum-Welch, and the best is run to convergence. As in
    `gaussian_mixture`, runs in which a state empties or collapses onto tied values are discarded,
    and no floor is put on the variances. A fit that did not converge says why in `reason`, and
    warns. For another emission law, or to see every iterate, use `baum_welch`.

    Args:
        data: One sequence in time order, shape (T,) or (T, d).
        k: The number of states.
        covariance: "full", "tied", "diagonal" or "spherical", as in `gaussian_mixture`.
        n_starts: How many random starts to try. More states need more starts.
        start: Means of shape (k, d) for a single run, in place of the random starts. It begins
            with all initial and transition probabilities equal.
        tol: As in `em`.
        max_iter: The most EM steps in each short run, and again in the final one.
        rng: None, a seed or a generator, for the random starts.

    Example:
        >>> data = [0, 1, 2, 1, 0, 100, 101, 102]
        >>> fit = gaussian_hmm(data, 2, rng=1)
        >>> fit.transition.round(3)
        array([[0.8, 0.2],
               [0. , 1. ]])
        >>> fit.viterbi(data)
        array([0, 0, 0, 0, 0, 1, 1, 1])
    """
    problem = Problem(data, k, covariance, "state")
    k = problem.k
    models = []
    # Every other start is persistent, which finds regimes that a mixture cannot tell apart.
    for i, laws in enumerate(problem.starts(start, n_starts, rng)):
        stay = 0.9 * (i % 2)
        models.append(Model(laws.weights, stay * np.eye(k) + (1 - stay) / k, laws))
    run = problem.best_run(partial(_run, problem), models, tol, max_iter)
    order, fields = problem.report(run, run.x.emission, n_probabilities=k**2 - 1)
    if not run.converged:
        message = f"gaussian_hmm did not converge: {run.reason}."
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    transition = run.x.transition[np.ix_(order, order)]
    return GaussianHMM(initial=run.x.initial[order], transition=transition, **fields)


def _run(problem: Problem, start: Model, tol: float, max_iter: int) -> Search:
    """The emission parameters are a mixture's. Their weights only reveal an empty state."""
    x = problem.x

    def log_b(laws: steps.Parameters) -> Array:
        if steps.is_degenerate(laws, problem.resolution):
            raise Halt(problem.degenerate)
        return _log_densities(x, laws.means, laws.covariances)

    def m_step(smoothed: Array) -> steps.Parameters:
        weights = smoothed.T
        means = weights @ x.T / np.maximum(weights.sum(1), 1e-300)[:, None]
        blocks = ((d, weights[:, at], np.zeros(0)) for at, d in steps.deviation_blocks(x, means))
        return steps.maximize(steps.moments(blocks, means), problem.covariance)

    return climb(log_b, m_step, start, tol, max_iter)


def _log_densities(x: Array, means: Array, covariances: Array) -> Array:
    """Shape (k, T), for x of shape (d, T)."""
    log_b, t = np.empty((len(means), x.shape[1])), 0
    for _, block in steps.joint_blocks(
        x, steps.Parameters(np.ones(len(means)), means, covariances)
    ):
        log_b[:, t : (t := t + block.shape[1])] = block
    return log_b
