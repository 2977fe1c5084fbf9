"""The trial of a student's function on one case, and the verdict on all the cases."""

import ast
import contextlib
import copy
import hashlib
import inspect
import re
import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from types import CodeType
from typing import Any

import numpy as np
from IPython.core.getipython import get_ipython

from coursework_lib._core.arguments import Array
from coursework_lib._protocol import TIME_LIMIT, Status, Verdict
from coursework_lib.teaching.check import _limits, _remote, _session
from coursework_lib.teaching.check._behavior import Behavior
from coursework_lib.teaching.check._calls import Call, Outcome, head, namespace_of
from coursework_lib.teaching.check._feedback import Fault, brief
from coursework_lib.teaching.check._key import Cases, Key
from coursework_lib.teaching.check._rules import RestrictedGenerator, places, position

FEW = 13  # The size of the first calls, which look for faults that need no statistics.
_CAUSES = {
    "name '.*' is not defined": "A name is misspelled, or the cell that defines it has not run.",
    "truth value of an array": "`if`, `and`, `max` or `min` was given an array. They take single "
    "values: for arrays there are `np.where`, `&` and `np.maximum`.",
    "only .*arrays can be converted": "A function for single numbers, such as one from `math`, "
    "was given an array. Use NumPy's.",
    "math range error|too large": "A step on the way overflows. Work with logarithms.",
    "'float.*' object cannot be interpreted as an integer": "A count is a float. `/` gives one, "
    "and `//` an integer.",
}


def numbers(result: Any) -> Array | str:
    """A result as a float array, or else the name of its type. This runs beside the answer."""
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        if not (result is None or isinstance(result, str) or np.iscomplexobj(result)):
            return np.array(result, dtype=float)
    return type(result).__name__


def as_numbers(read: Any, shown: str) -> Array:
    """What `numbers` made of a result, which must be an array."""
    if isinstance(read, np.ndarray):
        return read.astype(float, copy=False)
    if read == "NoneType":
        raise Fault(f"`{shown}` returned None.", "A `return` is missing.", about_result=False)
    raise Fault(
        f"`{shown}` returned a {read} that cannot be read as real numbers.",
        advice="Return a number, or an array or list whose entries all have the same shape.",
        about_result=False,
    )


def as_arguments(case: Any) -> tuple[Any, ...]:
    """A private copy of a case's arguments. A case that is not a tuple is one argument."""
    return copy.deepcopy(case if isinstance(case, tuple) else (case,))


def for_case(option: Any, case: Any) -> Any:
    """An option that may be a function of a case's arguments."""
    return option(*as_arguments(case)) if callable(option) else option


def confirm(test: Callable[..., Fault | None], *, first: int, second: int) -> None:
    """Raise what `test` finds in its `first` stream, unless its `second` finds nothing.

    That squares the chance of failing a right answer.
    """
    if fault := test(stream=first):
        with contextlib.suppress(Fault):  # If that run cannot finish, the first one stands.
            if not test(stream=second):
                return
        raise fault


@dataclass
class Attempt:
    """A student's function, with the rules and the time that all its trials share.

    `seed` is fixed for each check of random code, so an answer always gets the same feedback.
    `speed` is the advice for an answer that runs out of time.
    """

    answer: Any
    cases: Cases
    forbid: Sequence[str]
    seed: int = 0
    allow: Sequence[str] | None = None
    speed: str = ""
    printed: str = field(default="", init=False)
    behavior: Behavior = field(default_factory=Behavior, init=False)
    spent: float = field(default=0.0, init=False)

    def __post_init__(self) -> None:
        for name in self.forbid:
            places(name)  # A misspelled one is the author's error, not the student's.

    @property
    def name(self) -> str:
        return str(getattr(self.answer, "__name__", "your function"))

    def stream(self, number: int, stream: int) -> np.random.Generator:
        """A generator shows its seed to the answer, so a grader's secret goes in only hashed."""
        seed = [self.seed, number, stream]
        if secret := _session.current().seed:
            seed = list(hashlib.sha256(f"{secret} {seed}".encode()).digest())
        return np.random.default_rng(seed)

    def judge(self, examine: Callable[["Trial"], None], praise: str, advice: str = "") -> None:
        """Announce the first fault that `examine` raises for a case, or else `praise`."""
        if (session := _session.current()).learning:
            return
        faults: list[Fault] = []
        passed, lost = 0, None
        most = 2 if self.seed and not session.thorough else len(self.cases)  # Those are slow.
        try:
            self._require_function()
            for number, case in enumerate(self.cases):
                trial = Trial(self, case, number)
                try:
                    examine(trial)
                    passed += 1
                except Fault as fault:
                    fault.hidden = number >= self.cases.fixed
                    if not fault.hidden:  # The known mistakes were not tried on fresh cases.
                        self.behavior.note_fault(number, fault.symptom)
                    faults.append(trial.veil(fault) if trial.unseen and not fault.hidden else fault)
                    if len(faults) == most or fault.status not in (Status.FAILED, Status.ERROR):
                        break
                if faults and number + 1 == self.cases.fixed and not session.thorough:
                    break
        except Fault as fault:
            faults.append(fault)
        except _remote.Lost as error:
            lost = error
        except KeyboardInterrupt:
            raise _Interrupted from None

        def verdict(key: Key) -> Verdict:
            if not faults:
                return Verdict(Status.PASSED, praise, score=1.0)
            known = self.behavior.closest(key.mistakes) if self.behavior.faults else ""
            return faults[0].verdict(passed / len(self.cases), known, advice)

        if self.cases.keyed and (record := session.record):
            record((self.cases.key, self.behavior, verdict))
        if faults or lost is None:
            _session.announce(verdict(self.cases.key), head(self.printed))
        if lost is not None:
            raise lost

    def _require_function(self) -> None:
        if symptom := _unread_definition(self.answer):
            raise Fault(symptom, status=Status.ERROR, about_result=False)
        if not callable(self.answer):
            raise Fault(
                f"The answer is a {type(self.answer).__name__}, not a function.",
                "A later line has reused its name. Run the answer cell again.",
                status=Status.ERROR,
                about_result=False,
            )


@dataclass
class Trial:
    """Calls of the answer on one case. Each way in which a call can go wrong raises a `Fault`."""

    attempt: Attempt
    case: Any
    number: int

    @property
    def unseen(self) -> bool:
        return self.number >= self.attempt.cases.printed

    def size(self, full: int, least: int) -> int:
        """An unseen case gets a smaller sample: the printed ones have looked for fine faults."""
        return max(full // 4, least) if self.unseen else full

    def veil(self, fault: Fault) -> Fault:
        """The fault in an unseen case, without the right values, which could be typed in."""
        if fault.about_result and not self.attempt.seed:
            fault.symptom, fault.picture = f"`{self.shown()}` is wrong.", None
        fault.symptom += " The inputs that the cell prints gave no fault, but this is another."
        return fault

    def note(self, samples: Mapping[str, Array]) -> None:
        """Keep samples of random results, to compare with those of the known mistakes."""
        self.attempt.behavior.samples |= {(self.number, name): x for name, x in samples.items()}

    def shown(self, *rest: Any) -> str:
        """The call as the feedback writes it. A string in `rest` stands for itself."""
        words = [part if isinstance(part, str) else brief(part) for part in rest]
        return f"{self.attempt.name}({', '.join([*map(brief, as_arguments(self.case)), *words])})"

    def rng(self, stream: int) -> RestrictedGenerator:
        bits = self.attempt.stream(self.number, stream).bit_generator
        return RestrictedGenerator(bits, self.attempt.allow)

    def call(
        self, *rest: Any, shown: str, times: int = 1, read: Callable[[Any], Any] = numbers
    ) -> list[Any]:
        """Each result, as read. The first call gets half the time, unseen cases more."""
        attempt, started = self.attempt, time.monotonic()
        seconds = TIME_LIMIT * (1.5 if self.unseen else 1) - attempt.spent
        seconds = seconds if attempt.spent else TIME_LIMIT / 2
        seconds += 10 * TIME_LIMIT * bool(_session.current().record)  # A build may be kept waiting.
        call = Call((*as_arguments(self.case), *rest), {}, seconds, attempt.forbid, times, read)
        outcome, first = _remote.run(attempt.answer, call), not attempt.spent
        attempt.spent += time.monotonic() - started or 1e-9
        if len(attempt.printed) < 2000 and not attempt.behavior.faults:
            attempt.printed += outcome.printed
        if outcome.kind:
            fault = self._explain(outcome, shown, first)
            fault.about_result = False
            raise fault
        return outcome.results

    def require_repeatable(self, run: Callable[[RestrictedGenerator], Any], stream: int) -> None:
        """`run` calls the answer with a generator, which gets the same seed twice."""
        if not np.array_equal(run(self.rng(stream)), run(self.rng(stream))):
            raise Fault(
                f"`{self.attempt.name}` gave different results from the same seed.",
                "Some random numbers do not come from the `rng` argument. Do not use `np.random`, "
                "and give SciPy's `rvs` the option `random_state=rng`.",
                about_result=False,
            )

    def require_used(self, rng: RestrictedGenerator, shown: str) -> None:
        if position(rng) == rng.untouched:
            raise Fault(
                f"`{shown}` never drew from `rng`.",
                advice="Take every random number from that argument: do not use `np.random` or "
                "make a generator of your own.",
                about_result=False,
            )

    def _explain(self, outcome: Outcome, shown: str, first: bool) -> Fault:
        match outcome.kind:
            case "Refusal":
                return Fault(outcome.text)
            case "NotImplementedError":
                return Fault(
                    f"In `{self.attempt.name}`, replace `raise NotImplementedError()` with your "
                    "code. Then run that cell and this one.",
                    status=Status.NOT_ATTEMPTED,
                )
            case "OutOfMemory":
                return Fault(
                    f"`{shown}` was stopped at {_limits.MEMORY_LIMIT / 1e9:g} GB of memory.",
                    advice="Look for an endless loop that keeps growing a list or an array.",
                    status=Status.TIMEOUT,
                )
            case "OutOfTime":
                symptom = f"`{shown}` did not finish in time."
                advice = "Look for a loop whose condition never changes."
                if not first:
                    symptom += " Earlier calls did."
                    advice = f"It may be slow, or never end on this input. {self.attempt.speed}"
                return Fault(symptom, advice=advice, status=Status.TIMEOUT)
        symptom = f"`{shown}` raised {outcome.name}: {outcome.text}"
        cause = next((say for sign, say in _CAUSES.items() if re.search(sign, outcome.text)), "")
        if not outcome.line and outcome.kind == "TypeError":
            cause = "The arguments have changed. Keep the `def` line as the exercise gives it."
        elif outcome.line.strip("?"):
            symptom += f"\nIt happened at `{outcome.line}`."
        return Fault(symptom, cause, status=Status.ERROR)


class _Interrupted(KeyboardInterrupt):
    def _render_traceback_(self) -> list[str]:
        """IPython's hook for showing an exception, here without the checker's own frames."""
        return ["Interrupted. The check gave no verdict."]


def _unread_definition(answer: Any) -> str | None:
    """A symptom, if the last cell to define the answer, or a function it calls, did not compile."""
    shell = get_ipython()
    if shell is None or namespace_of(answer) is not shell.user_ns:
        return None
    code = getattr(inspect.unwrap(answer), "__code__", None)
    names = [getattr(answer, "__name__", ""), *(_names_in(code) if code else [])]
    for name in (name for name in names if callable(shell.user_ns.get(name))):
        cells = reversed(shell.history_manager.input_hist_parsed if shell.history_manager else [])
        cell = next((c for c in cells if re.search(rf"(?m)^\s*def +{name}\b", c)), "")
        try:
            with warnings.catch_warnings(action="ignore"):
                compile(cell, "cell", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT, dont_inherit=True)
        except SyntaxError as error:
            return (
                f"The cell that defines `{name}` last ended in a SyntaxError, at line "
                f"{error.lineno}, so Python still holds an older version. Mend the cell and run it."
            )
    return None


def _names_in(code: CodeType) -> list[str]:
    inner = [name for c in code.co_consts if isinstance(c, CodeType) for name in _names_in(c)]
    return [*code.co_names, *inner]
