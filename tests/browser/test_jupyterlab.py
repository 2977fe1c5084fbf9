"""The student's path, in the browser."""

import re
import urllib.error
import urllib.request

import pytest
from playwright.sync_api import expect

from coursework_lib.classroom.files import read_notebook

CHAPTER = "1-sampling/04-accept-reject.ipynb"
ANSWER = (
    "def sample_beta(size, rng): x, u = rng.random((2, 4 * size + 99)); "
    "return x[{} * u <= 60 * x**3 * (1 - x) ** 2][:size]"
)


def notebook(page):
    """The notebook whose tab is in front."""
    return page.locator('.jp-NotebookPanel:not(.lm-mod-hidden, [style*="visibility: hidden"])')


def follow(page, path):
    """Click a link of the contents page, and wait for the notebook's kernel."""
    notebook(page).locator(f'a[href*="{path}"]').first.click()
    expect(page).to_have_title(re.compile("04-accept"))
    expect(notebook(page).locator(".jp-KernelName")).to_contain_text("Python 3")
    expect(page.get_by_text("Python 3 (ipykernel) | Idle")).to_be_visible()


def menu(page, name, item):
    page.get_by_role("menuitem", name=name, exact=True).click()
    page.locator(".lm-Menu-itemLabel").get_by_text(item, exact=True).click()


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
        page.mouse.move(track["x"] + share * track["width"], track["y"], steps=100)
    page.mouse.up()
    expect(numbers).not_to_have_text(before[1])
    page.wait_for_timeout(3000)
    after = picture.screenshot(), numbers.inner_text(), page.evaluate("frames_")
    page.wait_for_timeout(1000)
    assert (picture.screenshot(), numbers.inner_text(), page.evaluate("frames_")) == after
    assert after[0] != before[0]
    assert 1 < after[2] < 500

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
