import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy import inf
from scipy import special, stats

from coursework_lib.sampling import truncated
from coursework_lib.sampling._law import _LOG_TAILS
from tests.sampling.laws import Fixed, N, assert_law, quick

U = np.array([1e-6, 1e-3, 0.1, 0.3, 0.5, 0.7, 0.9, 1 - 1e-3, 1 - 1e-6])


def beyond(log_tail, limit):
    """The cdf of a law beyond `limit`, from its log survival function up to a constant."""
    return lambda x: -np.expm1(log_tail(x) - log_tail(limit))


def under(log_cdf, limit):
    return lambda x: np.exp(log_cdf(x) - log_cdf(limit))


def normal_tail(x):
    return special.log_ndtr(-x)


class TwoHumps(stats.rv_continuous):
    def _pdf(self, x):
        return (0.9 * np.exp(-x * x / 2) + 0.1 * np.exp(-((x - 300) ** 2) / 2)) / np.sqrt(2 * np.pi)

    def _cdf(self, x):
        return 0.9 * special.ndtr(x) + 0.1 * special.ndtr(x - 300)


class BareExponential(stats.rv_continuous):
    def _pdf(self, x):
        return np.exp(-x)

    def _cdf(self, x):
        return 1 - np.exp(-x)


class OneOverRoot(stats.rv_continuous):
    def _pdf(self, x):
        return np.exp(-np.sqrt(x)) / np.sqrt(4 * x)

    def _cdf(self, x):
        return 1 - np.exp(-np.sqrt(x))


class Inconsistent(BareExponential):
    def _cdf(self, x):
        return np.minimum(np.floor(x) / 4, 1)


CASES = {
    "normal, middle": (stats.norm(), 1, 2, stats.truncnorm(1, 2).cdf),
    "normal, whole": (stats.norm(), -inf, inf, special.ndtr),
    "normal, 10": (stats.norm(), 10, inf, beyond(normal_tail, 10)),
    "normal, denormal sf": (stats.norm(), 38, inf, beyond(normal_tail, 38)),
    "normal, 45": (stats.norm(), 45, inf, beyond(normal_tail, 45)),
    "normal, -45": (stats.norm(), -inf, -45, under(special.log_ndtr, -45)),
    "normal, 1000": (stats.norm(), 1000, 1e308, beyond(normal_tail, 1000)),
    "normal, narrow": (stats.norm(), -1e-20, 1e-20, lambda x: x / 2e-20 + 0.5),
    "normal, narrow tail": (stats.norm(), 50, 50.001, stats.truncnorm(50, 50.001).cdf),
    "new-style normal": (stats.Normal(), 45, inf, beyond(normal_tail, 45)),
    "exponential, short": (stats.expon(), -1, 0.05, stats.truncexpon(0.05).cdf),
    "gamma, 2000": (stats.gamma(2), 2000, inf, beyond(lambda x: np.log1p(x) - x, 2000)),
    "gamma, near 0": (stats.gamma(3), 0, 1e-150, lambda x: (x / 1e-150) ** 3),
    "gamma, pole": (stats.gamma(0.1), 0, 1e-30, lambda x: (x / 1e-30) ** 0.1),
    "beta, near 0": (stats.beta(500, 1), 0, 0.01, lambda x: (x / 0.01) ** 500),
    "inner pole": (stats.dgamma(0.5), -1e-30, 1e-30, lambda x: 0.5 + x / abs(x) ** 0.5 / 2e-15),
    "cauchy": (stats.cauchy(), 1e200, inf, lambda x: 1 - 1e200 / x),
    "t": (stats.t(3), 1e120, inf, lambda x: 1 - (1e120 / x) ** 3),
    "laplace": (stats.laplace(1, scale=2), 5001, inf, stats.expon(5001, 2).cdf),
    "pareto": (stats.pareto(b=200), 1000, inf, lambda x: 1 - (1000 / x) ** 200),
    "levy": (stats.levy(), 0, 1e-4, under(lambda x: normal_tail(x**-0.5), 1e-4)),
    "lognormal": (stats.lognorm(1), 1e30, inf, beyond(lambda x: normal_tail(np.log(x)), 1e30)),
    "sf is 1 - cdf": (BareExponential(a=0), 30, inf, stats.expon(30).cdf),
    "no quantile": (stats.foldnorm(0), 0, inf, stats.halfnorm.cdf),
    "steep end": (OneOverRoot(a=0), 1e-300, 1e-20, lambda x: np.sqrt(x / 1e-20)),
    "one turn": (stats.vonmises(2, loc=1), -inf, inf, stats.vonmises(2, loc=1).cdf),
}


@pytest.mark.parametrize("case", CASES)
def test_each_draw_is_the_quantile_of_its_uniform(case):
    law, lower, upper, cdf = CASES[case]
    draws = truncated(law, lower, upper, len(U), rng=Fixed(*U))
    assert cdf(draws) == pytest.approx(U, abs=2e-8)


@pytest.mark.parametrize("case", ["normal, middle", "normal, 45", "gamma, 2000", "cauchy"])
def test_law(case):
    law, lower, upper, cdf = CASES[case]
    draws = truncated(law, lower, upper, N, rng=1)
    assert_law(draws, cdf, wrong=np.minimum(draws, np.quantile(draws, 0.998)))


def test_mean_of_a_normal_beyond_45():
    midpoints = Fixed(*(np.arange(N) + 0.5) / N)
    draws = truncated(stats.norm(), 45, inf, N, rng=midpoints)
    assert draws.mean() == pytest.approx(45.02220032834, abs=2e-7)


@quick
@given(st.sampled_from(["norm", "cauchy", "logistic"]), st.floats(-1e4, 1e4), st.floats(-17, 3))
def test_draws_are_inside_and_increase_with_the_uniform(name, lower, power):
    upper = np.nextafter(lower + 10**power, inf)
    draws = truncated(getattr(stats, name), lower, upper, 11, rng=Fixed(0, *U, 1 - 2**-53))
    assert (np.diff([lower, *draws, upper]) >= 0).all()


FAMILIES = {
    "foldnorm": ((2,), [37.5]),
    "hypsecant": ((), [-650, 650]),
    "invweibull": ((3,), [0.115]),
    "johnsonsb": ((1, 10), [0.024, 0.97]),
    "johnsonsu": ((1, 10), [-20, 17]),
    "kstwobign": ((), [0.043, 18]),
    "laplace": ((), [-650, 650]),
    "levy": ((), [1 / 1300]),
    "levy_l": ((), [-1 / 1300]),
    "loglaplace": ((100,), [1e-3, 600]),
    "moyal": ((), [-7.15, 1300]),
    "norminvgauss": ((2, 1), [-210, 640]),
    "pareto": ((100,), [600]),
    "pearson3": ((-0.5,), [-180]),
    "rice": ((2,), [37.5]),
}


@pytest.mark.parametrize("name", _LOG_TAILS)
def test_tail_formulas_agree_with_scipy_just_before_it_underflows(name):
    shapes, points = FAMILIES[name]
    expected = getattr(stats, name).logpdf(points, *shapes)
    assert ((expected < -600) & (expected > -705)).all()
    assert _LOG_TAILS[name](np.array(points, float), *shapes) == pytest.approx(expected, abs=1e-8)


def test_a_hump_that_the_table_misses_is_found_through_the_cdf():
    draws = truncated(TwoHumps(), -inf, inf, 2, rng=Fixed(0.45, 0.95))
    assert draws == pytest.approx([0, 300], abs=1e-9)


@pytest.mark.parametrize(
    ("law", "lower", "upper", "message"),
    [
        (stats.norm(), 2, 1, "first below the second"),
        (stats.norm(), 1, 1, "first below the second"),
        (stats.norm(), np.nan, 1, "two numbers"),
        (stats.norm(), [0, 1], 2, "two numbers"),
        (stats.expon(), -2, -1, r"overlap its support, \(0, inf\)"),
        (stats.rv_histogram(([1, 0, 1], [0, 1, 2, 3])), 1.2, 1.8, "no mass"),
        (stats.poisson(3), 1, 5, "discrete_inverse"),
        (stats.gamma, 1, 5, "scalar parameters"),
        (stats.norm([0, 1]), 1, 5, "scalar parameters"),
        (stats.norm(0, -1), 1, 5, "invalid parameters"),
        (stats.pareto(0.001), 1, inf, "beyond 1e300"),
        (Inconsistent(a=0), 0, 2.5, "Check that they agree"),
        (BareExponential(a=0), 738, inf, "underflows"),
        (BareExponential(a=0), 740, 741, "underflows"),
        (BareExponential(a=0), 745, inf, "underflows"),
        (BareExponential(a=0), 800, inf, "underflows"),
    ],
)
def test_bad_input(law, lower, upper, message):
    with pytest.raises(ValueError, match=message):
        truncated(law, lower, upper, 10, rng=1)
