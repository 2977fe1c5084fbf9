"""The check for a function that returns an estimate and its standard error."""

import copy
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from coursework_lib._core.arguments import Array, as_count, as_finite, as_positive
from coursework_lib._protocol import Status
from coursework_lib.montecarlo import Estimate
from coursework_lib.teaching.check._attempt import (
    Attempt,
    as_arguments,
    as_cases,
    as_numbers,
    brief,
    judge,
)
from coursework_lib.teaching.check._estimates import Estimates
from coursework_lib.teaching.check._generator import RestrictedGenerator, require_repeatable
from coursework_lib.teaching.check._verdict import Stop

SEED = 30_000  # Fixed, so that the same answer always gets the same feedback.
_LARGER = 16  # A few calls get this many times the draws, to see that `n` is used.


def estimator(
    answer: Callable[..., Any],
    truth: float | Callable[..., float],
    *,
    cases: Sequence[Any] | None = None,
    allow: Sequence[str] | None = None,
    n: int = 100,
    repeats: int = 1000,
    bias: float | Callable[..., float] = 0.0,
    max_variance: float | Callable[..., float] | None = None,
    advice: str = "",
) -> None:
    """Check that `answer(n, rng)` returns an estimate of `truth` and an honest standard error.

    Over many calls, the estimates must average to the truth, and vary as much as their
    standard errors say. With `cases`, each of `truth`, `bias` and `max_variance` may be a
    function of a case's arguments.

    Args:
        answer: The student's function. It returns a pair, or a `montecarlo.Estimate`.
        truth: The exact value.
        cases: Arguments to put before `n` and `rng`: each a tuple, or a single argument.
        allow: The only methods of `rng` that the answer may call, such as `["random"]`.
        n: The sample size of each call. Raise it for a skewed integrand or a rare event.
        repeats: The number of calls in each case. All of them share the check's time limit.
        bias: The absolute bias allowed at this `n`, as for a self-normalized estimate.
        max_variance: The largest variance allowed per draw: n times the squared standard
            error. Put it between the variances of the right method and of the plain one.
        advice: What usually causes a wrong result in this exercise.

    Example:
        >>> def integral(n, rng):
        ...     values = np.exp(rng.random(n))
        ...     return values.mean(), values.std(ddof=1) / np.sqrt(n)
        >>> estimator(integral, np.e - 1)
        Passed. Over 1,000 calls, `integral` centers on the truth, with an honest standard error.
    """
    n, repeats = as_count(n, "n", minimum=2), as_count(repeats, "repeats", minimum=200)
    goals = [
        (
            case,
            _number(truth, case, "truth"),
            abs(_number(bias, case, "bias")),
            None
            if max_variance is None
            else as_positive(_number(max_variance, case, "max_variance"), "max_variance"),
        )
        for case in as_cases(cases)
    ]

    def examine(attempt: Attempt) -> str:
        for number, (case, right, slack, ceiling) in enumerate(goals):
            trial = _Case(attempt, case, allow, number)
            trial.require_reproducible(n)
            runs = Estimates(trial.run(n, repeats, stream=1), n, right)
            fault = runs.fault(slack, ceiling) or runs.ignores_n(
                trial.run(_LARGER * n, 25, stream=2), _LARGER * n
            )
            if fault:
                message = f"Over {repeats:,} calls of `{trial.shown(n)}`, {fault}\n{advice}"
                raise Stop(Status.FAILED, message.strip(), functools.partial(runs.show, ceiling))
        each = f" in each of {len(goals)} cases" if len(goals) > 1 else ""
        small = "" if max_variance is None else " Its variance is small enough."
        return (
            f"Over {repeats:,} calls{each}, `{attempt.name}` centers on the truth, with an "
            f"honest standard error.{small}"
        )

    judge(_Repeated(answer) if callable(answer) else answer, examine)


def _number(option: Any, case: Any, name: str) -> float:
    value = as_finite(option(*as_arguments(case)) if callable(option) else option, name)
    if value.size != 1:
        raise ValueError(
            f"{name} has shape {value.shape}. Pass one number, or a function of a case."
        )
    return float(value.item())


class _Repeated:
    """Many calls of the answer as one, so that the limits watch them all at little cost."""

    def __init__(self, answer: Callable[..., Any]) -> None:
        self._answer = answer
        self.__name__ = getattr(answer, "__name__", "your function")
        self.__globals__ = getattr(answer, "__globals__", None)

    def __call__(self, times: int, case: Any, n: int, rng: np.random.Generator) -> Any:
        arguments, results = as_arguments(case), []
        for _ in range(times):
            fresh = [a.copy() if isinstance(a, np.ndarray | list) else a for a in arguments]
            if (result := self._answer(*fresh, n, rng)) is None:
                return None
            if isinstance(result, Estimate):
                result = result.value, result.standard_error
            results.append(copy.copy(result) if isinstance(result, np.ndarray | list) else result)
        return results


@dataclass
class _Case:
    attempt: Attempt
    case: Any
    allow: Sequence[str] | None
    number: int

    def shown(self, n: int) -> str:
        arguments = [*map(brief, as_arguments(self.case)), str(n), "rng"]
        return f"{self.attempt.name}({', '.join(arguments)})"

    def require_reproducible(self, n: int) -> None:
        require_repeatable(lambda: self.run(n, 3, stream=0), "estimates")

    def run(self, n: int, times: int, *, stream: int) -> Array:
        """One row of estimate and standard error for each call."""
        rng, shown = RestrictedGenerator([SEED, self.number, stream], self.allow), self.shown(n)
        slow = (
            f"Many calls of `{shown}` ran out of time, though the first few worked. The code is "
            "slow, and may well be right. Work on whole arrays, and call `stats.norm.pdf(x, 0, "
            "2)`, say, in place of making `stats.norm(0, 2)` anew each time."
        )
        if_late = slow if stream or self.number else None
        results = self.attempt.call(times, self.case, n, rng, shown=shown, if_late=if_late)
        pairs = np.array([_as_pair(result, shown) for result in results])
        if stream:
            rng.require_used(shown)
        return pairs


def _as_pair(result: Any, shown: str) -> Array:
    pair = as_numbers(result, f"The result of `{shown}`")
    if pair.size != 2:
        found = "one number" if pair.size == 1 else f"shape {pair.shape}"
        fault = f"{found}. It must return two numbers: `return estimate, standard_error`."
    elif not np.isfinite(pair).all():
        fault = (
            f"{tuple(pair.ravel().tolist())} in one call. Look for log(0), 0/0, the root of a "
            "negative number, or an exponential that overflows."
        )
    elif pair.flat[1] < 0:
        fault = f"a negative standard error, {pair.flat[1]:.3g}. Return the estimate first."
    else:
        return pair.ravel()
    raise Stop(Status.FAILED, f"`{shown}` returned {fault}")
