from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from coursework_lib import datasets
from coursework_lib.resampling import permutation_test
from tests.resampling.examples import CARS, G

H = [4.4, 6.1, 7.3, 8.0]


def difference(x, y, axis=0):
    return x.mean(axis=axis) - y.mean(axis=axis)


def test_known_values():
    for alternative, count in [("greater", 7), ("less", 120), ("two-sided", 14)]:
        result = permutation_test(H, G, difference, alternative=alternative)
        assert result.exact
        assert result.p_value == pytest.approx(count / 126)
    absolute = permutation_test(G, H, lambda x, y: abs(difference(x, y)), alternative="greater")
    assert absolute.p_value == pytest.approx(13 / 126)


@pytest.mark.parametrize(
    "change",
    [
        lambda x: x,
        lambda x: x + 1e3,
        lambda x: x + 1e9,
        lambda x: x * 1e-200,
        lambda x: x * 1e200,
        np.float32,
        pd.Series,
    ],
)
def test_rounding_does_not_break_ties(change):
    x, y = change(np.array([0.1, 0.2, 0.3, 0.7])), change(np.array([0, 0.1, 0.2, 0.4]))
    for statistic in (difference, lambda x, y: x.sum()):
        assert permutation_test(x, y, statistic, alternative="greater").p_value == 18 / 70


def test_an_outlier_does_not_make_ties():
    result = permutation_test([1e12, 5, 6], [1, 2, 3], difference, alternative="greater")
    assert result.p_value == 1 / 20


tenths = st.lists(st.integers(-9, 9), min_size=1, max_size=5)


@given(tenths, tenths, st.sampled_from([0, 100, 1e7]))
def test_agrees_with_counting_in_integers(x, y, shift):
    sums = np.array([sum(group) for group in combinations(x + y, len(x))])
    a, b = shift + np.divide(x, 10), shift + np.divide(y, 10)
    for alternative, extreme in [("greater", sums >= sum(x)), ("less", sums <= sum(x))]:
        assert permutation_test(a, b, difference, alternative=alternative).p_value == extreme.mean()


def test_random_splits_agree_with_the_exact_rank_sum_test():
    ranks = np.random.default_rng(0).permutation(54) + 1
    result = permutation_test(ranks[:20], ranks[20:], difference, alternative="less", rng=1)
    right = stats.mannwhitneyu(ranks[:20], ranks[20:], alternative="less", method="exact").pvalue
    assert not result.exact
    assert result.p_value == pytest.approx(right, abs=0.025)


def test_enumeration_spans_batches():
    x = np.random.default_rng(0).normal(size=16)
    ours = permutation_test(x[:9], x[9:], difference, size=11440)
    theirs = stats.permutation_test((x[:9], x[9:]), difference, n_resamples=np.inf)
    np.testing.assert_allclose(np.sort(ours.replicates), np.sort(theirs.null_distribution))
    assert ours.p_value == pytest.approx(theirs.pvalue)


def test_the_p_value_is_between_one_split_and_one():
    x = np.arange(100)
    assert permutation_test(x + 1000, x, difference, size=99, rng=1).p_value == 2 / 100
    assert permutation_test([0.1] * 3, [0.1] * 7, difference).p_value == 1


def test_an_infinite_statistic_is_merely_extreme():
    def t(x, y):
        return difference(x, y) / np.sqrt(x.var() + y.var())

    assert permutation_test([1, 1, 1], [0, 0, 0], t, alternative="greater").p_value == 1 / 20


def test_tables_keep_their_rows_and_column_names():
    table = datasets.load("warpbreaks")
    a, b = (table[table["wool"] == wool] for wool in "AB")
    by_name = permutation_test(
        a, b.iloc[:, ::-1], lambda a, b: difference(a["breaks"], b["breaks"]), size=99, rng=1
    )
    plain = permutation_test(a["breaks"], list(b["breaks"]), difference, size=99, rng=1)
    np.testing.assert_allclose(by_name.replicates, plain.replicates)
    assert by_name.p_value == plain.p_value


@pytest.mark.parametrize(
    ("x", "y", "statistic", "options", "message"),
    [
        ([], G, difference, {}, "x has shape"),
        (G, [1, np.nan], difference, {}, "Row 1 of y"),
        (G, CARS, difference, {}, "same columns"),
        (CARS, CARS.add_prefix("a"), difference, {}, "column names"),
        (G, list("AABBB"), difference, {}, "group labels"),
        (G, H, np.mean, {}, r"statistic\(x, y\)"),
        (G, H, stats.ttest_ind, {}, "one number"),
        (G, H, difference, {"alternative": "both"}, "alternative is"),
        (G, H, difference, {"size": 0}, "size is"),
        ([0, 1], [0, 1], lambda x, y: x.mean() / x.max(), {}, r"On split \d, statistic is nan"),
    ],
)
def test_bad_input(x, y, statistic, options, message):
    with pytest.raises(ValueError, match=message):
        permutation_test(x, y, statistic, **options)
