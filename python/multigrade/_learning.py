"""Regression and classification on tables with named columns."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

from . import _settings
from ._multigrade import Data
from ._settings import Settings
from ._solution import Solution, conclude
from ._text import listed, source

Names = str | Sequence[str] | None


def learn(data: Data, loss: str | None, settings: Mapping[str, Any]) -> Solution:
    """The model, whatever its status."""
    with _settings.running(settings) as complete:
        return Solution(data.fit(loss, complete), {}, data)


def _read(table: Any, names: list[Names], are_labels: bool, drop_incomplete: bool) -> Data:
    columns = [[str(name) for name in listed(some)] for some in names]
    return Data.of_table(*source(table), columns, are_labels, bool(drop_incomplete))


def fit(
    table: Any,
    target: str | Sequence[str],
    *,
    features: Names = None,
    ignore: Names = None,
    drop_incomplete: bool = False,
    loss: str | None = None,
    **settings: Unpack[Settings],
) -> Solution:
    """Fits the `target` columns of a file, a data frame or a dict of arrays to its other columns.

    `loss` is a formula in `error`, `prediction` and `target`, in place of the squared error.
    """
    return conclude(learn(_read(table, [target, features, ignore], False, drop_incomplete), loss, settings))


def classify(
    table: Any,
    target: str,
    *,
    features: Names = None,
    ignore: Names = None,
    drop_incomplete: bool = False,
    **settings: Unpack[Settings],
) -> Solution:
    """Learns the column of labels `target` from the other columns of a table."""
    return conclude(learn(_read(table, [target, features, ignore], True, drop_incomplete), None, settings))
