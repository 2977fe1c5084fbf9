"""Calling the function whose expectation is wanted."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from coursework_lib._core.arguments import Array, show

Integrand: TypeAlias = Callable[[Array], ArrayLike]


def values_of(h: Integrand, x: Array, log_weights: Array | None = None) -> Array:
    """h at the points `x`, of shape (n,) or (n, k). It need not exist where a weight is zero."""
    if not callable(h):
        raise ValueError("h is not a function. Pass one, such as lambda x: x**2.")
    with np.errstate(all="ignore"):
        values = np.asarray(h(x.copy()))  # A copy, in case h works in place.
    if values.shape[:1] != (len(x),) or values.ndim > 2 or values.size == 0:
        raise ValueError(
            f"h returned shape {values.shape} for points of shape {x.shape}. It must be "
            f"vectorized, and return shape ({len(x)},), or ({len(x)}, k) for k functions."
        )
    if values.dtype.kind not in "biuf":
        raise ValueError(f"h returned values of type {values.dtype}. Return real numbers.")
    values = values.astype(float, copy=False)
    if np.isfinite(values).all():
        return values
    if log_weights is not None:
        values = np.where(log_weights == -np.inf, 0.0, values.T).T
    if len(bad := np.argwhere(~np.isfinite(values))):
        raise ValueError(
            f"h is {values[tuple(bad[0])]} at x = {show(x[bad[0, 0]])}. "
            "Look for log(0), a division by zero, an overflow or the root of a negative number."
        )
    return values
