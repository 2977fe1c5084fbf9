"""The check for a function that returns an estimate and its standard error."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from coursework_lib._core.arguments import Array, as_count, as_finite, as_positive
from coursework_lib.montecarlo import Estimate
from coursework_lib.teaching.check._estimates import Estimates
from coursework_lib.teaching.check._feedback import NOT_FINITE, Fault, Picture
from coursework_lib.teaching.check._key import Cases
from coursework_lib.teaching.check._rules import RestrictedGenerator
from coursework_lib.teaching.check._session import checker
from coursework_lib.teaching.check._trial import (
    Attempt,
    Trial,
    as_numbers,
    confirm,
    for_case,
    numbers,
)

SEED = 30_000
_SPEED = (
    "Work on whole arrays, and call `stats.norm.pdf(x, 0, 2)`, say, in place of making "
    "`stats.norm(0, 2)` anew each time."
)
_LARGER = 16  # A few calls get this many times the draws, to see that `n` is used.


@checker
def estimator(
    answer: Callable[..., Any],
    truth: float | Callable[..., float] | None = None,
    *,
    cases: Sequence[Any] | None = None,
    allow: Sequence[str] | None = None,
    n: int = 100,
    repeats: int = 1000,
    bias: float | Callable[..., float] = 0.0,
    max_variance: float | Callable[..., float] | None = None,
    advice: str = "",
    unseen: Sequence[Any] = (),
    forbid: Sequence[str] = (),
    key: str | None = None,
) -> None:
    """Check that `answer(n, rng)` returns an estimate of `truth` and an honest standard error.

    Over many calls, the estimates must average to the truth, and vary as much as their
    standard errors say. With `cases`, each of `truth`, `bias` and `max_variance` may be a
    function of a case's arguments.

    Args:
        answer: The student's function. It returns a pair, or a `montecarlo.Estimate`.
        truth: The exact value. Without it, this and the two limits below come from `key`.
        cases: Arguments to put before `n` and `rng`: each a tuple, or a single argument.
        allow: The only methods of `rng` that the answer may call, such as `["random"]`.
        n: The sample size of each call. Raise it for a skewed integrand or a rare event.
        repeats: The number of calls in each case. All of them share the check's time limit.
        bias: The absolute bias allowed at this `n`, as for a self-normalized estimate.
        max_variance: The largest variance allowed per draw: n times the squared standard
            error. Put it between the variances of the right method and of the plain one.
        advice: What usually causes a wrong result in this exercise.
        unseen, forbid, key: As for `function`.

    Example:
        >>> def integral(n, rng):
        ...     values = np.exp(rng.random(n))
        ...     return values.mean(), values.std(ddof=1) / np.sqrt(n)
        >>> estimator(integral, np.e - 1)
        Passed. Over 1,000 calls, `integral` centers on the truth, with an honest standard error.
    """
    n, repeats = as_count(n, "n", minimum=2), as_count(repeats, "repeats", minimum=200)
    every = Cases(cases, unseen, key)

    def goal(number: int) -> tuple[float, float, float | None]:
        case = every[number]
        most = None if max_variance is None else for_case(max_variance, case)
        most = None if most is None else as_positive(most, "max_variance")
        return _number(truth, case, "truth"), abs(_number(bias, case, "bias")), most

    goals = every.results("truth", None if truth is None else goal)

    def examine(trial: Trial) -> None:
        trial.require_repeatable(lambda rng: _run(trial, n, 3, rng), stream=0)
        test = functools.partial(_alarm, trial, n, trial.size(repeats, 200), goals[trial.number])
        confirm(test, first=1, second=3)

    attempt = Attempt(answer, every, forbid, SEED, allow, speed=_SPEED)
    each = f" in each of {every.printed} cases" if every.printed > 1 else ""
    small = "" if goals[0][2] is None else " Its variance is small enough."
    praise = f"`{attempt.name}` centers on the truth, with an honest standard error.{small}"
    attempt.judge(examine, f"Over {repeats:,} calls{each}, {praise}", advice)


def _alarm(trial: Trial, n: int, times: int, goal: Sequence[Any], stream: int) -> Fault | None:
    """What the statistical tests find in one run of `times` calls."""
    truth, bias, ceiling = goal
    rng, shown = trial.rng(stream), trial.shown(str(n), "rng")
    pairs = _run(trial, n, times, rng)
    trial.require_used(rng, shown)
    runs, (values, errors) = Estimates(pairs, n, truth), pairs.T
    if found := runs.off_center(bias):
        trial.note({"biased": values})
    else:
        blur = trial.attempt.stream(trial.number, 5).lognormal(0, 0.08, times)  # It hides `ddof`.
        trial.note({"estimate": values, "error": errors * blur})
        found = runs.dishonest() or runs.noisy(ceiling)
    if not found and not trial.unseen:
        found = runs.ignores_n(_run(trial, _LARGER * n, 25, trial.rng(stream + 1)), _LARGER * n)
    if not found:
        return None
    alt = "Your first 40 estimates and intervals, against the truth."
    picture = Picture(functools.partial(runs.draw, ceiling), alt, width=7)
    return Fault(f"Over {times:,} calls of `{shown}`, {found[0]}", found[1], picture=picture)


def _number(option: Any, case: Any, name: str) -> float:
    value = as_finite(for_case(option, case), name)
    if value.size != 1:
        raise ValueError(
            f"{name} has shape {value.shape}. Pass one number, or a function of a case."
        )
    return float(value.item())


def _read(result: Any) -> Array | str:
    return numbers(
        (result.value, result.standard_error) if isinstance(result, Estimate) else result
    )


def _run(trial: Trial, n: int, times: int, rng: RestrictedGenerator) -> Array:
    """One row of estimate and standard error for each call."""
    shown = trial.shown(str(n), "rng")
    results = [
        as_numbers(r, shown) for r in trial.call(n, rng, shown=shown, times=times, read=_read)
    ]
    if (odd := next((result for result in results if result.size != 2), None)) is not None:
        found = "one number" if odd.size == 1 else f"shape {odd.shape}"
        cause = "It must return two numbers: `return estimate, standard_error`."
        raise Fault(f"`{shown}` returned {found}.", cause)
    pairs = np.array([result.ravel() for result in results])
    if len(broken := pairs[~np.isfinite(pairs).all(axis=1)]):
        raise Fault(f"`{shown}` returned {tuple(broken[0].tolist())} in one call.", NOT_FINITE)
    if (least := pairs[:, 1].min()) < 0:
        symptom = f"`{shown}` returned a negative standard error, {least:.3g}."
        raise Fault(symptom, advice="Return the estimate first.")
    return pairs
