//! Geometry, integrals, delays, parameters and complex unknowns, alone and together.

use std::f64::consts::PI;

use multigrade::{Problem, Region, Solution, Status};

use crate::support::{aim, assert_kept_promise, noise, solve};

#[test]
fn an_inverse_problem_with_an_integral_on_a_plate_with_a_hole() {
    let plate = |problem: &Problem| {
        let (x, y) = (problem.coordinate("x", 0.0, 1.0), problem.coordinate("y", 0.0, 1.0));
        let (u, k, exact) = (problem.unknown("u"), problem.parameter("k", 1.0), (x + y * y).sin());
        let hole = Region::disc([0.5, 0.6], 0.2);
        problem.region(Region::whole_box() - hole.clone());
        let [along_floor, known] = [u, exact].map(|v| problem.integral(0.0, x, |s| v.at(x, s).at(y, 0.0)));
        problem.equation(k * u.laplacian() + along_floor, 3.0 * exact.laplacian() + known);
        problem.condition(u, exact).on(&Region::whole_box());
        problem.condition(u.normal_derivative(), exact.normal_derivative()).on(&hole);
        problem.observe(u, &[0.2, 0.3, 0.8, 0.2], &[0.29f64.sin(), 0.84f64.sin()], None);
        problem.exact(u, exact);
    };
    let solution = multigrade::solve(&plate, &aim(1e-7)).unwrap();
    assert_kept_promise(&solution);
    assert!((solution.parameter("k").unwrap() - 3.0).abs() < 3e-6);
}

#[test]
fn a_complex_equation_with_a_delay_and_a_memory() {
    assert_kept_promise(&solve(
        r#"unknowns = ["y"]
        complex = true
        equations = ["y' = i*y(t/2)^2 + integral(y(s), s, 0, t) - i*(1 - exp(i*t))"]
        conditions = ["y(0) = 1"]
        domain = { t = [0, 3] }
        exact = { y = "exp(i*t)" }
        solve = { tolerance = 1e-10 }"#,
    ));
}

#[test]
fn an_eigenvalue_of_a_disc_with_a_variable_coefficient_form() {
    let solution = solve(
        r#"unknowns = ["u"]
        region = "disc(0, 0, 1)"
        equations = ["-diff(2*u_x, x) - diff(2*u_y, y) = 2*E*u"]
        conditions = ["u = 0 on boundary", "integral(u(x=s, y=0), s, -1, 1) = 1"]
        domain = { x = [-1, 1], y = [-1, 1] }
        parameters = { E = 5 }
        guess = { u = "1 - x^2 - y^2" }
        solve = { tolerance = 1e-9 }"#,
    );
    assert_eq!(solution.status(), Status::Converged);
    assert!((solution.parameter("E").unwrap().sqrt() - 2.404_825_557_695_773).abs() < 1e-8, "the first zero of J0");
}

#[test]
fn ten_coordinates() {
    let harmonic = |problem: &Problem| {
        let x: Vec<_> = (0..10).map(|k| problem.coordinate(&format!("x{k}"), 0.0, 1.0)).collect();
        let (u, exact) = (problem.unknown("u"), x.chunks(2).fold(x[0], |sum, pair| sum + pair[0] * pair[1]));
        problem.equation(u.laplacian(), 0.0);
        problem.condition(u, exact).on_boundary();
        problem.exact(u, exact);
    };
    assert_kept_promise(&multigrade::solve(&harmonic, &aim(1e-3)).unwrap());
}

#[test]
fn an_unknown_coefficient_is_a_further_unknown() {
    assert_kept_promise(&solve(
        r#"unknowns = ["u", "k"]
        equations = ["diff(k*u', x) = diff((1 + x^2)*exp(x), x)", "u = exp(x)"]
        conditions = ["k(0) = 1"]
        domain = { x = [0, 1] }
        exact = { k = "1 + x^2" }
        solve = { tolerance = 1e-8 }"#,
    ));
}

/// Twenty readings of a cooling rod with D = 0.2, and the product `D * spare` in the equation if `is_redundant`.
fn diffusivity(level: f64, seed: u64, is_redundant: bool) -> Solution {
    let points: Vec<f64> = (0..20).flat_map(|k| [0.1 + 0.2 * f64::from(k % 5), 0.25 * f64::from(1 + k / 5)]).collect();
    let mut noise = noise(seed);
    let values: Vec<f64> =
        points.chunks(2).map(|p| (-0.2 * PI * PI * p[1]).exp() * (PI * p[0]).sin() + level * noise()).collect();
    let rod = |problem: &Problem| {
        let (x, t, u) = (problem.coordinate("x", 0.0, 1.0), problem.coordinate("t", 0.0, 1.0), problem.unknown("u"));
        let rate = problem.parameter("D", 1.0) * u.d(x).d(x);
        problem.equation(u.d(t), if is_redundant { problem.parameter("spare", 1.0) * rate } else { rate });
        problem.condition(u.at(t, 0.0), (PI * x).sin());
        problem.condition(u, 0.0).on_boundary();
        problem.observe(u, &points, &values, None);
    };
    multigrade::solve(&rod, &aim(1e-8).seed(seed)).unwrap()
}

#[test]
fn standard_errors_cover_the_truth() {
    let scores = (0..20).map(|seed| {
        let solution = diffusivity(0.01, seed, false);
        let summary = solution.summary();
        assert_eq!(summary.status, Status::Converged, "{}", summary.message);
        assert!(summary.residual.unwrap() < 1e-6 && (0.004..0.02).contains(&summary.misfit[0]));
        (summary.parameters["D"] - 0.2).abs() / summary.standard_errors["D"]
    });
    let scores: Vec<f64> = scores.collect();
    println!("within two standard errors: {}", scores.iter().filter(|&&score| score < 2.0).count());
    assert!(
        scores.iter().filter(|&&score| score < 2.0).count() >= 17 && scores.iter().any(|&score| score > 1.0),
        "{scores:?}"
    );
}

#[test]
fn parameters_that_the_data_cannot_tell_apart_are_named() {
    for level in [0.0, 0.01] {
        let solution = diffusivity(level, 0, true);
        assert!(
            solution.status() == Status::IllPosed && solution.summary().message.contains("the data cannot determine"),
            "{}",
            solution.summary().message
        );
    }
}

#[test]
fn a_parameter_is_found_from_a_guess_many_orders_off() {
    for (guess, is_rate) in [(1e12, false), (1e-9, false), (1e14, true), (1e-9, true)] {
        let decay = |problem: &Problem| {
            let (t, y, p) = (problem.coordinate("t", 0.0, 1e-5), problem.unknown("y"), problem.parameter("p", guess));
            problem.equation(y.d(t), if is_rate { -p * y } else { -y / p });
            problem.condition(y.at(t, 0.0), 5.0);
            let times = [1e-6, 3e-6, 5e-6, 7e-6, 9e-6f64];
            problem.observe(y, &times, &times.map(|t| 5.0 * (-t / 4e-6).exp()), None);
        };
        let solution = multigrade::solve(&decay, &aim(1e-9)).unwrap();
        assert_eq!(solution.status(), Status::Converged, "{guess}");
        assert!((solution.parameter("p").unwrap() / if is_rate { 2.5e5 } else { 4e-6 } - 1.0).abs() < 1e-8);
    }
}
