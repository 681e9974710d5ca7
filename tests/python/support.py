"""A folder to work in, and the command, which MULTIGRADE names."""

import os
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


class Desk(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def run_command(self, *words):
        done = subprocess.run(
            [os.environ["MULTIGRADE"], *map(str, words)], cwd=self.folder, capture_output=True, text=True, check=False
        )
        self.assertEqual(done.returncode, 0, done.stderr)
        return done.stdout

    def solve(self, name):
        self.run_command("solve", ROOT / "problems" / f"{name}.toml", "--tolerance", "1e-4", "--out", name)
        return self.folder / name

    def evaluate(self, run, output, *words):
        self.run_command("eval", run, "--output", output, *words)
        return self.folder / output
