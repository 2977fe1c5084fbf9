"""The two-sample permutation test."""

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import combinations, islice
from math import comb
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coursework_lib._core.arguments import Array, Seed, as_count, as_generator, show
from coursework_lib.resampling._rows import Pick, Rows, as_rows, batches, is_pandas, pickers, take
from coursework_lib.resampling._statistic import Statistic
from coursework_lib.resampling._ties import compare


@dataclass(frozen=True, repr=False, eq=False)
class PermutationTest:
    """The result of a permutation test.

    Attributes:
        value: The statistic on the groups as observed.
        p_value: Never zero, since the observed split counts too.
        replicates: The statistic on each split of the pooled rows: its null distribution.
        exact: Whether every split was taken once. Otherwise they were drawn at random.
    """

    value: float
    p_value: float
    replicates: Array
    exact: bool

    def __repr__(self) -> str:
        # A value this far below the typical replicate is a zero with rounding error.
        value = 0.0 if abs(self.value) < 1e-12 * np.median(np.abs(self.replicates)) else self.value
        splits = f"all {len(self.replicates)}" if self.exact else f"{len(self.replicates)} random"
        return f"PermutationTest(value={show(value)}, p_value={self.p_value:.4g}, {splits} splits)"


def permutation_test(
    x: ArrayLike,
    y: ArrayLike,
    statistic: Callable[..., Any],
    *,
    alternative: str = "two-sided",
    size: int = 9999,
    rng: Seed = None,
) -> PermutationTest:
    """Test whether two independent samples come from one distribution, by regrouping the rows.

    If the pooled rows can be split into groups of these sizes in at most `size` ways, the
    p-value is the share of all splits whose statistic is at least as extreme as the observed
    one. Otherwise it is (1 + the number at least as extreme) / (1 + size), from random splits.
    Values that differ only by rounding are ties, and count as extreme.

    The hypothesis is that the distributions are equal, not merely their means.

    Args:
        x, y: Samples, or tables with the same columns. The statistic is given pandas objects
            if both are, and arrays otherwise.
        statistic: statistic(x, y) returns one number. An `axis` parameter is used as in
            `bootstrap`.
        alternative: Extreme values are "greater" ones or "less" ones. "two-sided" doubles the
            smaller of those p-values, as SciPy does, which suits a statistic with any center.
            To count large absolute values instead, return one and use "greater".
        size: The most splits to take.
        rng: A seed or a generator.

    Example:
        >>> def difference(x, y, axis):
        ...     return x.mean(axis=axis) - y.mean(axis=axis)
        >>> x, y = [4.4, 6.1, 7.3, 8.0], [2.1, 3.4, 3.9, 5.2, 6.8]
        >>> permutation_test(x, y, difference, alternative="greater")
        PermutationTest(value=2.17, p_value=0.05556, all 126 splits)
    """
    if not isinstance(alternative, str) or alternative not in ("two-sided", "greater", "less"):
        raise ValueError(f"alternative is {alternative!r}. Use 'two-sided', 'greater' or 'less'.")
    size, rng = as_count(size, "size", minimum=1), as_generator(rng)
    pooled, m = _pool(as_rows(x, "x", minimum=1), as_rows(y, "y", minimum=1))
    n = len(pooled)
    groups = {"x": take(pooled, np.arange(m)), "y": take(pooled, np.arange(m, n))}
    example = "lambda x, y: x.mean() - y.mean()"
    theta = Statistic(statistic, groups, example=example, allow_infinite=True)
    if theta.value.size != 1:
        raise ValueError(
            f"statistic returned shape {theta.value.shape}. Return one number, such as a "
            "difference of means or the .statistic of a SciPy test."
        )
    exact = min(m, n - m) < 64 and comb(n, m) <= size
    orders = _all_splits(pooled, m) if exact else _random_splits(pooled, size, rng)
    one, many = pickers(pooled)
    advice = "It must be defined however the rows are split, even if a group is constant."
    replicates = theta.over(
        orders, _split(one, m), many and _split(many, m), kind="split", advice=advice
    ).ravel()
    signs = compare(replicates, theta.value.reshape(()), pooled)
    if not exact:
        signs = np.append(signs, 0)  # The observed split.
    greater, less = np.mean(signs >= 0), np.mean(signs <= 0)
    p = {"greater": greater, "less": less, "two-sided": min(1, 2 * greater, 2 * less)}
    return PermutationTest(theta.value.item(), float(p[alternative]), replicates, exact)


def _pool(x: Rows, y: Rows) -> tuple[Rows, int]:
    """The rows of x above those of y, and the number of the first."""
    if x.shape[1:] != y.shape[1:]:
        raise ValueError(
            f"x has shape {x.shape} and y has shape {y.shape}. Pass two samples, or two tables "
            "with the same columns."
        )
    if x.ndim == 1 and (x.dtype.kind in "biuf") != (y.dtype.kind in "biuf"):
        raise ValueError(
            "Only one of x and y holds numbers. Pass the values in each of the two groups, not "
            "values and their group labels."
        )
    if is_pandas(x) and is_pandas(y):
        if set(getattr(x, "columns", ())) != set(getattr(y, "columns", ())):
            raise ValueError("x and y have different column names. Pass the same columns in both.")
        return sys.modules["pandas"].concat([x, y], ignore_index=True), len(x)
    return np.concatenate([x, y]), len(x)


def _split(pick: Pick, m: int) -> Pick:
    """Give the first m rows of an ordering to x, and the rest to y."""
    return lambda order: (*pick(order[..., :m]), *pick(order[..., m:]))


def _all_splits(pooled: Rows, m: int) -> Iterator[Array]:
    n = len(pooled)
    smaller = combinations(range(n), min(m, n - m))
    for batch in batches(comb(n, m), pooled.size):
        chosen = np.zeros((len(batch), n), dtype=bool)
        chosen[np.arange(len(batch))[:, None], list(islice(smaller, len(batch)))] = True
        yield np.argsort(~chosen if m <= n - m else chosen, axis=1, kind="stable")


def _random_splits(pooled: Rows, size: int, rng: np.random.Generator) -> Iterator[Array]:
    for batch in batches(size, pooled.size):
        orders = np.tile(np.arange(len(pooled)), (len(batch), 1))
        yield rng.permuted(orders, axis=1, out=orders)
