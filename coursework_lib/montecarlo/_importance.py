"""Importance sampling, and resampling by importance weights."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from coursework_lib._core.arguments import Array, Seed, as_count, as_generator, show
from coursework_lib._core.densities import LogDensity, Proposal, evaluate, require_no_nan
from coursework_lib.montecarlo._estimate import Estimate, plain, rescale
from coursework_lib.montecarlo._integrand import Integrand, values_of
from coursework_lib.montecarlo._tail import WeightWarning, doubt


@dataclass(frozen=True, repr=False, eq=False)
class ImportanceEstimate(Estimate):
    """An estimate from weighted draws.

    Attributes:
        draws: The draws from the proposal.
        log_weights: log_target minus the proposal's log density, at each draw.
        effective_size: (sum w)^2 / sum w^2. It ignores h, so it can be small for an
            excellent estimate of a rare event.
    """

    draws: Array
    log_weights: Array
    effective_size: float

    @property
    def weights(self) -> Array:
        """The weights, scaled to add up to one."""
        weights = _relative(self.log_weights)
        return np.asarray(weights / weights.sum())

    def _details(self) -> str:
        return f", effective_size={self.effective_size:.0f}"


@dataclass(frozen=True, repr=False, eq=False)
class Resample:
    """Draws picked, with replacement, from weighted proposals.

    Attributes:
        draws: The points picked.
        n_distinct: How many different proposals were picked.
        proposals: The points that they were picked from.
        log_weights: The log weight of each proposal.
        effective_size: (sum w)^2 / sum w^2 over the proposals.
    """

    draws: Array
    n_distinct: int
    proposals: Array
    log_weights: Array
    effective_size: float

    def __repr__(self) -> str:
        return (
            f"Resample({len(self.draws)} draws from {len(self.proposals)} proposals, "
            f"n_distinct={self.n_distinct}, effective_size={self.effective_size:.0f})"
        )


def importance_sampling(
    h: Integrand,
    log_target: LogDensity,
    proposal: Any,
    size: int,
    *,
    normalize: bool = False,
    check: bool = True,
    rng: Seed = None,
) -> ImportanceEstimate:
    """Estimate the integral of h f from draws of a proposal g, with weights w = f / g.

    The estimate is the average of h w. With `normalize` it is sum(h w) / sum(w), and its
    squared standard error is sum(w^2 (h - estimate)^2) / sum(w)^2.

    Args:
        h: Vectorized: maps points of shape (n,) or (n, d) to shape (n,), or (n, k) for k
            functions. It need not be defined where f is zero.
        log_target: The log of f, vectorized, and -inf where f is zero.
        proposal: Anything with `rvs(size=, random_state=)` and `logpdf` or `logpmf`, such as
            a frozen SciPy distribution. It must be positive wherever h f is not zero, and
            with `normalize` wherever f is not. That is not checked.
        size: The number of draws.
        normalize: Estimate the mean of h under a target that lacks its constant.
        check: Give a `WeightWarning` if the terms being averaged look to have infinite
            variance, or nearly all are zero. Silence is not a proof of finite variance.
        rng: None, a seed or a generator.

    Example:
        >>> from scipy import stats
        >>> tail = importance_sampling(
        ...     lambda x: x > 19, stats.norm.logpdf, stats.expon(19, 1 / 19), 10_000, rng=1
        ... )
        >>> f"{tail.value:.2e}, {stats.norm.sf(19):.2e}"
        '8.53e-81, 8.53e-81'
    """
    size = as_count(size, "size", minimum=2)
    x, log_weights = _weighted_draws(log_target, proposal, size, as_generator(rng))
    values, weights = values_of(h, x, log_weights), _relative(log_weights)
    method = _self_normalized if normalize else _ordinary
    columns = [method(column, weights, log_weights) for column in values.reshape(size, -1).T]
    means, errors, terms = zip(*columns, strict=True)
    if check:
        _warn_of({f" of column {j}" * (values.ndim > 1): t for j, t in enumerate(terms)})
    return ImportanceEstimate(
        value=plain(np.reshape(means, values.shape[1:])),
        standard_error=plain(np.reshape(errors, values.shape[1:])),
        n=size,
        draws=x,
        log_weights=log_weights,
        effective_size=_effective_size(weights),
    )


def importance_resampling(
    log_target: LogDensity,
    proposal: Any,
    size: int,
    *,
    n_proposals: int | None = None,
    check: bool = True,
    rng: Seed = None,
) -> Resample:
    """Sampling importance resampling: approximate draws from a target, with no bound needed.

    Draw `n_proposals` points (by default 20 * size), then pick `size` of them with replacement
    and probabilities proportional to w = target / proposal. The draws follow the target only
    as `n_proposals` grows, and are nearly independent only while `size` is well under the
    effective size. The other arguments are those of `importance_sampling`.

    Example:
        >>> from scipy import stats
        >>> result = importance_resampling(lambda x: -(x**2) / 2, stats.cauchy(), 2000, rng=1)
        >>> result.draws.shape, round(float(result.draws.std()), 1)
        ((2000,), 1.0)
    """
    size, generator = as_count(size, "size", minimum=1), as_generator(rng)
    m = 20 * size if n_proposals is None else as_count(n_proposals, "n_proposals", minimum=2)
    x, log_weights = _weighted_draws(log_target, proposal, m, generator)
    weights = _relative(log_weights)
    if check:
        _warn_of({"": weights}, "The draws may be far from the target")
    picks = generator.choice(m, size, p=weights / weights.sum())
    return Resample(x[picks], len(np.unique(picks)), x, log_weights, _effective_size(weights))


def _weighted_draws(
    log_target: LogDensity, proposal: Any, size: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    source = Proposal(proposal)
    x = source.draw(size, rng)
    log_f, log_g = evaluate(log_target, x.copy(), "log_target"), source.log_density(x)
    with np.errstate(invalid="ignore"):
        log_weights = log_f - log_g
    if not np.isfinite(log_weights.max()):
        require_no_nan(log_f, x, "log_target")
        require_no_nan(log_g, x, "The proposal's log density")
        log_weights[log_f == -np.inf] = -np.inf
        if (bad := ~(log_weights < np.inf)).any():
            raise ValueError(
                f"The weight at x = {show(x[bad][0])} is not finite: log_target is "
                f"{log_f[bad][0]:.6g} and the proposal's log density {log_g[bad][0]:.6g}. Check "
                "that its rvs and logpdf agree, and change variables to remove a pole."
            )
        if log_weights.max() == -np.inf:
            raise ValueError(
                f"log_target is -inf at all {size:,} draws, so every weight is zero. Move the "
                "proposal to where the target has mass, and compute the target on the log scale."
            )
    return x, log_weights


def _ordinary(h: Array, weights: Array, log_weights: Array) -> tuple[float, float, Array]:
    """The estimate, its standard error, and the terms whose variance that rests on."""
    terms, unit = rescale(h * weights)
    log_unit = log_weights.max() + np.log(unit)
    if unit < 1e-200 or not terms.any():  # The weights that matter may have underflowed.
        with np.errstate(divide="ignore"):
            logs = np.log(np.abs(h)) + log_weights
        if (log_unit := logs.max()) == -np.inf:
            return 0.0, 0.0, terms
        terms = np.sign(h) * np.exp(logs - log_unit)
    if abs(log_unit) > 700:
        raise ValueError(
            f"h times the weight is of order 1e{log_unit / np.log(10):+.0f}, which a float cannot "
            "hold. If log_target lacks its constant, pass normalize=True. Otherwise shift "
            "log_target by a constant, and allow for it afterward."
        )
    scale, mean, n = np.exp(log_unit), terms.mean(), len(terms)
    deviations = terms - mean
    return scale * mean, scale * np.sqrt(deviations @ deviations / (n - 1) / n), terms


def _self_normalized(h: Array, weights: Array, log_weights: Array) -> tuple[float, float, Array]:
    total, origin = weights.sum(), h[log_weights.argmax()]
    offsets = h - origin  # A constant h then has an error of exactly zero.
    shift = offsets @ weights / total
    offsets -= shift
    offsets *= weights
    terms, unit = rescale(offsets)
    error = unit / total * np.sqrt(terms @ terms)
    # A constant h is exact, unless it only looks constant because the weights have collapsed.
    return origin + shift, error, terms if error or not h.any() else weights


def _relative(log_weights: Array) -> Array:
    """The weights as fractions of the largest, which cannot overflow."""
    weights = log_weights - log_weights.max()
    return np.asarray(np.exp(weights, out=weights))


def _effective_size(weights: Array) -> float:
    return float(weights.sum() ** 2 / (weights @ weights))


def _warn_of(terms: dict[str, Array], lead: str = "The standard error{} cannot be trusted") -> None:
    for name, column in terms.items():
        if reason := doubt(column):
            advice = "Use a proposal with heavier tails, centered where the integrand is large."
            warnings.warn(f"{lead.format(name)}: {reason}. {advice}", WeightWarning, stacklevel=3)
            return
