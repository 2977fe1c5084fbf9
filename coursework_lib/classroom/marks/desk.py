"""What the marking page shows, and what it saves. Each marker writes only to their own files."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from filelock import FileLock

from coursework_lib.classroom import CourseError
from coursework_lib.classroom.assignment import RECORD, Assignment, Question, text_key
from coursework_lib.classroom.intake.matching import MATCHES, Matching
from coursework_lib.classroom.marks import pages
from coursework_lib.classroom.marks.book import Book
from coursework_lib.classroom.marks.overrides import COLUMNS, Entry, Overrides, as_number
from coursework_lib.classroom.marks.record import Row
from coursework_lib.classroom.run.marking import Results
from coursework_lib.classroom.tables import read_table, write_table

_REUSABLE = ["exercise", "points", "comment"]


class Desk:
    """The answers are read once. The marks are read every time, since others are giving them."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._stamp = folder, self._changes(folder)
        self.assignment = Assignment.load(folder)
        matching = Matching(self.assignment, folder)
        rows = Book(folder, self.assignment, matching, Results(folder)).rows
        if not any(row.submission.upload or row.submission.fault for row in rows):
            raise CourseError(f"{folder} has no work to mark. Run `coursework grade` on it first.")
        # Not the roster's order, from which a marker could tell the names that are hidden.
        rows.sort(key=lambda row: text_key(f"{self.assignment.seed} {row.student.id}"))
        self._rows = {row.student.id: row for row in rows}

    @property
    def stale(self) -> bool:
        return self._stamp != self._changes(self._folder)

    def state(self, marker: str, exercise: str) -> dict[str, Any]:
        """Everyone's marks for one exercise, its rubric, and the reusable comments."""
        overrides, file = self._overrides(), _file_of("marks", marker)
        students = []
        for student, row in self._rows.items():
            entries = overrides.entries(exercise, student)
            own, other = _split(entries, file)
            shown = own or other
            students.append(
                {
                    "id": student,
                    "name": row.student.name,
                    "answered": exercise in row.work,
                    "automatic": row.marks[self._question(exercise).id].automatic,
                    "mark": shown and shown.mark,
                    "comment": shown.comment if shown else "",
                    "other": other.file if other and not own else "",
                    "changed": bool(shown and shown.version not in ("", _version(row, exercise))),
                }
            )
        comments = [
            {"points": as_number(line["points"]) or 0, "comment": line["comment"]}
            for path in sorted(self._folder.glob("comments*.csv"))
            for line in read_table(path, _REUSABLE).values()
            if line["exercise"] == exercise
        ]
        unique = {comment["comment"]: comment for comment in comments}
        rubric = [
            {"name": criterion.name, "levels": [level._asdict() for level in criterion.levels]}
            for criterion in self._question(exercise).rubric
        ]
        return {"students": students, "comments": list(unique.values()), "rubric": rubric}

    def answer(self, exercise: str, student: str) -> dict[str, str]:
        row = self._row(student)
        question = self._question(exercise).set_for(row.submission.numbered_as or student)
        model = re.sub(r"(?m)^ *### (BEGIN|END) SOLUTION *\n?", "", question.solution)
        return {"html": pages.render("answer.html", row=row, question=question, model=model)}

    def save(self, marker: str, exercise: str, student: str, new: Mapping[str, Any]) -> None:
        """`new` has the `mark` and `comment`, and what the page showed as `was`."""
        file, most = _file_of("marks", marker), self._question(exercise).points
        text, comment = str(new["mark"]).strip(), str(new["comment"]).strip()
        mark, row = as_number(text), self._row(student)
        if text and (mark is None or not 0 <= mark <= most):
            raise CourseError(f"Give a number from 0 to {most:g}.")
        with self._lock():
            overrides = self._overrides()
            own, other = _split(overrides.entries(exercise, student), file)
            if other and other.mark is not None and mark not in (None, other.mark):
                raise CourseError(
                    f"{other.file} gives this answer {other.mark:g}, and nobody's mark is "
                    "overwritten. Change it there, or mark under that name."
                )
            if own and [own.mark, own.comment] != new["was"]:
                raise CourseError("This mark was changed in another window. Reload to see it.")
            lines = self._lines(file, COLUMNS[:3])
            key, to_id = (exercise, student), overrides.directory.with_id
            line = next((x for x in lines if (x["exercise"], to_id(x["id"])) == key), None)
            if line is None:
                lines.append(line := {"exercise": exercise, "id": student})
            line.update(mark=text and f"{mark:g}", comment=comment, version=_version(row, exercise))
            self._write(file, [*COLUMNS, "version"], lines)

    def keep_comment(self, marker: str, exercise: str, points: str, comment: str) -> None:
        most, number = self._question(exercise).points, as_number(points.strip() or "0")
        if number is None or abs(number) > most or not comment.strip():
            raise CourseError(f"Give some words, and points from -{most:g} to {most:g}.")
        file, words = _file_of("comments", marker), " ".join(comment.split())
        with self._lock():
            line = {"exercise": exercise, "points": number, "comment": words}
            self._write(file, _REUSABLE, [*self._lines(file, _REUSABLE), line])

    def _lines(self, file: str, columns: list[str]) -> list[dict[str, Any]]:
        path = self._folder / file
        return list(read_table(path, columns).values()) if path.exists() else []

    def _write(self, file: str, first: list[str], lines: list[dict[str, Any]]) -> None:
        columns = list(dict.fromkeys([*first, *(column for line in lines for column in line)]))
        table = ([line.get(column, "") for column in columns] for line in lines)
        write_table(self._folder / file, [columns, *table], mark=True)

    def _lock(self) -> FileLock:
        return FileLock(self._folder / "private" / "marks.lock", timeout=10)

    def _overrides(self) -> Overrides:
        return Overrides(self._folder, self.assignment, [r.student for r in self._rows.values()])

    def _question(self, exercise: str) -> Question:
        return {question.id: question for question in self.assignment.questions}[exercise]

    def _row(self, student: str) -> Row:
        return self._rows[student]

    @staticmethod
    def _changes(folder: Path) -> list[float]:
        paths = (folder / name for name in (RECORD, MATCHES, "grades.csv"))
        return [path.stat().st_mtime for path in paths if path.exists()]


def _split(entries: list[Entry], file: str) -> tuple[Entry | None, Entry | None]:
    """This marker's entry, and another's mark."""
    own = next((entry for entry in entries if entry.file == file), None)
    return own, next((e for e in entries if e.file != file and e.mark is not None), None)


def _version(row: Row, exercise: str) -> str:
    return row.work[exercise].version if exercise in row.work else "none"


def _file_of(kind: str, marker: str) -> str:
    if not (name := "-".join(re.findall(r"[^\W_]+", marker.casefold()))[:40]):
        raise CourseError("Type your name or initials first. Your marks go in a file of that name.")
    return f"{kind}-{name}.csv"
