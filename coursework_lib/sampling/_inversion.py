"""Inversion: carry a uniform across a cdf."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from coursework_lib._core.arguments import Array, Seed, as_count, as_finite, as_generator

_BLOCK = 2**15  # Uniforms looked up at a time, so that the work stays in the cache.


def inverse_transform(
    quantile: Callable[[Array], ArrayLike], size: int, *, rng: Seed = None
) -> Array:
    """Draw quantile(U), which has the cdf F if quantile(u) = inf{x: F(x) >= u}.

    `quantile` is vectorized, and is never called at 0 or 1.

    Example:
        >>> waits = inverse_transform(lambda u: -np.log1p(-u) / 5, 10_000, rng=1)
        >>> print(waits.mean().round(2))
        0.2
    """
    if not callable(quantile):
        raise ValueError("quantile is not a function. For a SciPy distribution, pass its ppf.")
    u = open_uniforms(as_count(size, "size"), as_generator(rng))
    with np.errstate(all="ignore"):
        draws = np.asarray(quantile(u.copy()))
    if draws.shape != u.shape:
        raise ValueError(
            f"quantile returned shape {draws.shape} for uniforms of shape {u.shape}. "
            "It must be vectorized, and return one value per uniform."
        )
    if draws.dtype.kind == "f" and (bad := ~np.isfinite(draws)).any():
        raise ValueError(
            f"quantile is {draws[bad][0]} at u = {u[bad][0]:.6g}. It must be finite for every u "
            "between 0 and 1: check its parameters, and look for overflow."
        )
    return draws


def discrete_inverse(
    probabilities: ArrayLike, size: int, *, values: ArrayLike | None = None, rng: Seed = None
) -> Array:
    """Draw the first value whose cumulative probability exceeds a uniform.

    Args:
        probabilities: Not negative, with sum 1 to within 1e-6. A zero is never drawn.
        size: The number of draws.
        values: One number, label or row per probability. By default 0, 1, 2, ...
        rng: None, a seed or a generator.

    Example:
        >>> discrete_inverse([0.2, 0.0, 0.8], 5, values=["a", "b", "c"], rng=1).tolist()
        ['c', 'c', 'a', 'c', 'c']
    """
    p = as_weights(probabilities, "probabilities")
    if abs(p.sum() - 1) > 1e-6:
        raise ValueError(
            f"probabilities sum to {p.sum():.8g}, not 1. Add what is missing, or divide them by "
            "their sum."
        )
    if values is not None and np.shape(values)[:1] != p.shape:
        raise ValueError(
            f"values has shape {np.shape(values)}, but there are {len(p)} probabilities. "
            "Pass one value per probability."
        )
    index = Staircase(p).index(as_generator(rng).random(as_count(size, "size")))
    return index if values is None else np.asarray(values)[index]


class Staircase:
    """The cdf of 0, 1, 2, ... with probabilities in proportion to `weights`."""

    def __init__(self, weights: Array) -> None:
        self.cdf = np.cumsum(weights / weights.max())
        self.cdf /= self.cdf[-1]  # Now exactly 1 from the last positive weight on.

    def index(self, u: Array) -> Array:
        """The number of cumulative probabilities at or below each u in [0, 1)."""
        cells = 1 << min(32 * len(self.cdf), len(u) // 8).bit_length()
        if cells < max(len(self.cdf), 64):
            return np.searchsorted(self.cdf, u, side="right")
        # A guide table. Most equal cells of [0, 1) hold no step, and so need no search.
        steps = np.bincount((self.cdf * cells).astype(np.intp), minlength=cells)
        guide = np.where(steps, -1, steps.cumsum())
        index = np.empty(len(u), np.intp)
        for start in range(0, len(u), _BLOCK):
            block = u[start : start + _BLOCK]
            found = guide[(block * cells).astype(np.intp)]
            unsure = np.flatnonzero(found < 0)
            found[unsure] = np.searchsorted(self.cdf, block[unsure], side="right")
            index[start : start + _BLOCK] = found
        return index


def open_uniforms(size: int, rng: np.random.Generator) -> Array:
    """The generator's uniforms, with an exact zero moved up by half a step."""
    u = rng.random(size)
    return np.maximum(u, 2.0**-54, out=u)


def as_weights(values: ArrayLike, name: str) -> Array:
    """Return `values` as a vector with no negative entry and at least one positive."""
    weights = as_finite(values, name)
    if weights.ndim != 1:
        raise ValueError(f"{name} has shape {weights.shape}. Pass a flat list of numbers.")
    if (weights < 0).any():
        raise ValueError(
            f"{name} holds {weights.min():.6g} at index {weights.argmin()}. None may be negative."
        )
    if not weights.any():
        raise ValueError(f"{name} has no entry above zero. Pass at least one.")
    return weights
