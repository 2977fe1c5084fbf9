"""Limited-memory BFGS, for more parameters than a matrix could serve."""

from collections import deque
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from coursework_lib._core.arguments import Array, as_count
from coursework_lib._core.callables import Function
from coursework_lib._core.search import Search
from coursework_lib.optimize._gradient import line_search
from coursework_lib.optimize._surface import Surface


def lbfgs(
    objective: Function,
    gradient: Function,
    start: ArrayLike,
    *,
    memory: int = 10,
    keep_path: bool = True,
    tol: float = 1e-8,
    max_iter: int = 10_000,
) -> Search:
    """Maximize as `bfgs` does, but learn the curvature from the last few steps alone.

    No matrix is formed, so a step's time and memory are proportional to the number of parameters.
    For the same reason, the end is confirmed only along a few lines, and may be a saddle point.

    Args:
        objective: Maps x to the number to maximize. It may be -inf or NaN outside its domain.
        gradient: Maps x to its derivatives, in the shape of x.
        start: A number, or an array.
        memory: How many steps to remember.
        keep_path: With False, `path` holds only the start and the end, which saves memory.
        tol: As in `newton`.
        max_iter: The most steps to take.

    Example:
        >>> fit = lbfgs(lambda x: np.log(x).sum() - x @ [2, 4], lambda x: 1 / x - [2, 4], [1, 1])
        >>> fit.x.round(6), fit.converged
        (array([0.5 , 0.25]), True)
    """
    surface = Surface(objective, gradient, start)
    surface.forms_hessian = False
    pairs = deque[tuple[Array, Array, float]](maxlen=as_count(memory, "memory", minimum=1))
    units = np.maximum(np.abs(surface.start.ravel()) / 1e3, 1)  # 1, but for a huge coordinate.

    def step(x: Array) -> Array:
        if not (g := units * surface.g(x)).any():
            return x
        if not (pairs and g @ (u := two_loop(g, pairs)) > 0):
            pairs.clear()
            u = g / np.abs(g).max()  # With nothing learned, a step of about 1 up the slope.
        new = line_search(surface, x, units * u)
        z, q = (new - x) / units, g - units * surface.g(new)  # The step, and the fall in g.
        if (bend := float(z @ q)) > 0:  # Unless the surface curved down, learn nothing.
            pairs.append((z, q, bend))
        return new

    return surface.climb(step, tol, max_iter, keep_path=keep_path)


def two_loop(g: Array, pairs: Sequence[tuple[Array, Array, float]]) -> Array:
    """BFGS's inverse matrix times g, from its pairs (z, q) and their products z'q."""
    r, alphas = g.copy(), []
    for z, q, bend in reversed(pairs):
        alphas.append(z.dot(r) / bend)
        r -= alphas[-1] * q
    _, q, bend = pairs[-1]
    r *= bend / q.dot(q)  # The first matrix is this multiple of the identity.
    for (z, q, bend), alpha in zip(pairs, reversed(alphas), strict=True):
        r += (alpha - q.dot(r) / bend) * z
    return r
