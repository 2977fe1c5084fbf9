"""Three ways to calculate with probabilities, so that each recursion is written only once.

`PLAIN` is the fastest, `LOGS` cannot underflow, and `MAXIMA` is `LOGS` with the largest term in
place of a sum, which turns the forward recursion into Viterbi's.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from coursework_lib._core.arguments import Array


class Arithmetic(NamedTuple):
    """A way to hold probabilities, and the operations on them."""

    zero: float
    one: float
    times: np.ufunc
    divide: np.ufunc
    total: Callable[..., Any]  # Takes an array and an axis.
    from_log: np.ufunc
    to_log: Callable[[Array], Array]
    to_plain: Callable[[Array], Array]
    most_states: int  # Blocks cost k times the work, so above this the plain loop is faster.

    def dot(self, left: Array, right: Array) -> Any:
        """The product of a matrix with a matrix, or with each of a stack of them."""
        if self.times is np.multiply:
            return left @ right
        return self.total(left[:, :, None] + right[..., None, :, :], -2)

    def dot_each(self, left: Array, right: Array) -> Any:
        """The matrix products of left[:, :, b] and right[:, :, b], for every b."""
        if self.times is np.multiply:
            return np.einsum("ijb,jlb->ilb", left, right)
        return self.total(left[:, :, None] + right, 1)

    def rescale(self, x: Array) -> Any:
        """Give every matrix x[:, :, b] a total of one, in place."""
        return self.divide(x, self.total(x.reshape(-1, x.shape[2]), 0), out=x)


def _log_sum_exp(x: Array, axis: int) -> Any:
    if x.size < 500:
        return np.logaddexp.reduce(x, axis)
    largest = x.max(axis, keepdims=True)
    # The floor keeps exp off its slow path, and replaces the NaN from a sum of zeros.
    terms = np.exp(np.fmax(x - largest, -700))
    return np.log(terms.sum(axis)) + largest.squeeze(axis)


PLAIN = Arithmetic(0, 1, np.multiply, np.divide, np.add.reduce, np.exp, np.log, np.asarray, 40)
LOGS = Arithmetic(
    -np.inf, 0, np.add, np.subtract, _log_sum_exp, np.positive, np.asarray, np.exp, 12
)
MAXIMA = LOGS._replace(total=np.maximum.reduce)
