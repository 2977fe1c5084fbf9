"""The traveling salesman problem, by annealing."""

from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from coursework_lib._core.arguments import Array, Seed, as_count, as_finite, as_generator
from coursework_lib._core.search import History, Search


def shortest_tour(
    distances: ArrayLike,
    *,
    cooling: float = 0.9,
    stage_length: int | None = None,
    n_starts: int = 5,
    rng: Seed = None,
) -> Search:
    """Find a short round trip through every city, by annealing with segment reversals.

    The temperature falls geometrically, from the spread of the distances to a small part of the
    shortest links. The best tour seen is then improved until no reversal shortens it, which is
    all that `converged` promises: the tour may not be the shortest.

    `x` lists the cities by row number, beginning with 0. `value` is its length, the way home
    included. `path` and `values` follow the run that won: its random start, its tour at the end
    of each stage, and last `x`.

    Args:
        distances: A symmetric matrix, with one row and one column for each city. A first column
            of names is ignored.
        cooling: Each temperature is this multiple of the last.
        stage_length: Proposals at each temperature. The default, 2 n**2 for n cities, suits up to
            a few hundred.
        n_starts: How many independent runs to make.
        rng: None, a seed or a generator.

    Example:
        >>> corners = np.array([0, 4 + 3j, 4, 3j])
        >>> tour = shortest_tour(abs(corners[:, None] - corners), rng=1)
        >>> tour.x, tour.value
        (array([0, 2, 1, 3]), 14.0)
    """
    matrix, generator = _as_distances(distances), as_generator(rng)
    if not isinstance(cooling, Real) or not 0 < float(cooling) < 1:
        raise ValueError(f"cooling is {cooling!r}. Pass a number between 0 and 1, such as 0.9.")
    n, n_starts = len(matrix), as_count(n_starts, "n_starts", minimum=1)
    length = 2 * n**2 if stage_length is None else as_count(stage_length, "stage_length", minimum=1)
    temperatures = _schedule(matrix, cooling)
    runs = [_cool(matrix, temperatures, length, generator) for _ in range(n_starts)]
    shortest = min(run.value for run in runs)
    return next(run for run in runs if run.value <= shortest * (1 + 1e-12))


def _cool(matrix: Array, temperatures: Array, length: int, rng: np.random.Generator) -> Search:
    n, rows = len(matrix), matrix.tolist()
    tour = best = [0, *(1 + rng.permutation(n - 1)).tolist(), 0]
    history = History(np.array(tour[:-1]), shortest := _length(matrix, tour))
    for temperature in temperatures:
        tour, total = tour.copy(), history.values[-1]
        first, last = np.sort(rng.integers(1, n, size=(2, length)), axis=0).tolist()
        limits = (temperature * rng.standard_exponential(length)).tolist()
        # Only two links change, and plain lists look them up several times faster than arrays.
        for i, j, limit in zip(first, last, limits, strict=True):
            before, head, tail, after = rows[tour[i - 1]], tour[i], tour[j], rows[tour[j + 1]]
            change = before[tail] + after[head] - before[head] - after[tail]
            if change < limit:
                tour[i : j + 1] = tour[j : i - 1 : -1]
                total += change
                if total < shortest:
                    best, shortest = tour.copy(), total
        history.add(np.array(tour[:-1]), _length(matrix, tour))
    final = _untangle(matrix, np.array(best))
    if final[1] > final[-2]:  # Of the two directions, always give the same one.
        final = final[::-1]
    history.add(final[:-1].copy(), _length(matrix, final))
    return history.result(True, "no reversal shortens the tour, though a shorter one may exist")


def _untangle(matrix: Array, tour: Array) -> Array:
    """Make the best reversal until none helps. The tour ends where it begins."""
    while True:
        here, there = tour[:-1], tour[1:]
        links = matrix[here, there]
        changes = matrix[np.ix_(here, here)] + matrix[np.ix_(there, there)] - links - links[:, None]
        i, j = np.unravel_index(np.triu(changes, 2).argmin(), changes.shape)
        if j < i + 2 or changes[i, j] >= -1e-13 * links.sum():
            return tour
        tour[i + 1 : j + 1] = tour[j:i:-1]


def _length(matrix: Array, tour: list[int] | Array) -> float:
    return float(matrix[tour[:-1], tour[1:]].sum())


def _schedule(matrix: Array, cooling: float) -> Array:
    apart = matrix[matrix > 0]
    if len(matrix) < 4 or apart.size == 0:  # Every tour has the same length.
        return np.empty(0)
    hot = np.quantile(apart, 0.75) / 4
    nearest = np.where(matrix > 0, matrix, apart.max()).min(axis=1)
    cold = min(np.median(nearest) / 20, hot / 20)
    return np.asarray(hot * cooling ** np.arange(np.log(cold / hot) / np.log(cooling)))


def _as_distances(distances: ArrayLike) -> Array:
    table = np.asarray(distances, dtype=object)
    if table.ndim == 2 and table.size and all(isinstance(name, str) for name in table[:, 0]):
        distances = table[:, 1:]
    matrix = as_finite(distances, "distances")
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.size == 0:
        raise ValueError(
            f"distances has shape {matrix.shape}. Pass a square matrix; from coordinates, make "
            "it with scipy.spatial.distance.cdist(points, points)."
        )
    np.fill_diagonal(matrix, 0)
    if matrix.min() < 0:
        i, j = np.argwhere(matrix < 0)[0]
        raise ValueError(f"distances is negative in row {i}, column {j}. Pass lengths, from 0 up.")
    if (uneven := ~np.isclose(matrix, matrix.T, rtol=1e-9, atol=0)).any():
        i, j = np.argwhere(uneven)[0]
        raise ValueError(
            f"distances is not symmetric: it is {matrix[i, j]:g} from city {i} to {j}, but "
            f"{matrix[j, i]:g} back. Fill in both triangles, or use anneal for one-way distances."
        )
    return np.asarray(matrix / 2 + matrix.T / 2)
