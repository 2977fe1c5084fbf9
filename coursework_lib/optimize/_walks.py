"""Searches that move from a state to a neighboring one: local search and annealing."""

import copy
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coursework_lib._core.arguments import Seed, as_count, as_finite, as_generator
from coursework_lib._core.search import Halt, History, Search, at_cap, evaluate
from coursework_lib.optimize._functions import Function, require_functions

_FROZEN = 0.02  # The share of proposals that may still change the objective of a frozen walk.


def local_search(
    objective: Function,
    start: Any,
    neighbors: Callable[[Any], Iterable[Any]],
    *,
    first: bool = False,
    max_iter: int = 10_000,
) -> Search:
    """Maximize by moving to the best neighbor, until none is better.

    The end is a local maximum for these neighbors only. For restarts, take
    `max(searches, key=lambda search: search.value)`.

    Args:
        objective: Maps a state to the number to maximize, or to -inf if it is not allowed.
        start: A state: an array, a list, a set or any other object.
        neighbors: Maps a state to its neighbors, as a list, a generator or an array's rows.
        first: Move to the first neighbor that is better, without looking at the rest.
        max_iter: The most moves to make.

    Example:
        >>> def flips(bits):
        ...     return bits ^ np.eye(len(bits), dtype=int)
        >>> local_search(lambda bits: bits @ [2, -1, 3], np.array([0, 1, 0]), flips).path
        array([[0, 1, 0],
               [0, 1, 1],
               [1, 1, 1],
               [1, 0, 1]])
    """
    require_functions(objective=objective, neighbors=neighbors)
    max_iter = as_count(max_iter, "max_iter", minimum=1)
    with np.errstate(all="ignore"):
        history = History(own(start), evaluate(objective, own(start)))
        try:
            while True:
                best, top = None, history.values[-1]
                if not np.iterable(candidates := neighbors(own(history.path[-1]))):
                    raise ValueError(f"neighbors returned {candidates!r}. Return a list of states.")
                for candidate in candidates:
                    if (value := score(objective, candidate, len(history.path))) > top:
                        best, top = own(candidate), value
                        if first:
                            break
                if top == history.values[-1]:
                    return history.result(True, "no neighbor is better")
                if len(history.path) > max_iter:
                    raise Halt(at_cap(max_iter))
                history.add(best, top)
        except Halt as halt:
            return history.result(False, str(halt))


def anneal(
    objective: Function,
    start: Any,
    propose: Callable[[Any, np.random.Generator], Any],
    temperatures: ArrayLike,
    *,
    stage_length: ArrayLike = 1,
    rng: Seed = None,
) -> Search:
    """Maximize by a random walk that accepts a fall of d with probability exp(-d / temperature).

    `x` is the best state visited, while `path` and `values` follow the walker: the start, then
    its state at the end of each stage. `converged` says only that the walk froze: of the last
    tenth of the proposals, and at least 50, under 2% changed the objective. No practical schedule
    guarantees the global maximum, so compare several seeds.

    Args:
        objective: Maps a state to the number to maximize, or to -inf outside the domain.
        start: A state: a number, an array, a list or any other object.
        propose: Maps (state, rng) to a nearby state, by a symmetric rule. It gets a copy of the
            state, which it may change and return.
        temperatures: One for each stage, in the units of the objective. At 0 no fall is accepted.
        stage_length: The number of proposals at each temperature: one number, or one for each
            stage. Long stages keep `path` small when the states are large.
        rng: None, a seed or a generator.

    Example:
        >>> def rough(x):
        ...     return (np.cos(50 * x) + np.sin(20 * x)) ** 2 if 0 <= x <= 1 else -np.inf
        >>> def nearby(x, rng):
        ...     return x + rng.uniform(-0.3, 0.3)
        >>> round(anneal(rough, 0.9, nearby, np.geomspace(3, 0.001, 5000), rng=1).value, 2)
        3.83
    """
    require_functions(objective=objective, propose=propose)
    stages, generator = _as_stages(temperatures, stage_length), as_generator(rng)
    changed: list[bool] = []
    with np.errstate(all="ignore"):
        x, value = best = own(start), evaluate(objective, own(start))
        history = History(x, value)
        try:
            for stage, (temperature, length) in enumerate(stages, 1):
                for _ in range(length):
                    if (new := propose(own(x), generator)) is None:
                        raise ValueError("propose returned None. Return the proposed state.")
                    # A standard exponential exceeds d / T with probability exp(-d / T).
                    level = value - temperature * generator.standard_exponential()
                    accepted = (new_value := score(objective, new, stage)) >= level
                    changed.append(accepted and new_value != value)
                    if accepted:
                        x, value = own(new), new_value
                        if value > best[1]:
                            best = x, value
                history.add(x, value)
        except Halt as halt:
            return history.result(False, str(halt), best)
    if len(changed) >= 50 and np.mean(changed[-max(len(changed) // 10, 50) :]) < _FROZEN:
        return history.result(
            True, "the walk froze, though perhaps not at the global maximum", best
        )
    return history.result(False, "the schedule ended before the walk froze", best)


def score(objective: Function, state: Any, step: int) -> float:
    """The objective at a candidate, where -inf is a refusal but NaN or +inf ends the search."""
    if not (value := evaluate(objective, state)) < np.inf:
        raise Halt(f"the objective became {value} at step {step}: return -inf outside its domain")
    return value


def own(state: Any) -> Any:
    """A copy that the caller's functions cannot alter. The usual states skip the slow deepcopy."""
    if isinstance(state, float | int | np.generic):
        return state
    if isinstance(state, np.ndarray):
        return state.copy()
    if type(state) is list and set(map(type, state)) <= {int, float, bool, str}:
        return state.copy()
    return copy.deepcopy(state)


def _as_stages(temperatures: ArrayLike, stage_length: ArrayLike) -> list[tuple[float, int]]:
    schedule = as_finite(temperatures, "temperatures")
    if schedule.ndim != 1 or schedule.size == 0 or schedule.min() < 0:
        raise ValueError(
            "temperatures must be a sequence of numbers, none below zero, one for each stage. "
            "For geometric cooling pass np.geomspace(first, last, n)."
        )
    if np.shape(stage_length) not in ((), schedule.shape):
        raise ValueError(
            f"stage_length has shape {np.shape(stage_length)}, but there are {schedule.size} "
            "temperatures. Pass one number, or one for each."
        )
    lengths = [as_count(n, "stage_length", minimum=1) for n in np.ravel(stage_length).tolist()]
    return list(zip(schedule.tolist(), lengths * (schedule.size // len(lengths)), strict=True))
