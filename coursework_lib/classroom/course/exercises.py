"""The exercise format: which cells of a notebook make up which exercise.

A cell of an exercise has two tags: its role, and `exercise:<id>`. CONTRIBUTING.md describes
the roles.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from coursework_lib._protocol import Status, Verdict
from coursework_lib.classroom import CourseError
from coursework_lib.classroom.course import rubric

if TYPE_CHECKING:  # Slow to import, and `coursework progress` does without it.
    from nbformat import NotebookNode

FORMAT = 1  # Stored in every student's copy. Raise it only together with a migration.
ROLES = ("prompt", "hint", "answer", "check", "explanation", "mistake")
WRITTEN_BLANK = "*Double-click here and write your answer.*"


def role_of(cell: Mapping[str, Any]) -> str | None:
    return next((tag for tag in cell["metadata"].get("tags", []) if tag in ROLES), None)


def tag_value(cell: Mapping[str, Any], key: str) -> str | None:
    """The `value` of a tag `key:value`."""
    tags = cell["metadata"].get("tags", [])
    return next((tag.partition(":")[2] for tag in tags if tag.startswith(f"{key}:")), None)


def outputs_of(cell: Mapping[str, Any]) -> list[Any]:
    """Those that have the form of one, since a submitted notebook may hold anything."""
    found = cell["outputs"] if isinstance(cell.get("outputs"), list) else []
    return [output for output in found if isinstance(output, dict)]


def attachments_of(cell: Mapping[str, Any]) -> Mapping[str, Any]:
    return cell["attachments"] if isinstance(cell.get("attachments"), dict) else {}


def has_rubric(prompt: Mapping[str, Any]) -> bool:
    return role_of(prompt) == "prompt" and rubric.TAG in prompt["metadata"]["tags"]


def title_of(prompt: str) -> str:
    """The first line of a prompt, without its number."""
    return re.sub(r"^#+ *(\d+\. *)?| *\(written\)$", "", prompt.strip().partition("\n")[0])


def worth(points: float) -> str:
    return f"{points:g} point{'s' * (points != 1)}"


def verdict_in(outputs: list[NotebookNode]) -> Verdict | None:
    """The worst verdict among a cell's outputs, counting an exception as one."""
    verdicts = []
    for output in outputs:
        with suppress(LookupError, TypeError, ValueError):  # Most outputs are no verdict.
            if output["output_type"] == "error":
                verdicts.append(Verdict(Status.ERROR, f"{output['ename']}: {output['evalue']}"))
            else:
                record = output["metadata"]["coursework"]
                verdicts.append(Verdict(Status(record["status"]), record["message"]))
    return max(verdicts, key=lambda verdict: list(Status).index(verdict.status), default=None)


def saved_statuses(notebook: Mapping[str, Any]) -> dict[str, Status]:
    """What each exercise's check showed when the notebook was saved. The last one run counts."""
    checks = [c for c in notebook["cells"] if role_of(c) == "check" and c.get("outputs")]
    checks.sort(key=lambda cell: str(cell.get("execution_count") or 0).zfill(9))
    found = ((tag_value(cell, "exercise"), verdict_in(cell["outputs"])) for cell in checks)
    return {exercise: verdict.status for exercise, verdict in found if exercise and verdict}


@dataclass
class Exercise:
    id: str
    cells: list[NotebookNode] = field(default_factory=list)

    def having(self, role: str) -> list[NotebookNode]:
        return [cell for cell in self.cells if role_of(cell) == role]

    @property
    def title(self) -> str:
        return title_of(self.cells[0].source) or self.id

    @property
    def points(self) -> float:
        points = tag_value(self.cells[0], "points") or "1"
        if not rubric.POINTS.fullmatch(points):
            raise CourseError(
                f"Exercise {self.id} has points:{points}. Write a number, as 2 or 0.5."
            )
        return int(points) if points.isdecimal() else float(points)

    @property
    def written(self) -> bool:
        """Whether the answer is prose, for a person to read."""
        return any(cell.cell_type == "markdown" for cell in self.having("answer"))


def exercises_of_master(notebook: NotebookNode) -> list[Exercise]:
    """The exercises in order, each running from its prompt to the next. Raises if one is unfit."""
    found: list[Exercise] = []
    for cell in notebook.cells:
        if role_of(cell) == "prompt":
            found.append(Exercise(tag_value(cell, "exercise") or ""))
        if role_of(cell) and found:
            found[-1].cells.append(cell)
        elif found or role_of(cell):
            raise CourseError(
                f"The cell that begins {cell.source[:40]!r} belongs to no exercise. From the "
                f"first prompt on, and only there, tag each cell with one of {', '.join(ROLES)}."
            )
    ids = [exercise.id for exercise in found]
    for exercise in found:
        if not re.fullmatch(r"[a-z0-9]+(-[a-z0-9]+)*", exercise.id) or ids.count(exercise.id) > 1:
            raise CourseError(
                f"The exercise id {exercise.id!r} is missing, malformed or used twice. "
                "Give each prompt a tag of its own, like exercise:beta-from-uniforms."
            )
        _require_shape(exercise)
        if has_rubric(exercise.cells[0]):
            if not exercise.written:
                raise CourseError(f"{exercise.id} has a check, so take off its tag {rubric.TAG}.")
            rubric.rubric_in(exercise.cells[0].source, exercise.points, exercise.id)
    return found


def _require_shape(exercise: Exercise) -> None:
    code = "" if exercise.written else " check"
    mistakes = "" if exercise.written else "( mistake)*"
    roles = " ".join(role_of(cell) or "" for cell in exercise.cells)
    kinds_fit = all(
        (cell.cell_type == "code") == (role_of(cell) in ("answer", "check", "mistake"))
        for cell in exercise.cells
        if role_of(cell) != "explanation" and not exercise.written
    )
    if not kinds_fit or not re.fullmatch(
        f"prompt( hint)* answer{code}( explanation)*{mistakes}", roles
    ):
        raise CourseError(
            f"Exercise {exercise.id} has the cells: {roles}. It needs a prompt and any hints in "
            "Markdown, an answer, a check, and any explanations and mistakes, in that order. "
            "A written exercise has a Markdown answer, and no check or mistake."
        )
