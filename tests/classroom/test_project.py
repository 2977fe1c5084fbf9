"""Setting a project, grading its milestones, and what its marker is shown."""

import re

import pytest

from coursework_lib.classroom import CourseError
from coursework_lib.classroom.assignment import Assignment
from coursework_lib.classroom.course.catalog import choose
from coursework_lib.classroom.course.edition import read_edition
from coursework_lib.classroom.course.rubric import rubric_in
from coursework_lib.classroom.files import read_notebook
from coursework_lib.classroom.marks.desk import Desk
from coursework_lib.classroom.marks.similar import telling_form
from coursework_lib.classroom.publish.notebooks import write_notebooks
from coursework_lib.classroom.run import marking, rerun, supervisor
from tests.classroom.homework import grades
from tests.classroom.project import NAME, OPEN, a_graded_project, code, text
from tests.notebooks import ROOT

TABLE = "Discuss.\n\n| Criterion | Points | Full points | Half points |\n|-|-|-|-|\n"


@pytest.fixture(scope="module")
def graded(tmp_path_factory):
    return a_graded_project(tmp_path_factory.mktemp("project"))


def shown(graded, student):
    """The student's half of the marking page, and the other."""
    return Desk(graded[0]).answer(OPEN, student)["html"].split("</section>")[:2]


def test_the_handout_has_the_question_and_the_rubric_and_nothing_of_the_model(graded):
    handout = (graded[0] / "handout/final.ipynb").read_text(encoding="utf-8")
    for words in ("100 points in all", "How long will this patient live?", "| Verification | 15"):
        assert words in handout
    assert not re.search(r"Nelder|another_way|\.ipynb\)", handout)


def test_milestones_are_marked_and_only_a_blank_open_part_gets_its_zero(graded):
    assert grades(graded[0]) == {
        "s1": "graded,8,8,0,0,0,,16",
        "s2": "graded,0,8,0,0,0,,8",
        "s3": "graded,8,8,0,0,0,,16",
        "s4": "graded,8,8,0,0,0,0,16",
    }
    assert not any("could not be run" in line for line in graded[1])


def test_the_marker_sees_every_cell_in_order_with_the_figures_first(graded):
    figures, _, work = shown(graded, "s1")[0].partition("</nav>")
    assert figures.count("<img") == 2
    landmarks = "My plan|<img|Between the figures|<pre>copied|The last word"
    order = ["My plan", "<img", "Between the figures", "<pre>copied", "<img", "The last word"]
    assert re.findall(landmarks, work) == order


def test_work_above_the_prompt_is_shown_too(graded):
    assert re.search("(?s)Elsewhere.*In the wrong place.*<img", shown(graded, "s3")[0])


def test_the_marker_is_told_whether_the_notebook_runs_again(graded):
    assert re.search(r"ends in \d+ s, with no error", shown(graded, "s1")[0])
    assert re.search("stops in the cell .*deleted_cell.* NameError", shown(graded, "s2")[0])
    assert "No output was saved" in shown(graded, "s2")[0]


def test_the_model_report_has_its_results_and_its_figure(graded):
    model = shown(graded, "s1")[1]
    assert "coverage 0.9" in model and "<img" in model and "HIDDEN" not in model


def test_a_copy_of_the_model_report_is_recognized(graded):
    question = Assignment.load(graded[0]).questions[-1]
    cells = read_notebook(ROOT / f"solutions/projects/{NAME}.ipynb").cells
    own = [cell for cell in cells if f"exercise:{OPEN}" in cell.metadata.get("tags", [])][1:]
    typed = (f"```python\n{c.source}\n```" if c.cell_type == "code" else c.source for c in own)
    copy = re.sub(r"(?m)^.*(BEGIN|END) (HIDDEN|MARK).*$", "", "\n".join(typed))
    assert telling_form(copy, question) == telling_form(question.solution, question)


def test_the_time_limit_of_a_rerun_is_for_the_whole_notebook(monkeypatch, tmp_path):
    monkeypatch.setattr(rerun, "LIMIT", 2)
    found = rerun.rerun(["import time", "time.sleep(0.5)\n" * 40], str(tmp_path), supervisor.spawn)
    assert found["status"] == "error" and "It had run for 2 seconds" in found["message"]


@pytest.mark.parametrize(
    ("analysis", "kept"), [("x = 1", False), ("def helper(): ...", True), ("def f(): ...", True)]
)
def test_checks_run_the_analysis_only_if_they_could_need_it(analysis, kept):
    cells = [
        code("x = 0"),
        code("def f(): return helper(x)", metadata={"tags": ["answer"]}),
        code("check(f)", metadata={"tags": ["check"]}),
        text("## Open", metadata={"tags": ["prompt", "rubric"]}),
        code(analysis),
    ]
    assert len(marking.job_of(cells, [], 0)["cells"]) == 3 + kept


def test_a_rubric_gives_full_half_and_no_points():
    (criterion,) = rubric_in(TABLE + r"| Size | 5 | Bounds $\|x\|$ | Tries |" + "\n\nMore.", 5, "a")
    assert [level.points for level in criterion.levels] == [5, 2.5, 0]
    assert criterion.levels[1].line == "Size, 2.5 of 5: Tries"


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("", "needs a table"),
        ("| A | five | b | c |", "as a number"),
        ("| A | 5 | b | |", "all four"),
        ("| A | 2 | b | c |\n| A | 3 | b | c |", "twice"),
        ("| A | 4 | b | c |", "points:4"),
    ],
)
def test_a_faulty_rubric_is_refused(rows, words):
    with pytest.raises(CourseError, match=words):
        rubric_in(TABLE + rows, 5, "essay")


def test_a_misspelled_project_is_guessed():
    with pytest.raises(CourseError, match=f"Did you mean {NAME}"):
        choose(ROOT, ["project-survival"])


@pytest.mark.parametrize("released", [False, True])
def test_an_edition_has_the_model_report_only_once_it_is_released(released, tmp_path):
    file = tmp_path / "edition.toml"
    settings = f'title = "T"\nchapters = ["22", "{NAME}"]\nsolutions = {[NAME] * released}'
    file.write_text(settings, encoding="utf-8")
    list(write_notebooks(read_edition(file, ROOT), out := tmp_path / "out"))
    assert (out / f"solutions/projects/{NAME}.ipynb").exists() == released
    assert (out / f"exercises/projects/{NAME}.ipynb").exists()
    assert "How long will this patient live?" in (out / "course/index.ipynb").read_text("utf-8")
