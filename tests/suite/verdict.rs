//! Every status, and the promise of `converged`.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use multigrade::{Options, Problem, Status};
use proptest::prelude::*;

use crate::support::{aim, assert_kept_promise, built_in, seeded, solve};

const LINE: &str = "{ x = [0, 1] }";
const SQUARE: &str = "{ x = [0, 1], y = [0, 1] }";

fn text(equation: &str, conditions: &[&str], domain: &str) -> String {
    format!("unknowns = ['u']\nequations = [{equation:?}]\nconditions = {conditions:?}\ndomain = {domain}\n")
}

#[test]
fn a_problem_with_no_single_answer_is_told_why() {
    let ends = &["u(0) = 0", "u(1) = 0"][..];
    for (equation, conditions, domain, status, words) in [
        ("u'' + u = x", &["u(0) = 1"][..], LINE, Status::IllPosed, "take 2 conditions, and the problem has 1"),
        ("u' = u", &["u(0) = 1", "u(1) = 2.5"], LINE, Status::IllPosed, "contradict"),
        ("laplacian(u) = cos(pi*x)", &["u_n = 0 on boundary"], SQUARE, Status::IllPosed, "up to a constant"),
        ("u_t = u_xx", &["u(t=0) = sin(x)"], "{ x = [0, 1], t = [0, 1] }", Status::IllPosed, "condition is missing"),
        ("u'' + u'^3 = 0", &["u'(0) = 0", "u'(1) = 0"], LINE, Status::IllPosed, "try another [guess]"),
        ("u'' + pi^2*u = 1", ends, LINE, Status::IllPosed, "resonance"),
        ("u' = u^2", &["u(0) = 2"], LINE, Status::IllPosed, "blows up near x = 0.5"),
        ("u'' = sqrt(x - 0.5)", ends, LINE, Status::NonFinite, "`u'' = sqrt(x - 0.5)`, near x = "),
        ("u'' + 5*exp(u) = 0", ends, LINE, Status::Stalled, "largest in `u'' + 5*exp(u) = 0`"),
    ] {
        for tolerance in [1e-2, 1e-8] {
            let solution = solve(&format!("{}solve.tolerance = {tolerance:e}", text(equation, conditions, domain)));
            let message = &solution.summary().message;
            assert!(
                solution.status() == status && message.contains(words),
                "{equation} at {tolerance}: {}, {message}",
                solution.status()
            );
        }
    }
}

#[test]
fn chaos_ends_at_its_horizon() {
    let solution = solve(
        r#"unknowns = ["a", "b", "c"]
        equations = ["a' = 10*(b - a)", "b' = a*(28 - c) - b", "c' = a*b - 8/3*c"]
        conditions = ["a(0) = 1", "b(0) = 1", "c(0) = 1"]
        domain = { t = [0, 100] }"#,
    );
    assert!(
        solution.status() == Status::Stalled && solution.summary().message.contains("cannot be predicted past t = ")
    );
    assert!(solution.field("a").unwrap().at(&[99.0]).unwrap().is_nan());
}

#[test]
fn limits_of_time_and_precision_have_their_statuses() {
    let status = |name: &str, options: Options| multigrade::solve(&built_in(name), &options).unwrap().status();
    assert_eq!(status("bratu", aim(1e-18)), Status::Stalled);
    assert_eq!(status("burgers", aim(1e-9).max_seconds(1e-6)), Status::Budget);
    assert_eq!(status("burgers", aim(1e-9).interrupt(Arc::new(AtomicBool::new(true)))), Status::Interrupted);
}

#[test]
fn small_newton_steps_far_from_the_solution_are_not_claimed() {
    for (equation, conditions, exact) in [
        ("u'' - sinh(u) = g'' - sinh(g)", &["u_n = g_n on boundary"][..], "1 + sin(3*x)"),
        ("exp(u) = 2 + x", &[], "log(2 + x)"),
        ("u^41 = 2 + x", &[], "(2 + x)^(1/41)"),
    ] {
        for (guess, tolerance) in [(90, 0.3), (90, 0.03), (500, 0.3), (500, 0.01)] {
            let known = format!("define.g = '{exact}'\nexact.u = 'g'\nguess.u = '{guess}'");
            let solution =
                solve(&format!("{}{known}\nsolve.tolerance = {tolerance}", text(equation, conditions, LINE)));
            if solution.status() == Status::Converged {
                assert_kept_promise(&solution);
            }
        }
    }
}

#[test]
fn an_answer_of_zero_is_warned_of() {
    let solution = solve(&text("u'' + u = 0", &["u(0) = 0", "u(1) = 0"], LINE));
    assert!(solution.status() == Status::Converged && solution.summary().warnings[0].contains("identically zero"));
}

#[test]
fn a_feature_between_the_first_points_is_not_missed() {
    let spike = text("u'' = g''", &["u(0) = 0", "u(1) = 1"], LINE)
        + "define.g = 'x + exp(-((x - 0.37)/0.001)^2)'\nexact.u = 'g'";
    assert_kept_promise(&solve(&spike));
    let kick = text("u' = if(abs(x - 0.61) < 1e-7, 5e6, 0)", &["u(0) = 1"], LINE)
        + "exact.u = 'if(x < 0.61, 1, 2)'\nsolve.tolerance = 1e-3";
    assert_kept_promise(&solve(&kick));
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn units_do_not_matter(length in -12..12, time in -12..12, size in -14..21, factor in -14..21) {
        let [length, time, size, factor] = [length, time, size, factor].map(|power| 10f64.powi(power));
        let reaction = |problem: &Problem| {
            let (x, t) = (problem.coordinate("x", 3.0 * length, 4.0 * length), problem.coordinate("t", 0.0, time));
            let (u, exact) = (problem.unknown("u"), size * (2.0 * x / length + t / time).sin().exp());
            let [left, right] = [u, exact].map(|v| factor * (v.d(t) * time - v.d(x).d(x) * length.powi(2) + v * v / size));
            problem.equation(left, right);
            problem.condition(u.at(t, 0.0), exact);
            problem.condition(u.normal_derivative() / factor, exact.normal_derivative() / factor).on_boundary();
            problem.exact(u, exact);
        };
        assert_kept_promise(&multigrade::solve(&reaction, &aim(1e-9)).unwrap());
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn manufactured_problems_keep_the_promise(kind in 0..5usize, digits in 3..10, a in 0.5..6.0, b in 0.5..3.0, c in 0.0..3.0) {
        let (operator, conditions, domain, other) = [
            ("-diff((1 + x)*V_x, x) + c*V^3", &["u = g on boundary"][..], LINE, "x"),
            ("V_xx + a*V_x + c*sin(V)", &["u(0) = g(0)", "u'(0) = g'(0)"], "{ x = [0, 5] }", "x"),
            ("V + integral(cos(a*x*s)*V(s), s, 0, x)", &[], LINE, "x"),
            ("-laplacian(V) + a*V_x + c*V", &["u + u_n = g + g_n on boundary"], SQUARE, "y"),
            ("V_t + c*V*V_x - V_xx/a", &["u(t=0) = g", "u = g on boundary"], "{ x = [0, 1], t = [0, 1] }", "t"),
        ][kind];
        let equation = format!("{} = {}", operator.replace('V', "u"), operator.replace('V', "g"));
        let known = format!("define = {{ a = {a:?}, b = {b:?}, c = {c:?}, g = 'sin(a*x + c*{other})/(1 + b*{other}^2)' }}\nexact.u = 'g'");
        assert_kept_promise(&solve(&format!("{}{known}\nsolve.tolerance = 1e-{digits}", text(&equation, conditions, domain))));
    }
}
