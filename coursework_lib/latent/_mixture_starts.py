"""Starting values for a Gaussian mixture."""

import numpy as np

from coursework_lib._core.arguments import Array
from coursework_lib.latent._mixture_steps import CONSTRAINTS, Parameters, is_degenerate


def random_centers(x: Array, k: int, rng: np.random.Generator, *, power: float) -> Array:
    """Pick k distinct observations, each with chance proportional to distance**power.

    The distance is to the nearest one already picked. Power 2 is k-means++, which finds
    small outlying groups; power 0 is a uniform choice, which splits the large groups.
    """
    centers = [x[:, rng.integers(x.shape[1])]]
    nearest = np.full(x.shape[1], np.inf)
    for _ in range(k - 1):
        nearest = np.minimum(nearest, _squared_distances(x, centers[-1]))
        chances = np.cumsum((nearest > 0) * nearest ** (power / 2))
        centers.append(x[:, np.searchsorted(chances, (1 - rng.random()) * chances[-1])])
    return np.array(centers)


def around(centers: Array, x: Array, covariance: str, resolution: Array) -> Parameters:
    """Equal weights, and one covariance: the scatter of the data about their nearest centers."""
    k, d = centers.shape
    nearest = np.argmin([_squared_distances(x, center) for center in centers], axis=0)
    weights = np.full(k, 1 / k)
    # The scatter is singular when, say, every point is a center. Then use that of all the data.
    for residuals in (x - centers[nearest].T, x):
        scatter = np.broadcast_to(residuals @ residuals.T / x.shape[1], (k, d, d))
        theta = Parameters(weights, centers, CONSTRAINTS[covariance].project(scatter, weights))
        if not is_degenerate(theta, resolution):
            break
    return theta


def _squared_distances(x: Array, center: Array) -> Array:
    return np.asarray(((x - center[:, None]) ** 2).sum(0))
