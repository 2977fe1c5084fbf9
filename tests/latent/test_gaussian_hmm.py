import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from coursework_lib import datasets, latent

REFERENCE = json.loads((Path(__file__).parents[1] / "reference.json").read_text(encoding="utf-8"))
WAITS = datasets.load("geyser")["waiting"]


def test_the_geyser_agrees_with_hmmlearn():
    right, fit = REFERENCE["geyser_waiting_hmm_2"], latent.gaussian_hmm(WAITS, 2, rng=0)
    assert fit.converged
    assert fit.log_likelihood == pytest.approx(right["log_likelihood"], abs=1e-7)
    assert fit.bic == pytest.approx(-2 * right["log_likelihood"] + 7 * np.log(299))
    np.testing.assert_allclose(fit.initial, right["initial"], atol=1e-6)
    np.testing.assert_allclose(fit.transition, right["transition_matrix"], atol=1e-6)
    np.testing.assert_allclose(fit.means, np.reshape(right["means"], (2, 1)), rtol=1e-6)
    np.testing.assert_allclose(fit.covariances**0.5, np.reshape(right["sds"], (2, 1, 1)), rtol=1e-5)
    assert fit.viterbi(WAITS).tolist() == right["viterbi_path"]
    assert fit.forward_backward(WAITS).log_likelihood == pytest.approx(fit.log_likelihood)
    assert repr(fit) == (
        "GaussianHMM(transition=[[0, 1], [0.775, 0.225]], log_likelihood=-1092.40, bic=2224.70, "
        "converged=True)"
    )


@pytest.mark.parametrize(
    ("kind", "n_parameters"), [("full", 13), ("tied", 10), ("diagonal", 11), ("spherical", 9)]
)
def test_states_far_apart_give_the_estimates_from_known_states(kind, n_parameters):
    rng = np.random.default_rng(0)
    states = np.cumsum(rng.random(20_000) < 0.2) % 2
    x = rng.normal(size=(len(states), 2)) @ [[1, 0.5], [0, 2]] * (1 + states[:, None])
    x += 100 * states[:, None]
    fit = latent.gaussian_hmm(x, 2, covariance=kind, start=[[90, 90], [5, 5]])
    groups, moves = [x[states == j] for j in (0, 1)], np.zeros((2, 2))
    np.add.at(moves, (states[:-1], states[1:]), 1)
    free = np.array([np.cov(group.T, bias=True) for group in groups])
    covariances = {
        "full": free,
        "tied": [np.average(free, axis=0, weights=np.bincount(states))] * 2,
        "diagonal": free * np.eye(2),
        "spherical": [np.trace(c) / 2 * np.eye(2) for c in free],
    }
    assert (fit.converged, fit.n_parameters) == (True, n_parameters)
    np.testing.assert_allclose(fit.transition, moves / moves.sum(1, keepdims=True))
    np.testing.assert_allclose(fit.means, [group.mean(0) for group in groups])
    np.testing.assert_allclose(fit.covariances, covariances[kind])
    assert (fit.viterbi(x) == states).all()
    laws = map(stats.multivariate_normal, fit.means, fit.covariances)
    emitted = sum(law.logpdf(group).sum() for law, group in zip(laws, groups, strict=True))
    assert fit.log_likelihood == pytest.approx(emitted + (moves * np.log(fit.transition)).sum())


def test_regimes_that_differ_only_in_spread_are_found():
    sds = np.tile(np.repeat([1, 3], 100), 5)
    x = sds * np.random.default_rng(0).normal(size=1000)
    fit = latent.gaussian_hmm(x, 2, rng=0)
    assert np.mean((fit.viterbi(x) == fit.covariances.argmax()) == (sds == 3)) > 0.9


def test_one_state_is_a_normal_sample():
    fit = latent.gaussian_hmm(WAITS, 1)
    law = stats.norm(*stats.norm.fit(WAITS))
    assert fit.log_likelihood == pytest.approx(law.logpdf(WAITS).sum())
    assert fit.bic == pytest.approx(latent.gaussian_mixture(WAITS, 1).bic)


@settings(max_examples=8)
@given(power=st.integers(-100, 100), shift=st.floats(-1e6, 1e6))
def test_em_climbs_and_ignores_the_units(power, shift):
    unit = 10.0**power
    fit = latent.gaussian_hmm(unit * (WAITS + shift), 2, start=unit * (np.array([55, 80]) + shift))
    right = REFERENCE["geyser_waiting_hmm_2"]["log_likelihood"]
    assert fit.log_likelihood + 299 * np.log(unit) == pytest.approx(right, abs=1e-5)
    assert np.diff(fit.log_likelihoods).min() > -1e-8


def test_data_far_from_zero():
    fit = latent.gaussian_hmm(1e9 + np.array([0, 1, 2, 100, 101, 102]), 2, rng=0)
    np.testing.assert_allclose(fit.covariances.ravel(), 2 / 3)


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (WAITS, {"k": 3, "start": [55, 80, 1e4]}),
        (np.r_[WAITS, 1e4, WAITS], {"k": 2, "start": [55, 80]}),
        ([1, 1, 1, 5, 5, 5], {"k": 2}),
    ],
    ids=["never visited", "outlier", "ties"],
)
def test_an_empty_or_collapsed_state_is_reported_without_nan(data, options):
    with pytest.warns(latent.ConvergenceWarning, match="degenerate"):
        fit = latent.gaussian_hmm(data, rng=0, **options)
    assert (fit.converged, fit.bic) == (False, np.inf)
    assert np.isfinite([fit.log_likelihood, *fit.means.ravel(), *fit.covariances.ravel()]).all()
    np.testing.assert_allclose(fit.transition.sum(1), 1)


def test_an_outlier_gets_its_own_state_when_the_variance_is_shared():
    fit = latent.gaussian_hmm(np.r_[WAITS, 1e4, WAITS], 3, covariance="tied", rng=0)
    assert fit.converged
    assert fit.means[2, 0] == pytest.approx(1e4)


def test_new_data_with_an_outlier():
    fit = latent.gaussian_hmm(WAITS, 2, start=[55, 80])
    data = [85, 50, 85, -1000, 85]
    assert fit.viterbi(data).tolist() == [1, 0, 1, 0, 1]
    assert fit.forward_backward(data).smoothed[3, 0] == pytest.approx(1)
    assert fit.viterbi(85).tolist() == [1]
    with pytest.raises(ValueError, match="data has shape"):
        fit.viterbi(np.ones((5, 2)))


def test_the_iteration_cap_warns():
    with pytest.warns(latent.ConvergenceWarning, match="max_iter = 2"):
        assert not latent.gaussian_hmm(WAITS, 2, max_iter=2, rng=0).converged


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"data": [1, 2, 1, 2], "k": 3}, "2 distinct points.*fewer states"),
        ({"data": []}, "data has shape"),
        ({"data": [1, np.nan, 3]}, "row 1"),
        ({"data": WAITS * 1e200}, "Change its units"),
        ({"data": WAITS * 1e-200}, "Change its units"),
        ({"data": np.c_[WAITS, 2 * WAITS]}, "singular"),
        ({"k": 0}, "k is 0"),
        ({"covariance": "diag"}, "covariance"),
        ({"start": [60, 60]}, "identical states"),
        ({"n_starts": 0}, "n_starts"),
        ({"rng": "seed"}, "rng"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        latent.gaussian_hmm(**{"data": WAITS, "k": 2} | options)
