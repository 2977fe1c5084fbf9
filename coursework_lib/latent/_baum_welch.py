"""EM for a hidden Markov model with any emission law."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from coursework_lib._core.arguments import Array, as_count, as_positive
from coursework_lib._core.search import Halt, Search, at_cap
from coursework_lib.latent._em import em
from coursework_lib.latent._hidden_states import Expectations, expect
from coursework_lib.latent._hmm_arguments import UndefinedDensity, as_chain, as_log_emissions

_NEVER = 1e-100  # A probability, or an expected number of visits, that counts as zero.
_FELL = "check m_step, and whether a variance has collapsed to rounding error"
_UNDEFINED = (
    "m_step gave parameters at which log_emissions is NaN or infinite, or the data are impossible: "
    "check m_step, and whether a variance has collapsed to zero"
)


class Model(NamedTuple):
    initial: Array  # (k,)
    transition: Array  # (k, k)
    emission: Any


def baum_welch(
    log_emissions: Callable[[Any], ArrayLike],
    m_step: Callable[[Array], Any],
    start: tuple[ArrayLike, ArrayLike, Any],
    *,
    tol: float = 1e-8,
    max_iter: int = 10_000,
) -> Search:
    """Fit a hidden Markov model with any emission law by EM, from one start.

    The E-step is `forward_backward`. The new initial law is the smoothed law of the first state,
    the new row i of the transition matrix is proportional to the expected moves out of state i,
    and `m_step` supplies the rest. A probability that starts at zero stays there. The states
    keep the order of `start`, and there can be several local maxima: try several starts.

    A state that is never visited keeps its row, and gets equal, negligible weights in `m_step`,
    so that no 0 / 0 arises. The data say nothing about it, and `reason` names it. A probability
    that is heading for zero stops at 1e-100. If the iterates settle while a minute one is still
    growing, an extra step raises it to 0.001 / T, and EM goes on from there.

    Args:
        log_emissions: Maps the emission parameters to the log density of each observation in
            each state, shape (T, k).
        m_step: Maps weights, the smoothed probabilities of shape (T, k), to the emission
            parameters that maximize sum(weights * log_emissions(emission)).
        start: The tuple (initial, transition, emission). The last is a number, an array, or a
            tuple or dict of those.
        tol: As in `em`.
        max_iter: The most steps to take.

    Returns:
        A search whose `x`, like each entry of its `path`, is a named tuple
        (initial, transition, emission).

    Example:
        Poisson counts, whose M-step is a weighted mean:

        >>> from scipy import stats
        >>> counts = np.array([0, 1, 0, 2, 1, 9, 7, 11, 8, 1, 0, 2])
        >>> fit = baum_welch(
        ...     log_emissions=lambda rates: stats.poisson.logpmf(counts[:, None], rates),
        ...     m_step=lambda weights: counts @ weights / weights.sum(axis=0),
        ...     start=([0.5, 0.5], [[0.9, 0.1], [0.1, 0.9]], [2.0, 5.0]),
        ... )
        >>> fit.x.emission.round(1), fit.converged
        (array([0.9, 8.7]), True)
    """
    for name, function in {"log_emissions": log_emissions, "m_step": m_step}.items():
        if not callable(function):
            raise ValueError(f"{name} is not a function. Pass one: it is called at every step.")
    if not isinstance(start, tuple | list) or len(start) != 3:
        raise ValueError("start does not have three parts. Pass (initial, transition, emission).")
    model = Model(*as_chain(start[0], start[1]), start[2])
    unvisited: list[int] = []

    def log_b(emission: Any) -> Array:
        return as_log_emissions(log_emissions(emission), len(model.initial))

    def m_step_for_all_states(weights: Array) -> Any:
        unvisited[:] = np.flatnonzero(weights.sum(0) < _NEVER).tolist()
        weights[:, unvisited] = _NEVER / len(weights)
        return m_step(weights)

    with np.errstate(all="ignore"):
        search = climb(log_b, m_step_for_all_states, model, tol, max_iter)
    notes = "".join(f"; state {state} is never visited" for state in unvisited)
    return replace(search, reason=search.reason + notes)


def climb(
    log_b: Callable[[Any], Array],
    m_step: Callable[[Array], Any],
    start: Model,
    tol: float,
    max_iter: int,
) -> Search:
    """Baum-Welch without the checks. `log_b` returns a new array (k, T), or raises `Halt`."""
    tol, max_iter = as_positive(tol, "tol"), as_count(max_iter, "max_iter", minimum=1)
    expected: Expectations
    path: list[Model] = []
    values: list[float] = []
    started = False

    def log_likelihood(model: Model) -> float:
        nonlocal expected, started
        try:
            expected = expect(model.initial, model.transition, log_b(model.emission))
        except UndefinedDensity as error:
            if started:
                raise Halt(_UNDEFINED) from error
            raise
        started = True
        return expected.log_likelihood

    def step(model: Model) -> Model:
        return Model(*_maximize_chain(model, expected), m_step(expected.smoothed))

    while True:
        # em evaluates the likelihood just before each E-step, and one pass gives both.
        left = max_iter - len(path)
        run = em(lambda model: model, step, log_likelihood, start, tol=tol, max_iter=left)
        path, values = [*path, *run.path], [*values, *run.values]
        lifted = run.converged and _lift(path[-2], run.x, tol, 1e-3 / len(expected.smoothed))
        if not lifted or len(path) >= max_iter:
            capped = lifted or run.reason == at_cap(left)
            reason = at_cap(max_iter) if capped else run.reason
            if " fell by " in reason:  # The E-step and the likelihood are ours, and not in doubt.
                reason = f"{reason.partition(':')[0]}: {_FELL}"
            return Search(
                run.x, run.value, run.converged and not capped, reason, path, np.array(values)
            )
        start = lifted


def _maximize_chain(model: Model, expected: Expectations) -> tuple[Array, Array]:
    """The M-step for the initial law and the transition matrix."""
    counts = np.vstack([expected.smoothed[0], expected.transition_counts])
    old, totals = _chain(model), counts.sum(1, keepdims=True)
    new = np.divide(counts, totals, out=old.copy(), where=totals > _NEVER)
    # A probability that underflowed to zero could never recover.
    new = np.maximum(new, np.minimum(old, _NEVER) * (counts.sum(0) > _NEVER))
    return new[0], new[1:]


def _lift(previous: Model, model: Model, tol: float, level: float) -> Model | None:
    """Raise to `level` any probability that is below it but growing; None if there is none.

    EM multiplies each probability by a factor. One that a poor start has crushed to 1e-50 can
    double at every step unnoticed, so the iterates seem to have settled when they have not.
    """
    chain = _chain(model)
    growing = (chain < level) & (chain > (1 + np.sqrt(tol)) * _chain(previous))
    if not growing.any():
        return None
    chain[growing] = level
    chain /= chain.sum(1, keepdims=True)
    return Model(chain[0], chain[1:], model.emission)


def _chain(model: Model) -> Array:
    """The initial law on top of the transition matrix: every row is updated in the same way."""
    return np.vstack([model.initial, model.transition])
