from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.linear_model import RidgeCV

from coursework_lib import datasets
from coursework_lib.regression import ridge
from coursework_lib.resampling import cross_validate, ridge_loo
from tests.regression.examples import REFERENCE, X, Y, standardized_crime
from tests.resampling.examples import CARS, G


def refitting(X, y, penalties):
    fits = (partial(ridge, penalty=penalty) for penalty in penalties)
    return [cross_validate(fit, X, y, folds=len(y)).value for fit in fits]


def test_known_values():
    right = [0.1296407424, 0.1359514741, 0.5700531046, 0.1290488181]
    assert_allclose(ridge_loo(X, Y, [0, 1, 10, 0.206535]), right, rtol=1e-9)
    assert ridge_loo(np.ones(5), G, 1) == pytest.approx(4.02125)
    assert ridge_loo(np.empty((5, 0)), G, 0) == pytest.approx(4.02125)


def test_agrees_with_r():
    fits = REFERENCE["uscrime_ridge"]["fits"]
    scores = ridge_loo(*standardized_crime(), [fit["penalty"] for fit in fits])
    assert_allclose(scores, [fit["loo_mse"] for fit in fits], rtol=1e-11)
    longley = datasets.load("longley")
    score = ridge_loo(longley.drop(columns="employed"), longley["employed"], 0)
    assert score == pytest.approx(REFERENCE["longley_ols"]["loo_mse"], rel=1e-10)
    score = ridge_loo(CARS["speed"], CARS["dist"], 0)
    assert score == pytest.approx(REFERENCE["cars_ols"]["loo_mse"])


def test_agrees_with_scikit_learn_across_batches():
    rng, penalties = np.random.default_rng(0), np.logspace(-2, 4, 50)
    x, y = rng.normal(size=(2000, 5)), rng.normal(size=2000)
    right = RidgeCV(penalties, store_cv_results=True).fit(x, y).cv_results_.mean(axis=0)
    assert_allclose(ridge_loo(x, y, penalties), right, rtol=1e-10)


@given(st.integers(2, 9), st.integers(1, 12), st.integers(0, 99))
def test_equals_refitting_for_any_shape(n, p, seed):
    rng = np.random.default_rng(seed)
    x, y = rng.integers(3, size=(n, p)), rng.normal(size=n)
    assert_allclose(ridge_loo(x, y, [1e-9, 2]), refitting(x, y, [1e-9, 2]), rtol=1e-6)


HARD = {
    "offset": X + 1e9,
    "mixed units": np.column_stack([X, np.cos(Y)]) * [1e-3, 1e18, 1],
    "duplicate": X[:, [0, 1, 0]],
    "nearly a duplicate": np.column_stack([X, X[:, 0] + 1e-4 * np.cos(Y)]),
    "rare category": np.column_stack([X, np.arange(8) == 3]),
    "outlier": np.vstack([X[1:], [1e9, 1]]),
    "wide": np.random.default_rng(0).normal(size=(8, 30)),
    "huge": X * 1e200,
    "tiny": X * 1e-200,
}


@pytest.mark.parametrize("kind", HARD)
def test_hard_designs(kind):
    penalties = [1e-14, 1e-6, 1, 1e300]
    assert_allclose(ridge_loo(HARD[kind], Y, penalties), refitting(HARD[kind], Y, penalties), 1e-6)


@pytest.mark.parametrize(
    ("x", "y", "penalties", "message"),
    [
        (X, Y, [1, -1], "penalties holds -1"),
        (X, Y, [np.nan], "penalties holds nan"),
        (X, Y, [], "empty"),
        (X, Y[1:], 1, "8 rows but y has 7"),
        (X[:1], Y[:1], 1, "one row"),
        (X, Y * 1e200, 1, "overflow"),
        (HARD["duplicate"], Y, [0, 1], "column 2 is a linear function of column 0"),
        (HARD["rare category"], Y, [1, 0], "without row 3"),
        (HARD["wide"][:, :7], Y, 0, "without row 0"),
    ],
)
def test_bad_input(x, y, penalties, message):
    with pytest.raises(ValueError, match=message):
        ridge_loo(x, y, penalties)
