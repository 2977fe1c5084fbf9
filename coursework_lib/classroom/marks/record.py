"""The record of a mark, and of a student's marks. Every page and export is a view of these."""

import re
from dataclasses import dataclass, field
from enum import StrEnum

from coursework_lib._protocol import Status
from coursework_lib.classroom.intake.matching import Submission
from coursework_lib.classroom.intake.roster import Student
from coursework_lib.classroom.intake.work import Answer

WRONG = (Status.FAILED, Status.ERROR, Status.TIMEOUT)


class Standing(StrEnum):
    GRADED = "graded"
    MISSING = "missing"
    UNREADABLE = "unreadable"
    GRADER_ERROR = "grader error"


@dataclass(frozen=True)
class Mark:
    automatic: float | None = None  # The check's points, or 0 for a blank written answer.
    status: str = ""  # The check's verdict.
    message: str = ""
    diagnosis: str = ""
    picture: str = ""
    hidden: bool = False  # Whether the message and the picture tell of a hidden test.
    rerun: str = ""  # For an analysis, how the whole notebook ran.
    given: float | None = None  # A person's mark, which overrides the automatic one.
    marker: str = ""  # The file that holds it.
    comment: str = ""

    @property
    def points(self) -> float | None:
        """None while the mark is awaited."""
        return self.automatic if self.given is None else self.given

    @property
    def concealed(self) -> str:
        """The message for a hidden test. A cause or advice stays, if it has no value in it."""
        advice = re.findall(r"(?m)^(?:Likely cause|General advice): [^\d`]*$", self.message)
        return "\n".join(["It was tried on inputs that are kept hidden.", *advice])


@dataclass
class Row:
    submission: Submission
    standing: Standing
    note: str  # The file that was graded, or why none was.
    marks: dict[str, Mark] = field(default_factory=dict)
    work: dict[str, Answer] = field(default_factory=dict)

    @property
    def student(self) -> Student:
        return self.submission.student

    @property
    def total(self) -> float | None:
        """Of the marks given so far. Work that was not graded has none, which is not 0."""
        points = [mark.points for mark in self.marks.values() if mark.points is not None]
        return round(sum(points), 6) if points or self.standing == Standing.GRADED else None

    @property
    def waiting(self) -> list[str]:
        """The exercises that keep a total from being final."""
        unmarked = [exercise for exercise, mark in self.marks.items() if mark.points is None]
        return [] if self.total is None else unmarked

    @property
    def final(self) -> bool:
        return self.total is not None and not self.waiting
