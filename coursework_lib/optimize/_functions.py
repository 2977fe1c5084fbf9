"""The caller's functions, wrapped so that the methods see flat arrays of the right size."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from coursework_lib._core.arguments import Array, as_finite, show

Function: TypeAlias = Callable[[Any], Any]


def require_functions(**functions: Any) -> None:
    for name, function in functions.items():
        if not callable(function):
            raise ValueError(
                f"{name} is a {type(function).__name__}, not a function. Pass the function "
                "itself, without calling it, and check the order of the arguments."
            )


def as_point(values: ArrayLike, name: str) -> Array:
    point = as_finite(values, name)
    if point.size == 0:
        raise ValueError(f"{name} is empty. Pass a number for each parameter.")
    return point


def as_number(value: Any, name: str) -> float:
    point = as_finite(value, name)
    if point.size != 1:
        raise ValueError(f"{name} has shape {point.shape}. This method takes a single number.")
    return float(point.item())


class Wrapped:
    """A function of points shaped like `start`, with results of a given `shape`.

    It is called at `start` at once, where any error is the caller's to see. Elsewhere an
    arithmetic error, such as that of math.log(-1), only marks the domain's edge and gives NaN.
    The last result is remembered, since a search often asks for it twice.
    """

    def __init__(
        self, function: Function, name: str, start: ArrayLike, shape: tuple[int, ...] | None
    ) -> None:
        require_functions(**{name: function})
        point = np.array(start, dtype=float)
        self._function, self._name, self._form, self._shape = function, name, point.shape, shape
        self._key = point.tobytes()
        with np.errstate(all="ignore"):
            self._result = self._checked(function(point[()]))
        self._shape = self._result.shape

    def __call__(self, x: ArrayLike) -> Any:
        point = np.array(x, dtype=float).reshape(self._form)
        if (key := point.tobytes()) != self._key:
            try:
                result = self._function(point[()])
            except (ArithmeticError, ValueError):
                result = np.full(self._result.shape, np.nan)
            self._key, self._result = key, self._checked(result)
        return self._result[()]

    def require_finite_at(self, x: ArrayLike, where: str) -> None:
        with np.errstate(all="ignore"):
            result = self(x)
        if not np.isfinite(result).all():
            raise ValueError(
                f"{self._name} is {show(result)} at {where} = {show(x)}. "
                "Choose a point where it is finite."
            )

    def _checked(self, result: Any) -> Array:
        try:
            if result is None or isinstance(result, str) or np.iscomplexobj(result):
                raise TypeError
            array = np.array(result, dtype=float)
        except (TypeError, ValueError):
            raise ValueError(
                f"{self._name} returned {result!r:.80}. Return real numbers: one, or an array."
            ) from None
        if self._shape is None or array.shape == self._shape:
            return array
        # Axes of length 1 do no harm, and a gradient may have the shape of the point.
        same = array.squeeze().shape == tuple(n for n in self._shape if n != 1)
        if same or (array.shape == self._form and self._shape == (array.size,)):
            return array.reshape(self._shape)
        wanted = f"shape {self._shape}" if np.prod(self._shape) > 1 else "one number"
        raise ValueError(
            f"{self._name} returned shape {array.shape} at a point of shape {self._form}. "
            f"Return {wanted}; is a sum over the data missing, or an axis misplaced?"
        )
