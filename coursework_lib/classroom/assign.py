"""`coursework assign`: write the handouts, and freeze what grading them needs."""

import secrets
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from nbformat import v4

from coursework_lib.classroom import CourseError
from coursework_lib.classroom.assignment import (
    LIBRARY,
    Assignment,
    Question,
    freeze,
    frozen_files,
    text_key,
)
from coursework_lib.classroom.course import handouts, variants
from coursework_lib.classroom.course.catalog import Entry, choose
from coursework_lib.classroom.course.data import digest, read_data, write_data
from coursework_lib.classroom.course.exercises import Exercise, has_rubric
from coursework_lib.classroom.course.keys import fill_key, variant_keys
from coursework_lib.classroom.course.masters import fingerprint
from coursework_lib.classroom.course.reading import as_report
from coursework_lib.classroom.files import read_notebook, write_atomically, write_notebook
from coursework_lib.classroom.intake.roster import merge_rosters, read_roster
from coursework_lib.classroom.run.marking import require_solutions_pass

_RESERVED = ("id", "status", "total", "late")  # The other columns of grades.csv.


def assign(
    root: Path,
    folder: Path,
    names: Sequence[str],
    roster: Path | None,
    *,
    id_column: str | None = None,
    files: Sequence[Path] = (),
    hints: bool = True,
) -> Assignment:
    """Make the assignment whole, or leave nothing behind."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise CourseError(
            f"{folder} already exists, and is never overwritten. Name a new folder, or change "
            "this assignment with --update."
        )
    if not names:
        raise CourseError("No exercises were named. `coursework assign --list` shows their ids.")
    entries, students = choose(root, names), read_roster(roster, id_column) if roster else []
    data = read_data(files, entries)
    with _draft_beside(folder) as draft:
        write_data(draft / "handout", data)
        choices = [variants.choices(entry.exercise) for entry in entries]
        questions = [
            _question(entry, draft, own if students else {}, hints=hints)
            for entry, own in zip(entries, choices, strict=True)
        ]
        assignment = Assignment(
            folder.resolve().name, secrets.randbits(62), questions, students, [], hints=hints
        )
        assignment = _hand_out(replace(assignment, files=digest(data)), draft)
        assignment.save(draft)
        freeze(draft, data)
        if not all(entry.of_course for entry in entries):
            require_solutions_pass(assignment, draft)
        folder.mkdir(exist_ok=True)
        for part in draft.iterdir():
            part.rename(folder / part.name)
    return assignment


def report(assignment: Assignment, folder: Path) -> Iterator[str]:
    """What `assign` made, for the instructor."""
    yield f"Set {len(assignment.questions)} exercise(s), worth {assignment.points:g} points."
    shared = folder / "handout" / f"{assignment.name}.ipynb"
    if not assignment.roster:
        yield f"Hand out {shared}. With no roster, everyone gets the same numbers."
    elif reason := handouts.why_not_shared(assignment):
        yield f"Send each student their notebook from {shared.parent}. None is shared: {reason}."
    else:
        example = assignment.roster[0].id
        yield f"Post {shared}, in which each student types their id, such as {example}."
        yield f"Or send each of the {len(assignment.roster)} their own notebook from that folder."
    yield (
        "Hand out the data files beside it too. " * bool(assignment.files)
        + "Keep the rest private."
    )


def update(
    root: Path,
    folder: Path,
    names: Sequence[str],
    roster: Path | None,
    *,
    id_column: str | None = None,
    files: Sequence[Path] = (),
) -> Iterator[str]:
    """Replace exercises, data or the roster. The seed, the numbers and all marks are kept."""
    old = Assignment.load(folder)
    if not (names or roster or files):
        raise CourseError("--update needs something new: a master, an id, --roster or --files.")
    ids, entries = [question.id for question in old.questions], choose(root, names) if names else []
    if names and not any(entry.exercise.id in ids for entry in entries):
        raise CourseError(f"{folder} has none of those exercises. It has {', '.join(ids)}.")
    notes = [
        f"Left out {e.exercise.id}, which was not set." for e in entries if e.exercise.id not in ids
    ]
    data = frozen_files(folder) | read_data(files, entries)
    questions = {question.id: _with_template(question) for question in old.questions}
    with _draft_beside(folder) as draft:
        write_data(draft / "handout", data)
        for entry in (entry for entry in entries if entry.exercise.id in ids):
            was = questions[entry.exercise.id]
            if was.choices and variants.choices(entry.exercise).keys() != was.choices.keys():
                raise CourseError(
                    f"{was.id} was set with the numbers {', '.join(was.choices)} varying, and "
                    "students have theirs. Keep its vary: tags as they were."
                )
            now = _question(entry, draft, was.choices, hints=old.hints)
            questions[was.id] = replace(now, numbers=was.numbers)
            notes.append(f"{was.id} is {'unchanged' if questions[was.id] == was else 'replaced'}.")
        new = replace(old, questions=list(questions.values()), files=digest(data))
        if roster:
            listed, left = merge_rosters(old.roster + old.dropped, read_roster(roster, id_column))
            new = replace(new, roster=listed, dropped=left)
            for verb, a, b in (("Enrolled", new, old), ("Dropped", old, new)):
                others = {student.id for student in b.roster}
                if changed := [student.id for student in a.roster if student.id not in others]:
                    notes.append(f"{verb}: {', '.join(changed)}.")
        new = _hand_out(new, draft)
        if entries or files:  # A new check may need today's library.
            freeze(draft, data)
            require_solutions_pass(new, draft)
            (draft / LIBRARY).replace(folder / LIBRARY)
        new.save(folder)
        for path in (path for path in (draft / "handout").rglob("*") if path.is_file()):
            target = folder / path.relative_to(draft)
            if target.suffix == ".ipynb" and target.exists() and _was_edited(target):
                notes.append(f"{target} was edited, so it is left as it is.")
            else:
                write_atomically(target, path.read_bytes())
    yield from notes
    yield "The seed, the numbers and your marks are kept. Grade again to see what changes."


@contextmanager
def _draft_beside(folder: Path) -> Iterator[Path]:
    try:
        folder.resolve().parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.resolve().parent, prefix=".") as scratch:
            Path(scratch, "handout").mkdir()
            yield Path(scratch)
    except OSError as error:
        raise CourseError(f"Cannot write {folder}: {error.strerror}. Name another.") from None


def _question(entry: Entry, draft: Path, choices: dict[str, list[str]], *, hints: bool) -> Question:
    exercise = entry.exercise
    if exercise.id in _RESERVED:
        raise CourseError(
            f"{exercise.id!r} is a column of the grades. Give the exercise another id."
        )
    if not entry.of_course:  # It may not have been built.
        fill_key(exercise, entry.opening, draft / "handout")
    opening, cells = handouts.template(entry, hints=hints)
    solution = exercise.having("answer")[0].source
    if has_rubric(exercise.cells[0]):
        solution = as_report(exercise.having("answer") + exercise.having("explanation"))
    return Question(
        id=exercise.id,
        title=exercise.title,
        points=exercise.points,
        prompt=handouts.without_local_links(exercise.cells[0].source),
        setup="\n".join(cell.source for cell in entry.opening if cell.cell_type == "code"),
        solution=solution,
        check="".join(cell.source for cell in exercise.having("check")),
        choices=choices,
        keys=variant_keys(exercise, entry.opening, draft / "handout", choices),
        partial="partial" in exercise.cells[0].metadata.tags,
        opening=opening,
        cells=cells,
    )


def _with_template(question: Question) -> Question:
    """Format 1 kept neither the handout's cells nor the choices, so they are made from the rest."""
    if question.cells:
        return question
    code, text = v4.new_code_cell, v4.new_markdown_cell
    parts = [(text, "prompt", question.prompt), (text, "answer", question.solution)]
    if question.check:
        parts[1:] = [(code, "answer", question.solution), (code, "check", question.check)]
    cells = [new(s, metadata={"tags": [role, f"exercise:{question.id}"]}) for new, role, s in parts]
    entry = Entry(Exercise(question.id, cells), Path(), [code(question.setup)], of_course=False)
    opening, cells = handouts.template(entry, hints=True)
    dealt = list(question.numbers.values())
    choices = {written: sorted({n[written] for n in dealt}) for written in (dealt or [{}])[0]}
    return replace(question, opening=opening, cells=cells, choices=choices)


def _hand_out(assignment: Assignment, draft: Path) -> Assignment:
    """Write the notebooks. Returns the assignment, with their numbers and their text recorded."""
    questions = [
        replace(q, numbers=q.numbers | {s.id: q.numbers_of(s.id) for s in assignment.roster})
        if q.choices
        else q
        for q in assignment.questions
    ]
    assignment, given = replace(assignment, questions=questions), set(assignment.given_text)
    for stem, notebook in handouts.handouts(assignment):
        given |= {text_key(cell.source) for cell in notebook.cells if cell.cell_type != "code"}
        write_notebook(draft / "handout" / f"{stem}.ipynb", notebook)
    return replace(assignment, given_text=sorted(given))


def _was_edited(path: Path) -> bool:
    notebook = read_notebook(path)
    return bool(notebook.metadata.get("coursework", {}).get("fingerprint") != fingerprint(notebook))
