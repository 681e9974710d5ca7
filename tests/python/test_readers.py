"""Reads the command's files back with NumPy, meshio and VTK, and gives it workbooks that pandas wrote."""

import runpy
import shutil
from xml.etree import ElementTree

import meshio
import numpy as np
import pandas as pd
from support import ROOT, Desk
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersParallel import vtkIntegrateAttributes
from vtkmodules.vtkIOLegacy import vtkDataSetReader
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

HARMONIC = """
unknowns = ["u"]
region = "part"
equations = ["laplacian(u) = 0"]
conditions = ["u = x + 2*y on boundary"]
"""


def read(reader, path):
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


def measure(grid):
    total = vtkIntegrateAttributes()
    total.SetInputData(grid)
    total.Update()
    return total.GetOutput().GetCellData().GetArray(0).GetValue(0)


class Readers(Desk):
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
            np.testing.assert_array_equal(rows[np.lexsort(rows.T[:2])], table[np.lexsort(table.T[:2])])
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
            values = [snippet["evaluate"](snippet["load"](file), row[:count]) for row in table]
            np.testing.assert_allclose(values, table[:, count:], atol=1e-8)

    def test_vtk_shows_every_field_without_being_asked(self):
        file = self.evaluate(self.solve("poisson"), "u.vtk", "--grid", "4", "--field", "u", "--field", "x + 2*y")
        data = read(vtkDataSetReader(), file).GetPointData()
        self.assertEqual([data.GetArrayName(k) for k in range(data.GetNumberOfArrays())], ["u", "x + 2*y"])
        self.assertEqual(data.GetArray(1).GetRange(), (-3, 3))

    def test_a_vtu_file_fills_the_region_and_holds_the_field(self):
        shutil.copy(ROOT / "tests/meshes/plate-41.msh", self.folder)
        for name, keys, size in [
            ("plate", 'meshes.part.file = "plate-41.msh"\ndomain = { x = [0, 2], y = [0, 1] }', 2),
            ("disc", 'shapes.part = "disc(0, 0, 1)"\ndomain = { x = [-1, 1], y = [-1, 1] }', np.pi),
            ("ball", 'shapes.part = "ball(0, 0, 0, 1)"\ndomain = { x = [-1, 1], y = [-1, 1], z = [-1, 1] }', 4.1888),
        ]:
            with self.subTest(name):
                (self.folder / "p.toml").write_text(HARMONIC + keys)
                self.run_command("solve", "p.toml", "--out", name, "--no-report")
                file = self.evaluate(name, f"{name}.vtu")
                mesh, grid = meshio.read(file), read(vtkXMLUnstructuredGridReader(), file)
                np.testing.assert_allclose(mesh.point_data["u"].ravel(), mesh.points @ [1, 2, 0], atol=1e-5)
                np.testing.assert_array_equal(
                    vtk_to_numpy(grid.GetPointData().GetArray("u")), mesh.point_data["u"].ravel()
                )
                self.assertAlmostEqual(measure(grid), size, delta=0.01 * size)

    def test_a_workbook_reads_as_its_table(self):
        run, table = self.solve("poisson"), pd.DataFrame({"x": [0.25, -0.5], "y": [1 / 8, 0], "note": ["a, b", None]})
        table.to_csv(self.folder / "points.csv", index=False)
        for name in ("points.xlsx", "points.ods"):
            table.to_excel(self.folder / name)
            self.assertEqual(*(self.run_command("eval", run, "--points", file) for file in (name, "points.csv")))
