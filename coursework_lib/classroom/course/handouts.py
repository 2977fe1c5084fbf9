"""The notebooks that are handed out: one for each student, and one that a class can share."""

import ast
import base64
import copy
import functools
import json
import re
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from nbformat import NotebookNode, from_dict, v4

from coursework_lib._protocol import KEY, numbers_for, own_check, substitute
from coursework_lib.classroom.assignment import Assignment, Question
from coursework_lib.classroom.course.catalog import PROJECTS, Entry
from coursework_lib.classroom.course.exercises import role_of, worth
from coursework_lib.classroom.course.links import without_links
from coursework_lib.classroom.course.masters import seal, student_cells
from coursework_lib.classroom.files import METADATA
from coursework_lib.classroom.run.program import without_hidden

_INTRODUCTION = """# {name}

{whose}There are {points:g} points in all. Run the cells from the top. Put your code in place of
each `raise NotImplementedError()`, keeping the function's name, and run the check below it. Your
marks come from the same checks, run with other random numbers, and from any further tests that your
instructor has set. Save this notebook, and hand in the `.ipynb` file."""
_SHARED = "**First type your {} in the next cell, and run it.** "
_OWN = """from coursework_lib.teaching import OwnNumbers

my_numbers = OwnNumbers(student_id, "{}")"""
_ID_WORDS = {"": "student number", "id": "Canvas id", "sis login id": "login name"}
_TYPED = re.compile(r"""(?m)^student_id *= *["'“‘]?\s*([^\s"'”’#]*)""")


def typed_id(notebook: Mapping[str, Any]) -> str:
    """What the student entered in a shared notebook."""
    code = (cell["source"] for cell in notebook["cells"] if cell["cell_type"] == "code")
    return next((typed for source in code for typed in _TYPED.findall(source) if typed), "")


def template(entry: Entry, *, hints: bool) -> tuple[list[Any], list[Any]]:
    """The master's opening and the exercise, as a student may see them."""
    opening = copy.deepcopy(entry.opening)
    if opening and opening[0].cell_type == "markdown":
        title, _, rest = without_links(opening[0].source).partition("\n")
        # The chapters' introductions would not suit a handout.
        if entry.of_course and entry.master.parent.name != PROJECTS:
            chapter = title.lstrip("# ").removesuffix(": solutions")
            opening[0].source = f"---\n\n**From chapter {chapter}.** Run this cell first."
        else:
            opening[0].source = f"{title.removesuffix(': solutions')}\n{rest}"
    own = [cell for cell in entry.exercise.cells if hints or role_of(cell) != "hint"]
    parts = student_cells(opening), student_cells(own)
    for cell in (*parts[0], *parts[1]):
        tags = [tag for tag in cell.metadata.get("tags", []) if not tag.startswith("vary:")]
        cell.id, cell.metadata = "cell", NotebookNode(tags=tags)
        if cell.cell_type == "markdown":
            cell.source = without_local_links(cell.source)
        elif role_of(cell) == "check" and not hints:
            cell.source = _without_advice(cell.source)
    return parts


def handouts(assignment: Assignment) -> Iterator[tuple[str, NotebookNode]]:
    """Each notebook, with the stem of its file's name."""
    for student in assignment.roster:
        yield student.id, _handout(assignment, student.id)
    if not why_not_shared(assignment):
        yield assignment.name, _handout(assignment, "")


def why_not_shared(assignment: Assignment) -> str:
    if any(s.id.casefold() == assignment.name.casefold() for s in assignment.roster):
        return "a student's id is the assignment's name"
    for question in (question for question in assignment.questions if question.choices):
        if any(
            n != numbers_for(question.id, s, question.choices) for s, n in question.numbers.items()
        ):
            return "its numbers were dealt by an earlier version of the course"
        stub = next(cell["source"] for cell in question.cells if role_of(cell) == "answer")
        if stub != substitute(stub, dict.fromkeys(question.choices, "")):
            return f"the answer cell of {question.id} has a varying number outside its solution"
    return ""


def without_local_links(text: str) -> str:
    """Links to the course's notebooks lead nowhere from a handout."""
    return re.sub(r"\[([^\]]*)\]\((?!https?:)[^)]*\.ipynb[^)]*\)", r"\1", text)


def _handout(assignment: Assignment, student: str) -> NotebookNode:
    shared, questions = bool(assignment.roster) and not student, assignment.questions
    whose = f"This copy is for `{student}`, and its numbers may differ from others'. " * bool(
        student
    )
    if shared:
        whose = _SHARED.format(_ID_WORDS.get(assignment.roster[0].known_by, "email address"))
    words = {"name": assignment.name, "whose": whose, "points": assignment.points}
    cells, packed, checks = [v4.new_markdown_cell(_INTRODUCTION.format(**words))], {}, []
    for number, question in enumerate(questions, 1):
        if not assignment.hints:
            keys = {name: list(map(_without_mistakes, own)) for name, own in question.keys.items()}
            question = replace(question, keys=keys)
        if number == 1 or question.opening != questions[number - 2].opening:
            cells += map(from_dict, question.opening)
        own = _numbered(question, number, student)
        for cell in (cell for cell in own if role_of(cell) == "check"):
            # So that `coursework check` can do just as `grade` will.
            setup, names = without_hidden(question.setup), sorted(question.names)
            checks.append(
                {"exercise": question.id, "source": cell.source, "setup": setup, "names": names}
            )
        if shared and question.choices:
            own, packed[question.id] = _by_id(question, own)
        cells += own
    if shared:
        text = base64.b64encode(zlib.compress(json.dumps(packed).encode(), 9)).decode()
        lines = ['student_id = ""  # Between the quotes.', *[_OWN.format(text)] * bool(packed)]
        cells.insert(1, v4.new_code_cell("\n\n".join(lines)))
    for number, cell in enumerate(cells):
        cell.id, cell.metadata = f"cell-{number}", NotebookNode(tags=cell.metadata.get("tags", []))
    notebook: NotebookNode = v4.new_notebook(cells=cells, metadata=METADATA)
    seal(notebook)
    notebook.metadata.coursework.update(assignment=assignment.name, student=student, checks=checks)
    if packed:
        notebook.metadata.coursework.variants = {
            name: {"choices": q["choices"], "keys": q["keys"]} for name, q in packed.items()
        }
    return notebook


def _numbered(question: Question, number: int, student: str) -> list[NotebookNode]:
    cells = [from_dict(cell) for cell in question.cells]
    for cell in cells:
        keys = question.keys if role_of(cell) == "check" else {}
        cell.source = own_check(cell.source, question.numbers_of(student), keys)
    if cells[0].source.lstrip().startswith("#"):
        title, task = question.set_for(student).title, cells[0].source.strip().partition("\n")[2]
        cells[0].source = f"## {number}. {title} ({worth(question.points)})\n{task}"
    return cells


def _by_id(question: Question, cells: list[NotebookNode]) -> tuple[list[NotebookNode], Any]:
    """Cells that show and check the question with a student's numbers, and what those need."""
    prompt, *hints, answer, check = cells
    heading, task = "", prompt.source
    if task.startswith("## "):
        heading, _, task = task.partition("\n")
        number, _, title = heading.partition(". ")
        heading = f"{number}. {substitute(question.title, dict.fromkeys(question.choices, '…'))}"
        heading += title.removeprefix(question.title)
    text = "\n\n".join([task, *(hint.source for hint in hints)])
    packed = {
        "prompt": text,
        "check": check.source,
        "choices": question.choices,
        "keys": question.keys,
    }
    prompt.source = (
        f"{heading}\n\nRun the next cell to see this question with your numbers.".strip()
    )
    tags = {"tags": ["hint", f"exercise:{question.id}"]}
    check.source = f'my_numbers.check("{question.id}")'
    show = v4.new_code_cell(f'my_numbers.show("{question.id}")', metadata=tags)
    return [prompt, show, answer, check], packed


def _without_advice(check: str) -> str:
    """A check that gives no author's advice, and names none of the known mistakes."""
    try:
        arguments = [node for node in ast.walk(ast.parse(check)) if isinstance(node, ast.keyword)]
    except SyntaxError:  # It has a magic.
        return check
    texts = [(argument, ast.get_source_segment(check, argument) or "") for argument in arguments]
    for argument, text in texts:
        if argument.arg == "advice":
            check = re.sub(rf"(?m)(^ *)?{re.escape(text)},?(?(1)\n?| ?)", "", check)
    return KEY.sub(lambda found: f'key="{_without_mistakes(found[1])}"', check)


@functools.cache
def _without_mistakes(packed: str) -> str:
    from coursework_lib.teaching.check._key import Key  # It loads SciPy, which is slow.

    key = Key.unpack(packed) if packed else Key()
    return Key(key.unseen, key.results).pack()
