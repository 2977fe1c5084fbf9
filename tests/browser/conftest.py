"""A real JupyterLab, started as a student starts it, in a real Chromium."""

import os
import re
import shutil
import signal
import socket
import subprocess
import time

import psutil
import pytest
from playwright.sync_api import expect, sync_playwright

from coursework_lib._protocol import STRICT
from tests.notebooks import COMMAND

PATIENCE = 120  # Seconds. No test here measures speed.


@pytest.fixture(scope="module")
def browser():
    path = (
        os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    )
    if path is None:
        reason = "No Chromium found. Install it, or set CHROMIUM to the path of Chromium or Chrome."
        (pytest.fail if os.environ.get("COURSEWORK_REQUIRE_BROWSER") else pytest.skip)(reason)
    expect.set_options(timeout=1000 * PATIENCE)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("student") / "mon cours d'été"


@pytest.fixture(scope="module")
def lab(browser, folder):
    """The address, with its token, that `coursework start` prints."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    environment = {key: value for key, value in os.environ.items() if key != STRICT}
    for kind in ("CONFIG", "DATA", "RUNTIME"):
        environment[f"JUPYTER_{kind}_DIR"] = str(folder.parent / kind)
    log = folder.parent / "log"
    with log.open("wb") as file:
        command = [*COMMAND, "start", folder, "--no-browser", "--port", str(port)]
        server = psutil.Popen(command, env=environment, stdout=file, stderr=subprocess.STDOUT)
    try:
        deadline, pattern = time.monotonic() + PATIENCE, rf"http://127\.0\.0\.1:{port}/\S*token=\w+"
        while not (found := re.search(pattern, text := log.read_text("utf-8", "replace"))):
            assert server.poll() is None and time.monotonic() < deadline, text
            time.sleep(0.2)
        yield found[0]
    finally:
        if server.poll() is None:
            family = [server, *server.children(recursive=True)]
            server.send_signal(signal.SIGTERM)
            for survivor in psutil.wait_procs(family, timeout=15)[1]:
                survivor.kill()


@pytest.fixture
def page(offline_page, lab):
    """JupyterLab on the contents page."""
    offline_page.goto(lab + "&reset")
    return offline_page


@pytest.fixture
def offline_page(browser):
    """A page that must never ask another host for anything."""
    page, outside = browser.new_page(viewport={"width": 1300, "height": 1000}), []
    page.set_default_timeout(1000 * PATIENCE)
    page.route(
        re.compile(r"^https?://(?!127\.0\.0\.1)"),
        lambda route: (outside.append(route.request.url), route.abort()),
    )
    yield page
    page.close()
    assert outside == []
