"""Answers that are the same, apart from names and spacing, where chance is a poor explanation.

Short right answers often agree, so only long ones count. `benchmarks/similarity.py` measures how
often an answer that was written independently is pointed out.
"""

import ast
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from coursework_lib.classroom.assignment import Assignment, Question
from coursework_lib.classroom.course.exercises import role_of
from coursework_lib.classroom.marks.record import Row
from coursework_lib.classroom.run.program import parse

_FEWEST_NODES = 60  # Of the syntax tree, beyond what was handed out.
_FEWEST_WORDS = 20
# What a model analysis has beside what was typed: its folds, figures and printed results.
_NOT_TYPED = re.compile(r"(?s)</?details>(<summary>.*?</summary>)?|!\[\]\(data:.*?\)|```text.*?```")


class Match(NamedTuple):
    question: Question
    rows: list[Row]
    model: bool  # Whether they match the model solution.


def matches(assignment: Assignment, rows: Sequence[Row]) -> Iterator[Match]:
    for question in assignment.questions:
        groups = defaultdict(list)
        for row in (row for row in rows if question.id in row.work):
            groups[telling_form(row.work[question.id].text, question)].append(row)
        model = telling_form(question.solution, question)
        for form, alike in groups.items():
            if form and (form == model or len(alike) > 1):
                yield Match(question, alike, form == model)


def telling_form(text: str, question: Question) -> tuple[str, ...]:
    """The answer without what a copier would change, or nothing if it is too short to tell."""
    if not question.check:
        text = _NOT_TYPED.sub("", text) if question.rubric else text
        words = tuple(re.findall(r"\w+", text.casefold()))
        return words if len(words) >= _FEWEST_WORDS else ()
    varied = bool(question.choices or question.numbers)
    stub = next((cell["source"] for cell in question.cells if role_of(cell) == "answer"), "")
    form = _shape(text, varied)
    return form if len(form) - len(_shape(stub, varied)) >= _FEWEST_NODES else ()


def _shape(source: str, varied: bool) -> tuple[str, ...]:
    """The syntax tree, with each name that the code defines replaced by its order of appearance."""
    tree = parse(source)
    for node in ast.walk(tree):
        if isinstance(body := getattr(node, "body", None), list):  # Docstrings and printing go.
            body[:] = [s for s in body if not (isinstance(s, ast.Expr) and _idle(s, node))]
    nodes = [node for node in ast.walk(tree) if not isinstance(node, ast.expr_context)]
    own = {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
    own |= {node.arg for node in nodes if isinstance(node, ast.arg)}
    own |= {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    order: dict[str, str] = {}

    def label(node: ast.AST) -> str:
        match node:
            case ast.Name(id=name) | ast.arg(arg=name) | ast.FunctionDef(name=name):
                return order.setdefault(name, f"#{len(order)}") if name in own else name
            case ast.Attribute(attr=name):
                return name
            case ast.Constant(value=int() | float() as value):
                return (
                    "number" if varied else f"{value:#x}" if isinstance(value, int) else str(value)
                )
        return type(node).__name__

    return tuple(map(label, nodes))


def _idle(statement: ast.Expr, parent: ast.AST) -> bool:
    return isinstance(statement.value, ast.Constant) or isinstance(parent, ast.Module)
