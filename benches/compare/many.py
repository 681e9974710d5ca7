"""Problems in many coordinates: the grades, DeepXDE and one network of ours, each for as long as the grades take."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from types import ModuleType

import deepxde as dde
import numpy as np
import torch

from problems import Array
from racing import CASES, Truth, best_solution, on_points, stated

# Past this many weights a Gauss-Newton step takes seconds, and the single network tries L-BFGS alone.
MOST_NEWTON_WEIGHTS = 2600


@dataclass(frozen=True)
class Case:
    solution: Callable[[ModuleType, Array], Array]
    # Of the points, the value and a function that gives the gradient of any column.
    residual: Callable[[Array, Array, Callable[[Array], Array]], Array]


def laplacian(u: Array, gradient: Callable[[Array], Array], axes: int) -> Array:
    slopes = gradient(u)
    return sum(gradient(slopes[:, axis])[:, axis] for axis in range(axes))


def front(xp: ModuleType, x: Array) -> Array:
    along = (x[:, 0] + 2 * x[:, 1] - x[:, 2] + x[:, 3] + x[:, 4] - x[:, 5]) / 3
    return 1 / (1 + xp.exp((along / math.sqrt(2) - 0.3 * x[:, 6]) / 0.1))


def value_function(xp: ModuleType, x: Array) -> Array:
    wells = sum(xp.exp(-((x[:, :20] - centre) ** 2).sum(1) / (2 + 4 * x[:, 20])) for centre in (0.5, -0.5))
    return 10 * xp.log(1 + 2 * x[:, 20]) - xp.log(wells)


def warming(xp: ModuleType, x: Array) -> Array:
    return xp.exp((x[:, :5] ** 2).sum(1) / 2 + x[:, 5])


def packet(xp: ModuleType, x: Array) -> Array:
    return xp.exp(-(x**2).sum(1) / 8) * xp.sin(1 + x[:, 0] + x[:, 1] / 2 - x[:, 6])


def packet_source(x: Array) -> Array:
    square, along = (x**2).sum(1), x[:, 0] + x[:, 1] / 2 - x[:, 6]
    return (square / 16 - 4.75) * packet(torch, x) - along / 2 * torch.exp(-square / 8) * torch.cos(1 + along)


def stiffness(xp: ModuleType, place: Array, x: Array) -> Array:
    return 1 + 0.55 * sum(x[:, k] * xp.sin(k * math.pi * place) / k**2 for k in range(1, 9))


def rod(_: ModuleType, x: Array) -> Array:
    nodes, weights = np.polynomial.legendre.leggauss(80)

    def moment(end: Array, power: int) -> Array:
        places = (nodes[:, None] + 1) / 2 * end
        return end * (weights @ (places**power / stiffness(np, places, x))) / 2

    whole = np.ones(len(x))
    return moment(whole, 1) / moment(whole, 0) * moment(x[:, 0], 0) - moment(x[:, 0], 1)


MANY = {
    "front-6d": Case(front, lambda x, u, d: d(u)[:, 6] - 0.1 * laplacian(u, d, 6) - 10 * u * (1 - u) * (u - 0.2)),
    "heat-in-a-ball": Case(
        warming, lambda x, u, d: d(u)[:, 5] - (laplacian(u, d, 5) - (x[:, :5] ** 2).sum(1) * warming(torch, x)) / 5
    ),
    "poisson-10d": Case(packet, lambda x, u, d: laplacian(u, d, 10) - packet_source(x)),
    "hamilton-jacobi-20d": Case(
        value_function, lambda x, u, d: d(u)[:, 20] - laplacian(u, d, 20) + (d(u)[:, :20] ** 2).sum(1)
    ),
    "uncertain-rod": Case(rod, lambda x, u, d: d(stiffness(torch, x[:, 0], x) * d(u)[:, 0])[:, 0] + 1),
}


def draw(name: str, count: int, seed: int) -> Array:
    low, high = np.transpose(list(stated(CASES / f"{name}.toml")["domain"].values()))
    random = np.random.default_rng(seed)
    points = random.uniform(low, high, (count, len(low)))
    if name == "heat-in-a-ball":
        ways = random.normal(size=(count, 5))
        points[:, :5] = ways / np.linalg.norm(ways, axis=1, keepdims=True) * random.random((count, 1)) ** 0.2
    return points


def gradient_at(x: Array) -> Callable[[Array], Array]:
    return lambda column: torch.autograd.grad(column.sum(), x, create_graph=True)[0]


def conditions(name: str) -> list[object]:
    start, wall, solution = draw(name, 200, 2), draw(name, 600, 3), MANY[name].solution
    start[:, -1], rows = 0, np.arange(len(wall))
    evolves = "t" in stated(CASES / f"{name}.toml")["domain"]
    given = [dde.icbc.PointSetBC(start, solution(np, start)[:, None])] * evolves
    if name == "heat-in-a-ball":
        wall[:, :5] /= np.linalg.norm(wall[:, :5], axis=1, keepdims=True)
        flux = dde.icbc.PointSetOperatorBC(
            wall, solution(np, wall)[:, None], lambda x, u, _: (gradient_at(x)(u) * x)[:, :5].sum(1, keepdim=True)
        )
        return [*given, flux]
    if name == "uncertain-rod":
        wall[:, 0] = rows % 2
    else:
        wall[rows, rows // 2 % (wall.shape[1] - evolves)] = rows % 2 * 2 - 1
    return [*given, dde.icbc.PointSetBC(wall, solution(np, wall)[:, None])]


def deepxde_error(name: str, seconds: float, truth: Truth) -> float:
    """3x32 tanh on 2,000 points: Adam for a quarter of the time, and then L-BFGS."""
    dde.config.set_default_float("float64")
    dde.config.set_random_seed(0)
    dde.optimizers.config.LBFGS_options.update(iter_per_step=10, fun_per_step=15)
    axes = truth.points.shape[1]
    data = dde.data.PDE(
        dde.geometry.Hypercube([-1] * axes, [1] * axes),
        lambda x, u: MANY[name].residual(x, u[:, 0], gradient_at(x))[:, None],
        conditions(name),
        anchors=draw(name, 2000, 1),
    )
    model, started = dde.Model(data, dde.nn.FNN([axes, 32, 32, 32, 1], "tanh", "Glorot normal")), time.perf_counter()

    class Stop(dde.callbacks.Callback):
        def on_epoch_end(self) -> None:
            model.stop_training = time.perf_counter() - started > seconds / (4 if model.opt_name == "adam" else 1)

    for optimiser in ("adam", "L-BFGS"):
        model.compile(optimiser, lr=3e-3 if optimiser == "adam" else None, verbose=0)
        model.train(iterations=10**6 if optimiser == "adam" else None, callbacks=[Stop()], verbose=0)
    return truth.error(model.predict)


def race(name: str) -> dict[str, float]:
    file, points = CASES / f"{name}.toml", draw(name, 2000, 0)
    truth = Truth(points, MANY[name].solution(np, points)[:, None])
    ours = best_solution(file, threads=1, max_seconds=600)
    # The sampled grades' hidden weights are never fitted, so only their output layers count.
    weights = sum(g["widths"][-1] if g["trainer"] == "sampled" else g["weights"] for g in ours.grades)
    width = round(max(np.roots([2, points.shape[1] + 1, -weights])))
    plans = [{"trainer": trainer, "widths": [width] * 3, "steps": 10**6} for trainer in ("gauss-newton", "lbfgs")]
    plans = plans[weights > MOST_NEWTON_WEIGHTS :]
    singles = [best_solution(file, threads=1, max_seconds=ours.seconds, grade=[plan]) for plan in plans]
    return {
        "seconds": ours.seconds,
        "weights": weights,
        "ours": truth.error(on_points(ours)),
        "single": min(truth.error(on_points(single)) for single in singles),
        "deepxde": deepxde_error(name, ours.seconds, truth),
    }
