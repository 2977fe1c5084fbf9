"""Adaptive rejection sampling, after Gilks and Wild."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from coursework_lib._core.arguments import Array, Seed, as_count, as_finite, as_generator, show
from coursework_lib._core.densities import LogDensity, as_interval, evaluate, evaluate_at_draws
from coursework_lib.sampling._hull import Hull, require_concave
from coursework_lib.sampling._inversion import open_uniforms
from coursework_lib.sampling._rejection import Rejection, collect

_PATIENCE = 2000  # Batches in a row without a draw.


@dataclass(frozen=True, repr=False, eq=False)
class AdaptiveRejection(Rejection):
    """A `Rejection` that also tells its final envelope, whose area is `bound`.

    Attributes:
        nodes: The points where the final envelope touches the target, in increasing order.
        n_evaluations: The number of points at which `log_target` was evaluated, for any purpose.
    """

    nodes: Array
    n_evaluations: int

    def _details(self) -> str:
        return f"{len(self.nodes):,} nodes, n_evaluations={self.n_evaluations:,}"


def adaptive_rejection(
    log_target: LogDensity,
    derivative: LogDensity,
    nodes: ArrayLike,
    size: int,
    *,
    support: tuple[float, float] = (-np.inf, np.inf),
    rng: Seed = None,
) -> AdaptiveRejection:
    """Draw from a log-concave density, under an envelope that tightens as it is used.

    The tangents to `log_target` at the nodes lie above it and give the proposal. The chords lie
    below it and give a squeeze. Only a proposal that falls between the two costs an evaluation,
    and it then becomes a node. Batches grow as the gap closes.

    Concavity is checked at every node, and beforehand at some 25 points between and beyond the
    first nodes. That finds a second hump, but is no proof.

    Args:
        log_target: Vectorized and concave. It may lack its constant.
        derivative: The derivative of `log_target`, vectorized.
        nodes: The first nodes. Where the support is endless, one must lie beyond the mode.
        size: The number of draws.
        support: The target is cut to this interval, and never evaluated outside it.
        rng: None, a seed or a generator.

    Example:
        >>> result = adaptive_rejection(lambda x: -x * x / 2, lambda x: -x, [-1, 1], 10**5, rng=1)
        >>> result.acceptance_rate > 0.99, result.n_evaluations < 250
        (True, True)
    """
    size, generator = as_count(size, "size", minimum=1), as_generator(rng)
    lower, upper = as_interval(support, "support")
    first = np.unique(as_finite(nodes, "nodes"))
    if len(first) == 0 or first[0] < lower or first[-1] > upper:
        raise ValueError(f"nodes is {show(first)}. Pass points inside the support, {support}.")
    heights = evaluate(log_target, first, "log_target")
    if not np.isfinite(heights).all():
        raise ValueError(
            f"log_target is {show(heights)} at nodes = {show(first)}. "
            "Pass nodes where it is finite."
        )

    def slopes(x: Array) -> Array:
        """A constant derivative may return one number."""
        return evaluate(
            lambda x: s if np.ndim(s := derivative(x)) else np.full(len(x), s), x, "derivative"
        )

    if not callable(derivative):
        raise ValueError("derivative is not a function. Pass the derivative of log_target.")
    probes = _probes(first, lower, upper)
    seen = np.concatenate([heights, evaluate(log_target, probes, "log_target")])
    require_concave(np.concatenate([first, probes]), seen)
    hull = Hull(first, heights, slopes(first), lower, upper)
    n_evaluations, wanted, idle = len(seen), size, 0

    def propose(n: int) -> tuple[Array, Array]:
        nonlocal hull, n_evaluations, wanted, idle
        # About one new node for every four old ones, unless many have failed to find the mode.
        lost = hull.gap > 0.5 and len(hull.nodes) > 32
        n = 1 if lost else max(1, int(min(n, wanted, max(1, len(hull.nodes) / 4) / hull.gap)))
        x, piece = hull.envelope.quantile(open_uniforms(n, generator))
        u = open_uniforms(n, generator)
        accepted = u <= hull.sure[piece]
        doubt = np.flatnonzero(~accepted)
        tangent, chord = hull.lines(x[doubt], piece[doubt])
        level = tangent + np.log(u[doubt])
        accepted[doubt] = level <= chord
        ask = (level > chord) & (x[doubt] > lower) & (x[doubt] < upper)
        if ask.any():
            points = x[doubt[ask]]
            log_q = evaluate_at_draws(log_target, points)
            accepted[doubt[ask]] = level[ask] <= log_q
            n_evaluations += len(points)
            hull = hull.including(points, log_q, slopes)
        idle = 0 if accepted.any() else idle + 1
        if idle > _PATIENCE:
            raise ValueError(
                "The envelope is not closing on log_target. Pass nodes near the mode, and the "
                "interval where the target is positive as support."
            )
        wanted -= int(accepted.sum())
        return x, accepted

    draws, n_proposals = collect(propose, size, generator, np.inf)
    return AdaptiveRejection(draws, n_proposals, hull.envelope.log_area, hull.nodes, n_evaluations)


def _probes(nodes: Array, lower: float, upper: float) -> Array:
    """Points where the sampler itself might never look: a second hump would go unseen."""
    steps, shares = (np.ptp(nodes) or 1.0) * 2.0 ** np.arange(12), (np.arange(12) + 0.5) / 12
    left = nodes[0] - np.minimum(steps, shares * (nodes[0] - lower))
    right = nodes[-1] + np.minimum(steps, shares * (upper - nodes[-1]))
    x = np.concatenate([left, (nodes[:-1] + nodes[1:]) / 2, right])
    return x[(x > lower) & (x < upper)]
