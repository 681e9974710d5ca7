//! What holds from grade to grade, with every trainer.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use multigrade::{Activation, GradePlan, Observer, Options, Solution, Stacking, Status, Trainer};

use crate::support::{aim, assert_kept_promise, at, bits, built_in, parse, repository};

fn mixed() -> Vec<GradePlan> {
    vec![
        GradePlan::new(Trainer::Adam, [12, 12]).epochs(15),
        GradePlan::new(Trainer::Lbfgs, [10])
            .activations([Activation::Sin])
            .stacking(Stacking::Output)
            .coordinates(true)
            .steps(40),
        GradePlan::new(Trainer::GaussNewton, [8]).steps(20),
        GradePlan::new(Trainer::Sampled, [80]),
    ]
}

#[test]
fn the_residual_never_grows_and_earlier_grades_never_change() {
    let run = |count: usize| {
        multigrade::solve(&built_in("bratu"), &Options::default().schedule(mixed()).max_grades(count)).unwrap()
    };
    let (whole, points) = (run(4), (0..=500).map(|k| f64::from(k) / 500.0).collect::<Vec<_>>());
    assert_eq!((whole.status(), whole.summary().grades.len()), (Status::Completed, 4));
    let residual = |count: usize| {
        let sum = whole.partial_sum(count);
        let inside = sum.field("(u'' + 2*exp(u))^2").unwrap().values(&points).unwrap().iter().sum::<f64>() / 501.0;
        inside + at(&sum, "u(0)^2 + u(1)^2", &[0.0])
    };
    for count in 1..4 {
        assert!(residual(count + 1) < residual(count), "Theorem 4.4 fails at grade {count}");
        assert_eq!(bits(&run(count), "u", &points), bits(&whole.partial_sum(count), "u", &points));
    }
    let summary = whole.summary();
    assert!(
        summary.true_error.unwrap() < 1e-9 && summary.estimated_error.unwrap() < 1e-8,
        "{:?}",
        (summary.true_error, summary.estimated_error)
    );
}

#[test]
fn a_sampled_grade_by_hand_resolves_the_front_that_its_frozen_features_found() {
    let front = parse(
        r#"unknowns = ["u"]
        equations = ["u'' = -2e4*tanh(100*x)*(1 - tanh(100*x)^2)"]
        conditions = ["u = tanh(100*x) on boundary"]
        domain = { x = [-1, 1] }"#,
    );
    let schedule =
        [GradePlan::new(Trainer::GaussNewton, [6, 6]).steps(60).points(600), GradePlan::new(Trainer::Sampled, [100])];
    let solution = multigrade::solve(&front, &Options::default().schedule(schedule)).unwrap();
    for x in [-0.3, -0.011, 0.002, 0.027f64] {
        assert!((at(&solution, "u", &[x]) - (100.0 * x).tanh()).abs() < 1e-6);
    }
}

#[test]
fn every_trainer_handles_every_kind_of_operator() {
    for name in ["volterra", "pantograph", "annulus", "fredholm", "inverse-diffusivity"] {
        for plan in mixed() {
            let mut stop = StopAtGrade(Arc::default());
            let options = Options::default().schedule([plan.clone().points(200).epochs(30)]).interrupt(stop.0.clone());
            let solution = multigrade::solve_observed(&built_in(name), &options, &mut stop).unwrap();
            assert_eq!(solution.summary().grades.len(), 1, "{name}: {plan:?} did not lower the residual");
        }
    }
}

/// Stops a run once it has a grade, which spares the error estimate.
struct StopAtGrade(Arc<AtomicBool>);

impl Observer for StopAtGrade {
    fn checkpoint(&mut self, solution: &Solution) -> multigrade::Result<()> {
        self.0.store(!solution.summary().grades.is_empty(), Ordering::Relaxed);
        Ok(())
    }
}

#[test]
fn a_schedule_by_hand_claims_only_what_it_has() {
    let run = |plans: Vec<GradePlan>| multigrade::solve(&built_in("bratu"), &aim(1e-8).schedule(plans)).unwrap();
    let short = run(mixed()[..1].to_vec());
    assert_eq!(short.status(), Status::Budget);
    assert!((0.5..2.0).contains(&(short.summary().estimated_error.unwrap() / short.summary().true_error.unwrap())));
    assert_kept_promise(&run(mixed()));
    assert_kept_promise(&multigrade::refine(&built_in("bratu"), &short, &aim(1e-8), &mut ()).unwrap());
}

#[test]
fn the_same_seed_gives_the_same_bits() {
    for (name, field, point) in [("kovasznay", "p", &[0.3, 0.4][..]), ("pendulum", "a", &[150.0])] {
        let run = |seed: u64| {
            bits(&multigrade::solve(&built_in(name), &aim(1e-6).seed(seed).threads(2)).unwrap(), field, point)
        };
        assert_eq!(run(1), run(1));
    }
}

#[test]
fn refining_adds_grades_and_keeps_the_old_ones() {
    for (name, field, points) in
        [("poisson", "u", &[0.3, 0.4, -0.9, 0.1][..]), ("delay", "y", &[0.5, 4.7]), ("eigenvalue", "psi", &[0.2])]
    {
        let rough = multigrade::solve(&built_in(name), &aim(1e-3)).unwrap();
        let tighter = (rough.summary().estimated_error.unwrap() / 30.0).clamp(1e-13, 1e-9);
        let fine = multigrade::refine(&built_in(name), &rough, &aim(tighter), &mut ()).unwrap();
        assert_kept_promise(&fine);
        assert!(fine.summary().grades.len() > rough.summary().grades.len(), "{name}");
        let depth = rough.summary().grades.iter().map(|grade| grade.grade).max().unwrap();
        if rough.summary().grades.iter().all(|grade| grade.window == 1) {
            assert_eq!(bits(&fine.partial_sum(depth), field, points), bits(&rough, field, points));
        }
        assert_eq!(bits(&fine.partial_sum(1), field, points), bits(&rough.partial_sum(1), field, points));
    }
}

#[test]
fn a_guess_picks_the_mode_under_a_schedule_by_hand() {
    let text = std::fs::read_to_string(repository("problems/eigenvalue.toml")).unwrap();
    let second_mode = parse(&text.replace("5*x*(1 - x)", "15*x*(1 - x)*(1 - 2*x)").replace("E = 4", "E = 17"));
    for first in [GradePlan::new(Trainer::GaussNewton, [10]).steps(40), GradePlan::new(Trainer::Sampled, [30])] {
        let solution = multigrade::solve(&second_mode, &Options::default().schedule([first])).unwrap();
        assert!((solution.parameter("E").unwrap() - 2.0 * std::f64::consts::PI.powi(2)).abs() < 1e-2);
    }
}

#[test]
fn a_branch_that_is_not_taken_leaves_the_gradient_alone() {
    let solution = crate::support::solve(
        r#"
        unknowns = ["u"]
        equations = ["u' = if(u > 2, log(u - 2), -u)"]
        conditions = ["u(0) = 1"]
        domain = { t = [0, 1] }
        grade = [{ widths = [8], trainer = "lbfgs", steps = 400 }]
    "#,
    );
    assert!((crate::support::at(&solution, "u", &[1.0]) - (-1f64).exp()).abs() < 1e-4);
}
