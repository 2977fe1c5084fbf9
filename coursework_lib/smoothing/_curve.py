"""What the two regression smoothers share: their data, their search and their result."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from coursework_lib._core.arguments import Array
from coursework_lib._core.tables import as_table, require_same_rows
from coursework_lib.smoothing._grids import as_column


@dataclass(frozen=True, repr=False, eq=False)
class Curve:
    """A smooth estimate of the mean of y, of the form fitted = S y.

    Attributes:
        fitted: At each x, in the order of the data.
        effective_df: The trace of S: 2 for a straight line, and more for a rougher curve.
        loo: The mean squared leave-one-out error.
        gcv: n RSS / (n - effective_df)^2, which is infinite for a curve through every point.
    """

    fitted: Array
    effective_df: float
    loo: float
    gcv: float
    _at: Callable[[Array], Array] = field(kw_only=True)

    def predict(self, x: ArrayLike) -> Any:
        """The curve at each x. A table of one column gives a flat result."""
        points = as_table(x, "x")
        values = self._at(points.ravel())
        return (values if points.shape[1:] == (1,) else values.reshape(points.shape))[()]

    def __repr__(self) -> str:
        name = fields(self)[-1].name  # The setting that each kind of curve adds.
        return (
            f"{type(self).__name__}(n={len(self.fitted):,}, {name}={getattr(self, name):.5g}, "
            f"effective_df={self.effective_df:.2f}, loo={self.loo:.5g}, gcv={self.gcv:.5g})"
        )


class Scatter:
    """The data sorted by x, which is moved into [0, 1], with y centered and scaled."""

    def __init__(self, x: ArrayLike, y: ArrayLike) -> None:
        across, up = as_column(x, "x"), as_column(y, "y")
        if len(across) != len(up):
            raise ValueError(
                f"x has {len(across)} values but y has {len(up)}. Pass one y for each x."
            )
        require_same_rows(x=x, y=y)
        self.order, self.n, self.low = across.argsort(), len(up), across.min()
        self.width, self.level = np.ptp(across) or 1.0, up.mean()
        self.unit = np.abs(up - self.level).max() or 1.0
        self.x, self.y = self.inward(across[self.order]), (up[self.order] - self.level) / self.unit
        self.firsts = np.flatnonzero(np.diff(self.x, prepend=-1))  # Of each run of equal x.
        if len(self.firsts) < 3:
            raise ValueError(
                f"x has only {len(self.firsts)} distinct value(s). A curve needs at least three; "
                "for a line, use regression.least_squares."
            )

    def inward(self, x: Array) -> Array:
        return np.asarray((x - self.low) / self.width)

    def fields(self, fitted: Array, df: float, loo: float, at: Callable[[Array], Array]) -> Any:
        """Those of a `Curve`, back in the user's units and order."""
        in_order, spare, e = np.empty(self.n), self.n - df, self.y - fitted
        in_order[self.order] = self.level + self.unit * fitted
        gcv = self.n * (e @ e) / spare**2 if spare > 1e-8 else np.inf
        level, unit, low, width = self.level, self.unit, self.low, self.width
        return {
            "fitted": in_order,
            "effective_df": float(df),
            "loo": float(loo * unit * unit),
            "gcv": float(gcv * unit * unit),
            "_at": lambda x: level + unit * at((x - low) / width),
        }


def least(score: Callable[[float], float], most: float, fewest: float, ratio: float) -> float:
    """The best setting: on a geometric grid first, since a score can have several valleys."""
    logs = np.arange(np.log(most), np.log(fewest / ratio), -np.log(ratio))
    scores = np.fmin([score(value) for value in np.exp(logs)], np.inf)
    i = int((scores <= scores.min() * (1 + 1e-10) + 1e-24).argmax())  # The smoothest of any ties.
    if 0 < i < len(logs) - 1 and np.isfinite(scores[i + 1]):
        ends, options = (logs[i + 1], logs[i - 1]), {"xatol": 1e-5}
        found = optimize.minimize_scalar(lambda v: score(np.exp(v)), bounds=ends, options=options)
        return float(np.exp(found.x if found.fun <= scores[i] else logs[i]))
    return float(np.exp(logs[i]))
