"""The settings of a run, and its line of progress."""

import operator
import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, TypedDict

from ._errors import InputError
from ._text import Path, toml

LINE = 79


class Settings(TypedDict, total=False):
    """What any run takes. `progress` is True, False or a callable for each line; `out` is a folder to save to."""

    tolerance: float | None
    method: str | None
    seed: int | None
    threads: int | None
    max_seconds: float | None
    max_memory: float | None
    max_grades: int | None
    single_grade: bool | None
    unfreeze: int | None
    validation: float | None
    device: str | None
    grade: Sequence[Mapping[str, Any]] | None
    out: Path | None
    progress: bool | Callable[[str], object] | None


def _count(value: Any) -> int:
    if not 0 <= operator.index(value) < 2**63:
        raise ValueError(value)
    return operator.index(value)


_READERS: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(["tolerance", "max_seconds", "max_memory", "validation"], float),
    **dict.fromkeys(["seed", "threads", "max_grades", "unfreeze"], _count),
    **dict.fromkeys(["method", "device"], str),
    "single_grade": bool,
    "grade": lambda grades: toml({"grade": grades}),
    "out": os.fspath,
    "progress": lambda progress: progress,
}
NAMES = frozenset(_READERS)


@contextmanager
def running(given: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """Every setting, as the compiled part takes them. A line of progress is cleared at the end."""
    settings = dict.fromkeys(_READERS)
    for name, value in given.items():
        if name not in NAMES:
            raise InputError(f"`{name}` is not a setting\n  help: the settings are {', '.join(_READERS)}")
        try:
            settings[name] = None if value is None else _READERS[name](value)
        except (TypeError, ValueError) as error:
            raise InputError(f"`{name}` cannot be {value!r:.60}\n  help: see `multigrade.solve`") from error
    progress = settings["progress"]
    if progress is None:
        progress = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    shows_line = bool(progress) and not callable(progress)
    settings["progress"] = _show if shows_line else progress or None
    try:
        yield settings
    finally:
        if shows_line:
            _show("")
            print(end="\r", file=sys.stderr, flush=True)


def _show(line: str) -> None:
    print(f"\r{line:{LINE}.{LINE}}", end="", file=sys.stderr, flush=True)
