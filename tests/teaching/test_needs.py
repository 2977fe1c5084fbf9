"""The cells that are run for an explorer must give it what the whole chapter would."""

import json

import pytest

from coursework_lib._protocol import STRICT
from coursework_lib.classroom.files import notebooks_in, read_notebook
from coursework_lib.classroom.run.kernel import Kernel
from coursework_lib.teaching._needs import needs
from tests.notebooks import ROOT

CHAPTERS = [p for p in notebooks_in(ROOT / "course") if "explore(" in p.read_text("utf-8")]


@pytest.mark.parametrize(
    ("cells", "needed"),
    [
        (["a = 1", "a = 2", "b = 3", "a"], [1]),
        (["a = 1", "a += 1", "a"], [0, 1]),
        (["a = [2, 1]", "a.sort()", "a[0] = 5", "print(a)", "a"], [0, 1, 2]),
        (["a = 1", "if b: a = 2", "a"], [0, 1]),
        (["def f(): return g()", "def g(): return c", "c = 1", "f()"], [0, 1, 2]),
        (["c = 1", "fs = {'k': lambda: c}", "c = 2", "fs['k']()"], [0, 1, 2]),
        (["x = 1", "def f(x): return x", "f(2)"], [1]),
        (["i = 9", "for i in range(3): a = i", "a"], [1]),
        (["rng = default_rng(1)", "a = rng.random()", "b = rng.random()", "b"], [0, 1, 2]),
        (["import numpy as np", "np.save('a', 1)", "np.pi"], [0]),
        (["from math import *", "pi"], [0]),
        (["%matplotlib inline\na = 1", "def (", "!ls", "await f()", "a"], [0]),
    ],
)
def test_what_a_cell_needs(cells, needed):
    assert needs(cells)[0] == needed


def to_run(kernel, cells, ran=0, failed=()):
    module = "__import__('importlib').import_module('coursework_lib.teaching._needs')"
    [answer] = kernel.run(f"{module}.cells_to_run({cells}, ran={ran}, failed={failed})", 120)
    return json.loads(answer.data["text/plain"])


def test_only_what_the_kernel_lacks_is_run(tmp_path):
    cells = ["a = 1", "b = a + 1", "c = 5", "print(b)"]
    with Kernel(tmp_path) as kernel:
        assert to_run(kernel, cells) == [0, 1]
        for source in cells[:2]:
            kernel.run(source, 120)
        assert to_run(kernel, cells) == []
        assert to_run(kernel, cells, failed=[1]) == [0, 1]
        assert to_run(kernel, ["a = 2", *cells[1:]]) == [0, 1]
        [count] = kernel.run("len(In)", 120)
        for source in (cells[-1], "b = 'a later meaning'", cells[-1], "del b"):
            kernel.run(source, 120)
        assert to_run(kernel, cells, ran=count.data["text/plain"]) == []
        assert to_run(kernel, cells) == [0, 1]


@pytest.fixture(scope="module")
def kernel(tmp_path_factory):
    """As a student's: it is nbval that tries the extremes of each explorer's controls."""
    with Kernel(tmp_path_factory.mktemp("explorers"), {STRICT: ""}) as started:
        yield started


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_each_explorer_gives_its_saved_numbers_from_just_those_cells(path, kernel):
    cells = [cell for cell in read_notebook(path).cells if cell.cell_type == "code"]
    sources = [cell.source for cell in cells]
    for last in (i for i, source in enumerate(sources) if "explore(" in source):
        kernel.run("import matplotlib\nmatplotlib.rcdefaults()\n%reset -f", 120)
        for i in [*needs(sources[: last + 1])[0], last]:
            outputs = kernel.run(sources[i], 120)
            assert [o.evalue for o in outputs if o.output_type == "error"] == []
        assert outputs[-1].data["text/plain"] == cells[last].outputs[-1].data["text/plain"]
