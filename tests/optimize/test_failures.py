"""Each way in which a search can fail is named, and none is called convergence."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coursework_lib.optimize import bfgs, gradient_ascent, newton
from tests.optimize.problems import PEAK, RATIO, cauchy, logistic, quadratic

F, G, H = cauchy()
COSINE = np.cos, lambda x: -np.sin(x), lambda x: -np.cos(x)
CYCLING = lambda x: x**2 - 2 * x - x**4 / 4, lambda x: 2 * x - 2 - x**3, lambda x: 2 - 3 * x**2
LINE = lambda x: x, lambda x: 1, lambda x: 0
ASYMPTOTE = lambda x: 1 - np.exp(-x), lambda x: np.exp(-x), lambda x: -np.exp(-x)
PARABOLA = lambda x: -(x**2), lambda x: -2 * x
SADDLE = quadratic([[1, 0], [0, -1]])


@pytest.mark.parametrize(
    ("search", "words"),
    [
        (lambda: newton(*RATIO, 3, max_iter=2), "still moving at the iteration cap, max_iter = 2"),
        (lambda: newton(*CYCLING, 0), "cycle: the iterates repeat every 2"),
        (lambda: newton(*CYCLING, 0.05), "cycle"),
        (lambda: newton(*COSINE, 1.165561185), "cycle"),
        (lambda: newton(F, G, H, -4), "diverg"),
        (lambda: newton(F, G, H, -4, max_iter=5000), "diverged"),
        (lambda: newton(*ASYMPTOTE, 0), "diverge"),
        (lambda: bfgs(*ASYMPTOTE[:2], 0), "diverge"),
        (lambda: bfgs(lambda x: x**2, lambda x: 2 * x, 1), "diverged"),
        (lambda: gradient_ascent(*LINE[:2], 0, step=1, max_iter=50), "diverging"),
        (lambda: newton(*LINE, 1), "Hessian is zero"),
        (lambda: newton(*quadratic([[1, 1], [1, 1]]), [1, 2]), "Hessian is singular"),
        (lambda: newton(F, G, lambda m: np.nan, 1), "Hessian is NaN"),
        (lambda: bfgs(F, lambda m: np.nan, 1), "gradient is NaN"),
        (
            lambda: newton(lambda x: np.log(x) - x, lambda x: 1 / x - 1, lambda x: -(x**-2), 3),
            "NaN",
        ),
        (lambda: newton(F, G, H, 0), "a minimum"),
        (lambda: newton(*quadratic(-np.eye(3)), [1, 2, 3]), "a minimum"),
        (lambda: newton(*SADDLE, [1, 2]), "saddle"),
        (lambda: newton(*quadratic([[0, 1], [1, 0]]), [1, 2]), "saddle"),
        (lambda: newton(*quadratic([[1, 1.01], [1.01, 1]]), [1, 2]), "saddle"),
        (lambda: gradient_ascent(*SADDLE[:2], [1, 0], step=0.5), "saddle"),
        (lambda: bfgs(*SADDLE[:2], [0, 0]), "saddle"),
        (lambda: newton(lambda x: x**3, lambda x: 3 * x**2, lambda x: 6 * x, -1), "inflection"),
        (
            lambda: bfgs(lambda x: np.exp(-(x**2)), lambda x: -2 * x * np.exp(-(x**2)), 100),
            "plateau",
        ),
        (lambda: bfgs(*quadratic([[1, 1], [1, 1]])[:2], [1, 2]), "not unique"),
        (lambda: newton(F, lambda m: G(m) + 0.01, H, -2), "gradient is wrong"),
        (lambda: bfgs(F, lambda m: -G(m), -1.9), "is the gradient right"),
        (lambda: gradient_ascent(F, G, -1.9, step=1e-20), "gradient is not small"),
        (lambda: gradient_ascent(F, G, -1.9, step=1e-12, max_iter=50), "gradient is not small"),
        (lambda: newton(F, G, lambda m: -1e20, -1.9), "gradient is not small"),
        (lambda: newton(*COSINE, np.pi / 2), "gradient is not small"),
    ],
)
def test_the_reason_says_which(search, words):
    fit = search()
    assert not fit.converged
    assert words in fit.reason
    assert len(fit.path) == len(fit.values) == fit.n_iter + 1
    assert np.isfinite(fit.path).all()
    np.testing.assert_array_equal(fit.x, fit.path[-1])


@pytest.mark.parametrize(
    ("step", "words"),
    [
        (0.001, "still moving"),
        (0.4, "maximum"),
        (0.99, "oscillating"),
        (1, "cycle"),
        (1.01, "diverging"),
        (100, "diverged"),
    ],
)
def test_the_whole_path_is_kept_at_every_step_size(step, words):
    fit = gradient_ascent(*PARABOLA, 1, step=step, max_iter=60)
    assert words in fit.reason
    assert fit.n_iter == 60 or (step in (0.4, 100) and fit.n_iter > 10)
    np.testing.assert_allclose(fit.path, (1 - 2.0 * step) ** np.arange(fit.n_iter + 1))


def test_a_fixed_step_converges_up_to_its_stability_limit():
    limit = -2 / H(PEAK)
    assert gradient_ascent(F, G, -1.9, step=0.99 * limit).converged
    beyond = gradient_ascent(F, G, -1.9, step=1.01 * limit, max_iter=1000)
    assert (beyond.converged, beyond.n_iter) == (False, 1000)
    assert "cycle" in beyond.reason


def test_awkward_maxima_are_not_mistaken_for_failures():
    flat = newton(lambda x: -(x**4), lambda x: -4 * x**3, lambda x: -12 * x**2, 1)
    assert flat.converged
    assert abs(flat.x) < 1e-9
    # The steps double fifty times on the way.
    far = newton(lambda x: np.log(x) - x / 1e15, lambda x: 1 / x - 1e-15, lambda x: -(x**-2), 1)
    assert far.converged
    assert far.x == pytest.approx(1e15)


@given(st.integers(1, 4), st.integers(0, 10**6))
def test_separated_data_never_give_a_maximum(d, seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(20, d))
    f, g, h = logistic(X, (X @ rng.normal(size=d) > 0) * 1)
    assert not newton(f, g, h, np.zeros(d + 1)).converged
    assert not bfgs(f, g, np.zeros(d + 1), max_iter=200).converged


@given(st.floats(-8, 8))
def test_newton_converges_exactly_when_it_ends_on_a_peak(start):
    fit = newton(F, G, H, start)
    assert fit.converged == (min(abs(fit.x - PEAK), abs(fit.x - 3.557822899)) < 1e-8)
