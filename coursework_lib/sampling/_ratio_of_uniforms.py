"""The ratio-of-uniforms method."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from coursework_lib._core.arguments import Array, Seed, as_count, as_finite, as_generator, show
from coursework_lib._core.densities import LogDensity, as_interval, evaluate_at_draws
from coursework_lib.sampling._box import Box, find_box
from coursework_lib.sampling._rejection import Rejection, Uncovered, collect

_RESTARTS = 20
_MAX_PROPOSALS = 1e8  # Or a hundred per draw, if that is more.


@dataclass(frozen=True, repr=False, eq=False)
class RatioOfUniforms(Rejection):
    """A `Rejection` that also tells its box, whose area is `bound / 2`.

    Attributes:
        center: The point that the target was shifted by: a draw is center + V / U.
        box: (u_max, v_min, v_max), for the target as given, with its own constant.
    """

    center: float
    box: tuple[float, float, float]

    def _details(self) -> str:
        return f"center={self.center:.5g}, box=({', '.join(f'{side:.5g}' for side in self.box)})"


def ratio_of_uniforms(
    log_target: LogDensity,
    size: int,
    *,
    support: tuple[float, float] = (-np.inf, np.inf),
    center: float | None = None,
    rng: Seed = None,
) -> RatioOfUniforms:
    """Draw from the density proportional to q = exp(log_target), with no proposal to choose.

    If (U, V) is uniform on the region 0 < u <= sqrt(q(center + v / u)), then center + V / U
    follows q. Points are proposed in the smallest box around the region, which is finite if
    q(x) and x^2 q(x) are bounded. The box is found numerically, and the sampling starts afresh
    if a proposal shows it too small. A search can miss a spike that no proposal hits.

    Args:
        log_target: Vectorized, and -inf where the density is zero. It may lack its constant.
        size: The number of draws.
        support: The target is cut to this interval, and never evaluated outside it.
        center: By default the mode. Pass 0 for the method without centering.
        rng: None, a seed or a generator.

    Example:
        >>> result = ratio_of_uniforms(lambda x: -((x - 10) ** 2) / 2, 100_000, rng=1)
        >>> result.center, round(result.acceptance_rate, 2), np.round(result.box, 3)
        (10.0, 0.73, array([ 1.   , -0.858,  0.858]))
    """
    size, generator = as_count(size, "size", minimum=1), as_generator(rng)
    lower, upper = as_interval(support, "support")
    if center is not None and as_finite(center, "center").ndim:
        raise ValueError(f"center is {center!r}. Pass one number, or None for the mode.")

    def propose(box: Box, n: int) -> tuple[Array, Array]:
        u = 1 - generator.random(n)
        x = box.center + generator.uniform(box.left, box.right, n) / u
        if lower < x.min() and x.max() < upper:
            log_q = evaluate_at_draws(log_target, x)
        else:
            log_q, inside = np.full(n, -np.inf), np.flatnonzero((x > lower) & (x < upper))
            log_q[inside] = evaluate_at_draws(log_target, x[inside])
        if log_q.max() > box.log_peak:
            raise Uncovered(x[log_q.argmax()])
        u_edge = np.exp((log_q - box.log_peak) / 2)
        v_edge = (x - box.center) * u_edge
        if v_edge.min() < box.left or v_edge.max() > box.right:
            raise Uncovered(x[np.maximum(box.left - v_edge, v_edge - box.right).argmax()])
        return x, u <= u_edge

    missed: list[float] = []
    for _ in range(_RESTARTS):
        box = find_box(log_target, lower, upper, center, missed)
        try:
            draws, n_proposals = collect(
                partial(propose, box), size, generator, max(_MAX_PROPOSALS, 100 * size), _too_rare
            )
        except Uncovered as uncovered:
            missed.append(uncovered.x)
            continue
        log_bound = box.log_peak + float(np.log(2 * (box.right - box.left)))
        return RatioOfUniforms(draws, n_proposals, log_bound, box.center, box.sides())
    raise ValueError(
        f"No finite box was found: log_target keeps rising near x = {show(missed[-1])}. "
        "Use accept_reject with a proposal that shares the target's poles and tails."
    )


def _too_rare(rate: float, proposed: int, size: int, max_proposals: float) -> str:
    return (
        f"Only {rate * proposed:.0f} of {proposed:,} proposals were accepted: the region of "
        "log_target fills almost none of its box. Leave center at None, draw distant humps "
        "separately with mixture, or draw the log of a very skewed variable."
    )
