"""A solution: its verdict, its values, its history and its saved form."""

import base64
import html
import json
import os
import pickle
import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _settings
from ._errors import InputError, Interrupted, NotSolved
from ._figure import Figure, request
from ._functions import Function, on_columns
from ._multigrade import Data, Solved
from ._settings import Settings
from ._text import Array, Path, doubles, source

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Field:
    """An expression of a solution, to call on arrays. `float(field)` gives one that is a single number."""

    def __init__(self, solution: "Solution", text: str) -> None:
        self.solution, self.text = solution, text
        parts = solution._solved.parts(text)
        self._is_complex = len(parts) > 1 and parts[0][0].startswith("re(") and parts[1][0].startswith("im(")
        self._varies = [any(along) for along in zip(*(varies for _, varies in parts), strict=True)]

    def __call__(self, /, *positions: ArrayLike, **named: ArrayLike) -> NDArray[Any]:
        """The values at coordinates given by name or in order, which broadcast as in NumPy.

        A coordinate that it does not depend on may be left out. The entries of a vector lie along a last axis.
        A point in the box of the domain but outside its region gives NaN.
        """
        points = self.solution._points(positions, named, self._varies)
        parts = [
            np.frombuffer(part).reshape(points.shape[:-1])
            for part in self.solution._solved.values(self.text, points.ravel())
        ]
        entries: list[Any] = (
            [re + 1j * im for re, im in zip(parts[::2], parts[1::2], strict=True)] if self._is_complex else parts
        )
        values: NDArray[Any] = entries[0][()] if len(entries) == 1 else np.stack(entries, axis=-1)
        return values

    def __float__(self) -> float:
        return float(self())

    def __repr__(self) -> str:
        return f"<multigrade.Field {self.text}>"


class Solution:
    """A sum of grades, with the verdict on it. Each field of `summary` is an attribute too."""

    status: str
    message: str
    warnings: list[str]
    tolerance: float | None
    estimated_error: float | None
    true_error: float | None
    residual: float | None
    seconds: float
    parameters: dict[str, float]
    standard_errors: dict[str, float]
    misfit: dict[str, float]
    targets: dict[str, dict[str, float | None]]
    smoothing: dict[str, Any] | None
    training: dict[str, Any] | None
    validation: dict[str, Any] | None
    grades: list[dict[str, Any]]
    steps: list[dict[str, Any]]

    def __init__(self, solved: Solved, functions: Mapping[str, Function], data: Data | None = None) -> None:
        self._solved, self._functions, self._data = solved, dict(functions), data
        summary, ranges, unknowns, labels, coded, depth = json.loads(solved.facts())
        self.summary: dict[str, Any] = summary
        self.domain: dict[str, tuple[float, float]] = {name: (low, high) for name, (low, high) in ranges}
        self.coordinates: list[str] = list(self.domain)
        self.unknowns: list[str] = unknowns
        self.labels: list[str] = labels
        self.callables: list[str] = coded
        self.depth: int = depth
        vars(self).update(summary)

    @cached_property
    def history(self) -> dict[str, NDArray[Any]]:
        """The grades as columns: `weights`, `residual`, `estimated_error`, `true_error`, `seconds` and more."""
        names = [name for name, value in (self.grades or [{}])[0].items() if not isinstance(value, list)]
        return {name: np.array([np.nan if g[name] is None else g[name] for g in self.grades]) for name in names}

    def _points(self, positions: Sequence[ArrayLike], named: Mapping[str, ArrayLike], needed: list[bool]) -> Array:
        given = {**dict(zip(self.coordinates, positions, strict=False)), **named}
        wanted = [name for name, is_needed in zip(self.coordinates, needed, strict=True) if is_needed]
        if len(given) < len(positions) + len(named) or not set(wanted) <= set(given) <= set(self.coordinates):
            raise InputError(f"the coordinates do not match\n  help: give each of {', '.join(wanted)} once")
        columns = [doubles(given.get(name, sum(ends) / 2), f"`{name}`") for name, ends in self.domain.items()]
        try:
            return np.stack(np.broadcast_arrays(*columns), axis=-1)
        except ValueError as error:
            shapes = ", ".join(str(column.shape) for column in columns)
            raise InputError(f"the shapes {shapes} do not broadcast\n  help: for a grid, write `x[:, None]`") from error

    def __call__(self, /, *positions: ArrayLike, **named: ArrayLike) -> Any:
        """The unknown at these coordinates, or a dict of arrays if there are several. See `Field`."""
        values = {name: self.field(name)(*positions, **named) for name in self.unknowns}
        return values[self.unknowns[0]] if len(values) == 1 else values

    def field(self, text: str, grades: int | None = None) -> Field:
        """Any expression, as problem files write them, of the whole sum or of its first `grades`."""
        return Field(self if grades is None else self.partial_sum(grades), str(text))

    def partial_sum(self, grades: int) -> "Solution":
        """The sum of the first `grades` grades, to evaluate or to draw. Its summary is that of the whole."""
        if not isinstance(grades, int | np.integer) or not 1 <= grades <= self.depth:
            raise InputError(f"`grades` is out of range\n  help: give a whole number from 1 to {self.depth}")
        return Solution(self._solved.partial_sum(int(grades)), self._functions, self._data)

    def predict(self, table: Any) -> Array:
        """A column for each target, or each label's probability, at the rows of a matrix or of a named table."""
        if isinstance(table, str | os.PathLike | Mapping) or hasattr(table, "columns"):
            points = np.frombuffer(self._solved.points_in(*source(table))).reshape(-1, len(self.coordinates))
        else:
            points = np.atleast_2d(doubles(table, "the table"))
        values = np.frombuffer(self._solved.predict(points.ravel(), len(points)))
        return values.reshape(-1 if len(points) else 0, len(points)).T

    def refine(self, **settings: Unpack[Settings]) -> "Solution":
        """A new solution with further grades. The grades that it has stay exactly as they are."""
        with _settings.running(settings) as complete:
            return conclude(Solution(self._solved.refine(complete), self._functions))

    def save(self, folder: Path) -> None:
        """Saves it, exact to the bit, for `load` and for the command line."""
        self._solved.save(folder)
        if self.callables:
            again = ", ".join(f'"{name}": ...' for name in self.callables)
            warnings.warn(f"callables are not saved; reopen this run with load(..., tables={{{again}}})", stacklevel=2)

    def report(self, folder: Path | None = None) -> str:
        """The report as one page of HTML. With a folder, it is written there with its plots."""
        return self._solved.report(self._data, folder)

    def figure(self, *fields: str, **options: Any) -> Figure:
        """A figure of some fields, by default the unknowns.

        The options are those of `multigrade plot`: `at={"t": [0, 0.5], "x": slice(0, 0.2)}`, `against`, `log`,
        `contours`, `arrows`, `stretch`, `title`, `size` and `dpi`.
        """
        return Figure(self._solved.plot(request(fields, options)))

    def plot(self, *fields: str, ax: "Axes | Sequence[Axes] | None" = None, **options: Any) -> Any:
        """Draws that figure on matplotlib axes, and gives them. Without matplotlib it gives the `Figure`."""
        figure = self.figure(*fields, **options)
        try:
            from ._matplotlib import draw
        except ImportError:
            return figure
        return draw(figure.panels(), ax)

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickle, (self._solved.to_bytes(), {k: f for k, f in self._functions.items() if _can_pickle(f)})

    def __repr__(self) -> str:
        return f"<multigrade.Solution {self.status}: {self.message}>"

    def _repr_html_(self) -> str:
        lines = [f"{self.status}: {self.message}", *self.warnings, *(f"{k} = {v}" for k, v in self.parameters.items())]
        page = "".join(f"<p>{html.escape(line)}</p>" for line in lines)
        try:
            png = self.figure(dpi=144)._repr_png_()
        except InputError:
            return page
        return (
            page
            + f'<img alt="The solution" style="max-height:380px;max-width:100%" src="data:image/png;base64,{base64.b64encode(png).decode()}">'
        )


def conclude(solution: Solution) -> Solution:
    """The solution, if its run did what was asked."""
    if solution.status == "interrupted":
        raise Interrupted("stopped on request; `.solution.refine()` goes on from here", solution)
    if solution.status not in ("converged", "completed"):
        raise NotSolved(f"{solution.status}: {solution.message}", solution)
    return solution


def _can_pickle(function: Function) -> bool:
    try:
        pickle.dumps(function)
    except (pickle.PicklingError, AttributeError, TypeError):
        return False
    return True


def _wrapped(functions: Mapping[str, Function]) -> list[tuple[str, Function]]:
    return [(name, on_columns(name, function)) for name, function in functions.items()]


def _unpickle(saved: bytes, functions: dict[str, Function]) -> Solution:
    return Solution(Solved.from_bytes(saved, _wrapped(functions)), functions)


def load(path: Path, tables: Mapping[str, Function] | None = None) -> Solution:
    """Opens a saved run. `tables` gives again any callables that it used, which only `refine` and their fields need."""
    functions = {name.partition("(")[0].strip(): function for name, function in (tables or {}).items()}
    return Solution(Solved.load(path, _wrapped(functions)), functions)
