"""Putting the checks' results and people's marks together, into a row for each student."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

from coursework_lib._protocol import Status
from coursework_lib.classroom.assignment import Assignment, Question
from coursework_lib.classroom.course.exercises import saved_statuses
from coursework_lib.classroom.intake.matching import Matching, Submission
from coursework_lib.classroom.intake.work import work_in
from coursework_lib.classroom.marks.overrides import Overrides
from coursework_lib.classroom.marks.record import WRONG, Mark, Row, Standing
from coursework_lib.classroom.run import marking
from coursework_lib.classroom.run.program import hides_tests, is_authors
from coursework_lib.classroom.run.sandbox import UNPROTECTED

_NOT_RUN: marking.Result = {"error": "Its checks have not been run."}


class Book:
    """It runs no code: results are read from where `grade` has put them."""

    def __init__(
        self, folder: Path, assignment: Assignment, matching: Matching, results: marking.Results
    ) -> None:
        self._assignment, self._matching, self._results = assignment, matching, results
        students = [submission.student for submission in matching.submissions.values()]
        self.overrides = Overrides(folder, assignment, students)
        self._problems: list[str] = []
        self._doubts: dict[str, list[str]] = defaultdict(list)  # From the cause to its students.
        self.rows = [self._row(submission) for submission in matching.submissions.values()]

    @property
    def problems(self) -> list[str]:
        doubts = [f"{', '.join(students)}: {cause}" for cause, students in self._doubts.items()]
        doubts += ["To overrule any of those marks, use `coursework mark`."] * bool(doubts)
        found = [*self._matching.problems, *self._problems, *doubts, *self.overrides.problems]
        return list(dict.fromkeys(found))

    def _row(self, submission: Submission) -> Row:
        if submission.upload:
            row = self._graded(submission, submission.upload.name)
        elif submission.fault:
            row = Row(submission, Standing.UNREADABLE, submission.fault)
        else:
            row = Row(submission, Standing.MISSING, "No file was matched to this student.")
        row.marks = {q.id: self._with_override(row, q.id) for q in self._assignment.questions}
        if row.final and row.standing != Standing.GRADED:
            row.standing, row.note = Standing.GRADED, "Marked by a person."
        return row

    def _with_override(self, row: Row, exercise: str) -> Mark:
        mark, student = row.marks.get(exercise, Mark()), row.student.id
        if not (entries := self.overrides.entries(exercise, student)):
            return mark
        first, answer = entries[0], row.work.get(exercise)
        if first.mark is not None and first.version not in (
            "",
            answer.version if answer else "none",
        ):
            self._problems.append(
                f"{student} changed their answer to {exercise} after it was marked. The mark "
                f"stands: read it again, then clear its version in {first.file}."
            )
        comment = "\n\n".join(dict.fromkeys(entry.comment for entry in entries if entry.comment))
        return replace(mark, given=first.mark, marker=first.file, comment=comment)

    def _graded(self, submission: Submission, file: str) -> Row:
        notebook, student = self._matching.notebook(submission), submission.student.id
        key = self._results.key(
            marking.job_for(self._assignment, submission.numbered_as, notebook.cells)
        )
        result, work = self._results.get(key) or _NOT_RUN, work_in(notebook, self._assignment)
        if "error" in result:
            self._problems.append(f"{student}: grader error. {result['error']} Grade again.")
            return Row(submission, Standing.GRADER_ERROR, result["error"], work=work)
        if result["unprotected"]:
            self._problems.append(UNPROTECTED.format(result["unprotected"]))
        row, saved = Row(submission, Standing.GRADED, file, work=work), saved_statuses(notebook)
        for question in self._assignment.questions:
            if question.check:
                mark = result["marks"][question.id]
                row.marks[question.id] = _automatic(question, mark, saved.get(question.id))
                self._doubt(question.id, student, mark, saved.get(question.id))
            elif question.id not in work:
                row.marks[question.id] = Mark(0, Status.NOT_ATTEMPTED, "No answer was found.")
            elif question.id in result["marks"]:
                row.marks[question.id] = Mark(rerun=result["marks"][question.id]["message"])
        if slow := [name for name, mark in row.marks.items() if mark.status == Status.TIMEOUT]:
            self._problems.append(
                f"{student} ran out of time in {', '.join(slow)}. If this machine was busy, "
                f"delete private/results/{key}.json and grade again."
            )
        return row

    def _doubt(self, name: str, student: str, mark: dict[str, Any], saved: Status | None) -> None:
        """A loss of marks that may not be the student's fault is never silent."""
        entries, cause = self.overrides.entries(name, student), " ".join(mark["message"].split())
        if mark["status"] == Status.PASSED or (entries and entries[0].mark is not None):
            return
        if mark.get("killed"):
            self._doubts[f"{name} has no mark. Grade again. {cause[:500]}"].append(student)
        elif mark["status"] == Status.ERROR or mark.get("doubtful"):
            self._doubts[f"{name} could not be run, and lost marks. {cause[:500]}"].append(student)
        elif saved == Status.PASSED:
            seen = "shows a pass in the saved notebook, but lost marks. The feedback says why."
            self._doubts[f"{name} {seen}"].append(student)


def _automatic(question: Question, mark: dict[str, Any], saved: Status | None) -> Mark:
    status, message = mark["status"], mark["message"]
    share = 1 if status == Status.PASSED else mark.get("score", 0) * question.partial
    # A library of format 1 does not say which test failed. Unless the student saw a failure too,
    # it may have been a hidden one.
    unseen = status in WRONG and saved not in WRONG and hides_tests(question.check)
    hidden = mark.get("hidden", unseen and not is_authors(message, question.check))
    points = question.points if share == 1 else round(share * question.points, 2)
    diagnosis = mark.get("diagnosis", message.partition("Likely cause: ")[2].partition("\n")[0])
    return Mark(
        None if mark.get("killed") else points, status, message, diagnosis, mark["picture"], hidden
    )
