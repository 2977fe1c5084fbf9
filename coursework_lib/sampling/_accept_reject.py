"""Accept-reject sampling."""

import warnings
from typing import Any

import numpy as np

from coursework_lib._core.arguments import Array, Seed, as_count, as_generator, as_positive, show
from coursework_lib._core.densities import LogDensity, Proposal
from coursework_lib.sampling._bound import LogRatio, Peak
from coursework_lib.sampling._rejection import Rejection, Uncovered, collect

_ROUNDING = 1e-7  # An exact bound, written to eight digits, may fall this far short.
_MARGIN = 1e-6  # Added to a log bound found numerically.
_RESTARTS = 20


def accept_reject(
    log_target: LogDensity,
    proposal: Any,
    size: int,
    *,
    bound: float | None = None,
    check: bool = True,
    max_proposals: float = 1e9,
    rng: Seed = None,
) -> Rejection:
    """Draw from the density proportional to q = exp(log_target), given q <= bound * g.

    Draw Y from the proposal g and U uniform on (0, 1); keep Y if U <= q(Y) / (bound * g(Y)).
    The acceptance rate is the integral of q over the bound: 1 / bound if q is normalized.

    Args:
        log_target: Vectorized: maps points of shape (n,) or (n, d) to n values, -inf where
            the density is zero. It may lack its constant.
        proposal: Anything with `rvs(size=, random_state=)` and `logpdf` or `logpmf`, such
            as a frozen SciPy distribution. One with vector parameters, such as
            `stats.uniform([0, 0], [1, 2])`, has independent coordinates.
        size: The number of draws.
        bound: The constant itself, not its log. With None it is found numerically, and the
            sampling starts afresh if a proposal ever exceeds it. A search is not a proof:
            it can miss a spike that no proposal hits.
        check: Raise if the envelope fails at any point searched or proposed, and warn if the
            target has mass where the proposal has none. With False a bound that is too
            small gives draws from the density proportional to min(q, bound * g).
        max_proposals: Give up once the draws look set to need more proposals than this.
        rng: None, a seed or a generator.

    Example:
        >>> from scipy import stats
        >>> result = accept_reject(stats.beta(4, 3).logpdf, stats.uniform(), 10_000, rng=1)
        >>> round(result.bound, 4), round(result.acceptance_rate, 1), result.draws.shape
        (2.0736, 0.5, (10000,))
    """
    size, generator = as_count(size, "size", minimum=1), as_generator(rng)
    max_proposals = as_positive(max_proposals, "max_proposals")
    log_bound = -np.inf if bound is None else float(np.log(as_positive(bound, "bound")))
    source = Proposal(proposal)
    ratio = LogRatio(log_target, source)
    guarded = check or bound is None

    def propose(n: int) -> tuple[Array, Array]:
        candidates = source.draw(n, generator)
        log_ratios = ratio.at_draws(candidates)
        if guarded and log_ratios.max() > log_bound + _ROUNDING:
            raise Uncovered(candidates[log_ratios.argmax()])
        if log_bound == -np.inf:  # No mass has been seen yet.
            return candidates, np.zeros(n)
        log_ratios -= log_bound
        return candidates, np.exp(np.minimum(log_ratios, 0, out=log_ratios), out=log_ratios)

    peak = ratio.highest() if guarded else Peak(np.nan, -np.inf)
    for _ in range(_RESTARTS):
        if bound is None:
            log_bound = peak.log_ratio + _MARGIN
        elif peak.log_ratio > log_bound + _ROUNDING:
            raise ValueError(_too_small(bound, peak))
        try:
            draws, n_proposals = collect(propose, size, generator, max_proposals)
        except Uncovered as uncovered:
            peak = ratio.highest(near=uncovered.x)
            continue
        if check and (missed := ratio.missed_point()) is not None:
            warnings.warn(_misses_support(missed), stacklevel=2)
        return Rejection(draws, n_proposals, log_bound)
    raise ValueError(
        f"No finite bound was found: target / proposal keeps rising near x = {show(peak.x)}. "
        "Use a proposal that shares the target's poles, or pass a bound that you have proved."
    )


def _too_small(bound: float, peak: Peak) -> str:
    ratio = f"{np.exp(peak.log_ratio):.8g}" if peak.log_ratio < 700 else f"e^{peak.log_ratio:.8g}"
    return (
        f"bound = {bound:.8g} is too small: the envelope fails at x = {show(peak.x)}, where the "
        f"ratio target / proposal is {ratio}. Raise the bound, or pass bound=None to search."
    )


def _misses_support(x: Any) -> str:
    return (
        f"The target has mass at x = {show(x)}, where the proposal never draws, so the draws "
        "follow the target cut down to the proposal's support. Use a proposal that covers the "
        "target or, if the cut is meant, have log_target return -inf there."
    )
