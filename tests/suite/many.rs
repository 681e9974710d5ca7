//! Deep grades, in more coordinates than patches serve.

use multigrade::{Status, Trainer};

use crate::support::{aim, assert_kept_promise, parse, solve};

fn poisson(dimension: usize, conditions: &str, tolerance: f64) -> String {
    let each = |text: &dyn Fn(usize) -> String, gap: &str| (1..=dimension).map(text).collect::<Vec<_>>().join(gap);
    format!(
        "unknowns = ['u']\nequations = ['laplacian(u) = laplacian(g)']\nconditions = [{conditions}]\ndomain = {{ {} }}\n\
         define = {{ g = 'sin(({})/{dimension}^0.5)' }}\nexact = {{ u = 'g' }}\nsolve = {{ tolerance = {tolerance} }}",
        each(&|k| format!("x{k} = [-1, 1]"), ", "),
        each(&|k| format!("x{k}"), " + "),
    )
}

#[test]
fn a_sampled_grade_follows_a_trained_one_and_more_can_be_added() {
    let text = poisson(8, "'u = g on boundary'", 1e-2);
    let solution = solve(&text);
    assert_kept_promise(&solution);
    let trainers: Vec<Trainer> = solution.summary().grades.iter().map(|grade| grade.trainer).collect();
    assert_eq!([trainers[0], trainers[trainers.len() - 1]], [Trainer::GaussNewton, Trainer::Sampled]);
    assert_kept_promise(&multigrade::refine(&parse(&text), &solution, &aim(1e-4), &mut ()).unwrap());
}

#[test]
fn a_sum_of_terms_in_single_coordinates_is_solved_far_beyond_the_trained_grade() {
    let solution = solve(
        "unknowns = ['u']\nequations = ['u - laplacian(u)/pi^2 = 2*g']\nconditions = ['u_n = 0 on boundary']\n\
         domain = { a = [0, 1], b = [0, 1], c = [0, 1], d = [0, 1], e = [0, 1], f = [0, 1] }\n\
         define = { g = 'cos(pi*a) + cos(pi*b) + cos(pi*c) + cos(pi*d) + cos(pi*e) + cos(pi*f)' }\n\
         exact = { u = 'g' }\nsolve = { tolerance = 1e-7, max_grades = 3 }",
    );
    assert_kept_promise(&solution);
}

/// The first, narrow network stays on a plateau here. The residuals of the stages also have different weights.
#[test]
fn a_family_of_oscillators_is_widened_past_its_plateau() {
    let solution = solve(
        "unknowns = ['y']\nfamily = ['w', 'z', 'a', 'b']\nequations = ['y_tt + 2*z*y_t + (w^2 + z^2)*y = 0']\n\
         conditions = ['y(t=0) = a', 'y_t(t=0) = b']\n\
         domain = { t = [0, 4], w = [1, 3], z = [0, 0.5], a = [-1, 1], b = [-1, 1] }\n\
         exact = { y = 'exp(-z*t)*(a*cos(w*t) + (b + z*a)/w*sin(w*t))' }\nsolve = { tolerance = 2e-2, max_grades = 3 }",
    );
    assert_kept_promise(&solution);
}

/// The first stage comes about to the tolerance here, and sampled units gain little on it.
#[test]
fn an_estimate_just_within_the_tolerance_is_confirmed_or_improved() {
    let sum = |term: &str| (1..=6).map(|k| term.replace('#', &k.to_string())).collect::<Vec<_>>().join(" + ");
    let domain: String = (1..=6).map(|k| format!("x{k} = [-1, 1]\n")).collect();
    let solution = solve(&format!(
        "unknowns = ['u']\nequations = ['u_t = laplacian(u) - ({})']\nconditions = ['u(t=0) = g', 'u = g on boundary']\n\
         define = {{ a = '{}', b = '{}', g = '3*log(1 + 2*t) - log(exp(-a/(2 + 4*t)) + 2*exp(-b/(2 + 4*t)))' }}\n\
         exact = {{ u = 'g' }}\nsolve = {{ tolerance = 1e-5 }}\n[domain]\n{domain}t = [0, 1]",
        sum("diff(u, x#)^2"),
        sum("(x# - 0.4)^2"),
        sum("(x# + 0.6)^2"),
    ));
    assert_kept_promise(&solution);
}

#[test]
fn a_missing_condition_is_not_claimed() {
    let problem = parse(
        &poisson(5, "'u(x1=-1) = g'", 1e-3).replace("laplacian(u) = laplacian(g)", "diff(u, x1, 2) = diff(g, x1, 2)"),
    );
    assert_ne!(multigrade::solve(&problem, &problem.options().max_grades(4)).unwrap().status(), Status::Converged);
}

#[test]
fn the_most_coordinates_are_taken_and_no_more() {
    assert!(multigrade::check(&parse(&poisson(128, "'u = g on boundary'", 1e-2))).is_ok());
    assert!(
        multigrade::check(&parse(&poisson(129, "'u = g on boundary'", 1e-2))).unwrap_err().to_string().contains("128")
    );
}
