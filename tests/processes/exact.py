"""Comparing paths with exact laws and moments."""

import numpy as np

from tests.sampling.laws import LEVEL, p_value

N = 40_000
TIMES = np.array([0.05, 0.3, 1.0, 1.1, 3.0])
STEPS = np.diff(TIMES, prepend=0)
EARLIER = np.minimum.outer(TIMES, TIMES)
LATER = np.maximum.outer(TIMES, TIMES)


def assert_uniform(u):
    """Each column is uniform, by a test that notices a slight distortion."""
    columns = np.reshape(u, (len(u), -1)).T
    for column in columns:
        assert p_value(column) > LEVEL
    assert p_value(columns[-1] ** 1.15) < LEVEL


def across_atoms(below, up_to):
    """A uniform between the cdf's values just below a draw and at it."""
    return below + np.random.default_rng(99).random(np.shape(below)) * (up_to - below)


def assert_mean(values, truth):
    """Within five standard errors, along the first axis."""
    error = np.std(values, axis=0) / np.sqrt(len(values))
    assert np.all(abs(np.mean(values, axis=0) - truth) <= 5 * error + 1e-14)


def assert_moments(x, mean, covariance):
    assert_mean(x, mean)
    centered = x - mean
    assert_mean(centered[:, :, None] * centered[:, None, :], covariance)
