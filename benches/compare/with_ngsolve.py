"""NGSolve with a mesh chosen by hand for each problem, static condensation and rising order. Meshing is on the clock."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

import ngsolve as ng
import numpy as np
from netgen.geom2d import SplineGeometry
from ngsolve.meshes import MakeStructured2DMesh

from problems import Array
from racing import CASES, Attempt, Truth, stated

PLANAR = ["l-shape-9-digits", "helmholtz-200", "sixty-holes"]
WAVENUMBER = 200
HOLES = np.array(
    re.findall(r"disc\((.+?), (.+?), (.+?)\)", stated(CASES / "sixty-holes.toml")["shapes"]["holes"]), float
)


def dirichlet(mesh: Any, order: int, walls: Any, shift: float = 0, load: Any = 0) -> Callable[[Array], Array]:
    """Solves `-laplacian(u) - shift*u = load`."""
    space = ng.H1(mesh, order=order, dirichlet=".*")
    (trial, test), u = space.TnT(), ng.GridFunction(space)
    energy = (ng.grad(trial) * ng.grad(test) - shift * trial * test) * ng.dx
    form, work = ng.BilinearForm(energy, symmetric=True, condense=True), ng.LinearForm(space)
    if shift:
        work += load * test * ng.dx(bonus_intorder=4)
    u.Set(walls, ng.BND, bonus_intorder=4)
    ng.solvers.BVP(form.Assemble(), work.Assemble(), u, print=False, needsassembling=False, inverse="sparsecholesky")
    return lambda points: u(mesh(*points.T))


def corner(order: int) -> Callable[[Array], Array]:
    outline, places = SplineGeometry(), [(0, -1), (1, -1), (1, 1), (-1, 1), (-1, 0), (0, 0)]
    ids = [outline.AppendPoint(x, y, hpref=int(x == y == 0)) for x, y in places]
    for index, end in enumerate(ids):
        outline.Append(["line", ids[index - 1], end])
    mesh = ng.Mesh(outline.GenerateMesh(maxh=0.5))
    mesh.RefineHP(order + 2, 0.25)
    square, angle = ng.x**2 + ng.y**2, ng.atan2(ng.y - ng.x, ng.x + ng.y) + 0.75 * np.pi
    return dirichlet(mesh, order, ng.IfPos(square, square ** (1 / 3) * ng.sin(angle / 1.5), 0))


def waves(order: int) -> Callable[[Array], Array]:
    radius = ng.sqrt((ng.x + 0.2) ** 2 + (ng.y - 0.4) ** 2)
    wave = ng.cos(WAVENUMBER * radius) / ng.sqrt(radius)
    return dirichlet(MakeStructured2DMesh(nx=24, ny=24), order, wave, WAVENUMBER**2, -wave / (2 * radius) ** 2)


def plate(order: int) -> Callable[[Array], Array]:
    outline = SplineGeometry()
    outline.AddCircle((0, 0), 1, bc="rim")
    for x, y, radius in HOLES:
        outline.AddCircle((x, y), radius, leftdomain=0, rightdomain=1, bc="hole")
    mesh = ng.Mesh(outline.GenerateMesh(maxh=0.1))
    mesh.Curve(order)
    return dirichlet(mesh, order, mesh.BoundaryCF({"rim": 1, "hole": 0}))


def planar(name: str) -> tuple[Truth, list[Attempt]]:
    """The truth is the closed form, or for the plate, NGSolve at order 12."""
    ng.SetNumThreads(1)
    points = np.random.default_rng(0).uniform(-1, 1, (1500, 2))
    if name == "l-shape-9-digits":
        points = points[points.max(axis=1) > 0]
        radius, angle = np.hypot(*points.T), np.arctan2(*points.T[::-1]) + np.pi / 2
        solve, orders, values = corner, range(6, 17), radius ** (2 / 3) * np.sin(angle / 1.5)
    elif name == "helmholtz-200":
        points = np.abs(points)
        radius = np.linalg.norm(points - [-0.2, 0.4], axis=1)
        solve, orders, values = waves, range(12, 19), np.cos(WAVENUMBER * radius) / np.sqrt(radius)
    else:
        is_clear = (np.linalg.norm(points[:, None] - HOLES[:, :2], axis=2) > HOLES[:, 2]).all(axis=1)
        points = points[is_clear & (np.linalg.norm(points, axis=1) < 1)]
        solve, orders, values = plate, range(3, 11), plate(12)(points)
    return Truth(points, np.reshape(values, (-1, 1))), [partial(solve, order) for order in orders]
