import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from coursework_lib.optimize import check_derivative, numerical_derivative
from tests.optimize.problems import PEAK, cauchy, logistic

F, G, H = logistic(np.arange(1, 9), [0, 0, 1, 0, 1, 0, 1, 1])


@pytest.mark.parametrize(
    ("f", "x", "right"),
    [
        (np.exp, 0, 1),
        (np.exp, 1e-17, 1),
        (np.exp, 300, np.exp(300)),
        (math.log, 1e-12, 1e12),
        (math.log, 1e12, 1e-12),
        (lambda p: math.log(1 - p), 1 - 2.0**-14, -(2.0**14)),
        (lambda x: np.sin(1000 * x), 1, 1000 * np.cos(1000)),
        (lambda x: x + np.exp(-((100 * x) ** 2)), 0.01, 1 - 200 / np.e),
        (special.gammaln, 4.2, special.digamma(4.2)),
        (lambda x: 7, 2, 0),
    ],
)
def test_closed_forms(f, x, right):
    value = numerical_derivative(f, x)
    assert type(value) is float
    assert value == pytest.approx(right, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("units", "accuracy"),
    [
        ({"shift": 1e9}, 1e-7),
        ({"scale": 1e-9}, 1e-9),
        ({"scale": 1e9}, 1e-9),
        ({"level": 1e11}, 0.01),
    ],
)
def test_any_units(units, accuracy):
    f, g, _ = cauchy(**units)
    x = units.get("shift", 0) - 1.9 * units.get("scale", 1)
    assert numerical_derivative(f, x) == pytest.approx(g(x), rel=accuracy, abs=0)


def test_standard_errors_from_the_score_or_the_likelihood_alone():
    best = [-2.673379621, 0.5940843602]
    for score in G, lambda b: numerical_derivative(F, b):
        covariance = np.linalg.inv(-numerical_derivative(score, best))
        np.testing.assert_allclose(
            np.sqrt(covariance.diagonal()), [2.120728033, 0.4322415796], 1e-6
        )


def test_a_jacobian_has_one_row_per_output():
    matrix = np.arange(6.0).reshape(3, 2)
    np.testing.assert_allclose(numerical_derivative(lambda x: matrix @ x, [1, 2]), matrix)


@given(st.floats(-3, 3), st.floats(-1, 1))
def test_right_derivatives_agree(a, b):
    assert check_derivative(F, G, [a, b])
    assert check_derivative(G, H, [a, b])


def test_a_right_derivative_agrees_where_it_is_zero():
    assert check_derivative(*cauchy()[:2], PEAK)
    assert check_derivative(np.cos, lambda x: -np.sin(x), np.pi)
    assert check_derivative(lambda x: x[0], lambda x: [1, 0.1 + 0.2 - 0.3], [2, 3])


@pytest.mark.parametrize(
    ("f", "derivative", "words"),
    [
        (F, lambda b: -G(b), "Only the sign"),
        (F, lambda b: G(b) / 8, "0.125 times"),
        (F, lambda b: G(b) * [1, 1.0001], "entry 1 is"),
        (F, lambda b: G(b) * np.nan, "entry 0 is nan"),
        (G, lambda b: H(b) * np.eye(2), "entry 0, 1 is"),
    ],
)
def test_wrong_derivatives_are_described(f, derivative, words):
    result = check_derivative(f, derivative, [0.3, -0.2])
    assert not result
    assert words in result.reason


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: numerical_derivative(np.log, -1), "f is nan at x = -1"),
        (lambda: numerical_derivative(np.sqrt, 0), "both sides"),
        (lambda: numerical_derivative(np.sum, []), "x is empty"),
        (lambda: check_derivative(F, H, [0, 0]), "derivative returned shape"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
