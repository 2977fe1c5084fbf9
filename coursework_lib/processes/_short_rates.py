"""Processes that are pulled back to a level, drawn from their exact transition laws."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from coursework_lib._core.arguments import Array, Seed, as_generator
from coursework_lib.processes._arguments import as_number, as_start
from coursework_lib.processes._grid import Grid

_HUGE_NONCENTRALITY = 1e12


def vasicek(
    times: ArrayLike,
    n_paths: int,
    *,
    speed: float,
    level: float,
    volatility: float,
    start: ArrayLike,
    rng: Seed = None,
) -> Array:
    """Simulate dr = speed (level - r) dt + volatility dW: shape (n_paths, len(times)).

    This is the Ornstein-Uhlenbeck process. With a = speed, a step of length dt from r is normal,
    with mean r + (level - r) (1 - exp(-a dt)) and variance volatility^2 (1 - exp(-2 a dt)) / (2a).
    Speed 0 gives Brownian motion. `start` is one number, or one for each path.

    Example:
        >>> r = vasicek([1], 100_000, speed=0.5, level=0.05, volatility=0.02, start=0.03, rng=1)
        >>> print(r.mean().round(3), r.std().round(3))
        0.038 0.016
    """
    grid, generator = Grid(times, n_paths), as_generator(rng)
    a, b = as_number(speed, "speed", minimum=0), as_number(level, "level")
    sigma = as_number(volatility, "volatility", minimum=0)

    def step(s: float, t: float, r: Array) -> Array:
        dt = t - s
        mean = r * np.exp(-a * dt) - b * np.expm1(-a * dt)
        sd = sigma * np.sqrt(dt * exprel(-2 * a * dt))  # exprel(x) = (e^x - 1) / x, even at 0.
        return np.asarray(mean + sd * generator.standard_normal(len(r)))

    return grid.iterate(step, as_start(start, grid.n_paths))


def cir(
    times: ArrayLike,
    n_paths: int,
    *,
    speed: float,
    level: float,
    volatility: float,
    start: ArrayLike,
    rng: Seed = None,
) -> Array:
    """Simulate dr = speed (level - r) dt + volatility sqrt(r) dW: shape (n_paths, len(times)).

    This is the Cox-Ingersoll-Ross process. With a = speed, a step of length dt from r is c times
    a noncentral chi-square with d degrees of freedom and noncentrality r exp(-a dt) / c, where

        c = volatility^2 (1 - exp(-a dt)) / (4a),    d = 4 a level / volatility^2.

    No value is negative, whether or not the Feller condition d >= 2 holds. If speed or level is
    0, a path that reaches 0 stays there. `start` is one number, or one for each path.

    Example:
        >>> r = cir([1], 100_000, speed=0.5, level=0.04, volatility=0.6, start=0.01, rng=1)
        >>> print(r.min() >= 0, r.mean().round(2), r.var().round(3))
        True 0.02 0.004
    """
    grid, generator = Grid(times, n_paths), as_generator(rng)
    a, b = as_number(speed, "speed", minimum=0), as_number(level, "level", minimum=0)
    sigma = as_number(volatility, "volatility", minimum=0)

    def step(s: float, t: float, r: Array) -> Array:
        dt = t - s
        c, d = sigma**2 * dt * exprel(-a * dt) / 4, 4 * a * b / sigma**2
        remaining = r * np.exp(-a * dt)
        noncentrality = remaining / c
        if not np.isfinite(d + noncentrality.max()):  # The noise is nil, or far below rounding.
            return np.asarray(remaining - b * np.expm1(-a * dt))
        return np.asarray(c * _noncentral_chi_square(d, noncentrality, generator))

    return grid.iterate(step, as_start(start, grid.n_paths, nonnegative=True))


def _noncentral_chi_square(d: float, noncentrality: Array, rng: np.random.Generator) -> Array:
    """NumPy's own refuses d = 0, and is wrong for d <= 1 with a huge noncentrality."""
    if d > 1:
        shifted = rng.standard_normal(len(noncentrality)) + np.sqrt(noncentrality)
        return np.asarray(shifted**2 + rng.chisquare(d - 1, len(noncentrality)))
    huge = noncentrality > _HUGE_NONCENTRALITY
    x = 2 * rng.standard_gamma(d / 2 + rng.poisson(np.where(huge, 0, noncentrality / 2)))
    if huge.any():  # Here the mean is exact, and the variance is right to 12 digits.
        x[huge] = (rng.standard_normal(huge.sum()) + np.sqrt(noncentrality[huge])) ** 2 + d - 1
    return np.asarray(x)
