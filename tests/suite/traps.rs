//! Problems on which a small residual proves nothing.

use multigrade::{ProblemFile, Status};

use crate::generator::{Case, Judgement};
use crate::support::{Desk, aim, assert_kept_promise, at, noise, parse, solve};

fn evolution(equation: &str, conditions: &[&str]) -> String {
    format!(
        "unknowns = ['u']\nequations = [{equation:?}]\nconditions = {conditions:?}\ndomain = {{ x = [0, 1], t = [0, 0.5] }}"
    )
}

#[test]
fn a_missing_condition_is_named_by_check_and_by_solve() {
    for (equation, conditions, words) in [
        ("u_t = 0.1*u_xx", &["u(t=0) = sin(x)"][..], "boundary condition is missing at x = 0 and at x = 1"),
        ("u_t = 0.1*u_xx", &["u(t=0) = sin(x)", "u(x=0) = 0"], "boundary condition is missing at x = 1"),
        ("u_t = 0.1*u_xx", &["u = x on boundary"], "initial condition is missing at t = 0"),
        ("u_tt = u_xx", &["u(t=0) = sin(pi*x)", "u = 0 on boundary"], "the equations take 2, and have 1"),
    ] {
        let (desk, text) = (Desk::new(), evolution(equation, conditions));
        desk.write("p.toml", &text);
        assert!(desk.run("check p.toml", 0).0.contains(words), "{text}");
        let solution = solve(&text);
        let summary = solution.summary();
        assert!(summary.status == Status::IllPosed && summary.message.contains(words), "{text}: {}", summary.message);
    }
}

#[test]
fn check_finds_no_gap_in_a_built_in_problem() {
    let desk = Desk::new();
    for entry in std::fs::read_dir(crate::support::repository("problems")).unwrap() {
        let path = entry.unwrap().path();
        if path.extension().unwrap() == "toml" {
            assert!(!desk.run(&format!("check {}", path.display()), 0).0.contains("warning"), "{path:?}");
        }
    }
}

#[test]
fn a_condition_at_the_outflow_is_traced_to_the_inflow() {
    let solution = solve(&evolution("u_t + u_x = 0", &["u(t=0) = sin(x)", "u(x=1) = sin(1 - t)"]));
    let summary = solution.summary();
    assert!(summary.status == Status::IllPosed && summary.message.contains("near x = 0"), "{}", summary.message);
}

#[test]
fn an_evolution_in_the_wrong_direction_is_refused() {
    for (equation, conditions) in [
        ("u_t = -0.1*u_xx", ["u(t=0) = x^2", "u = x^2 - 0.2*t on boundary"]),
        ("u_t = 0.1*u_xx", ["u(t=0.5) = x^2 + 0.1", "u = x^2 + 0.2*t on boundary"]),
    ] {
        let solution = solve(&evolution(equation, &conditions));
        let summary = solution.summary();
        assert!(summary.status == Status::IllPosed && summary.message.contains("short waves"), "{}", summary.message);
    }
}

#[test]
fn a_source_that_no_point_hits_is_found_in_its_formula() {
    for source in ["exp(-((x - 0.3137)/1e-6)^2)/(1e-6*sqrt(pi))", "sech((x - 0.3137)/1e-6)^2/2e-6"] {
        let text =
            format!("unknowns = ['u']\nequations = ['-u_xx = 1 + {source}']\nconditions = ['u = 0 on boundary']");
        let solution = solve(&format!("{text}\ndomain.x = [0, 1]"));
        assert_eq!(solution.status(), Status::Converged);
        assert!((at(&solution, "u", &[0.5]) - 0.125 - 0.3137 / 2.0).abs() < 1e-5, "{source}");
    }
}

#[test]
fn a_narrow_load_bends_a_cantilever_as_a_point_load_does() {
    let beam = solve(
        r#"unknowns = ["w"]
        equations = ["w_xxxx = exp(-((x - 0.5)/1e-4)^2)/(1e-4*sqrt(pi))"]
        conditions = ["w(0) = 0", "w_x(0) = 0", "w_xx(1) = 0", "w_xxx(1) = 0"]
        domain = { x = [0, 1] }"#,
    );
    assert_eq!(beam.status(), Status::Converged, "{}", beam.summary().message);
    assert!((at(&beam, "w", &[1.0]) / (0.25 * 2.5 / 6.0) - 1.0).abs() < 3e-6);
}

#[test]
fn noisy_observations_give_the_least_squares_rate() {
    let (desk, mut noise) = (Desk::new(), noise(3));
    let times = (1..=30).map(|k| f64::from(k) / 6.0);
    let rows: Vec<(f64, f64)> = times.map(|t| (t, (1.5 * t).exp() * (1.0 + 0.03 * noise()))).collect();
    desk.write("y.csv", format!("t,y\n{}", rows.iter().map(|(t, y)| format!("{t},{y}\n")).collect::<String>()));
    let text = "unknowns = ['y']\nequations = ['y_t = k*y']\nconditions = ['y(0) = 1']\ndomain.t = [0, 5]";
    desk.write("p.toml", format!("{text}\nparameters.k = 1\ndata = [{{ file = 'y.csv' }}]"));
    let solution = multigrade::solve(&ProblemFile::read(desk.path("p.toml")).unwrap(), &aim(1e-7)).unwrap();
    let gauss_newton = |k: f64, _| {
        let sum = |term: &dyn Fn(f64, f64) -> f64| rows.iter().map(|&(t, y)| term(t, y)).sum::<f64>();
        k + sum(&|t, y| t * (k * t).exp() * (y - (k * t).exp())) / sum(&|t, _| (t * (k * t).exp()).powi(2))
    };
    assert_eq!(solution.status(), Status::Converged);
    assert!((solution.parameter("k").unwrap() - (0..50).fold(1.5, gauss_newton)).abs() < 1e-6);
}

#[test]
fn refining_for_a_changed_operator_solves_the_changed_one() {
    for (equation, conditions, domain, exact) in [
        ("u_xx = k^2*u", "'u = exp(k*x) on boundary'", "x = [0, 1]", "exp(k*x)"),
        ("u_t = -k*u^2", "'u(0) = 1'", "t = [0, 30]", "1/(1 + k*t)"),
        ("u_t = k*u_xx", "'u(t=0) = sin(x)', 'u = 0 on boundary'", "x = [0, 'pi'], t = [0, 1]", "exp(-k*t)*sin(x)"),
    ] {
        let mut problem = parse(&format!(
            "unknowns = ['u']\nequations = ['{equation}']\nconditions = [{conditions}]\ndomain = {{ {domain} }}\ndefine.k = 1\nexact.u = '{exact}'"
        ));
        let first = multigrade::solve(&problem, &aim(1e-8)).unwrap();
        problem.set("k", "1.5").unwrap();
        assert_kept_promise(&multigrade::refine(&problem, &first, &aim(1e-8), &mut ()).unwrap());
    }
}

#[test]
fn sound_problems_are_not_misdiagnosed() {
    for (equation, conditions, exact) in [
        ("u_xx = -u", "'u(0) = 0', 'u(1) = 1e-170*sin(1)'", "1e-170*sin(x)"),
        ("u_x = -1e3*exp(-1e3*x) + 1 - u^3 + (exp(-1e3*x) + x)^3", "'u(0) = 1'", "exp(-1e3*x) + x"),
        ("u_x = u", "'u(0) = 1', 'u(1) = 2.718281828'", "exp(x)"),
        ("u = 1/(1 + exp(2000*(0.5 - x)))", "", "(1 + tanh(1000*(x - 0.5)))/2"),
    ] {
        assert_kept_promise(&solve(&format!(
            "unknowns = ['u']\nequations = ['{equation}']\nconditions = [{conditions}]\ndomain.x = [0, 1]\nexact.u = '{exact}'"
        )));
    }
}

#[test]
fn a_pendulum_of_index_three_does_not_blow_up() {
    let solution = solve(
        r#"unknowns = ["p", "q", "f"]
        equations = ["p'' = -f*p", "q'' = -f*q - 1", "p^2 + q^2 = 1"]
        conditions = ["p(0) = 1", "q(0) = 0", "p'(0) = 0", "q'(0) = 0"]
        domain = { t = [0, 5] }"#,
    );
    assert_eq!(solution.status(), Status::Converged, "{}", solution.summary().message);
    assert!(at(&solution, "(p'^2 + q'^2)/2 + q", &[4.9]).abs() < 1e-5);
}

#[test]
fn generated_problems_are_solved_or_refused_as_they_deserve() {
    let mut unsolved = Vec::new();
    for seed in 0..30 {
        let case = Case::new(seed);
        let judgement = case.judge().unwrap();
        let Judgement { is_claimed, error, .. } = judgement;
        assert!(!is_claimed || (!case.is_spoiled && error <= 10.0), "seed {seed}: {judgement:?}\n{}", case.text);
        unsolved.extend((!is_claimed && !case.is_spoiled).then_some(seed));
    }
    assert!(unsolved.len() <= 1, "{unsolved:?}");
}
