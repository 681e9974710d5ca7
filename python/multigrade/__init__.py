"""Solves differential, integral and functional equations to a stated tolerance, by multi-grade deep learning.

State a problem with `solve` or `solve_file`, and call the `Solution` on arrays. Tables go to `fit` and `classify`, or
to the scikit-learn estimators `Regressor` and `Classifier`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._errors import InputError, Interrupted, NotSolved
from ._figure import Figure
from ._learning import classify, fit
from ._problems import Description, check, check_file, solve, solve_file
from ._solution import Field, Solution, load

if TYPE_CHECKING:
    from ._estimators import Classifier, Regressor

__all__ = [
    "Classifier",
    "Description",
    "Field",
    "Figure",
    "InputError",
    "Interrupted",
    "NotSolved",
    "Regressor",
    "Solution",
    "check",
    "check_file",
    "classify",
    "fit",
    "load",
    "solve",
    "solve_file",
]


def __getattr__(name: str) -> Any:
    # scikit-learn takes a second to import, so it waits until an estimator is asked for.
    if name in ("Classifier", "Regressor"):
        return getattr(import_module("._estimators", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
