"""Problems, from keywords or from files."""

import json
import os
from collections.abc import Mapping, Sequence
from types import SimpleNamespace
from typing import Any, Unpack

from . import _functions, _settings
from ._errors import InputError
from ._functions import Function
from ._multigrade import Problem
from ._settings import Settings
from ._solution import Solution, conclude
from ._text import Path, listed, table_text, toml, toml_value


class Description(SimpleNamespace):
    """How a problem is understood: `unknowns`, `statements`, `is_linear`, `warnings` and more. It prints as prose."""

    def __str__(self) -> str:
        return str(self.text)


def _compile(
    path: Path, text: str | None, texts: dict[str, str], callables: Mapping[str, Function], values: Mapping[str, Any]
) -> tuple[Problem, dict[str, Function]]:
    named = [(*_functions.arguments(key, function), function) for key, function in callables.items()]
    functions = [(name, own, _functions.on_columns(name, function)) for name, own, function in named]
    replaced = [
        (name, value if isinstance(value, str) else toml_value(value).strip('"')) for name, value in values.items()
    ]
    return Problem(path, text, list(texts.items()), functions, replaced), {name: code for name, _, code in named}


def _entry(table: Any, name: str, option: str, texts: dict[str, str]) -> dict[str, Any]:
    """A table as a problem file names it. One that is not a file goes into `texts`."""
    is_wrapped = isinstance(table, Mapping) and ("file" in table or "table" in table)
    entry = dict(table) if is_wrapped else {"table": table}
    table = entry.pop("table", entry.get("file"))
    if isinstance(table, str | os.PathLike):
        return {**entry, "file": table}
    if isinstance(table, Mapping) and isinstance(table.get(option), str):
        entry[option], table = table[option], {key: column for key, column in table.items() if key != option}
    texts[f"<{name}>"] = table_text(table)
    return {**entry, "file": f"<{name}>"}


def _stated(equations: Any, conditions: Any, keys: dict[str, Any]) -> tuple[Problem, dict[str, Function]]:
    texts: dict[str, str] = {}
    callables: dict[str, Function] = {}
    for key in ("tables", "define", "meshes"):
        entries = keys.get(key) or {}
        if not isinstance(entries, Mapping):
            raise InputError(f"`{key}` is not a dict\n  help: give each entry under its name")
        callables.update({name: value for name, value in entries.items() if callable(value)})
        keys[key] = {name: value for name, value in entries.items() if not callable(value)} or None
    for name, table in (keys["tables"] or {}).items():
        if isinstance(table, tuple):
            table = {f"argument{k}": column for k, column in enumerate(table[:-1], 1)} | {name: table[-1]}
        keys["tables"][name] = _entry(table, name, "interpolation", texts)
    for name, mesh in (keys["meshes"] or {}).items():
        keys["meshes"][name] = mesh if isinstance(mesh, Mapping) else {"file": mesh}
    data = keys.get("data")
    tables = data if isinstance(data, list | tuple) else [] if data is None else [data]
    keys["data"] = [_entry(table, f"data {k}", "sigma", texts) for k, table in enumerate(tables, 1)] or None
    for key in ("unknowns", "periodic", "family"):
        keys[key] = listed(keys.get(key)) or None
    if (targets := keys.pop("targets", None)) is not None:
        keys["solve"] = {**keys.get("solve", {}), "targets": listed(targets)}
    text = toml({"equations": listed(equations), "conditions": listed(conditions) or None, **keys})
    return _compile("<keywords>", text, texts, callables, {})


def _run(problem: Problem, functions: dict[str, Function], settings: Mapping[str, Any]) -> Solution:
    with _settings.running(settings) as complete:
        return conclude(Solution(problem.solve(complete), functions))


def solve(equations: str | Sequence[str], conditions: str | Sequence[str] = (), **keys: Any) -> Solution:
    """Solves equations under conditions, to a tolerance.

    The keywords are a problem file's keys: `unknowns`, `domain`, `define`, `parameters`, `region`, `tables`, `data`,
    `grade` and the rest, with those of `[solve]` beside them: `tolerance`, `targets`, `method`, `seed`, `max_seconds`.
    `threads`, `device`, `progress` and `out`, a folder that the run is saved to as it goes, are taken too.

    A table is a path, a dict of arrays or a data frame. Under `tables`, a vectorised callable may stand for one.

    Raises `InputError` for bad input, and `NotSolved`, which carries the best solution, if the tolerance is not met.
    """
    own = {name: keys.pop(name) for name in list(keys) if name in _settings.NAMES and name != "grade"}
    return _run(*_stated(equations, conditions, keys), own)


def solve_file(
    path: Path,
    *,
    set: Mapping[str, Any] | None = None,
    tables: Mapping[str, Function] | None = None,
    **settings: Unpack[Settings],
) -> Solution:
    """Solves a problem file. `set` replaces definitions or first guesses, and `tables` gives callables that it uses."""
    return _run(*_compile(path, None, {}, tables or {}, set or {}), settings)


def _describe(problem: Problem) -> Description:
    fields, text = problem.describe()
    return Description(**json.loads(fields), text=text)


def check(equations: str | Sequence[str], conditions: str | Sequence[str] = (), **keys: Any) -> Description:
    """Says how the arguments of `solve` are understood, without solving."""
    stated = {name: value for name, value in keys.items() if name not in _settings.NAMES}
    return _describe(_stated(equations, conditions, stated)[0])


def check_file(path: Path, *, set: Mapping[str, Any] | None = None) -> Description:
    """Says how a problem file is understood, without solving it."""
    return _describe(_compile(path, None, {}, {}, set or {})[0])
