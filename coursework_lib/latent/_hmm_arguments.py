"""Checks on the parts of a hidden Markov model."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coursework_lib._core.arguments import Array, as_finite, show

_SLACK = 1e-6  # How far from 1 a sum of probabilities may be.


def as_chain(initial: ArrayLike, transition: ArrayLike) -> tuple[Array, Array]:
    """An initial law (k,) and a transition matrix (k, k), each scaled to sum to exactly one."""
    initial, transition = as_finite(initial, "initial"), as_finite(transition, "transition")
    if initial.ndim != 1 or initial.size == 0 or transition.shape != 2 * initial.shape:
        raise ValueError(
            f"initial has shape {initial.shape} and transition has shape {transition.shape}. "
            "For k states, pass shapes (k,) and (k, k)."
        )
    _require_law(initial, "initial", "Pass")
    transposed = transition.min() >= 0 and np.abs(transition.sum(0) - 1).max() <= _SLACK
    advice = "The columns sum to 1, so transpose it: each row needs" if transposed else "Pass"
    for i, row in enumerate(transition):
        _require_law(row, f"Row {i} of transition", advice)
    return initial / initial.sum(), transition / transition.sum(1, keepdims=True)


def _require_law(p: Array, name: str, advice: str) -> None:
    if p.min() < 0 or abs(p.sum() - 1) > _SLACK:
        raise ValueError(
            f"{name} is {show(p)}. {advice} probabilities that sum to 1, none of them negative."
        )


class UndefinedDensity(ValueError):
    """A log density is NaN or +inf, or no path of states could have given the observations."""


def as_log_emissions(values: Any, k: int) -> Array:
    """Check shape (T, k), and return a copy with one row per state: shape (k, T)."""
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "fiuO" or np.ma.is_masked(values):
            raise TypeError
        array = np.array(array.T, dtype=float, order="C")
    except (TypeError, ValueError):
        raise ValueError(
            "log_emissions is not a rectangular array of real numbers. Give the log density of "
            f"each observation in each state: shape (T, {k})."
        ) from None
    if array.ndim != 2 or len(array) != k or array.size == 0:
        raise ValueError(
            f"log_emissions has shape {array.T.shape}. Give one row per observation and one "
            f"column per state: shape (T, {k}), as from stats.norm.logpdf(u[:, None], means)."
        )
    if not array.max() < np.inf:
        t, state = np.argwhere((np.isnan(array) | np.isposinf(array)).T)[0]
        raise UndefinedDensity(
            f"log_emissions holds {array[state, t]} in row {t}, column {state}. Use -np.inf where "
            "the density is zero, and a row of zeros for a missing observation."
        )
    return array
