"""The Python package, against closed forms and against the command."""

import contextlib
import json
import os
import pickle
import runpy
import signal
import subprocess
import sys
import threading
from pathlib import Path

import matplotlib
import multigrade as mg
import numpy as np
import pandas as pd
from support import ROOT, Desk

matplotlib.use("agg")
X = np.linspace(0, 1, 7)
ROD = {"unknowns": "u", "domain": {"x": (0, 1)}}
HEAT = {
    "equations": "u_t = D*u_xx",
    "conditions": ["u(t=0) = sin(pi*x)", "u = 0 on boundary"],
    "unknowns": "u",
    "domain": {"x": (0, 1), "t": (0, 1)},
}


def heat(x, t):
    return np.exp(-0.1 * np.pi**2 * t) * np.sin(np.pi * x)


class Package(Desk):
    def test_arrays_broadcast_and_a_refined_solution_keeps_its_grades(self):
        rough = mg.solve(**HEAT, define={"D": 0.1}, tolerance=1e-3)
        fine = rough.refine(tolerance=1e-11)
        np.testing.assert_allclose(fine(x=X[:, None], t=X), heat(X[:, None], X), atol=1e-10)
        np.testing.assert_allclose(fine.field("u_x")(X, 0), np.pi * np.cos(np.pi * X), atol=1e-7)
        np.testing.assert_array_equal(fine.field("u", grades=1)(X, 0.5), rough.field("u", grades=1)(X, 0.5))
        self.assertAlmostEqual(float(fine.field("integral(u(t=0))")), 2 / np.pi, 9)
        self.assertEqual(fine(x=[], t=0).shape, (0,))

    def test_python_and_the_command_give_the_same_bits_and_open_each_other(self):
        file, settings = ROOT / "problems/burgers.toml", {"tolerance": 1e-5, "seed": 3, "threads": 1}
        own = mg.solve_file(file, **settings)
        own.save(self.folder / "own")
        self.run_command("solve", file, "--out", "its", *(f"--{name}={value}" for name, value in settings.items()))
        table = np.load(self.evaluate("own", "u.npy", "--grid", "9"))
        for solution in (own, mg.load(self.folder / "its"), pickle.loads(pickle.dumps(own))):
            np.testing.assert_array_equal(solution(table[:, 0], table[:, 1]), table[:, 2])

    def test_the_wheel_installs_the_command(self):
        command = Path(sys.executable).with_name("multigrade")
        words = [command, "solve", ROOT / "problems/logistic.toml", "--json", "--no-report"]
        self.assertEqual(json.loads(subprocess.check_output(words, cwd=self.folder))["status"], "converged")
        self.assertEqual(
            subprocess.run([command, "solve", "absent.toml"], capture_output=True, check=False).returncode, 2
        )

    def test_tables_and_observations_come_from_arrays_and_frames(self):
        ramp = mg.solve("u' = k", "u(0) = 0", **ROD, tables={"k": {"x": X, "k": 2 * X}})
        np.testing.assert_allclose(ramp(X), X**2, atol=1e-8)
        data = pd.DataFrame({"x": X, "t": 0.5, "u": heat(X, 0.5)})
        self.assertAlmostEqual(mg.solve(**HEAT, parameters={"D": 1}, data=data).parameters["D"], 0.1, 5)

    def test_a_run_with_a_callable_says_what_it_needs_to_go_on(self):
        tables = {"k": lambda x: np.cos(x)}
        with self.assertWarnsRegex(UserWarning, '"k"'):
            mg.solve("u' = k", "u(0) = 0", **ROD, tables=tables, tolerance=1e-4).save(self.folder)
        np.testing.assert_allclose(mg.load(self.folder)(X), np.sin(X), atol=1e-4)
        with self.assertRaisesRegex(mg.InputError, "`k.x.` was given as code"):
            mg.load(self.folder).refine(tolerance=1e-10)
        np.testing.assert_allclose(mg.load(self.folder, tables).refine(tolerance=1e-10)(X), np.sin(X), atol=1e-9)

    def test_an_exception_in_a_callback_comes_back_as_itself(self):
        fault = LookupError("mine")

        def fail(x):
            raise fault

        for keys in ({"tables": {"k": fail}}, {"define": {"k": 1}, "progress": fail}):
            with self.assertRaises(LookupError) as caught:
                mg.solve("u' = k", "u(0) = 0", **ROD, **keys)
            self.assertIs(caught.exception, fault)

    def test_ctrl_c_from_another_thread_keeps_the_best_solution(self):
        # A shell starts its background jobs with Ctrl-C ignored.
        self.addCleanup(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.default_int_handler))
        # The timer can only fire if the solve has let go of the interpreter.
        timer = threading.Timer(1, os.kill, [os.getpid(), signal.SIGINT])
        timer.start()
        self.addCleanup(timer.cancel)
        with self.assertRaises(KeyboardInterrupt) as caught:
            mg.solve_file(ROOT / "problems/burgers.toml", tolerance=1e-14, set={"nu": 1e-6}, max_seconds=60)
        self.assertEqual(caught.exception.solution.status, "interrupted")
        self.assertAlmostEqual(caught.exception.solution(0.5, 0), -1, 3)

    def test_a_problem_that_is_not_solved_carries_its_solution(self):
        with self.assertRaises(mg.NotSolved) as caught:
            mg.solve("u'' = 1", "u(0) = 0", **ROD)
        self.assertEqual(caught.exception.solution.status, "ill-posed")
        self.assertTrue(mg.check("u'' = 1", "u(0) = 0", **ROD).warnings)

    def test_bad_input_is_an_input_error(self):
        solution = mg.solve("u = x", **ROD)
        for place, call in enumerate(
            [
                lambda: mg.solve("u = ", **ROD),
                lambda: mg.solve("u = x", **ROD, tolerance=-1),
                lambda: mg.solve("u = x", **ROD, tolerence=1e-3),
                lambda: mg.solve("u = x", **ROD, threads="many"),
                lambda: mg.solve("u = x", unknowns="u", domain={"x": (0, float("nan"))}),
                lambda: mg.solve(None, **ROD),
                lambda: mg.solve("u = k", **ROD, tables={"k": {"x": [0, 1], "k": [1, 2, 3]}}),
                lambda: mg.solve("u = k", **ROD, tables={"k": lambda x: x[:1].repeat(len(x) + 1)}),
                lambda: mg.load(self.folder),
                lambda: solution(y=1),
                lambda: solution(x=2),
                lambda: solution(x="one"),
                lambda: solution.field("v"),
                lambda: solution.field("u", grades=0),
                lambda: solution.figure(size=(0, 0)),
            ]
        ):
            with self.subTest(place), self.assertRaises(mg.InputError):
                call()

    def test_a_solution_draws_itself(self):
        solution = mg.solve("u = x^2", **ROD, title="<b>")
        x, u = solution.plot().lines[0].get_data()
        np.testing.assert_allclose(u, np.square(x), atol=1e-6)
        self.assertRegex(solution._repr_html_(), "converged.*<img")
        self.assertIn("&lt;b&gt;", solution.report())

    def test_the_manual_and_the_notebook_run(self):
        snippets = [part.split("```")[0] for part in (ROOT / "docs/python.md").read_text().split("```python\n")[1:]]
        cells = json.loads((ROOT / "examples/refinement.ipynb").read_text())["cells"]
        for parts in (snippets, ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]):
            self.assertGreater(len(parts), 3)
            (self.folder / "script.py").write_text("\n".join(parts))
            with contextlib.chdir(self.folder):
                runpy.run_path("script.py")
