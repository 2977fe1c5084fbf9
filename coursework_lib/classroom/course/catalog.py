"""The exercises that can be set: the course's own, and those of an instructor's masters."""

import difflib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from nbformat import NotebookNode

from coursework_lib.classroom import CourseError
from coursework_lib.classroom.course.exercises import Exercise, exercises_of_master, role_of, worth
from coursework_lib.classroom.course.masters import mark_up
from coursework_lib.classroom.course.variants import choices
from coursework_lib.classroom.files import notebooks_in, read_notebook

PROJECTS = "projects"  # The folder of the masters that have no chapter.


@dataclass(frozen=True)
class Entry:
    exercise: Exercise
    master: Path
    opening: list[NotebookNode]  # The master's cells before its first exercise.
    of_course: bool


def choose(root: Path, names: Sequence[str]) -> list[Entry]:
    """The entries that ids, and masters' names or paths, stand for. With none, all of them."""
    course: dict[str, Entry] = {}
    if not names or not all(name.endswith(".ipynb") for name in names):
        if not (masters := notebooks_in(root / "solutions")):
            raise CourseError(
                f"There are no masters in {root / 'solutions'}. Install the course again, or name "
                "a master of your own by its path."
            )
        course = {e.exercise.id: e for path in masters for e in _entries(path, of_course=True)}
    chosen: list[Entry] = []
    for name in names or course:
        if name.endswith(".ipynb"):
            chosen += _entries(Path(name), of_course=False)
        elif name in course:
            chosen.append(course[name])
        elif whole := [entry for entry in course.values() if entry.master.stem == name]:
            chosen += whole
        else:
            known = {*course, *(entry.master.stem for entry in course.values())}
            close = difflib.get_close_matches(name, known)
            guess = f" Did you mean {' or '.join(close)}?" if close else ""
            raise CourseError(
                f"There is no exercise {name!r}.{guess} `coursework assign --list` shows them all."
            )
    ids = [entry.exercise.id for entry in chosen]
    if twice := [name for name in ids if ids.count(name) > 1]:
        raise CourseError(f"The exercise {twice[0]} is named twice. Name each one once.")
    return chosen


def listing(entries: Sequence[Entry]) -> Iterator[str]:
    """A line for each exercise, under the name of its master."""
    width = max(len(entry.exercise.id) for entry in entries)
    for before, entry in zip([None, *entries], entries, strict=False):
        if before is None or before.master != entry.master:
            yield entry.master.stem
        exercise = entry.exercise
        points = worth(exercise.points)
        kind = " (written)" if exercise.written else " (variants)" * bool(choices(exercise))
        yield f"  {exercise.id:<{width}}  {points:<9} {exercise.title}{kind}"


def _entries(path: Path, *, of_course: bool) -> list[Entry]:
    master = read_notebook(path)
    if master.metadata.get("coursework", {}).get("for_reading"):
        raise CourseError(f"{path} is a copy for reading. Name its exercises by their ids.")
    try:
        mark_up(master)
    except CourseError as error:
        raise CourseError(f"{path}: {error}") from None
    opening = [cell for cell in master.cells if role_of(cell) is None]
    entries = [Entry(e, path, opening, of_course) for e in exercises_of_master(master)]
    if not entries:
        raise CourseError(f"{path} has no exercises. Tag its cells as docs/instructors.md shows.")
    return entries
