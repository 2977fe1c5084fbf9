import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy import e, inf, pi
from scipy import stats
from scipy.stats.sampling import RatioUniforms

from coursework_lib.sampling import ratio_of_uniforms
from tests.sampling.laws import Counted, N, assert_law, assert_rate, capped, quick


@pytest.mark.parametrize(
    ("law", "center", "rate"),
    [
        (stats.norm(), None, 0.7305705913),
        (stats.norm(1e6, 1e-3), None, 0.7305705913),
        (stats.norm(-3e11, 1), None, 0.7305705913),
        (stats.norm(0, 1e30), None, 0.7305705913),
        (stats.norm(2), 0, 0.5007726264),
        (stats.norm(10), 0, 0.1241083705),
        (stats.expon(), None, e / 4),
        (stats.cauchy(), None, pi / 4),
        (stats.t(5), None, 0.7651966068),
        (stats.pareto(1), None, 0.5),
        (stats.truncexpon(1), None, 0.5210953055),
        (stats.uniform(1000, 1), None, 0.5),
    ],
)
def test_law_and_acceptance(law, center, rate):
    result = ratio_of_uniforms(law.logpdf, N, support=law.support(), center=center, rng=1)
    assert_law(result.draws, law, wrong=capped(law))
    assert 1 / result.bound == pytest.approx(rate, rel=2e-5)
    assert_rate(result, rate)


@pytest.mark.parametrize("law", [stats.gamma(1.01), stats.lognorm(1), stats.dgamma(3)])
def test_skewed_and_two_humped_laws_against_a_box_too_narrow(law):
    result = ratio_of_uniforms(law.logpdf, N, rng=1)
    u_max, v_min, v_max = result.box
    narrow = RatioUniforms(
        law.pdf, umax=u_max, vmin=v_min, vmax=0.9 * v_max, c=result.center, random_state=1
    )
    assert_law(result.draws, law, wrong=narrow.rvs(N))


def test_known_boxes():
    normal = ratio_of_uniforms(stats.norm.logpdf, 1)
    assert normal.box == pytest.approx((0.6316187777, -0.5417797766, 0.5417797766), rel=1e-5)
    assert "center=0, box=(0.63162, -0.54178, 0.54178)" in repr(normal)
    assert ratio_of_uniforms(stats.expon.logpdf, 1).box == pytest.approx((1, 0, 2 / e), rel=1e-5)


@quick
@given(st.floats(-1e4, 1e4), st.floats(-4, 20), st.floats(-5000, 5000))
def test_the_box_follows_location_scale_and_constant(mean, power, shift):
    sd = 10**power
    result = ratio_of_uniforms(lambda x: shift - ((x - mean) / sd) ** 2 / 2, 10, rng=1)
    assert result.center == pytest.approx(mean, abs=1e-4 * sd)
    assert result.log_bound - shift == pytest.approx(np.log(4 * sd * np.sqrt(2 / e)), abs=1e-4)


def test_the_target_is_never_evaluated_outside_the_support():
    target = Counted(lambda x: -x * x / 2)
    draws = ratio_of_uniforms(target, N, support=(45, 46), rng=1).draws
    assert 45 < target.points.min() < target.points.max() < 46
    assert_law(draws, stats.truncnorm(45, 46), wrong=45 + (draws - 45) * 1.05)


@pytest.mark.parametrize("height", [0.5, 3.0], ids=["too narrow", "too low"])
def test_a_spike_that_the_search_misses_restarts_the_sampling(height):
    def log_target(x):
        return np.log(np.exp(-x * x / 2) + height * (abs(x - 3.07) < 0.01))

    share = 0.02 * height / (np.sqrt(2 * pi) + 0.02 * height)
    draws = ratio_of_uniforms(log_target, N, rng=1).draws
    assert_law(
        draws,
        lambda x: (1 - share) * stats.norm.cdf(x) + share * stats.uniform.cdf(x, 3.06, 0.02),
        wrong=stats.norm.rvs(size=N, random_state=1),
    )


@pytest.mark.parametrize(
    ("log_target", "options", "message"),
    [
        (stats.t(0.9).logpdf, {}, "keeps growing in the tail"),
        (lambda x: 0 * x, {}, "keeps growing in the tail"),
        (lambda x: x, {"support": (0, inf)}, "keeps growing in the tail"),
        (stats.gamma(0.9).logpdf, {}, "pole.* x = 0\\."),
        (stats.beta(2, 0.5).logpdf, {"support": (0, 1)}, "pole.* x = 1\\."),
        (stats.dgamma(0.5, pi).logpdf, {}, "pole.* x = 3.14159"),
        (stats.uniform(1000, 1).logpdf, {}, "pass that as support"),
        (lambda x: np.log(x) - x, {}, "NaN at x = -"),
        (lambda x: np.where(x < 3, -x * x, inf), {}, r"\+inf at x"),
        (lambda x: -((x - 1e9) ** 2), {"center": 0}, "almost none of its box"),
        (lambda x: -1.0, {}, "vectorized"),
        (stats.norm(), {}, "pass its logpdf"),
        (stats.norm.logpdf, {"support": (1, 0)}, "support is"),
        (stats.norm.logpdf, {"support": 1}, "support is"),
        (stats.norm.logpdf, {"center": [0, 1]}, "center is"),
    ],
)
def test_bad_input(log_target, options, message):
    with pytest.raises(ValueError, match=message):
        ratio_of_uniforms(log_target, 1000, rng=1, **options)
