"""The check for a function that makes a whole run of Markov chains."""

import functools
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from coursework_lib import markov
from coursework_lib._core.arguments import Array, as_count, as_finite
from coursework_lib.teaching import plots
from coursework_lib.teaching.check import _session
from coursework_lib.teaching.check._feedback import NOT_FINITE, Fault, Picture
from coursework_lib.teaching.check._key import Cases
from coursework_lib.teaching.check._session import checker
from coursework_lib.teaching.check._trial import Attempt, Trial, as_numbers, confirm, for_case

SEED = 60_000
_Z = 4.5  # Standard errors allowed in each test.
_CHAINS, _SHORTEST = 4, 100
_SPEED = "Move all the chains at once, and keep `scipy.stats` out of the loop."
_LONGER = "Discard the warm-up, tune the proposal, or run the chains for longer."


@checker
def chains(
    answer: Callable[..., Any],
    moments: Any = None,
    *,
    names: Sequence[str],
    cases: Sequence[Any] | None = None,
    min_size: int = 1000,
    advice: str = "",
    unseen: Sequence[Any] = (),
    forbid: Sequence[str] = (),
    key: str | None = None,
) -> None:
    """Check that `answer(rng)` returns chains that have converged to the right distribution.

    The answer chooses how long to run. It returns the shape (chain, draw, parameter), with four
    chains or more. Each parameter needs an R-hat below 1.01, an effective size of `min_size`, and
    the right mean and standard deviation, to within their Monte Carlo errors.

    Args:
        answer: The student's function.
        moments: The exact means and standard deviations, as a pair of sequences. With `cases`, a
            function of a case's arguments. Without it, they come from `key`.
        names: What each parameter is called.
        cases: Arguments to put before `rng`: each a tuple, or a single argument.
        min_size: The least effective size, which caps the standard errors. An unseen case needs a
            quarter of it. Under a grader's seed half is enough, so that a run which passed for
            the student does not then fail by chance. The limit on R-hat widens in step.
        advice: What usually causes a wrong distribution in this exercise.
        unseen, forbid, key: As for `function`.

    Example:
        >>> def exact(rng):
        ...     return rng.normal(3, 2, size=(4, 1000, 1))
        >>> chains(exact, ([3], [2]), names=["x"])
        Passed. The chains of `exact` have converged, with the right means and spreads.
    """
    min_size, every = as_count(min_size, "min_size", minimum=400), Cases(cases, unseen, key)

    def goal(number: int) -> Array:
        right = as_finite(for_case(moments, every[number]), "moments")
        if right.shape != (2, len(names)) or right[1].min() <= 0:
            raise ValueError(
                f"moments has shape {right.shape}. Pass {len(names)} means and as many positive "
                "standard deviations, one for each of names."
            )
        return right

    goals = every.results("moments", None if moments is None else goal)

    def examine(trial: Trial) -> None:
        slack = (4 if trial.unseen else 1) * (2 if _session.current().seed else 1)
        limits = 1 + 0.01 * slack, min_size / slack
        test = functools.partial(_alarm, trial, names, goals[trial.number], *limits)
        confirm(test, first=1, second=2)

    attempt = Attempt(answer, every, forbid, SEED, speed=_SPEED)
    praise = f"The chains of `{attempt.name}` have converged, with the right means and spreads."
    attempt.judge(examine, praise, advice)


def _alarm(
    trial: Trial, names: Sequence[str], goal: Array, most: float, least: float, stream: int
) -> Fault | None:
    """What the diagnostics, and then the moments, find in one run."""
    draws = _run(trial, len(names), stream)

    def fault(j: int, symptom: str, advice: str = "") -> Fault:
        draw = functools.partial(_traces, draws[..., j], names[j], goal[0, j])
        picture = Picture(draw, f"The traces of {names[j]}, against its exact mean.", width=7)
        return Fault(f"In `{trial.shown('rng')}`, {symptom}", advice=advice, picture=picture)

    with warnings.catch_warnings(action="ignore"):  # A chain that never moves gives NaN.
        r_hats, sizes = markov.r_hat(draws), markov.effective_size(draws, method="mean")
    for j, name in enumerate(names):
        if (still := np.ptp(draws[..., j], axis=1) == 0).any():
            advice = "Is the array of the current state stored without a copy?"
            return fault(j, f"{name} never moves in {still.sum()} of the chains.", advice)
        if not r_hats[j] < most:
            return fault(j, f"{name} has R-hat {r_hats[j]:.3f}, not below {most:g}.", _LONGER)
        if not sizes[j] >= least:
            size = f"an effective size of {sizes[j]:,.0f}, and needs {least:,.0f}."
            return fault(j, f"{name} has {size}", _LONGER)
    thinned = draws[:, :: int(np.ceil(2 * draws[..., 0].size / sizes.min()))]
    trial.note({name: thinned[..., j].ravel() for j, name in enumerate(names)})
    for j, (name, mean, sd) in enumerate(zip(names, *goal, strict=True)):
        x = draws[..., j]
        if abs(x.mean() - mean) > _Z * (error := max(sd, x.std()) / np.sqrt(sizes[j])):
            found = f"{x.mean():.5g} ± {error:.2g}"
            return fault(j, f"the mean of {name} is {found}, but should be {mean:.5g}.")
        distance = markov.estimate(np.abs(x - mean) / sd)  # Steadier than squares, in a long tail.
        if abs(np.log(x.std() / sd)) > 0.05 + _Z * distance.standard_error / distance.value:
            return fault(j, f"{name} has the SD {x.std():.4g}, but should have {sd:.4g}.")
    return None


def _run(trial: Trial, dimension: int, stream: int) -> Array:
    rng, shown = trial.rng(stream), trial.shown("rng")
    draws = as_numbers(trial.call(rng, shown=shown)[0], shown)
    count, length, width = draws.shape if draws.ndim == 3 else (0, 0, 0)
    if width != dimension or count < _CHAINS or length < _SHORTEST:
        swapped = width == dimension and length >= _CHAINS and count >= _SHORTEST
        raise Fault(
            f"`{shown}` returned shape {draws.shape}. It must be (chains, draws, {dimension}), "
            f"with at least {_CHAINS} chains of {_SHORTEST} draws.",
            "The chains come first. Use `np.swapaxes(draws, 0, 1)`." * swapped,
            about_result=False,
        )
    if not np.isfinite(draws).all():
        raise Fault(f"`{shown}` returned {draws[~np.isfinite(draws)][0]} as a draw.", NOT_FINITE)
    trial.require_used(rng, shown)
    if len(np.unique(draws[:, -_SHORTEST:], axis=0)) < count and np.ptp(draws, axis=1).all():
        cause = "The chains share their random numbers. Give each chain its own."
        raise Fault(f"`{shown}` returned two chains that end alike.", cause, about_result=False)
    return draws


def _traces(x: Array, name: str, mean: float, figure: Figure) -> None:
    ax, kept = figure.subplots(), np.arange(0, x.shape[1], max(x.shape[1] // 500, 1))
    ax.plot(kept, x[:_CHAINS, kept].T, linewidth=0.6, alpha=0.7)
    ax.axhline(mean, color=plots.BLACK, label="the exact mean")
    ax.set(xlabel="draw", ylabel=name)
