"""Figures that the library draws."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from ._errors import InputError
from ._multigrade import Picture
from ._text import Path, listed

AXES = ("x", "y", "colour")


class Figure:
    """A figure, which shows itself in a notebook."""

    def __init__(self, picture: Picture) -> None:
        self._picture = picture

    def save(self, path: Path) -> None:
        """Writes it to a .png or .svg file."""
        self._picture.save(path)

    def panels(self) -> list[dict[str, Any]]:
        """What it shows, as plain data."""
        return list(json.loads(self._picture.json())["panels"])

    def _repr_png_(self) -> bytes:
        return self._picture.png()


def _span(values: Any) -> str:
    if isinstance(values, slice):
        return ":".join("" if end is None else str(end) for end in (values.start, values.stop))
    return ",".join(map(str, listed(values)))


def request(fields: Sequence[str], options: dict[str, Any]) -> str:
    """The options of a figure, as the compiled part takes them."""
    at, log = options.pop("at", None), listed(options.pop("log", None))
    if not set(log) <= set(AXES):
        raise InputError(f"`log` names no axis\n  help: give some of {', '.join(AXES)}")
    if options.get("contours") is True:
        options["contours"] = 10
    at = [f"{name}={_span(values)}" for name, values in at.items()] if isinstance(at, Mapping) else listed(at)
    return json.dumps({"fields": fields, "at": at, "log": [axis in log for axis in AXES], **options}, default=str)
