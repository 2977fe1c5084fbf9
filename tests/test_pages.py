"""What a reader meets in the notebooks and the docs."""

import re
from urllib.parse import unquote

import pytest

from coursework_lib.classroom.course import catalog
from coursework_lib.classroom.files import TREES, notebooks_in, read_notebook
from tests.notebooks import ROOT

NOTEBOOKS = [path for tree in TREES for path in notebooks_in(ROOT / tree)]
PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *NOTEBOOKS]


def name(path):
    return path.relative_to(ROOT).as_posix()


def links(path):
    """The local files that a page links to."""
    if path.suffix == ".md":
        text = path.read_text(encoding="utf-8")
    else:
        text = "\n".join(c.source for c in read_notebook(path).cells if c.cell_type == "markdown")
    prose = re.sub(r"```.*?```|`[^`]*`|\$\$.*?\$\$|\$[^$]*\$", "", text, flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", prose)
    return {(path.parent / unquote(target)).resolve() for target in targets}


@pytest.mark.parametrize("path", PAGES, ids=name)
def test_links_resolve(path):
    assert [target for target in links(path) if not target.exists()] == []


def test_the_contents_page_links_to_every_notebook():
    index = ROOT / "course/index.ipynb"
    assert links(index) | {index} == set(NOTEBOOKS)


@pytest.mark.parametrize("path", notebooks_in(ROOT / "solutions"), ids=name)
def test_a_chapters_notebooks_link_to_each_other_and_to_the_contents(path):
    three = {ROOT / tree / path.relative_to(ROOT / "solutions") for tree in TREES}
    three = {one for one in three if one.exists()}  # A project has no chapter.
    for one in three:
        assert links(one) >= three - {one} | {ROOT / "course/index.ipynb"}


@pytest.mark.parametrize("path", NOTEBOOKS, ids=name)
def test_saved_outputs_can_be_read_anywhere_and_are_compared(path):
    notebook = read_notebook(path)
    assert "widgets" not in notebook.metadata
    for cell in notebook.cells:
        exemptions = [tag for tag in cell.metadata.get("tags", []) if tag.startswith("nbval")]
        if exemptions or "NBVAL" in cell.source:
            assert exemptions == ["nbval-ignore-output"], cell.source
            assert "time" in cell.source, "Only a timing may go uncompared."
        for output in cell.get("outputs", []):
            assert not any("widget" in kind for kind in output.get("data", {}))
            if "image/png" in output.get("data", {}):
                assert output.metadata["image/png"]["alt"], "Show figures with plots.show."


def test_the_readmes_counts_are_true():
    chapters = [read_notebook(path) for path in ROOT.glob("course/[0-9]*/*.ipynb")]
    outputs = [o for chapter in chapters for cell in chapter.cells for o in cell.get("outputs", [])]
    explorers = sum("explorer" in o.get("metadata", {}).get("coursework", {}) for o in outputs)
    entries = catalog.choose(ROOT, [])
    projects = {entry.master for entry in entries if entry.master.parent.name == catalog.PROJECTS}
    exercises = [entry.exercise for entry in entries if entry.master not in projects]
    checked = sum(not exercise.written for exercise in exercises)
    text = " ".join((ROOT / "README.md").read_text(encoding="utf-8").split())
    assert f"{len(chapters)} chapters, {explorers} explorers and {len(exercises)} exercises" in text
    assert (
        f"{checked} of which" in text
        and f"{len(projects)} projects add {5 * len(projects)} " in text
    )
