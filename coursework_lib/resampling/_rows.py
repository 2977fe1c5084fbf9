"""Data as rows to choose from: an array, or a pandas object, which stays one."""

from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np

from coursework_lib._core.arguments import Array

Rows: TypeAlias = Any
# Makes a statistic's arguments from the description of a resample, such as its row numbers.
Pick: TypeAlias = Callable[[Array], tuple[Rows, ...]]

_BATCH = 2**16  # Entries to a batch: few enough to stay in the processor's cache.


def is_pandas(data: Any) -> bool:
    return hasattr(data, "iloc")


def as_rows(data: Any, name: str, *, minimum: int = 2) -> Rows:
    """Return `data`, of any type of entry, with one observation per row. It is not copied."""
    if np.ma.is_masked(data):
        raise ValueError(f"{name} has masked entries. Pass only the rows to be used.")
    try:
        rows = data if is_pandas(data) else np.asarray(data)
    except ValueError:
        raise ValueError(
            f"{name} holds sequences of different lengths. Pass one sample, or a table with "
            "one row per observation."
        ) from None
    if rows.ndim == 0:
        what = "a function" if callable(data) else f"of type {type(data).__name__}"
        raise ValueError(
            f"{name} is {what}. Pass a list, an array or a pandas object with one row per "
            "observation, and check the order of the arguments."
        )
    if len(rows) < minimum or rows.size == 0:
        raise ValueError(
            f"{name} has shape {rows.shape}. Pass at least {minimum} "
            f"observation{'s' * (minimum > 1)}, one per row, not wrapped in a tuple or a list."
        )
    return rows


def as_sample(data: Any) -> Rows:
    """As `as_rows`, but refuse (x, y), which would be read as two observations."""
    rows = as_rows(data, "data")
    if isinstance(data, list | tuple) and rows.ndim == 2 and len(rows) < rows.shape[1]:
        raise ValueError(
            f"data is a {type(data).__name__} of {len(rows)} sequences of {rows.shape[1]} values. "
            "If they are variables, pass np.column_stack(data); if observations, np.array(data)."
        )
    return rows


def take(data: Rows, rows: Array) -> Rows:
    """A copy of the numbered rows."""
    return data.take(rows, axis=0)


def pickers(data: Rows) -> tuple[Pick, Pick | None]:
    """Functions from row numbers to one resample and, if an array will do, to a stack of them."""
    array = np.ascontiguousarray(data)
    # pandas skips missing values and NumPy does not.
    faithful = not is_pandas(data) or (array.dtype.kind in "biuf" and not np.isnan(array).any())
    return (
        lambda rows: (take(data, rows),),
        (lambda rows: (take(array, rows),)) if faithful else None,
    )


def batches(count: int, entries: int) -> Iterator[Array]:
    """Number `count` resamples, of so many entries each, in groups of bounded memory."""
    step = max(1, _BATCH // entries)
    return (np.arange(first, min(first + step, count)) for first in range(0, count, step))


def missing(data: Rows, name: str) -> str:
    """A sentence, after a space, that locates the first missing or infinite entry, if any."""
    cells = np.asarray(data.isna() if is_pandas(data) else False)
    if not cells.any():
        try:
            cells = ~np.isfinite(np.asarray(data, dtype=float))
        except (TypeError, ValueError):
            return ""
    if not cells.any():
        return ""
    row = np.argwhere(np.atleast_1d(cells))[0, 0]
    return f" Row {row} of {name} has a missing or infinite value: remove or replace it."


def text(data: Rows, name: str) -> str:
    """A sentence, after a space, that quotes the first entry that is text, if any."""
    for cell in np.asarray(data, dtype=object).flat:
        if isinstance(cell, str):
            return f" Note that {name} holds text, such as {cell!r}: pass only the numbers needed."
    return ""
