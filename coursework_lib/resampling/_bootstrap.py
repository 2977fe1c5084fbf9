"""The bootstrap: resampling the data, or simulating from a model fitted to them."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coursework_lib._core.arguments import Array, Seed, as_count, as_generator
from coursework_lib.resampling._functions import require_function
from coursework_lib.resampling._intervals import Bootstrap, ParametricBootstrap
from coursework_lib.resampling._jackknife import acceleration, leave_out
from coursework_lib.resampling._rows import Rows, as_sample, batches, is_pandas, pickers, take
from coursework_lib.resampling._statistic import Statistic

_MOST_GROUPS = 2000  # With so many, grouping changes the acceleration by about 0.0002.


def bootstrap(
    data: ArrayLike,
    statistic: Callable[..., Any],
    size: int = 9999,
    *,
    drop_failures: bool = False,
    rng: Seed = None,
) -> Bootstrap:
    """Recompute a statistic on `size` resamples, each of n rows drawn with replacement.

    The rows must be independent. The bootstrap also fails for a sample maximum and for the mean
    of a law with infinite variance. Resample b has the rows that the b-th call of
    rng.integers(n, size=n) gives, so a plain loop with the same seed finds the same replicates.

    Args:
        data: A sample of shape (n,), or a table of shape (n, k) whose rows stay together. The
            statistic is given pandas objects if this is one and it accepts them, or else arrays.
        statistic: Maps data to a number or an array. If it has an `axis` parameter, that is set
            to the axis along which the rows run, so np.mean of a table gives the column means.
            It is then tried on stacks of resamples, with shape (batch, n) or (batch, n, k) and
            axis=1, which is many times faster.
        size: The number of resamples, B. A few hundred give a standard error; an interval
            needs thousands.
        drop_failures: Leave out resamples on which the statistic is NaN or infinite, or raises
            a ValueError or ArithmeticError, and count them in `n_failed`. By default the first
            is an error, since those that remain are no longer a fair sample.
        rng: A seed or a generator.

    Example:
        >>> hours = [3, 5, 7, 18, 43, 85, 91, 98, 100, 130, 230, 487]
        >>> result = bootstrap(hours, np.mean, rng=1)
        >>> result
        Bootstrap(value=108.083, standard_error=38.3, 9999 replicates)
        >>> np.round(result.interval()), np.round(result.interval(method="percentile"))
        (array([ 56., 233.]), array([ 47., 193.]))
    """
    rows, size, rng = as_sample(data), as_size(size), as_generator(rng)
    theta = Statistic(statistic, {"data": rows})
    replicates = theta.over(draws(rows, size, rng), *pickers(rows), advice=advice(drop_failures))
    return Bootstrap._of(theta.value, replicates, size, accelerate(theta, rows, size, rng), rows)


def parametric_bootstrap(
    data: ArrayLike,
    statistic: Callable[..., Any],
    simulate: Callable[[np.random.Generator], ArrayLike],
    size: int = 9999,
    *,
    drop_failures: bool = False,
    rng: Seed = None,
) -> ParametricBootstrap:
    """Recompute a statistic on `size` data sets simulated from a fitted model.

    The answer is only as good as the model. The data need not be independent rows: they may be
    a time series, or a table of counts. So there is no jackknife and no BCa interval, and
    `interval` gives the percentile one by default.

    Args:
        data: The observed data, which give `value`.
        statistic: Maps data to a number or an array, refitting whatever was fitted.
        simulate: simulate(rng) returns one data set like `data`, from the fitted model. An
            array is made a pandas object if `data` is one.
        size: The number of data sets.
        drop_failures: As for `bootstrap`.
        rng: A seed or a generator.

    Example:
        >>> x = np.array([2.1, 3.4, 3.9, 5.2, 6.8])
        >>> rate = parametric_bootstrap(
        ...     x, lambda x: 1 / x.mean(), lambda rng: rng.exponential(x.mean(), 5), rng=1
        ... )
        >>> round(rate.value, 2), round(rate.bias, 2)  # The exact bias is value / 4.
        (0.23, 0.06)
    """
    observed: Rows = data if is_pandas(data) else np.asarray(data)
    size, rng = as_size(size), as_generator(rng)
    require_function(simulate, "simulate", ("rng",), "lambda rng: rng.exponential(mean, n)")
    theta = Statistic(statistic, {"data": observed})

    def pick(_: Array) -> tuple[Rows]:
        made = simulate(rng)
        sample: Rows = made if is_pandas(made) and is_pandas(observed) else np.array(made)
        if made is None or sample.ndim != observed.ndim or sample.shape[1:] != observed.shape[1:]:
            what = "None" if made is None else f"shape {sample.shape}"
            raise ValueError(
                f"simulate returned {what}, but data has shape {observed.shape}. "
                "Return one whole data set."
            )
        if is_pandas(observed) and not is_pandas(sample):
            # Otherwise x.std() would divide by n - 1 on the data and by n on the simulations.
            labels = {"columns": observed.columns} if observed.ndim == 2 else {}
            sample = type(observed)(sample, **labels)
        return (sample,)

    replicates = theta.over(batches(size, 1), pick, advice=advice(drop_failures))
    reason = "A parametric bootstrap has no BCa interval, since it has no jackknife."
    return ParametricBootstrap._of(theta.value, replicates, size, reason, observed)


def draws(data: Rows, size: int, rng: np.random.Generator) -> Iterator[Array]:
    """The row numbers of `size` resamples, a batch at a time."""
    n = len(data)
    return (rng.integers(n, size=(len(batch), n)) for batch in batches(size, data.size))


def accelerate(theta: Statistic, data: Rows, size: int, rng: np.random.Generator) -> Array | str:
    """BCa's acceleration, or the reason why there is none.

    Leaving out each of many rows would cost more than the bootstrap itself, so they are then
    left out in random groups. Sums of squares and cubes are nearly the same either way.
    """
    group = -(-len(data) // min(max(size, 100), _MOST_GROUPS))
    if group > 1:
        data = take(data, rng.permutation(len(data)))
    try:
        return acceleration(leave_out(theta, data, "", group))
    except Exception as error:  # The other results need no jackknife, and still stand.
        return f"BCa needs the jackknife, which failed. {str(error).rstrip('. ')}."


def as_size(size: Any) -> int:
    return as_count(size, "size", minimum=2)


def advice(drop_failures: bool) -> str | None:
    if drop_failures:
        return None
    return (
        "A resample can lack a rare value, or hold only one. Handle that case, or pass "
        "drop_failures=True to leave such resamples out and count them."
    )
