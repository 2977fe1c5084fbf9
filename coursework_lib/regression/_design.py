"""The design matrix in working units, and the check that its columns are independent."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lapack

from coursework_lib._core.arguments import Array
from coursework_lib.regression._arguments import as_predictors

EPSILON = float(np.finfo(float).eps)


class Design:
    """A column of ones beside the columns (X - center) / scale.

    Fitting in these units keeps large offsets and extreme scales from costing digits. It does
    not change the model: penalties and coefficients are converted.
    """

    def __init__(self, X: ArrayLike, *, subtract_mean: bool) -> None:
        x, self.labels = as_predictors(X)
        self.n, self.p = x.shape
        self.matrix = np.empty((self.n, self.p + 1), order="F")
        self.matrix[:, 0] = 1
        self.z = self.matrix[:, 1:]
        for rows in blocks(self.n):
            self.z[rows] = x[rows]
        self.center, self.scale = standardize(self.z)
        # The mean is kept apart, since adding it to a large center would round it away.
        self.mean = self.matrix[:, 0] @ self.z / self.n if subtract_mean else np.zeros(self.p)
        if subtract_mean:
            self.z -= self.mean

    def in_original_units(self, coef: Array) -> Array:
        """Convert each row of coefficients."""
        coef = coef.copy()
        coef[:, 0] -= coef[:, 1:] @ (self.center / self.scale + self.mean)
        coef[:, 1:] /= self.scale
        return coef

    def describe(self, columns: ArrayLike) -> str:
        """Name some columns of X, for a message."""
        names = [repr(self.labels[j]) if self.labels else str(j) for j in np.ravel(columns)]
        if len(names) > 6:
            names[5:] = [f"{len(names) - 5} more"]
        if len(names) == 1:
            return f"column {names[0]}"
        return f"columns {', '.join(names[:-1])} and {names[-1]}"

    def require_enough_rows(self) -> None:
        if self.n <= self.p:
            raise ValueError(
                f"X has shape {self.z.shape}: too few rows for {self.p + 1} coefficients. Check "
                "that rows are observations; then use fewer columns, or a penalty as in ridge."
            )

    def require_independent(self, r: Array) -> None:
        """Name the first column that earlier ones determine, given R from a QR of `matrix`."""
        lengths = np.linalg.norm(r, axis=0)
        rounding = self.rounding(lengths)
        if (constant := np.flatnonzero(lengths[1:] <= rounding[1:])).size:
            raise ValueError(
                f"In X, {self.describe(constant[0])} is constant. Leave it out: "
                "every fit adds its own intercept."
            )
        # Column j of R^-1 combines the columns up to j into a vector of length 1. If rounding
        # errors in those columns could supply that length, the true combination may be zero.
        r = r + np.diag((np.diag(r) == 0) * EPSILON**2)
        with np.errstate(all="ignore"):
            weights = np.abs(lapack.dtrtri(r)[0])
            dependent = np.flatnonzero(~(rounding @ weights < 1))
        if dependent.size:
            j = dependent[0]
            shares = (weights[:, j] * lengths)[1 : j + 1]
            others = np.flatnonzero(shares[:-1] > 1e-6 * shares[-1])
            cause = f"a linear function of {self.describe(others)}" if others.size else "constant"
            raise ValueError(
                f"In X, {self.describe(j - 1)} is {cause}, so the coefficients are not "
                "determined. Leave it out, or use a penalty as in ridge."
            )

    def rounding(self, lengths: Array) -> Array:
        """Bound the length of the rounding error in each column of `matrix`, given its own."""
        stored = np.append(0, np.abs(self.center) / self.scale) * np.sqrt(self.n)
        return np.asarray(EPSILON * (stored + 100 * lengths))


def blocks(n: int) -> list[slice]:
    """Split n rows into groups that fit in the processor's cache."""
    return [slice(first, first + 4096) for first in range(0, n, 4096)]


def standardize(x: Array) -> tuple[Array, Array]:
    """Shift and scale each column into (-1, 1), in place, and return the centers and scales.

    The center is a middling entry, so a constant column becomes exactly zero and an outlier
    does not blur the other entries. The scale is a power of two, so dividing by it is exact.
    """
    sample = np.sort(x[:: len(x) // 32 + 1], axis=0)
    center = sample[len(sample) // 2]
    x -= center
    reach = np.maximum(x.max(axis=0), -x.min(axis=0))
    scale = np.ldexp(1.0, np.frexp(np.where(reach > 1e-300, reach, center))[1])
    x *= 1 / scale
    return center, scale
