"""The draws of one quantity, of shape (chain, draw), and what the diagnostics do to them."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, special

from coursework_lib._core.arguments import Array, as_finite, show
from coursework_lib.markov._run import Chains


class DiagnosticWarning(UserWarning):
    """A diagnostic is undefined for these draws, or their axes seem to be swapped."""


def as_draws(draws: ArrayLike, name: str) -> Array:
    """A finite float copy with the axes (draw,), (chain, draw) or (chain, draw, dim)."""
    if isinstance(draws, Chains):
        raise ValueError(f"{name} is the whole result of a sampler. Pass its field .draws.")
    x = as_finite(draws, name)
    layout = "Pass shape (draw,), (chain, draw) or (chain, draw, dim)"
    if not 1 <= x.ndim <= 3 or x.size == 0:
        raise ValueError(f"{name} has shape {x.shape}. {layout}.")
    chains, n = np.atleast_2d(x).shape[:2]
    reading = f"{name} has shape {x.shape}, which means chains of length {n}. {layout}"
    remedy = "transpose a table with a column for each chain, and use x[None] for one chain's rows"
    if n < 4:
        raise ValueError(f"{reading}, with at least 4 draws: {remedy}.")
    if n < min(chains, 100):
        warnings.warn(f"{reading}: {remedy}.", DiagnosticWarning, stacklevel=3)
    return x


def each_quantity(statistic: Callable[[Array], float], x: Array, what: str) -> Any:
    """A float, or one for each coordinate. It is NaN, with a warning, where no chain moved."""
    quantities = np.moveaxis(x, 2, 0) if x.ndim == 3 else [np.atleast_2d(x)]
    values = np.array([statistic(q) if moved(q).any() else np.nan for q in quantities])
    if (undefined := np.isnan(values)).any():
        place = f" in coordinates {show(np.flatnonzero(undefined))}" if x.ndim == 3 else ""
        warnings.warn(
            f"{what} is undefined{place}: the chains never moved, or did so only at their "
            "midpoint. Try smaller steps or a longer run.",
            DiagnosticWarning,
            stacklevel=3,
        )
    return values if x.ndim == 3 else float(values[0])


def moved(x: Array) -> Array:
    """Whether each chain takes more than one value."""
    return np.asarray(x.max(axis=1) > x.min(axis=1))


def split(x: Array) -> Array:
    """Each half of a chain as a chain of its own. An odd length loses its middle draw."""
    half = x.shape[1] // 2
    return np.concatenate([x[:, :half], x[:, -half:]])


def normal_scores(x: Array) -> Array:
    """Replace each draw by the normal quantile of its rank among all. Ties share a mean rank."""
    _, which, counts = np.unique(x, return_inverse=True, return_counts=True)
    ranks = counts.cumsum() - (counts - 1) / 2
    return np.asarray(special.ndtri((ranks - 3 / 8) / (x.size + 1 / 4))[which].reshape(x.shape))


def standardize(x: Array) -> tuple[Array, float, float]:
    """Return z, origin and unit with x = origin + unit z, such that z can safely be squared."""
    unit = float(np.ldexp(0.5, np.frexp(np.abs(x).max())[1]))  # A power of two changes no digit.
    origin = float(x.flat[0])
    return x / unit - origin / unit, origin, unit


def autocovariance(x: Array) -> Array:
    """At lags 0 to n - 1, with divisor n. Padding with zeros stops the FFT from wrapping round."""
    n = x.shape[-1]
    length = fft.next_fast_len(2 * n, real=True)
    spectrum = fft.rfft(x - x.mean(axis=-1, keepdims=True), length)
    return np.asarray(fft.irfft(spectrum.real**2 + spectrum.imag**2, length)[..., :n] / n)
