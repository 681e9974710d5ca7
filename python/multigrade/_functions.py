"""Vectorised callables as known functions."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from ._errors import InputError
from ._text import Array, doubles

Function = Callable[..., Any]


def arguments(name: str, function: Function) -> tuple[str, list[str]]:
    """Its name and those of its arguments, from a key such as `k(x, t)`, or else from its signature."""
    if name.endswith(")"):
        head, _, rest = name[:-1].partition("(")
        return head.strip(), [argument.strip() for argument in rest.split(",")]
    try:
        own = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return name, ["argument"]
    required = [p for p in own if p.default is p.empty and p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    if not required:
        raise InputError(f"the arguments of `{name}` cannot be told\n  help: name them in its key, as in `{name}(x)`")
    return name, [parameter.name for parameter in required]


def on_columns(name: str, function: Function) -> Callable[..., Array]:
    """The function as the compiled part calls it: on the bytes of each argument."""

    def call(*columns: bytearray) -> Array:
        arrays = [np.frombuffer(column) for column in columns]
        with np.errstate(all="ignore"):
            values = doubles(function(*arrays), f"the value of `{name}`")
        if values.shape not in ((), arrays[0].shape):
            raise InputError(
                f"`{name}` gave the shape {values.shape} for {arrays[0].shape}\n  help: give one value for each point"
            )
        return np.ascontiguousarray(np.broadcast_to(values, arrays[0].shape))

    return call
