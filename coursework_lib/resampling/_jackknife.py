"""The jackknife: leaving out one observation at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coursework_lib._core.arguments import Array
from coursework_lib.montecarlo._estimate import Estimate, plain, rescale
from coursework_lib.resampling._rows import Rows, as_sample, batches, pickers
from coursework_lib.resampling._statistic import Statistic


@dataclass(frozen=True, repr=False, eq=False)
class Jackknife(Estimate):
    """A statistic with its jackknife standard error. `interval` is the normal one.

    Attributes:
        value: The statistic on all n rows, with no correction for bias.
        replicates: The statistic without row 0, without row 1, and so on.
        bias: The estimated bias. Subtract it from `value` to correct for it.
        acceleration: The constant a of the BCa interval: sum d^3 / (6 (sum d^2)^1.5).
    """

    replicates: Array
    bias: Any
    acceleration: Any


def jackknife(data: ArrayLike, statistic: Callable[..., Any]) -> Jackknife:
    """Estimate the standard error and bias of a statistic by leaving out each row in turn.

    Let t_i be the statistic without row i, m the mean of the t_i, and d_i = m - t_i. The squared
    standard error is (n - 1) / n * sum d_i^2, and the bias is (n - 1) (m - value). The statistic
    must be smooth: for a median or another quantile the standard error is wrong however large
    n is, and `bootstrap` is the remedy.

    Args:
        data: As for `bootstrap`.
        statistic: As for `bootstrap`.

    Example:
        >>> result = jackknife([2.1, 3.4, 3.9, 5.2, 6.8], np.var)
        >>> result
        Jackknife(value=2.5736, standard_error=1.56, n=5)
        >>> round(result.value - result.bias, 4)  # The variance with divisor n - 1.
        3.217
    """
    rows = as_sample(data)
    n, theta = len(rows), Statistic(statistic, {"data": rows})
    replicates = leave_out(theta, rows, "It must be defined without any one row.")
    shifts, unit = rescale(replicates - theta.value)
    return Jackknife(
        value=plain(theta.value),
        standard_error=plain(unit * np.sqrt(n - 1) * (shifts - shifts[0]).std(axis=0)),
        n=n,
        replicates=replicates,
        bias=plain(unit * (n - 1) * shifts.mean(axis=0)),
        acceleration=plain(acceleration(replicates)),
    )


def leave_out(statistic: Statistic, data: Rows, advice: str, group: int = 1) -> Array:
    """The statistic without each run of `group` rows in turn."""
    kept = np.arange(len(data) - group)
    resamples = (
        kept + group * (kept >= group * numbers[:, None])
        for numbers in batches(len(data) // group, data.size)
    )
    kind = "the data without " + ("row" if group == 1 else "group")
    return statistic.over(resamples, *pickers(data), kind=kind, advice=advice)


def acceleration(replicates: Array) -> Array:
    """Zero where the leave-one-out values are all the same, up to rounding."""
    d, unit = rescale(replicates[0] - replicates)
    varies = unit > 8 * np.spacing(np.abs(replicates[0]))
    d -= d.mean(axis=0)
    squares = (d * d).sum(axis=0)
    return np.asarray((d * d * d).sum(axis=0) * varies / (6 * np.maximum(squares, 1e-100) ** 1.5))
