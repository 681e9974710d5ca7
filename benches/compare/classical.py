"""A classical method chosen for each problem, run at rising resolutions. Its time includes the set-up."""

import time
from collections.abc import Callable
from functools import partial, reduce

import numpy as np
import scipy.linalg
import skfem
from scipy.interpolate import BarycentricInterpolator
from skfem.helpers import ddot, div, dot, grad, mul

import fourier
from judge import Judge, test_axes
from problems import FLOW_VISCOSITY, PROBLEMS, WAVENUMBER, Array, Problem

# A solution that is yet to be evaluated at the test points, off the clock.
Solved = Callable[[], Array]


def chebyshev_nodes(degree: int, low: float, high: float) -> Array:
    return low + (high - low) * (1 - np.cos(np.pi * np.arange(degree + 1) / degree)) / 2


def along_each_axis(matrices: list[Array], values: Array) -> Array:
    for matrix in matrices:
        values = np.tensordot(values, matrix, axes=(0, 1))
    return values


def collocation(problem: Problem, degree: int) -> Solved:
    """Chebyshev collocation of `laplacian(u) + shift * u = f` on a cube, by diagonalising along each axis."""
    axes, nodes = len(problem.domain), chebyshev_nodes(degree, *next(iter(problem.domain.values())))
    weights = (-1.0) ** np.arange(degree + 1) * np.r_[0.5, np.ones(degree - 1), 0.5]
    slope = np.outer(1 / weights, weights) / (nodes[:, None] - nodes + np.eye(degree + 1))
    slope -= np.diag(slope.sum(axis=1))
    bend, x, inner = slope @ slope, np.meshgrid(*[nodes] * axes, indexing="ij"), (slice(1, -1),) * axes
    u = problem.data(np, x)[0]
    u[inner] = 0

    def d(_: int, *along: int) -> Array:
        return np.moveaxis(np.tensordot(bend, u, axes=(1, along[0])), 0, along[0]) if along else u

    shift = WAVENUMBER**2 * (problem is PROBLEMS["helmholtz"])
    rest = -problem.equations(np, x, d)[0][inner] * (shift or 1)
    rates, modes = (part.real for part in scipy.linalg.eig(bend[1:-1, 1:-1]))
    spectrum = along_each_axis([np.linalg.inv(modes)] * axes, rest) / (reduce(np.add.outer, [rates] * axes) + shift)
    u[inner] = along_each_axis([modes] * axes, spectrum)
    cardinal = partial(BarycentricInterpolator, nodes, np.eye(degree + 1), wi=weights)
    return lambda: along_each_axis([cardinal()(places) for places in test_axes(problem)], u)


def taylor_hood(problem: Problem, points: Array, cells: int) -> Solved:
    """Newton's method on P4-P3 elements, from the Stokes flow."""
    mesh = skfem.MeshTri.init_tensor(*[np.linspace(low, high, cells + 1) for low, high in problem.domain.values()])
    basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementTriP4()) * skfem.ElementTriP3(), intorder=10)
    (flow, pressure), (flow_basis, pressure_basis) = basis.split_indices(), basis.split_bases()
    walls, scalar, values = flow_basis.get_dofs(), flow_basis.with_element(skfem.ElementTriP4()), basis.zeros()
    for k in range(2):
        given = walls.all(f"u^{k + 1}")
        values[flow[given]] = problem.data(np, flow_basis.doflocs[:, given])[k]
    fixed = np.r_[flow[walls.all()], pressure[np.linalg.norm(pressure_basis.doflocs, axis=0).argmin()]]
    stokes = skfem.BilinearForm(
        lambda u, p, v, q, _: FLOW_VISCOSITY * ddot(grad(u), grad(v)) - p * div(v) - q * div(u)
    ).assemble(basis)
    convection = skfem.BilinearForm(lambda u, p, v, q, w: dot(mul(grad(u), w.now) + mul(grad(w.now), u), v))
    values = skfem.solve(*skfem.condense(stokes, basis.zeros(), x=values, D=fixed))
    for _ in range(12):
        tangent = convection.assemble(basis, now=basis.interpolate(values)[0])
        step = skfem.solve(*skfem.condense(stokes + tangent, -(stokes + tangent / 2) @ values, D=fixed))
        values += step
        if np.linalg.norm(step) < 1e-6 * np.linalg.norm(values):
            break

    def at_points() -> Array:
        probes = scalar.probes(points.T)
        velocity = [probes @ values[flow][part] for part in flow_basis.split_indices()]
        return np.transpose([*velocity, pressure_basis.probes(points.T) @ values[pressure]])

    return at_points


def interpolation(problem: Problem, degree: int) -> Solved:
    series = np.polynomial.Chebyshev.interpolate(lambda x: problem.data(np, [x])[0], degree, problem.domain["x"])
    return lambda: series(test_axes(problem)[0])


def spectral(problem: Problem, modes: int, steps: int) -> Solved:
    # A kink in the initial state aliases, unless it is sampled more finely than the modes.
    states = fourier.evolve(problem, modes, steps, initial_samples=32 * modes)
    return lambda: states


def solve(problem: Problem, judge: Judge) -> list[tuple[float, float]]:
    if problem.evolves:
        sizes = [(256, 1), (512, 2), (1024, 4), (2048, 8), (2048, 32), (4096, 64)]
        runs = [partial(spectral, problem, *size) for size in sizes[: 5 if problem.periodic else 6]]
    elif len(problem.unknowns) > 1:
        runs = [partial(taylor_hood, problem, judge.points, cells) for cells in [3, 6, 12, 24]]
    elif len(problem.domain) == 1:
        runs = [partial(interpolation, problem, degree) for degree in [55, 65, 75, 85, 95]]
    else:
        degrees = [8, 16, 24, 32, 40, 48] if len(problem.domain) == 2 else [3, 5, 7, 9, 11, 13]
        runs = [partial(collocation, problem, degree) for degree in degrees]
    # The first call pays for loading the libraries.
    runs[0]()
    curve = []
    for run in runs:
        started, solved = time.perf_counter(), run()
        curve.append((time.perf_counter() - started, judge.error(solved())))
    return curve
