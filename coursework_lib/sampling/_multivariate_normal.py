"""The multivariate normal distribution: draws and conditionals."""

from collections.abc import Mapping
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from coursework_lib._core.arguments import Array, Seed, as_count, as_finite, as_generator, show

_ROUNDING = 1e-8  # A correlation matrix may be this far from symmetric, or from semidefinite.
_SINGULAR = 1e-14  # An eigenvalue below this share of the largest counts as zero.


def multivariate_normal(
    mean: ArrayLike, covariance: ArrayLike, size: int, *, rng: Seed = None
) -> Array:
    """Draw rows mean + L Z, where L L' = covariance and Z is standard normal: shape (size, d).

    L is the lower Cholesky factor. A singular covariance has none, and L then comes from
    eigenvalues, so that the draws keep its linear constraints.

    Example:
        >>> draws = multivariate_normal([0, 0], [[1, 1], [1, 1]], 1000, rng=1)
        >>> draws.shape, np.allclose(draws[:, 0], draws[:, 1])
        ((1000, 2), True)
    """
    center, scales, root = _factor(mean, covariance)
    z = as_generator(rng).standard_normal((as_count(size, "size"), len(center)))
    draws: Array = z @ (scales[:, None] * root).T
    draws += center
    return draws


def conditional_normal(
    mean: ArrayLike, covariance: ArrayLike, given: Mapping[int, float]
) -> tuple[Array, Array]:
    """The mean and covariance of the other coordinates, in order, when some are known.

    Given X2 = x, X1 has mean m1 + S12 S22^-1 (x - m2) and covariance S11 - S12 S22^-1 S21.
    `given` maps the index of each known coordinate to its value. S22 may be singular.

    Example:
        >>> conditional_normal([0, 0], [[1, 0.6], [0.6, 1]], {1: 2.0})
        (array([1.2]), array([[0.64]]))
    """
    center, scales, root = _factor(mean, covariance)
    d = len(center)
    if not isinstance(given, Mapping) or not all(
        isinstance(i, Integral) and 0 <= int(i) < d and np.ndim(x) == 0 for i, x in given.items()
    ):
        raise ValueError(
            f"given is {given!r}. Pass a dict from indices, 0 to {d - 1}, to numbers: {{0: 1.5}}."
        )
    known = np.array(list(given), dtype=int)
    rest = np.setdiff1d(np.arange(d), known)
    values = as_finite(list(given.values()), "given")
    # X = mean + L Z, so the known values fix Z in some directions and leave it free in the others.
    # Unlike the subtraction in the formula, this cannot round to a negative variance.
    left, singular, right = np.linalg.svd(root[known])
    rank = int((singular > _SINGULAR**0.5 / 2).sum())
    units = np.where(scales > 0, scales, 1)[known]
    z = right[:rank].T @ (left[:, :rank].T @ ((values - center[known]) / units) / singular[:rank])
    factor = scales[:, None] * root
    miss = np.abs(center[known] + factor[known] @ z - values)
    if (miss > 1e-6 * scales[known] * (1 + np.linalg.norm(z)) + 1e-14 * np.abs(values)).any():
        raise ValueError(
            f"given is impossible: under this singular covariance, coordinates {show(known)} "
            f"never equal {show(values)}. Drop those that the others determine."
        )
    free = factor[rest] @ right[rank:].T
    return center[rest] + factor[rest] @ z, free @ free.T


def _factor(mean: ArrayLike, covariance: ArrayLike) -> tuple[Array, Array, Array]:
    """The mean, the standard deviations and a factor L of the correlation matrix L L'.

    Judging the correlations keeps a small variance from being mistaken for rounding error.
    """
    center = np.atleast_1d(as_finite(mean, "mean"))
    matrix = np.atleast_2d(as_finite(covariance, "covariance"))
    if center.ndim != 1 or center.size == 0 or matrix.shape != center.shape * 2:
        raise ValueError(
            f"mean has shape {center.shape} and covariance has shape {matrix.shape}. "
            "Pass d means and a d by d matrix."
        )
    scales = np.sqrt(np.abs(np.diag(matrix)))
    units = np.where(scales > 0, scales, scales.max() or 1)
    correlation = matrix / units / units[:, None]
    if np.abs(correlation - correlation.T).max() > _ROUNDING:
        raise ValueError("covariance is not symmetric. Pass the whole matrix, not a factor of it.")
    eigenvalues, vectors = np.linalg.eigh(correlation)
    if eigenvalues[0] < -_ROUNDING:
        raise ValueError(
            "covariance is not positive semidefinite: the combination of coordinates with "
            f"weights {show(vectors[:, 0] / units)} would have variance {eigenvalues[0]:.3g}. "
            "Check for a negative variance, or correlations that cannot hold together."
        )
    positive = eigenvalues > _SINGULAR * eigenvalues[-1]
    if positive.all():
        return center, scales, np.linalg.cholesky(correlation)
    vectors = vectors[:, positive]
    return center, scales, vectors * np.sqrt(eigenvalues[positive]) @ vectors.T
