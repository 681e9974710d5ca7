//! Grades of patches: their partial sums, slabs in time, continuation and the limit on memory.

use multigrade::{Method, Solution, Status};

use crate::support::{Desk, aim, assert_kept_promise, at, bits, built_in, cole_hopf, parse, solve};

#[test]
fn on_the_l_shape_the_true_error_falls_and_earlier_grades_never_change() {
    let run = |most: usize| multigrade::solve(&built_in("l-shape"), &aim(1e-7).max_grades(most)).unwrap();
    let (whole, points) = (run(100), [0.001, 0.002, -0.4, 0.7, 0.9, 0.3]);
    assert_kept_promise(&whole);
    let errors: Vec<f64> = whole.summary().grades.iter().map(|grade| grade.true_error.unwrap()).collect();
    assert!(errors.len() >= 3 && errors.is_sorted_by(|earlier, later| later < earlier), "{errors:?}");
    for count in 1..errors.len() {
        assert_eq!(bits(&run(count), "u", &points), bits(&whole.partial_sum(count), "u", &points));
    }
}

#[test]
fn a_condition_that_changes_its_kind_along_a_wall_is_followed_to_its_point() {
    let solution = solve(
        r#"unknowns = ["u"]
        equations = ["laplacian(u) = 0"]
        conditions = ["u = g on boundary where y > 0", "u(y=0) = 0 where x < 0.3", "u_y(y=0) = 0 where x >= 0.3"]
        domain = { x = [0, 1], y = [0, 1] }
        define.g = "((x - 0.3)^2 + y^2)^0.25*cos(atan2(y, x - 0.3)/2)"
        exact.u = "g"
        solve = { tolerance = 1e-8, max_memory = 0.5 }"#,
    );
    assert_kept_promise(&solution);
}

#[test]
fn a_clamped_plate_is_followed_into_its_re_entrant_corner() {
    // The power is the least root of `sin(3*pi/2*z) = z`, and one more (Williams, 1952).
    let solution = solve(
        r#"unknowns = ["u"]
        region = "box - notch"
        equations = ["u_xxxx + 2*u_xxyy + u_yyyy = 0"]
        conditions = ["u = 0 on notch", "u_n = 0 on notch", "u = g on box", "u_n = dot(grad(g), normal) on box"]
        domain = { x = [-1, 1], y = [-1, 1] }
        shapes.notch = "rectangle(-2, -2, 0, 0)"
        exact.u = "g"
        solve = { tolerance = 1e-5, max_grades = 8 }
        [define]
        z = 0.544483736782464
        a = "atan2(y - x, x + y)"
        g = "(x^2 + y^2)^((1 + z)/2)*(cos((z + 1)*a)*cos((z - 1)*3*pi/4) - cos((z - 1)*a)*cos((z + 1)*3*pi/4))""#,
    );
    assert_kept_promise(&solution);
}

#[test]
fn on_burgers_the_true_error_falls_and_earlier_grades_never_change() {
    let problem = built_in("burgers");
    let places = (-20..=20).map(|k| (f64::from(k) / 20.5).powi(3));
    let points: Vec<f64> = places.flat_map(|x| (1..=10).flat_map(move |k| [x, f64::from(k) / 10.0])).collect();
    let exact: Vec<f64> = points.chunks(2).map(|point| cole_hopf(point[0], point[1])).collect();
    let error = |sum: &Solution| {
        let values = sum.field("u").unwrap().values(&points).unwrap();
        values.iter().zip(&exact).map(|(value, exact)| (value - exact).powi(2)).sum::<f64>().sqrt()
    };
    let rough = multigrade::solve(&problem, &aim(1e-4)).unwrap();
    let fine = multigrade::refine(&problem, &rough, &aim(1e-8), &mut ()).unwrap();
    let depth = fine.summary().grades.iter().map(|grade| grade.grade).max().unwrap();
    let errors: Vec<f64> = (1..=depth).map(|count| error(&fine.partial_sum(count))).collect();
    assert!(depth >= 3 && errors.is_sorted_by(|earlier, later| *later < 1.01 * earlier), "{errors:?}");
    assert!(errors[depth - 1] < 1e-6, "{errors:?}");
    assert_eq!(bits(&fine.partial_sum(1), "u", &points), bits(&rough.partial_sum(1), "u", &points));
}

#[test]
fn a_start_that_disagrees_with_the_boundary_needs_no_settings() {
    let quench = solve(
        r#"unknowns = ["u"]
        equations = ["u_t = u_xx"]
        conditions = ["u(t=0) = 1", "u(x=0) = 0", "u(x=1) = erf(0.5/sqrt(t + 1e-300))"]
        domain = { x = [0, 1], t = [0, 0.2] }
        exact.u = "erf(0.5*x/sqrt(t + 1e-300))"
        solve.tolerance = 1e-5"#,
    );
    assert_kept_promise(&quench);
}

/// The integral of a field over [0, length] at one time.
fn total(solution: &Solution, field: &str, length: f64, time: f64) -> f64 {
    let field = solution.field(field).unwrap();
    (0..2000).map(|k| field.at(&[length * (f64::from(k) + 0.5) / 2000.0, time]).unwrap() * length / 2000.0).sum()
}

#[test]
fn steep_fronts_leave_a_start_that_disagrees_with_the_boundary() {
    let heat = solve(
        r#"unknowns = ["u"]
        equations = ["u_t = diff(exp(6*u)*u_x, x)/400"]
        conditions = ["u(t=0) = 0", "u(x=0) = 1", "u_x(x=1) = 0"]
        domain = { x = [0, 1], t = [0, 1] }
        solve.tolerance = 1e-2"#,
    );
    // The first moment grows at the integral of the diffusivity from 0 to 1.
    assert_eq!(heat.status(), Status::Converged);
    assert!((total(&heat, "x*u", 1.0, 1.0) * 2400.0 / 6f64.exp_m1() - 1.0).abs() < 0.02);

    let soil = solve(
        r#"unknowns = ["h"]
        equations = ["diff(theta, t) = diff(K*(h_z - 1), z)"]
        conditions = ["h(t=0) = -50", "h(z=0) = -10", "h_z(z=100) = 0"]
        domain = { z = [0, 100], t = [0, 1] }
        solve.tolerance = 3e-3
        [define]
        n = 2.28
        m = "1 - 1/n"
        Se = "(1 + abs(0.075*h)^n)^(-m)"
        theta = "0.078 + (0.43 - 0.078)*Se"
        K = "24.96*sqrt(Se)*(1 - (1 - Se^(1/m))^m)^2""#,
    );
    // Late on, gravity alone draws the water in, at the conductivity of the surface.
    assert_eq!(soil.status(), Status::Converged);
    let intake = (total(&soil, "theta", 100.0, 1.0) - total(&soil, "theta", 100.0, 0.8)) / 0.2;
    assert!((intake / at(&soil, "K", &[0.0, 1.0]) - 1.0).abs() < 0.03, "{intake}");
}

#[test]
fn robertson_runs_over_eleven_decades_with_its_constraint() {
    let solution = solve(
        r#"unknowns = ["a", "b", "c"]
        equations = ["a' = -0.04*a + 1e4*b*c", "b' = 0.04*a - 1e4*b*c - 3e7*b^2", "a + b + c = 1"]
        conditions = ["a(0) = 1", "b(0) = 0"]
        domain = { t = [0, 1e11] }"#,
    );
    let summary = solution.summary();
    assert!(summary.status == Status::Converged && summary.warnings.is_empty(), "{summary:?}");
    // As in the test set of Hairer and Wanner.
    assert!((at(&solution, "a", &[1e11]) / 2.083_340_15e-8 - 1.0).abs() < 1e-3);
}

#[test]
fn a_driven_cavity_is_judged_away_from_its_unbounded_pressure() {
    let cavity = solve(
        r#"unknowns = ["u", "v", "p"]
        equations = ["p_x = laplacian(u)", "p_y = laplacian(v)", "u_x + v_y = 0"]
        conditions = ["u(y=1) = 1", "u(y=0) = 0", "u(x=0) = 0", "u(x=1) = 0", "v = 0 on boundary", "p(0.5, 0.5) = 0"]
        domain = { x = [0, 1], y = [0, 1] }
        solve.tolerance = 1e-3"#,
    );
    let summary = cavity.summary();
    assert!(summary.status == Status::Converged && summary.warnings[0].contains("`p`"), "{summary:?}");
    assert!((at(&cavity, "u", &[0.5, 0.5]) + 0.205_19).abs() < 1e-3);
}

#[test]
fn a_steady_shock_is_found_with_no_guess() {
    assert_kept_promise(&solve(
        r#"unknowns = ["u"]
        equations = ["1e-3*u'' = u*u' + u - g"]
        conditions = ["u = g on boundary"]
        domain = { x = [-1, 1] }
        define.g = "-tanh(500*x)"
        exact.u = "g""#,
    ));
}

#[test]
fn a_power_that_is_undefined_in_its_other_branch_takes_few_patches() {
    let solution = solve(
        r#"unknowns = ["u"]
        equations = ["laplacian(u) = laplacian(g)"]
        conditions = ["u = g on boundary"]
        domain = { x = [-1, 1], y = [-1, 1] }
        define.g = "cos(y) + if(x > 0, x^2.5, 0)"
        exact.u = "g"
        solve = { tolerance = 1e-4, max_memory = 0.2 }"#,
    );
    assert_kept_promise(&solution);
    assert!(solution.summary().grades.iter().all(|grade| grade.patches < 100));
}

#[test]
fn three_coordinates_take_a_region() {
    assert_kept_promise(&solve(
        r#"unknowns = ["u"]
        region = "ball(0, 0, 0, 1)"
        equations = ["laplacian(u) = laplacian(g)"]
        conditions = ["u = g on boundary"]
        domain = { x = [-1, 1], y = [-1, 1], z = [-1, 1] }
        define.g = "sin(x + 2*y)*exp(z)"
        exact.u = "g"
        solve.tolerance = 1e-4"#,
    ));
}

#[test]
fn a_problem_too_large_for_memory_keeps_its_best_solution() {
    let desk = Desk::new();
    desk.run("new l-shape", 0);
    desk.run("solve l-shape.toml --out run --tolerance 1e-10 --max-memory 0.02 --no-report", 3);
    let saved = Solution::load(desk.path("run")).unwrap();
    let summary = saved.summary();
    assert!(summary.status == Status::Budget && summary.message.contains("memory"), "{}", summary.message);
    assert!(summary.true_error.unwrap() < 1e-2);
    let header = desk.read("run/grades.csv").lines().next().unwrap().to_owned();
    assert!(["patches", "weights", "estimated_error", "true_error"].iter().all(|name| header.contains(name)));
}

#[test]
fn patches_are_refused_beyond_three_coordinates() {
    let error = multigrade::solve(&built_in("poisson-5d"), &aim(1e-3).method(Method::Patches)).unwrap_err();
    assert!(error.to_string().contains("up to 3 coordinates"), "{error}");
    let by_key = parse("unknowns = ['u']\nequations = ['u = x']\ndomain.x = [0, 1]\nsolve.method = 'deep'");
    let solution = multigrade::solve(&by_key, &by_key.options()).unwrap();
    assert!(solution.summary().grades.iter().all(|grade| grade.patches <= 1));
    assert!((at(&solution, "u", &[0.3]) - 0.3).abs() < 1e-5);
}
