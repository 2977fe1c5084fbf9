"""What the observations say about the states of a hidden Markov model with known parameters."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from coursework_lib._core.arguments import Array, show
from coursework_lib.latent._arithmetic import LOGS, MAXIMA, PLAIN
from coursework_lib.latent._hmm_arguments import UndefinedDensity, as_chain, as_log_emissions
from coursework_lib.latent._scan import Stretch, backward, forward

# While every state is predicted with this probability or more, whatever underflows is too small
# to matter, however strongly later observations favor it.
_SAFE = 1e-60
# A step that costs the log-likelihood more than this, beyond what its best state would, leaves
# the logarithms too few digits. It comes from writing a number like -1e300 in place of -inf.
_IMPOSSIBLE = -1e10


@dataclass(frozen=True, repr=False, eq=False)
class StateProbabilities:
    """The law of the hidden states s(t), given observations u(0), ..., u(T - 1).

    Attributes:
        filtered: P(s(t) = i | the observations up to t), shape (T, k).
        smoothed: P(s(t) = i | all the observations), shape (T, k).
        transition_counts: The expected number of moves from i to j, given all the observations,
            shape (k, k). They add up to T - 1.
        log_likelihood: The log density of the observations.
    """

    filtered: Array
    smoothed: Array
    transition_counts: Array
    log_likelihood: float

    def __repr__(self) -> str:
        return (
            f"StateProbabilities(steps={len(self.smoothed)}, "
            f"occupancy={show(self.smoothed.mean(0).round(3))}, "
            f"log_likelihood={self.log_likelihood:.2f})"
        )


class Expectations(NamedTuple):
    smoothed: Array
    transition_counts: Array
    log_likelihood: float


def forward_backward(
    initial: ArrayLike, transition: ArrayLike, log_emissions: ArrayLike
) -> StateProbabilities:
    """The probability of each hidden state at each step, and the likelihood.

    With b_j(t) the density of observation t in state j, and a_ij the transition probabilities,

        alpha_j(t) = b_j(t) sum_i alpha_i(t - 1) a_ij,    alpha_j(0) = initial_j b_j(0),
        beta_i(t) = sum_j a_ij b_j(t + 1) beta_j(t + 1),  beta_i(T - 1) = 1.

    The filter is proportional to alpha and the smoother to alpha * beta. Both recursions are
    rescaled at every step, and run in logarithms if that is not enough to prevent underflow.

    Args:
        initial: The law of the first state, shape (k,). States are numbered from 0.
        transition: P(next state is j | state is i) in row i and column j, shape (k, k).
        log_emissions: log b_j(t) in row t and column j, shape (T, k); -inf where the density is
            zero. A row of zeros stands for a missing observation, or a future one to forecast.

    Example:
        >>> from scipy import stats
        >>> u = np.array([-0.3, 0.4, 2.2, 1.1, 2.8])
        >>> log_emissions = stats.norm.logpdf(u[:, None], loc=[0, 2])
        >>> states = forward_backward([0.6, 0.4], [[0.7, 0.3], [0.2, 0.8]], log_emissions)
        >>> round(states.log_likelihood, 4), states.smoothed[:, 0].round(2)
        (-7.4659, array([0.96, 0.74, 0.09, 0.11, 0.01]))
    """
    initial, transition = as_chain(initial, transition)
    log_b = as_log_emissions(log_emissions, len(initial))
    stretches, expected = _both_passes(initial, transition, log_b)
    filtered = np.hstack([s.joined(s.how.to_plain(s.filtered)) for s in stretches])
    return StateProbabilities(filtered.T, *expected)


def viterbi(initial: ArrayLike, transition: ArrayLike, log_emissions: ArrayLike) -> Array:
    """The most probable sequence of hidden states, as integers from 0, shape (T,).

    The best path that is in state j at step t has the log joint density

        delta_j(t) = log b_j(t) + max_i [delta_i(t - 1) + log a_ij],

    and the maximizing i is the state before. This path can differ from the sequence of states
    that are most probable one at a time, and unlike that sequence it is always possible. The
    arguments are those of `forward_backward`.

    Example:
        >>> from scipy import stats
        >>> u = np.array([-0.3, 0.4, 2.2, 1.1, 2.8])
        >>> viterbi([0.6, 0.4], [[0.7, 0.3], [0.2, 0.8]], stats.norm.logpdf(u[:, None], [0, 2]))
        array([0, 0, 1, 1, 1])
    """
    initial, transition = as_chain(initial, transition)
    log_b = as_log_emissions(log_emissions, len(initial))
    with np.errstate(all="ignore"):
        log_a = np.log(transition)
        _absorb(initial, log_b)
        stretches = forward(MAXIMA, log_a, log_b)
    _require_possible(stretches)
    delta = np.hstack([s.joined(s.filtered) for s in stretches])
    before = [(delta[:, :-1] + column[:, None]).argmax(0).tolist() for column in log_a.T]
    path = [int(delta[:, -1].argmax())]
    for t in reversed(range(delta.shape[1] - 1)):
        path.append(before[path[-1]][t])
    return np.array(path[::-1])


def expect(initial: Array, transition: Array, log_b: Array) -> Expectations:
    """The E-step, from arguments already checked. It overwrites log_b, of shape (k, T)."""
    return _both_passes(initial, transition, log_b)[1]


def _both_passes(
    initial: Array, transition: Array, log_b: Array
) -> tuple[list[Stretch], Expectations]:
    with np.errstate(all="ignore"):
        removed = _absorb(initial, log_b)
        stretches = forward(PLAIN, transition, log_b)
        if not all(stretch.rarest > _SAFE for stretch in stretches):
            stretches = forward(LOGS, np.log(transition), log_b)
            _require_possible(stretches)
        log_likelihood = removed + sum(stretch.log_scales.sum() for stretch in stretches)
        counts = backward(stretches, smoothed=log_b)
    return stretches, Expectations(log_b.T, counts, float(log_likelihood))


def _absorb(initial: Array, log_b: Array) -> float:
    """Move the initial law into the first emission, and make the largest at each step one.

    Works in place, and returns the amount by which that lowered the log-likelihood.
    """
    log_b[:, 0] += np.log(initial)
    largest = log_b.max(0)
    log_b -= largest
    return float(largest.sum())


def _require_possible(stretches: list[Stretch]) -> None:
    log_scales = np.concatenate([stretch.log_scales for stretch in stretches])
    if not (possible := log_scales > _IMPOSSIBLE).all():
        raise UndefinedDensity(
            f"Observation {possible.argmin()} has density zero, or next to it, in every state that "
            "the chain can be in by then. Check it, the zeros in initial and transition, and the "
            "-inf entries of log_emissions."
        )
