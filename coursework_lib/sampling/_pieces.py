"""A density whose log is a straight line on each of many adjacent intervals."""

import numpy as np

from coursework_lib._core.arguments import Array
from coursework_lib.sampling._inversion import Staircase


class ExponentialPieces:
    """Piece i lies between edges i and i + 1. Its log density has a slope and a highest value.

    Each piece is measured from its high end, so that a steep or endless one cannot overflow.
    """

    def __init__(self, edges: Array, slopes: Array, log_peaks: Array) -> None:
        widths = np.maximum(np.diff(edges), 1e-300)
        rates = np.maximum(np.abs(slopes), 1e-17 / widths)  # Flat, to within rounding.
        self._rising = slopes > 0
        self._starts = np.where(self._rising, edges[1:], edges[:-1])
        self._slopes = np.where(self._rising, rates, -rates)
        self._falls = np.expm1(-rates * widths)
        top = log_peaks.max()  # Taken out first, as it may be large enough to swallow the rest.
        log_areas = (log_peaks - top) + np.log(-self._falls) - np.log(rates)
        areas = np.exp(log_areas - log_areas.max())
        self.shares = areas / areas.sum()
        self.log_area = float(top + log_areas.max() + np.log(areas.sum()))

    def quantile(self, u: Array) -> tuple[Array, Array]:
        """The quantile at each u in (0, 1), and the piece that it lies in."""
        stairs = Staircase(self.shares)
        piece = stairs.index(u)
        below = np.concatenate([[0], stairs.cdf[:-1]])
        origins = np.where(self._rising, stairs.cdf, below)
        within = np.abs(u - origins[piece]) / (stairs.cdf - below)[piece]
        drop = np.log1p(np.minimum(within, 1 - 2.0**-53) * self._falls[piece])
        return self._starts[piece] + drop / self._slopes[piece], piece
