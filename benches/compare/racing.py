"""Times a solver to a stated true error. Each solver has a ladder of settings, and its first good rung counts."""

import math
import statistics
import time
import tomllib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import multigrade as mg
import numpy as np

from problems import Array

CASES = Path(__file__).resolve().parent / "cases"
# Solves, and gives a function of the points that is called off the clock.
Attempt = Callable[[], Callable[[Array], Array]]
# The two solvers take turns this many times, so that both meet the same load on the machine.
TURNS = 5


def stated(file: Path) -> dict[str, Any]:
    return tomllib.loads(file.read_text())


@dataclass(frozen=True)
class Truth:
    """A row for each point: its coordinates, and the true value of each unknown."""

    points: Array
    values: Array

    def error(self, evaluate: Callable[[Array], Array]) -> float:
        misses = np.reshape(evaluate(self.points), self.values.shape) - self.values
        return float(
            np.max(np.nan_to_num(np.linalg.norm(misses, axis=0) / np.linalg.norm(self.values, axis=0), nan=np.inf))
        )


def seconds(attempt: Attempt | None) -> float:
    if attempt is None:
        return math.inf
    started = time.perf_counter()
    attempt()
    return time.perf_counter() - started


def race_to(goal: float, theirs: Iterable[Attempt], ours: Iterable[Attempt], truth: Truth) -> dict[str, float]:
    """The median seconds of each ladder's first good rung, which are infinite if it has none."""
    rungs = [next((rung for rung in ladder if truth.error(rung()) <= goal), None) for ladder in (theirs, ours)]
    turns = [[seconds(rung) for rung in rungs] for _ in range(TURNS)]
    their_seconds, our_seconds = map(statistics.median, zip(*turns, strict=True))
    return {"goal": goal, "theirs": their_seconds, "ours": our_seconds}


def best_solution(file: Path, **settings: Any) -> mg.Solution:
    try:
        return mg.solve_file(file, progress=False, **settings)
    except mg.NotSolved as failure:
        return failure.solution


def on_points(solution: mg.Solution) -> Callable[[Array], Array]:
    return lambda points: np.transpose([solution.field(name)(*points.T) for name in solution.unknowns])


def our_ladder(file: Path, goal: float) -> list[Attempt]:
    def attempt(tolerance: float) -> Callable[[Array], Array]:
        return on_points(best_solution(file, tolerance=tolerance, threads=1))

    return [partial(attempt, goal * factor) for factor in (100, 10, 3, 1, 0.1, 0.01)]
