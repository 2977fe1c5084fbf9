import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coursework_lib.optimize import bisection, fixed_point, secant
from tests.optimize.problems import RATIO, RATIO_PEAK

SLOPE = RATIO[1]


def test_bisection_counts_its_halvings():
    root = bisection(SLOPE, 1, 5, tol=1e-8)
    assert (root.converged, root.n_iter) == (True, 29)
    assert root.path[:3].tolist() == [3, 4, 3.5]
    assert root.x == pytest.approx(RATIO_PEAK, abs=5e-9)
    np.testing.assert_allclose(root.values, SLOPE(root.path), atol=1e-15)


@given(st.floats(0.01, 0.99), st.integers(-200, 200), st.sampled_from([1e-200, -1, 1e200]))
def test_bisection_in_any_units(fraction, power, height):
    scale = 10.0**power
    root = bisection(lambda x: height * np.tanh(x / scale - fraction), scale, 0)
    assert root.converged
    assert root.x / scale == pytest.approx(fraction, abs=1e-10)


@pytest.mark.parametrize(
    ("f", "lower", "upper", "right"),
    [
        (np.sin, 0, 1, 0),
        (np.log, 0, 3, 1),
        (np.cbrt, -1, 2, 0),
        (lambda x: np.tanh(1e14 * (x - 0.3)), 0, 1, 0.3),
        (lambda x: (x + 1e8) - 1e8 - 0.3, 0, 1, 0.3),
        (lambda x: x - 1, -1e308, 1e308, 1),
    ],
)
def test_bisection_on_awkward_roots(f, lower, upper, right):
    root = bisection(f, lower, upper)
    assert root.converged
    assert root.x == pytest.approx(right, abs=2e-8)


def test_secant_has_the_golden_order():
    root = secant(SLOPE, 2, 3)
    np.testing.assert_allclose(root.path[:5], [2, 3, 3.195652398, 3.471719469, 3.565097506])
    assert root.converged
    assert root.x == pytest.approx(RATIO_PEAK, rel=1e-13)
    # A root at zero lets the errors fall far below the usual limit of rounding.
    errors = np.abs(secant(np.expm1, 1, 0.5, tol=1e-40).path)
    a, b, c = np.log(errors[errors > 1e-30][-3:])
    assert (c - b) / (b - a) == pytest.approx((1 + np.sqrt(5)) / 2, abs=0.01)


@pytest.mark.parametrize(
    ("f", "starts"),
    [(lambda x: (x - 1) ** 2, (2, 3)), (np.log, (1, 2)), (np.log, (2, 1))],
)
def test_secant_at_a_double_root_or_from_the_root_itself(f, starts):
    root = secant(f, *starts)
    assert root.converged
    assert root.x == pytest.approx(1, abs=1e-9)


def test_fixed_point_has_a_linear_rate():
    root = fixed_point(lambda x: x + 4 * SLOPE(x), 3)
    assert root.converged
    assert root.x == pytest.approx(RATIO_PEAK, abs=2e-10)
    errors = root.path - RATIO_PEAK
    assert errors[151] / errors[150] == pytest.approx(0.9324413419, rel=1e-5)
    assert fixed_point(lambda x: x + 117 * SLOPE(x), 3.5).converged
    assert not fixed_point(lambda x: x + 120 * SLOPE(x), 3.5, max_iter=500).converged


def test_fixed_point_of_a_vector():
    matrix = np.array([[0.5, -0.6], [0.6, 0.5]])
    root = fixed_point(lambda x: matrix @ x + 1, (0, 0))
    assert root.converged
    np.testing.assert_allclose(root.x, np.linalg.solve(np.eye(2) - matrix, [1, 1]), atol=1e-9)


@pytest.mark.parametrize(
    ("search", "words"),
    [
        (lambda: bisection(np.tan, 1, 2), "pole"),
        (lambda: bisection(lambda x: 1 / x, -1, 2), "pole"),
        (lambda: bisection(lambda x: np.sign(x - 0.3) + x, 0, 1), "jump"),
        (lambda: bisection(lambda x: x * np.sqrt(x**2 - 1), -2, 2), "nan"),
        (lambda: bisection(lambda x: x * np.sqrt(x**2 - 1), -2, 5), "nan"),
        (lambda: bisection(SLOPE, 1, 5, max_iter=3), "max_iter = 3"),
        (lambda: secant(lambda x: x**2 + 1, -1, 1), "flat"),
        (lambda: secant(lambda x: 1 / x, 1, 2), "diverged"),
        (lambda: secant(lambda x: x * np.exp(-x), 2, 3), "cap"),
        (lambda: secant(lambda x: np.exp(x) - 2, 100, -3), "does not reach zero"),
        (lambda: fixed_point(lambda x: x**2, 2), "diverged"),
        (lambda: fixed_point(lambda x: 3.5 * x * (1 - x), 0.3, max_iter=200), "every 4 steps"),
        (lambda: fixed_point(lambda x: x + 1e-12, 1, max_iter=200), "do not shrink"),
    ],
)
def test_failures_are_named(search, words):
    root = search()
    assert not root.converged
    assert words in root.reason


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bisection(RATIO[0], 2, 5), "opposite signs"),
        (lambda: bisection(np.log, -1, 5), "f is nan at -1"),
        (lambda: bisection(np.log, 0.5, np.inf), "upper holds inf"),
        (lambda: bisection(np.log, [0.5, 0.6], 2), "single number"),
        (lambda: secant(np.log, 2, 2), "two different numbers"),
        (lambda: secant(np.log, 2, -1), "at second = -1"),
        (lambda: fixed_point(np.sum, [1, 2]), "update returned shape"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
