"""Periodic evolution by a Fourier series in space and ETDRK4 (Cox and Matthews, 2002) in time."""

import numpy as np
from scipy import fft

from problems import VISCOSITY, Array, Problem

# The results are wanted on an even grid of this many places, and after each of this many intervals.
PLACES, INTERVALS = 256, 50


def evolve(problem: Problem, modes: int, steps: int, initial_samples: int) -> Array:
    """Burgers or Allen-Cahn, with `steps` to an interval. The result has a row for each place."""
    k, h = np.pi * np.arange(modes // 2 + 1), 1 / (INTERVALS * steps)
    linear = 5 - 1e-4 * k**2 if problem.periodic else -VISCOSITY * k**2

    def force(spectrum: Array) -> Array:
        u = fft.irfft(spectrum)
        return -5 * fft.rfft(u * u * u) if problem.periodic else -0.5j * k * fft.rfft(u * u)

    # Means over a circle avoid the cancellation near zero (Kassam and Trefethen, 2005).
    z = h * linear[:, None] + np.exp(1j * np.pi * (np.arange(16) + 0.5) / 16)
    grow = np.exp(z)
    stage, first, middle, last = (
        h * numerator.mean(axis=1).real
        for numerator in [
            (np.exp(z / 2) - 1) / z,
            (grow * (4 - 3 * z + z**2) - 4 - z) / z**3,
            (grow * (z - 2) + 2 + z) * 2 / z**3,
            (grow * (4 - z) - 4 - 3 * z - z**2) / z**3,
        ]
    )
    half = np.exp(h * linear / 2)
    start = problem.data(np, [np.linspace(-1, 1, initial_samples, endpoint=False)])[0]
    v, states = fft.rfft(start)[: len(k)] * modes / initial_samples, [start[:: initial_samples // PLACES]]
    for _ in range(INTERVALS):
        for _ in range(steps):
            at_start = force(v)
            a = half * v + stage * at_start
            at_a = force(a)
            at_b = force(half * v + stage * at_a)
            at_c = force(half * a + stage * (2 * at_b - at_start))
            v = half**2 * v + first * at_start + middle * (at_a + at_b) + last * at_c
        states.append(fft.irfft(v)[:: modes // PLACES])
    return np.transpose(states)
