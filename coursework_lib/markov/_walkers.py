"""The Metropolis-Hastings rule, and the three ways of proposing that use it."""

from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from coursework_lib._core.arguments import Array, as_finite, show
from coursework_lib._core.densities import LogDensity, Proposal, evaluate, evaluate_at_draws
from coursework_lib.markov._run import require_rowwise

Propose: TypeAlias = Callable[[Array, np.random.Generator], ArrayLike]
LogProposal: TypeAlias = Callable[[Array, Array], ArrayLike]

_BATCH = 1024  # Independent proposals drawn at a time, since each call to SciPy is slow.


class Walkers:
    """The current state of each chain. The user's functions only ever get copies of it."""

    def __init__(self, log_target: LogDensity, x: Array, rng: np.random.Generator) -> None:
        self.log_target, self.x, self.rng = log_target, x, rng
        if not callable(log_target):
            raise ValueError("log_target is not a function. Pass one that maps states to log h.")
        require_rowwise(log_target, x, "log_target")
        self.log_h = self._log_target(x).copy()
        if self.log_h.min() == -np.inf:
            chain = self.log_h.argmin()
            raise ValueError(
                f"log_target is -inf at x = {show(x[chain])}, which is row {chain} of start. "
                "Start every chain where the density is positive. If it is, the formula "
                "underflows: add logs instead of taking the log of a product."
            )

    def consider(self, y: Array, log_hastings: Array | None = None) -> Array:
        """Move each chain to its row of y with probability min(1, R), and say which moved.

        R = h(y) k(x | y) / (h(x) k(y | x)), and `log_hastings` is log k(x | y) - log k(y | x).
        """
        log_h = self._log_target(y)
        log_ratio = log_h - self.log_h
        if log_hastings is not None:
            log_ratio += np.where(log_h > -np.inf, log_hastings, 0)
            if np.isnan(log_ratio).any():
                chain = np.isnan(log_ratio).argmax()
                raise ValueError(
                    f"The proposal's log density is NaN for the move from {show(y[chain])} back "
                    f"to {show(self.x[chain])}. Return -np.inf for a move that cannot be proposed."
                )
        accepted: Array = log_ratio > -self.rng.standard_exponential(len(y))  # This is log U.
        self.x = np.where(accepted[:, None], y, self.x)
        np.copyto(self.log_h, log_h, where=accepted)
        return accepted

    def walk(self, scale: Array) -> Array:
        """Consider a normal step with covariance scale scale'."""
        return self.consider(self.x + self.rng.standard_normal(self.x.shape).dot(scale.T))

    def _log_target(self, x: Array) -> Array:
        return evaluate_at_draws(lambda x: self.log_target(x.copy()), x)


def random_walk(walkers: Walkers, scale: Array) -> Iterator[Array]:
    while True:
        yield walkers.walk(scale)


def independent(walkers: Walkers, proposal: Proposal) -> Iterator[Array]:
    """Proposals from a density g that ignores the state, so k(x | y) / k(y | x) = g(x) / g(y)."""
    chains, dim = walkers.x.shape
    steps = max(2, _BATCH // chains)
    batch = proposal.draw(steps * chains, walkers.rng)
    if batch[0].size != dim:
        raise ValueError(
            f"proposal draws points of dimension {batch[0].size}, but start has shape "
            f"{walkers.x.shape}. Pass a law of dimension {dim}, such as stats.multivariate_t."
        )
    log_g = proposal.log_density(walkers.x.reshape(chains, *batch.shape[1:]))
    if not np.isfinite(log_g).all():
        chain = np.isfinite(log_g).argmin()
        raise ValueError(
            f"proposal has log density {log_g[chain]} at x = {show(walkers.x[chain])}, which is "
            f"row {chain} of start. It must be finite there: start elsewhere, or pass a proposal "
            "that covers the whole target."
        )
    while True:
        points = batch.reshape(steps, chains, dim)
        log_densities = proposal.log_density(batch)
        _require_possible(log_densities, points.reshape(-1, dim), "proposal's log density")
        for y, log_g_y in zip(points, log_densities.reshape(steps, chains), strict=True):
            accepted = walkers.consider(y, log_g - log_g_y)
            log_g = np.where(accepted, log_g_y, log_g)
            yield accepted
        batch = proposal.draw(steps * chains, walkers.rng)


def custom(walkers: Walkers, propose: Propose, log_proposal: LogProposal | None) -> Iterator[Array]:
    """Proposals from the user's own rule, which is symmetric if it has no `log_proposal`."""
    while True:
        x = walkers.x
        y = _as_proposed(propose(x.copy(), walkers.rng), x)
        if log_proposal is None:
            yield walkers.consider(y)
        else:
            forward = _log_move(log_proposal, y, x)
            _require_possible(forward, y, "log_proposal(y, x)")
            yield walkers.consider(y, _log_move(log_proposal, x, y) - forward)


def _log_move(log_proposal: LogProposal, to: Array, origin: Array) -> Array:
    return evaluate(lambda to: log_proposal(to.copy(), origin.copy()), to, "log_proposal").copy()


def _require_possible(log_k: Array, y: Array, name: str) -> None:
    if not log_k.min() > -np.inf:
        row = log_k.argmin()
        raise ValueError(
            f"{name} is {log_k[row]} at y = {show(y[row])}, which was just proposed. It must be "
            "the log density of the points that are drawn: check its arguments and their order."
        )


def _as_proposed(result: ArrayLike | None, x: Array) -> Array:
    if result is None:
        raise ValueError("propose returned None. Return the proposed states.")
    y = as_finite(result, "The result of propose")
    if y.shape != x.shape:
        raise ValueError(
            f"propose returned shape {y.shape}. It must return one proposal for each state: "
            f"shape {x.shape}. Draw its random numbers with size=x.shape."
        )
    return np.asarray(result, dtype=int) if holds_integers(result) else y


def keeps_whole(propose: Propose, x: Array) -> bool:
    """Try the rule on floats: handed integers, one that writes into x would silently round."""
    rng = np.random.default_rng(0)
    try:
        with np.errstate(all="ignore"):
            return not any((np.asarray(propose(x.copy(), rng)) % 1).any() for _ in range(20))
    except Exception:  # It needs integers, or has a fault that the first step will report.
        return True


def holds_integers(values: ArrayLike) -> bool:
    return np.asarray(values).dtype.kind in "iub"
