"""How near annealing comes to the shortest tour, and how fast, against an exact solver."""

import numpy as np
from _timing import best_seconds, report
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from coursework_lib import datasets, optimize


def exact(distances: np.ndarray) -> float:
    """Choose two links for each city, forbidding each short loop as it appears."""
    n = len(distances)
    i, j = np.triu_indices(n, 1)
    rules = [LinearConstraint([(i == city) | (j == city) for city in range(n)], 2, 2)]
    while True:
        options = {"integrality": 1, "bounds": (0, 1), "options": {"mip_rel_gap": 0}}
        used = milp(distances[i, j], constraints=rules, **options).x > 0.5
        count, loop = connected_components(coo_array((used[used], (i[used], j[used])), (n, n)))
        if count == 1:
            return distances[i, j][used].sum()
        inside = [(loop[i] == k) & (loop[j] == k) for k in range(count)]
        rules.append(LinearConstraint(inside, ub=np.bincount(loop) - 1))


def compare(name: str, distances: np.ndarray, seeds: int) -> None:
    lengths = [optimize.shortest_tour(distances, rng=seed).value for seed in range(seeds)]
    excess = np.array(lengths) / exact(distances) - 1
    print(
        f"{name}: shortest for {(excess < 1e-9).sum()} of {seeds} seeds, {excess.mean():.2%} over"
    )
    mine, peer = best_seconds(
        lambda: optimize.shortest_tour(distances, rng=0), lambda: exact(distances), rounds=1
    )
    report(f"shortest_tour, {name}", mine, "SciPy's milp", peer, target=None)


if __name__ == "__main__":
    compare("eurodist", datasets.load("eurodist").set_index("city").to_numpy(float), 100)
    points = np.random.default_rng(0).random((100, 2))
    compare("100 random cities", cdist(points, points), 5)
