"""Coordinate descent with Newton steps, for the lasso and bridge regression."""

import math

import numpy as np
from scipy.linalg import blas, lapack

from coursework_lib._core.arguments import Array

_ROUNDING = 1e-13
_TINY = 1e-100  # A smaller slope counts as zero, so that its powers stay finite.
_NEWCOMERS = 60


class Descent:
    """Steps that lower |y - Zb|^2 / 2 + sum_j penalties_j |b_j|^exponent / exponent.

    Coordinate descent alone would converge, but crawls when columns are correlated. Newton's
    method alone cannot handle the corner at zero. So each step takes one of each.
    """

    def __init__(self, z: Array, y: Array, penalties: Array, exponent: float) -> None:
        self.z, self.y, self.penalties, self.exponent = z, y, penalties, exponent
        self.squares = np.vecdot(z.T, z.T)
        self.lengths, self.y_length = np.sqrt(self.squares), math.sqrt(y @ y)
        self.latest, self.latest_residuals = np.zeros(len(penalties)), y

    def residuals(self, b: Array) -> Array:
        if (b != self.latest).any():
            used = b.nonzero()[0]
            fitted = self.z[:, used] @ b[used] if 4 * len(used) < len(b) else self.z @ b
            self.latest, self.latest_residuals = b.copy(), self.y - fitted
        return self.latest_residuals

    def objective(self, b: Array) -> float:
        r = self.residuals(b)
        return float(r @ r / 2 + self.penalties @ np.abs(b) ** self.exponent / self.exponent)

    def step(self, b: Array) -> Array:
        """Return a better b, or b itself if it meets the conditions for a minimum."""
        r, size, zero = self.residuals(b), np.abs(b), b == 0
        pull = r @ self.z
        # At the minimum the pull of the data on each slope balances that of the penalty. At
        # zero the penalty can balance any pull up to its size just beside zero.
        resistance = self.penalties * np.maximum(size, _TINY) ** (self.exponent - 1)
        excess = np.abs(pull - resistance * np.sign(b)) - resistance * zero
        noise = _ROUNDING * (self.y_length + self.lengths @ size) * self.lengths
        columns = (excess > noise).nonzero()[0]
        if not columns.size:
            return b
        columns = columns[np.argsort(-excess[columns] / self.lengths[columns], kind="stable")]
        if self.exponent == 1:  # Most slopes will stay at zero. Let in only the likeliest.
            columns = columns[: max(_NEWCOMERS, np.count_nonzero(b))]
        b, r = b.copy(), r.copy()
        self.sweep(b, r, columns)
        used = b.nonzero()[0]
        z = self.z if len(used) == len(b) else self.z[:, used]
        b[used] = _newton(b[used], z.T @ z, r @ z, self.penalties[used], self.exponent)
        if self.exponent == 1:  # A slope on the very point of leaving zero has not left.
            b[np.abs(b) * self.squares <= noise / 10] = 0
        return b

    def sweep(self, b: Array, r: Array, columns: Array) -> None:
        """Minimize over each of some slopes in turn, updating b and its residuals r in place."""
        numbers = (array[columns].tolist() for array in (b, self.squares, self.penalties))
        for j, old, square, penalty in zip(columns.tolist(), *numbers, strict=True):
            column = self.z[:, j]
            pull = blas.ddot(column, r) + square * old
            new = _shrink(abs(pull), square, penalty, self.exponent)
            if new or old:
                b[j] = new = math.copysign(new, pull) + 0.0  # The sum turns -0 into 0.
                blas.daxpy(column, r, len(r), old - new)  # r += (old - new) * column

    def degrees_of_freedom(self, b: Array) -> float:
        """The sum of d fitted_i / d y_i. For the lasso, the number of nonzero slopes."""
        used, power = b.nonzero()[0], self.exponent
        if power == 1:
            return len(used)
        curvature = self.penalties[used] * (power - 1) * np.abs(b[used]) ** (power - 2)
        s = np.linalg.svd(self.z[:, used] / np.sqrt(curvature), compute_uv=False)
        return float(np.square(s / np.hypot(1, s)).sum())


def _newton(b: Array, gram: Array, pull: Array, penalties: Array, power: float) -> Array:
    """Take a Newton step from nonzero slopes b, given Z'Z and Z'r, letting none change sign.

    A slope that would change sign stops at zero, and the others take another step.
    """
    result, free = np.zeros(len(b)), np.arange(len(b))
    while len(b):
        size = np.abs(b)
        weights = penalties * size ** (power - 2)
        # The small addition makes a singular Hessian give a long step instead of an error.
        hessian = gram + np.diag((power - 1) * weights + _ROUNDING * gram.diagonal())
        _, step, failed = lapack.dposv(hessian.T, pull - weights * b, overwrite_a=True)
        if failed:
            break
        shrinkage, penalty = -step / b, penalties @ size**power / power
        first_zero = 1 / max(1.0, float(shrinkage.max()))
        bold = [t for t in (1, 0.3, 0.1) if t > first_zero]
        for fraction in bold + [first_zero / 2**k for k in range(10)]:
            new = b + fraction * step
            new[(fraction * shrinkage >= 1 - _ROUNDING) | (np.abs(new) < _TINY)] = 0
            change = gram @ (new - b)
            fall = (pull - change / 2) @ (new - b)  # Of the sum of squares, halved.
            if penalties @ np.abs(new) ** power / power - fall <= penalty * (1 + 1e-15):
                b, pull = new, pull - change
                break
        if (left := b != 0).all():
            break
        free, b, pull, penalties = free[left], b[left], pull[left], penalties[left]
        gram = gram[left][:, left]
    result[free] = b
    return result


def _shrink(pull: float, square: float, penalty: float, exponent: float) -> float:
    """The b >= 0 that minimizes square b^2 / 2 - pull b + penalty b^exponent / exponent."""
    if exponent == 1:
        return (pull - penalty) / square if pull > penalty else 0.0
    power = exponent - 1
    if pull <= square * _TINY + penalty * _TINY**power:
        return 0.0
    # Solve square b + penalty b^power = pull. The left side is convex in log b, so Newton's
    # method on log b descends to the root from any start above it.
    log_b = min(math.log(pull / square), math.log(pull / penalty) / power)
    for _ in range(100):
        data, resistance = square * math.exp(log_b), penalty * math.exp(power * log_b)
        step = (data + resistance - pull) / (data + power * resistance)
        log_b -= step
        if step < 1e-9:
            break
    return math.exp(log_b)
