"""A continuous distribution restricted to an interval."""

import warnings
from typing import Any

import numpy as np

from coursework_lib._core.arguments import Array, Seed, as_count, as_generator
from coursework_lib._core.densities import as_interval
from coursework_lib.sampling._density_table import tabulate
from coursework_lib.sampling._inversion import open_uniforms
from coursework_lib.sampling._law import Law

_PROBES = np.array([1e-7, 1e-4, 0.013, 0.11, 0.29, 0.47, 0.61, 0.83, 0.987, 1 - 1e-4, 1 - 1e-7])
_TOLERANCE = 1e-10  # The error in probability allowed to the distribution's own functions.


def truncated(
    distribution: Any, lower: float, upper: float, size: int, *, rng: Seed = None
) -> Array:
    """Draw X given lower <= X <= upper, as F^-1(F(lower) + U (F(upper) - F(lower))).

    The upper half of the law is inverted through its survival function. Where the formula still
    loses its digits, far into a tail or on a narrow interval, the log density is integrated
    and inverted numerically. Either way each draw is an increasing function of one uniform.

    Args:
        distribution: A continuous SciPy distribution, such as `stats.gamma(3)`.
        lower: The lower limit, or -inf.
        upper: The upper limit, or inf.
        size: The number of draws.
        rng: None, a seed or a generator.

    Example:
        >>> from scipy import stats
        >>> print(truncated(stats.norm(), 45, np.inf, 10_000, rng=1).mean().round(3))
        45.022
    """
    lower, upper = as_interval((lower, upper), "(lower, upper)")
    law = Law(distribution)
    u = open_uniforms(as_count(size, "size"), as_generator(rng))
    a, b = law.overlap(lower, upper)
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # SciPy warns of lost digits, which are checked for here.
        return np.clip(_quantiles(law, a, b, u), a, b)


def _quantiles(law: Law, a: float, b: float, u: Array) -> Array:
    (below, up_to_b), (from_a, above) = law.cdf(np.array([a, b])), law.sf(np.array([a, b]))
    mass = up_to_b - below if below < 0.5 else from_a - above
    if law.has_quantile and (draws := _by_formula(law, below, mass, above, u)) is not None:
        return draws
    table = tabulate(law.log_density, a, b, law.ppf(np.array([0.25, 0.5, 0.75])))
    # Where the cdf has digits to spare, it tells whether the table has missed a hump or a pole.
    if not (mass > 1e-4 and abs(np.exp(table.log_area) / mass - 1) > 1e-4):
        return table.quantile(u)[0]
    if (draws := _by_formula(law, below, mass, above, u)) is not None:
        return draws
    raise ValueError(
        f"distribution cannot be inverted between {a:.6g} and {b:.6g}: its cdf gives a mass of "
        f"{mass:.6g} and its density {np.exp(table.log_area):.6g}. Check that they agree, or "
        "narrow the limits."
    )


def _by_formula(law: Law, below: float, mass: float, above: float, u: Array) -> Array | None:
    """The quantiles at `u`, or None if trial values do not survive the trip there and back."""
    if not mass > max(1e-290, 1e-5 * min(below, above)):
        return None

    def quantile(u: Array) -> Array:
        x, left = np.empty(len(u)), below + u * mass < 0.5
        try:
            x[left] = law.ppf(below + u[left] * mass)
            x[~left] = law.isf(above + (1 - u[~left]) * mass)
        except OverflowError:
            x[:] = np.inf
        return x

    x = quantile(_PROBES)
    if not np.isfinite(x).all():
        return None
    slack = np.maximum(2 * np.abs(np.spacing(x)), 1e-307)  # x itself is rounded.
    around = np.array([x - slack, x + slack])
    low, high = (law.cdf(around) - below if below < 0.5 else mass + above - law.sf(around)) / mass
    if not ((low - _TOLERANCE <= _PROBES) & (high + _TOLERANCE >= _PROBES)).all():
        return None
    draws = quantile(u)
    return draws if np.isfinite(draws).all() else None
