"""Runs one solver on one problem, in a process of its own, and stores its curve of error against time."""

import json
import os
import sys
from pathlib import Path


def confine(threads: int) -> None:
    """Must come before any numerical library is loaded. JAX heeds no variable, only the processor affinity."""
    names = ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"]
    os.environ.update(dict.fromkeys(names, str(threads)), DDE_BACKEND="pytorch", JAX_PLATFORMS="cpu")
    os.environ["CUDA_VISIBLE_DEVICES"] = ""
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:threads])


def measure(name: str, solver: str, threads: int) -> list[tuple[float, float]]:
    from judge import Judge
    from problems import PROBLEMS

    problem = PROBLEMS[name]
    judge = Judge(problem)
    match solver:
        case "deepxde":
            import with_deepxde

            return with_deepxde.solve(problem, judge, threads)
        case "jinns":
            import with_jinns

            return with_jinns.solve(problem, judge)
        case "classical":
            import classical

            return classical.solve(problem, judge)
        case "pytorch-recipe":
            import with_pytorch

            return with_pytorch.solve(judge, threads)
        case _:
            import with_multigrade

            return with_multigrade.solve(solver, problem, judge, threads)


if __name__ == "__main__":
    name, solver, threads, result = sys.argv[1:]
    confine(int(threads))
    Path(result).write_text(json.dumps(measure(name, solver, int(threads))))
