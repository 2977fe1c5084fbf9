"""Checks of the times, parameters and functions that describe a process."""

from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coursework_lib._core.arguments import Array, as_finite

# Fixed, so that a notebook behaves alike on every computer.
_MOST_GIGABYTES = 4


def as_number(value: Any, name: str, *, minimum: float = -np.inf) -> np.float64:
    """Return `value` as a NumPy float, which overflows to inf where Python's would raise."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, Real) or not np.isfinite(float(value)) or float(value) < minimum:
        shown = "a function" if callable(value) else f"{value!r:.60}"
        floor = f", at least {minimum:g}" if minimum > -np.inf else ""
        raise ValueError(f"{name} is {shown}. Pass one finite number{floor}.")
    return np.float64(float(value))


def as_times(values: ArrayLike, name: str) -> Array:
    """Return times from 0 on, in increasing order. A time may be repeated."""
    times = as_finite(values, name)
    if times.ndim != 1 or times.size == 0:
        found = "is a single number" if times.ndim == 0 else f"has shape {times.shape}"
        raise ValueError(
            f"{name} {found}. Pass a flat list of one or more times, "
            "such as [1.0] or np.linspace(0, 1, 251)."
        )
    if times.min() < 0:
        raise ValueError(f"{name} holds {times.min():.6g}. Time starts at 0: pass none below it.")
    if (falls := np.diff(times) < 0).any():
        i = falls.argmax()
        raise ValueError(
            f"{name} is not in increasing order: {times[i + 1]:.6g} at index {i + 1} comes after "
            f"{times[i]:.6g}. Sort it, or use np.cumsum if it holds the lengths of the steps."
        )
    return times


def as_start(start: ArrayLike, n_paths: int, *, nonnegative: bool = False) -> Array:
    """Return the value at time 0: one for all the paths, or one for each."""
    if np.isscalar(start) or start is None:
        start = as_number(start, "start")
    values = as_finite(start, "start")
    if values.shape not in ((), (n_paths,)):
        raise ValueError(
            f"start has shape {values.shape}. Pass one number, or one for each path: ({n_paths},)."
        )
    if nonnegative and values.min() < 0:
        raise ValueError(
            f"start holds {values.min():.6g}, but this process is never negative. Pass at least 0."
        )
    return values


def evaluate(function: Callable[..., ArrayLike], name: str, *arguments: Any) -> Array:
    """The function's value at each entry of its last argument. It may return one for all."""
    shape = arguments[-1].shape
    try:
        with np.errstate(all="ignore"):
            values = np.asarray(function(*arguments))
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{name} failed when called as {name}({'t, x' if arguments[1:] else 't'}): {error}\n"
            "It must work on an array: use np.where in place of `if`, and NumPy in place of math."
        ) from error
    if values.dtype.kind not in "biuf":
        raise ValueError(f"{name} did not return real numbers. Is a `return` missing?")
    if values.shape not in ((), shape):
        raise ValueError(
            f"{name} returned shape {values.shape} for an array of shape {shape}. "
            "Return one value for each entry."
        )
    return np.broadcast_to(values.astype(float, copy=False), shape)


def require_room(n_numbers: float, request: str) -> None:
    """Refuse at once what would fill the memory."""
    if (gigabytes := 8e-9 * n_numbers) > _MOST_GIGABYTES:
        size = f"{gigabytes:,.1f}" if gigabytes < 1e9 else f"{gigabytes:.2g}"
        raise ValueError(
            f"{request} would take {size} GB of memory, and the limit is {_MOST_GIGABYTES} GB. "
            "Ask for less, or simulate in batches and keep only a summary of each."
        )


def require_room_for_paths(n_paths: int, n_times: int) -> None:
    times = "one time" if n_times == 1 else f"{n_times:,} times"
    # A step needs about four numbers of working space for each path.
    require_room(float(n_paths) * (n_times + 4), f"n_paths = {n_paths:,} at {times}")
