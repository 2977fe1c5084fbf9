"""Running a student's function, and turning each way that can go wrong into a verdict."""

import builtins
import contextlib
import copy
import inspect
import io
import time
import traceback
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NoReturn
from unittest import mock

import numpy as np

from coursework_lib._core.arguments import Array, show
from coursework_lib._protocol import TIME_LIMIT, Status, Verdict
from coursework_lib.teaching.check import _limits as limits
from coursework_lib.teaching.check._generator import RestrictedGenerator
from coursework_lib.teaching.check._verdict import Stop, announce

_PRINT_LIMIT = 600


class Attempt:
    """A student's function, called within the limits of one check."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function, self.name = function, getattr(function, "__name__", "your function")
        self.printed = _Head()
        self._seconds_left = TIME_LIMIT

    def call(self, *args: Any, shown: str, if_late: str | None = None) -> Any:
        """Return the function's result, or stop the check.

        `shown` is the call as the feedback writes it. With no `if_late` message the call is
        a small one: it gets half the time, and lateness is put down to an endless loop.
        """
        seconds = self._seconds_left if if_late else min(self._seconds_left, TIME_LIMIT / 2)
        started = time.monotonic()
        try:
            with (
                contextlib.redirect_stdout(self.printed),
                contextlib.redirect_stderr(self.printed),
                warnings.catch_warnings(action="ignore"),
                mock.patch.object(builtins, "input", _no_input),
            ):
                result = limits.call_with_limits(lambda: self.function(*args), seconds)
        except limits.OutOfTime:
            endless = f"`{shown}` did not finish. Look for a loop whose condition never changes."
            raise Stop(Status.TIMEOUT, if_late or endless) from None
        except limits.OutOfMemory:
            raise Stop(
                Status.TIMEOUT,
                f"`{shown}` was stopped after taking {limits.MEMORY_LIMIT / 1e9:g} GB of memory. "
                "Look for an endless loop that keeps growing a list or an array.",
            ) from None
        except NotImplementedError:
            raise Stop(
                Status.NOT_ATTEMPTED,
                f"In `{self.name}`, replace `raise NotImplementedError()` with your code. "
                "Then run that cell and this one.",
            ) from None
        except Stop as stop:  # A forbidden draw. Nothing that an answer raises is ever a pass.
            raise Stop(Status.FAILED, stop.verdict.message) from None
        except (Exception, SystemExit) as error:
            raise Stop(Status.ERROR, self._explain(error, shown)) from None
        finally:
            self._seconds_left -= time.monotonic() - started
            for rng in args:
                if isinstance(rng, RestrictedGenerator) and rng.refusal is not None:
                    raise rng.refusal
        if result is None:
            raise Stop(Status.FAILED, f"`{shown}` returned None. Is a `return` missing?")
        return result

    def _explain(self, error: BaseException, shown: str) -> str:
        message = f"`{shown}` raised {type(error).__name__}: {str(error)[:400]}"
        namespace = getattr(self.function, "__globals__", None)
        frames = list(traceback.walk_tb(error.__traceback__))
        own = [(frame, line) for frame, line in frames if frame.f_globals is namespace]
        if own and (line := traceback.StackSummary.extract(own[-1:])[0].line):
            message += f"\nIt happened at `{line}`."
        elif not own and isinstance(error, TypeError):
            message += "\nKeep the `def` line as the exercise gives it."
        return message


def judge(function: Any, examine: Callable[[Attempt], str]) -> None:
    """Announce the verdict of `examine`, which returns its praise or raises `Stop`."""
    attempt = Attempt(function)
    try:
        if not callable(function):
            raise Stop(
                Status.ERROR,
                f"The answer is a {type(function).__name__}, not a function. "
                "Has a later line reused its name? Run the answer cell again.",
            )
        verdict = Verdict(Status.PASSED, examine(attempt))
    except Stop as stop:
        verdict = stop.verdict
    announce(verdict, attempt.printed.getvalue().strip())


def as_numbers(result: Any, what: str) -> Array:
    """A result as a float array; lists, booleans and pandas objects are accepted."""
    try:
        if inspect.isgenerator(result) or isinstance(result, str) or np.iscomplexobj(result):
            raise TypeError
        return np.array(result, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise Stop(
            Status.FAILED,
            f"{what} is a {type(result).__name__} that cannot be read as real numbers. "
            "Return a number, or an array or list whose entries all have the same shape.",
        ) from None


def as_arguments(case: Any) -> tuple[Any, ...]:
    """A private copy of a case's arguments. A case that is not a tuple is one argument."""
    return copy.deepcopy(case if isinstance(case, tuple) else (case,))


def as_cases(cases: Sequence[Any] | None) -> Sequence[Any]:
    """With no cases, the answer is called once, with no extra arguments."""
    if cases is not None and len(cases) == 0:
        raise ValueError("cases is empty. Give at least one case, or leave the argument out.")
    return [()] if cases is None else cases


def brief(argument: Any) -> str:
    """An argument as the feedback writes it."""
    if argument is None:
        return "None"
    if callable(argument):
        return str(getattr(argument, "__name__", "function"))
    try:
        array = np.asarray(argument)
    except ValueError:
        return "..."
    if array.size > 12:
        return f"<array of shape {array.shape}>"
    return show(array) if array.dtype.kind in "biufU" else f"<{type(argument).__name__}>"


def _no_input(prompt: object = "") -> NoReturn:
    raise RuntimeError("input() cannot be answered during a check. Use the function's arguments.")


class _Head(io.StringIO):
    """Keeps only the start of what is written, so a printing loop cannot flood the notebook."""

    def write(self, text: str) -> int:
        room = _PRINT_LIMIT - self.tell()
        if room > 0:
            super().write(text if len(text) < room else text[:room] + " ...")
        return len(text)
