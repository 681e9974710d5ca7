"""Turns the curves of error against time into the tables and the plot of a page."""

import math
import re
import statistics
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from problems import PROBLEMS
from racing import CASES, stated

Points = list[tuple[float, float]]
# Curves by `problem.solver`, and races by their group.
Curves = dict[str, Any]

LINES = {
    "multigrade": ("multigrade", "o-", "#0b5cad"),
    "single-grade": ("one grade, same time", "D", "#56b4e9"),
    "deepxde": ("DeepXDE", "x-", "#d55e00"),
    "jinns": ("jinns", "+-", "#cc79a7"),
    "classical": ("classical", "s--", "#009e73"),
    "recipe": ("Adam recipe, multigrade", "^", "#0b5cad"),
    "pytorch-recipe": ("Adam recipe, PyTorch", "^:", "#000000"),
}


def least_error(points: Points) -> float:
    return min(error for _, error in points)


def time_to(points: Points, error: float) -> float:
    return min((seconds for seconds, reached in points if reached <= error), default=math.inf)


def figure(value: float) -> str:
    return f"{float(f'{value:.2g}'):g}" if math.isfinite(value) and value > 0 else "not reached"


def error_text(error: float) -> str:
    return re.sub(r"e\+?(-?)0?(?=\d)", r"e\1", f"{error:.1e}")


def table(rows: list[list[str]]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in rows]
    return "\n".join([lines[0], "|" + "---|" * len(rows[0]), *lines[1:]])


def against_neural(curves: Curves) -> str:
    columns = ["its error", "its seconds", "of them, to within twice that error", "our seconds to that error"]
    rows = [["problem", "peer", *columns, "its whole time over ours"]]
    for name, problem in PROBLEMS.items():
        for peer in ["deepxde", "jinns"]:
            points = curves[f"{name}.{peer}"]
            error, seconds = least_error(points), points[-1][0]
            ours = time_to(curves[f"{name}.multigrade"], error)
            cells = [error_text(error), f"{seconds:.0f}", f"{time_to(points, 2 * error):.0f}", figure(ours)]
            rows.append([problem.title, LINES[peer][0], *cells, figure(seconds / ours)])
    return table(rows)


def winner(theirs: float, ours: float) -> str:
    if math.inf in (theirs, ours):
        return "neither" if theirs == ours else "the peer" if theirs < ours else "multigrade"
    return f"the peer, {figure(ours / theirs)}x" if theirs < ours else f"multigrade, {figure(theirs / ours)}x"


def wins_and_losses(curves: Curves) -> str:
    rows = [["problem", "true error", "peer", "its seconds", "our seconds", "faster"]]
    for group, peer in [
        ("burgers", "Fourier"),
        ("two-point", "`solve_bvp`"),
        ("stiff", "LSODA"),
        ("planar", "NGSolve"),
    ]:
        for name, race in curves[group].items():
            title = "Burgers" if group == "burgers" else stated(CASES / f"{name}.toml")["title"]
            times = race["theirs"], race["ours"]
            rows.append([title, f"1e{math.log10(race['goal']):.0f}", peer, *map(figure, times), winner(*times)])
        if group in ("two-point", "stiff"):
            ratio = statistics.median(race["ours"] / race["theirs"] for race in curves[group].values())
            rows.append([f"**the median of the {group} problems**", "", peer, "", "", f"**{winner(1, ratio)}**"])
    return table(rows)


def many_coordinates(curves: Curves) -> str:
    rows = [["problem", "seconds", "fitted weights", "multigrade", "one network of ours", "DeepXDE"]]
    for name, race in curves["many"].items():
        errors = [error_text(race[solver]) for solver in ["ours", "single", "deepxde"]]
        rows.append([stated(CASES / f"{name}.toml")["title"], figure(race["seconds"]), str(race["weights"]), *errors])
    return table(rows)


def headline(curves: Curves) -> str:
    standard, twelve = curves["burgers.deepxde"][-1][0], curves["burgers"]["burgers-12"]["ours"]
    (recipe, error), (torch, torch_error) = curves["example-1.recipe"][-1], curves["example-1.pytorch-recipe"][-1]
    errors = f"{error_text(error)} against PyTorch's {error_text(torch_error)}"
    races = [
        ("Burgers to 1e-12, against DeepXDE's standard run", standard, twelve),
        (f"Example 1 by its Adam recipe, ending at {errors}", torch, recipe),
    ]
    rows = [[label, f"{theirs:.0f}", figure(ours), figure(theirs / ours)] for label, theirs, ours in races]
    return table([["task", "its seconds", "our seconds", "its time over ours"], *rows])


def from_python(curves: Curves) -> str:
    race = curves["evaluation"]["million"]
    cells = [f"{race['rust']:.3f}", f"{race['python']:.3f}", f"{race['python'] / race['rust']:.2f}"]
    return table(
        [["task", "seconds from Rust", "seconds from Python", "ratio"], ["Burgers at a million points", *cells]]
    )


def against_classical(curves: Curves) -> str:
    rows = [["problem", "error", "classical seconds", "our seconds", "faster"]]
    for name, problem in PROBLEMS.items():
        pair = [curves[f"{name}.{solver}"] for solver in ["classical", "multigrade"]]
        error = max(map(least_error, pair))
        theirs, ours = (time_to(points, error) for points in pair)
        rows.append([problem.title, error_text(error), figure(theirs), figure(ours), winner(theirs, ours)])
    return table(rows)


def without_grades(curves: Curves) -> str:
    solvers = ["multigrade", "single-grade", "with-features", "without-features"]
    rows = [["problem", "automatic", "one grade, same time", "by hand, on frozen features", "by hand, without"]]
    for name, problem in PROBLEMS.items():
        ends = [curves[f"{name}.{solver}"][-1] for solver in solvers]
        rows.append([problem.title, *(f"{error_text(error)} in {figure(seconds)} s" for seconds, error in ends)])
    return table(rows)


def plot(curves: Curves, threads: int, path: Path) -> None:
    sheet = Figure(figsize=(13, 6.5), layout="constrained")
    *panels, corner = sheet.subplots(2, 4, sharex=True, sharey=True).flat
    for panel, (name, problem) in zip(panels, PROBLEMS.items(), strict=True):
        for solver, (label, style, colour) in LINES.items():
            if points := curves.get(f"{name}.{solver}"):
                panel.loglog(*zip(*points, strict=True), style, color=colour, label=label, markersize=4)
        panel.set(title=problem.title, ylim=(1e-16, 10))
        panel.tick_params(labelbottom=True)
        panel.grid(alpha=0.25)
    corner.axis("off")
    corner.legend(*panels[-1].get_legend_handles_labels(), loc="center")
    sheet.supxlabel(f"seconds on {threads} thread{'s' * (threads > 1)}")
    sheet.supylabel("relative L2 error")
    sheet.savefig(path, dpi=100)


def write(curves: Curves, threads: int, page: Path) -> None:
    """Each table replaces what stands between a comment with its name and `<!-- end -->`."""
    text = page.read_text()
    for build in [
        wins_and_losses,
        against_classical,
        headline,
        against_neural,
        many_coordinates,
        without_grades,
        from_python,
    ]:
        before, mark, rest = text.partition(f"<!-- {build.__name__} -->\n")
        text = f"{before}{mark}{build(curves)}\n{rest[rest.index('<!-- end -->') :]}"
    page.write_text(text)
    plot(curves, threads, page.with_suffix(".png"))
