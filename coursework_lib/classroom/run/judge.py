"""The one function that turns a notebook into verdicts.

The cells run from the top, and each answer is tried where the student's own check cell stands,
as Run All would try it. One that does not pass there is tried again at the end, as last defined:
the student may have run their cells in another order.
"""

import os
import re
import shutil
from collections import defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from coursework_lib._protocol import TIME_LIMIT, Status, Verdict
from coursework_lib.classroom.run.examiner import examine, learn
from coursework_lib.classroom.run.program import answer_names, defines, without_hidden
from coursework_lib.classroom.run.rerun import rerun
from coursework_lib.classroom.run.sandbox import FILES, HOMES
from coursework_lib.classroom.run.shell import describe, the_shell
from coursework_lib.classroom.run.supervisor import KILLED, Gone, Process, Start
from coursework_lib.teaching.check import _remote, _session

STATEMENT_LIMIT, CHECK_LIMIT = TIME_LIMIT, 3 * TIME_LIMIT
_PATIENCE = 3  # After this many statements are lost, each of the others gets a third of the time.
_MOST_DEFINITIONS = 8
_MOST_TELLING = (Status.PASSED, Status.TIMEOUT, Status.FAILED, Status.ERROR, Status.NOT_ATTEMPTED)
_IN_TEXT = "The answer is in a Markdown or raw cell, which never runs. Make it a code cell."

Place = tuple[int, int]  # A cell, and a statement in it from 1. Statement 0 is the whole cell.


class Cell(NamedTuple):
    source: str
    role: str | None = None
    exercise: str | None = None


@dataclass
class Question:
    id: str
    check: str
    setup: str | None  # If it is unknown, the check has to run among the student's own names.
    names: frozenset[str]
    solution: str | None
    partial: bool
    verdicts: list[Verdict] = field(default_factory=list)
    settled: float = -1  # Nothing that is defined up to this cell is worth another try.

    def is_checked_by(self, cell: Cell) -> bool:
        words = set(re.findall(r"\w+", cell.source))
        return cell.exercise == self.id if cell.role == "check" else {"check", *self.names} <= words

    def is_answered_by(self, cell: Cell) -> bool:
        tagged = (cell.role, cell.exercise) == ("answer", self.id)
        return tagged or (cell.exercise in (None, self.id) and defines(cell.source, self.names))


def judge(job: dict[str, Any], folder: str, start: Start) -> dict[str, dict[str, Any]]:
    """The mark for each question. `runner` describes the job and the marks."""
    if "files" in job:  # The checks read the frozen ones, and the student's code a copy.
        shutil.copytree(files := Path(__file__).parents[3] / FILES, folder, dirs_exist_ok=True)
        os.chdir(files)
    elif "folder" in job:
        os.chdir(job["folder"])
    questions = []
    for q in job["questions"]:
        names = frozenset(q.get("names") or answer_names(q["check"], q.get("solution")))
        rest = q.get("setup"), names, q.get("solution"), q.get("partial", False)
        questions.append(Question(q["id"], q["check"], *rest))
    setups = dict.fromkeys(q.setup for q in questions if q.setup)  # The student's may be gone.
    cells = [Cell(without_hidden(setup)) for setup in setups]
    cells += [
        Cell(**cell) for cell in job["cells"] if cell["role"] not in ("mistake", "explanation")
    ]
    notebook = _Notebook(cells, questions, job, folder, start)
    try:
        for index, cell in enumerate(cells):
            for question in (q for q in questions if q.is_checked_by(cell)):
                notebook.try_at(index, question)
        for question in questions:
            notebook.try_at_end(question)
    finally:
        notebook.stop()
    marks = {question.id: notebook.mark(question) for question in questions}
    if again := job.get("rerun"):
        marks |= dict.fromkeys(again["ids"], rerun(again["sources"], folder, start))
    return marks


class _Notebook:
    """A notebook being run. When its process is lost, it runs again without the cause."""

    def __init__(
        self, cells: list[Cell], questions: list[Question], job: Any, folder: str, start: Start
    ) -> None:
        self._cells, self._job, self._start = cells, job, start
        self._names = {question.id: question.names for question in questions}
        homes = () if "folder" in job else HOMES
        watched = sorted(frozenset().union(*self._names.values()))
        self._entry = (job.get("folder", folder), dict.fromkeys(homes, folder), watched)
        self._empty = dict(the_shell().user_ns)
        self._process: Process | None = None
        self._next = 0
        self._tried: dict[tuple[Process, str, int], Verdict] = {}  # By exercise and reading.
        self._pictures: dict[Verdict, str] = {}
        self._defined: dict[Place, set[str]] = {}
        self._lost: dict[Place, Verdict] = {}
        self._killed_once: set[object] = set()
        # By cell, each error and whether the student's own session may not have had it.
        self._errors: dict[int, list[tuple[str, bool]]] = defaultdict(list)

    def try_at(self, cell: int, question: Question) -> None:
        if question.settled < len(self._cells):
            self._run_to(cell)
            if question.settled < 0 or self._definitions(question):
                self._try(question, cell, None, late=False)

    def try_at_end(self, question: Question) -> None:
        """From the last definition back, until one under the exercise itself is not a blank."""
        last = len(self._cells) - 1
        if question.settled > last:
            return
        self._run_to(last)
        for place in self._definitions(question)[::-1][:_MOST_DEFINITIONS]:
            tries = (late for late in (False, True) if question.settled < place[0])
            statuses = {self._try(question, last, place, late=late).status for late in tries}
            above = (cell.exercise for cell in self._cells[place[0] :: -1] if cell.exercise)
            if statuses != {Status.NOT_ATTEMPTED} and next(above, question.id) == question.id:
                break
        if not question.verdicts:
            self._try(question, last, None, late=False)

    def mark(self, question: Question) -> dict[str, Any]:
        """The most telling verdict, with whatever kept the code from running as it should."""
        verdict = min(question.verdicts, key=lambda v: (_MOST_TELLING.index(v.status), -v.score))
        blank, causes = verdict.status == Status.NOT_ATTEMPTED, list[Verdict]()
        for index, cell in enumerate(self._cells if verdict.status != Status.PASSED else []):
            own = question.is_answered_by(cell)
            if own or (not blank and cell.exercise in (None, question.id) and cell.role != "check"):
                causes += [lost for place, lost in self._lost.items() if place[0] == index]
                causes += [
                    Verdict(Status.ERROR, text)
                    for text, circumstantial in self._errors[index]
                    if circumstantial or (own and blank and "NotImplementedError" not in text)
                ]
        texts = (Cell(**cell) for cell in self._job.get("texts", []))
        if verdict.status != Status.PASSED and any(map(question.is_answered_by, texts)):
            causes.insert(0, Verdict(Status.ERROR, _IN_TEXT))
        notes = list(dict.fromkeys(f"A cell could not be run. {cause.message}" for cause in causes))
        if blank and causes:
            verdict = replace(causes[0], message=notes.pop(0))
        return {
            "status": verdict.status,
            "message": "\n".join([verdict.message[:2000], *notes[:3]]),
            "picture": self._pictures.get(verdict, ""),
            "score": max(one.score for one in question.verdicts),
            "diagnosis": verdict.diagnosis,
            "hidden": verdict.hidden,
            "doubtful": bool(causes),
            "killed": verdict.status != Status.PASSED and KILLED in (*causes, *question.verdicts),
        }

    def stop(self) -> None:
        if self._process is not None:
            self._process.close()
        self._process, self._next = None, 0

    def _definitions(self, question: Question) -> list[Place]:
        """Where its answer is defined, leaving out another exercise's answer of the same name."""
        found = []
        for place, names in sorted(self._defined.items()):
            owner = self._cells[place[0]].exercise
            others = self._names.get(owner, ()) if owner and owner != question.id else ()
            if place[0] > question.settled and names.difference(others) & question.names:
                found.append(place)
        return found

    def _run_to(self, last: int) -> Process:
        while self._process is None or self._next <= last:
            if self._process is None:
                self._process = Process(self._start)
                with self._process.allowed(120):  # If it cannot even start, the job fails.
                    self._process.ask("enter", *self._entry)
                continue
            try:
                self._run(self._process, self._next)
                self._next += 1
            except Gone as gone:
                place = (self._next, self._process.statement)
                if not self._forgiven(gone, place):
                    self._lost[(place[0], 0) if place in self._lost else place] = gone.verdict
                    self._defined = {p: n for p, n in self._defined.items() if p < place}
                self.stop()
        return self._process

    def _run(self, process: Process, index: int) -> None:
        skip = {statement for cell, statement in self._lost if cell == index}
        if 0 not in skip:
            with process.allowed(STATEMENT_LIMIT / (3 if len(self._lost) >= _PATIENCE else 1)):
                defined, errors = process.ask("run", index, self._cells[index].source, skip)
                self._defined |= {(index, int(at)): set(names) for at, names in defined}
                self._errors[index] = [(str(text)[:500], bool(flag)) for text, flag in errors]

    def _try(self, question: Question, cell: int, place: Place | None, *, late: bool) -> Verdict:
        process, names = self._run_to(cell), sorted(question.names)
        try:
            with process.allowed(CHECK_LIMIT):
                reading = (process, question.id, int(process.ask("recall", names, place, late)))
                if place is None or reading not in self._tried:
                    self._tried[reading] = self._examine(process, question, names)
            verdict, cut_short = self._tried[reading], False
        except Gone as gone:
            if self._forgiven(gone, question.id):
                self.stop()
                return self._try(question, cell, place, late=late)
            verdict, cut_short = gone.verdict, True
        question.verdicts.append(verdict)
        if verdict.status == Status.PASSED:
            question.settled = len(self._cells)
        elif cut_short or verdict.status == Status.TIMEOUT:
            question.settled = place[0] if place else cell
            self.stop()  # Code that was cut short may have left anything behind.
        return verdict

    def _examine(self, process: Process, question: Question, names: list[str]) -> Verdict:
        if question.setup is None:
            status, message = process.ask("examine", question.check, names)
            return Verdict(Status(status), message)
        shell = the_shell()
        shell.become(self._empty)
        if errors := shell.run(question.setup):
            return Verdict(Status.ERROR, f"The opening cells failed. {describe(errors[0])}")
        fresh, seed = None, self._job["seed"]
        if question.solution and re.search(r"\bfresh *=", question.check):
            fresh, errors = learn(question.check, question.solution, seed)
            if errors:
                return Verdict(Status.ERROR, f"The fresh cases failed. {describe(errors[0])}")
            shell.become(self._empty)
            shell.run(question.setup)
        process.connection.send(("serve", names))
        answers = _remote.connect(process.connection)
        shell.user_ns.update({name: answers[name] for name in names if name in answers})
        verdict = examine(question.check, names, seed, fresh=fresh, partial=question.partial)
        try:
            with process.allowed(2):
                answers.release()
                process.reply()
        except Gone:  # The verdict stands.
            self.stop()
        # Only the first verdict of a kind is shown. Its picture may need the check cell's names.
        if "folder" not in self._job and all(v.status != verdict.status for v in question.verdicts):
            self._pictures[verdict] = _session.picture_of(verdict)
        return verdict

    def _forgiven(self, gone: Gone, step: object) -> bool:
        """A kill from outside may be no fault of the code, so the step is tried once more."""
        first = gone.verdict is KILLED and step not in self._killed_once
        self._killed_once.add(step)
        return first
