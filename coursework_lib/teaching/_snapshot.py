"""A copy of a notebook's function that later cells cannot disturb."""

import copy
import functools
from collections.abc import Callable, Iterator
from contextlib import suppress
from types import CellType, CodeType, FunctionType
from typing import Any

import numpy as np
import pandas as pd


class Snapshot:
    """Calls `function` with the variables that it could see when the snapshot was taken.

    Arrays, tables and containers are copied, and so are the notebook's other functions that
    it reaches. Other objects keep their identity. A random generator is rewound before each
    call, so every call sees the same random numbers.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        inner = function.func if isinstance(function, functools.partial) else function
        self._source = getattr(inner, "__globals__", {})
        self._globals = {k: v for k, v in self._source.items() if k.startswith("__")}
        self._copies: dict[int, Any] = {}
        self._generators: list[tuple[np.random.BitGenerator, Any]] = []
        self._function = self._freeze(function)

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        for bit_generator, state in self._generators:
            bit_generator.state = state
        return self._function(*args, **kwargs)

    def _freeze(self, value: Any) -> Any:
        if id(value) not in self._copies:
            self._copies[id(value)] = value  # A container that holds itself ends here.
            self._copies[id(value)] = self._copy(value)
        return self._copies[id(value)]

    def _copy(self, value: Any) -> Any:
        if isinstance(value, FunctionType) and value.__globals__ is self._source:
            return self._copy_function(value)
        if isinstance(value, functools.partial):
            keywords = self._freeze(value.keywords)
            return type(value)(self._freeze(value.func), *self._freeze(value.args), **keywords)
        if isinstance(value, functools._lru_cache_wrapper):
            return functools.lru_cache(**value.cache_parameters())(self._freeze(value.__wrapped__))
        if isinstance(value, np.random.Generator):
            generator = copy.deepcopy(value)
            self._generators.append((generator.bit_generator, generator.bit_generator.state))
            return generator
        if type(value) in (list, tuple):
            return type(value)(self._freeze(item) for item in value)
        if type(value) is dict:
            return {key: self._freeze(item) for key, item in value.items()}
        if isinstance(value, np.ndarray | pd.DataFrame | pd.Series | set):
            return value.copy()
        return value

    def _copy_function(self, function: FunctionType) -> FunctionType:
        originals = function.__closure__ or ()
        cells = tuple(CellType() for _ in originals)
        clone = FunctionType(function.__code__, self._globals, function.__name__, None, cells)
        self._copies[id(function)] = clone
        clone.__dict__.update(function.__dict__)
        clone.__defaults__ = self._freeze(function.__defaults__)
        clone.__kwdefaults__ = self._freeze(function.__kwdefaults__)
        for cell, original in zip(cells, originals, strict=True):
            with suppress(ValueError):  # The variable has no value yet.
                cell.cell_contents = self._freeze(original.cell_contents)
        for name in _names(function.__code__):
            if name in self._source:
                self._globals[name] = self._freeze(self._source[name])
        return clone


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
