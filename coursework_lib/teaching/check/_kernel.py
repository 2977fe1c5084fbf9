"""The check for a function that moves Markov chains one step."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import stats

from coursework_lib._core.arguments import Array, as_count, as_finite, show
from coursework_lib._core.densities import draw
from coursework_lib._protocol import Status
from coursework_lib.teaching.check._attempt import (
    Attempt,
    as_arguments,
    as_cases,
    as_numbers,
    brief,
    judge,
)
from coursework_lib.teaching.check._balance import LEVEL, Balance
from coursework_lib.teaching.check._generator import RestrictedGenerator, require_repeatable
from coursework_lib.teaching.check._verdict import Stop

SEED = 40_000  # Fixed, so that the same answer always gets the same feedback.
_TRIAL = 13  # The chains in the first calls, which look for faults that need no statistics.
_ROUNDING = 0.005  # So that a move rate may be given to two decimals.


def kernel(
    answer: Callable[..., Any],
    law: Any,
    *,
    move_rate: float | tuple[float, float] | Callable[..., Any],
    cases: Sequence[Any] | None = None,
    allow: Sequence[str] | None = None,
    size: int = 20_000,
    steps: int = 5,
    advice: str = "",
) -> None:
    """Check that `answer(x, rng)` moves each state in x by one step that keeps `law`.

    x holds one state for each of many independent chains: shape (n,) for numbers, or (n, dim) for
    vectors. It is an array of integers if the law's draws are. The answer returns the next
    states in the same shape, and may overwrite x. The chains start from exact draws, so a right
    kernel keeps their law however slowly it mixes. With `cases`, `law` is a function of a case's
    arguments, and `move_rate` may be one.

    Args:
        answer: The student's function.
        law: A frozen SciPy distribution, discrete or multivariate too, or a function of
            (size, rng) that returns exact, independent draws of the target.
        move_rate: The probability that one step changes the state, good to two decimals: the
            acceptance rate of a continuous Metropolis step, and 1 for a continuous Gibbs sweep.
            If the student chooses the proposal, give a range (low, high), with high below 1 so
            that retrying until acceptance fails.
        cases: Arguments to put before `x` and `rng`: each a tuple, or a single argument.
        allow: The only methods of `rng` that the answer may call, such as `["random"]`.
        size: The number of chains in each case.
        steps: How many steps they take. Raise it if a mistake shows only slowly.
        advice: What usually causes a wrong result in this exercise. It replaces a general hint.

    Example:
        >>> from scipy import stats
        >>> def step(x, rng):
        ...     y = x + 2.4 * rng.normal(size=len(x))
        ...     return np.where(np.log(rng.random(len(x))) < (x**2 - y**2) / 2, y, x)
        >>> kernel(step, stats.norm(), move_rate=0.44)
        Passed. 20,000 chains keep the target law under `step`, and move as often as they should.
    """
    size, steps = as_count(size, "size", minimum=1000), as_count(steps, "steps", minimum=1)
    goals = [
        (
            case,
            _exact_draws(law if cases is None else law(*as_arguments(case)), 2 * size, number),
            _as_range(move_rate(*as_arguments(case)) if callable(move_rate) else move_rate),
        )
        for number, case in enumerate(as_cases(cases))
    ]

    def examine(attempt: Attempt) -> str:
        for number, (case, exact, rates) in enumerate(goals):
            trial = _Case(attempt, case, allow, number, pilot=exact[size:])
            trial.require_reproducible()
            trial.require_motion(advice)
            trial.require_invariance(exact[:size], steps, rates, advice)
        each = f" in each of {len(goals)} cases" if len(goals) > 1 else ""
        return (
            f"{size:,} chains{each} keep the target law under `{attempt.name}`, and move as often "
            "as they should."
        )

    judge(answer, examine)


def _exact_draws(law: Any, size: int, number: int) -> Array:
    rng = np.random.default_rng([SEED, number, 0])
    remedy = "Pass a frozen SciPy distribution, or a function of (size, rng) that draws from it."
    try:
        draws = np.asarray(draw(law, size, rng) if hasattr(law, "rvs") else law(size, rng))
    except TypeError as error:
        raise ValueError(f"law cannot be drawn from ({error}). {remedy}") from error
    if draws.shape[:1] != (size,) or draws.ndim > 2:
        raise ValueError(f"law gave shape {draws.shape} when asked for {size} draws. {remedy}")
    return draws.astype(int) if draws.dtype.kind in "iub" else as_finite(draws, "A draw from law")


def _as_range(move_rate: Any) -> tuple[float, float]:
    rates = as_finite(move_rate, "move_rate").ravel()
    if len(rates) not in (1, 2) or not 0 <= rates[0] <= rates[-1] <= 1 or rates[-1] == 0:
        raise ValueError(
            f"move_rate is {move_rate!r}. Pass a probability above 0, or a pair (low, high)."
        )
    return rates[0], rates[-1]


def _rows(x: Array) -> Array:
    return x.reshape(len(x), -1).astype(float)


class _Case:
    def __init__(
        self, attempt: Attempt, case: Any, allow: Sequence[str] | None, number: int, pilot: Array
    ) -> None:
        self.attempt, self.case, self.allow, self.number = attempt, case, allow, number
        self.pilot = pilot
        self.shown = f"{attempt.name}({', '.join([*map(brief, as_arguments(case)), 'x', 'rng'])})"
        self.names = ["x"] if pilot.ndim == 1 else [f"x[:, {j}]" for j in range(pilot.shape[1])]
        self.spread = stats.iqr(_rows(pilot), axis=0)

    def require_reproducible(self) -> None:
        # Several steps, because a few chains may all reject one.
        require_repeatable(lambda: self._path(self.pilot[:_TRIAL], 3, self._rng(1)), "steps")

    def require_motion(self, advice: str) -> None:
        """Standing still keeps every law. A random scan may need many steps to show otherwise."""
        x = start = self.pilot[:200]
        rng, still = self._rng(2), np.ptp(_rows(start), axis=0) > 0
        for _ in range(100):
            x = self._step(x, rng)
            still &= (np.abs(_rows(x) - _rows(start)) <= self.spread / 100).all(axis=0)
            if not still.any():
                break
        else:
            what = "the chains have" if still.all() else f"`{self.names[still.argmax()]}` has"
            raise Stop(
                Status.FAILED,
                f"After 100 steps of `{self.shown}`, {what} stood still, or nearly so. That keeps "
                "any law, but explores none of it.\n"
                + (advice or "Is the new value stored and returned? Can a proposal be accepted?"),
            )
        rng.require_used(self.shown)

    def require_invariance(
        self, start: Array, steps: int, rates: tuple[float, float], advice: str
    ) -> None:
        path = self._path(start, steps, self._rng(3))
        before, first, after = _rows(start), _rows(path[0]), _rows(path[-1])
        moved = (np.abs(first - before) > 1e-12 * self.spread + 1e-14 * np.abs(before)).any(axis=1)
        wrong_rate = self._wrong_rate(moved, *rates)
        if wrong_rate and moved.all():
            raise Stop(
                Status.FAILED,
                f"{wrong_rate} A rejected proposal must leave its chain where it is: do not "
                f"accept every proposal, or try again until one is accepted.\n{advice}".strip(),
            )
        if fault := Balance(_rows(self.pilot), self.names).fault(before, after):
            raise Stop(
                Status.FAILED,
                f"`{self.shown}` does not keep the target law. From exact draws, after {steps} "
                f"step{'s' * (steps > 1)}, {fault.words}\n"
                + self._cause((first - before)[moved], advice),
                fault.picture,
            )
        if wrong_rate:
            hint = "Check the size of the proposed steps, and the rule that accepts them."
            raise Stop(Status.FAILED, f"{wrong_rate}\n{advice or hint}")

    def _wrong_rate(self, moved: Array, low: float, high: float) -> str | None:
        n, count = len(moved), moved.sum()
        too_few = stats.binom.cdf(count, n, max(low - _ROUNDING, 0))
        too_many = stats.binom.sf(count - 1, n, min(high + _ROUNDING, 1))
        if min(too_few, too_many) >= LEVEL:
            return None
        right = f"about {low:.0%}" if low == high else f"{low:.0%} to {high:.0%}"
        return (
            f"One step of `{self.shown}` moved {count / n:.1%} of the chains, instead of {right}."
        )

    def _cause(self, jumps: Array, advice: str) -> str:
        alike = len(jumps) > 100 and (np.ptp(jumps, axis=0) <= 1e-9 * self.spread).all()
        if alike and (jumps % 1).any():
            return "Every chain made the same jump. Draw separate random numbers for each chain."
        if advice:
            return advice
        gibbs = "In a Gibbs sweep, condition on the newest values, not those of the last sweep. "
        return gibbs * (len(self.names) > 1) + (
            "In a Metropolis step, an asymmetric proposal needs the Hastings ratio, a rejection "
            "repeats the state, and each chain needs its own uniform."
        )

    def _rng(self, stream: int) -> RestrictedGenerator:
        return RestrictedGenerator([SEED, self.number, stream], self.allow)

    def _path(self, x: Array, steps: int, rng: RestrictedGenerator) -> list[Array]:
        return [x := self._step(x, rng) for _ in range(steps)]

    def _step(self, x: Array, rng: RestrictedGenerator) -> Array:
        slow = (
            f"`{self.shown}` ran out of time, though a call with a few chains worked. The code is "
            "slow, and may well be right. Move all the chains at once, with `np.where`, or keep "
            "SciPy calls out of the loop."
        )
        if_late = slow if len(x) > _TRIAL or self.number else None
        result = self.attempt.call(
            *as_arguments(self.case), x.copy(), rng, shown=self.shown, if_late=if_late
        )
        y = as_numbers(result, f"The result of `{self.shown}`")
        if y.shape != x.shape:
            short = y.ndim == x.ndim and y.shape[1:] == x.shape[1:] and len(y) < len(x)
            hint = " A rejected step is not dropped: that chain repeats its state." * short
            fault = (
                f"shape {y.shape} for `x` of shape {x.shape}. Return the next state of every "
                f"chain, and nothing else.{hint}"
            )
        elif not np.isfinite(y).all():
            row = np.isfinite(_rows(y)).all(axis=1).argmin()
            fault = (
                f"{show(y[row])} as the step from {show(x[row])}. Look for log(0), a division by "
                "zero or the root of a negative number."
            )
        elif x.dtype.kind == "i" and (y % 1).any():
            fault = f"{y[y % 1 > 0][0]:.4g}, but the states are whole numbers."
        else:
            return y.astype(x.dtype)
        raise Stop(Status.FAILED, f"`{self.shown}` returned {fault}")
