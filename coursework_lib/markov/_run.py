"""What the samplers share: their starting points and their result."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coursework_lib._core.arguments import Array, as_finite


@dataclass(frozen=True, repr=False, eq=False)
class Chains:
    """The states that several chains visited.

    Attributes:
        draws: Shape (chain, n_steps, dim): the state after each step, so a rejection repeats a
            value. The start and the warm-up are left out.
        acceptance_rate: The share of those steps that were accepted, over all the chains.
        accepted: Which ones, with shape (chain, n_steps). Gibbs sampling accepts every step.
        scale: For a random walk, the lower triangular L of its steps L Z, whose covariance is
            L L'. Pass it to `metropolis` to continue without a warm-up. Otherwise None.
    """

    draws: Array
    acceptance_rate: float
    accepted: Array
    scale: Array | None = None

    def __repr__(self) -> str:
        chains, n_steps, dim = self.draws.shape
        return (
            f"Chains(chains={chains}, n_steps={n_steps}, dim={dim}, "
            f"acceptance_rate={self.acceptance_rate:.3g})"
        )


def as_start(start: ArrayLike) -> Array:
    """A float copy of shape (chain, dim)."""
    x = as_finite(start, "start")
    if x.ndim != 2 or x.size == 0:
        raise ValueError(
            f"start has shape {x.shape}. Pass shape (chain, dim), one row for each chain: "
            "[[0], [1]] is two chains in one dimension, and np.tile(point, (4, 1)) is four "
            "chains at one point."
        )
    return x


def require_rowwise(function: Callable[[Array], Any], x: Array, name: str) -> None:
    """With as many chains as coordinates, no shape shows that the axes are swapped. Add a row."""
    if not x.shape[0] == x.shape[1] > 1:
        return
    try:
        shape = np.shape(function(np.vstack([x, x[:1]])))
    except Exception:  # It may be written for this number of chains only, which is allowed.
        return
    if shape[:1] == (len(x),):
        raise ValueError(
            f"{name} returned shape {shape} for {len(x) + 1} states. Each row is a state: "
            "coordinate j is x[:, j], sums need axis=1, and there are len(x) states."
        )
