"""A smooth objective: how to climb it, and how to tell that a point is its peak."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from coursework_lib._core.arguments import Array, show
from coursework_lib._core.search import FLAT, NOISE, STALLED, Halt, Search, iterate, scale_of
from coursework_lib.optimize._functions import Function, Wrapped, as_point

_MOST_FOR_HESSIAN = 500  # With more parameters, a Hessian is not formed just to check the end.
NO_ASCENT = "no step raises the objective (is the gradient right, and the objective smooth?)"
_FAULTS = {  # In the order in which they are reported.
    "slope": STALLED,
    "edge": "stopped at the edge of the region where the objective is finite",
    "valley": "reached a saddle point, not a maximum",
    "shelf": (
        "not a maximum: the gradient vanishes, yet the objective still rises. This is an "
        "inflection point or a plateau, or else the gradient is wrong"
    ),
    "flat": FLAT,
}


class Surface:
    """An objective and its derivatives, as functions of a flat array."""

    def __init__(
        self,
        objective: Function,
        gradient: Function,
        start: ArrayLike,
        hessian: Function | None = None,
    ) -> None:
        self.start = as_point(start, "start")
        self.objective = Wrapped(objective, "objective", self.start, ())
        self.objective.require_finite_at(self.start, "start")
        self._gradient = Wrapped(gradient, "gradient", self.start, (self.start.size,))
        self._hessian = hessian

    def gradient(self, x: Array) -> Array:
        return finite(self._gradient(x), "gradient")

    def climb(self, step: Callable[[Array], Array], tol: float, max_iter: int) -> Search:
        """Repeat `step` from the start."""
        return iterate(
            lambda x: step(np.ravel(x)).reshape(self.start.shape),
            self.objective,
            self.start,
            objection=self._objection,
            success="reached a local maximum",
            tol=tol,
            max_iter=max_iter,
        )

    def move(self, x: Array, step: Array, halving: bool) -> Array:
        """Return x + step; with `halving`, halve the step until it is not downhill."""
        finite(step, "step")
        if halving:
            value = self.objective(x)
            while not self.objective(x + step) >= value - 1e-15 * abs(value):
                step = step / 2
                if (x + step == x).all():
                    raise Halt(NO_ASCENT)
        elif not np.isfinite(self.objective(x + step)):
            place = show(np.squeeze([float(f"{entry:.3g}") for entry in x + step]))
            raise Halt(
                f"a step led to x = {place}, where the objective is NaN or infinite: "
                "try halving=True"
            )
        return np.asarray(x + step)

    def _objection(self, points: Array, values: Array, tol: float) -> str | None:
        """Why the last point is not a maximum, if it is not.

        The Hessian only chooses the directions in which to look. The objective itself decides,
        since the signs of derivatives can neither tell x**3 from -x**4 nor expose a wrong gradient.
        """
        x, value, gradient = points[-1], values[-1], self._gradient(points[-1])
        if not np.isfinite(gradient).all():
            return "the gradient is NaN or infinite"
        directions = [gradient, x - points[0], x - points[len(points) // 2]]
        bends, steepest = [0.0] * 3, 0.0
        if self._hessian or x.size <= _MOST_FOR_HESSIAN:
            hessian = self._hessian(x) if self._hessian else self._differences(points)
            hessian = np.nan_to_num(hessian + hessian.T, posinf=0, neginf=0) / 2
            scaled, units = equilibrate(hessian)
            directions += list(np.linalg.eigh(scaled)[1].T / units)
            bends, steepest = [v @ hessian @ v for v in directions], np.abs(hessian).max()

        # A change in the objective counts if it is beyond both rounding and the tolerance.
        unit = min(1, max(abs(value), np.ptp(values), steepest))
        margin = 1e-12 * abs(value) + min(max(tol, NOISE), 1e-3) * unit
        if np.abs(gradient) @ np.spacing(np.abs(x)) > margin + 1e-3 * unit:
            return STALLED  # So far out that neighboring floats are a long way apart.
        size = np.maximum(np.abs(points[[0, -1]]).max(axis=0), 1)
        shapes = set()
        for direction, bend in zip(directions, bends, strict=True):
            if length := np.abs(direction / size).max():
                first = np.fmin(length * np.sqrt(np.divide(8 * margin, abs(bend))), 1e-3) or 1e-12
                shapes.add(self._look(x, value, gradient, direction / length, first, margin))
        if shapes == {"valley"}:
            return "reached a minimum, not a maximum"
        return next((fault for shape, fault in _FAULTS.items() if shape in shapes), None)

    def _look(
        self, x: Array, value: float, gradient: Array, direction: Array, t: float, margin: float
    ) -> str:
        """The shape of the objective along a line, at the least distance that shows one."""
        while t < 100:
            ahead, behind = (self.objective(x + s * direction) - value for s in (t, -t))
            if ahead > margin or behind > margin:
                if ahead > 0 and behind > 0:
                    return "valley"
                explained = abs(t * gradient @ direction) > 0.1 * np.fmax(ahead, behind)
                return "slope" if explained else "shelf"
            if not np.isfinite(ahead + behind) and not np.fmax(ahead, behind) >= -margin:
                return "edge"
            if ahead < -margin and behind < -margin:
                return "peak"
            t *= 4
        return "flat"

    def _differences(self, points: Array) -> Array:
        """A rough Hessian at the last point, by central differences of the gradient."""
        x = points[-1]
        size = np.maximum(np.minimum(np.abs(x), 1), scale_of(points))
        steps = 1e-6 * np.where(size < 1e-14, 1, size) + 1e-11 * np.abs(x)
        rises = [self._gradient(x + h) - self._gradient(x - h) for h in np.diag(steps)]
        return np.asarray(np.transpose(rises) / (2 * steps))


def finite(array: Array, name: str) -> Array:
    if not np.isfinite(array).all():
        raise Halt(f"the {name} is NaN or infinite")
    return array


def equilibrate(matrix: Array) -> tuple[Array, Array]:
    """The matrix rescaled to a diagonal of ±1, and the units that do it.

    A matrix that looks singular after this is so whatever the units of the parameters.
    """
    units = np.sqrt(np.abs(matrix.diagonal()))
    units[units == 0] = units.max() or 1
    scaled = matrix / units / units[:, None]
    if not np.abs(scaled).max() < 1e3:  # Far from definite, so the diagonal is no guide.
        units[:] = np.sqrt(np.abs(matrix).max())
        scaled = matrix / units / units[:, None]
    return scaled, units
