"""EM for a hidden Markov model with any emission law."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from coursework_lib._core.arguments import Array
from coursework_lib._core.search import Halt, Search
from coursework_lib.latent._em import em
from coursework_lib.latent._hidden_states import Expectations, expect
from coursework_lib.latent._hmm_arguments import UndefinedDensity, as_chain, as_log_emissions

_NEVER = 1e-100  # An expected number of visits below this counts as none.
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
    so that no 0 / 0 arises. The data say nothing about it, and `reason` names it.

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
    expected: Expectations | None = None

    def log_likelihood(model: Model) -> float:
        nonlocal expected
        started, expected = expected is not None, None
        try:
            expected = expect(model.initial, model.transition, log_b(model.emission))
        except UndefinedDensity as error:
            if started:
                raise Halt(_UNDEFINED) from error
            raise
        return expected.log_likelihood

    def maximize(model: Model) -> Model:
        assert expected is not None
        first, counts = expected.smoothed[0], expected.transition_counts
        departures = counts.sum(1, keepdims=True)
        transition = np.divide(counts, departures, out=model.transition, where=departures > _NEVER)
        return Model(first / first.sum(), transition, m_step(expected.smoothed))

    # em evaluates the likelihood just before each E-step, and one pass gives both.
    return em(lambda model: model, maximize, log_likelihood, start, tol=tol, max_iter=max_iter)
