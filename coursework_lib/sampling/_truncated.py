"""A continuous distribution restricted to an interval."""

from typing import Any

import numpy as np

from coursework_lib._core.arguments import Array, Seed, as_count, as_generator
from coursework_lib._core.densities import as_interval
from coursework_lib.sampling._density_table import tabulate
from coursework_lib.sampling._inversion import open_uniforms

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
    law = _Law(distribution)
    u = open_uniforms(as_count(size, "size"), as_generator(rng))
    a, b = max(lower, law.lowest), min(upper, law.highest)
    if a >= b:
        raise ValueError(
            f"distribution has no mass between lower = {lower:.6g} and upper = {upper:.6g}. "
            f"Pass limits that overlap its support, ({law.lowest:.6g}, {law.highest:.6g})."
        )
    with np.errstate(all="ignore"):
        draws = _by_formula(law, a, b, u) if law.has_quantile else None
        if draws is None:
            quartiles = law.ppf(np.array([0.25, 0.5, 0.75]))
            draws = tabulate(law.logpdf, a, b, quartiles).quantile(u)[0]
    return np.clip(draws, a, b)


class _Law:
    """One set of names for SciPy's frozen distributions and its newer random variables."""

    def __init__(self, distribution: Any) -> None:
        frozen = hasattr(distribution, "ppf")
        names = ("sf", "ppf", "isf") if frozen else ("ccdf", "icdf", "iccdf")
        try:
            self.sf, self.ppf, self.isf = (getattr(distribution, name) for name in names)
            self.cdf, self.logpdf = distribution.cdf, distribution.logpdf
            self.lowest, self.highest = (np.asarray(x).item() for x in distribution.support())
        except (AttributeError, TypeError, ValueError):
            raise ValueError(
                "distribution is not one continuous SciPy distribution. Pass one with scalar "
                "parameters, such as stats.gamma(3). For a discrete law use discrete_inverse."
            ) from None
        if not self.lowest < self.highest:
            raise ValueError("distribution has invalid parameters. Check its shape and scale.")
        # Without a _ppf of its own, SciPy runs a root finder for each draw.
        family = getattr(distribution, "dist", distribution)
        self.has_quantile = "rv_continuous." not in getattr(
            getattr(family, "_ppf", None), "__qualname__", ""
        )


def _by_formula(law: _Law, a: float, b: float, u: Array) -> Array | None:
    """The quantiles at `u`, or None if trial values do not survive the trip there and back."""
    (below, up_to_b), (from_a, above) = law.cdf(np.array([a, b])), law.sf(np.array([a, b]))
    mass = up_to_b - below if below < 0.5 else from_a - above
    if not mass > max(1e-290, 1e-5 * min(below, above)):
        return None

    def quantile(u: Array) -> Array:
        x, left = np.empty(len(u)), below + u * mass < 0.5
        x[left] = law.ppf(below + u[left] * mass)
        x[~left] = law.isf(above + (1 - u[~left]) * mass)
        return x

    x = quantile(_PROBES)
    if not np.isfinite(x).all():
        return None
    slack = np.maximum(2 * np.abs(np.spacing(x)), 1e-307)  # x itself is rounded.
    around = np.array([x - slack, x + slack])
    low, high = (law.cdf(around) - below if below < 0.5 else from_a - law.sf(around)) / mass
    if not ((low - _TOLERANCE <= _PROBES) & (high + _TOLERANCE >= _PROBES)).all():
        return None
    draws = quantile(u)
    return draws if np.isfinite(draws).all() else None
