"""`check` and `grade` agree on every solution and every mistake in the course."""

import copy
import dataclasses
import itertools
from types import SimpleNamespace
from unittest import mock

import pytest

from coursework_lib.classroom.assign import assign
from coursework_lib.classroom.course import catalog
from coursework_lib.classroom.course.exercises import exercises_of_master
from coursework_lib.classroom.files import notebooks_in, read_notebook, write_notebook
from coursework_lib.classroom.run import checking, marking
from tests.notebooks import ROOT, cell_of


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    """The whole course as one assignment, with a seed that its authors never saw."""
    folder = tmp_path_factory.mktemp("course") / "all"
    ids = [entry.exercise.id for entry in catalog.choose(ROOT, [])]
    assignment = dataclasses.replace(assign(ROOT, folder, ids, None), seed=1)
    with marking.workers(folder, [], None) as pool:
        yield assignment, pool


@pytest.fixture(scope="module")
def check():
    """`coursework check`, with one runner for all the chapters, as a folder of them would have."""
    runner = checking.Runner()
    kept = SimpleNamespace(mark=runner.mark, close=lambda: None)
    with mock.patch.object(checking, "Runner", lambda: kept):
        yield checking.check
    runner.close()


def test_every_solution_earns_its_marks_where_all_the_chapters_names_meet(course):
    assignment, pool = course
    marks = pool.submit(marking.solutions_job(assignment)).result()["marks"]
    assert {name: mark for name, mark in marks.items() if mark["status"] != "passed"} == {}
    assert list(marks) == [question.id for question in assignment.questions if question.check]


@pytest.mark.parametrize("path", notebooks_in(ROOT / "solutions"), ids=lambda path: path.stem)
def test_solutions_pass_and_mistakes_fail_for_both_commands(course, check, path, tmp_path):
    """One student types in the solutions, the next each first mistake, and so on."""
    assignment, pool = course
    blank = read_notebook(ROOT / "exercises" / path.relative_to(ROOT / "solutions"))
    exercises = [e for e in exercises_of_master(read_notebook(path)) if not e.written]
    ids = [exercise.id for exercise in exercises]
    own = dataclasses.replace(
        assignment, questions=[q for q in assignment.questions if q.id in ids]
    )
    attempts = itertools.zip_longest(*(e.having("answer") + e.having("mistake") for e in exercises))
    right, grading = [], []
    for student, cells in enumerate(attempts):
        notebook = copy.deepcopy(blank)
        for name, cell in zip(ids, cells, strict=True):
            status = "failed" if student else "passed"
            right.append((name, status if cell else "not attempted"))
            if cell:
                cell_of(notebook, "answer", name).source = cell.source
        write_notebook(tmp_path / f"{student:02}.ipynb", notebook)
        grading.append(pool.submit(marking.job_for(own, "", notebook.cells)))
    assert [(name, verdict.status) for name, verdict in check(tmp_path)] == right
    assert [future.result()["error"] for future in grading if "error" in future.result()] == []
    marks = [pair for future in grading for pair in future.result()["marks"].items()]
    assert [(name, mark["status"]) for name, mark in marks] == right
