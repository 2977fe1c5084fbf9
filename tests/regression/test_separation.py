import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize

from coursework_lib import datasets
from coursework_lib.regression import ConvergenceWarning, glm
from tests.regression.examples import BINARY, X

HALVES = [0, 0, 0, 1, 1, 1]


def assert_separated(x, y, family, match):
    with pytest.warns(ConvergenceWarning, match=match):
        fit = glm(x, y, family)
    assert not fit.converged
    assert fit.reason.startswith("separated")
    assert "no maximum likelihood estimate exists" in fit.reason
    assert np.isnan(fit.standard_errors).all()
    assert_allclose(fit.predict(x), fit.fitted, atol=1e-9)
    return fit


@pytest.mark.parametrize("family", ["logit", "probit"])
class TestBinary:
    def test_complete(self, family):
        fit = assert_separated([1, 2, 3, 4, 5, 6], HALVES, family, "column 0")
        assert_allclose(fit.fitted, HALVES, atol=1e-6)

    def test_quasi_complete(self, family):
        fit = assert_separated([1, 2, 3, 3, 4, 5], HALVES, family, "column 0")
        assert fit.log_likelihood == pytest.approx(2 * np.log(0.5))

    @pytest.mark.parametrize("value", [0, 1])
    def test_one_class(self, family, value):
        assert_separated(X, np.full(8, value), family, f"every y is {value}")

    def test_one_row_among_many(self, family):
        rng = np.random.default_rng(0)
        data = pd.DataFrame({"age": rng.normal(size=20_000), "rare": np.arange(20_000) == 7})
        assert_separated(data, rng.random(20_000) < 0.5, family, "column 'rare'")

    def test_an_omitted_category(self, family):
        data = pd.DataFrame({"b": [0, 0, 1, 1, 1, 0, 0, 0], "c": [0, 0, 0, 0, 0, 1, 1, 1]})
        data["age"] = [3, 5, 1, 2, 3, 1, 2, 3]
        y = [1, 1, 0, 1, 0, 1, 0, 1]
        assert_separated(data, y, family, "a combination of columns 'b' and 'c' of X")

    @pytest.mark.parametrize("overlap", [1e-3, 1e-6, 1e-10])
    def test_the_least_overlap_gives_a_maximum(self, family, overlap):
        x = np.array([1, 2, 3 + overlap, 3, 4, 5])
        fit = glm(x, HALVES, family)
        assert fit.converged and np.isfinite(fit.standard_errors).all()
        if family == "logit":  # The score equation is then 2 exp(-slope) = overlap / 2, nearly.
            assert fit.coef[1] == pytest.approx(np.log(4 / overlap), rel=1e-3)

    def test_a_small_overlap_in_a_combination(self, family):
        x = np.array([1, 2, 3 + 1e-8, 3, 4, 5] * 2)
        other = np.repeat([0, 2], 6)
        fit = glm(np.column_stack([x + other, other]), HALVES * 2, family)
        assert_allclose(fit.fitted, glm(x, HALVES * 2, family).fitted, atol=1e-7)

    @pytest.mark.parametrize("far", [1e3, 1e12, 1e30])
    def test_a_far_point_on_the_right_side_changes_nothing(self, family, far):
        fit, plain = glm([*X[:, 0], far], [*BINARY, 1], family), glm(X[:, 0], BINARY, family)
        assert_allclose(fit.coef, plain.coef, rtol=1e-9)
        assert_allclose(fit.standard_errors, plain.standard_errors, rtol=1e-9)

    def test_a_steep_curve_is_not_separation(self, family):
        x = np.linspace(-1, 1, 2000)
        y = x > 0
        y[[999, 1000]] = True, False
        fit = glm(x, y, family)
        assert fit.converged and fit.coef[1] > 500


def test_zero_counts():
    data = datasets.load("warpbreaks")
    design = pd.get_dummies(data[["wool", "tension"]], drop_first=True)
    for level, match in [("M", "column 'tension_M'"), ("H", "'tension_L' and 'tension_M'")]:
        y = data["breaks"].where(data["tension"] != level, 0)
        assert_separated(design, y, "poisson", f"{match} of X predicts some zero counts")
    assert_separated([1, 2, 3], [0, 0, 0], "poisson", "every y is 0")
    assert_separated([1, 2, 3], [0, 0, 4], "poisson", "zero counts")
    assert_allclose(glm([1, 2, 3], [0, 4, 0], "poisson").fitted, 4 / 3)


@settings(max_examples=300)
@given(
    seed=st.integers(0, 10**6),
    p=st.integers(1, 5),
    levels=st.sampled_from([2, 3, 50]),
    family=st.sampled_from(["logit", "probit", "poisson"]),
)
def test_agrees_with_a_linear_program(seed, p, levels, family):
    rng = np.random.default_rng(seed)
    n = rng.integers(p + 2, 7 * p + 4)
    a = np.column_stack([np.ones(n), rng.integers(levels, size=(n, p))])
    assume(np.linalg.matrix_rank(a) > p)
    eta = 3 * (a - a.mean(0)) @ rng.normal(size=p + 1) / levels
    y = rng.poisson(np.exp(eta - 1)) if family == "poisson" else eta > rng.logistic(size=n)
    signed = np.vstack([a[y > 0], -a[(y == 0) | (family == "poisson")]])
    best = optimize.linprog(-signed.sum(0), -signed, np.zeros(len(signed)), bounds=(-1, 1))
    # Mixing the columns hides the ties among rounding errors.
    mixed = 0.1 * a[:, 1:] @ (np.eye(p) + np.triu(rng.integers(-2, 3, (p, p)), 1))
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        fit = glm(mixed, y, family)
    assert fit.reason.startswith("separated") == (best.fun < -1e-6) == (not fit.converged)
