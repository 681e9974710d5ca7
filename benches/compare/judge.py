"""The points and the true values that every solver is judged on, and the record of one solver's progress."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

import fourier
from problems import VISCOSITY, Array, Problem

MOST_SECONDS = 600.0


def test_axes(problem: Problem) -> list[Array]:
    if problem.evolves:
        return [np.linspace(-1, 1, fourier.PLACES, endpoint=False), np.linspace(0, 1, fourier.INTERVALS + 1)]
    count = {1: 1000, 2: 100, 5: 6}[len(problem.domain)]
    return [low + (high - low) * (np.arange(count) + 0.5) / count for low, high in problem.domain.values()]


def cole_hopf(x: Array, t: float) -> Array:
    """The solution of Burgers' equation, as a ratio of two integrals by the trapezoidal rule."""
    z = np.linspace(-13, 13, 2601)
    angle = np.pi * (x[:, None] - np.sqrt(4 * VISCOSITY * t) * z)
    weights = np.exp(-np.cos(angle) / (2 * np.pi * VISCOSITY) - z**2)
    return -(np.sin(angle) * weights).sum(axis=1) / weights.sum(axis=1)


class Judge:
    def __init__(self, problem: Problem) -> None:
        axes = test_axes(problem)
        self.points = np.stack([grid.ravel() for grid in np.meshgrid(*axes, indexing="ij")], axis=1)
        if problem.periodic:
            truth = [fourier.evolve(problem, modes=8192, steps=80, initial_samples=2**21).ravel()]
        elif problem.evolves:
            truth = [np.transpose([cole_hopf(axes[0], t) for t in axes[1]]).ravel()]
        else:
            truth = problem.data(np, list(self.points.T))
        self.truth = np.transpose(truth)

    def error(self, values: Array) -> float:
        """The largest relative L2 error of any unknown. `values` has a row for each point."""
        errors = np.linalg.norm(np.reshape(values, self.truth.shape) - self.truth, axis=0)
        return float(np.nan_to_num(errors / np.linalg.norm(self.truth, axis=0), nan=np.inf).max())


@dataclass
class Curve:
    """Pairs of seconds and error. The clock starts when the curve is made, and stops while it is judged."""

    judge: Judge
    points: list[tuple[float, float]] = field(default_factory=list)
    started: float = field(default_factory=time.perf_counter)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    def mark(self, predict: Callable[[Array], Array]) -> None:
        seconds = self.seconds
        self.points.append((seconds, self.judge.error(predict(self.judge.points))))
        self.started = time.perf_counter() - seconds
