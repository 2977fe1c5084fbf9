"""The EM algorithm for any model."""

from collections.abc import Callable
from typing import Any

from coursework_lib._core.search import Search, ascend


def em(
    e_step: Callable[[Any], Any],
    m_step: Callable[[Any], Any],
    log_likelihood: Callable[[Any], float],
    start: Any,
    *,
    tol: float = 1e-8,
    max_iter: int = 10_000,
) -> Search:
    """Maximize a likelihood by repeating theta <- m_step(e_step(theta)).

    A correct EM step never lowers the likelihood, so a fall ends the search with
    `converged` false. Convergence means a fixed point of the update: usually a local
    maximum, sometimes a saddle. Try several starts.

    Args:
        e_step: Maps the parameters to the expectations that the M-step needs.
        m_step: Maps those expectations to new parameters, in the form of `start`.
        log_likelihood: Maps the parameters to the log-likelihood of the observed data.
        start: A number, an array, or a tuple or dict of those.
        tol: Stop when the estimated relative distance to the limit is below this. The
            estimate allows for EM's linear rate, so slowness is not taken for arrival.
        max_iter: The most steps to take.

    Example:
        A Poisson mean, from counts whose zeros were never recorded:

        >>> import numpy as np
        >>> n, total = 55, 86
        >>> fit = em(
        ...     e_step=lambda mean: n / np.expm1(mean),  # the expected number of zeros
        ...     m_step=lambda zeros: total / (n + zeros),
        ...     log_likelihood=lambda mean: total * np.log(mean) - n * np.log(np.expm1(mean)),
        ...     start=1.0,
        ... )
        >>> round(fit.x, 5), fit.converged
        (0.97218, True)
    """
    return ascend(
        lambda theta: m_step(e_step(theta)),
        log_likelihood,
        start,
        name="log-likelihood",
        if_it_falls="EM cannot lower it, so check the E-step, the M-step and log_likelihood",
        tol=tol,
        max_iter=max_iter,
    )
