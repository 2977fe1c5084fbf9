"""The check for a function that computes values."""

import dis
from collections.abc import Callable, Mapping, Sequence
from types import CodeType
from typing import Any

import numpy as np

from coursework_lib._core.arguments import Array, show
from coursework_lib._protocol import Status
from coursework_lib.teaching.check._attempt import Attempt, as_arguments, as_numbers, brief, judge
from coursework_lib.teaching.check._verdict import Stop


def function(
    answer: Callable[..., Any],
    expected: Callable[..., Any] | Sequence[Any],
    *,
    cases: Sequence[Any],
    tolerance: float = 1e-6,
    names: Sequence[str] | None = None,
    loops: bool = True,
    advice: str | Mapping[str, str] = "",
) -> None:
    """Check that `answer` returns the right values on each of several inputs.

    Args:
        answer: The student's function.
        expected: The right result for each case, or a function that computes it.
        cases: The arguments of each call: a tuple, or a single argument.
        tolerance: The relative error allowed. A right value of zero allows it absolutely.
        names: For a function that returns several things, what each is called.
        loops: With False, the answer may hold no Python loop or comprehension.
        advice: What usually causes a wrong value; with `names`, it may be a dict by name.

    Example:
        >>> function(lambda x: sum(x) / len(x), [2, 0.5], cases=[[1, 2, 3], [0, 1]])
        Passed. `<lambda>` is right on all 2 inputs, to a relative error of 1e-06.
    """
    if callable(expected):
        expected = [expected(*as_arguments(case)) for case in cases]
    if len(cases) == 0 or len(expected) != len(cases):
        raise ValueError(
            f"There are {len(cases)} cases and {len(expected)} expected results. "
            "Give one result for each case, and at least one case."
        )
    pairs = list(zip(cases, expected, strict=True))

    def examine(attempt: Attempt) -> str:
        for number, (case, right) in enumerate(pairs):
            arguments = as_arguments(case)
            shown = f"{attempt.name}({', '.join(map(brief, arguments))})"
            slow = f"`{shown}` ran out of time, though earlier inputs were right. Is it slow here?"
            result = attempt.call(*arguments, shown=shown, if_late=slow if number else None)
            for name, got, wanted in _parts(result, right, names, shown):
                what = f"For `{shown}`, " + (f"`{name}`" if name else "the result")
                if fault := _fault(as_numbers(got, what), np.array(wanted, float), tolerance):
                    hint = advice if isinstance(advice, str) else advice.get(name, "")
                    raise Stop(Status.FAILED, f"{what} {fault}\n{hint}".strip())
        if not loops and _has_loop(getattr(answer, "__code__", None)):
            raise Stop(Status.FAILED, "The values are right. Now get them without a Python loop.")
        inputs = f"all {len(cases)} inputs" if len(cases) > 1 else "the input tried"
        accuracy = f", to a relative error of {tolerance:g}" if tolerance else ""
        return f"`{attempt.name}` is right on {inputs}{accuracy}."

    judge(answer, examine)


def _parts(
    result: Any, right: Any, names: Sequence[str] | None, shown: str
) -> list[tuple[str, Any, Any]]:
    if names is None:
        return [("", result, right)]
    try:
        return list(zip(names, result, right, strict=True))
    except (TypeError, ValueError):
        order = ", ".join(names)
        raise Stop(
            Status.FAILED, f"`{shown}` must return {len(names)} things: `return {order}`."
        ) from None


def _fault(got: Array, wanted: Array, tolerance: float) -> str | None:
    """What is wrong with `got`, as the rest of a sentence; None if nothing is."""
    if got.shape != wanted.shape and not got.size == wanted.size == 1:
        values = f" It is {_digits(got)}." if got.size <= 24 else ""
        return f"has shape {got.shape}, but should have shape {wanted.shape}.{values}"
    got = got.reshape(wanted.shape)

    def agrees(values: Array, tolerance: float = tolerance) -> bool:
        floor = np.where(wanted == 0, tolerance, 0)
        return bool(np.isclose(values, wanted, rtol=tolerance, atol=floor).all())

    if agrees(got):
        return None
    fault = f"is {_digits(got)}, but should be {_digits(wanted)}."
    if not np.isfinite(got).all():
        return f"{fault} NaN and inf come from 0/0, log(0), overflow or a negative square root."
    if agrees(got, 1e-3):
        rule = f"the relative error allowed is {tolerance:g}" if tolerance else "it must be exact"
        return f"{fault} That is close, but {rule}."
    if agrees(-got):
        return f"{fault} Only the sign is wrong."
    if got.ndim == 1 and np.allclose(np.sort(got), np.sort(wanted), rtol=tolerance, atol=0):
        return f"{fault} The values are right, but in another order."
    factor = (got * wanted).sum() / (wanted**2).sum() if np.count_nonzero(wanted) > 1 else 0
    if factor and agrees(got / factor):
        return f"{fault} Every entry is {factor:.4g} times the right one."
    return fault


def _digits(values: Array) -> str:
    if (np.abs(values) < 2**53).all() and (values == values.round()).all():
        return show(values.astype(np.int64))
    return f"{float(values):.9g}" if values.ndim == 0 else show(values)


def _has_loop(code: CodeType | None) -> bool:
    return code is not None and (
        any("BACKWARD" in step.opname for step in dis.get_instructions(code))
        or any(_has_loop(inner) for inner in code.co_consts if isinstance(inner, CodeType))
    )
