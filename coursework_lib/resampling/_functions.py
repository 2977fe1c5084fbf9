"""Checking that a function of the user's can be called as it will be."""

import inspect
from collections.abc import Mapping
from typing import Any


def parameters(function: Any) -> Mapping[str, inspect.Parameter]:
    """The parameters of `function`, or none if Python cannot tell."""
    try:
        return inspect.signature(function).parameters
    except (TypeError, ValueError):
        return {}


def require_function(
    function: Any, name: str, arguments: tuple[str, ...], example: str, **keywords: Any
) -> None:
    """Raise unless function(*arguments, **keywords) is a possible call."""
    call = f"{name}({', '.join(arguments)})"
    if not callable(function):
        raise ValueError(
            f"{name} is of type {type(function).__name__}. Pass the function {call} itself, "
            f"not its result: for example {example}."
        )
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return
    try:
        signature.bind(*arguments, **keywords)
    except TypeError as error:
        raise ValueError(
            f"{name} cannot be called as {call}: {error}. Pass a function such as {example}."
        ) from None
