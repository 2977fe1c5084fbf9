import pydoc
from pathlib import Path

import numpy as np
import pytest

from coursework_lib import datasets

NAMES = sorted(path.stem for path in Path(datasets.__file__).with_name("data").glob("*.csv"))


@pytest.mark.parametrize("name", NAMES)
def test_help_gives_each_column_and_the_source(name):
    table, text = datasets.load(name), datasets.describe(name)
    assert table.isna().any(axis=None) == (name == "pbc")
    assert "Source: " in text
    assert text.splitlines()[0] in pydoc.render_doc(datasets.load)
    described = table.columns[:1] if name == "eurodist" else table.columns
    assert [column for column in described if column not in text] == []


def test_old_faithful_has_its_published_correlation():
    assert np.corrcoef(datasets.load("faithful").T)[0, 1] == pytest.approx(0.9008111683)


def test_each_load_is_a_fresh_copy():
    table = datasets.load("cars")
    table.loc[0, "speed"] = -1
    assert datasets.load("cars").speed[0] == 4


@pytest.mark.parametrize("wrong", ["faithfull", "Faithful", "faithful.csv"])
def test_a_wrong_name_lists_the_right_ones(wrong):
    with pytest.raises(ValueError, match="Did you mean 'faithful'") as error:
        datasets.load(wrong)
    assert all(name in str(error.value) for name in NAMES)
