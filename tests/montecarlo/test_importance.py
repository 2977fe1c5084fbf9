import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from coursework_lib.montecarlo import WeightWarning, importance_resampling, importance_sampling
from coursework_lib.montecarlo._tail import _pareto_index, doubt

NORMAL, WIDE, GAMMA = stats.norm.logpdf, stats.norm(0, 2), stats.gamma(3, scale=0.5).logpdf


@pytest.mark.parametrize(
    ("h", "log_target", "proposal", "truth", "variance"),
    [
        (np.square, GAMMA, stats.expon(0, 2.5), 3, 6.880274597),
        (lambda x: x, NORMAL, stats.norm(0, 2**0.5), 0, 0.7698003589),
        (lambda x: x > 4.5, NORMAL, stats.expon(4.5), 3.397673125e-6, 1.947430800e-11),
        (lambda x: x > 4.5, NORMAL, stats.norm(4.5), 3.397673125e-6, 5.876286202e-11),
        (np.ones_like, lambda x: -(x**2) / 2, stats.cauchy(), 2.506628275, 2.069306688),
    ],
)
def test_known_means_and_variances(h, log_target, proposal, truth, variance):
    result = importance_sampling(h, log_target, proposal, 100_000, rng=1)
    assert abs(result.value - truth) < 5 * result.standard_error
    assert result.n * result.standard_error**2 / variance == pytest.approx(1, abs=0.05)


def test_self_normalized_on_a_square():
    h, log_target = lambda x: x.prod(1), lambda x: np.sin(x.prod(1))
    square = stats.uniform([0, 0], np.pi)
    result = importance_sampling(h, log_target, square, 100_000, normalize=True, rng=1)
    assert abs(result.value - 2.153569067) < 5 * result.standard_error
    assert result.n * result.standard_error**2 == pytest.approx(5.194344714, rel=0.03)
    assert result.effective_size / result.n == pytest.approx(0.8081438889, rel=0.01)
    assert np.exp(result.log_weights).mean() == pytest.approx(15.50915577, rel=0.01)
    assert result.weights @ h(result.draws) == pytest.approx(result.value)


@pytest.mark.parametrize("cut", [19, 34, 37])
def test_tiny_probabilities_keep_their_relative_accuracy(cut):
    result = importance_sampling(lambda x: x > cut, NORMAL, stats.norm(cut), 100_000, rng=1)
    truth = stats.norm.sf(cut)
    second_moment = np.exp(cut**2 + stats.norm.logsf(2 * cut) - 2 * np.log(truth))
    error = np.sqrt((second_moment - 1) / result.n)
    assert result.value / truth == pytest.approx(1, abs=5 * error)
    assert result.standard_error / truth == pytest.approx(error, rel=0.1)


def test_huge_weights_where_h_is_zero_do_not_drown_the_rest():
    def log_target(x):
        return np.where(x < 0.5, 2000, -500)

    result = importance_sampling(lambda x: x >= 0.5, log_target, stats.uniform(), 1000, rng=1)
    assert result.value / np.exp(-500) == pytest.approx(np.mean(result.draws >= 0.5))


@given(st.sampled_from([-1e5, -1000, 1000, 1e5]), st.sampled_from([1e-250, 1, 1e250]))
def test_self_normalizing_ignores_the_constant_and_the_unit(shift, unit):
    def run(shift, unit):
        h, log_target = lambda x: unit * x**2, lambda x: shift - x**2 / 2
        result = importance_sampling(h, log_target, WIDE, 500, normalize=True, rng=1)
        return result.value / unit, result.standard_error / unit, result.effective_size

    assert run(shift, unit) == pytest.approx(run(0, 1), rel=1e-9)


@pytest.mark.parametrize("normalize", [False, True])
def test_several_functions_with_a_discrete_proposal(normalize):
    h, target = lambda k: np.c_[k, k**2, k >= 0], stats.poisson(3).logpmf
    result = importance_sampling(h, target, stats.geom(0.2, -1), 10_000, normalize=normalize, rng=1)
    assert (abs(result.value - [3, 12, 1]) <= 5 * result.standard_error).all()


def test_h_need_not_exist_outside_the_target():
    result = importance_sampling(np.log, stats.expon.logpdf, stats.cauchy(), 10_000, rng=1)
    assert abs(result.value + np.euler_gamma) < 5 * result.standard_error


def test_functions_that_work_in_place_do_not_move_the_draws():
    def square(x):
        return np.square(x, out=x)

    result = importance_sampling(square, lambda x: -square(x) / 2, WIDE, 500, rng=1)
    np.testing.assert_array_equal(result.draws, WIDE.rvs(500, np.random.default_rng(1)))


def warning_rate(h, log_target, proposal, size, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", WeightWarning)
        for seed in range(40):
            importance_sampling(h, log_target, proposal, size, rng=seed, **options)
    return len(caught) / 40


@pytest.mark.parametrize(
    ("h", "log_target", "proposal", "normalize"),
    [
        (lambda x: x, NORMAL, stats.norm(0, 0.5), False),
        (np.square, NORMAL, stats.norm(0, 0.5), True),
        (np.square, GAMMA, stats.expon(0, 1 / 6), False),
        (np.ones_like, stats.cauchy.logpdf, stats.norm(), False),
        (lambda x: x > 2, stats.cauchy.logpdf, stats.norm(), False),
    ],
)
def test_infinite_variance_warns(h, log_target, proposal, normalize):
    assert warning_rate(h, log_target, proposal, 10_000, normalize=normalize) > 0.8


@pytest.mark.parametrize(
    ("h", "log_target", "proposal", "normalize"),
    [
        (np.square, NORMAL, WIDE, False),
        (np.exp, NORMAL, stats.norm(), False),
        (np.ones_like, NORMAL, stats.norm(), False),  # Constant terms.
        (np.ones_like, NORMAL, WIDE, True),
        (lambda x: x > 2.5, lambda x: np.log(stats.norm.pdf(x)), stats.norm(), False),  # Near ties.
        (lambda x: x > 19, NORMAL, stats.norm(19), False),  # Only h w is bounded.
        (lambda x: abs(x) < 1, NORMAL, stats.norm(0, 0.5), False),
        (np.cos, stats.norm(0, 0.01).logpdf, stats.norm(), False),  # Bounded, but very skewed.
    ],
)
def test_finite_variance_is_quiet(h, log_target, proposal, normalize):
    assert warning_rate(h, log_target, proposal, 10_000, normalize=normalize) <= 0.05


def test_a_gap_below_bounded_terms_is_not_a_heavy_tail():
    h, log_target = lambda x: x.prod(1), lambda x: np.sin(x.prod(1))
    assert warning_rate(h, log_target, stats.uniform([0, 0], np.pi), 400, normalize=True) <= 0.05


@given(st.lists(st.sampled_from([0, 1e-320, 1e-99, 1, 1 + 1e-15, -3, 7, 1e300]), min_size=2))
def test_the_diagnostic_copes_with_ties_and_extremes(terms):
    reason = doubt(np.array(terms, float))
    assert reason == doubt(-np.array(terms[::-1], float))
    assert "nan" not in str(reason)


@pytest.mark.parametrize("index", [-0.5, 0, 0.5, 1.5])
def test_the_tail_fit_recovers_a_known_index(index):
    quantiles = stats.genpareto(index).ppf(np.arange(0.5, 500) / 500)
    assert _pareto_index(quantiles) == pytest.approx(index, abs=0.03)


def test_no_hits_and_collapsed_weights_warn():
    with pytest.warns(WeightWarning, match="column 1.*every term") as caught:
        importance_sampling(lambda x: np.c_[x, x > 20], NORMAL, WIDE, 1000, rng=1)
    assert caught[0].filename == __file__
    for size in 10, 1000:
        with pytest.warns(WeightWarning, match=f"rests on 1 of the {size:,}"):
            importance_sampling(np.exp, lambda x: 1e7 * x, WIDE, size, normalize=True, rng=1)
    assert importance_sampling(np.zeros_like, NORMAL, WIDE, 1000, check=False, rng=1).value == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"size": 1}, "size is 1"),
        ({"h": np.log}, "h is nan at x = -"),
        ({"h": np.mean}, "vectorized"),
        ({"log_target": np.log}, "log_target is NaN at x = -"),
        ({"log_target": lambda x: np.where(x > 0, np.inf, 0)}, "not finite"),
        ({"log_target": stats.uniform(50).logpdf}, "every weight is zero"),
        ({"log_target": lambda x: NORMAL(x) + 1000}, "normalize=True"),
        ({"log_target": lambda x: NORMAL(x) - 1000}, "normalize=True"),
        ({"proposal": NORMAL}, "rvs and logpdf"),
    ],
)
def test_bad_input(change, message):
    arguments = {"h": np.square, "log_target": NORMAL, "proposal": WIDE, "size": 100, "rng": 1}
    with pytest.raises(ValueError, match=message):
        importance_sampling(**arguments | change)


def test_resampling_follows_the_target():
    def log_target(x):
        return 1000 - x**2 / 2

    result = importance_resampling(log_target, stats.cauchy(), 3000, n_proposals=300_000, rng=1)
    assert stats.kstest(result.draws, "norm").pvalue > 1e-4
    assert result.n_distinct == len(set(result.draws) & set(result.proposals))
    assert result.effective_size / 300_000 == pytest.approx(4 / 3 / np.sqrt(np.pi), rel=0.01)


def test_resampling_a_cauchy_from_normals_warns():
    with pytest.warns(WeightWarning, match="far from the target"):
        importance_resampling(stats.cauchy.logpdf, stats.norm(), 5000, rng=1)
