"""Integrals over the unit interval or cube, from uniforms that are spread out on purpose."""

import numpy as np
from numpy.typing import ArrayLike

from coursework_lib._core.arguments import Array, Seed, as_count, as_finite, as_generator, show
from coursework_lib.montecarlo._estimate import Estimate, estimate, plain, rescale
from coursework_lib.montecarlo._integrand import Integrand, values_of


def antithetic(
    h: Integrand, size: int, *, dimension: int | None = None, rng: Seed = None
) -> Estimate:
    """Estimate E[h(U)] for uniform U by averaging the pairs (h(U) + h(1 - U)) / 2.

    The standard error comes from the pair averages. Pairing helps if h is monotone in each
    coordinate. For another law, put its quantile function inside h.

    Args:
        h: Vectorized: maps n points to shape (n,), or (n, k) for k functions.
        size: The number of evaluations of h, which is twice the number of pairs.
        dimension: Points have shape (n, dimension), or (n,) with None.
        rng: None, a seed or a generator.

    Example:
        >>> result = antithetic(np.exp, 10_000, rng=1)
        >>> round(result.value, 2), round(result.n * result.standard_error**2, 3)
        (1.72, 0.008)
    """
    size = as_count(size, "size", minimum=4)
    if size % 2:
        raise ValueError(f"size is {size}. Each pair takes two evaluations: pass an even number.")
    u = _uniforms(size // 2, dimension, rng)
    pairs = estimate(values_of(h, u) / 2 + values_of(h, 1 - u) / 2)
    return Estimate(pairs.value, pairs.standard_error, size)


def stratified(
    h: Integrand,
    size: int,
    *,
    strata: int | ArrayLike = 10,
    allocation: ArrayLike | None = None,
    dimension: int | None = None,
    rng: Seed = None,
) -> Estimate:
    """Estimate E[h(U)] for uniform U by sum p_k mean_k, over strata of widths p_k.

    With n_k draws of sample variance s_k^2 in stratum k, the squared standard error is
    sum p_k^2 s_k^2 / n_k. For another law, put its quantile function inside h.

    Args:
        h: Vectorized: maps n points to shape (n,), or (n, k) for k functions.
        size: The number of evaluations of h, at least two for each stratum.
        strata: The number of equal strata, or their edges, rising from 0 to 1.
        allocation: Numbers proportional to the n_k; by default the widths. The best are
            p_k times the standard deviation of h in stratum k. No stratum gets under two draws.
        dimension: Points have shape (n, dimension), or (n,) with None. Only the first
            coordinate is stratified.
        rng: None, a seed or a generator.

    Example:
        >>> result = stratified(np.exp, 10_000, strata=10, rng=1)
        >>> round(result.value, 2), round(result.n * result.standard_error**2, 3)
        (1.72, 0.003)
    """
    edges = _edges(strata)
    widths = np.diff(edges)
    size = as_count(size, "size", minimum=2 * len(widths))
    counts = _share_out(size, widths if allocation is None else _shares(allocation, len(widths)))
    u = _uniforms(size, dimension, rng)
    first = u.reshape(size, -1)[:, 0]
    first[:] = np.repeat(edges[:-1], counts) + np.repeat(widths, counts) * first

    values, unit = rescale(values_of(h, u).copy())
    rows, starts = values.T, np.cumsum(counts) - counts
    means = np.add.reduceat(rows, starts, axis=-1) / counts
    squares = np.add.reduceat((rows - np.repeat(means, counts, axis=-1)) ** 2, starts, axis=-1)
    variance = squares / (counts - 1) @ (widths**2 / counts)
    return Estimate(plain(unit * (means @ widths)), plain(unit * np.sqrt(variance)), size)


def _uniforms(size: int, dimension: int | None, rng: Seed) -> Array:
    columns = () if dimension is None else (as_count(dimension, "dimension", minimum=1),)
    return as_generator(rng).random((size, *columns))


def _edges(strata: int | ArrayLike) -> Array:
    if np.ndim(strata) == 0:
        return np.linspace(0, 1, as_count(strata, "strata", minimum=1) + 1)
    edges = as_finite(strata, "strata")
    spans = edges.ndim == 1 and len(edges) > 1 and abs(edges[0]) + abs(edges[-1] - 1) < 1e-12
    if spans:
        edges[[0, -1]] = 0, 1
    if not spans or (np.diff(edges) <= 0).any():
        raise ValueError(f"strata is {show(edges)}. Pass a count, or edges that rise from 0 to 1.")
    return edges


def _shares(allocation: ArrayLike, n_strata: int) -> Array:
    shares = as_finite(allocation, "allocation")
    if shares.shape != (n_strata,) or shares.min() < 0 or shares.max() == 0:
        raise ValueError(
            f"allocation is {show(shares)}. Pass one number for each of the {n_strata} strata: "
            "none negative, and not all zero."
        )
    return np.asarray(shares / shares.max())


def _share_out(size: int, shares: Array) -> Array:
    """Whole counts, each at least two, that add up to `size` and follow `shares`."""
    spare = np.maximum(size * shares / shares.sum() - 2, 0)
    totals = np.cumsum(spare)
    totals = np.rint(totals / (totals[-1] or 1) * (size - 2 * len(shares)))
    return np.asarray(2 + np.diff(totals, prepend=0), dtype=int)
