"""The problems of the comparison, stated once for every peer. Each matches a problem file."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import pi, sqrt
from types import ModuleType
from typing import Any

# An array of NumPy, PyTorch or JAX; a formula is given the module that goes with it.
Array = Any
Formula = Callable[[ModuleType, Sequence[Array]], list[Array]]
# `d(k)` is unknown `k`, `d(k, i)` its derivative along axis `i`, and `d(k, i, i)` its second derivative.
Derivative = Callable[..., Array]
Equations = Callable[[ModuleType, Sequence[Array], Derivative], list[Array]]

VISCOSITY = 0.01 / pi
WAVENUMBER = 20.0
FLOW_VISCOSITY = 1 / 40
DECAY = 1 / (2 * FLOW_VISCOSITY) - sqrt(1 / (4 * FLOW_VISCOSITY**2) + 4 * pi**2)


@dataclass(frozen=True)
class Problem:
    title: str
    file: str
    domain: dict[str, tuple[float, float]]
    equations: Equations
    # The solution; where time is a coordinate, the initial and boundary values alone.
    data: Formula
    # The tightest tolerance that multigrade is given.
    digits: int
    unknowns: tuple[str, ...] = ("u",)
    periodic: bool = False

    @property
    def evolves(self) -> bool:
        return "t" in self.domain

    @property
    def walled_unknowns(self) -> int:
        """How many unknowns, from the first, are given on the boundary. A pressure is pinned at the origin."""
        return 0 if self.periodic or len(self.domain) == 1 else len(self.unknowns) - ("p" in self.unknowns)


def laplacian(d: Derivative, unknown: int, axes: int) -> Array:
    return sum(d(unknown, axis, axis) for axis in range(axes))


def poisson_solution(xp: ModuleType, x: Sequence[Array]) -> list[Array]:
    return [xp.exp(x[0] * x[1]) / (1 + x[0] ** 2 + x[1] ** 2)]


def poisson(xp: ModuleType, x: Sequence[Array], d: Derivative) -> list[Array]:
    q = 1 + x[0] ** 2 + x[1] ** 2
    bend = sum((b - 2 * a / q) ** 2 - 2 / q + 4 * a**2 / q**2 for a, b in [(x[0], x[1]), (x[1], x[0])])
    return [laplacian(d, 0, 2) - bend * poisson_solution(xp, x)[0]]


def helmholtz(xp: ModuleType, x: Sequence[Array], d: Derivative) -> list[Array]:
    phase = 12 * (x[0] ** 2 + x[1])
    sine = (WAVENUMBER**2 - 144 - 575 * x[0] ** 2 + x[1] ** 2) * xp.sin(phase)
    cosine = (24 - 48 * x[0] * x[1] - 24 * x[0]) * xp.cos(phase)
    # Unscaled, the equation would drown the boundary values in a peer's loss.
    return [d(0) + (laplacian(d, 0, 2) - (sine + cosine) * xp.exp(-x[0] * x[1])) / WAVENUMBER**2]


def kovasznay_solution(xp: ModuleType, x: Sequence[Array]) -> list[Array]:
    fade, turn = xp.exp(DECAY * x[0]), 2 * pi * x[1]
    return [1 - fade * xp.cos(turn), DECAY / (2 * pi) * fade * xp.sin(turn), (1 - fade**2) / 2]


def kovasznay(xp: ModuleType, x: Sequence[Array], d: Derivative) -> list[Array]:
    momentum = [d(0) * d(k, 0) + d(1) * d(k, 1) + d(2, k) - FLOW_VISCOSITY * laplacian(d, k, 2) for k in range(2)]
    return [*momentum, d(0, 0) + d(1, 1)]


def poisson_5d(xp: ModuleType, x: Sequence[Array], d: Derivative) -> list[Array]:
    square = sum(part**2 for part in x)
    return [laplacian(d, 0, 5) - (square - 5) * xp.exp(-square / 2)]


PROBLEMS = {
    "burgers": Problem(
        "Burgers",
        "problems/burgers.toml",
        {"x": (-1, 1), "t": (0, 1)},
        lambda xp, x, d: [d(0, 1) + d(0) * d(0, 0) - VISCOSITY * d(0, 0, 0)],
        lambda xp, x: [-xp.sin(pi * x[0])],
        digits=9,
    ),
    "poisson": Problem(
        "Poisson", "problems/poisson.toml", {"x": (-1, 1), "y": (-1, 1)}, poisson, poisson_solution, digits=12
    ),
    "helmholtz": Problem(
        "Helmholtz",
        "problems/helmholtz.toml",
        {"x": (0, 1), "y": (0, 1)},
        helmholtz,
        lambda xp, x: [xp.sin(12 * (x[0] ** 2 + x[1])) * xp.exp(-x[0] * x[1])],
        digits=10,
    ),
    "kovasznay": Problem(
        "Kovasznay",
        "problems/kovasznay.toml",
        {"x": (-0.5, 1), "y": (-0.5, 1.5)},
        kovasznay,
        kovasznay_solution,
        digits=9,
        unknowns=("u", "v", "p"),
    ),
    "allen-cahn": Problem(
        "Allen-Cahn",
        "problems/allen-cahn.toml",
        {"x": (-1, 1), "t": (0, 1)},
        lambda xp, x, d: [d(0, 1) - 1e-4 * d(0, 0, 0) - 5 * d(0) + 5 * d(0) ** 3],
        lambda xp, x: [x[0] ** 2 * xp.cos(pi * x[0])],
        digits=5,
        periodic=True,
    ),
    "poisson-5d": Problem(
        "5-D Poisson",
        "problems/poisson-5d.toml",
        {f"x{axis}": (0, 1) for axis in range(1, 6)},
        poisson_5d,
        lambda xp, x: [xp.exp(-sum(part**2 for part in x) / 2)],
        digits=7,
    ),
    "example-1": Problem(
        "Example 1",
        "benches/compare/example-1.toml",
        {"x": (0, 1)},
        lambda xp, x, d: [d(0) - xp.sin(100 * x[0])],
        lambda xp, x: [xp.sin(100 * x[0])],
        digits=12,
    ),
}
