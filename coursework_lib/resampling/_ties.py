"""Deciding when two values of a statistic differ only by rounding."""

import numpy as np

from coursework_lib._core.arguments import Array
from coursework_lib.resampling._rows import Rows

_ROUNDING = 8 * float(np.finfo(float).eps)


def compare(replicates: Array, value: Array, data: Rows = None) -> Array:
    """-1, 0 or 1 as each replicate is below `value`, tied with it or above it.

    A difference of means can be near zero and still carry the rounding errors of the data. So
    the tolerance has a part in proportion to the value, and a part in proportion to the spread
    of the replicates, which grows as the data spend their digits on a common offset.
    """
    with np.errstate(invalid="ignore"):
        gaps = np.where(replicates == value, 0.0, replicates - value)
    sizes = np.abs(gaps)
    rank = int(0.9 * len(gaps))  # The largest gap may be wild.
    spread = np.partition(np.where(sizes < np.inf, sizes, 0), rank, axis=0)[rank]
    tolerance = _ROUNDING * np.abs(np.where(np.isinf(value), 0, value)) + _blur(data) * spread
    return np.asarray(np.sign(gaps) * (sizes > tolerance))


def _blur(data: Rows) -> float:
    """The rounding error in a mean of the data, as a share of its standard error."""
    x = np.asarray(data.select_dtypes("number") if hasattr(data, "select_dtypes") else data)
    if x.dtype.kind not in "iuf" or x.ndim == 0 or x.size == 0:
        return 100 * _ROUNDING
    rounding = 8 * float(np.finfo(x.dtype).eps) if x.dtype.kind == "f" else _ROUNDING
    low, high = np.fmin.reduce(x).astype(float), np.fmax.reduce(x).astype(float)
    with np.errstate(all="ignore"):
        offsets = np.maximum(high, -low) / (high - low)
    offset = np.max(offsets, where=np.isfinite(offsets), initial=1)
    return float(min(4 * rounding * offset * np.sqrt(len(x)), 1e-3))
