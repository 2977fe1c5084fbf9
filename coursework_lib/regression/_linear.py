"""What the linear models share: centered data going in, and a normal likelihood coming out."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from coursework_lib._core.arguments import Array
from coursework_lib._core.search import Search
from coursework_lib.regression._arguments import as_column
from coursework_lib.regression._design import EPSILON, Design, standardize
from coursework_lib.regression._fit import Fit, make_fit


class Centered:
    """X and y in working units, each with mean zero, so that the intercept drops out."""

    def __init__(self, X: ArrayLike, y: ArrayLike) -> None:
        self.design = Design(X, subtract_mean=True)
        self.z, self.observed = self.design.z, as_column(y, "y", self.design.n)
        self.y = self.observed.copy()
        center, self.unit = map(float, standardize(self.y))
        mean = self.y.mean()
        self.y -= mean
        self.shift = center + self.unit * mean

    def closed_form(self, title: str, slopes: Array, root: Array, df: float) -> Fit:
        """The fit for `slopes` whose covariance is the error variance times root root'."""
        search = Search(slopes, 0.0, True, "solved in closed form", slopes[None], np.zeros(1))
        return self.fit(title, search, self.y - self.z @ slopes, df, root)

    def fit(
        self, title: str, search: Search, residuals: Array, df: float, root: Array | None = None
    ) -> Fit:
        """The fit at the end of a search over slopes, which have `df` degrees of freedom."""
        n, p = self.z.shape
        rss = float(residuals @ residuals)
        if np.sqrt(rss / n) <= 4 * EPSILON * (np.abs(search.x).sum() + 1):
            rss = 0.0  # An exact fit. What remains would differ between processors.
        full_root = None
        if root is not None and (spare := n - 1 - df) > 1e-8:
            full_root = np.zeros((p + 1, root.shape[1] + 1))
            full_root[0, 0], full_root[1:, 1:] = 1 / np.sqrt(n), root
            full_root *= np.sqrt(rss / spare)
        log_variance = np.log(rss / n) + 2 * np.log(self.unit) if rss else -np.inf
        residuals = self.unit * residuals
        path = np.column_stack([np.zeros(len(search.path)), search.path])
        return make_fit(
            title,
            self.design,
            replace(search, x=path[-1], path=path),
            full_root,
            fitted=self.observed - residuals,
            residuals=residuals,
            log_likelihood=-n / 2 * (np.log(2 * np.pi) + log_variance + 1),
            deviance=rss * self.unit * self.unit,
            effective_df=1 + df,
            shift=self.shift,
            unit=self.unit,
        )
