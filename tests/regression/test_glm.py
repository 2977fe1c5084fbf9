import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats

from coursework_lib import datasets
from coursework_lib.regression import ConvergenceWarning, glm
from tests.regression.examples import BINARY, COUNTS, REFERENCE, X

x = X[:, 0]
KNOWN = {
    "logit": (BINARY, [-2.673379621, 0.5940843602]),
    "probit": (BINARY, [-1.682024532, 0.3737832293]),
    "poisson": (COUNTS, [-0.7185960252, 0.3708939160]),
}


def reference_data(right):
    data = datasets.load(right["data"].removesuffix(".csv"))
    y = data.pop(right["response"])
    columns = pd.get_dummies(data).rename(columns=str.lower)[right["terms"][1:]]
    return columns, y if right["response"] == "breaks" else y == "Yes"


@pytest.mark.parametrize(
    "name", ["pima_logit", "pima_probit", "titanic_logit", "warpbreaks_poisson"]
)
def test_agrees_with_r(name):
    right, family = REFERENCE[name], name.split("_")[1]
    fit = glm(*reference_data(right), family)
    assert fit.converged and fit.names == right["terms"]
    assert_allclose(fit.coef, right["coefficients"], rtol=1e-7)
    assert_allclose(fit.standard_errors, right["standard_errors"], rtol=1e-7)
    for key in ("log_likelihood", "deviance", "aic"):
        assert getattr(fit, key) == pytest.approx(right[key], rel=1e-12)
    observed = glm(*reference_data(right), family, information="observed").standard_errors
    assert_allclose(observed, right.get("standard_errors_observed", fit.standard_errors), 1e-7)
    if "test_misclassified" in right:
        test = datasets.load("pima_test")
        wrong = (fit.predict(test) > 0.5) != (test["type"] == "Yes")
        assert wrong.sum() == right["test_misclassified"]


def test_the_path_is_newtons_from_zero():
    fit = glm(x, BINARY, "logit")
    assert_allclose(fit.path[:2], [[0, 0], [-15 / 7, 10 / 21]])
    assert fit.path[-1].tolist() == fit.coef.tolist()
    assert fit.n_iter == 5


@pytest.mark.parametrize("family", KNOWN)
@given(power=st.integers(-200, 200), shift=st.sampled_from([0, 2.0**30, -(2.0**45)]))
def test_known_values_in_any_units(family, power, shift):
    y, (intercept, slope) = KNOWN[family]
    fit = glm((x + shift) * 4.0**power, y, family)
    assert_allclose(fit.coef, [intercept - slope * shift, slope / 4.0**power], rtol=1e-9)
    assert_allclose(fit.predict((x + shift) * 4.0**power), fit.fitted, rtol=1e-12)


@pytest.mark.parametrize("family", KNOWN)
def test_an_offset_in_the_span_of_x_shifts_the_coefficients(family):
    y, coef = KNOWN[family]
    offset = 500 + 100 * x
    fit = glm(x, y, family, offset=offset)
    assert_allclose(fit.coef + np.array([500, 100]), coef, rtol=1e-8)
    assert_allclose(fit.predict(x, offset=offset), fit.fitted, rtol=1e-10)


def test_rates_from_exposures():
    group, exposure = x > 4, X[:, 1]
    fit = glm(group, COUNTS, "poisson", offset=np.log(exposure))
    assert_allclose(fit.predict([0, 1]), [6 / 10, 23 / 26])
    assert_allclose(fit.standard_errors**2, [1 / 6, 1 / 6 + 1 / 23])
    assert fit.log_likelihood == pytest.approx(stats.poisson.logpmf(COUNTS, fit.fitted).sum())


@pytest.mark.parametrize("family", KNOWN)
@pytest.mark.parametrize("size", [1, 30, 100])
def test_a_wild_offset_still_solves_the_score_equation(family, size):
    y, offset = KNOWN[family][0], size * X[:, 1]
    fit = glm(x, y, family, offset=offset)
    eta, sign = offset + fit.coef[0] + fit.coef[1] * x, 2 * y - 1
    if family == "poisson":
        scores = y - np.exp(eta)
    elif family == "logit":
        scores = sign * special.expit(-sign * eta)
    else:
        scores = sign * np.exp(stats.norm.logpdf(eta) - special.log_ndtr(sign * eta))
    assert fit.converged
    assert_allclose([scores.sum(), scores @ x] / np.abs(scores).sum(), 0, atol=1e-8)


@pytest.mark.parametrize("factor", [1000, 10**8, 10**14])
def test_huge_counts(factor):
    fit = glm(x, COUNTS * factor, "poisson")
    assert_allclose(fit.coef - [np.log(factor), 0], KNOWN["poisson"][1], rtol=1e-9)
    # A Poisson law with a huge mean is nearly normal.
    exact = glm([0, 1], [factor, 4 * factor], "poisson")
    right = stats.norm.logpdf(0, scale=np.sqrt([factor, 4 * factor])).sum()
    assert exact.log_likelihood == pytest.approx(right - 5 / (48 * factor), abs=1e-8)


@pytest.mark.parametrize("family", ["logit", "probit"])
def test_coefficients_of_zero_converge(family):
    fit = glm([0.1, 0.1, 0.7, 0.7, 0.3, 0.3], [0, 1, 0, 1, 1, 0], family)
    assert fit.converged
    assert_allclose(fit.coef, 0, atol=1e-14)


def test_badly_conditioned_columns_give_the_same_curve():
    rng = np.random.default_rng(3)
    t = rng.uniform(-1, 1, 500)
    y = rng.random(500) < special.expit(np.sin(4 * t))
    powers = np.arange(1, 6)
    raw = glm((t[:, None] + 20) ** powers, y, "logit")
    assert_allclose(raw.fitted, glm(t[:, None] ** powers, y, "logit").fitted, atol=1e-5)


def test_failures_are_not_called_separation_or_convergence():
    with pytest.warns(ConvergenceWarning, match="glm.*max_iter = 2") as caught:
        fit = glm(x, BINARY, "logit", max_iter=2)
    assert not fit.converged and np.isnan(fit.standard_errors).all()
    assert caught[0].filename == __file__
    with pytest.warns(ConvergenceWarning, match="extreme values|max_iter"):
        assert not glm(x, BINARY, "logit", offset=1e6 * X[:, 1], max_iter=30).converged


@pytest.mark.filterwarnings("ignore:glm did not converge. separated")
@pytest.mark.parametrize("noise", [1, 0])
def test_memory_is_a_few_copies_of_x(noise):
    rng = np.random.default_rng(0)
    big = rng.normal(size=(30_000, 20))
    y = big[:, :2].sum(1) + noise * rng.logistic(size=len(big)) > 0
    tracemalloc.start()
    try:
        assert glm(big, y, "logit").converged == bool(noise)
        assert tracemalloc.get_traced_memory()[1] < 6 * big.nbytes
    finally:
        tracemalloc.stop()
