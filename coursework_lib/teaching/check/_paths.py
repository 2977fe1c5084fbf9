"""The check for a function that simulates paths of a stochastic process."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coursework_lib._core.arguments import Array, as_count, as_finite
from coursework_lib._protocol import Status
from coursework_lib.teaching.check._attempt import (
    Attempt,
    as_arguments,
    as_cases,
    as_numbers,
    brief,
    judge,
)
from coursework_lib.teaching.check._generator import RestrictedGenerator, require_repeatable
from coursework_lib.teaching.check._path_laws import Fault, Paths
from coursework_lib.teaching.check._verdict import Stop

SEED = 70_000  # Fixed, so that the same answer always gets the same feedback.
LEVEL = 1e-5  # The chance that a right answer fails a whole check is below this.
_GRIDS = ((0, 0.1, 0.25, 0.9, 0.95, 2.5), (0, 1.5, 1.52, 2, 3))
_TRIAL = 13  # Paths in the first calls, which look for faults that need no statistics.
_HUGE = 1e150  # Larger values cannot be squared, so they count as overflow.
_MORE = 5  # Right paths for each of the student's.


def paths(
    answer: Callable[..., Any],
    reference: Callable[..., Any] | None = None,
    *,
    transition: Callable[..., Any] | None = None,
    start: float | Callable[..., float] = 0.0,
    cases: Sequence[Any] | None = None,
    allow: Sequence[str] | None = None,
    grids: Sequence[ArrayLike] | None = None,
    n_paths: int = 20_000,
    advice: str = "",
) -> None:
    """Check that `answer(times, n_paths, rng)` returns paths of a process, one in each row.

    The paths are compared with right ones on uneven grids: the values at each time, the changes
    between times, how each change depends on the past, and the independence of the paths. The
    law may be continuous, on the integers, or have atoms. Any correct code passes, in whatever
    order it uses its random numbers. An error of 4% in a standard deviation is usually noticed.

    Give the process as either `reference` or `transition`. With `cases`, a case's arguments come
    first in the calls of `answer`, `reference`, `transition` and a function `start`.

    Args:
        answer: The student's function. It returns shape (n_paths, len(times)).
        reference: A right simulator, called as `reference(times, n_paths, rng=rng)`, such as
            `functools.partial(processes.poisson, rate=3)`. It gives no formula away.
        transition: `transition(s, t, x)` returns the frozen SciPy law of X(t), given the array
            x of the values at an earlier time s.
        start: With `transition`, the value at time 0.
        cases: Arguments to put before `times`: each a tuple, or a single argument.
        allow: The only methods of `rng` that the answer may call, such as `["normal"]`.
        grids: The increasing times to try. By default there are two grids, which begin with 0
            and end by 3: say in the prompt that `times[0]` is 0.
        n_paths: How many paths to test, on each grid and in each case.
        advice: What usually causes a wrong law in this exercise.

    Example:
        >>> from scipy import stats
        >>> def walk(times, n_paths, rng):
        ...     dt = np.diff(times, prepend=0)
        ...     return rng.normal(0, np.sqrt(dt), (n_paths, len(times))).cumsum(axis=1)
        >>> paths(walk, transition=lambda s, t, x: stats.norm(x, np.sqrt(t - s)))
        Passed. On 2 grids, 20,000 paths from `walk` have the right values and the right steps.
    """
    n_paths = as_count(n_paths, "n_paths", minimum=1000)
    simulate = _simulator(reference, transition, start)
    every_case, every_grid = as_cases(cases), _as_grids(grids)
    plans = [(case, times) for case in every_case for times in every_grid]
    for case, times in plans:  # A fault in the exercise shows even while the answer is blank.
        _right_paths(simulate, case, times, _TRIAL, np.random.default_rng(SEED))

    def examine(attempt: Attempt) -> str:
        for number, (case, times) in enumerate(plans):
            trial = _Case(attempt, simulate, case, allow, number)
            trial.require_reproducible(times)
            if fault := trial.fault(times, n_paths, LEVEL / len(plans)):
                hint = trial.even_steps_hint(times, n_paths) if grids is None else ""
                lines = [f"In `{trial.shown(times, n_paths)}`, {fault.message}", hint, advice]
                raise Stop(Status.FAILED, "\n".join(filter(None, lines)), fault.picture)
        where = f"On {len(every_grid)} grids" if len(every_grid) > 1 else "On one grid"
        each = f", in each of {len(every_case)} cases" if len(every_case) > 1 else ""
        return (
            f"{where}{each}, {n_paths:,} paths from `{attempt.name}` have the right values and "
            "the right steps."
        )

    judge(answer, examine)


def _as_grids(grids: Sequence[ArrayLike] | None) -> list[Array]:
    arrays = [as_finite(times, "grids") for times in (_GRIDS if grids is None else grids)]
    if not arrays or any(
        t.ndim != 1 or len(t) < 2 or t[0] < 0 or (np.diff(t) <= 0).any() for t in arrays
    ):
        raise ValueError(
            "grids must be a list of grids, each with two or more increasing times from 0 on, "
            "such as [[0, 0.1, 0.5, 2]]."
        )
    return arrays


def _simulator(reference: Any, transition: Any, start: Any) -> Callable[..., Any]:
    if callable(reference) and transition is None:
        return functools.partial(reference)
    if reference is not None or not callable(transition):
        raise ValueError("Give the process as one function: either reference or transition.")

    def simulate(*arguments: Any, rng: np.random.Generator) -> Array:
        *case, times, n_paths = arguments
        s, x = 0.0, np.full(n_paths, start(*case) if callable(start) else start, dtype=float)
        columns = []
        for t in times:
            if t > s:
                law = transition(*case, s, t, x.copy())
                if not hasattr(law, "rvs"):
                    raise ValueError("transition must return a frozen SciPy distribution.")
                s, x = t, law.rvs(size=n_paths, random_state=rng)
            columns.append(x)
        return np.column_stack(columns)

    return simulate


def _right_paths(
    simulate: Callable[..., Any], case: Any, times: Array, n_paths: int, rng: np.random.Generator
) -> Array:
    right = as_finite(simulate(*as_arguments(case), times.copy(), n_paths, rng=rng), "reference")
    if right.shape != (n_paths, len(times)):
        raise ValueError(
            f"reference returned shape {right.shape}. It must return {(n_paths, len(times))}."
        )
    return right


@dataclass
class _Case:
    attempt: Attempt
    simulate: Callable[..., Any]
    case: Any
    allow: Sequence[str] | None
    number: int

    def shown(self, times: Array, n_paths: int) -> str:
        arguments = [*map(brief, (*as_arguments(self.case), times)), str(n_paths), "rng"]
        return f"{self.attempt.name}({', '.join(arguments)})"

    def require_reproducible(self, times: Array) -> None:
        require_repeatable(lambda: self._draw(times, _TRIAL, stream=0), "paths")

    def fault(self, times: Array, n_paths: int, level: float) -> Fault | None:
        yours = self._draw(times, n_paths, stream=1)
        rng = np.random.default_rng([SEED, self.number, 2])
        right = _right_paths(self.simulate, self.case, times, _MORE * n_paths, rng)
        return Paths(times, yours, right).fault(level)

    def even_steps_hint(self, times: Array, n_paths: int) -> str:
        """Name the commonest cause, if the fault goes away when all the steps are alike."""
        try:
            # Long steps and a lenient level, so that a fault of another kind is sure to show.
            if self.fault(np.linspace(0, times[-1], 3), n_paths, 0.01):
                return ""
        except Stop:
            return ""
        return (
            "With two equal steps the paths look right. Does each step use its own length, "
            "`times[i] - times[i - 1]`?"
        )

    def _draw(self, times: Array, n_paths: int, *, stream: int) -> Array:
        rng = RestrictedGenerator([SEED, self.number, stream], self.allow)
        shown = self.shown(times, n_paths)
        slow = (
            f"`{shown}` ran out of time, though a small call worked. The code is slow, and may "
            "well be right. Loop over the times only, and move all the paths at once."
        )
        if_late = slow if stream or self.number else None
        result = self.attempt.call(
            *as_arguments(self.case), times.copy(), n_paths, rng, shown=shown, if_late=if_late
        )
        drawn = as_numbers(result, f"The result of `{shown}`")
        _require_paths(drawn, times, n_paths, shown)
        if self.allow is not None:
            rng.require_used(shown)
        return drawn


def _require_paths(drawn: Array, times: Array, n_paths: int, shown: str) -> None:
    shape = (n_paths, len(times))
    if drawn.shape != shape:
        hint = {
            shape[::-1]: "Transpose it.",
            (n_paths, len(times) + 1): "Add no extra column for the start.",
            (n_paths, len(times) - 1): f"That includes the first time, {times[0]:g}.",
        }.get(drawn.shape, "")
        raise Stop(
            Status.FAILED,
            f"`{shown}` returned shape {drawn.shape}, not {shape}: a row for each path and a "
            f"column for each time. {hint}".strip(),
        )
    if (bad := ~(abs(drawn) < _HUGE)).any():
        j = bad.any(axis=0).argmax()
        raise Stop(
            Status.FAILED,
            f"`{shown}` returned {drawn[bad[:, j], j][0]:.3g} at time {times[j]:g}. Look for the "
            "root of a negative number, log(0), overflow, or a division by a step of length 0.",
        )
