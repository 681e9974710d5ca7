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
