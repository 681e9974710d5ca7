"""Runs each solver on each problem in turn, and writes the tables and the plot. Results not run again are kept."""

import argparse
import json
import subprocess
import sys
from pathlib import Path

import report
from problems import PROBLEMS
from races import GROUPS

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
EVERYWHERE = ["multigrade", "single-grade", "with-features", "without-features", "classical"]
RECIPES = ["recipe", "pytorch-recipe"]
# These take two hours, so they run only when named. `neural-peers.json` holds two points of each one's curve: where
# it came within twice its least error, and that error at the end of its run.
NEURAL = ["deepxde", "jinns"]


def run(script: str, *words: object) -> None:
    print(*words[:-1], flush=True)
    subprocess.run([sys.executable, "-B", str(HERE / script), *map(str, words)], check=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--threads", type=int, default=1, help="for every solver alike; the races always have one")
    parser.add_argument("--problems", nargs="*", choices=PROBLEMS, default=list(PROBLEMS))
    parser.add_argument("--solvers", nargs="*", choices=EVERYWHERE + RECIPES + NEURAL, default=EVERYWHERE + RECIPES)
    parser.add_argument("--races", nargs="*", choices=GROUPS, default=GROUPS)
    options = parser.parse_args()
    folder = ROOT / f"target/compare/{options.threads}-thread"
    folder.mkdir(parents=True, exist_ok=True)
    for group in options.races:
        run("races.py", group, folder / f"{group}.json")
    for name in options.problems:
        for solver in options.solvers:
            if solver not in RECIPES or name == "example-1":
                run("measure.py", name, solver, options.threads, folder / f"{name}.{solver}.json")
    stored = json.loads((HERE / "neural-peers.json").read_text()) if options.threads == 1 else {}
    results = stored | {path.stem: json.loads(path.read_text()) for path in folder.glob("*.json")}
    missing = [key for key in expected() if key not in results]
    if missing:
        print(f"The tables wait for: {', '.join(missing)}")
    else:
        report.write(results, options.threads, ROOT / "docs/comparison.md")


def expected() -> list[str]:
    everywhere = [f"{name}.{solver}" for name in PROBLEMS for solver in EVERYWHERE + NEURAL]
    return everywhere + [f"example-1.{solver}" for solver in RECIPES] + GROUPS


if __name__ == "__main__":
    main()
