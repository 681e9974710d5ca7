"""Draws the panels of a figure on matplotlib axes."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np

from ._errors import InputError


def draw(panels: list[dict[str, Any]], given: Any) -> Any:
    """One panel on each of the axes, which are made if none are given."""
    if given is None:
        given = plt.subplots(1, len(panels), figsize=(5.2 * len(panels), 3.8), layout="constrained")[1]
    axes = np.ravel(given)
    if len(axes) < len(panels):
        raise InputError(f"the figure has {len(panels)} panels\n  help: give as many axes, or choose one with `at`")
    for ax, panel in zip(axes, panels, strict=False):
        _panel(ax, panel)
    return given


def _plain(text: str) -> str:
    return text.replace("$", r"\$")


def _panel(ax: Any, panel: dict[str, Any]) -> None:
    if shown := panel["map"]:
        values, colour = np.array(shown["values"], dtype=float).reshape(-1, shown["columns"]), shown["colour"]
        x, y = (
            (np.geomspace if scale["is_logarithmic"] else np.linspace)(scale["range"][0], scale["range"][1], count)
            for scale, count in zip((panel["x"], panel["y"]), values.shape[::-1], strict=True)
        )
        low, high = colour["range"] or (None, None)
        norm = "log" if colour["is_logarithmic"] else "linear"
        sizes = abs(values) if colour["is_logarithmic"] else values
        mesh = ax.pcolormesh(x, y, sizes, norm=norm, vmin=low, vmax=high, rasterized=True)
        ax.figure.colorbar(mesh, ax=ax, label=_plain(colour["label"]))
    for series in panel["series"]:
        x, y = np.array(series["points"], dtype=float).reshape(-1, 2).T
        if series["mark"] == "Arrows":
            steps = x[1::2] - x[::2], y[1::2] - y[::2]
            ax.quiver(x[::2], y[::2], *steps, angles="xy", scale_units="xy", scale=1, color="white")
        elif series["mark"] == "Ink":
            ax.plot(x, y, color="white", linewidth=0.7)
        else:
            ax.plot(x, abs(y) if panel["y"]["is_logarithmic"] else y, label=_plain(series["label"]) or None)
    for name in "xy":
        scale = panel[name]
        ax.set(
            **{f"{name}label": _plain(scale["label"]), f"{name}scale": "log" if scale["is_logarithmic"] else "linear"}
        )
    ax.set(title=_plain(panel["title"]), aspect="equal" if panel["is_spatial"] else "auto")
    if any(series["label"] for series in panel["series"]):
        ax.legend()
