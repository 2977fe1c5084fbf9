"""Composition: choose a component, then draw from it."""

from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coursework_lib._core.arguments import Array, Seed, as_count, as_generator
from coursework_lib._core.densities import draw
from coursework_lib.sampling._inversion import Staircase, as_weights


def mixture(weights: ArrayLike, components: Iterable[Any], size: int, *, rng: Seed = None) -> Array:
    """Draw from the law with cdf sum(w_k F_k) / sum(w_k), in random order.

    Args:
        weights: One per component, not negative. They are divided by their sum.
        components: Each is a frozen SciPy distribution, a function `(size, rng)` that returns
            draws, or a number, which stands for an atom. They may be multivariate.
        size: The number of draws.
        rng: None, a seed or a generator.

    Example:
        >>> from scipy import stats
        >>> claims = mixture([0.9, 0.1], [0, stats.gamma(2, scale=500)], 100_000, rng=1)
        >>> print((claims == 0).mean().round(2))
        0.9
    """
    weights = as_weights(weights, "weights")
    size, generator = as_count(size, "size"), as_generator(rng)
    laws = list(components) if isinstance(components, Iterable) else [components]
    if len(laws) != len(weights):
        raise ValueError(
            f"There are {len(weights)} weights and {len(laws)} components. "
            "Pass a list with one component per weight."
        )
    labels = Staircase(weights).index(generator.random(size))
    counts = np.bincount(labels, minlength=len(laws))
    parts = [_draw(law, k, int(counts[k]), generator) for k, law in enumerate(laws)]
    if len(shapes := {part.shape[1:] for part in parts}) > 1:
        raise ValueError(
            f"components draw points of different shapes, {sorted(shapes)}. "
            "Give them all the same dimension."
        )
    grouped = np.concatenate(parts)
    draws = np.empty_like(grouped)
    # A stable sort of small integers is a radix sort, which takes linear time.
    draws[np.argsort(labels.astype(np.min_scalar_type(len(laws))), kind="stable")] = grouped
    return draws


def _draw(law: Any, k: int, count: int, rng: np.random.Generator) -> Array:
    n = max(count, 2)  # SciPy drops the axis of a single point, and no points have no shape.
    if isinstance(law, Real):
        x = np.full(n, law)
    elif hasattr(law, "rvs"):
        x = draw(law, n, rng)
    elif callable(law):
        x = np.asarray(law(n, rng))
    else:
        raise ValueError(
            f"components[{k}] is {law!r}. Pass a frozen SciPy distribution, a number, or a "
            "function of (size, rng)."
        )
    if x.shape[:1] != (n,):
        raise ValueError(f"components[{k}] returned shape {x.shape}. It must return {n} draws.")
    if x.dtype.kind == "f" and np.isnan(x).any():
        raise ValueError(f"components[{k}] drew NaN. Check its parameters.")
    return x[:count]
