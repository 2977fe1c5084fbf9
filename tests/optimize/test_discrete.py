import functools
import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from coursework_lib import datasets
from coursework_lib.optimize import anneal, genetic, local_search, shortest_tour
from tests.optimize.problems import REFERENCE

CITIES = [(0, 0), (2, 6), (3, 1), (5, 4), (6, 9), (7, 0), (9, 5), (1, 9), (4, 7)]
NINE = cdist(CITIES, CITIES)
CRIME = datasets.load("uscrime")
PREDICTORS, RATE = CRIME.drop(columns="y").to_numpy(float), CRIME["y"].to_numpy(float)
BEST_SCORE = 2 - REFERENCE["uscrime_best_subset"]["aic"]  # The reference counts the intercept.


@functools.cache
def _minus_aic(bits):
    X = np.column_stack([np.ones(47), PREDICTORS[:, np.array(bits)]])
    return -47 * np.log(np.linalg.lstsq(X, RATE)[1][0] / 47) - 2 * sum(bits)


def minus_aic(bits):
    return _minus_aic(tuple(bits))


def flips(bits):
    return bits ^ np.eye(len(bits), dtype=bool)


def length(tour, distances=NINE):
    return distances[tour, np.roll(tour, 1)].sum()


def reverse(tour, rng):
    i, j = sorted(rng.integers(len(tour), size=2))
    tour[i : j + 1] = tour[i : j + 1][::-1]
    return tour


@pytest.mark.parametrize("first", [False, True])
def test_local_search_with_restarts_finds_the_best_subset(first):
    starts = np.random.default_rng(0).random((40, 15)) < 0.5
    runs = [local_search(minus_aic, start, flips, first=first) for start in starts]
    for run in runs:
        assert run.converged
        assert (np.diff(run.values) > 0).all()
        assert max(map(minus_aic, flips(run.x))) <= run.value
    assert max(run.value for run in runs) == pytest.approx(BEST_SCORE)


def test_local_search_takes_the_best_or_the_first_better_neighbor():
    def run(**options):
        return local_search(lambda n: -abs(n - 4), 0, lambda n: [n + 1, n + 2], **options)

    assert run().path.tolist() == [0, 2, 4]
    assert run(first=True).path.tolist() == [0, 1, 2, 3, 4]
    assert run(max_iter=2).converged
    assert (run(max_iter=1).converged, run(max_iter=1).x) == (False, 2)


def test_states_can_be_any_object():
    fit = local_search(sum, set(), lambda chosen: (chosen ^ {n} for n in (-1, 2)))
    assert fit.path == [set(), {2}]
    assert "x={2}" in repr(fit)
    ragged = local_search(len, [], lambda items: [[*items, 1][:2]])
    assert ragged.path == [[], [1], [1, 1]]
    assert "x=[1, 1]" in repr(ragged)


def test_at_one_temperature_the_walk_has_the_boltzmann_law():
    heights = np.array([0.0, 1.0, 3.0])
    walk = anneal(heights.item, 0, lambda x, rng: rng.integers(3), [2] * 20_000, rng=0)
    law = np.exp(heights / 2) / np.exp(heights / 2).sum()
    np.testing.assert_allclose(np.bincount(walk.path) / len(walk.path), law, atol=0.03)
    assert (walk.x, walk.value, walk.converged) == (2, 3, False)


def test_annealing_finds_the_highest_of_many_peaks():
    def rough(x):
        return (np.cos(50 * x) + np.sin(20 * x)) ** 2 if 0 <= x <= 1 else -np.inf

    def run():
        schedule = np.geomspace(3, 1e-4, 50)
        return anneal(
            rough, 0.9, lambda x, g: x + g.uniform(-0.3, 0.3), schedule, stage_length=100, rng=0
        )

    walk = run()
    assert (walk.converged, walk.n_iter) == (True, 50)
    assert walk.value == rough(walk.x) == pytest.approx(3.8325442, abs=2e-3)
    assert walk.value >= walk.values.max()
    np.testing.assert_array_equal(walk.path, run().path)


@pytest.mark.parametrize("form", [list, np.array])
def test_a_proposal_may_work_in_place(form):
    start = form(range(9))
    walk = anneal(lambda t: -length(t), start, reverse, [3, 1, 0], stage_length=[20, 40, 60], rng=0)
    assert list(start) == list(range(9))
    np.testing.assert_allclose(walk.values, [-length(tour) for tour in walk.path])
    assert walk.value == -length(walk.x)


def test_a_nan_ends_a_search_and_keeps_the_path():
    def objective(n):
        return n if n < 3 else np.nan

    for fit in (
        anneal(objective, 0, lambda n, rng: n + 1, [1] * 9),
        local_search(objective, 0, lambda n: [n + 1]),
    ):
        assert (fit.converged, fit.x, fit.path.tolist()) == (False, 2, [0, 1, 2])
        assert "nan at step 3" in fit.reason
    bred = genetic(lambda bits: np.nan if bits.any() else 0, np.zeros((4, 3)), mutation_rate=1)
    assert (bred.converged, bred.n_iter) == (False, 0)
    assert "nan" in bred.reason


def test_the_genetic_algorithm_finds_the_best_subset():
    rng = np.random.default_rng(0)
    runs = [
        genetic(minus_aic, rng.random((30, 15)) < 0.5, mutation_rate=0.03, rng=rng)
        for _ in range(5)
    ]
    best = max(runs, key=lambda run: run.value)
    assert best.value == minus_aic(best.x) == pytest.approx(BEST_SCORE)
    assert best.populations.shape == (101, 30, 15)
    assert (np.diff(best.values) >= 0).all()
    np.testing.assert_array_equal(best.scores[7], [minus_aic(m) for m in best.populations[7]])
    assert any(run.converged for run in runs)


def test_selection_crossover_and_mutation_have_their_stated_laws():
    first = np.repeat([[0, 0, 0], [1, 1, 1]], 4000, axis=0)
    bred = genetic(np.sum, first, generations=1, elite=0, mutation_rate=0, rng=0)
    # The better half holds 3/4 of the total rank. The cut falls before gene 1 or gene 2.
    np.testing.assert_allclose(bred.populations[1].mean(0), [3 / 4, 5 / 8, 1 / 2], atol=0.03)
    assert not bred.converged
    mutated = genetic(np.sum, 0 * first, generations=1, mutation_rate=0.1, rng=0)
    assert mutated.populations[1].mean() == pytest.approx(0.1, abs=0.01)


def test_the_genetic_algorithm_takes_operators_for_permutations():
    def crossover(a, b, rng):
        head = a[: rng.integers(1, 9)].tolist()
        return head + [city for city in b if city not in head]

    first = np.random.default_rng(0).permuted(np.tile(np.arange(9), (30, 1)), axis=1)
    bred = genetic(lambda t: -length(t), first, crossover=crossover, mutate=reverse, elite=3, rng=0)
    assert (np.sort(bred.populations) == np.arange(9)).all()
    assert bred.value > -40  # The shortest is 36.8, and the mean 55.


def test_the_shortest_tour_of_europe():
    table, right = datasets.load("eurodist"), REFERENCE["eurodist_tour"]
    tours = [shortest_tour(table, rng=seed) for seed in range(10)]
    assert sum(t.value == right["length"] and t.x.tolist() == right["tour"] for t in tours) >= 9


@given(st.integers(1, 7), st.integers(0, 10**6), st.sampled_from([1e-12, 1, 1e12]))
def test_small_tours_agree_with_enumeration(n, seed, scale):
    points = scale * np.random.default_rng(seed).integers(6, size=(n, 2))  # Some may coincide.
    distances = cdist(points, points)
    tour = shortest_tour(distances, rng=seed)
    shortest = min(length([0, *rest], distances) for rest in itertools.permutations(range(1, n)))
    assert sorted(tour.x) == list(range(n))
    assert tour.value == pytest.approx(shortest, rel=1e-9, abs=0)
    np.testing.assert_allclose(tour.values, [length(t, distances) for t in tour.path])


def test_even_a_hasty_tour_has_no_shorter_reversal():
    distances = cdist(*[np.random.default_rng(0).random((30, 2))] * 2)
    tour = shortest_tour(distances, stage_length=1, n_starts=1, rng=0)
    for i, j in itertools.combinations(range(31), 2):
        other = np.r_[tour.x[:i], tour.x[i:j][::-1], tour.x[j:]]
        assert length(other, distances) > tour.value - 1e-9


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: shortest_tour(CITIES), "square matrix"),
        (lambda: shortest_tour([]), "square matrix"),
        (lambda: shortest_tour(np.triu(NINE)), "not symmetric"),
        (lambda: shortest_tour(-NINE), "negative in row 0, column 1"),
        (lambda: shortest_tour(NINE * np.nan), "holds nan"),
        (lambda: shortest_tour(NINE, cooling=1), "cooling"),
        (lambda: anneal(abs, 0, reverse, 1.0), "temperatures must be a sequence"),
        (lambda: anneal(abs, 0, reverse, [1, -1]), "none below zero"),
        (lambda: anneal(abs, 0, reverse, [2, 1], stage_length=[1, 2, 3]), "stage_length has"),
        (lambda: anneal(abs, 0, lambda x, rng: None, [1]), "propose returned None"),
        (lambda: anneal(np.log, 0, reverse, [1]), "at start = 0 is -inf"),
        (lambda: local_search(abs, 0, lambda n: n + 1), "list of states"),
        (lambda: genetic(np.sum, [0, 1, 1]), "one row for each"),
        (lambda: genetic(np.sum, [[0, 2], [1, 1]]), "other than 0 and 1"),
        (lambda: genetic(np.sum, [[0, 1, 2], [2, 1, 0]], mutate=reverse), "Pass crossover"),
        (lambda: genetic(np.sum, np.eye(2), elite=2), "no children"),
        (lambda: genetic(np.sum, np.eye(2), mutation_rate=5), "mutation_rate"),
        (lambda: genetic(np.sum, np.eye(2), crossover=lambda a, b, rng: (a, b)), "one child"),
        (lambda: genetic(np.sum, [[0, 1], [1, 1]], mutate=lambda c, rng: c + 0.5), "floats"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
