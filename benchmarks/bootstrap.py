"""The BCa interval, against scipy.stats.bootstrap."""

from collections.abc import Callable

import numpy as np
from _timing import best_seconds, peak_megabytes, report, report_growth
from scipy import stats

from coursework_lib import resampling


def sample(n: int) -> np.ndarray:
    return np.random.default_rng(0).exponential(size=n)


def variation(x: np.ndarray) -> float:
    """A statistic with no axis parameter."""
    return x.std() / x.mean()


def compare(n: int, statistic: Callable) -> None:
    x = sample(n)

    def ours() -> tuple:
        return resampling.bootstrap(x, statistic, rng=1).interval()

    def theirs() -> tuple:
        return stats.bootstrap((x,), statistic, rng=1).confidence_interval

    np.testing.assert_allclose(ours(), theirs(), rtol=0.02)
    mine, peer = best_seconds(ours, theirs, rounds=3)
    report(f"BCa, {statistic.__name__} of {n:,} values", mine, "SciPy", peer, target=1)
    if n >= 1000:
        print(f"    memory: {peak_megabytes(ours):.0f} MB; SciPy: {peak_megabytes(theirs):.0f} MB")


if __name__ == "__main__":
    for statistic in (np.mean, np.median, variation):
        for n in (12, 100, 1000):
            compare(n, statistic)
    small, large = sample(10_000), sample(100_000)
    report_growth(
        "BCa",
        lambda: resampling.bootstrap(small, np.mean, 999, rng=1).interval(),
        lambda: resampling.bootstrap(large, np.mean, 999, rng=1).interval(),
    )
