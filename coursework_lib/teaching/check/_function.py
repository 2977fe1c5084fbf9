"""The check for a function that computes values."""

import functools
import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from coursework_lib._core.arguments import Array
from coursework_lib.teaching.check import _remote
from coursework_lib.teaching.check._calls import Call
from coursework_lib.teaching.check._feedback import Fault
from coursework_lib.teaching.check._key import Cases
from coursework_lib.teaching.check._rules import has_loop
from coursework_lib.teaching.check._session import checker, current
from coursework_lib.teaching.check._trial import Attempt, Trial, as_arguments, as_numbers, numbers
from coursework_lib.teaching.check._values import Pair, agree, digits, pattern, same


@checker
def function(
    answer: Callable[..., Any],
    expected: Callable[..., Any] | Sequence[Any] | None = None,
    *,
    cases: Sequence[Any],
    tolerance: float = 1e-6,
    tol: float | None = None,
    within: float = 0.0,
    names: Sequence[str] | None = None,
    loops: bool = True,
    advice: str | Mapping[str, str] = "",
    unseen: Sequence[Any] = (),
    fresh: Callable[[np.random.Generator], Any] | None = None,
    forbid: Sequence[str] = (),
    key: str | None = None,
) -> None:
    """Check that `answer` returns the right values on each of several inputs.

    Args:
        answer: The student's function.
        expected: The right result for each case, or a function that computes it. Without it,
            the results come from `key`.
        cases: The arguments of each call: a tuple, or a single argument.
        tolerance, tol: The relative error allowed. A right value of zero allows it absolutely.
        within: An absolute error that is allowed too, as for the result of a simulation.
        names: For a function that returns several things, what each is called.
        loops: With False, the answer may hold no Python loop or comprehension.
        advice: What usually causes a wrong value; with `names`, it may be a dict by name.
        unseen: More cases, which a master keeps from the student's copy.
        fresh: Draws a case from a generator. `coursework grade` tries three, from its secret.
        forbid: Functions or modules that the answer may not call, by their full names.
        key: In a master, write `key=""`. `coursework build` records in it what the student's copy
            leaves out, and how each known mistake behaves.

    Example:
        >>> function(lambda x: sum(x) / len(x), [2, 0.5], cases=[[1, 2, 3], [0, 1]])
        Passed. `<lambda>` is right on all 2 inputs, to a relative error of 1e-06.
    """

    def as_parts(right: Any) -> list[Array]:
        return [np.array(part, float) for part in ([right] if names is None else right)]

    tolerance = tolerance if tol is None else tol
    attempt = Attempt(answer, Cases(cases, unseen, key), forbid)
    rights = right_results(attempt, expected, as_parts, fresh)
    labels = [""] if names is None else names
    results: dict[str, list[Pair]] = {label: [] for label in labels}

    def cause(pair: Pair, label: str) -> str:
        swapped = (_swapped(pairs, tolerance) for pairs in zip(*results.values(), strict=True))
        if all(swapped):
            return f"The results are in another order. Write `return {', '.join(labels)}`."
        return pattern(pair, results[label], tolerance)

    def examine(trial: Trial) -> None:
        shown, right = trial.shown(), rights[trial.number]
        counts = [len(a) for a in as_arguments(trial.case) if _is_sample(a)]
        parts = zip(_call(trial, names), right, strict=True)
        pairs = [_pair(got, wanted, counts, within) for got, wanted in parts]
        for label, pair in zip(labels, pairs, strict=True):
            results[label].append(pair)
            attempt.behavior.note_values(trial.number, label, pair.got, _error(pair, tolerance))
        for label, pair in zip(labels, pairs, strict=True):
            if fault := _fault(pair.got, pair.right, tolerance, within):
                raise Fault(
                    f"For `{shown}`, {f'`{label}`' if label else 'the result'} {fault}",
                    functools.partial(cause, pair, label),
                    advice if isinstance(advice, str) else advice.get(label, ""),
                )
        if not loops and _remote.run(has_loop, Call([answer])).result():
            symptom = f"`{shown}` is right. Now get that result without a Python loop."
            raise Fault(symptom, about_result=False)

    inputs = f"all {len(rights)} inputs" if len(rights) > 1 else "the input tried"
    accuracy = f", to a relative error of {tolerance:g}" if tolerance else ""
    accuracy = f", to within {within:g}" if within else accuracy
    attempt.judge(examine, f"`{attempt.name}` is right on {inputs}{accuracy}.")


def right_results(
    attempt: Attempt, expected: Any, tidy: Callable[[Any], Any], fresh: Any
) -> list[Any]:
    """One for each case. A list covers the printed ones, and the key's solution the others."""
    cases, recorded = attempt.cases, attempt.cases.key.results
    if expected is not None and not callable(expected):
        if len(expected) != cases.printed:
            raise ValueError(
                f"There are {cases.printed} cases and {len(expected)} expected results. "
                "Give one result for each case."
            )
        if len(cases) > cases.printed and not (recorded or cases.recording):
            raise ValueError(
                'unseen has no results yet. Give expected as a function, or add key="" and run '
                "`coursework build`."
            )

    def right(number: int) -> Any:
        if callable(expected):
            return tidy(expected(*as_arguments(cases[number])))
        if number < cases.printed:
            return tidy(expected[number])
        return recorded[number] if recorded else tidy(attempt.answer(*as_arguments(cases[number])))

    results, session = cases.results("expected", None if expected is None else right), current()
    if fresh is None or session.fresh is None:
        return results
    drawn = cases.draw(fresh)
    if session.learning:
        model = expected if callable(expected) else attempt.answer
        session.fresh.append([tidy(model(*as_arguments(case))) for case in drawn])
    return results + (session.fresh[-1] if session.learning else session.fresh.pop(0))


def _is_sample(argument: Any) -> bool:
    return isinstance(argument, list | np.ndarray) and np.iterable(argument) and len(argument) > 1


def _several(count: int, result: Any) -> Any:
    """A list of `count` results as numbers, where there are that many."""
    parts = list(itertools.islice(result, count + 1)) if np.iterable(result) else []
    return [numbers(part) for part in parts] if parts or result is not None else numbers(result)


def _call(trial: Trial, names: Sequence[str] | None) -> list[Array]:
    shown = trial.shown()
    if names is None:
        return [as_numbers(trial.call(shown=shown)[0], shown)]
    (parts,) = trial.call(shown=shown, read=functools.partial(_several, len(names)))
    if isinstance(parts, list) and len(parts) != len(names):
        symptom = f"`{shown}` must return {len(names)} things: `return {', '.join(names)}`."
        raise Fault(symptom, about_result=False)
    return [as_numbers(part, shown) for part in (parts if isinstance(parts, list) else [parts])]


def _pair(got: Array, right: Array, counts: Sequence[int], within: float) -> Pair:
    got = got.reshape(right.shape) if got.size == right.size == 1 else got
    if within and got.shape == right.shape and np.allclose(got, right, rtol=0, atol=within):
        got = right
    return Pair(got, right, counts)


def _error(pair: Pair, tolerance: float) -> Array | None:
    got, right, _ = pair
    if got.shape != right.shape:
        return got
    fine = agree(got, right, tolerance)
    return None if fine.all() else np.subtract(got, right, out=np.zeros(got.shape), where=~fine)


def _fault(got: Array, right: Array, tolerance: float, within: float) -> str | None:
    """What is wrong with `got`, as the rest of a sentence; None if nothing is."""
    if got.shape != right.shape:
        values = f" It is {digits(got)}." if got.size <= 24 else ""
        return f"has shape {got.shape}, but should have shape {right.shape}.{values}"
    if agree(got, right, tolerance).all():
        return None
    if within:
        return f"is {digits(got)}, but should be within {within:g} of {digits(right)}."
    rule = f"the relative error allowed is {tolerance:g}" if tolerance else "it must be exact"
    close = f" That is close, but {rule}." if agree(got, right, 1e-3).all() else ""
    return f"is {digits(got)}, but should be {digits(right)}.{close}"


def _swapped(pairs: Sequence[Pair], tolerance: float) -> bool:
    fits = np.array([[same(a.got, b.right, tolerance) for b in pairs] for a in pairs])
    return bool(fits.any(axis=0).all() and fits.any(axis=1).all())
