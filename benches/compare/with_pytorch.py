"""The Adam recipe of the paper's Example 1 in plain PyTorch, in f64, as `recipe.toml` has it for multigrade.

The frozen features are computed once for each grade, and Adam is the fused one.
"""

from functools import partial
from itertools import pairwise

import torch

from judge import Curve, Judge
from problems import Array

ROWS, BATCH, DECAY = 5000, 32, 0.01
# Hidden widths, rate and epochs.
GRADES = [([256, 256], 0.1, 5), ([128, 128, 64], 0.01, 20), ([64, 32, 32], 0.01, 40)]


class Sine(torch.nn.Module):
    def forward(self, z: Array) -> Array:
        return torch.sin(z)


def layer(inputs: int, units: int, gain: float = 1.0) -> torch.nn.Linear:
    linear = torch.nn.Linear(inputs, units, dtype=torch.float64)
    torch.nn.init.xavier_uniform_(linear.weight, gain)
    torch.nn.init.zeros_(linear.bias)
    return linear


@torch.no_grad()
def predict(grades: list[tuple[torch.nn.Module, torch.nn.Module, float]], points: Array) -> Array:
    features, total = 2 * torch.as_tensor(points) - 1, torch.zeros(len(points), 1, dtype=torch.float64)
    for hidden, output, scale in grades:
        features = hidden(features)
        total += scale * output(features)
    return total.numpy()


def solve(judge: Judge, threads: int) -> list[tuple[float, float]]:
    torch.set_num_threads(threads)
    torch.manual_seed(0)
    # The first optimiser loads PyTorch's compiler, which is no part of the training.
    torch.optim.Adam(layer(1, 1).parameters(), fused=True).step()
    x = torch.linspace(0, 1, ROWS, dtype=torch.float64)[:, None]
    features, rest, curve = 2 * x - 1, torch.sin(100 * x), Curve(judge)
    grades: list[tuple[torch.nn.Module, torch.nn.Module, float]] = []
    for widths, rate, epochs in GRADES:
        activation = torch.nn.ReLU if grades else Sine
        sizes = pairwise([features.shape[1], *widths])
        hidden = torch.nn.Sequential(*[part for size in sizes for part in (layer(*size), activation())])
        output, scale = layer(widths[-1], 1, 0.05 if grades else 0.5), float(rest.square().mean().sqrt())
        adam, step = torch.optim.Adam([*hidden.parameters(), *output.parameters()], rate, fused=True), 0
        target = rest / scale
        for _ in range(epochs):
            for rows in torch.randperm(ROWS).split(BATCH):
                adam.param_groups[0]["lr"], step = rate / (1 + DECAY * step), step + 1
                adam.zero_grad()
                torch.nn.functional.mse_loss(output(hidden(features[rows])), target[rows]).backward()
                adam.step()
        with torch.no_grad():
            features = hidden(features)
            rest = rest - scale * output(features)
        grades.append((hidden, output, scale))
        curve.mark(partial(predict, grades))
    return curve.points
