"""A genetic algorithm, for bit strings or, given the operators, any other chromosomes."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import rankdata

from coursework_lib._core.arguments import Array, Seed, as_count, as_finite, as_generator
from coursework_lib._core.search import Halt, History, Search, evaluate
from coursework_lib.optimize._functions import Function, require_functions
from coursework_lib.optimize._walks import score


@dataclass(frozen=True, repr=False, eq=False)
class Evolution(Search):
    """A `Search` whose `path` holds the best member of each generation, and `x` the best of all.

    Attributes:
        populations: Every generation, the first included: shape (n_iter + 1, members, genes).
        scores: The objective of every member: shape (n_iter + 1, members).
    """

    populations: Array
    scores: Array


def genetic(
    objective: Function,
    population: ArrayLike,
    *,
    generations: int = 100,
    mutation_rate: float = 0.01,
    elite: int = 1,
    crossover: Callable[[Array, Array, np.random.Generator], ArrayLike] | None = None,
    mutate: Callable[[Array, np.random.Generator], ArrayLike] | None = None,
    rng: Seed = None,
) -> Evolution:
    """Maximize by breeding a population of chromosomes.

    Of P members, the one of rank r is drawn as a child's first parent with probability
    2r / (P (P + 1)), the best having r = P. The second parent is drawn uniformly. The child takes
    the head of one and the tail of the other, and then each of its bits may flip.

    Every generation is run. `converged` says only that the best value did not improve in the last
    quarter of them, and at least 10; a population that lost its diversity too soon does that too.

    Args:
        objective: Maps a chromosome to the number to maximize, or to -inf if it is not allowed.
        population: The first generation, one row per member. Unless both operators are given, it
            holds booleans or 0 and 1. Chromosomes keep its dtype, so use booleans for masks.
        generations: How many to breed.
        mutation_rate: The probability that each bit flips.
        elite: How many of the best members pass to the next generation unchanged.
        crossover: Maps (parent, parent, rng) to one child, in place of one-point crossover.
        mutate: Maps (child, rng) to the mutated child, in place of flipping bits. It is called
            for every child, and `mutation_rate` is not used.
        rng: None, a seed or a generator.

    Example:
        >>> first = np.random.default_rng(0).integers(2, size=(20, 6))
        >>> genetic(lambda bits: bits @ [3, -1, 2, -2, 1, 1], first, rng=1).x
        array([1, 0, 1, 0, 1, 1])
    """
    operators = {"crossover": crossover, "mutate": mutate}
    require_functions(objective=objective, **{k: f for k, f in operators.items() if f is not None})
    members = _as_population(population, bits=mutate is None, whole=crossover is None)
    generations, generator = as_count(generations, "generations", minimum=1), as_generator(rng)
    (size, genes), elite = members.shape, as_count(elite, "elite")
    if elite >= size:
        raise ValueError(f"elite is {elite}, which leaves no children. Keep it below {size}.")
    if not isinstance(mutation_rate, Real) or not 0 <= float(mutation_rate) <= 1:
        raise ValueError(f"mutation_rate is {mutation_rate!r}. Pass a probability, from 0 to 1.")

    def breed(members: Array, scores: Array) -> Array:
        ranks, n = rankdata(scores), size - elite
        mothers = members[generator.choice(size, n, p=ranks / ranks.sum())]
        fathers = members[generator.integers(size, size=n)]
        if crossover:
            pairs = zip(mothers, fathers, strict=True)
            children = _rows([crossover(*pair, generator) for pair in pairs], mothers, "crossover")
        else:
            cuts = generator.integers(1, max(genes, 2), size=(n, 1))
            children = np.where(np.arange(genes) < cuts, mothers, fathers)
        if mutate:
            return _rows([mutate(child, generator) for child in children], mothers, "mutate")
        flips = generator.random(children.shape) < mutation_rate
        return np.asarray(children != flips, dtype=members.dtype)

    with np.errstate(all="ignore"):
        scores = np.array([evaluate(objective, member) for member in members.copy()])
        history = History(members[scores.argmax()], float(scores.max()))
        populations, all_scores = [members], [scores]
        try:
            for generation in range(1, generations + 1):
                children, kept = breed(members, scores), np.argsort(-scores, kind="stable")[:elite]
                fresh = [score(objective, child, generation) for child in children.copy()]
                members, scores = np.vstack([members[kept], children]), np.r_[scores[kept], fresh]
                history.add(members[scores.argmax()], float(scores.max()))
                populations.append(members)
                all_scores.append(scores)
            converged = generations - int(np.argmax(history.values)) >= max(generations // 4, 10)
            reason = (
                "the best value stopped improving, though perhaps not at the global maximum"
                if converged
                else "the generations ran out too soon after the last improvement"
            )
        except Halt as halt:
            converged, reason = False, str(halt)
    best = int(np.argmax(history.values))
    search = history.result(converged, reason, (history.path[best].copy(), history.values[best]))
    return Evolution(**vars(search), populations=np.array(populations), scores=np.array(all_scores))


def _as_population(population: ArrayLike, *, bits: bool, whole: bool) -> Array:
    numbers, members = as_finite(population, "population"), np.array(population)
    if members.ndim != 2 or len(members) < 2 or members.size == 0:
        raise ValueError(
            f"population has shape {members.shape}. Pass one row for each of at least two "
            "members, such as rng.random((20, n_genes)) < 0.5."
        )
    if bits and not np.isin(numbers, (0, 1)).all():
        raise ValueError(
            "population holds values other than 0 and 1, which cannot be flipped. "
            "Pass mutate, and for permutations crossover too."
        )
    if whole and members.shape[1] > 2 and (np.sort(numbers) == np.arange(members.shape[1])).all():
        raise ValueError(
            "population holds permutations, which one-point crossover would break. Pass crossover."
        )
    return members if members.dtype.kind in "fiub" else numbers


def _rows(children: list[Any], like: Array, name: str) -> Array:
    for child in children:
        if np.shape(child) != like.shape[1:]:
            found = "None" if child is None else f"shape {np.shape(child)}"
            raise ValueError(f"{name} returned {found}. Return one child, shape {like.shape[1:]}.")
    rows = as_finite(children, f"The result of {name}")
    if like.dtype.kind != "f" and (rows.astype(like.dtype) != rows).any():
        raise ValueError(
            f"{name} returned genes that do not fit the population's dtype, {like.dtype}. "
            "Pass a population of floats."
        )
    return rows.astype(like.dtype)
