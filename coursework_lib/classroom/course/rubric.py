"""The rubric of a written exercise, which is read from the table that its prompt shows."""

import re
from typing import NamedTuple

from coursework_lib.classroom import CourseError

TAG = "rubric"
_HEADER = "| Criterion | Points | Full points | Half points |"
_TABLE = re.compile(r"(?im)^ *\| *Criterion *\|.*\n.*((?:\n *\|.*)+)")
POINTS = re.compile(r"\d{1,6}(\.\d{1,3})?")


class Level(NamedTuple):
    points: float
    words: str
    line: str  # For the student, in the marker's comment. Stored marks are recognized by it.


class Criterion(NamedTuple):
    name: str
    points: float
    full: str
    half: str

    @property
    def levels(self) -> list[Level]:
        steps = (self.points, self.full), (self.points / 2, self.half), (0, "Not shown")
        return [Level(p, say, f"{self.name}, {p:g} of {self.points:g}: {say}") for p, say in steps]


def rubric_in(prompt: str, points: float, exercise: str) -> list[Criterion]:
    table = _TABLE.search(prompt)
    lines = table[1].strip().splitlines() if table else []
    rows = [
        [cell.strip() for cell in re.split(r"(?<!\\)\|", line.strip().strip("|"))] for line in lines
    ]
    if not rows or not all(len(row) == 4 and all(row) and POINTS.fullmatch(row[1]) for row in rows):
        raise CourseError(
            f"Exercise {exercise} has the tag {TAG}, so its prompt needs a table headed {_HEADER}, "
            "with all four filled in each row, and the points as a number."
        )
    rubric = [Criterion(name, float(worth), full, half) for name, worth, full, half in rows]
    if len({criterion.name for criterion in rubric}) < len(rubric):
        raise CourseError(f"The rubric of {exercise} has a criterion twice. Name each one once.")
    if (total := round(sum(criterion.points for criterion in rubric), 3)) != points:
        raise CourseError(
            f"The rubric of {exercise} adds up to {total:g} points, and the exercise is worth "
            f"{points:g}. Change the table, or give the prompt the tag points:{total:g}."
        )
    return rubric
