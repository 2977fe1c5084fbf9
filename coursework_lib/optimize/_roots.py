"""Roots and fixed points. To maximize with these, find a root of the derivative."""

import numpy as np
from numpy.typing import ArrayLike

from coursework_lib._core.arguments import Array, as_count, as_positive
from coursework_lib._core.search import Halt, History, Search, at_cap, iterate, scale_of
from coursework_lib.optimize._functions import Function, Wrapped, as_number, as_point

_ROOT = "reached a root"


def bisection(
    f: Function, lower: float, upper: float, *, tol: float = 1e-10, max_iter: int = 2200
) -> Search:
    """Find a root of f by halving an interval over which it changes sign.

    `path` holds the midpoints, from that of [lower, upper] on, and `values` holds f at each.
    So `n_iter` counts the halvings. A change of sign at a pole or a jump is not called a root.

    Args:
        f: Maps a number to a number.
        lower: One end of the interval.
        upper: The other, where f has the opposite sign.
        tol: Stop when the interval is shorter than this; or, if it began shorter than 1, than
            this fraction of its first length.
        max_iter: The most halvings. The default is enough for any interval.

    Example:
        >>> root = bisection(lambda x: x**2 - 2, 0, 2)
        >>> root.path[:4], round(root.x, 8)
        (array([1.   , 1.5  , 1.25 , 1.375]), 1.41421356)
    """
    a, b = sorted((as_number(lower, "lower"), as_number(upper, "upper")))
    tol, max_iter = as_positive(tol, "tol"), as_count(max_iter, "max_iter", minimum=1)
    f, width = Wrapped(f, "f", a, ()), tol * min(1, b - a)
    with np.errstate(all="ignore"):
        at_a, at_b = float(f(a)), float(f(b))
        if at_a == 0 or at_b == 0:
            return History(a if at_a == 0 else b, 0.0).result(True, _ROOT)
        if not np.sign(at_a) == -np.sign(at_b):
            raise ValueError(
                f"f is {at_a:.6g} at {a:.6g} and {at_b:.6g} at {b:.6g}. Choose lower and upper so "
                "that f has opposite signs there. To maximize, pass the derivative as f."
            )
        x = a / 2 + b / 2
        if not np.isfinite(value := float(f(x))):
            reason = f"f is {value} at the first midpoint"
            return Search(x, value, False, reason, np.array([x]), np.array([value]))
        history, gaps = History(x, value, "value of f"), [max(abs(at_a), abs(at_b))]
        try:
            while value != 0:
                # Around a root f shrinks with the interval; around a jump or a pole it does not.
                recent = gaps[-12:]
                closing = recent[-1] < 0.9 ** (len(recent) - 1) * recent[0]
                if closing and b - a < width:
                    break
                if not a < x < b or (b - a < 1e-20 * width and not closing):
                    if gaps[-1] < 1e-6 * np.median(gaps[:8]) or closing:  # Rounding is no jump.
                        break
                    raise Halt("f changes sign at a pole or a jump, not at a root")
                if len(gaps) > max_iter:
                    raise Halt(at_cap(max_iter))
                if (value > 0) == (at_a > 0):
                    a, at_a = x, value
                else:
                    b, at_b = x, value
                x = a / 2 + b / 2
                history.add(x, value := float(f(x)))
                gaps.append(max(abs(at_a), abs(at_b)))
        except Halt as halt:
            return history.result(False, str(halt))
    return history.result(True, _ROOT)


def secant(
    f: Function, first: float, second: float, *, tol: float = 1e-10, max_iter: int = 200
) -> Search:
    """Find a root of f by following the line through its last two points down to zero.

    The step is x <- x - f(x) (x - w) / (f(x) - f(w)), where w is the iterate before x. Near a
    simple root its order is 1.618. The starts need not enclose the root. `path` begins with both,
    so `second` counts as step 1, and `values` holds f. `tol` is as in `newton`.

    Example:
        >>> root = secant(lambda x: x**2 - 2, 1, 2)
        >>> root.path[:5].round(4), round(root.x, 8)
        (array([1.    , 2.    , 1.3333, 1.4   , 1.4146]), 1.41421356)
    """
    first, second = as_number(first, "first"), as_number(second, "second")
    if abs(first - second) <= 16 * np.spacing(abs(first)):
        raise ValueError(f"first and second are both {first:.6g}. Pass two different numbers.")
    function = Wrapped(f, "f", first, ())
    function.require_finite_at(first, "first")
    function.require_finite_at(second, "second")
    before: tuple[float, float] | None = None

    def step(x: float) -> float:
        nonlocal before
        last, before = before, (x, value := function(x))
        if last is None:
            return second
        if value == 0:
            return x
        if value == last[1]:
            raise Halt("f is equal at the last two iterates, so the secant is flat")
        return float(x - (x - last[0]) * (value / (value - last[1])))

    def objection(points: Array, values: Array, tol: float) -> str | None:
        x = points[-1, 0]
        for reach in max(10 * tol, 1e-9) * np.array([1, 1e2, 1e4]):
            h = min(reach, 0.1) * scale_of(points)[0] + 64 * np.spacing(abs(x))
            if 2 * abs(values[-1]) < np.fmax(abs(function(x - h)), abs(function(x + h))):
                return None
        return "the steps shrank, but f does not reach zero here"

    return iterate(
        step,
        function,
        first,
        objection=objection,
        success=_ROOT,
        name="value of f",
        tol=tol,
        max_iter=max_iter,
    )


def fixed_point(
    update: Function, start: ArrayLike, *, tol: float = 1e-10, max_iter: int = 10_000
) -> Search:
    """Solve x = update(x) by repeating x <- update(x).

    This converges, at the linear rate |update'|, to a fixed point where that is below 1. For a
    root of f, take update(x) = x + a f(x). `start` is a number or an array, `values` holds the
    largest entry of |update(x) - x|, and `tol` is as in `newton`.

    Example:
        >>> round(fixed_point(np.cos, 1).x, 8)
        0.73908513
    """
    point = as_point(start, "start")
    function = Wrapped(update, "update", point, point.shape)
    function.require_finite_at(point, "start")

    def objection(points: Array, values: Array, tol: float) -> str | None:
        x, gap = points[-1], values[-1]
        if gap <= (max(tol, 1e-13) * scale_of(points) + 1e-13 * np.abs(x)).max():
            return None
        # Near zero a tiny gap may be rounding. It is, if points much farther off are drawn in.
        farther = max(np.abs(np.ravel(function(x + h)) - x).max() for h in (1e4 * gap, -1e4 * gap))
        if gap < 1e-15 and farther < 0.99e4 * gap:
            return None
        return "the steps are small, but do not shrink"

    return iterate(
        function,
        lambda x: np.abs(function(x) - x).max(),
        point,
        objection=objection,
        success="reached a fixed point",
        name="update",
        tol=tol,
        max_iter=max_iter,
    )
