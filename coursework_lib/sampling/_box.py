"""A numerical search for the box around a ratio-of-uniforms region.

It looks at distances that grow geometrically from a few anchors, so that it needs no scale,
and then closely around the highest points.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from coursework_lib._core.arguments import Array, show
from coursework_lib._core.densities import LogDensity, evaluate

_POWERS = np.concatenate([np.arange(-300, -20, 2), np.arange(-20, 40, 1 / 16), np.arange(40, 301)])
_MARGIN = 1e-6  # Added to each log height found.


class Box(NamedTuple):
    """The box 0 < u <= 1, left <= v <= right, for the target divided by exp(log_peak)."""

    center: float
    log_peak: float
    left: float
    right: float

    def sides(self) -> tuple[float, float, float]:
        """(u_max, v_min, v_max) for the target itself."""
        with np.errstate(over="ignore"):
            u = float(np.exp(self.log_peak / 2))
        return u, self.left and self.left * u, self.right and self.right * u


def find_box(
    log_target: LogDensity, lower: float, upper: float, center: float | None, hints: list[float]
) -> Box:
    """The smallest box, with a small margin. `hints` are points that an earlier search missed."""

    def height(x: Array) -> Array:
        values, inside = np.full(len(x), -np.inf), (x > lower) & (x < upper)
        if inside.any():
            values[inside] = evaluate(log_target, x[inside], "log_target")
        return np.where(np.isfinite(values), values, -np.inf)  # Far out, formulas overflow.

    ends = [end for end in (lower, upper) if np.isfinite(end)]
    even = np.linspace(lower, upper, 2049) if len(ends) == 2 else np.empty(0)
    # A formula may lose all its digits at 2^300, so look that far only if it is still rising.
    for reach in (40, 300):
        x = np.union1d(_around([0.0, *ends, *hints], reach), even)
        tops = _summits(height, x)
        if len(tops) == 0:
            raise ValueError(
                "log_target is -inf or NaN at every point searched. If its mass lies in a short "
                "interval, pass that as support; and work in logs, as log(pdf) underflows."
            )
        mode = float(tops[0])
        x = np.unique(np.concatenate([x, tops, _around([mode], reach)]))
        heights = height(x)
        log_peak, distances = float(heights.max()), np.abs(x - mode)
        widths = distances * np.exp((heights - log_peak) / 2)
        near = distances < distances.max() / 16
        if abs(mode) < distances.max() / 16 and widths.max() <= widths[near].max() * (1 + _MARGIN):
            break
    else:
        raise ValueError(
            "No finite box exists: x^2 times the target keeps growing in the tail. Check "
            "log_target and support, or use accept_reject with a proposal as heavy as the target."
        )
    apart = distances >= max(1e-9 * widths.max(), 4 * abs(np.spacing(mode)))
    if heights[apart].max() < log_peak - 0.1:
        raise ValueError(
            "No finite box exists: log_target has a pole, or a spike too sharp to resolve, near "
            f"x = {show(round(mode, 9) + 0.0)}. Transform the variable, or use accept_reject "
            "with a proposal that shares the pole."
        )
    # Rounding drops the digits of the mode that are noise.
    middle = round(mode, 5 - int(np.log10(widths.max()))) + 0.0 if center is None else float(center)
    # The margin grows with each miss, in case the cause is rounding error in the target.
    margin = min(_MARGIN * 4 ** len(hints), 0.01) + 1e-14 * abs(log_peak)

    def extent(sign: int) -> float:
        def log_v(x: Array) -> Array:
            with np.errstate(divide="ignore"):
                log_distances = np.log(np.maximum(sign * (x - middle), 0))
            return np.asarray(log_distances + (height(x) - log_peak) / 2)

        return float(np.exp(log_v(_summits(log_v, x)).max(initial=-np.inf) + margin))

    return Box(middle, log_peak + margin, 0.0 - extent(-1), extent(1))


def _around(anchors: list[float], reach: int) -> Array:
    steps = 2.0 ** _POWERS[reach >= _POWERS]
    return np.ravel(np.add.outer(anchors, np.concatenate([-steps, [0], steps])))


def _summits(f: Callable[[Array], Array], x: Array) -> Array:
    """Local maxima, the highest first, from narrowing the sorted grid `x` 16-fold a round."""
    values = np.concatenate([[-np.inf], f(x), [-np.inf]])
    tops = np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:]))
    tops = tops[np.argsort(-values[tops + 1], kind="stable")[:16]]
    low, best, high = x[np.maximum(tops - 1, 0)], x[tops], x[np.minimum(tops + 1, len(x) - 1)]
    rows = np.arange(len(tops))
    for _ in range(13):
        grid = np.hstack([np.linspace(low, best, 17)[:-1].T, np.linspace(best, high, 17).T])
        heights = f(grid.ravel()).reshape(grid.shape)
        top = heights.argmax(axis=1)
        low, best, high = (grid[rows, np.clip(top + step, 0, 32)] for step in (-1, 0, 1))
    return np.asarray(best[np.argsort(-f(best), kind="stable")])
