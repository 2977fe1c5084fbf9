"""Reading predictors, responses and penalties from arrays, lists and pandas objects."""

from collections.abc import Hashable
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from coursework_lib._core.arguments import Array, as_finite

Labels: TypeAlias = tuple[Hashable, ...] | None


def as_predictors(X: Any) -> tuple[Array, Labels]:
    """Return `X` as floats with shape (n, p), and its column labels if it has any."""
    x = _as_numbers(X)
    if x.ndim not in (1, 2) or len(x) == 0:
        raise ValueError(
            f"X has shape {x.shape}. Pass one row per observation and one column per predictor."
        )
    if x.ndim == 1:
        name = getattr(X, "name", None)
        return x[:, None], (name,) if isinstance(name, str) else None
    labels = tuple(getattr(X, "columns", ()))
    return x, None if labels == tuple(range(len(labels))) else labels


def as_new_rows(X: Any, labels: Labels, p: int) -> Array:
    """Return `X` with shape (m, p), its columns matched by label where both sides have them."""
    # The labels of a single row are its index.
    found = list(getattr(X, "columns", X.index if p > 1 and hasattr(X, "iloc") else ()))
    if labels and found not in (list(labels), list(range(len(found)))):
        if missing := [label for label in labels if label not in found]:
            raise ValueError(
                f"X has no column {missing[0]!r}. Pass the columns that were fitted, or a plain "
                "array with the columns in their order."
            )
        X = X[list(labels)]
    x = _as_numbers(X)
    rows = x if x.ndim > 1 else x.reshape((-1, 1) if p == 1 else (1, -1))
    if rows.ndim > 2 or rows.shape[1] != p:
        raise ValueError(
            f"X has shape {x.shape}, but the fit has {p} predictor{'s' * (p != 1)}. "
            f"Pass shape (m, {p}), with no column of ones."
        )
    return rows


def as_column(values: ArrayLike, name: str, n: int) -> Array:
    """Return one number for each of the `n` rows of X."""
    try:
        column = as_finite(values, name)
    except ValueError:
        if (text := _first_text(values)) is None:
            raise
        raise ValueError(
            f"{name} holds text, such as {text!r}. Pass numbers. For two classes, pass a "
            f"comparison such as {name} == {text!r}, with the class whose probability you want."
        ) from None
    if column.ndim == 0 or column.shape[1:] not in ((), (1,)):
        raise ValueError(f"{name} has shape {column.shape}. Pass one number per row of X.")
    if len(column) != n:
        raise ValueError(
            f"X has {n} row{'s' * (n != 1)} but {name} has {len(column)}. "
            "Pass one row per observation in both."
        )
    return column.ravel()


def as_offset(offset: ArrayLike | None, n: int) -> Array:
    """Return an offset for each row. A single number stands for all of them."""
    if offset is None:
        return np.zeros(n)
    return as_column(np.full(n, offset) if np.isscalar(offset) else offset, "offset", n)


def as_penalty(penalty: Any) -> float:
    """Return `penalty` as a finite float that is not negative."""
    if isinstance(penalty, np.ndarray) and penalty.ndim == 0:
        penalty = penalty.item()
    if not isinstance(penalty, Real) or not 0 <= float(penalty) < np.inf:
        raise ValueError(
            f"penalty is {penalty!r}. Pass one finite number, zero or above. "
            "To try several, fit each in turn."
        )
    return float(penalty)


def _as_numbers(X: Any) -> Array:
    if type(X) is np.ndarray and X.dtype == float and np.isfinite(X).all():
        return X  # It is only read, and a copy would take a good part of the time of a fit.
    try:
        return as_finite(X, "X")
    except ValueError:
        # Look again, a column at a time, so as to name the one at fault.
        for label in getattr(X, "columns", ()):
            name = f"Column {label!r} of X"
            if (text := _first_text(X[label])) is not None:
                raise ValueError(
                    f"{name} holds text, such as {text!r}. Turn categories into 0/1 columns "
                    "with pandas.get_dummies(X, drop_first=True)."
                ) from None
            as_finite(X[label], name)
        raise


def _first_text(values: Any) -> str | None:
    cells = np.asarray(values, dtype=object).flat
    return next((cell for cell in cells if isinstance(cell, str)), None)
