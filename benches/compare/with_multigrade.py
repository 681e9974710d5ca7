"""multigrade through its command line. A time is that of the whole process, saving included."""

import json
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from judge import MOST_SECONDS, Judge
from problems import Problem

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
PROGRAM = ROOT / "target/release/multigrade"
SEEDS = 3
SINGLE = '{ trainer = "gauss-newton", widths = [14, 14, 14, 14], steps = 100000, points = 3000 }'
FEATURES = '{ trainer = "gauss-newton", widths = [10, 10, 10, 10], steps = 200, points = 2400 }'
SAMPLED = '{{ trainer = "sampled", widths = [1200], points = 12000, stacking = "{}" }}'


class Runner:
    def __init__(self, problem: Problem, judge: Judge, threads: int, folder: Path) -> None:
        self.problem, self.judge, self.threads, self.folder = problem, judge, threads, folder
        self.points, self.out = folder / "points.csv", folder / "run"
        np.savetxt(self.points, judge.points, delimiter=",", header=",".join(problem.domain), comments="")

    def run(self, *arguments: object) -> tuple[float, float]:
        command = [PROGRAM, *arguments, "--out", self.out, "--threads", self.threads, "--no-report", "--json"]
        started = time.perf_counter()
        done = subprocess.run([str(word) for word in command], capture_output=True, text=True, check=False)
        seconds = time.perf_counter() - started
        if not (self.out / "solution.json").exists():
            raise RuntimeError(done.stdout + done.stderr)
        self.summary = json.loads(done.stdout)
        table = subprocess.check_output([PROGRAM, "eval", self.out, "--points", self.points], text=True)
        (self.out / "solution.json").unlink()
        values = np.loadtxt(table.splitlines(), delimiter=",", skiprows=1)[:, -len(self.problem.unknowns) :]
        return seconds, self.judge.error(values)

    def automatic(self, digits: int) -> tuple[float, float]:
        """The median time of the seeds, with the worst of their errors."""
        settings = ["--tolerance", f"1e-{digits}", "--max-seconds", MOST_SECONDS]
        runs = [self.run("solve", ROOT / self.problem.file, *settings, "--seed", seed) for seed in range(SEEDS)]
        return float(np.median([seconds for seconds, _ in runs])), max(error for _, error in runs)

    def by_hand(self, grades: list[str], seconds: float) -> tuple[float, float]:
        """The time is that of the grades alone, without the further solve that estimates their error."""
        schedule = self.folder / "schedule.toml"
        schedule.write_text(f"grade = [{', '.join(grades)}]")
        whole, error = self.run("solve", ROOT / self.problem.file, "--schedule", schedule, "--max-seconds", seconds)
        return max((grade["seconds"] for grade in self.summary["grades"]), default=whole), error

    def recipe(self) -> tuple[float, float]:
        x, table = np.linspace(0, 1, 5000), self.folder / "table.csv"
        np.savetxt(table, np.transpose([x, *self.problem.data(np, [x])]), delimiter=",", header="x,u", comments="")
        return self.run("fit", table, "--target", "u", "--schedule", HERE / "recipe.toml", "--validation", 0)


def solve(variant: str, problem: Problem, judge: Judge, threads: int) -> list[tuple[float, float]]:
    with tempfile.TemporaryDirectory() as folder:
        runner = Runner(problem, judge, threads, Path(folder))
        match variant:
            case "multigrade":
                return [runner.automatic(digits) for digits in range(2, problem.digits + 1)]
            case "single-grade":
                same_time, _ = runner.run("solve", ROOT / problem.file, "--tolerance", f"1e-{problem.digits}")
                return [runner.by_hand([SINGLE], same_time)]
            case "with-features" | "without-features":
                stacking = "hidden" if variant == "with-features" else "none"
                return [runner.by_hand([FEATURES, SAMPLED.format(stacking)], MOST_SECONDS)]
            case _:
                return [runner.recipe()]
