"""Metropolis-Hastings sampling."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coursework_lib._core.arguments import Array, Seed, as_count, as_finite, as_generator, show
from coursework_lib._core.densities import LogDensity, Proposal
from coursework_lib.markov._run import Chains, as_start
from coursework_lib.markov._walkers import (
    LogProposal,
    Propose,
    Walkers,
    custom,
    holds_integers,
    independent,
    keeps_whole,
    random_walk,
)
from coursework_lib.markov._warmup import adapt, default_length


def metropolis(
    log_target: LogDensity,
    start: ArrayLike,
    n_steps: int,
    *,
    scale: ArrayLike | None = None,
    proposal: Any = None,
    propose: Propose | None = None,
    log_proposal: LogProposal | None = None,
    warmup: int | None = None,
    rng: Seed = None,
) -> Chains:
    """Propose y from k(y | x), and move there with probability min(1, R); otherwise repeat x.

    For the target h, R = h(y) k(x | y) / (h(x) k(y | x)). Give at most one of `scale`, `proposal`
    and `propose`. With none, the proposal is a normal random walk, whose size and covariance
    adapt during the warm-up and are then frozen. Judge the draws by `r_hat` and `effective_size`.

    Args:
        log_target: Maps states of shape (chain, dim) to log h, with shape (chain,). It may lack
            its constant, and is -inf outside the support.
        start: Shape (chain, dim), even if dim is 1. Spread the rows out, so that `r_hat` can
            tell whether they meet. Integers stay integers as long as the proposals are integers.
        n_steps: The number of draws to keep from each chain.
        scale: A fixed random walk, y = x + scale Z for a standard normal Z. It is a standard
            deviation, one for each coordinate, or the lower Cholesky factor of a covariance.
        proposal: An independence sampler: y comes from this law, whatever x is. Anything with
            `rvs` and `logpdf` or `logpmf` will do. Its tails should be heavier than the target's.
        propose: Any other rule. It maps (x, rng) to y, both of shape (chain, dim).
        log_proposal: Maps (y, x) to log k(y | x), with shape (chain,). Without it, `propose` is
            taken to be symmetric, and the draws have the wrong law if it is not.
        warmup: Steps to take first and drop. By default none for a fixed proposal, and for an
            adapting one 400 + 100 dim + 100 dim^2 / chain, up to 50,000.
        rng: None, a seed or a generator.

    Example:
        >>> def log_gamma(x):  # Gamma(3, 1), whose mean is 3.
        ...     return np.where(x[:, 0] > 0, 2 * np.log(x[:, 0]) - x[:, 0], -np.inf)
        >>> run = metropolis(log_gamma, [[0.5], [1], [4], [9]], 2000, rng=1)
        >>> run.draws.shape, round(run.draws.mean())
        ((4, 2000, 1), 3)

        Multiplying by a lognormal is not symmetric, so it needs its density:

        >>> def stretch(x, rng):
        ...     return x * rng.lognormal(size=x.shape)
        >>> def log_stretch(y, x):
        ...     return (-np.log(y) - np.log(y / x) ** 2 / 2).sum(axis=1)
        >>> run = metropolis(
        ...     log_gamma, [[1]], 5000, propose=stretch, log_proposal=log_stretch, rng=1
        ... )
        >>> round(run.draws.mean())
        3
    """
    x, n_steps = as_start(start), as_count(n_steps, "n_steps", minimum=1)
    adapting = _require_one_rule(scale, proposal, propose, log_proposal) == 0
    if warmup is None:
        warmup = default_length(*x.shape) if adapting else 0
    warmup = as_count(warmup, "warmup", minimum=100 if adapting else 0)
    law = None if proposal is None else Proposal(proposal)
    if holds_integers(start) and ((law and law.discrete) or (propose and keeps_whole(propose, x))):
        x = np.array(start, dtype=int)

    walkers, factor = Walkers(log_target, x, as_generator(rng)), None
    if law is not None:
        steps = independent(walkers, law)
    elif propose is not None:
        steps = custom(walkers, propose, log_proposal)
    else:
        factor = adapt(walkers, warmup) if scale is None else _as_factor(scale, x.shape[1])
        steps = random_walk(walkers, factor)
    with np.errstate(all="ignore"):
        draws, accepted = _record(walkers, islice(steps, 0 if adapting else warmup, None), n_steps)
    return Chains(draws, float(accepted.mean()), accepted, factor)


def _record(walkers: Walkers, steps: Iterator[Array], n_steps: int) -> tuple[Array, Array]:
    chains, dim = walkers.x.shape
    draws = np.zeros((chains, n_steps, dim), walkers.x.dtype)
    accepted = np.empty((chains, n_steps), bool)
    for t in range(n_steps):
        accepted[:, t] = next(steps)
        if walkers.x.dtype != draws.dtype:  # A start of whole numbers met a continuous proposal.
            draws = draws.astype(float)
        draws[:, t] = walkers.x
    return draws, accepted


def _require_one_rule(scale: Any, proposal: Any, propose: Any, log_proposal: Any) -> int:
    """Return how many of the ways to propose were given: 0 or 1."""
    rules = {"scale": scale, "proposal": proposal, "propose": propose}
    given = [name for name, rule in rules.items() if rule is not None]
    if len(given) > 1:
        raise ValueError(f"{' and '.join(given)} each set the proposal. Pass only one of them.")
    if log_proposal is not None and propose is None:
        raise ValueError("log_proposal is the density of propose, which is missing. Pass both.")
    if callable(proposal) and not hasattr(proposal, "rvs"):
        raise ValueError("proposal is a function. Pass a function of (x, rng) as propose.")
    for name, function in (("propose", propose), ("log_proposal", log_proposal)):
        if function is not None and (not callable(function) or hasattr(function, "rvs")):
            raise ValueError(
                f"{name} is a {type(function).__name__}, not a function. Pass a function, or "
                "pass a SciPy distribution as proposal."
            )
    return len(given)


def _as_factor(scale: ArrayLike, dim: int) -> Array:
    factor = as_finite(scale, "scale")
    if factor.shape in ((), (dim,)):
        factor = factor * np.eye(dim)
    if factor.shape != (dim, dim):
        raise ValueError(
            f"scale has shape {factor.shape}, and the states have dimension {dim}. Pass a number, "
            f"or shape ({dim},) or ({dim}, {dim})."
        )
    if np.triu(factor, 1).any():
        raise ValueError(
            "scale is not lower triangular. For steps with covariance C, pass "
            "np.linalg.cholesky(C)."
        )
    if np.diag(factor).min() <= 0:
        raise ValueError(
            f"scale is {show(scale)}. Pass standard deviations above zero, or a Cholesky factor "
            "with a positive diagonal."
        )
    return factor
