//! Problems as they stand on paper, each against a closed form.

use multigrade::{Interpolation, Operator, Problem, ProblemFile, Region, Solution, Status};

use crate::support::{Desk, aim, assert_kept_promise, at, bits, parse, repository, solve};

/// Solves the files of `tests/closed-forms` whose names start so, and reads them back from their saved form.
fn solve_all(starts: &[&str]) {
    let files = std::fs::read_dir(repository("tests/closed-forms")).unwrap().map(|entry| entry.unwrap().path());
    let chosen: Vec<_> = files
        .filter(|path| starts.iter().any(|start| path.file_name().unwrap().to_str().unwrap().starts_with(start)))
        .collect();
    assert!(chosen.len() >= starts.len());
    for path in chosen {
        eprintln!("{}", path.display());
        let (problem, desk) = (ProblemFile::read(&path).unwrap(), Desk::new());
        let solution = multigrade::solve(&problem, &problem.options()).unwrap();
        assert_kept_promise(&solution);
        solution.save(desk.path("run")).unwrap();
        assert_eq!(Solution::load(desk.path("run")).unwrap(), solution);
    }
}

#[test]
fn coefficients_jump() {
    solve_all(&["jump"]);
}

#[test]
fn coordinates_are_unbounded() {
    solve_all(&["unbounded"]);
}

#[test]
fn sources_are_concentrated_and_delays_have_histories() {
    solve_all(&["delta", "history"]);
}

#[test]
fn regions_totals_targets_and_definitions() {
    solve_all(&["test", "total", "targets", "arguments", "fewer"]);
}

/// Heat from a disc of another material, with a tabulated conductivity and a source given as code.
struct Inclusion;

impl Operator for Inclusion {
    fn state(&self, problem: &Problem) {
        problem.title("An inclusion");
        let (x, y, u) = (problem.coordinate("x", -1.0, 1.0), problem.coordinate("y", -1.0, 1.0), problem.unknown("u"));
        problem.region(Region::disc([0.0; 2], 1.0));
        let of_core = problem.tabulated("k", &[&[0.0, 1.0]], &[1.0, 10.0], Interpolation::Linear);
        let k = of_core.of([problem.inside(&Region::disc([0.0; 2], 0.5))]);
        let flux = problem.define("flux", u.grad().map(|slope| -k * slope));
        problem.equation(flux.divergence(), problem.function("source", |[x, y]| 4.0 + 0.0 * x * y).of([x, y]));
        problem.condition(u, 0.0).on_boundary();
        problem.target("heat", problem.integral_on_boundary(flux.dot(problem.normal())));
        problem.target("u", u);
    }
}

#[test]
fn the_builder_says_what_a_file_can() {
    let solution = multigrade::solve(&Inclusion, &aim(1e-7)).unwrap();
    assert_eq!(solution.status(), Status::Converged);
    assert!((solution.summary().targets["heat"].value.unwrap() - 4.0 * std::f64::consts::PI).abs() < 1e-5);
    assert!((at(&solution, "u", &[0.0, 0.0]) - 0.775).abs() < 1e-6);
    assert!((at(&solution, "flux[1]", &[0.3, 0.1]) - 0.6).abs() < 1e-4);
    let desk = Desk::new();
    solution.save(desk.path("run")).unwrap();
    assert_eq!(bits(&Solution::load(desk.path("run")).unwrap(), "u", &[0.6, 0.1]), bits(&solution, "u", &[0.6, 0.1]));
}

#[test]
fn deep_grades_hold_a_target_whose_unknown_has_a_free_level() {
    let problem = parse(
        r#"
        unknowns = ["u"]
        equations = ["u_xx = -sin(x)"]
        conditions = ["u_x(0) = 1"]
        domain = { x = [0, 2] }
        solve = { method = "deep", tolerance = 1e-6, targets = ["u(1) - u(0)"] }
    "#,
    );
    // The free level reaches the target through rounding, which differs from seed to seed.
    for seed in 0..6 {
        let solution = multigrade::solve(&problem, &problem.options().seed(seed)).unwrap();
        assert_eq!(solution.status(), Status::Converged, "{}", solution.summary().message);
        assert!((solution.summary().targets["u(1) - u(0)"].value.unwrap() - 1f64.sin()).abs() < 1e-6);
    }
}

#[test]
fn a_declared_name_wins_over_a_built_in_one() {
    let text = "unknowns = ['norm']\nequations = [\"norm' = -gamma*norm + floor\"]\nconditions = ['norm(0) = 1']\n\
        domain = { t = [0, 1] }\ndefine = { gamma = 2, floor = 0 }\nexact = { norm = 'exp(-2*t)' }";
    assert_kept_promise(&solve(text));
}

#[test]
fn mistakes_and_habits_get_their_remedy() {
    let good = "unknowns = ['u']\nequations = ['u_t = u_xx + 0']\nconditions = ['u(t=0) = 0', 'u = 0 on boundary']\n\
        domain = { x = [0, 1], t = [0, 1] }\n";
    for (old, new, message) in [
        ("u_t =", "du/dt =", "`u_t`"),
        ("u_t =", "dt(u) =", "`u_t`"),
        ("u = 0 on", "du/dn = 0 on", "`u_n`"),
        ("+ 0", "+ e^t", "`exp(t)`"),
        ("+ 0", "+ u(1 - u)", "`u*(1 - u)`"),
        ("on boundary", "where x = 0", "`u(x=0) = 0`"),
        ("domain", "tolerance = 1e-3\ndomain", "under `[solve]`"),
        ("+ 0", "+ [1, 2]", "a vector"),
        ("+ 0", "+ delta(x - 0.5)^2", "delta"),
        ("+ 0", "+ integral(u(x=s)/s^2, s, 0, 1)", "diverges"),
        ("u(t=0) = 0", "u(t=u) = 0", "melting-front"),
        ("+ 0']", "+ k']\ntables = { k = { file = 'short.csv' } }", "add rows"),
        ("+ 0']", "+ k']\ntables = { k = { file = 'holed.csv' } }", "grid"),
    ] {
        let desk = Desk::new();
        desk.write("p.toml", good.replace(old, new));
        desk.write("short.csv", "x,k\n0,1\n0.5,2\n");
        desk.write("holed.csv", "x,t,k\n0,0,1\n1,0,1\n0,1,1\n");
        let error = desk.run("solve p.toml", 2).1;
        assert!(error.contains(message) && error.contains("help: "), "{new}: {error}");
    }
}
