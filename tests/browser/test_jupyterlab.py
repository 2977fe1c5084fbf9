"""The student's path, in the browser."""

import re
import urllib.error
import urllib.request

import pytest
from playwright.sync_api import expect

from coursework_lib.classroom.files import read_notebook
from tests.browser.lab import menu, notebook, open_notebook, wait_until_idle

CHAPTER = "1-sampling/04-accept-reject.ipynb"
ANSWER = (
    "def sample_beta(size, rng): x, u = rng.random((2, 4 * size + 99)); "
    "return x[{} * u <= 60 * x**3 * (1 - x) ** 2][:size]"
)


def follow(page, path):
    """Click a link of the contents page, and wait for the notebook's kernel."""
    notebook(page).locator(f'a[href*="{path}"]').first.click()
    expect(page).to_have_title(re.compile("04-accept"))
    expect(notebook(page).locator(".jp-KernelName")).to_contain_text("Python 3")
    expect(page.get_by_text("Python 3 (ipykernel) | Idle")).to_be_visible()


def test_the_server_wants_its_token(lab):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with pytest.raises(urllib.error.HTTPError, match="403"):
        direct.open(lab.partition("/lab")[0] + "/api/contents")


def test_a_slider_moves_the_figure_and_a_reopened_notebook_shows_its_picture(page, folder):
    follow(page, f"course/{CHAPTER}")
    menu(page, "Run", "Run All Cells")
    saved = folder / "course" / CHAPTER
    cells = [cell for cell in read_notebook(saved).cells if cell.cell_type == "code"]
    expect(notebook(page).locator(".coursework-explorer").first).to_be_attached()
    expect(notebook(page).locator(".jp-InputPrompt", has_text="[*]")).to_have_count(0)
    first = next(i for i, cell in enumerate(cells) if "explore(" in cell.source)
    cell = notebook(page).locator(".jp-CodeCell").nth(first)
    expect(notebook(page).get_by_text("javascript error")).to_have_count(0)
    explorer = cell.locator(".coursework-explorer")
    picture, numbers = explorer.locator("img"), explorer.locator(".coursework-readout")
    picture.scroll_into_view_if_needed()
    before = picture.screenshot(), numbers.inner_text()

    # Drag through hundreds of positions. Only some are drawn, and the last is where it stopped.
    picture.evaluate("e => { window.frames_ = 0; e.addEventListener('load', () => frames_++) }")
    explorer.locator(".noUi-handle").first.hover()
    track = explorer.locator(".noUi-base").first.bounding_box()
    page.mouse.down()
    for share in (1, 0.1, 1, 0.1, -0.05):
        page.mouse.move(track["x"] + share * track["width"], track["y"], steps=50)
    page.mouse.up()
    expect(numbers).not_to_have_text(before[1])
    page.wait_for_timeout(3000)
    after = picture.screenshot(), numbers.inner_text(), page.evaluate("frames_")
    page.wait_for_timeout(1000)
    assert (picture.screenshot(), numbers.inner_text(), page.evaluate("frames_")) == after
    assert after[0] != before[0]
    assert 1 < after[2] < 250

    with page.expect_response(lambda r: r.request.method == "PUT" and CHAPTER in r.url):
        menu(page, "File", "Save Notebook")
    assert "widget-view" not in saved.read_text(encoding="utf-8")
    menu(page, "Kernel", "Shut Down Kernel")
    menu(page, "File", "Close Tab")
    if (discard := page.get_by_role("button", name="Discard")).count():
        discard.click()
    follow(page, f"course/{CHAPTER}")
    cell.scroll_into_view_if_needed()
    expect(cell.locator(".jp-RenderedImage img")).to_be_visible()
    assert not re.search("Loading widget|displaying widget", cell.inner_text())


def test_a_wrong_answer_then_a_right_one(page):
    follow(page, f"exercises/{CHAPTER}")
    menu(page, "Run", "Run All Cells")
    expect(page.get_by_text("Jupyter news")).to_have_count(0)
    verdict = notebook(page).locator(".coursework-verdict").first
    expect(verdict).to_contain_text("Not attempted.")
    expect(notebook(page).locator(".jp-InputPrompt", has_text="[*]")).to_have_count(0)
    answer = (
        notebook(page).locator(".jp-CodeCell", has_text="def sample_beta").locator(".cm-content")
    )
    for bound, words in [(1.5, "too few draws fall between"), (2.0736, "Passed.")]:
        answer.click()
        page.keyboard.press("ControlOrMeta+a")
        page.keyboard.insert_text(ANSWER.format(bound))
        page.keyboard.press("Shift+Enter")
        page.keyboard.press("Shift+Enter")
        expect(verdict).to_contain_text(words)


def test_a_sentence_typed_after_a_double_click_is_the_written_answer(page, lab, folder):
    path, sentence = "exercises/1-sampling/03-inverse-transform.ipynb", "add a box, 00 and ii."
    before = [cell.source for cell in read_notebook(folder / path).cells]
    first = next(i for i, source in enumerate(before) if "write your answer" in source)
    open_notebook(page, lab, path)
    cell = notebook(page).locator(".jp-Cell").nth(first)
    cell.scroll_into_view_if_needed()
    cell.locator("em").dblclick()
    page.keyboard.type(sentence)
    with page.expect_response(lambda r: r.request.method == "PUT" and path in r.url):
        menu(page, "File", "Save Notebook")
    after = [cell.source for cell in read_notebook(folder / path).cells]
    assert after == [*before[:first], sentence, *before[first + 1 :]]


def test_the_command_is_found_in_the_terminal(page):
    wait_until_idle(page)
    with page.expect_websocket(lambda socket: "terminals" in socket.url) as opened:
        menu(page, "File", "New", "Terminal")
    opened.value.wait_for_event("framereceived", lambda text: "stdout" in text)
    page.locator(".xterm").click()
    with opened.value.expect_event(
        "framereceived", lambda text: re.search("Usage|not found", text)
    ) as answer:
        page.keyboard.type("coursework --help\n")
    assert "Usage" in answer.value


def test_the_tabs_of_a_chapter_its_exercises_and_its_solutions_differ(page, lab, folder):
    kinds = {"course": "Chapter", "exercises": "Exercises", "solutions": "Solutions"}
    for name in kinds:
        notebook(page).locator(f'a[href*="{name}/{CHAPTER}"]').first.click()
        expect(page).to_have_title(re.compile("04-accept"))
        page.get_by_role("tab", name="index.ipynb").click()
    for name, word in kinds.items():
        tab = page.get_by_role("tab", name=f"{word} 04-accept-reject.ipynb")
        expect(tab).to_have_attribute("title", re.compile(f"Path: {name}/"))
        assert (folder / name / CHAPTER).exists()

    open_notebook(page, lab, "solutions/projects/project-1-survival.ipynb")
    expect(page.get_by_role("tab", name="Solutions project-1-survival.ipynb")).to_be_visible()
