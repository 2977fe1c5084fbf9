"""An assignment's frozen record: all that grading needs, whatever becomes of the course."""

import hashlib
import io
import json
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from coursework_lib._protocol import Numbers, numbers_for, own_check, substitute
from coursework_lib.classroom import CourseError
from coursework_lib.classroom.course.exercises import has_rubric
from coursework_lib.classroom.course.rubric import Criterion, rubric_in
from coursework_lib.classroom.files import write_atomically
from coursework_lib.classroom.intake.roster import Student
from coursework_lib.classroom.run.program import answer_names
from coursework_lib.classroom.run.sandbox import FILES

# Covers this record, the results, and the messages to and from the runner in the frozen library.
# Format 2 added the fields that have defaults, so a record of format 1 loads as it is.
FORMAT = 2
RECORD, LIBRARY = "private/assignment.json", "private/library.zip"


@dataclass(frozen=True)
class Question:
    """An exercise as it was set. A written one has no `check`."""

    id: str
    title: str
    points: float
    prompt: str
    setup: str  # The master's opening code.
    solution: str
    check: str  # With its hidden tests.
    numbers: dict[str, Numbers] = field(default_factory=dict)  # By student id.
    choices: dict[str, list[str]] = field(default_factory=dict)  # What `numbers` are dealt from.
    keys: dict[str, list[str]] = field(default_factory=dict)  # For the check, by variant.
    partial: bool = False  # Whether each right case earns credit.
    # The cells of the handout, with the master's numbers: its opening, and the exercise's own.
    opening: list[dict[str, Any]] = field(default_factory=list)
    cells: list[dict[str, Any]] = field(default_factory=list)

    @property
    def names(self) -> frozenset[str]:
        """What the student has to define."""
        return answer_names(self.check, self.solution) if self.check else frozenset()

    @property
    def rubric(self) -> list[Criterion]:
        """An exercise that has one is answered by a whole analysis, in many cells."""
        if self.cells and has_rubric(self.cells[0]):
            with suppress(CourseError):  # It was set before the tag had a meaning.
                return rubric_in(self.prompt, self.points, self.id)
        return []

    def numbers_of(self, student: str) -> Numbers:
        """With no student, none is replaced."""
        if not student or student in self.numbers:
            return self.numbers.get(student, {})
        return numbers_for(self.id, student, self.choices)

    def set_for(self, student: str) -> Self:
        numbers = self.numbers_of(student)
        return replace(
            self,
            title=substitute(self.title, numbers),
            prompt=substitute(self.prompt, numbers),
            solution=substitute(self.solution, numbers),
            check=own_check(self.check, numbers, self.keys),
            numbers={},
            choices={},
            keys={},
        )


@dataclass(frozen=True)
class Assignment:
    name: str
    seed: int  # For the checks. Students never see it.
    questions: list[Question]
    roster: list[Student]
    given_text: list[str]  # A `text_key` for each Markdown cell that was handed out.
    dropped: list[Student] = field(default_factory=list)  # Those who have left the roster.
    files: str = ""  # A digest of the data files, if there are any.
    hints: bool = True

    @property
    def points(self) -> float:
        return round(sum(question.points for question in self.questions), 6)

    def save(self, folder: Path) -> None:
        record = json.dumps({"format": FORMAT, **asdict(self)}, indent=1)
        write_atomically(folder / RECORD, record.encode("ascii"))

    @classmethod
    def load(cls, folder: Path) -> Self:
        try:
            record = json.loads((folder / RECORD).read_bytes())
            if record.pop("format") > FORMAT:
                raise CourseError(f"{folder} comes from a newer version of the course. Update it.")
            record["questions"] = [Question(**question) for question in record["questions"]]
            for part in ("roster", "dropped"):
                record[part] = [Student(**student) for student in record.get(part, [])]
            zipfile.ZipFile(folder / LIBRARY).close()
            return cls(**record)
        except (OSError, ValueError, LookupError, TypeError, zipfile.BadZipFile) as error:
            raise CourseError(
                f"{folder} is not an assignment, or its private/ folder is damaged ({error}). "
                "Name the folder that `coursework assign` made, then the submissions."
            ) from None


def text_key(text: str) -> str:
    return hashlib.sha256("".join(text.split()).encode("utf-8", "replace")).hexdigest()[:12]


def frozen_files(folder: Path) -> dict[str, bytes]:
    with zipfile.ZipFile(folder / LIBRARY) as archive:
        names = (name for name in archive.namelist() if name.startswith(f"{FILES}/"))
        return {name.partition("/")[2]: archive.read(name) for name in names}


def freeze(folder: Path, files: Mapping[str, bytes]) -> None:
    """Keep this package, without its notebooks, and the assignment's data files."""
    package, file = Path(__file__).resolve().parents[1], io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for path in sorted(package.rglob("*")):
            name = path.relative_to(package.parent)
            if path.is_file() and not {"__pycache__", "notebooks"} & set(name.parts):
                archive.write(path, name)
        for path_within, content in files.items():
            archive.writestr(f"{FILES}/{path_within}", content)
    write_atomically(folder / LIBRARY, file.getvalue())
