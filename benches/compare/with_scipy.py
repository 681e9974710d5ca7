"""SciPy's `solve_bvp` and LSODA on the published one-dimensional problems, each restated as a first-order system."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy import cos, exp, pi, sin, sinh
from scipy.integrate import solve_bvp, solve_ivp

from problems import Array
from racing import CASES, Attempt, Truth, stated

TOLERANCES = [10.0**-digits for digits in range(2, 13)]


def hires(_: float, y: Array) -> list[float]:
    bound = 280 * y[5] * y[7]
    return [
        -1.71 * y[0] + 0.43 * y[1] + 8.32 * y[2] + 0.0007,
        1.71 * y[0] - 8.75 * y[1],
        -10.03 * y[2] + 0.43 * y[3] + 0.035 * y[4],
        8.32 * y[1] + 1.71 * y[2] - 1.12 * y[3],
        -1.745 * y[4] + 0.43 * y[5] + 0.43 * y[6],
        -bound + 0.69 * y[3] + 1.71 * y[4] - 0.43 * y[5] + 0.69 * y[6],
        bound - 1.81 * y[6],
        1.81 * y[6] - bound,
    ]


def oregonator(_: float, y: Array) -> list[float]:
    return [
        77.27 * (y[1] + y[0] * (1 - 8.375e-6 * y[0] - y[1])),
        (y[2] - (1 + y[0]) * y[1]) / 77.27,
        0.161 * (y[0] - y[2]),
    ]


def robertson(_: float, y: Array) -> list[float]:
    slow, fast = 0.04 * y[0] - 1e4 * y[1] * y[2], 3e7 * y[1] ** 2
    return [-slow, slow - fast, fast]


# The slopes, the start, and the absolute tolerance against the relative one.
STIFF: dict[str, tuple[Callable[[float, Array], list[float]], list[float], float]] = {
    "hires": (hires, [1, 0, 0, 0, 0, 0, 0, 0.0057], 1e-3),
    "orego": (oregonator, [1, 2, 3], 1e-1),
    "rober-1e11": (robertson, [1, 0, 0], 1e-8),
    "vdpol": (lambda _, y: [y[1], ((1 - y[0] ** 2) * y[1] - y[0]) / 1e-6], [2, 0], 1),
}

# The second derivative from eps, x, y and y', and the values at the two ends.
SECOND_ORDER: dict[str, tuple[Callable[[float, Array, Array, Array], Array], list[float]]] = {
    "two-point-07": (
        lambda e, x, y, s: (y - x * s - (1 + e * pi**2) * cos(pi * x) - pi * x * sin(pi * x)) / e,
        [-1, 1],
    ),
    "two-point-09": (lambda e, x, y, s: -(4 * x * s + 2 * y) / (e + x**2), [1 / 1.0001] * 2),
    "two-point-15": (lambda e, x, y, s: x * y / e, [1, 1]),
    "two-point-19": (lambda e, x, y, s: (pi / 2 * sin(pi * x / 2) * exp(2 * y) - exp(y) * s) / e, [0, 0]),
    "two-point-23": (lambda e, x, y, s: sinh(y / e) / e, [0, 1]),
    "two-point-24": (
        lambda e, x, y, s: (
            ((1.2 - 2 * e * x) * y * s - s / y - 2 * x / (1 + x**2) * (1 - 0.2 * y**2)) / (e * (1 + x**2) * y)
        ),
        [0.9129, 0.375],
    ),
    "two-point-27": (lambda e, x, y, s: y * (1 - s) / e, [1, 1 / 3]),
}
TWO_POINT = [*SECOND_ORDER, "two-point-33"]


def stiff(name: str) -> tuple[Truth, list[Attempt]]:
    """The truth is Radau's, at times spread evenly, and evenly in their logarithm."""
    (slopes, start, floor), span = STIFF[name], stated(CASES / f"{name}.toml")["domain"]["t"]

    def attempt(method: str, tolerance: float) -> Callable[[Array], Array]:
        run = solve_ivp(slopes, span, start, method, dense_output=True, rtol=tolerance, atol=floor * tolerance)
        return lambda points: run.sol(points[:, 0]).T

    times = np.r_[np.geomspace(1e-2, span[1], 150), np.linspace(0, span[1], 251)][:, None]
    return Truth(times, attempt("Radau", 1e-12)(times)), [partial(attempt, "LSODA", each) for each in TOLERANCES]


def two_point(name: str) -> tuple[Truth, list[Attempt]]:
    """From a straight line where that converges, and by continuation in eps where it does not."""
    problem = stated(CASES / f"{name}.toml")
    last, grid = problem["define"]["eps"], np.linspace(problem["domain"]["x"][0], 1, 41)
    bend, ends = SECOND_ORDER.get(name, (None, [-1, 1]))
    line, unknowns = np.zeros((2 if bend else 6, len(grid))), [0] if bend else [0, 2]
    line[0] = np.linspace(ends[0], ends[1], len(grid))

    def slopes(eps: float, x: Array, y: Array) -> list[Array]:
        if bend:
            return [y[1], bend(eps, x, y[0], y[1])]
        return [y[1], (y[0] * y[3] - y[2] * y[1]) / eps, y[3], y[4], y[5], -(y[2] * y[5] + y[0] * y[1]) / eps]

    def misses(low: Array, high: Array) -> Array:
        return np.r_[low[0] - ends[0], high[0] - ends[1], low[2:4], high[2:4]]

    def run(path: list[float], tolerance: float) -> Array:
        x, y = grid, line
        for eps in path:
            with np.errstate(all="ignore"):
                found = solve_bvp(
                    partial(slopes, eps), misses, x, y, tol=tolerance if eps == last else 1e-2, max_nodes=50_000
                )
            x, y = found.x, found.y
        return found

    def attempt(path: list[float], tolerance: float) -> Callable[[Array], Array]:
        found = run(path, tolerance)
        return lambda points: found.sol(points[:, 0])[unknowns].T

    gradual = [*np.geomspace(1, last, 8)[:-1], last]
    tight = run(gradual, 1e-8)
    places = np.r_[tight.x[:: len(tight.x) // 100], np.linspace(grid[0], grid[-1], 301)][:, None]
    truth = Truth(places, tight.sol(places[:, 0])[unknowns].T)
    path = [last] if truth.error(attempt([last], 1e-3)) < 1e-3 else gradual
    return truth, [partial(attempt, path, each) for each in TOLERANCES[:7]]
