"""Gibbs sampling."""

from collections.abc import Callable, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from coursework_lib._core.arguments import Array, Seed, as_count, as_generator, show
from coursework_lib.markov._run import Chains, as_start, require_rowwise

Conditional: TypeAlias = Callable[[Array, np.random.Generator], ArrayLike]


def gibbs(
    conditionals: Sequence[Conditional],
    start: ArrayLike,
    n_steps: int,
    *,
    scan: Literal["cyclic", "random"] = "cyclic",
    warmup: int = 0,
    rng: Seed = None,
) -> Chains:
    """Redraw one block of coordinates at a time from its law given the newest values of the rest.

    Args:
        conditionals: A function of (x, rng) for each block, in the order of the columns. It gets
            the states, of shape (chain, dim), and draws the block afresh for every chain: shape
            (chain,) for one coordinate, or (chain, k) for the next k. The states are floats, so
            index with `x[:, j].astype(int)`.
        start: Shape (chain, dim). Spread the rows out, so that `r_hat` can tell whether they meet.
        n_steps: The number of draws to keep from each chain.
        scan: With "cyclic", a step is a sweep through all p blocks in turn. With "random", a step
            redraws one block, which each chain chooses uniformly: p steps match one sweep.
        warmup: Steps to take first and drop.
        rng: None, a seed or a generator.

    Example:
        A bivariate normal with correlation 0.6:

        >>> def first(x, rng):
        ...     return rng.normal(0.6 * x[:, 1], 0.8)
        >>> def second(x, rng):
        ...     return rng.normal(0.6 * x[:, 0], 0.8)
        >>> run = gibbs([first, second], np.zeros((4, 2)), 2000, warmup=50, rng=1)
        >>> print(run.draws.shape, run.draws.prod(axis=2).mean().round(1))
        (4, 2000, 2) 0.6
    """
    x, n_steps = as_start(start), as_count(n_steps, "n_steps", minimum=1)
    warmup, generator = as_count(warmup, "warmup"), as_generator(rng)
    if scan not in ("cyclic", "random"):
        raise ValueError(f'scan is {scan!r}. Pass "cyclic" or "random".')
    draws = np.empty((len(x), n_steps, x.shape[1]))
    with np.errstate(all="ignore"):
        blocks = _find_blocks(conditionals, x.copy(), generator)
        for t in range(-warmup, n_steps):
            if scan == "cyclic":
                for block in blocks:
                    x[:, block.columns] = block.draw(x)
            else:
                choices = generator.integers(len(blocks), size=len(x))
                for j in sorted(set(choices.tolist())):
                    chosen = (choices == j)[:, None]
                    np.copyto(x[:, blocks[j].columns], blocks[j].draw(x), where=chosen)
            if t >= 0:
                draws[:, t] = x
    return Chains(draws, 1.0, np.ones(draws.shape[:2], bool))


class _Block:
    """A conditional and the columns that it fills, which its first draw reveals."""

    def __init__(self, conditional: Conditional, name: str, rng: np.random.Generator) -> None:
        self.conditional, self.name, self.rng = conditional, name, rng
        self.columns = slice(0, 0)

    def draw(self, x: Array) -> Array:
        """Shape (chain, k)."""
        if (result := self.conditional(x.copy(), self.rng)) is None:
            raise ValueError(f"{self.name} returned None. Return the block's new values.")
        values, width = np.asarray(result, dtype=float), self.columns.stop - self.columns.start
        if values.ndim < 2:
            values = values.reshape((1, -1) if len(x) == 1 else (-1, 1))
        if values.shape != (len(x), width or values.shape[1]) or values.size == 0:
            raise ValueError(
                f"{self.name} returned shape {np.shape(result)} for states of shape {x.shape}. "
                f"It must make one draw for each chain: shape ({len(x)},), or ({len(x)}, k) with "
                "the same k at every call. Use x[:, j] for coordinate j, and size=len(x)."
            )
        if not np.isfinite(values).all():
            chain = np.isfinite(values).all(axis=1).argmin()
            raise ValueError(
                f"{self.name} returned {show(values[chain])} at x = {show(x[chain])}. Draws must "
                "be finite: check its parameters there, and that the joint law is proper."
            )
        return values


def _find_blocks(conditionals: Any, x: Array, rng: np.random.Generator) -> list[_Block]:
    """Make a trial sweep over x, to learn how many columns each conditional fills."""
    listed = np.iterable(conditionals) and not isinstance(conditionals, set)
    functions = list(conditionals) if listed else []
    if not functions or not all(map(callable, functions)):
        raise ValueError(
            "conditionals is not a list of functions. Pass one function of (x, rng) for each "
            "block, in the order of the columns of start."
        )
    blocks = [_Block(f, f"conditionals[{j}]", rng) for j, f in enumerate(functions)]
    filled = 0
    for block in blocks:
        require_rowwise(lambda x, f=block.conditional: f(x, rng), x, block.name)  # type: ignore[misc]
        values = block.draw(x)
        block.columns = slice(filled, filled := filled + values.shape[1])
        if filled <= x.shape[1]:
            x[:, block.columns] = values
    if filled != x.shape[1]:
        widths = [block.columns.stop - block.columns.start for block in blocks]
        raise ValueError(
            f"conditionals fill blocks of widths {widths}, but start has shape {x.shape}. Each "
            f"must return only its own block, and the widths must add up to {x.shape[1]}."
        )
    return blocks
