"""A random generator that offers only the draws that an exercise allows."""

from collections.abc import Callable, Sequence
from typing import Any, NoReturn

import numpy as np

from coursework_lib._protocol import Status
from coursework_lib.teaching.check._verdict import Stop

_METHODS = [
    name
    for name in dir(np.random.Generator)
    if not name.startswith("_") and name != "bit_generator"
]
# Naming one method allows those that differ from it only by a shift and a scale.
_FAMILIES = [
    {"random", "uniform"},
    {"normal", "standard_normal"},
    {"exponential", "standard_exponential"},
    {"gamma", "standard_gamma"},
]


class RestrictedGenerator(np.random.Generator):
    """A real Generator, so that SciPy accepts it as `random_state` and meets the same limits."""

    def __init__(self, seed: Sequence[int], allow: Sequence[str] | None) -> None:
        source = np.random.default_rng(seed)
        super().__init__(source.bit_generator)
        allow = [allow] if isinstance(allow, str) else allow
        allowed = set(_METHODS if allow is None else allow)
        if unknown := allowed.difference(_METHODS):
            raise ValueError(f"allow holds {sorted(unknown)}. Name methods of numpy's Generator.")
        allowed = allowed.union(*(family for family in _FAMILIES if family & allowed))
        self._allowed = sorted(allowed)
        self.refusal: Stop | None = None  # Kept, in case the student's code swallows it.
        for name in _METHODS:
            setattr(self, name, getattr(source, name) if name in allowed else self._refuse(name))
        self._untouched = self._position()

    def require_used(self, shown: str) -> None:
        if self._position() == self._untouched:
            raise Stop(
                Status.FAILED,
                f"`{shown}` never drew from `rng`. Take every random number from that "
                "argument: do not use `np.random` or make a generator of your own.",
            )

    def _position(self) -> tuple[Any, ...]:
        """Changes with each draw, and when a stream is spawned, as for SciPy's Sobol points."""
        source = self.bit_generator
        return source.state, getattr(source.seed_seq, "n_children_spawned", 0)

    def _refuse(self, name: str) -> Callable[..., NoReturn]:
        def refuse(*args: Any, **kwargs: Any) -> NoReturn:
            offered = ", ".join(f"`rng.{method}`" for method in self._allowed)
            self.refusal = Stop(
                Status.FAILED,
                f"Your code calls `rng.{name}`, directly or through SciPy. The method is the "
                f"point of this exercise, so build the draws from {offered} only.",
            )
            raise self.refusal

        return refuse


def require_repeatable(run: Callable[[], Any], what: str) -> None:
    """`run` calls the answer with a new generator of a fixed seed, and returns its `what`."""
    if not np.array_equal(run(), run()):
        raise Stop(
            Status.FAILED,
            f"The same seed gave different {what}. Take every random number from the `rng` "
            "argument: not from `np.random`, and with `random_state=rng` in SciPy's `rvs`.",
        )
