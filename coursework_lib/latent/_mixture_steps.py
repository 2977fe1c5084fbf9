"""The E-step and M-step of a Gaussian mixture, most of which a Gaussian HMM shares.

Data are held with one row per variable, shape (d, n), so that NumPy's inner loops run along
the observations.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from coursework_lib._core.arguments import Array

_BLOCK = 2**15  # Numbers per temporary array: small enough to stay in the processor's cache.


class Parameters(NamedTuple):
    weights: Array  # (k,)
    means: Array  # (k, d)
    covariances: Array  # (k, d, d)


class Expectations(NamedTuple):
    log_likelihood: float
    counts: Array  # The sum of each component's responsibilities.
    means: Array  # The mean and covariance of the data, weighted by them.
    covariances: Array


class Constraint(NamedTuple):
    """A family of covariance matrices."""

    project: Callable[[Array, Array], Array]  # The M-step, from the free one and the weights.
    n_parameters: Callable[[int, int], int]  # For k components in d dimensions.


def _pooled(covariances: Array, weights: Array) -> Array:
    return np.broadcast_to((weights[:, None, None] * covariances).sum(0), covariances.shape)


def _diagonal(covariances: Array, weights: Array) -> Array:
    return np.asarray(covariances * np.eye(covariances.shape[1]))


def _spherical(covariances: Array, weights: Array) -> Array:
    d = covariances.shape[1]
    return np.asarray(np.einsum("cii->c", covariances)[:, None, None] / d * np.eye(d))


CONSTRAINTS = {
    "full": Constraint(lambda covariances, _: covariances, lambda k, d: k * d * (d + 1) // 2),
    "tied": Constraint(_pooled, lambda k, d: d * (d + 1) // 2),
    "diagonal": Constraint(_diagonal, lambda k, d: k * d),
    "spherical": Constraint(_spherical, lambda k, d: k),
}


def deviation_blocks(x: Array, means: Array) -> Iterator[tuple[slice, Array]]:
    """Yield where each block of b observations lies, and its deviations from `means` (k, d, b)."""
    size = max(256, _BLOCK // means.size)
    for first in range(0, x.shape[1], size):
        block = slice(first, first + size)
        yield block, x[:, block] - means[:, :, None]


def joint_blocks(x: Array, theta: Parameters) -> Iterator[tuple[Array, Array]]:
    """Yield each block's deviations, and the log of weight times normal density (k, b)."""
    d = len(x)
    factor = np.linalg.cholesky(theta.covariances)
    whiten = np.linalg.inv(factor) / np.sqrt(2)
    half_log_det = np.log(np.einsum("cii->ci", factor)).sum(1)
    constant = np.log(theta.weights) - half_log_det - d / 2 * np.log(2 * np.pi)
    for _, deviations in deviation_blocks(x, theta.means):
        z = deviations * whiten if d == 1 else whiten @ deviations
        yield deviations, constant[:, None] - np.einsum("cib,cib->cb", z, z)


def posterior_blocks(x: Array, theta: Parameters) -> Iterator[tuple[Array, Array, Array]]:
    """Apply Bayes' rule to one block of b observations after another.

    Yields the deviations from each mean (k, d, b), the responsibilities (k, b) and the log
    density of the mixture (b,).
    """
    for deviations, joint in joint_blocks(x, theta):
        largest = joint.max(0)
        joint -= largest
        np.exp(joint, out=joint)
        total = joint.sum(0)
        joint /= total
        yield deviations, joint, largest + np.log(total)


def expect(x: Array, theta: Parameters) -> Expectations:
    """The E-step and the log-likelihood, in one pass over the data."""
    return moments(posterior_blocks(x, theta), theta.means)


def moments(blocks: Iterable[tuple[Array, Array, Array]], means: Array) -> Expectations:
    """Add up blocks like those of `posterior_blocks`, whose deviations are from `means`."""
    k, d = means.shape
    log_likelihood, counts = 0.0, np.zeros(k)
    first, second = np.zeros((k, d)), np.zeros((k, d, d))
    # Moments are taken about each component's current mean, and shifted afterwards. Moments
    # about zero would lose the digits of a narrow component that lies far from zero.
    for deviations, responsibilities, log_density in blocks:
        weighted = deviations * responsibilities[:, None, :]
        log_likelihood += log_density.sum()
        counts += responsibilities.sum(1)
        first += weighted.sum(2)
        second += weighted @ deviations.transpose(0, 2, 1)
    divisor = np.maximum(counts, 1e-300)[:, None]
    shift = first / divisor
    covariances = second / divisor[:, None] - shift[:, :, None] * shift[:, None, :]
    return Expectations(log_likelihood, counts, means + shift, covariances)


def maximize(expected: Expectations, covariance: str) -> Parameters:
    """The M-step."""
    weights = expected.counts / expected.counts.sum()
    symmetric = (expected.covariances + expected.covariances.transpose(0, 2, 1)) / 2
    return Parameters(weights, expected.means, CONSTRAINTS[covariance].project(symmetric, weights))


def is_degenerate(theta: Parameters, resolution: Array) -> bool:
    """Whether a component is empty, or has shrunk onto a point, a line or a plane.

    A collapse takes the variance to zero within a few steps, so the test can wait for the
    rounding error of the data, `resolution`, and never condemns a merely narrow component.
    """
    variances = np.einsum("cii->ci", theta.covariances)
    if theta.weights.min() < 1e-12 or (variances <= resolution**2).any():
        return True
    if variances.shape[1] == 1:
        return False
    sds = np.sqrt(variances)
    correlations = theta.covariances / (sds[:, :, None] * sds[:, None, :])
    return bool(np.linalg.eigvalsh(correlations).min() < 1e-12)
