import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from coursework_lib import processes
from tests.processes.exact import (
    EARLIER,
    LATER,
    STEPS,
    TIMES,
    N,
    assert_mean,
    assert_moments,
    assert_uniform,
)

RATES = {"speed": 0.5, "level": 0.05, "start": 0.03}


def test_brownian():
    x = processes.brownian(TIMES, N, drift=-0.4, volatility=1.7, start=2, rng=1)
    assert_uniform(stats.norm.cdf(x, 2 - 0.4 * TIMES, 1.7 * np.sqrt(TIMES)))
    assert_moments(x, 2 - 0.4 * TIMES, 1.7**2 * EARLIER)


@pytest.mark.parametrize(("n_paths", "n_steps"), [(1, 40_000), (150, 500), (300, 250), (40_000, 3)])
def test_brownian_is_the_plain_loop_whatever_the_blocks(n_paths, n_steps):
    times, rng = np.linspace(0, 2, n_steps + 1) ** 2, np.random.default_rng(4)
    plain = [np.zeros(n_paths)]
    for dt in np.diff(times):
        plain.append(plain[-1] + np.sqrt(dt) * rng.standard_normal(n_paths))
    assert np.allclose(processes.brownian(times, n_paths, rng=4).T, plain, rtol=0, atol=1e-11)


def test_geometric_brownian():
    s = processes.geometric_brownian(TIMES, N, drift=0.05, volatility=0.3, start=100, rng=2)
    assert_uniform(stats.norm.cdf(np.log(s / 100), 0.005 * TIMES, 0.3 * np.sqrt(TIMES)))
    mean = 100 * np.exp(0.05 * TIMES)
    assert_moments(s, mean, np.outer(mean, mean) * np.expm1(0.09 * EARLIER))


def test_vasicek():
    r = processes.vasicek(TIMES, N, volatility=0.02, rng=3, **RATES)
    mean = 0.05 - 0.02 * np.exp(-0.5 * TIMES)
    covariance = 0.02**2 * (np.exp(-0.5 * (LATER - EARLIER)) - np.exp(-0.5 * (LATER + EARLIER)))
    assert (mean[2], covariance[2, 2] ** 0.5) == pytest.approx((0.03786938681, 0.01590120195))
    assert_uniform(stats.norm.cdf(r, mean, np.sqrt(np.diag(covariance))))
    assert_moments(r, mean, covariance)


@pytest.mark.parametrize("speed", [0, 1e-300, 1e-12])
def test_vasicek_without_a_pull_is_brownian(speed):
    r = processes.vasicek(TIMES, 50, speed=speed, level=9, volatility=2, start=1, rng=4)
    assert r == pytest.approx(processes.brownian(TIMES, 50, volatility=2, start=1, rng=4), abs=1e-9)


def test_a_huge_speed_gives_the_stationary_law_at_once():
    options = {"speed": 1e8, "level": 2, "volatility": 1e4, "start": 1e30, "rng": 5}
    assert_uniform(stats.norm(2, 0.5**0.5).cdf(processes.vasicek([1], N, **options)))
    assert_uniform(stats.gamma(4, scale=0.5).cdf(processes.cir([1], N, **options)))


@pytest.mark.parametrize("d", [10, 1.5, 1, 0.625, 0.2])
def test_cir(d):
    sigma = np.sqrt(0.1 / d)
    r = processes.cir(TIMES, N, volatility=sigma, rng=6, **RATES)
    decay = np.exp(-0.5 * TIMES)
    c = sigma**2 * (1 - decay) / 2
    assert_uniform(stats.ncx2.cdf(r / c, d, 0.03 * decay / c))
    variance = sigma**2 * (0.06 * (decay - decay**2) + 0.05 * (1 - decay) ** 2)
    first = np.minimum.outer(range(5), range(5))
    assert_moments(r, 0.05 - 0.02 * decay, variance[first] * np.exp(-0.5 * (LATER - EARLIER)))


@pytest.mark.parametrize("n_steps", [1, 20])
def test_cir_with_the_feller_condition_broken(n_steps):
    times = np.linspace(0, 1, n_steps + 1)
    r = processes.cir(times, 200_000, speed=0.5, level=0.04, volatility=0.6, start=0.01, rng=7)
    assert r.min() >= 0
    assert_moments(r[:, -1:], 0.021804080209, 0.003947669727)


def test_cir_without_a_pull_is_absorbed_at_zero():
    r = processes.cir(TIMES, N, speed=0, level=1, volatility=1, start=1, rng=8)
    assert_mean(r[:, 1:] == 0, np.exp(-2 / TIMES[1:]))
    assert_moments(r, 1, EARLIER)
    assert not r[r[:, 2] == 0, 3:].any()


@pytest.mark.parametrize("dt", [1e-10, 1e-14, 1e-21])
def test_a_tiny_cir_step_is_normal(dt):
    r = processes.cir([dt], N, volatility=0.6, rng=9, **RATES)
    assert_uniform(stats.norm.cdf(r, 0.03, 0.6 * np.sqrt(0.03 * dt)))


@pytest.mark.parametrize("process", [processes.vasicek, processes.cir])
@pytest.mark.parametrize("volatility", [0, 1e-200, 1e-155, 1e-100, 1e-14])
@pytest.mark.parametrize("level", [0, 0.05])
def test_without_noise_a_rate_follows_its_mean(process, volatility, level):
    r = process(TIMES, 2, speed=0.5, level=level, volatility=volatility, start=0.03, rng=1)
    assert np.allclose(r, level + (0.03 - level) * np.exp(-0.5 * TIMES), rtol=1e-10, atol=0)


SCALES = st.just(0.0) | st.floats(-30, 10).map(lambda power: 10.0**power)


@given(SCALES, SCALES, SCALES, SCALES, SCALES)
def test_cir_is_never_negative(speed, level, volatility, start, unit):
    options = {"speed": speed, "level": level, "volatility": volatility, "start": start}
    r = processes.cir(unit * TIMES, 20, rng=1, **options)
    assert np.all((r >= 0) & (r < np.inf))


def test_euler_has_the_law_of_its_own_recursion():
    equation = {"drift": lambda t, x: t - x, "volatility": lambda t, x: 1 + t * x}
    x = processes.euler(TIMES, N, start=1, rng=10, **equation)
    t, before = TIMES - STEPS, np.column_stack([np.ones(N), x[:, :-1]])
    z = (x - before - (t - before) * STEPS) / ((1 + t * before) * np.sqrt(STEPS))
    assert_uniform(stats.norm.cdf(z))
    assert_moments(z, 0, np.eye(5))


@pytest.mark.parametrize("n", [1, 4, 16])
def test_the_bias_of_euler(n):
    growth = {"drift": lambda t, x: x, "volatility": lambda t, x: 0.2 * x, "start": 1}
    x = processes.euler([1], N, substeps=n, rng=11, **growth)
    assert_mean(x, (1 + 1 / n) ** n)
    assert_mean(x**2, ((1 + 1 / n) ** 2 + 0.04 / n) ** n)


def test_substeps_are_a_finer_grid():
    options = {"drift": lambda t, x: np.sin(t * x), "volatility": 2, "start": 1, "rng": 12}
    fine = processes.euler([0.5, 1, 2.5, 4], 5, **options)
    assert processes.euler([1, 4], 5, substeps=2, **options) == pytest.approx(fine[:, 1::2])


def test_a_coefficient_cannot_change_the_paths():
    def careless(t, x):
        x[x < 0] = 0
        return 0

    x = processes.euler(TIMES, 20, drift=careless, volatility=1, start=0, rng=1)
    assert x == pytest.approx(processes.brownian(TIMES, 20, rng=1))


@pytest.mark.parametrize(
    ("drift", "volatility", "words"),
    [
        (0, lambda t, x: np.sqrt(x), r"volatility is nan at t = .*, x = -.*np.maximum"),
        (lambda t, x: 50 * x**3, 0, "drift is inf.*blown up"),
        (lambda x: x, 1, r"drift\(t, x\)"),
        (lambda t, x: max(x, 0), 1, "np.where"),
        (lambda t, x: None, 1, "`return` missing"),
        (lambda t, x: x[:, None], 1, r"drift returned shape \(50, 1\)"),
    ],
)
def test_bad_coefficients(drift, volatility, words):
    with pytest.raises(ValueError, match=words):
        processes.euler(TIMES, 50, drift=drift, volatility=volatility, start=1, substeps=3, rng=1)
