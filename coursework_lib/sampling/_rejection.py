"""The loop and the result that all rejection samplers share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from coursework_lib._core.arguments import Array

_BATCH = 2**15  # Numbers per batch, so memory does not grow as the acceptance rate falls.
_SMALLEST_BATCH = 64


@dataclass(frozen=True, repr=False, eq=False)
class Rejection:
    """The draws of a rejection sampler, and what they cost.

    Attributes:
        draws: Shape (size,), or (size, d) for a multivariate target.
        n_proposals: The proposals made, up to and including the last one accepted.
        log_bound: The log of the constant c in the envelope, target <= c * proposal.
    """

    draws: Array
    n_proposals: int
    log_bound: float

    @property
    def acceptance_rate(self) -> float:
        """The fraction of the proposals that were accepted."""
        return len(self.draws) / self.n_proposals

    @property
    def bound(self) -> float:
        """The constant c. Use `log_bound` if the target's own constant is huge or tiny."""
        with np.errstate(over="ignore"):
            return float(np.exp(self.log_bound))

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}({len(self.draws):,} draws, n_proposals={self.n_proposals:,}, "
            f"acceptance_rate={self.acceptance_rate:.4g}, {self._details()})"
        )

    def _details(self) -> str:
        return f"bound={self.bound:.5g}"


class Uncovered(Exception):
    """A proposal has shown that the envelope lies under the target at `x`."""

    def __init__(self, x: Any) -> None:
        self.x = x


def _too_rare(rate: float, proposed: int, size: int, max_proposals: float) -> str:
    if rate == 0:
        return (
            f"None of {proposed:,} proposals could be accepted: the target has no mass where "
            "the proposal draws, or the bound is far too large. Use a proposal that covers "
            "the target."
        )
    return (
        f"The acceptance rate is about {rate:.2g}, so {size:,} draws would take about "
        f"{size / rate:.2g} proposals: the target has almost no mass where the proposal draws, "
        "or the bound is far too large. Use a closer proposal or a tighter bound, or raise "
        f"max_proposals from {max_proposals:.2g}."
    )


def collect(
    propose: Callable[[int], tuple[Array, Array]],
    size: int,
    rng: np.random.Generator,
    max_proposals: float,
    too_rare: Callable[[float, int, int, float], str] = _too_rare,
) -> tuple[Array, int]:
    """Accept proposals until there are `size`; return them and the number proposed.

    `propose(n)` returns up to n candidates, and for each the probability of accepting it or,
    as booleans, the decision.
    """
    draws = np.empty(0)
    filled, proposed, expected = 0, 0, 0.0
    batch = min(max(size, _SMALLEST_BATCH), 1024)
    while True:
        candidates, chances = propose(batch)
        if proposed == 0:
            draws = np.empty((size, *candidates.shape[1:]), candidates.dtype)
        accepted = chances if chances.dtype == bool else rng.random(len(chances)) < chances
        kept = np.flatnonzero(accepted)[: size - filled]
        draws[filled : filled + len(kept)] = candidates[kept]
        filled += len(kept)
        if filled == size:
            return draws, proposed + int(kept[-1]) + 1
        proposed += len(chances)
        expected += float(chances.sum())
        rate = expected / proposed
        if proposed >= max_proposals / 100 and size > rate * max_proposals:
            raise ValueError(too_rare(rate, proposed, size, max_proposals))
        wanted = 1.1 * (size - filled) / max(rate, 1 / proposed)
        batch = max(int(min(wanted, _BATCH / candidates[0].size)), _SMALLEST_BATCH)
