"""Exercises with variants: each variant's solution passes its own check, and no other's."""

import itertools
import math
from collections import Counter

import pytest

from coursework_lib._protocol import numbers_for, own_check, substitute
from coursework_lib.classroom.course import variants
from coursework_lib.classroom.course.exercises import exercises_of_master, role_of
from coursework_lib.classroom.course.keys import variant_keys
from coursework_lib.classroom.files import read_notebook
from coursework_lib.classroom.run.program import without_hidden
from tests.notebooks import ROOT

MASTERS = {path: read_notebook(path) for path in sorted(ROOT.glob("solutions/[0-9]*/*.ipynb"))}
VARIED = [
    pytest.param(path, exercise, id=f"{path.stem}-{exercise.id}")
    for path, master in MASTERS.items()
    for exercise in exercises_of_master(master)
    if variants.choices(exercise)
]


def test_each_chapter_has_two_exercises_with_variants():
    counts = Counter(case.values[0] for case in VARIED)
    assert [path.stem for path in MASTERS if counts[path] < 2] == []
    assert "beta-from-uniforms" not in [case.values[1].id for case in VARIED]


@pytest.mark.parametrize(("path", "exercise"), VARIED)
def test_variants(path, exercise, capsys, monkeypatch):
    """With the check as a student gets it."""
    monkeypatch.setattr("coursework_lib.teaching.plots.show", lambda *args: None)
    monkeypatch.setattr("coursework_lib.teaching.plots.use_style", lambda: None)
    opening = [c for c in MASTERS[path].cells if c.cell_type == "code" and not role_of(c)]
    answer, check = (exercise.having(role)[0].source for role in ("answer", "check"))
    options, names = variants.choices(exercise), {}
    assert math.prod(map(len, options.values())) >= 30, "Offer 30 variants or more."
    keys = variant_keys(exercise, opening, path.parent, options)
    exec("\n".join(cell.source for cell in opening), names)

    def verdict(answered, checked):
        sources = [substitute(answer, answered), own_check(without_hidden(check), checked, keys)]
        exec("\n".join(sources), dict(names))
        return capsys.readouterr().out

    ends = itertools.product(*((others[0], others[-1]) for others in options.values()))
    corners = [dict(zip(options, corner, strict=True)) for corner in ends]
    dealt = [numbers_for(exercise.id, f"s{i:03}", options) for i in range(30)]
    for numbers in corners + dealt:
        assert "Passed." in verdict(numbers, numbers), numbers
    assert "Failed." in verdict({}, dealt[0]), "The published solution must not pass."
    # The hardest copies to catch differ by one step in one number.
    for numbers, written in itertools.product((corners[0], corners[-1]), options):
        neighbor = options[written][1 if numbers is corners[0] else -2]
        assert "Failed." in verdict(numbers | {written: neighbor}, numbers), (numbers, written)
