"""Runs each solver on each problem in turn, and writes the tables and the plot. Results not run again are kept."""

import argparse
import json
import subprocess
import sys
from pathlib import Path

import report
from problems import PROBLEMS

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
EVERYWHERE = ["multigrade", "single-grade", "with-features", "without-features", "classical", "deepxde", "jinns"]
RECIPES = ["recipe", "pytorch-recipe"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--threads", type=int, default=1, help="for every solver alike")
    parser.add_argument("--problems", nargs="*", choices=PROBLEMS, default=list(PROBLEMS))
    parser.add_argument("--solvers", nargs="*", choices=EVERYWHERE + RECIPES, default=EVERYWHERE + RECIPES)
    options = parser.parse_args()
    folder = ROOT / f"target/compare/{options.threads}-thread"
    folder.mkdir(parents=True, exist_ok=True)
    for name in options.problems:
        for solver in options.solvers:
            if solver in EVERYWHERE or name == "example-1":
                print(f"{name}: {solver}", flush=True)
                arguments = [name, solver, str(options.threads), str(folder / f"{name}.{solver}.json")]
                subprocess.run([sys.executable, "-B", str(HERE / "measure.py"), *arguments], check=True)
    curves = {path.stem: json.loads(path.read_text()) for path in folder.glob("*.json")}
    missing = [key for key in expected() if key not in curves]
    if missing:
        print(f"The tables wait for: {', '.join(missing)}")
    else:
        report.write(curves, options.threads, ROOT / "docs/comparison.md")


def expected() -> list[str]:
    everywhere = [f"{name}.{solver}" for name in PROBLEMS for solver in EVERYWHERE]
    return everywhere + [f"example-1.{solver}" for solver in RECIPES]


if __name__ == "__main__":
    main()
