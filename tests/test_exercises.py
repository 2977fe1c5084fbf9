"""Every exercise of the course: its master and the student's copy are in order.

nbval runs the masters, and classroom/run/test_the_course.py judges each solution and mistake.
"""

import builtins
import symtable

import pytest

from coursework_lib.classroom.course.exercises import (
    exercises_of_master,
    role_of,
    tag_value,
    verdict_in,
)
from coursework_lib.classroom.course.masters import mark_up, student_copy
from coursework_lib.classroom.files import notebooks_in, read_notebook
from coursework_lib.classroom.run.kernel import Kernel
from tests.notebooks import ROOT


def names_in(tree):
    return [path.relative_to(ROOT / tree).as_posix() for path in notebooks_in(ROOT / tree)]


MASTERS = names_in("solutions")


def test_the_three_trees_mirror_each_other():
    assert names_in("exercises") == MASTERS
    chapters = [name for name in names_in("course") if name[0].isdigit()]
    assert [name for name in MASTERS if not name.startswith("projects/")] == chapters


def test_no_id_is_lost_or_used_twice():
    masters = (read_notebook(ROOT / "solutions" / name) for name in MASTERS)
    ids = [exercise.id for master in masters for exercise in exercises_of_master(master)]
    ledger = (ROOT / "tests/exercise_ids.txt").read_text(encoding="utf-8").split()
    assert sorted(ids) == sorted(set(ledger)), "Add new ids to tests/exercise_ids.txt; drop none."


@pytest.mark.parametrize("name", MASTERS)
def test_the_students_copy_is_up_to_date(name):
    master = read_notebook(ROOT / "solutions" / name)
    mark_up(master)
    remedy = f"Run: coursework build solutions/{name}"
    assert master == read_notebook(ROOT / "solutions" / name), remedy
    assert student_copy(master) == read_notebook(ROOT / "exercises" / name), remedy


@pytest.mark.parametrize("name", MASTERS)
def test_the_saved_solutions_pass(name):
    exercises = exercises_of_master(read_notebook(ROOT / "solutions" / name))
    checks = [cell for exercise in exercises for cell in exercise.having("check")]
    assert {verdict_in(cell.outputs).status for cell in checks} == {"passed"}
    assert all(e.having("explanation") and (e.written or e.having("mistake")) for e in exercises)
    assert 4 <= len(checks) < len(exercises), "Set four checked exercises and a written one."


@pytest.fixture(scope="module")
def kernel(tmp_path_factory):
    with Kernel(tmp_path_factory.mktemp("blanks")) as started:
        yield started


@pytest.mark.parametrize("name", MASTERS)
def test_blanks_are_not_attempted_and_raise_nothing(name, kernel):
    assert kernel.run("%reset -f", 120) == []
    for cell in read_notebook(ROOT / "exercises" / name).cells:
        if cell.cell_type == "code":
            outputs = kernel.run(cell.source, 120)
            assert not [o for o in outputs if "traceback" in o or o.get("name") == "stderr"]
            if role_of(cell) == "check":
                assert verdict_in(outputs).status == "not attempted", cell.source


@pytest.mark.parametrize("name", MASTERS)
def test_no_solution_needs_a_name_that_only_the_master_has(name):
    """An exercise may use the setup cells, but not an explanation or another answer."""
    master = read_notebook(ROOT / "solutions" / name)
    setup = [c for c in master.cells if c.cell_type == "code" and not tag_value(c, "exercise")]
    for exercise in exercises_of_master(master):
        if not exercise.written:
            cells = [*setup, *exercise.having("answer"), *exercise.having("check")]
            assert undefined_names("\n".join(cell.source for cell in cells)) == set(), exercise.id


def undefined_names(source):
    tables = [symtable.symtable(source, "<exercise>", "exec")]
    defined = {s.get_name() for s in tables[0].get_symbols() if s.is_assigned() or s.is_imported()}
    for table in tables:
        tables += table.get_children()
    used = {s.get_name() for table in tables for s in table.get_symbols() if s.is_global()}
    return used - defined - set(dir(builtins))
