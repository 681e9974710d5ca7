"""Python values as the text that the library reads: TOML for problems, and CSV for tables."""

import csv
import io
import json
import numbers
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError

Path = str | os.PathLike[str]
Array = NDArray[np.float64]


def toml_value(value: Any) -> str:
    """One value, on one line."""
    if isinstance(value, bool | np.bool_):
        return str(bool(value)).lower()
    if isinstance(value, numbers.Integral):
        return str(int(value))
    if isinstance(value, numbers.Real):
        return repr(float(value))
    if isinstance(value, numbers.Complex):
        return toml_value(f"({float(value.real)!r} + {float(value.imag)!r}*i)")
    if isinstance(value, str | os.PathLike):
        return json.dumps(os.fspath(value), ensure_ascii=False)
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{toml_value(str(key))} = {toml_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, np.ndarray):
        return toml_value(value.tolist())
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    raise InputError(f"{value!r:.60} cannot stand in a problem\n  help: give text, a number, a list or a dict")


def toml(keys: Mapping[str, Any]) -> str:
    """A document with one line for each key that is not None."""
    return "".join(f"{key} = {toml_value(value)}\n" for key, value in keys.items() if value is not None)


def table_text(table: Any) -> str:
    """A dict of columns, a data frame or a structured array as CSV, with numbers that read back exactly."""
    names = table.dtype.names if isinstance(table, np.ndarray) else getattr(table, "columns", None)
    if names is None and not isinstance(table, Mapping):
        raise InputError("the table has no names for its columns\n  help: give a dict of arrays, or a data frame")
    names = list(table if names is None else names)
    try:
        columns = np.broadcast_arrays(*(np.asarray(table[name]) for name in names))
    except ValueError as error:
        raise InputError("the columns of the table differ in length\n  help: give one value for each row") from error
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerow(names)
    writer.writerows(zip(*(column.ravel().tolist() for column in columns), strict=True))
    return text.getvalue()


def source(table: Any) -> tuple[Path, str | None]:
    """A table's path, or else a name for it and its text."""
    return (table, None) if isinstance(table, str | os.PathLike) else ("table", table_text(table))


def doubles(values: Any, what: str) -> Array:
    """An array of real numbers, without a copy if it is one already."""
    try:
        if not np.iscomplexobj(values):
            return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{what} is not an array of real numbers\n  help: give a number, a list or a NumPy array")


def listed(value: Any) -> list[Any]:
    """One value or several, as a list."""
    return [] if value is None else list(value) if isinstance(value, list | tuple | np.ndarray) else [value]
