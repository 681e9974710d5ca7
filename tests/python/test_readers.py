"""Reads the command's files back with NumPy and meshio. MULTIGRADE names the binary."""

import os
import runpy
import subprocess
import tempfile
import unittest
from pathlib import Path
from xml.etree import ElementTree

import meshio
import numpy as np

ROOT = Path(__file__).resolve().parents[2]


class Readers(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def run_command(self, *words):
        command = [os.environ["MULTIGRADE"], *map(str, words)]
        subprocess.run(command, cwd=self.folder, check=True, capture_output=True)

    def solve(self, name):
        problem = ROOT / "problems" / f"{name}.toml"
        self.run_command("solve", problem, "--tolerance", "1e-4", "--out", name)
        return self.folder / name

    def evaluate(self, run, output, *words):
        self.run_command("eval", run, "--output", output, *words)
        return self.folder / output

    def test_every_format_holds_the_same_numbers(self):
        run = self.solve("annulus")
        (self.folder / "points.csv").write_text("x,y\n1.5,0\n0.1,-1.2\n")
        for where in (["--grid", "9,5"], ["--points", "points.csv"]):
            words = [*where, "--field", "u", "--field", "u_x"]
            csv = self.evaluate(run, "u.csv", *words)
            table = np.loadtxt(csv, delimiter=",", skiprows=1)
            array = np.load(self.evaluate(run, "u.npy", *words))
            np.testing.assert_array_equal(array, table)
            mesh = meshio.read(self.evaluate(run, "u.vtk", *words))
            fields = [mesh.point_data["u"], mesh.point_data["u_x"]]
            rows = np.column_stack([mesh.points[:, :2], *fields])
            np.testing.assert_array_equal(
                rows[np.lexsort(rows.T[:2])], table[np.lexsort(table.T[:2])]
            )
        for plot in (run / "plots").glob("*.svg"):
            self.assertTrue(ElementTree.parse(plot).getroot().tag.endswith("svg"))

    def test_the_documented_snippet_evaluates_a_solution(self):
        page = (ROOT / "docs" / "saved-format.md").read_text()
        script = self.folder / "snippet.py"
        script.write_text(page.split("```python\n")[1].split("```")[0])
        snippet = runpy.run_path(str(script))
        files = sorted((ROOT / "tests" / "fixtures").glob("version-*/[sw]*.json"))
        for name in ("allen-cahn", "burgers", "kovasznay", "boundary-layer"):
            files.append(self.solve(name) / "solution.json")
        for file in files:
            table = np.load(self.evaluate(file, "u.npy", "--grid", "7"))
            count = len(snippet["load"](file)["signature"]["domain"]["coordinates"])
            values = [
                snippet["evaluate"](snippet["load"](file), row[:count]) for row in table
            ]
            np.testing.assert_allclose(values, table[:, count:], atol=1e-8)
