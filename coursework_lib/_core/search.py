"""The result of an iterative search, and the loop that produces it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from coursework_lib._core.arguments import Array, as_count, as_positive, show

_ROUNDING = 1e-13  # Relative changes below this are floating-point noise.
_NOISE = 1e-9  # A long sum of log densities can fall this much, relatively, by rounding alone.


class ConvergenceWarning(UserWarning):
    """A model fit stopped without reaching a maximum."""


@dataclass(frozen=True, repr=False, eq=False)
class Search:
    """Where an iteration ended, and how it got there.

    Attributes:
        x: The last iterate.
        value: The objective at `x`.
        converged: Whether the iterates settled.
        reason: Why the iteration stopped, in words.
        path: Every iterate, the start first. An array with one row per iterate, or a list
            when an iterate is a tuple or a dict.
        values: The objective along `path`.
    """

    x: Any
    value: float
    converged: bool
    reason: str
    path: Any
    values: Array

    @property
    def n_iter(self) -> int:
        """The number of steps taken."""
        return len(self.values) - 1

    def __repr__(self) -> str:
        return (
            f"Search(x={show(_flatten(self.x)) if _has_parts(self.x) else show(self.x)}, "
            f"value={self.value:.6g}, converged={self.converged}, reason={self.reason!r})"
        )


def ascend(
    step: Callable[[Any], Any],
    objective: Callable[[Any], float],
    start: Any,
    *,
    name: str,
    if_it_falls: str,
    tol: float,
    max_iter: int,
) -> Search:
    """Repeat `step`, which should never lower `objective`, until the iterates settle.

    `name` is what the reasons call the objective; `if_it_falls` is advice for that case.
    """
    tol, max_iter = as_positive(tol, "tol"), as_count(max_iter, "max_iter", minimum=1)
    path = [_own_copy(start)]
    origin = previous = _flatten(path[0])
    values = [_evaluate(objective, path[0], name) if np.isfinite(origin).all() else np.nan]
    if not np.isfinite(values[0]):
        raise ValueError(
            f"The {name} at start = {show(origin)} is {values[0]}. "
            "Start inside the parameter space, where it is finite."
        )

    def result(converged: bool, reason: str) -> Search:
        history = path if _has_parts(path[-1]) else np.array(path)
        return Search(path[-1], values[-1], converged, reason, history, np.array(values))

    last_move = 0.0
    for i in range(1, max_iter + 1):
        x = _own_copy(step(_own_copy(path[-1])))
        flat = _flatten(x)
        if flat.shape != origin.shape:
            raise ValueError(
                f"Step {i} returned {flat.size} numbers, but start has {origin.size}. "
                "Return the parameters in the same form as start."
            )
        if not np.isfinite(flat).all():
            return result(False, f"step {i} gave NaN or infinite parameters")
        value = _evaluate(objective, x, name)
        if not np.isfinite(value):
            return result(False, f"the {name} became {value} at step {i}")
        gain = (value - values[-1]) / (1 + abs(value))
        path.append(x)
        values.append(value)
        if gain < -_NOISE:
            fall = values[-2] - value
            return result(False, f"the {name} fell by {fall:.3g} at step {i}: {if_it_falls}")
        move = _relative_move(flat, previous, origin)
        # Steps that shrink by a factor r still have move / (1 - r) to go in all, so a small
        # step counts as arrival only if the steps are also shrinking fast enough.
        settled = move <= _ROUNDING or (move < last_move and move / (1 - move / last_move) < tol)
        if settled and gain < tol:
            return result(True, f"the parameters and the {name} stopped changing")
        previous, last_move = flat, move
    return result(False, f"still moving at the iteration cap, max_iter = {max_iter}")


def _relative_move(x: Array, previous: Array, origin: Array) -> float:
    """The largest change of a coordinate, relative to its size or how far it has come."""
    scale = np.abs(x) + np.abs(x - origin)
    return float((np.abs(x - previous) / (scale + 1e-4 * scale.max() + 1e-300)).max())


def _evaluate(objective: Callable[[Any], float], x: Any, name: str) -> float:
    value = np.asarray(objective(x))
    if value.size != 1 or value.dtype.kind not in "fiu":
        found = f"an array of shape {value.shape}" if value.size != 1 else repr(value.item())
        raise ValueError(f"The {name} returned {found}. Return one number: sum over the data.")
    return float(value.item())


def _has_parts(x: Any) -> bool:
    return isinstance(x, tuple | Mapping)


def _own_copy(x: Any) -> Any:
    """Copy parameters as floats, so that a step which works in place cannot alter the path."""
    if isinstance(x, Mapping):
        return {key: _own_copy(part) for key, part in x.items()}
    if isinstance(x, tuple):
        return getattr(x, "_make", tuple)(_own_copy(part) for part in x)
    try:
        if x is None:
            raise TypeError
        array = np.array(x, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(
            f"The parameters are {x!r}. Both start and every step must give a number, an array, "
            "or a tuple or dict of those."
        ) from None
    return array if array.ndim else float(array)


def _flatten(x: Any) -> Array:
    if not _has_parts(x):
        return np.ravel(x)
    parts = x if isinstance(x, tuple) else [x[key] for key in sorted(x)]
    return np.concatenate([_flatten(part) for part in parts])
