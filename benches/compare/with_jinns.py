"""jinns in f64, with a 3x20 tanh network and its second-order optimisers.

The natural gradient does better on smooth solutions and ssBroyden on fronts, so each problem gets the stronger.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import jinns
import numpy as np
import optax
from jinns.solver._utils import _loss_evaluate_and_natural_gradient_step
from scipy.stats import qmc

from judge import MOST_SECONDS, Curve, Judge
from problems import Array, Problem

POINTS = 4096
WARM_UP_STEPS = 1000
Step = Callable[[Any, Any], tuple[Any, Any, Array]]


def fixed_batch(problem: Problem) -> tuple[Any, tuple[slice, ...]]:
    """The conditions go in as observations, since jinns samples boundaries in two dimensions at most."""
    low, high = np.transpose(list(problem.domain.values())).astype(float)
    sobol = qmc.Sobol(len(low), seed=0)

    def face(axis: int, place: float, count: int) -> Array:
        points = low + (high - low) * qmc.Sobol(len(low), seed=axis + 1).random(count)
        points[:, axis] = place
        return points

    sets = []
    if problem.walled_unknowns:
        walls = [face(axis, end[axis], 128) for axis in range(len(low) - problem.evolves) for end in (low, high)]
        sets.append((np.concatenate(walls), slice(problem.walled_unknowns)))
    if problem.evolves:
        sets.append((face(1, low[1], 512), slice(1)))
    if "p" in problem.unknowns:
        sets.append((np.zeros((1, 2)), slice(2, 3)))
    observations = tuple(
        {
            "pinn_in": jnp.array(x),
            "val": jnp.array(np.transpose(problem.data(np, list(x.T)))[:, part]),
            "eq_params": None,
        }
        for x, part in sets
    )
    inside = jnp.array(low + (high - low) * sobol.random(POINTS))
    batch = jinns.data.PDEStatioBatch(domain_batch=inside, border_batch=None, obs_batch_dict=observations or None)
    return batch, tuple(part for _, part in sets)


def network_and_loss(problem: Problem, parts: tuple[slice, ...]) -> tuple[Any, Any, Any]:
    low, high = np.transpose(list(problem.domain.values()))

    def inputs(x: Array, _: Any) -> Array:
        s = 2 * (x - low) / (high - low) - 1
        return jnp.array([jnp.cos(np.pi * s[0]), jnp.sin(np.pi * s[0]), s[1]]) if problem.periodic else s

    class Equations(jinns.loss.PDEStatio):
        def equation(self, x: Array, u: Any, params: Any) -> Array:
            def along(axes: tuple[int, ...], at: Array) -> Array:
                if not axes:
                    return u(at, params)
                return jax.jvp(partial(along, axes[1:]), (at,), (jnp.eye(len(low))[axes[0]],))[1]

            return jnp.array(problem.equations(jnp, list(x), lambda unknown, *axes: along(axes, x)[unknown]))

    key = jax.random.PRNGKey(0)
    layers = eqx.nn.MLP(len(low) + problem.periodic, len(problem.unknowns), 20, 3, jnp.tanh, key=key)
    network, weights = jinns.nn.PINN_MLP.create(eq_type="PDEStatio", eqx_network=layers, input_transform=inputs)
    params = jinns.parameters.Params(nn_params=weights, eq_params={})
    loss = jinns.loss.LossPDEStatio(
        u=network,
        dynamic_loss=Equations(),
        params=params,
        obs_slice=parts or None,
        loss_weights=jinns.loss.LossWeightsPDEStatio(dyn_loss=1.0, observations=(1.0,) * len(parts) or None),
    )
    return network, params, loss


def descent(optimiser: Any, loss: Any, batch: Any) -> Step:
    def value(params: Any) -> Array:
        return loss(params, batch)[0]

    def step(params: Any, state: Any) -> tuple[Any, Any, Array]:
        size, slope = jax.value_and_grad(value)(params)
        extras = {"value": size, "grad_pt": slope, "value_fn": value, "grad_fn": jax.grad(value)}
        change, state = optimiser.update(slope, state, params, **extras)
        return optax.apply_updates(params, change), state, size

    return step


def natural_descent(optimiser: Any, loss: Any, batch: Any) -> Step:
    def step(params: Any, state: Any) -> tuple[Any, Any, Array]:
        size, params, _, state, _, _ = _loss_evaluate_and_natural_gradient_step(
            batch=batch, loss=loss, params=params, last_non_nan_params=params, state=state, optimizer=optimiser
        )
        # A ridge that follows the loss down (Mueller and Zeinhofer, 2023) gains digits over a fixed one.
        return params, eqx.tree_at(lambda s: s.ridge_reg, state, jnp.minimum(size, 1e-5)), size

    return step


def solve(problem: Problem, judge: Judge) -> list[tuple[float, float]]:
    """`jinns.solve` has no time limit, so its steps are taken here. Compilation counts towards the time."""
    jax.config.update("jax_enable_x64", True)
    curve = Curve(judge)
    batch, parts = fixed_batch(problem)
    network, params, loss = network_and_loss(problem, parts)
    predict = jax.jit(jax.vmap(network, in_axes=(0, None)))
    search = optax.scale_by_backtracking_linesearch(max_backtracking_steps=15)
    second_order = (
        (jinns.optimizers.vanilla_ngd(linesearch=search), natural_descent, 1000)
        if not problem.evolves
        else (jinns.optimizers.scale_by_SSBroyden_family(), descent, 10_000)
    )
    for optimiser, stepper, steps in [(optax.adam(1e-3), descent, WARM_UP_STEPS), second_order]:
        step, state, least, idle = jax.jit(stepper(optimiser, loss, batch)), optimiser.init(params), np.inf, 0
        for _ in range(steps):
            moved, state, size = step(params, state)
            idle, least = (0, float(size)) if size < least else (idle + 1, least)
            if not all(np.isfinite(part).all() for part in jax.tree.leaves(moved)):
                # The quasi-Newton matrix has broken down, and starts again.
                moved, state = params, optimiser.init(params)
            params = moved
            if idle > 100 or curve.seconds > MOST_SECONDS:
                break
            if not curve.points or curve.seconds > 1.05 * curve.points[-1][0]:
                curve.mark(partial(lambda weights, points: predict(points, weights), params))
    curve.mark(lambda points: predict(points, params))
    return curve.points
