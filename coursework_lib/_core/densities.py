"""A target and a proposal behind one interface, with the checks that every method needs."""

from collections.abc import Callable
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from coursework_lib._core.arguments import Array, show

LogDensity: TypeAlias = Callable[[Array], ArrayLike]

_COMMON = ("beta", "cauchy", "expon", "gamma", "laplace", "logistic", "norm", "t", "uniform")


def evaluate(log_density: LogDensity, x: Array, name: str) -> Array:
    """One value for each of the points `x`, without NumPy's warning about log(0)."""
    if not callable(log_density):
        raise ValueError(f"{name} is not a function. For a SciPy distribution, pass its logpdf.")
    if len(x) == 0:
        return np.empty(0)
    with np.errstate(all="ignore"):
        values = np.asarray(log_density(x), dtype=float)
    if len(x) == 1 and values.size == 1:  # SciPy drops the axis of a single point.
        return values.reshape(1)
    if values.shape != (len(x),):
        raise ValueError(
            f"{name} returned shape {values.shape} for points of shape {x.shape}. "
            f"It must be vectorized, and return one value per point: shape ({len(x)},)."
        )
    return values


def require_no_nan(values: Array, x: Array, name: str) -> None:
    """Raise, giving the point, if one of a log density's `values` is NaN."""
    if (bad := np.isnan(values)).any():
        raise ValueError(
            f"{name} is NaN at x = {show(x[bad][0])}. "
            "Return -np.inf where the density is zero, for example with np.where."
        )


def evaluate_at_draws(log_target: LogDensity, x: Array) -> Array:
    """The target at points that were proposed, where NaN or +inf is the caller's mistake."""
    values = evaluate(log_target, x, "log_target")
    if not values.max(initial=0) < np.inf:
        require_no_nan(values, x, "log_target")
        raise ValueError(
            f"log_target is +inf at x = {show(x[values.argmax()])}. The density must be bounded; "
            "if its formula overflows there, rewrite it in logs."
        )
    return values


def as_interval(limits: Any, name: str) -> tuple[float, float]:
    """Return `limits` as two floats in increasing order. Either may be infinite."""
    ends = tuple(limits) if np.iterable(limits) else ()
    if len(ends) != 2 or not all(isinstance(end, Real) for end in ends) or not ends[0] < ends[1]:
        raise ValueError(
            f"{name} is {limits!r}. Pass two numbers, the first below the second; "
            "use -np.inf or np.inf for no limit."
        )
    return float(ends[0]), float(ends[1])


def draw(distribution: Any, size: int, rng: np.random.Generator) -> Array:
    """Call `rvs` for `size` points, whether each is a number or a vector."""
    coordinates = _coordinates(distribution)
    shape = (size, *coordinates) if coordinates else size
    return np.asarray(distribution.rvs(size=shape, random_state=rng))


def _coordinates(distribution: Any) -> tuple[int, ...]:
    """A frozen law with vector parameters stands for independent coordinates."""
    frozen = hasattr(distribution, "dist") and hasattr(distribution, "support")
    return np.shape(distribution.support()[0]) if frozen else ()


def parameters(distribution: Any) -> tuple[str, list[Any], Any, Any]:
    """The name, shapes, loc and scale of a SciPy law. The name is empty unless it is built in."""
    family = getattr(distribution, "dist", distribution)
    if not type(family).__module__.startswith("scipy.") or not hasattr(family, "shapes"):
        return "", [], 0, 1
    shapes = (family.shapes or "").replace(",", " ").split()
    given = dict(zip([*shapes, "loc", "scale"], getattr(distribution, "args", ()), strict=False))
    given |= getattr(distribution, "kwds", {})
    return family.name, [given.get(s) for s in shapes], given.get("loc", 0), given.get("scale", 1)


def _quick_logpdf(distribution: Any) -> Any:
    """A frozen law's logpdf, without the masking that takes SciPy longer than the formula."""
    name, shapes, loc, scale = parameters(distribution)
    formula = getattr(getattr(distribution, "dist", None), "_logpdf", None)
    if name not in _COMMON or formula is None:
        return distribution.logpdf
    lowest, highest = distribution.support()

    def logpdf(x: Array) -> Any:
        if x.dtype == float and lowest < x.min() and x.max() < highest:
            return formula((x - loc) / scale, *shapes) - np.log(scale)
        return distribution.logpdf(x)

    return logpdf


class Proposal:
    """Anything with `rvs` and `logpdf` or `logpmf`, seen as a source of batches of points."""

    def __init__(self, distribution: Any) -> None:
        self.discrete = not hasattr(distribution, "logpdf")
        self._log_density: Any = getattr(
            distribution, "logpmf" if self.discrete else "logpdf", None
        )
        if self._log_density is None or not hasattr(distribution, "rvs"):
            raise ValueError(
                "proposal needs the methods rvs and logpdf (or logpmf). "
                "Pass a frozen SciPy distribution, such as stats.norm(0, 2)."
            )
        self._distribution, self._coordinates = distribution, _coordinates(distribution)
        if hasattr(distribution, "kwds") and not (self.discrete or self._coordinates):
            self._log_density = _quick_logpdf(distribution)

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        """Shape (size,) or (size, d)."""
        x = draw(self._distribution, size, rng)
        if x.shape[:1] != (size,) or x.ndim > 2:
            raise ValueError(
                f"proposal.rvs(size={size}) returned shape {x.shape}. "
                f"It must return ({size},) or ({size}, d)."
            )
        return x

    def log_density(self, x: Array) -> Array:
        """Shape (len(x),)."""
        if self._coordinates:
            return evaluate(lambda x: self._log_density(x).sum(axis=1), x, "proposal")
        return evaluate(self._log_density, x, "The proposal's log density")
