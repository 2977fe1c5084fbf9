"""Monte Carlo prices beside their closed forms."""

import numpy as np
import pytest
from scipy import stats

from coursework_lib import processes
from tests.processes.exact import assert_mean

YEAR = [0.1, 0.15, 0.7, 1]
# Fine enough that the trapezoid rule's bias is well below a standard error.
FIVE_YEARS = 5 * np.linspace(0, 1, 61) ** 1.3


def black_scholes(strike, r, sigma):
    """A one-year call on a price of 100."""
    d = (np.log(100 / strike) + r) / sigma + sigma / 2
    return 100 * stats.norm.cdf(d) - strike * np.exp(-r) * stats.norm.cdf(d - sigma)


def assert_call(s, strike, price):
    assert_mean(np.exp(-0.05) * np.maximum(s[:, -1] - strike, 0), price)


def assert_bond(process, volatility, price):
    r = process(FIVE_YEARS, 40_000, speed=0.5, level=0.05, volatility=volatility, start=0.03, rng=3)
    assert_mean(np.exp(-np.trapezoid(r, FIVE_YEARS)), price)


@pytest.mark.parametrize("strike", [70, 100, 140])
def test_black_scholes(strike):
    assert black_scholes(100, 0.05, 0.2) == pytest.approx(10.4505835722)
    s = processes.geometric_brownian(YEAR, 200_000, drift=0.05, volatility=0.2, start=100, rng=1)
    assert_call(s, strike, black_scholes(strike, 0.05, 0.2))


@pytest.mark.parametrize("strike", [70, 100, 140])
def test_mertons_series(strike):
    k, n = np.expm1(-0.1 + 0.15**2 / 2), np.arange(30)
    terms = black_scholes(strike, 0.05 - k + n * np.log1p(k), np.sqrt(0.04 + 0.0225 * n))
    jumps = {"rate": 1, "jump_mean": -0.1, "jump_sd": 0.15}
    s = processes.merton(YEAR, 200_000, drift=0.05 - k, volatility=0.2, start=100, rng=2, **jumps)
    assert_call(s, strike, stats.poisson.pmf(n, 1 + k) @ terms)


def test_vasicek_bond():
    a, b, sigma = 0.5, 0.05, 0.02
    slope = (1 - np.exp(-5 * a)) / a
    log_level = (b - sigma**2 / (2 * a**2)) * (slope - 5) - sigma**2 * slope**2 / (4 * a)
    price = np.exp(log_level - slope * 0.03)
    assert price == pytest.approx(0.8094290808)
    assert_bond(processes.vasicek, sigma, price)


@pytest.mark.parametrize(("sigma", "known"), [(0.1, 0.8094045909), (0.4, 0.8274941712)])
def test_cir_bond(sigma, known):
    a, b = 0.5, 0.05
    h = np.sqrt(a**2 + 2 * sigma**2)
    divisor = 2 * h + (a + h) * np.expm1(5 * h)
    level = (2 * h * np.exp(5 * (a + h) / 2) / divisor) ** (2 * a * b / sigma**2)
    price = level * np.exp(-2 * np.expm1(5 * h) / divisor * 0.03)
    assert price == pytest.approx(known)
    assert_bond(processes.cir, sigma, price)
