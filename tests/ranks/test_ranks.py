"""Solves under `mpirun`, on this machine alone. MULTIGRADE names a command that was built with `--features mpi`."""

import json
import os
import signal
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

import numpy as np

PROBLEMS = Path(__file__).resolve().parents[2] / "problems"
LAUNCH = ["mpirun", "--allow-run-as-root", "--oversubscribe", "--mca", "pml", "ob1", "--mca", "btl", "self,vader", "-n"]
# Each is large enough for its patches to be dealt out.
WAVES = """
unknowns = ["u"]
equations = ["laplacian(u) + 4900*u = 0"]
conditions = ["u = g on boundary"]
domain = { x = [0, 1], y = [0, 1] }
define = { g = "besselj(0, 70*sqrt((x + 0.2)^2 + y^2))" }
exact = { u = "g" }
"""
# Cut patches, a nonlinear term, a parameter and an integral that reads every rank's patches.
RING = """
unknowns = ["u"]
parameters = { a = 1 }
region = "outer - inner"
equations = ["laplacian(u) - u^3 = laplacian(g) - g^3 + a - 2"]
conditions = ["u = g on boundary", "integral(u - g) = 0"]
domain = { x = [-1, 1], y = [-1, 1] }
shapes = { outer = "disc(0, 0, 1)", inner = "disc(0.1, 0, 0.2)" }
define = { g = "1 + sin(20*x)*cos(15*y)" }
"""


class Ranks(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        (self.folder / "waves.toml").write_text(WAVES)
        (self.folder / "ring.toml").write_text(RING)

    def start(self, ranks, *words):
        words = [*LAUNCH, ranks, os.environ["MULTIGRADE"], *words, "--threads", 1, "--json", "--no-report"]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return subprocess.Popen(list(map(str, words)), cwd=self.folder, text=True, **pipes)

    def summary(self, ranks, *words):
        output, errors = self.start(ranks, *words).communicate(timeout=600)
        self.assertTrue(output, errors)
        return json.loads(output)

    def values(self, run):
        words = [os.environ["MULTIGRADE"], "eval", run, "--grid", "6"]
        rows = subprocess.check_output(words, cwd=self.folder, text=True).splitlines()
        return np.nan_to_num(np.genfromtxt(rows, delimiter=",", skip_header=1)[:, -1])

    def with_a_grade(self, ranks):
        """A launcher whose run is under way, and its ranks."""
        launcher = self.start(ranks, "solve", "waves.toml", "--tolerance", 1e-15, "--out", "run")
        while not (self.folder / "run/solution.json").exists():
            self.assertIsNone(launcher.poll())
            time.sleep(0.02)
        tasks = Path(f"/proc/{launcher.pid}/task").glob("*/children")
        return launcher, [int(child) for task in tasks for child in task.read_text().split()]

    def test_one_two_and_four_ranks_agree(self):
        for file, tolerance in [
            ("waves.toml", 1e-7),
            ("ring.toml", 1e-6),
            (PROBLEMS / "burgers.toml", 1e-5),
            (PROBLEMS / "poisson-5d.toml", 1e-4),
        ]:
            for ranks in (1, 2, 4):
                with self.subTest(file=file, ranks=ranks):
                    summary = self.summary(ranks, "solve", file, "--tolerance", tolerance, "--out", ranks)
                    self.assertEqual(summary["status"], "converged")
                    alone, shared = self.values("1"), self.values(str(ranks))
                    self.assertLess(np.linalg.norm(shared - alone), 2 * tolerance * np.linalg.norm(alone))

    def test_all_ranks_reach_a_bad_verdict_together(self):
        (self.folder / "open.toml").write_text(WAVES.replace("on boundary", "on boundary where x < 0.5"))
        self.assertEqual(
            self.summary(2, "solve", "waves.toml", "--tolerance", 1e-13, "--max-seconds", 0.3)["status"], "budget"
        )
        self.assertNotEqual(self.summary(2, "solve", "open.toml", "--max-seconds", 5)["status"], "converged")

    def test_a_fault_in_the_rows_of_one_rank_is_placed_by_all(self):
        undefined = WAVES.replace("4900*u = 0", "4900*u = sqrt(0.9 - u - x)*max(sin(40*x), 0)*max(sin(40*y), 0)")
        (self.folder / "root.toml").write_text(undefined)
        alone, shared = (self.summary(ranks, "solve", "root.toml", "--out", ranks) for ranks in (1, 2))
        self.assertRegex(alone["message"], r"near x = 0\.(89|9)")
        self.assertEqual(shared["message"], alone["message"])

    def test_an_error_is_told_once(self):
        (self.folder / "file").write_text("")
        for words in (["absent.toml"], ["waves.toml", "--out", "file/run"]):
            launcher = self.start(4, "solve", *words)
            self.assertEqual(launcher.communicate(timeout=120)[1].count("error:"), 1)
            self.assertNotEqual(launcher.returncode, 0)

    def test_ctrl_c_on_one_rank_stops_all(self):
        launcher, ranks = self.with_a_grade(2)
        os.kill(ranks[-1], signal.SIGINT)
        launcher.communicate(timeout=120)
        self.assertEqual(json.loads((self.folder / "run/summary.json").read_text())["status"], "interrupted")

    def test_a_run_killed_on_four_ranks_is_refined_on_two(self):
        launcher, ranks = self.with_a_grade(4)
        os.kill(ranks[0], signal.SIGKILL)
        launcher.communicate(timeout=120)
        summary = self.summary(2, "refine", "run", "--tolerance", 1e-7)
        self.assertEqual(summary["status"], "converged")
        self.assertLess(summary["true_error"], 2e-7)
