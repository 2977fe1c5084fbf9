"""The map and the weekly plans agree with the chapters and their exercises."""

import ast
import re
from functools import cache

import pytest

from coursework_lib.classroom.course.catalog import choose
from coursework_lib.classroom.course.edition import ROUTES, read_edition
from coursework_lib.classroom.files import read_notebook
from tests.notebooks import ROOT

CHAPTERS = {int(path.name[:2]): path for path in sorted(ROOT.glob("course/*/[0-9][0-9]-*.ipynb"))}
PAGE = read_notebook(ROOT / "course/reference/routes.ipynb")


def tables(first_heading):
    """The page's tables that start with this heading, as rows of cells, by their cell's title."""
    found = {}
    for cell in PAGE.cells:
        lines = cell.source.splitlines()
        rows = [[x.strip() for x in line.split("|")[1:-1]] for line in lines if line[:1] == "|"]
        if rows and rows[0][0] == first_heading:
            found[lines[0].lstrip("# ")] = rows[2:]
    return found


def linked(text):
    return [int(number) for number in re.findall(r"[(/](\d\d)-[\w-]+\.ipynb\)", text)]


PLANS = tables("Week")
(MAP,) = tables("Chapter").values()
NEEDS = {linked(chapter)[0]: set(linked(needs)) for chapter, needs, _ in MAP}
each_plan = pytest.mark.parametrize("weeks", PLANS.values(), ids=PLANS)


@cache
def prose(chapter):
    cells = read_notebook(CHAPTERS[chapter]).cells
    return [cell.source for cell in cells if cell.cell_type == "markdown"]


@cache
def chapter_of_exercise():
    return {entry.exercise.id: entry.master.name[:2] for entry in choose(ROOT, [])}


def sections(reading):
    """The pairs (chapter, section) in a cell such as `[04](...) §1–3, 5; [05](...) §2`."""
    for item in filter(None, reading.split("; ")):
        link, listed = item.split(" §")
        (chapter,) = linked(link)
        for part in re.split(", | and ", listed):
            if part.startswith('"'):
                yield chapter, part.strip('"')
            else:
                ends = [int(end) for end in part.split("–")]
                assert ends == sorted(ends), item
                yield from ((chapter, str(n)) for n in range(ends[0], ends[-1] + 1))


def all_needs(chapter):
    return NEEDS[chapter].union(*map(all_needs, NEEDS[chapter]))


def test_the_table_has_each_chapters_title_and_the_links_under_you_need():
    assert list(NEEDS) == list(CHAPTERS)
    for chapter, needs, borrows in MAP:
        opening = prose(linked(chapter)[0])[0]
        assert chapter.startswith(f"[{opening.splitlines()[0].removeprefix('# ')}]")
        you_need = opening.split("**You need**")[1]
        assert sorted(linked(needs + borrows)) == sorted(set(linked(you_need))), chapter


def test_the_figure_has_just_the_arrows_that_no_others_imply():
    (source,) = (cell.source for cell in PAGE.cells if "chapters = {" in cell.source)
    drawn = ast.literal_eval(ast.parse(source).body[0].value)
    assert list(drawn) == list(CHAPTERS)
    for chapter, (_, part, _, arrows) in drawn.items():
        assert CHAPTERS[chapter].parent.name.startswith(f"{part}-")
        assert set(arrows) == NEEDS[chapter].difference(*map(all_needs, NEEDS[chapter])), chapter


def test_the_overview_gives_each_plans_length():
    (overview,) = tables("Route").values()
    lengths = {route: int(weeks.split(",")[0]) for route, weeks, _ in overview}
    assert len(lengths) == 5
    for route, length in lengths.items():
        assert [int(week[0]) for week in PLANS[route]] == list(range(1, length + 1))


@each_plan
def test_every_section_exists_and_is_set_once(weeks):
    listed = [pair for _, skim, read, _ in weeks for pair in [*sections(skim), *sections(read)]]
    assert len(listed) == len(set(listed))
    for chapter, section in listed:
        headings = re.findall(r"^## (\d+(?=\.)|\D.*)", "\n".join(prose(chapter)), re.MULTILINE)
        assert section in headings, chapter


@each_plan
def test_every_exercise_exists_is_set_once_and_follows_its_chapter(weeks):
    chapters, earlier = set(), set()
    for week, _, read, exercises in weeks:
        chapters.update(linked(read))
        ids = exercises.replace("`", "").split()
        assert 3 <= len(ids) <= 5, week
        for name in ids:
            assert int(chapter_of_exercise()[name]) in chapters, name
            assert name not in earlier
            earlier.add(name)


@each_plan
def test_what_a_chapter_needs_is_read_or_skimmed_before_it(weeks):
    met = set()
    for week, skim, read, _ in weeks:
        met.update(linked(skim))
        for chapter in linked(read):
            assert NEEDS[chapter] <= met, f"chapter {chapter} in week {week}"
            met.add(chapter)


def test_each_plan_ships_as_an_edition():
    editions = {
        e.title.partition(": ")[2].lower(): e
        for e in (read_edition(path, ROOT) for path in ROUTES.iterdir())
    }
    for name, weeks in PLANS.items():
        edition = editions[name.lower()]
        used = {number for week in weeks for number in linked(" ".join(week))}
        assert [int(chapter.number) for chapter in edition.chapters if chapter.text] == sorted(used)


def test_an_edition_is_told_of_each_need_that_it_lacks(tmp_path):
    for chapter in [*CHAPTERS, "project-4-discoveries"]:
        (file := tmp_path / "e.toml").write_text(f'title = "T"\nchapters = ["{chapter}"]', "utf-8")
        told = " ".join(read_edition(file, ROOT).missing_prerequisites())
        lacking = set(map(int, re.findall(r"needs chapter (\d+)", told)))
        assert lacking == NEEDS.get(chapter, {7, 8, 9, 16, 19, 22}), chapter


def test_each_project_ends_its_routes_edition_and_needs_only_chapters_that_it_reads():
    (projects,) = tables("Project").values()
    assert [route for _, route, _ in projects] == list(PLANS)[:4]
    last = {
        e.title.partition(": ")[2].lower(): e.chapters[-1]
        for e in (read_edition(path, ROOT) for path in ROUTES.iterdir())
    }
    for _, route, name in projects:
        project = last[route.lower()]
        assert f"`{project.name.stem}`" == name
        needed = linked(read_notebook(project.master).cells[0].source)
        assert needed and set(needed) <= {n for week in PLANS[route] for n in linked(week[2])}
