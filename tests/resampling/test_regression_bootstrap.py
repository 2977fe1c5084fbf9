from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LinearRegression, LogisticRegression

from coursework_lib.regression import glm, least_squares, ridge
from coursework_lib.resampling import bootstrap, pairs_bootstrap, residual_bootstrap
from tests.regression.examples import BINARY, X, Y
from tests.resampling.examples import CARS, Enumerating

SPEED, DIST = CARS["speed"], CARS["dist"]
logit = partial(glm, family="logit")


def test_pairs_are_rows_of_a_table():
    right = bootstrap(CARS.to_numpy(), lambda table: np.polyfit(*table.T, 1)[::-1], 60, rng=1)
    for fit in (least_squares, LinearRegression(), lambda x, y: np.polyfit(x, y, 1)[::-1]):
        result = pairs_bootstrap(fit, SPEED, DIST, 60, rng=1)
        assert_allclose(result.replicates, right.replicates)
        assert_allclose(result.interval(0.8), right.interval(0.8))


@pytest.mark.parametrize(("df", "factor"), [(None, 1), (0, np.sqrt(2 / 4))])
def test_all_residual_resamples_give_the_textbook_standard_errors(df, factor):
    x, y = X[:4, 0], Y[:4]
    result = residual_bootstrap(least_squares, x, y, 256, df=df, rng=Enumerating())
    right = np.sqrt(np.diag(np.polyfit(x, y, 1, cov=True)[1]))[::-1]
    assert_allclose(result.standard_error * np.sqrt(255 / 256), factor * right)
    assert_allclose(result.bias, 0, atol=1e-12)


def test_known_slope_error_with_raw_residuals():
    result = residual_bootstrap(least_squares, X[:, 0], Y, 2000, df=0, rng=1)
    assert result.value[1] == pytest.approx(1.509523810)
    assert result.standard_error[1] == pytest.approx(0.1216967161, rel=0.07)


def test_residuals_are_centered_and_ridge_counts_its_effective_df():
    x, y = X[:4, 0], Y[:4]
    origin = LinearRegression(fit_intercept=False)
    result = residual_bootstrap(origin, x, y, 256, df=1, rng=Enumerating())
    assert_allclose(result.bias, [0, 0], atol=1e-12)
    result = residual_bootstrap(partial(ridge, penalty=3), x, y, 256, rng=Enumerating())
    assert_allclose(result.standard_error * np.sqrt(255 / 256), ridge(x, y, 3).standard_errors)


@pytest.mark.parametrize("function", [pairs_bootstrap, residual_bootstrap])
def test_statistic_is_given_the_model(function):
    coef = function(least_squares, SPEED, DIST, 20, rng=1).replicates
    at_21 = function(least_squares, SPEED, DIST, 20, statistic=lambda m: m.predict([21]), rng=1)
    assert_allclose(at_21.replicates[:, 0], coef @ [1, 21])


def test_separated_resamples_are_failures():
    x, rng = X[:, 0], np.random.default_rng(1)
    with pytest.raises(ValueError, match=r"On resample .*drop_failures"):
        pairs_bootstrap(logit, x, BINARY, 100, rng=1)
    separated = 0
    for rows in rng.integers(8, size=(40, 8)):
        ones, zeros = x[rows][BINARY[rows] == 1], x[rows][BINARY[rows] == 0]
        separated += not ((ones[:, None] < zeros).any() and (ones[:, None] > zeros).any())
    assert pairs_bootstrap(logit, x, BINARY, 40, drop_failures=True, rng=1).n_failed == separated
    with pytest.raises(ValueError, match="did not converge: separated"):
        pairs_bootstrap(logit, x, x > 4)


@pytest.mark.parametrize(
    ("fit", "y", "options", "message"),
    [
        (logit, BINARY, {}, "pairs_bootstrap"),
        (LogisticRegression(), BINARY, {}, "pairs_bootstrap"),
        (LinearRegression(), Y, {}, "df is needed"),
        (least_squares, Y, {"df": 8}, "df is 8"),
        (least_squares, Y, {"statistic": "coef"}, r"statistic\(model\)"),
        (least_squares, Y[1:], {}, "8 rows but y has 7"),
        (lambda X, y: np.poly1d(np.polyfit(X, y, 1)), Y, {}, "Pass statistic"),
    ],
)
def test_bad_input(fit, y, options, message):
    with pytest.raises(ValueError, match=message):
        residual_bootstrap(fit, X[:, 0], y, 9, **options)
