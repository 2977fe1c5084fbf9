"""The check for a function that returns random draws."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from coursework_lib._core.arguments import Array, as_count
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
from coursework_lib.teaching.check._law import Law
from coursework_lib.teaching.check._verdict import Stop

SEED = 20_000  # Fixed, so that the same answer always gets the same feedback.
_TRIAL = 13  # The size of the first calls, which look for faults that need no statistics.


@dataclass(frozen=True)
class Vectors:
    """The law of a random vector, given by the laws of some functions of it.

    Attributes:
        dimension: The draws have shape (size, dimension).
        views: Maps a name, such as "the squared length", to a pair: a function from the
            draws to one number each, and the law of that number.
    """

    dimension: int
    views: Mapping[str, tuple[Callable[[Array], Array], Any]]


def sampler(
    answer: Callable[..., Any],
    law: Any,
    *,
    cases: Sequence[Any] | None = None,
    allow: Sequence[str] | None = None,
    size: int = 50_000,
    advice: str = "",
) -> None:
    """Check that `answer(size, rng)` returns independent draws from `law`.

    Any correct code passes, in whatever order it uses its random numbers.

    Args:
        answer: The student's function.
        law: A frozen SciPy distribution, the cdf of a continuous law, or `Vectors`. With
            `cases`, a function from a case's arguments to one of those.
        cases: Arguments to put before `size` and `rng`: each a tuple, or a single argument.
        allow: The only methods of `rng` that the answer may call, such as `["random"]`.
        size: How many draws to test in each case.
        advice: What usually causes a wrong law in this exercise.

    Example:
        >>> from scipy import stats
        >>> def largest_of_two(size, rng):
        ...     return rng.random((size, 2)).max(axis=1)
        >>> sampler(largest_of_two, stats.beta(2, 1), allow=["random"])
        Passed. 50,000 draws from `largest_of_two` fit the law in shape, tails and independence.
    """
    size = as_count(size, "size", minimum=1000)
    laws = [((), law)] if cases is None else [(c, law(*as_arguments(c))) for c in as_cases(cases)]

    def examine(attempt: Attempt) -> str:
        for number, (case, right) in enumerate(laws):
            trial = _Case(attempt, case, right, allow, number)
            trial.require_reproducible()
            trial.require_law(size, advice)
        each = f", in each of {len(laws)} cases," if len(laws) > 1 else ""
        return (
            f"{size:,} draws from `{attempt.name}`{each} fit the law in shape, tails and "
            "independence."
        )

    judge(answer, examine)


@dataclass
class _Case:
    attempt: Attempt
    case: Any
    law: Any
    allow: Sequence[str] | None
    number: int

    def require_reproducible(self) -> None:
        require_repeatable(lambda: self._draw(_TRIAL, stream=0), "draws")

    def require_law(self, size: int, advice: str) -> None:
        draws = self._draw(size, stream=1)
        views = self.law.views if isinstance(self.law, Vectors) else {"": (np.asarray, self.law)}
        for name, (view, right) in views.items():
            law, x = Law(right), np.asarray(view(draws), dtype=float)
            if fault := law.fault(x, np.random.default_rng([SEED, self.number, 2])):
                place = f"In `{self._shown(size)}`, " + (f"looking at {name}, " if name else "")
                picture = functools.partial(law.show, x[np.isfinite(x)], name or "value")
                raise Stop(Status.FAILED, f"{place}{fault}\n{advice}".strip(), picture)

    def _shown(self, size: int) -> str:
        arguments = [*map(brief, as_arguments(self.case)), str(size), "rng"]
        return f"{self.attempt.name}({', '.join(arguments)})"

    def _draw(self, size: int, *, stream: int) -> Array:
        rng, shown = RestrictedGenerator([SEED, self.number, stream], self.allow), self._shown(size)
        slow = (
            f"`{shown}` ran out of time, though a small call worked. The code is slow, and may "
            "well be right. Work on whole arrays, or keep SciPy calls out of the loop: each "
            "costs as much as a hundred lines of arithmetic."
        )
        if_late = slow if size > _TRIAL or self.number else None
        result = self.attempt.call(
            *as_arguments(self.case), size, rng, shown=shown, if_late=if_late
        )
        draws = as_numbers(result, f"The result of `{shown}`")
        shape = (size, self.law.dimension) if isinstance(self.law, Vectors) else (size,)
        if draws.shape != shape:
            short = draws.ndim == len(shape) and draws.shape[1:] == shape[1:]
            hint = " Return exactly `size` draws, no more and no fewer." if short else ""
            raise Stop(Status.FAILED, f"`{shown}` returned shape {draws.shape}, not {shape}.{hint}")
        if not np.isfinite(draws).all():
            raise Stop(
                Status.FAILED,
                f"`{shown}` returned {draws[~np.isfinite(draws)][0]} among its draws. "
                "Look for log(0), a division by zero or the root of a negative number.",
            )
        if self.allow is not None:
            rng.require_used(shown)
        return draws
