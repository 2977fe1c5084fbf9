"""Types and checks for the arguments that most methods take."""

from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
Seed: TypeAlias = int | np.random.Generator | None


def as_generator(rng: Seed) -> np.random.Generator:
    """Return the generator that `rng` stands for."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise ValueError(
            f"rng is {rng!r}. Pass None, a non-negative integer or a numpy.random.Generator."
        ) from None


def as_count(value: Any, name: str, *, minimum: int = 0) -> int:
    """Return `value` as an int. Whole floats such as 1e6 are accepted."""
    number = isinstance(value, Real) and not isinstance(value, bool)
    if not number or not minimum <= value < np.inf or value % 1:
        raise ValueError(f"{name} is {value!r}. Pass a whole number, at least {minimum}.")
    return int(value)


def as_positive(value: Any, name: str) -> float:
    """Return `value` as a finite float above zero."""
    if not isinstance(value, Real) or not 0 < float(value) < np.inf:
        raise ValueError(f"{name} is {value!r}. Pass a finite number above zero.")
    return float(value)


def as_finite(values: ArrayLike, name: str) -> Array:
    """Return a float copy of `values`, naming the first entry that is missing or infinite."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("it holds complex numbers")
        if np.ma.is_masked(values) or np.asarray(values).dtype.kind in "mM":
            raise TypeError("it holds masked entries, dates or durations")
        array = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{name} is not a rectangular array of real numbers ({error}). "
            "Pass numeric columns only, with no missing values."
        ) from None
    if not np.isfinite(array).all():
        index = np.argwhere(~np.isfinite(np.atleast_1d(array)))[0]
        place = ", ".join(f"{axis} {i}" for axis, i in zip(("row", "column"), index, strict=False))
        raise ValueError(
            f"{name} holds {np.atleast_1d(array)[tuple(index)]} in {place}. "
            "Remove or replace missing and infinite values."
        )
    return array


def show(x: ArrayLike) -> str:
    """Write a number or an array on one short line, for messages and reprs."""
    text = np.array2string(
        np.asarray(x), separator=", ", threshold=24, formatter={"float_kind": "{:.6g}".format}
    )
    return " ".join(text.split())
