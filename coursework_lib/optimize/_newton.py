"""Newton's method, and the two methods that replace its Hessian by something simpler."""

import numpy as np
from numpy.typing import ArrayLike

from coursework_lib._core.arguments import Array
from coursework_lib._core.search import Halt, Search
from coursework_lib.optimize._functions import Function, Wrapped, as_point
from coursework_lib.optimize._surface import Surface, equilibrate, finite

_SINGULAR = 1e-14  # The ratio of the smallest singular value to the largest.


def newton(
    objective: Function,
    gradient: Function,
    hessian: Function,
    start: ArrayLike,
    *,
    halving: bool = False,
    tol: float = 1e-10,
    max_iter: int = 100,
) -> Search:
    """Maximize by repeating x <- x - H(x)^-1 g(x).

    The plain step heads for any point where the gradient is zero, and can cycle or diverge.
    `converged` is true only at a local maximum. Otherwise `reason` says what happened, and
    `path` shows it.

    Args:
        objective: Maps x to the number to maximize.
        gradient: Maps x to its derivatives, in the shape of x.
        hessian: Maps x to its second derivatives: a number, or shape (d, d).
        start: A number, or an array of d numbers.
        halving: Never step downhill. A step is halved until it stays in the domain and does
            not lower the objective. Where H curves upward, that curvature's sign is reversed,
            which in one dimension means following the gradient.
        tol: Stop when the estimated distance to the limit is below this fraction of
            max(|x|, 1), or of the distance covered if that is less.
        max_iter: The most steps to take.

    Example:
        >>> fit = newton(lambda x: np.log(x) - x, lambda x: 1 / x - 1, lambda x: -1 / x**2, 0.5)
        >>> fit.path[:4].round(4)
        array([0.5   , 0.75  , 0.9375, 0.9961])
        >>> fit
        Search(x=1, value=-1, converged=True, reason='reached a local maximum')
    """
    point = as_point(start, "start")
    curvature = Wrapped(hessian, "hessian", point, (point.size, point.size))
    surface = Surface(objective, gradient, point, curvature)
    direction = _uphill if halving else _solve

    def step(x: Array) -> Array:
        return surface.move(x, direction(-curvature(x), surface.gradient(x), "Hessian"), halving)

    return surface.climb(step, tol, max_iter)


def fisher_scoring(
    objective: Function,
    gradient: Function,
    information: Function,
    start: ArrayLike,
    *,
    halving: bool = False,
    tol: float = 1e-10,
    max_iter: int = 1000,
) -> Search:
    """Maximize a log-likelihood by repeating x <- x + I(x)^-1 g(x).

    `information` maps x to the Fisher information I of the whole sample: a positive number, or
    a positive definite matrix. So every step starts uphill, but convergence is in general only
    linear. The other arguments are those of `newton`.

    Example:
        A Cauchy location, whose information is n / 2:

        >>> data = np.array([-4.8, -2.3, -1.9, 3.6, 4.1])
        >>> fit = fisher_scoring(
        ...     lambda m: -np.log1p((data - m) ** 2).sum(),
        ...     lambda m: (2 * (data - m) / (1 + (data - m) ** 2)).sum(),
        ...     lambda m: len(data) / 2,
        ...     start=-1.9,
        ... )
        >>> round(fit.x, 6), fit.converged
        (-2.098954, True)
    """
    surface = Surface(objective, gradient, start)
    size = surface.start.size
    expected = Wrapped(information, "information", surface.start, (size, size))
    if (expected(surface.start).diagonal() < 0).any():
        raise ValueError(
            "information has a negative diagonal entry at start. It is a variance: return "
            "minus the expected Hessian."
        )

    def step(x: Array) -> Array:
        return surface.move(x, _solve(expected(x), surface.gradient(x), "information"), halving)

    return surface.climb(step, tol, max_iter)


def gauss_newton(
    model: Function,
    jacobian: Function,
    y: ArrayLike,
    start: ArrayLike,
    *,
    halving: bool = False,
    tol: float = 1e-10,
    max_iter: int = 1000,
) -> Search:
    """Fit y = model(x) + error by least squares, regressing the residuals on the Jacobian.

    Each step adds that regression's coefficients to x. The objective, and so `value`, is
    minus the residual sum of squares.

    Args:
        model: Maps the d parameters to the n fitted values.
        jacobian: Maps them to the derivatives of the fitted values, shape (n, d).
        y: The n observations.
        start: A number, or an array of d numbers.
        halving: Halve a step until it does not worsen the fit. Poor starts need this.
        tol: As in `newton`.
        max_iter: The most steps to take.

    Example:
        >>> dose, rate = np.array([0.5, 1, 2, 4, 8]), [2.1, 3.2, 5.1, 6.5, 8.1]
        >>> def model(p):
        ...     return p[0] * dose / (p[1] + dose)
        >>> def jacobian(p):
        ...     return np.column_stack([model(p) / p[0], -model(p) / (p[1] + dose)])
        >>> gauss_newton(model, jacobian, rate, [8, 1]).x.round(4)
        array([10.0658,  2.0408])
    """
    observed, point = as_point(y, "y"), as_point(start, "start")
    if observed.squeeze().ndim > 1 or observed.size < point.size:
        raise ValueError(
            f"y has shape {observed.shape}. Pass a flat array, with at least as many "
            f"observations as start has parameters ({point.size})."
        )
    observed = observed.ravel()
    fitted = Wrapped(model, "model", point, observed.shape)
    fitted.require_finite_at(point, "start")
    slopes = Wrapped(jacobian, "jacobian", point, (observed.size, point.size))
    surface = Surface(
        lambda x: -np.sum((observed - fitted(x)) ** 2),
        lambda x: 2 * (observed - fitted(x)) @ slopes(x),
        point,
    )

    def step(x: Array) -> Array:
        return surface.move(x, _regress(slopes(x), observed - fitted(x)), halving)

    return surface.climb(step, tol, max_iter)


def _solve(matrix: Array, gradient: Array, name: str) -> Array:
    if not gradient.any():
        return gradient
    if not finite(matrix, name).any():
        raise Halt(f"the {name} is zero (singular), so there is no step to take")
    if gradient.size == 1:
        return np.asarray(gradient / matrix[0])
    scaled, units = equilibrate(matrix)
    sizes = np.linalg.svd(scaled, compute_uv=False)
    if sizes[-1] <= _SINGULAR * sizes[0]:
        raise Halt(f"the {name} is singular, so there is no step to take")
    return np.asarray(np.linalg.solve(scaled, gradient / units) / units)


def _uphill(matrix: Array, gradient: Array, name: str) -> Array:
    """Solve with the matrix made positive definite. Where it is zero, follow the gradient."""
    scaled, units = equilibrate(finite(matrix, name))
    bends, axes = np.linalg.eigh((scaled + scaled.T) / 2)
    bends = np.abs(bends)
    bends[bends <= _SINGULAR * bends.max()] = 1
    return np.asarray(axes @ (gradient / units @ axes / bends) / units)


def _regress(columns: Array, residuals: Array) -> Array:
    units = np.abs(finite(columns, "Jacobian")).max(axis=0)
    units[units == 0] = 1
    coefficients, _, rank, _ = np.linalg.lstsq(columns / units, residuals, rcond=_SINGULAR)
    if rank < len(units):
        raise Halt("the Jacobian is singular: here the data cannot tell the parameters apart")
    return np.asarray(coefficients / units)
