"""The feedback pages and the class summary."""

import re
import statistics
from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from coursework_lib.classroom.assignment import Assignment, Question
from coursework_lib.classroom.course.exercises import outputs_of
from coursework_lib.classroom.files import write_atomically
from coursework_lib.classroom.marks import similar, typeset
from coursework_lib.classroom.marks.record import WRONG, Row, Standing

_PAGES = Environment(
    loader=PackageLoader(__package__ or ""), autoescape=True, undefined=StrictUndefined
)
_PAGES.globals.update(typeset=typeset, outputs_of=outputs_of)
_PAGES.filters["number"] = lambda value: "" if value is None else f"{round(value, 3):g}"
# A prompt's first line is its title, which the pages set as their own heading.
_PAGES.filters["task"] = lambda prompt: re.sub(r"^\s*#.*", "", prompt)


def render(template: str, **content: Any) -> str:
    return _PAGES.get_template(template).render(content)


def write_feedback(folder: Path, assignment: Assignment, row: Row, *, reveal: bool) -> None:
    numbered_as = row.submission.numbered_as or row.student.id
    questions = [question.set_for(numbered_as) for question in assignment.questions]
    page = render(
        "feedback.html", assignment=assignment, row=row, questions=questions, reveal=reveal
    )
    write_atomically(
        folder / "feedback" / f"{row.student.id}.html", page.encode("utf-8", "replace")
    )


def to_do(rows: Sequence[Row]) -> dict[str, list[Row]]:
    """Those who have no final total, by the reason."""
    groups = {
        "Missing": [row for row in rows if row.standing == Standing.MISSING],
        "Unreadable": [row for row in rows if row.standing == Standing.UNREADABLE],
        "The grader failed": [row for row in rows if row.standing == Standing.GRADER_ERROR],
        "Waiting for a marker": [row for row in rows if row.waiting],
    }
    return {reason: group for reason, group in groups.items() if group}


def write_summary(
    folder: Path,
    assignment: Assignment,
    rows: Sequence[Row],
    problems: Sequence[str],
    changes: Sequence[str],
) -> None:
    totals = [row.total or 0 for row in rows if row.final]
    page = render(
        "summary.html",
        assignment=assignment,
        rows=rows,
        to_do=to_do(rows),
        problems=problems,
        changes=changes,
        totals=totals,
        median=statistics.median(totals) if totals else None,
        exercises=[_digest(question, rows) for question in assignment.questions],
        matches=list(similar.matches(assignment, rows)),
    )
    write_atomically(folder / "summary.html", page.encode("utf-8", "replace"))


def _digest(question: Question, rows: Sequence[Row]) -> dict[str, Any]:
    """How the class did, with the wrong answers grouped by their cause, or else their symptom."""
    groups, causes = defaultdict(list), dict[str, str]()
    for row in (row for row in rows if row.marks[question.id].status in WRONG):
        mark = row.marks[question.id]
        if mark.points != question.points:
            cause = mark.diagnosis or f"No cause was found. {mark.message.partition(chr(10))[0]}"
            kind = re.sub(r"\[[^\]]*\]+|-?\d[\d.,]*(e[-+]?\d+)?", "#", cause)
            groups[causes.setdefault(kind, cause)].append(row)
    points = [p for row in rows if (p := row.marks[question.id].points) is not None]
    waiting = sum(question.id in row.waiting for row in rows)
    # Blank answers get their 0 at once, so until a person has marked, a mean would mislead.
    read = any(row.marks[question.id].given is not None for row in rows)
    return {
        "question": question,
        "mean": statistics.mean(points) if points and (read or not waiting) else None,
        "waiting": waiting,
        "counts": sorted(Counter(points).items(), reverse=True),
        "causes": sorted(groups.items(), key=lambda group: -len(group[1])),
    }
