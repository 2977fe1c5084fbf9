"""The MM algorithm for any minorizer."""

from collections.abc import Callable
from copy import deepcopy
from typing import Any

import numpy as np

from coursework_lib._core.search import NOISE, Halt, History, Search, ascend, evaluate
from coursework_lib.optimize._functions import Function, require_functions


def mm(
    objective: Function,
    update: Function,
    start: Any,
    *,
    minorizer: Callable[[Any, Any], float] | None = None,
    tol: float = 1e-8,
    max_iter: int = 10_000,
) -> Search:
    """Maximize f by repeating x <- update(x), the maximizer of a minorizer g(. | x).

    A minorizer lies below f and touches it at x, so that
    f(new) >= g(new | x) >= g(x | x) = f(x). A fall in f therefore ends the search with
    `converged` false. Convergence means a fixed point of the update, which is usually a local
    maximum. To minimize with a majorizer, negate both it and the objective.

    Args:
        objective: Maps x to the number to maximize.
        update: Maps x to the next iterate, in the form of `start`.
        start: A number, an array, or a tuple or dict of those.
        minorizer: The function g(y, x), if you want it checked; terms without y may be left
            out. At each step both inequalities are tested, and g is compared with f at earlier
            iterates too. That finds a wrong bound even while the objective still rises.
        tol: Stop when the estimated relative distance to the limit is below this.
        max_iter: The most steps to take.

    Example:
        Since cos'' >= -1, a parabola of curvature 1 stays below the cosine. One of 0.6 does not:

        >>> def fit(b):
        ...     def parabola(y, x):
        ...         return np.cos(x) - np.sin(x) * (y - x) - b * (y - x) ** 2 / 2
        ...     return mm(np.cos, lambda x: x - np.sin(x) / b, 1, minorizer=parabola)
        >>> fit(1).converged
        True
        >>> fit(0.6).reason
        'the minorizer is above the objective at step 1: check its curvature, and its slope at x'
    """
    require_functions(objective=objective, update=update)
    if minorizer is not None:
        require_functions(minorizer=minorizer)
    with np.errstate(all="ignore"):
        return ascend(
            update,
            lambda x: objective(deepcopy(x)),
            start,
            name="objective",
            if_it_falls="MM cannot lower it, so the minorizer is not below it or update is wrong",
            tol=tol,
            max_iter=max_iter,
            audit=(lambda history: _audit(minorizer, history)) if minorizer else None,
        )


def _audit(minorizer: Callable[[Any, Any], float], history: History) -> None:
    """Halt if the minorizer behind the last step broke one of its promises."""
    path, values, step = history.path, history.values, len(history.path) - 1

    def height(i: int) -> float:
        return evaluate(lambda y: minorizer(y, deepcopy(path[-2])), deepcopy(path[i]), "minorizer")

    base, top = height(-2), height(-1)
    if not np.isfinite(base + top):
        raise Halt(f"the minorizer is NaN or infinite at step {step}")
    slack = NOISE * (1 + abs(base) + abs(values[-2]))
    # Points behind the anchor expose a wrong slope, which points ahead of it can hide.
    for i in {step, 0, step // 2, max(step - 2, 0)}:
        rise = (top if i == step else height(i)) - base
        if rise > values[i] - values[-2] + slack + NOISE * abs(values[i]):
            raise Halt(
                f"the minorizer is above the objective at step {step}: check its curvature, "
                "and its slope at x"
            )
    if top < base - slack:
        raise Halt(f"update lowered the minorizer at step {step}: it should maximize it")
