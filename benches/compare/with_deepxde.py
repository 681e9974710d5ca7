"""DeepXDE on PyTorch in f64, with the settings of its own Burgers example: 3x20 tanh, Adam and then L-BFGS."""

from functools import partial
from typing import Any

import deepxde as dde
import numpy as np
import torch

from judge import MOST_SECONDS, Curve, Judge
from problems import Array, Problem


def training_data(problem: Problem) -> Any:
    def residuals(x: Array, u: Array) -> list[Array]:
        def d(unknown: int, *axes: int) -> Array:
            if len(axes) == 2:
                return dde.grad.hessian(u, x, component=unknown, i=axes[0], j=axes[1])
            return dde.grad.jacobian(u, x, i=unknown, j=axes[0]) if axes else u[:, unknown : unknown + 1]

        return problem.equations(torch, x.split(1, dim=1), d)

    def given(unknown: int, x: Array) -> Array:
        return problem.data(np, list(x.T))[unknown][:, None]

    low, high = np.transpose(list(problem.domain.values())).astype(float)
    shape = dde.geometry.Interval(low[0], high[0])
    if problem.evolves:
        shape = dde.geometry.GeometryXTime(shape, dde.geometry.TimeDomain(low[1], high[1]))
    elif len(low) > 1:
        shape = dde.geometry.Hypercube(low, high)
    conditions = [
        dde.icbc.DirichletBC(shape, partial(given, k), lambda _, on_wall: on_wall, component=k)
        for k in range(problem.walled_unknowns)
    ]
    if "p" in problem.unknowns:
        conditions.append(dde.icbc.PointSetBC(np.zeros((1, 2)), np.zeros((1, 1)), component=2))
    if problem.evolves:
        conditions.append(dde.icbc.IC(shape, partial(given, 0), lambda _, at_start: at_start))
        return dde.data.TimePDE(shape, residuals, conditions, num_domain=2540, num_boundary=80, num_initial=160)
    return dde.data.PDE(shape, residuals, conditions, num_domain=2540, num_boundary=120 * len(low) * bool(conditions))


def solve(problem: Problem, judge: Judge, threads: int) -> list[tuple[float, float]]:
    torch.set_num_threads(threads)
    dde.config.set_default_float("float64")
    dde.config.set_random_seed(0)
    # L-BFGS is otherwise interrupted only every thousand steps, too rarely to keep to the cap.
    dde.optimizers.config.LBFGS_options.update(iter_per_step=200, fun_per_step=250)
    curve = Curve(judge)
    sizes = [len(problem.domain) + problem.periodic, 20, 20, 20, len(problem.unknowns)]
    network = dde.nn.FNN(sizes, "tanh", "Glorot normal")
    if problem.periodic:
        network.apply_feature_transform(
            lambda x: torch.stack([torch.cos(np.pi * x[:, 0]), torch.sin(np.pi * x[:, 0]), x[:, 1]], dim=1)
        )
    model = dde.Model(training_data(problem), network)

    class Watch(dde.callbacks.Callback):
        def on_epoch_end(self) -> None:
            model.stop_training = curve.seconds > MOST_SECONDS
            if not curve.points or curve.seconds > 1.05 * curve.points[-1][0]:
                curve.mark(lambda points: network(torch.as_tensor(points)).detach().numpy())

    model.compile("adam", lr=1e-3, verbose=0)
    model.train(iterations=15_000, callbacks=[Watch()], verbose=0)
    if not model.stop_training:
        model.compile("L-BFGS", verbose=0)
        model.train(callbacks=[Watch()], verbose=0)
    curve.mark(model.predict)
    return curve.points
