"""Record the README's picture from a real JupyterLab: `python -m docs.record_explorer`."""

import io
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import expect, sync_playwright

from coursework_lib.classroom.files import read_notebook
from tests.browser import lab

CHAPTER = "course/1-sampling/04-accept-reject.ipynb"
STEPS_PER_FRAME, MILLISECONDS, PAUSE = 2, 160, 1200


def record(page, address, folder):
    """The chapter's first explorer, from the top of its slider to the bottom."""
    code = [cell for cell in read_notebook(folder / CHAPTER).cells if cell.cell_type == "code"]
    first = next(i for i, cell in enumerate(code) if "explore(" in cell.source)
    cell = lab.open_notebook(page, address, CHAPTER).nth(first)
    lab.start_button(cell).click()
    lab.expect_live(cell, code[first])
    explorer, handle = cell.locator(".coursework-explorer"), cell.locator(".noUi-handle").first

    def is_at(end):
        return handle.get_attribute("aria-valuenow") == handle.get_attribute(f"aria-value{end}")

    while not is_at("max"):
        handle.press("ArrowRight")
    while True:
        handle.blur()
        page.wait_for_timeout(700)
        yield Image.open(io.BytesIO(explorer.screenshot())).convert("RGB")
        if is_at("min"):
            return
        for _ in range(STEPS_PER_FRAME):
            handle.press("ArrowLeft")


if __name__ == "__main__":
    expect.set_options(timeout=1000 * lab.PATIENCE)
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=lab.CHROMIUM).new_page(
            viewport=lab.WINDOW
        )
        with lab.serve(folder := Path(scratch, "copy")) as address:
            frames = list(record(page, address, folder))
    palette = frames[0].quantize(64, Image.Quantize.FASTOCTREE)
    frames = [frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames]
    one_way = [PAUSE, *[MILLISECONDS] * (len(frames) - 2)]
    there_and_back = [*frames[1:], *frames[-2:0:-1]]
    target = Path(__file__).with_name("explorer.gif")
    frames[0].save(
        target, save_all=True, append_images=there_and_back, duration=2 * one_way, loop=0
    )
