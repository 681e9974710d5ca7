"""Races multigrade against what an expert would pick, on one thread. Each group's results are stored as they come."""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from measure import confine

HERE = Path(__file__).resolve().parent
GROUPS = ["two-point", "stiff", "planar", "burgers", "many", "evaluation"]
Results = dict[str, dict[str, float]]


def burgers() -> Results:
    import classical
    from judge import Judge
    from problems import PROBLEMS
    from racing import Attempt, Truth, our_ladder, race_to

    problem = PROBLEMS["burgers"]
    judge = Judge(problem)
    truth, file = Truth(judge.points, judge.truth), HERE.parents[1] / problem.file

    def fourier(modes: int, steps: int) -> Callable[[object], object]:
        solved = classical.spectral(problem, modes, steps)
        return lambda _: solved()

    sizes = [(2048, 32), (3072, 32), (3072, 64), (4096, 64), (4096, 128), (4096, 256)]
    ladder: list[Attempt] = [partial(fourier, *size) for size in sizes]
    return {
        f"burgers-{digits}": race_to(goal, ladder, our_ladder(file, goal), truth)
        for digits, goal in [(10, 1e-10), (12, 1e-12)]
    }


def evaluation() -> Results:
    """The same saved solution at the same million points, from each language in turn."""
    import numpy as np

    from racing import best_solution

    solution = best_solution(HERE.parents[1] / "problems/burgers.toml")
    x, t, pairs = np.linspace(-1, 1, 1000)[:, None], np.linspace(0, 1, 1000), []
    with tempfile.TemporaryDirectory() as folder:
        solution.save(folder)
        for _ in range(7):
            rust = float(subprocess.check_output([HERE.parents[1] / "target/release/examples/evaluate", folder]))
            started = time.perf_counter()
            solution(x, t)
            pairs.append((rust, time.perf_counter() - started))
    return {"million": dict(zip(["rust", "python"], map(statistics.median, zip(*pairs, strict=True)), strict=True))}


def race(group: str) -> Results:
    import with_scipy
    from racing import CASES, our_ladder, race_to, stated

    match group:
        case "burgers":
            return burgers()
        case "evaluation":
            return evaluation()
        case "many":
            import many

            return {name: many.race(name) for name in many.MANY}
        case "planar":
            import with_ngsolve

            names, prepare = with_ngsolve.PLANAR, with_ngsolve.planar
        case "stiff":
            names, prepare = list(with_scipy.STIFF), with_scipy.stiff
        case _:
            names, prepare = with_scipy.TWO_POINT, with_scipy.two_point
    results = {}
    for name in names:
        (truth, ladder), file = prepare(name), CASES / f"{name}.toml"
        goal = stated(file)["solve"]["tolerance"]
        results[name] = race_to(goal, ladder, our_ladder(file, goal), truth)
    return results


if __name__ == "__main__":
    group, result = sys.argv[1:]
    confine(1)
    Path(result).write_text(json.dumps(race(group)))
