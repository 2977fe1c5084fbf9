import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from coursework_lib import processes
from tests.processes.exact import EARLIER, LATER, TIMES, N, assert_moments, assert_uniform


def test_brownian_bridge_is_the_conditional_normal():
    known, values = np.array([0.02, 1.05, 4]), np.array([1, -1, 2])
    x = processes.brownian_bridge(
        TIMES, N, known_times=known, known_values=values, volatility=1.5, rng=1
    )
    across = np.minimum.outer(TIMES, known)
    weights = across @ np.linalg.inv(np.minimum.outer(known, known))
    covariance = 1.5**2 * (EARLIER - weights @ across.T)
    assert_uniform(stats.norm.cdf(x, weights @ values, np.sqrt(np.diag(covariance))))
    assert_moments(x, weights @ values, covariance)


def test_gamma_bridge_is_dirichlet():
    x = processes.gamma_bridge(TIMES, N, known_times=[0, 4], known_values=[0, 3], shape=2, rng=2)
    assert_uniform(stats.beta.cdf(x / 3, 2 * TIMES, 2 * (4 - TIMES)))
    assert_moments(x / 3, TIMES / 4, EARLIER * (4 - LATER) / 16 / 9)


def test_filling_in_coarse_paths_gives_the_process():
    known, rng = [0, 1, 3.5], np.random.default_rng(3)
    coarse = processes.brownian(known, N, drift=2, rng=rng)
    x = processes.brownian_bridge(TIMES, N, known_times=known, known_values=coarse, rng=rng)
    assert_moments(x, 2 * TIMES, EARLIER)
    coarse = processes.gamma(known, N, shape=2, scale=0.2, rng=rng)
    x = processes.gamma_bridge(TIMES, N, known_times=known, known_values=coarse, shape=2, rng=rng)
    assert_uniform(stats.gamma.cdf(x, 2 * TIMES, scale=0.2))
    assert_moments(x, 0.4 * TIMES, 0.08 * EARLIER)


def test_the_months_are_kept_though_the_days_are_rounded_differently():
    months, days = np.arange(13) / 12, np.append(0, np.cumsum(np.full(252, 1 / 252)))
    assert (days[::21] != months).any()
    coarse = processes.brownian(months, 3, rng=4)
    fine = processes.brownian_bridge(days, 3, known_times=months, known_values=coarse, rng=5)
    assert np.array_equal(fine[:, ::21], coarse)


@given(st.lists(st.floats(0, 2), min_size=1, max_size=8), st.floats(-320, 300))
def test_a_gamma_bridge_rises_between_its_known_values(times, power):
    times = np.sort([0, 1, 2, *times])
    x = processes.gamma_bridge(
        times, 20, known_times=[0, 1, 2], known_values=[0.1, 0.7, 0.7], shape=10**power, rng=1
    )
    assert (np.diff(x) >= 0).all()
    assert (x[:, 0] == 0.1).all()
    assert (x[:, times >= 1] == 0.7).all()


def test_a_tiny_shape_gives_one_jump_at_a_uniform_time():
    x = processes.gamma_bridge(
        TIMES, N, known_times=[0, 4], known_values=[0, 1], shape=1e-310, rng=6
    )
    assert_moments(x, TIMES / 4, EARLIER * (4 - LATER) / 16)


@pytest.mark.parametrize(
    ("known_times", "known_values", "words"),
    [
        ([1, 2], [0, 1], "times holds 0.5, but known_times runs from 1 to 2"),
        ([0, 0.4], [0, 1], "a known point on each side"),
        ([1], [0], "only one time"),
        ([0, 1, 1], [0, 1, 2], "repeats a time"),
        ([1, 0], [0, 1], "known_times is not in increasing order"),
        ([0, 1], np.zeros((2, 3)), r"known_values has shape \(2, 3\).*\(3, 2\)"),
        ([0, 1], [0, np.nan], "known_values holds nan"),
        ([0, 1, 2], [0, 2, 1], "falls between times 1 and 2"),
    ],
)
def test_bad_known_points(known_times, known_values, words):
    with pytest.raises(ValueError, match=words):
        processes.gamma_bridge(
            [0.5], 3, known_times=known_times, known_values=known_values, shape=1
        )
