"""A numerical search for the supremum of target / proposal.

The search sees only draws and log densities. It looks at a pilot sample, then outward along
rays in steps that double, then closely around the highest points.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from coursework_lib._core.arguments import Array, show
from coursework_lib._core.densities import LogDensity, Proposal, evaluate, require_no_nan

_PILOT = 2048
_DOUBLINGS = 2.0 ** np.arange(-6, 31)
_RISE = 0.01  # A log ratio that still gains this much at the last step has no limit.
_NEGLIGIBLE = 30.0  # A log density this far below its peak carries no mass.


class Peak(NamedTuple):
    x: Any
    log_ratio: float


class LogRatio:
    """The function log(target / proposal)."""

    def __init__(self, log_target: LogDensity, proposal: Proposal) -> None:
        self._log_target, self._proposal = log_target, proposal
        # The pilot has its own generator, so the draws do not depend on whether it ran.
        self._pilot = proposal.draw(_PILOT, np.random.default_rng(0))
        self._integer = self._pilot.dtype.kind in "iu"
        self._rays = self._make_rays()

    def at_draws(self, x: Array) -> Array:
        """At points that the proposal drew, where a NaN is the caller's mistake."""
        target, proposal = self._target(x), self._proposal.log_density(x)
        with np.errstate(invalid="ignore"):
            ratios = target - proposal
        if np.isnan(ratios).any():
            require_no_nan(target, x, "log_target")
            require_no_nan(proposal, x, "The proposal's log density")
            ratios[np.isnan(ratios)] = -np.inf  # Rounding put a draw on a shared pole or zero.
        return np.asarray(ratios)

    def highest(self, near: Any = None) -> Peak:
        """The highest point found, overall or `near` a point. Raises if there is no highest."""
        x = self._pilot if near is None else np.concatenate([self._pilot, [near]])
        ratios = self.at_draws(x)
        peak = Peak(x[ratios.argmax()], float(ratios.max()))
        far = self._rays.reshape(-1, *x.shape[1:])
        far_ratios, far_proposal = self._at_probes(far)
        self._require_bounded_tails(far_ratios, far_proposal)
        x, ratios = np.concatenate([x, far]), np.concatenate([ratios, far_ratios])
        refined = self._zoom(x, ratios) if x.ndim == 1 else self._climb(x, ratios)
        peak = max(peak, refined, key=lambda peak: peak.log_ratio)
        if peak.log_ratio == np.inf:
            raise _pole(peak.x)
        return peak

    def missed_point(self) -> Any:
        """A point where the target has mass and the proposal has none, or None."""
        x = self._rays.reshape(-1, *self._pilot.shape[1:])
        x = x[self._proposal.log_density(x) == -np.inf]
        if self._integer and self._pilot.min() >= 0:  # A table would wrap a negative index.
            x = x[(x >= 0).reshape(len(x), -1).all(1)] if len(x) else x
        try:
            target = self._target(x) if len(x) else np.empty(0)
        except (ArithmeticError, LookupError, ValueError):  # The target is not defined there.
            return None
        missed = x[target > self._target(self._pilot).max() - _NEGLIGIBLE]
        return missed[0] if len(missed) else None

    def _target(self, x: Array) -> Array:
        return evaluate(self._log_target, x, "log_target")

    def _on_lattice(self, x: Array) -> Array:
        return np.rint(x).astype(np.int64) if self._integer else x

    def _make_rays(self) -> Array:
        """Shape (ray, step) or (ray, step, d): points ever further beyond the pilot's edge."""
        pilot = self._pilot.astype(float)
        if pilot.ndim == 1:
            low, high = np.quantile(pilot, [0.25, 0.75])
            ends = np.array([pilot.min(), pilot.max()])
            unit = 64.0 if self._integer else max(high - low, *(np.abs(ends - low) / 64))
            return self._on_lattice(ends[:, None] + np.outer([-unit, unit], _DOUBLINGS))
        center = np.median(pilot, axis=0)
        ends = pilot[np.concatenate([pilot.argmin(0), pilot.argmax(0), np.arange(32)])]
        return self._on_lattice(ends[:, None] + (ends - center)[:, None] * _DOUBLINGS[:, None])

    def _at_probes(self, x: Array) -> tuple[Array, Array]:
        """The log ratio, less its rounding error, and the log proposal, at any points."""
        proposal = self._proposal.log_density(x)
        # A log density computed as log(pdf) loses its digits just before the pdf underflows.
        usable = np.isfinite(proposal) & ~((proposal < -700) & (proposal > -746))
        ratios = np.full(len(x), -np.inf)
        if usable.any():
            inside = proposal[usable]
            ratios[usable] = self._target(x[usable]) - inside - 1e-14 * np.abs(inside)
        ratios[np.isnan(ratios)] = -np.inf
        return ratios, np.where(usable, proposal, np.nan)

    def _require_bounded_tails(self, ratios: Array, proposal: Array) -> None:
        shape = self._rays.shape[:2]
        bulk = np.median(self._proposal.log_density(self._pilot[:64]))
        rays = zip(self._rays, ratios.reshape(shape), proposal.reshape(shape), strict=True)
        for x, ratio, density in rays:
            usable = np.flatnonzero(~np.isnan(density))
            if len(usable) < 2:
                continue
            before, last = usable[-2:]
            # A ray that ends while the proposal is still large has met the support's edge.
            in_tail = last == len(x) - 1 or density[last] < bulk - 3 * _NEGLIGIBLE
            if in_tail and ratio[last] > max(ratio[before], ratio[:last].max()) + _RISE:
                raise ValueError(
                    "No finite bound exists: the ratio target / proposal keeps growing in the "
                    f"tail (its log is {ratio[last]:.3g} at x = {show(x[last])}). Use a proposal "
                    "whose tails are at least as heavy as the target's."
                )

    def _zoom(self, x: Array, ratios: Array) -> Peak:
        """Narrow a grid around each of the highest local maxima, 16-fold a round."""
        x, first = np.unique(x, return_index=True)
        ratios = ratios[first]
        padded = np.concatenate([[-np.inf], ratios, [-np.inf]])
        tops = np.flatnonzero((ratios > padded[:-2]) & (ratios >= padded[2:]))
        tops = tops[np.argsort(-ratios[tops])[:8]]
        best = Peak(x[ratios.argmax()], float(ratios.max()))
        if tops.size == 0 or (self._proposal.discrete and not self._integer):
            return best
        low, high = x[np.maximum(tops - 1, 0)], x[np.minimum(tops + 1, len(x) - 1)]
        rows, levels = np.arange(len(tops)), []
        for _ in range(7):
            grid = self._on_lattice(np.linspace(low, high, 33, axis=1))
            values = self._at_probes(grid.ravel())[0].reshape(grid.shape)
            top = values.argmax(1)
            low, high = grid[rows, np.maximum(top - 1, 0)], grid[rows, np.minimum(top + 1, 32)]
            levels.append(np.sort(values, axis=1)[:, -4])
            if values.max() > best.log_ratio:
                best = Peak(grid.flat[values.argmax()], float(values.max()))
        # Near a maximum the values level off as the grid narrows; near a pole they do not.
        # The fourth highest is used because the highest may be a lucky near miss.
        rising = np.isfinite(levels[-3]) & (levels[-1] > levels[-2] + _RISE)
        rising &= levels[-2] > levels[-3] + _RISE
        if not self._integer and rising.any():
            gains = np.diff(np.array(levels)[-3:, rising], axis=0)
            if (steady := gains[1] > gains[0] / 8).any():
                raise _pole(np.round((low + high)[rising][steady][0] / 2, 6) + 0.0)
        return best

    def _climb(self, x: Array, ratios: Array) -> Peak:
        """Run a simplex search from each of the three highest points."""
        best = Peak(x[ratios.argmax()], float(ratios.max()))
        spread = np.diff(np.quantile(self._pilot, [0.25, 0.75], axis=0), axis=0)[0]
        steps = np.diag(np.maximum(spread / 4, self._integer))

        def depth(point: Array) -> float:
            return min(-float(self._at_probes(self._on_lattice(point[None]))[0][0]), 1e300)

        for i in np.argsort(-ratios)[:3]:
            if np.isfinite(ratios[i]):
                simplex = np.vstack([x[i], x[i] + steps])
                options = {"initial_simplex": simplex, "xatol": np.inf, "fatol": 1e-8}
                found = optimize.minimize(depth, simplex[0], method="Nelder-Mead", options=options)
                if -found.fun > best.log_ratio:
                    best = Peak(self._on_lattice(found.x), -float(found.fun))
        return best


def _pole(x: Any) -> ValueError:
    return ValueError(
        f"No finite bound exists: the ratio target / proposal grows without limit near "
        f"x = {show(x)}. Use a proposal that is as large as the target there, up to a constant."
    )
