"""Markov chains on finitely many states."""

from bisect import bisect_right
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse import csgraph

from coursework_lib._core.arguments import Array, Seed, as_count, as_finite, as_generator, show

_SLACK = 1e-6  # How far from 1 the sum of a row may be.


class MarkovChain:
    """A chain on the states 0, ..., k - 1 that goes from i to j with probability P[i, j].

    Every positive entry, however small, counts as a possible move.

    Attributes:
        transition: A read-only copy of P. Its rows must sum to 1 within 1e-6, and are rescaled.

    Example:
        >>> machine = MarkovChain([[0.2, 0.8], [0.6, 0.4]])
        >>> 7 * machine.stationary(), machine.classes(), machine.period()
        (array([3., 4.]), [[0, 1]], 1)
    """

    def __init__(self, transition: ArrayLike) -> None:
        self.transition = _as_transition(transition)
        self._moves = sparse.csr_array(self.transition > 0)
        self._class_of = csgraph.connected_components(self._moves, connection="strong")[1]

    def __repr__(self) -> str:
        return f"MarkovChain({show(self.transition)})"

    def classes(self, *, closed: bool = False) -> list[list[int]]:
        """The sets of states that can all reach each other, in order of their lowest state.

        With `closed`, only the classes that cannot be left. Their states are the recurrent ones,
        and all others are transient.

        Example:
            >>> chain = MarkovChain([[0.5, 0.5, 0], [0, 0, 1], [0, 1, 0]])
            >>> chain.classes(), chain.classes(closed=True)
            ([[0], [1, 2]], [[1, 2]])
        """
        labels = set(self._class_of)
        if closed:
            source, target = (self._class_of[states] for states in self._moves.nonzero())
            labels -= set(source[source != target])
        return sorted(np.flatnonzero(self._class_of == label).tolist() for label in labels)

    def stationary(self) -> Array:
        """The law pi with pi P = pi. It is zero on transient states.

        Each closed class has such a law of its own, so more than one closed class is an error.
        The rows of P^t tend to pi only if the closed class has period 1.
        """
        closed = self.classes(closed=True)
        if len(closed) > 1:
            names = ", ".join(map(show, closed[:8])) + ", ..." * (len(closed) > 8)
            raise ValueError(
                f"The stationary law is not unique: transition has {len(closed)} closed classes, "
                f"{names}, and each has its own. For the law on a class c, make a chain from "
                "transition[np.ix_(c, c)]."
            )
        law = np.zeros(len(self.transition))
        law[closed[0]] = _irreducible_law(self.transition[np.ix_(closed[0], closed[0])])
        return law

    def period(self, state: int | None = None) -> int:
        """The greatest common divisor of the times at which a return to `state` is possible.

        A class shares one period, so an irreducible chain needs no `state`. A state with no way
        back to itself gets 0, the greatest common divisor of an empty set.

        Example:
            >>> MarkovChain([[0, 1], [1, 0]]).period()
            2
        """
        if state is None and (count := len(self.classes())) > 1:
            raise ValueError(
                f"state is needed: the chain has {count} classes, and each has its own period. "
                "Name a state of the class you mean, as in period(0)."
            )
        first = self._as_states(0 if state is None else as_count(state, "state"), "state")
        members = np.flatnonzero(self._class_of == self._class_of[first])
        moves = self._moves[members][:, members]
        depth = csgraph.shortest_path(moves, unweighted=True, indices=0).astype(int)
        # Around any cycle, these detours from the shortest paths add up to the cycle's length.
        source, target = moves.nonzero()
        return int(np.gcd.reduce(depth[source] + 1 - depth[target]))

    def simulate(self, n_steps: int, *, start: ArrayLike = 0, rng: Seed = None) -> Array:
        """The path X_0, ..., X_n from X_0 = `start`: shape (n_steps + 1,).

        A list of starting states gives one independent path in each row.

        Example:
            >>> MarkovChain([[0, 1], [1, 0]]).simulate(4, start=1)
            array([1, 0, 1, 0, 1])
        """
        n_steps, generator = as_count(n_steps, "n_steps"), as_generator(rng)
        starts = self._as_states(start, "start")
        sums = self.transition.cumsum(axis=1)
        cdfs = (sums / sums[:, -1:]).tolist()  # Exactly 1 from the last possible state on.
        paths = np.empty((starts.size, n_steps + 1), dtype=int)
        for path, state in zip(paths, starts.ravel().tolist(), strict=True):
            path[0] = state
            uniforms = generator.random(n_steps).tolist()
            path[1:] = [state := bisect_right(cdfs[state], u) for u in uniforms]
        return paths.reshape(*starts.shape, n_steps + 1)

    def _as_states(self, values: Any, name: str) -> Array:
        states, k = as_finite(values, name), len(self.transition)
        if states.ndim > 1 or ((states < 0) | (states >= k) | (states % 1 > 0)).any():
            raise ValueError(
                f"{name} is {show(values)}. The states are the whole numbers from 0 to {k - 1}."
            )
        return states.astype(int)


def _as_transition(transition: ArrayLike) -> Array:
    p = as_finite(transition.toarray() if sparse.issparse(transition) else transition, "transition")  # type: ignore[union-attr]
    if p.ndim != 2 or p.shape[0] != p.shape[1] or p.size == 0:
        raise ValueError(
            f"transition has shape {p.shape}. Pass a square matrix, with a row for each state."
        )
    if p.min() < 0:
        i, j = np.argwhere(p < 0)[0]
        raise ValueError(
            f"Row {i} of transition holds {p[i, j]:.6g} in column {j}. Pass probabilities, none "
            "negative. If it is rounding error, use np.maximum(transition, 0)."
        )
    sums = p.sum(axis=1)
    if (wrong := np.abs(sums - 1) > _SLACK).any():
        i = wrong.argmax()
        if np.abs(p.sum(axis=0) - 1).max() <= _SLACK:
            remedy = "The columns sum to 1, so transpose it."
        elif sums[i] == 0:
            remedy = "A state that is never left has a 1 on the diagonal."
        else:
            remedy = "Correct it or, if it holds counts or rounded values, divide it by its sum."
        raise ValueError(f"Row {i} of transition sums to {sums[i]:.8g}, not 1. {remedy}")
    p /= sums[:, None]
    p.flags.writeable = False
    return p


def _irreducible_law(p: Array) -> Array:
    try:
        with np.errstate(all="raise"):
            return _eliminate(p.copy(), np.add, np.multiply, np.divide)
    except FloatingPointError:  # Some path is too improbable for floating point: work in logs.
        with np.errstate(divide="ignore", under="ignore"):
            return np.asarray(np.exp(_eliminate(np.log(p), np.logaddexp, np.add, np.subtract)))


def _eliminate(p: Array, plus: np.ufunc, times: np.ufunc, over: np.ufunc) -> Array:
    """Grassmann-Taksar-Heyman elimination. It never subtracts, so tiny entries keep their digits.

    Remove the last state, sending what entered it on to where it would have gone next, and so on
    down to one state. Then put the states back, each with the mass that balances its flows.
    """
    for n in range(len(p) - 1, 0, -1):
        p[:n, n] = over(p[:n, n], plus.reduce(p[n, :n]))
        plus(p[:n, :n], times.outer(p[:n, n], p[n, :n]), out=p[:n, :n])
    mass = np.full(len(p), times.identity, dtype=float)
    for n in range(1, len(p)):
        mass[n] = plus.reduce(times(mass[:n], p[:n, n]))
    return np.asarray(over(mass, plus.reduce(mass)))
