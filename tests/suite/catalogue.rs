//! Every built-in problem, against a closed form or an independent fact about its solution.

use std::f64::consts::PI;

use multigrade::{Method, Solution, Status, Trainer};

use crate::support::{Desk, aim, assert_kept_promise, at, built_in, cole_hopf, repository};

const CHECKED_BELOW: [&str; 9] = [
    "allen-cahn",
    "beam-si-units",
    "burgers",
    "cooling-slab",
    "fredholm",
    "kdv",
    "pendulum",
    "robertson",
    "unknown-source",
];

fn converged(name: &str, tolerance: f64) -> Solution {
    let solution = multigrade::solve(&built_in(name), &aim(tolerance)).unwrap();
    assert_eq!(solution.status(), Status::Converged, "{name}: {}", solution.summary().message);
    solution
}

#[test]
fn problems_with_closed_forms_meet_their_tolerances() {
    let listing = Desk::new().run("new", 0).0;
    let files = std::fs::read_dir(repository("problems")).unwrap().map(|entry| entry.unwrap().path());
    for path in files.filter(|path| path.extension().unwrap() == "toml") {
        let name = path.file_stem().unwrap().to_str().unwrap();
        assert!(
            listing.lines().any(|line| line.starts_with(name) && line.ends_with(['.', '0'])),
            "{name} is not listed with its header"
        );
        if !CHECKED_BELOW.contains(&name) {
            println!("{name}");
            assert_kept_promise(&multigrade::solve(&built_in(name), &built_in(name).options()).unwrap());
        }
    }
}

#[test]
fn burgers_matches_the_cole_hopf_solution_by_either_strategy() {
    assert_is_cole_hopf(&converged("burgers", 1e-7));
    let deep = multigrade::solve(&built_in("burgers"), &aim(1e-7).method(Method::Deep)).unwrap();
    assert_eq!(deep.status(), Status::Converged, "{}", deep.summary().message);
    assert!(deep.summary().grades.iter().any(|grade| grade.trainer == Trainer::GaussNewton));
    assert_is_cole_hopf(&deep);
}

fn assert_is_cole_hopf(solution: &Solution) {
    for (x, t) in [(-0.6, 0.3), (0.004, 0.6), (0.02, 1.0), (0.5, 0.9)] {
        assert!((at(solution, "u", &[x, t]) - cole_hopf(x, t)).abs() < 3e-6);
    }
}

#[test]
fn conserved_quantities_are_conserved() {
    let pendulum = converged("pendulum", 1e-8);
    assert!((at(&pendulum, "a'^2/2 - cos(a)", &[199.0]) + 2.5f64.cos()).abs() < 1e-9);
    let kdv = converged("kdv", 1e-4);
    assert!((at(&kdv, "integral(u^2, x, -1, 1)", &[0.0, 1.0]) - 1.0).abs() < 1e-4);
}

#[test]
fn robertson_matches_the_published_state() {
    // At t = 40, as in the test set of Hairer and Wanner.
    let solution = converged("robertson", 1e-7);
    assert!(
        (at(&solution, "a", &[40.0]) - 0.715_827_07).abs() < 1e-6
            && (at(&solution, "b", &[40.0]) / 9.185_535e-6 - 1.0).abs() < 1e-5
    );
}

#[test]
fn a_loose_tolerance_does_not_skip_robertsons_first_transient() {
    // At first b grows at the rate 0.04, to a peak of only 3.6e-5.
    assert!((at(&converged("robertson", 1e-3), "b", &[5e-5]) - 2e-6).abs() < 3e-7);
}

#[test]
fn allen_cahn_follows_its_reaction_away_from_the_fronts() {
    let start = 0.75f64.powi(2) * (0.75 * PI).cos();
    let reaction_alone = start / (start * start + (1.0 - start * start) * (-10f64).exp()).sqrt();
    let solution = converged("allen-cahn", 1e-4);
    assert!((at(&solution, "u", &[0.75, 1.0]) - reaction_alone).abs() < 3e-3);
}

#[test]
fn the_slab_and_the_beam_match_their_series() {
    let root = |n: u8| (0..60).fold(1.0, |m: f64, _| f64::from(n) * PI + (2.0 / m).atan());
    let slab: f64 = (0..9)
        .map(root)
        .map(|m| 4.0 * m.sin() / (2.0 * m + (2.0 * m).sin()) * (0.5 * m).cos() * (-0.3 * m * m).exp())
        .sum();
    assert!((at(&converged("cooling-slab", 1e-4), "u", &[0.5, 0.3]) - slab).abs() < 3e-4);

    let (drive, t, mass) = (20.0 * PI, 0.017, 157.0 / 50.0);
    let mode = |n: f64| {
        let own = (2.0 * n * PI).powi(2) * (2000.0f64 / 3.0 / mass).sqrt();
        2e5 / (n * PI * mass) * ((drive * t).sin() - drive / own * (own * t).sin()) / (own * own - drive * drive)
            * (n * PI / 2.0).sin()
    };
    let beam: f64 = (0..50).map(|k| mode(f64::from(2 * k + 1))).sum();
    assert!((at(&converged("beam-si-units", 1e-4), "u", &[0.25, t]) / beam - 1.0).abs() < 5e-4);
}

#[test]
fn the_fredholm_equation_at_high_frequency_matches_its_closed_form() {
    // Twice differentiated, it is y'' + (k^2 - 0.4 i k) y = k^2, with outgoing ends.
    let mut problem = built_in("fredholm");
    problem.set("k", "500").unwrap();
    let solution = multigrade::solve(&problem, &aim(1e-9)).unwrap();
    let m = "sqrt(k^2 - 0.4*i*k)";
    let level = format!("k^2/{m}^2");
    let exact = format!("{level} - i*k*({level} - 1)*cos({m}*x)/({m}*sin({m}) + i*k*cos({m}))");
    assert_eq!(solution.status(), Status::Converged);
    for x in [-0.99, -0.3, 0.1, 0.8] {
        assert!(
            at(&solution, &format!("im(y - ({exact}))"), &[x]).abs() < 1e-11,
            "the small imaginary part has its own digits"
        );
        assert!(at(&solution, &format!("abs(y - ({exact}))"), &[x]) < 1e-8);
    }
}

#[test]
fn a_source_is_recovered_from_noisy_data_and_the_smoothing_is_reported() {
    let solution = converged("unknown-source", 1e-3);
    let miss = at(&solution, "sqrt(integral((f - sin(x) - sin(2*x))^2)/pi)", &[1.0, 0.5]);
    let smoothing = solution.summary().smoothing.as_ref().unwrap();
    assert!(miss < 0.06, "{miss}");
    assert!(smoothing.chosen_by.contains("cross-validation") && (3.0..12.0).contains(&smoothing.degrees_of_freedom));
    assert!((solution.summary().misfit["u"] / 0.005 - 1.0).abs() < 0.15);
}
