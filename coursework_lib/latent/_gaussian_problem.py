"""What Gaussian mixtures and Gaussian hidden Markov models share: checks, units and starts."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from coursework_lib._core.arguments import Array, Seed, as_count, as_finite, as_generator, show
from coursework_lib._core.search import Search
from coursework_lib.latent import _mixture_starts as starts
from coursework_lib.latent import _mixture_steps as steps

_TRIAL_TOL, _TRIAL_STEPS = 1e-3, 100  # Enough to rank the starts; only the best is finished.


class Problem:
    """A data set in standard units, `x` of shape (d, n), to be described by k normal laws.

    `part` is what the messages call one of those laws.
    """

    def __init__(self, data: ArrayLike, k: int, covariance: str, part: str) -> None:
        if not isinstance(covariance, str) or covariance not in steps.CONSTRAINTS:
            raise ValueError(f"covariance is {covariance!r}. Use one of {list(steps.CONSTRAINTS)}.")
        self.k, self.covariance, self.part = as_count(k, "k", minimum=1), covariance, part
        self.degenerate = (
            f"degenerate: from every start a {part} emptied or collapsed onto tied values, where "
            f"the likelihood has no maximum. Use fewer {part}s, more starts or covariance='tied'"
        )
        x = np.ascontiguousarray(as_rows(data, "data").T)
        self._require_distinct_points(x)
        with np.errstate(all="ignore"):
            self.center, self.scale = np.median(x, axis=1), x.std(1)
        if covariance == "spherical":  # A sphere stays one only if all axes shrink alike.
            self.scale[:] = self.scale.max()
        elif (constant := np.flatnonzero(np.ptp(x, axis=1) == 0)).size:
            name = getattr(data, "columns", range(len(x)))[constant[0]]
            raise ValueError(f"Column {name!r} of data is constant. Leave it out.")
        if not 1e-154 < self.scale.min() <= self.scale.max() < 1e154:
            raise ValueError(
                "The variance of data is too large or too small for floating point. "
                "Change its units."
            )
        self.x = (x - self.center[:, None]) / self.scale[:, None]
        self.resolution = 1e-15 * np.abs(x).max(1) / self.scale
        single = starts.around(self.x.mean(1)[None], self.x, covariance, self.resolution)
        if steps.is_degenerate(single, self.resolution):
            raise ValueError(
                "data lies on a point, line or plane, so its covariance matrix is singular. "
                "Leave out any column that the others determine, or use covariance='diagonal'."
            )

    def starts(self, start: ArrayLike | None, n_starts: int, rng: Seed) -> list[steps.Parameters]:
        """Normal laws around the means in `start`, or else around random observations."""
        n_starts, generator = as_count(n_starts, "n_starts", minimum=1), as_generator(rng)
        if start is None:
            centers = [
                starts.random_centers(self.x, self.k, generator, power=(2, 0, 4)[i % 3])
                for i in range(n_starts if self.k > 1 else 1)
            ]
        else:
            means = as_rows(start, "start", len(self.x))
            if len(np.unique(means, axis=0)) != self.k or len(means) != self.k:
                raise ValueError(
                    f"start is {show(means)}. Give {self.k} different means: identical "
                    f"{self.part}s never separate."
                )
            centers = [(means - self.center) / self.scale]
        return [starts.around(c, self.x, self.covariance, self.resolution) for c in centers]

    def best_run(
        self,
        run: Callable[[Any, float, int], Search],
        thetas: Iterable[Any],
        tol: float,
        max_iter: int,
    ) -> Search:
        """Try `run(theta, tol, max_iter)` briefly from each start, and finish the best."""
        max_iter = as_count(max_iter, "max_iter", minimum=1)
        trials = [run(theta, _TRIAL_TOL, min(max_iter, _TRIAL_STEPS)) for theta in thetas]
        for trial in sorted(trials, key=lambda trial: -trial.value):
            last = trial if trial.reason == self.degenerate else run(trial.x, tol, max_iter)
            if last.reason != self.degenerate:
                return replace(last, values=np.concatenate([trial.values, last.values[1:]]))
        return last

    def report(
        self, run: Search, laws: steps.Parameters, n_probabilities: int
    ) -> tuple[Array, dict[str, Any]]:
        """The order of the laws by first mean, and the fields of a fit in the data's own units."""
        d, n = self.x.shape
        order = np.argsort(laws.means[:, 0], kind="stable")
        values = run.values - n * np.log(self.scale).sum()
        n_covariances = steps.CONSTRAINTS[self.covariance].n_parameters(self.k, d)
        n_parameters = n_probabilities + self.k * d + n_covariances
        bic = -2 * values[-1] + n_parameters * np.log(n)
        return order, {
            "means": self.center + self.scale * laws.means[order],
            "covariances": laws.covariances[order] * np.outer(self.scale, self.scale),
            "log_likelihood": float(values[-1]),
            "bic": np.inf if run.reason == self.degenerate else float(bic),
            "n_parameters": n_parameters,
            "converged": run.converged,
            "reason": run.reason,
            "log_likelihoods": values,
        }

    def _require_distinct_points(self, x: Array) -> None:
        for found in range(max(self.k, 2)):
            if x.size == 0:
                raise ValueError(
                    f"data has only {found} distinct point{'s' * (found > 1)}, too few for "
                    f"k = {self.k}. Use fewer {self.part}s, or more data with one row per "
                    "observation."
                )
            x = x[:, (x != x[:, :1]).any(0)]


def as_rows(values: ArrayLike, name: str, d: int | None = None) -> Array:
    """Shape (n, d). A flat array is n numbers, or one point when d > 1 is known."""
    rows = as_finite(values, name)
    shape = rows.shape
    if rows.ndim < 2:
        rows = rows.reshape((-1, 1) if d in (None, 1) else (1, -1))
    if rows.ndim > 2 or rows.size == 0 or d not in (None, rows.shape[1]):
        raise ValueError(f"{name} has shape {shape}. Pass one row per point: (n, {d or 'd'}).")
    return rows
