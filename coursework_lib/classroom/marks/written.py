"""The folder written/: the answers to each written question, and a sheet for their marks."""

import re
from collections.abc import Sequence
from pathlib import Path

from nbformat import v4

from coursework_lib.classroom.assignment import Assignment, Question
from coursework_lib.classroom.files import METADATA, write_notebook
from coursework_lib.classroom.marks.book import Book
from coursework_lib.classroom.marks.overrides import WRITTEN
from coursework_lib.classroom.marks.record import Row
from coursework_lib.classroom.tables import read_table, write_table

_COLUMNS = ["exercise", "id", "mark", "out of", "comment", "version"]


def write_written(folder: Path, assignment: Assignment, book: Book) -> None:
    questions = [question for question in assignment.questions if not question.check]
    for question in questions:
        _write_reading_copy(folder, question, book.rows)
    _extend_sheet(folder / WRITTEN, questions, book)


def _write_reading_copy(folder: Path, question: Question, rows: Sequence[Row]) -> None:
    """A notebook, since JupyterLab typesets mathematics and strips scripts from Markdown."""
    advice = f"Enter marks out of {question.points} in `marks.csv`. This file is rewritten."
    advice += " The students' figures are in `coursework mark`." * bool(question.rubric)
    texts = [
        f"# {question.id}\n\n{advice}",
        question.prompt,
        f"## Model answer\n\n{question.solution}",
    ]
    cells = [v4.new_markdown_cell(text) for text in texts]
    for row in (row for row in rows if question.id in row.work):
        answer = row.work[question.id]
        cells.append(v4.new_markdown_cell(f"---\n## `{row.student.id}`"))
        cells.append(v4.new_markdown_cell(re.sub(r"<(?=[a-zA-Z/!])", "< ", answer.text)))
        if all(isinstance(picture, dict) for picture in answer.attachments.values()):
            cells[-1].attachments = dict(answer.attachments)
    for number, cell in enumerate(cells):
        cell.id = f"cell-{number}"
    notebook = v4.new_notebook(metadata=METADATA)
    notebook.cells = cells
    write_notebook(folder / "written" / f"{question.id}.ipynb", notebook)


def _extend_sheet(path: Path, questions: Sequence[Question], book: Book) -> None:
    """Add a row for each new answer, and note its version. Nothing typed there is removed."""
    before = list(read_table(path, _COLUMNS[:3]).values()) if path.exists() else []
    lines = [dict(line) for line in before]
    known = {
        (line["exercise"], book.overrides.directory.with_id(line["id"])): line for line in lines
    }
    for question, row in ((q, row) for q in questions for row in book.rows if q.id in row.work):
        if (line := known.get((question.id, row.student.id))) is None:
            line = {"exercise": question.id, "id": row.student.id, "out of": str(question.points)}
            lines.append(line)
        if not (line.get("mark") and line.get("version")):
            line["version"] = row.work[question.id].version
    if lines != before:
        lines.sort(key=lambda line: (line["exercise"], line["id"]))
        columns = list(dict.fromkeys([*_COLUMNS, *(column for line in lines for column in line)]))
        table = ([line.get(column, "") for column in columns] for line in lines)
        write_table(path, [columns, *table], mark=True)
