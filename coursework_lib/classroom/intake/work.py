"""A student's work on each exercise, gathered from wherever it stands in their notebook."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from nbformat import NotebookNode

from coursework_lib.classroom.assignment import Assignment, Question, text_key
from coursework_lib.classroom.course.exercises import (
    WRITTEN_BLANK,
    attachments_of,
    outputs_of,
    role_of,
    tag_value,
)
from coursework_lib.classroom.run.program import bound_and_used, defines, without_hidden

_LONGEST = 50_000
_OPENING = re.compile("---|# ")  # How a handout begins the cells of another master.


@dataclass(frozen=True)
class Answer:
    text: str  # Markdown for a written exercise, and code for a checked one.
    attachments: Mapping[str, object]  # Pasted pictures.
    outputs: list[Any]  # What its cells showed when the notebook was saved.
    # For an exercise with a rubric, its cells in order, and those that were added elsewhere.
    cells: list[NotebookNode] = field(default_factory=list)
    elsewhere: list[NotebookNode] = field(default_factory=list)

    @property
    def version(self) -> str:
        """It is stored beside marks, so it must never change for the same answer."""
        return "v" + text_key(self.text + str(self.attachments))[:6]


def answers_in(notebook: NotebookNode, assignment: Assignment) -> dict[str, Answer]:
    """By written exercise, the text in its answer cell, and in cells added below its prompt."""
    sections, answers = _sections(notebook, assignment), {}
    for question in (question for question in assignment.questions if not question.check):
        own = sections[question.id]
        elsewhere = _added(notebook, assignment, own) if question.rubric else []
        cells = [*own, *elsewhere]
        texts = dict.fromkeys(map(_text_of, cells))
        if text := "\n\n".join(filter(None, texts)):
            attachments = {name: a for c in cells for name, a in attachments_of(c).items()}
            whole = (own, elsewhere) if question.rubric else ([], [])
            answers[question.id] = Answer(text[:_LONGEST], attachments, _outputs(cells), *whole)
    return answers


def work_in(notebook: NotebookNode, assignment: Assignment) -> dict[str, Answer]:
    """The written answers, and the code for each checked exercise."""
    sections, work = _sections(notebook, assignment), answers_in(notebook, assignment)
    given = {without_hidden(question.setup) for question in assignment.questions}
    code = [
        cell
        for cell in notebook.cells
        if cell.cell_type == "code" and role_of(cell) not in ("check", "hint")
        if not any(cell.source.strip() in setup for setup in given)
    ]
    for question in (question for question in assignment.questions if question.check):
        if cells := _code_for(question, code, sections[question.id]):
            text = "\n\n".join(dict.fromkeys(cell.source.strip("\n") for cell in cells))
            work[question.id] = Answer(text[:_LONGEST], {}, _outputs(cells))
    return work


def _code_for(
    question: Question, code: list[NotebookNode], section: list[NotebookNode]
) -> list[NotebookNode]:
    """The cells under the question, those that define its names, and all that those rely on."""
    own = {id(cell) for cell in section}
    own |= {id(cell) for cell in code if defines(cell.source, question.names)}
    while True:
        names = [bound_and_used(cell.source) for cell in code if id(cell) in own]
        needed = set[str]().union(*(used for _, used in names)).difference(*(b for b, _ in names))
        if not (helpers := {id(c) for c in code if bound_and_used(c.source)[0] & needed} - own):
            return [cell for cell in code if id(cell) in own]
        own |= helpers


def _sections(notebook: NotebookNode, assignment: Assignment) -> dict[str, list[NotebookNode]]:
    """By exercise, the cells below its prompt that were not handed out as they stand."""
    parts, section = defaultdict[str, list[NotebookNode]](list), None
    analyses = [question.id for question in assignment.questions if question.rubric]
    for cell in notebook.cells:
        heading = cell.source.lstrip().partition("\n")[0] if cell.cell_type == "markdown" else ""
        named = tag_value(cell, "exercise") or _titled(heading, assignment)
        given = _is_given(cell, assignment)
        if given and _OPENING.match(heading):
            section = named
        # An analysis has headings of its own, and cells copied from above with their tags.
        elif section not in analyses or role_of(cell) == "prompt" or (given and heading):
            section = named or section
        if section and not given:
            parts[section].append(cell)
    return parts


def _is_given(cell: NotebookNode, assignment: Assignment) -> bool:
    if cell.cell_type == "code":
        return any(cell.source.strip() in question.setup for question in assignment.questions)
    return text_key(cell.source) in assignment.given_text


def _added(
    notebook: NotebookNode, assignment: Assignment, own: list[NotebookNode]
) -> list[NotebookNode]:
    """The text and the figures that a student put outside `own`, which a marker should see too."""
    taken = set(map(id, own))
    return [
        cell
        for cell in notebook.cells
        if id(cell) not in taken and role_of(cell) != "check" and not _is_given(cell, assignment)
        if any(map(_is_picture, outputs_of(cell)))
        or (cell.cell_type == "markdown" and role_of(cell) is None and cell.source.strip())
    ]


def _is_picture(output: Mapping[str, Any]) -> bool:
    data = output.get("data")
    return isinstance(data, dict) and any(kind.startswith("image/") for kind in data)


def _titled(heading: str, assignment: Assignment) -> str | None:
    """The exercise that a heading names. One title may be part of another, so the longest wins."""
    found = [q for q in assignment.questions if heading[:1] == "#" and q.title in heading]
    return max(found, key=lambda question: len(question.title)).id if found else None


def _text_of(cell: NotebookNode) -> str:
    """As Markdown. A new cell is a code cell, so some students answer in one."""
    text: str = cell.source.replace(WRITTEN_BLANK, "").strip()
    added_code = cell.cell_type == "code" and role_of(cell) != "answer"
    return f"```python\n{text}\n```" if text and added_code else text


def _outputs(cells: list[NotebookNode]) -> list[Any]:
    return [output for cell in cells for output in outputs_of(cell)]
