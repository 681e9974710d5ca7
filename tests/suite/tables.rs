//! Regression and classification.

use multigrade::{Activation, Dataset, GradePlan, Options, Solution, Stacking, Status, Trainer, fit};
use nalgebra::DMatrix;

use crate::support::{Desk, noise};

fn curve(rows: usize, level: f64) -> (DMatrix<f64>, DMatrix<f64>) {
    let (x, mut noise) = (DMatrix::from_fn(rows, 1, |row, _| row as f64 / (rows - 1) as f64), noise(rows as u64));
    (x.map(|x| 1e3 * x), x.map(|x| x * (20.0 * x).sin() + level * noise()))
}

fn data((x, y): &(DMatrix<f64>, DMatrix<f64>)) -> Dataset {
    Dataset::regression(x, y).unwrap()
}

fn test_mse(model: &Solution) -> f64 {
    model.score(&data(&curve(333, 0.0))).unwrap().mse.unwrap()
}

fn by_hand(plans: impl IntoIterator<Item = GradePlan>) -> Options {
    Options::default().schedule(plans).validation(0.0)
}

#[test]
fn clean_data_are_fitted_to_rounding_and_noise_is_left() {
    assert!(test_mse(&fit(&data(&curve(1000, 0.0)), &Options::default()).unwrap()) < 1e-22);
    let noisy = fit(&data(&curve(2000, 0.05)), &Options::default()).unwrap();
    assert!(
        noisy.status() == Status::Completed
            && test_mse(&noisy) < 1e-4
            && noisy.summary().training.as_ref().unwrap().mse.unwrap() > 0.002
    );
}

#[test]
fn many_inputs_and_targets_in_any_units() {
    let mut noise = noise(2);
    let mut sample = |rows: usize| {
        let x = DMatrix::from_fn(rows, 6, |_, column| if column == 5 { 4.0 } else { noise().tanh() });
        let y = DMatrix::from_fn(rows, 2, |r, target| {
            if target == 0 { 1e9 * (x[(r, 0)] * x[(r, 1)] + 2.0 * x[(r, 2)]).sin() } else { 1e-9 * x[(r, 3)].exp() }
        });
        (x, y)
    };
    let (model, (x, y)) = (fit(&data(&sample(2000)), &Options::default()).unwrap(), sample(300));
    let error = model.predict(&x).unwrap() - &y;
    assert!(
        (0..2).all(|target| error.column(target).norm() < 5e-3 * y.column(target).norm()),
        "{:?}",
        model.summary().validation
    );
}

#[test]
fn least_squares_grades_obey_the_papers_inequality() {
    let (x, y) = curve(400, 0.0);
    let model = fit(
        &data(&curve(400, 0.0)),
        &by_hand([4, 8, 12].map(|width| GradePlan::new(Trainer::Sampled, [width]).scale(6.0))),
    )
    .unwrap();
    let sums: Vec<DMatrix<f64>> = (0..=3).map(|count| model.partial_sum(count).predict(&x).unwrap()).collect();
    assert_eq!(model.summary().grades.len(), 3);
    for pair in sums.windows(2) {
        let [before, added, after] =
            [&y - &pair[0], &pair[1] - &pair[0], &y - &pair[1]].map(|values| values.norm_squared());
        assert!(before >= (added + after) * (1.0 - 1e-6), "{before} < {added} + {after}");
    }
}

#[test]
fn l1_gives_exact_zeros_in_the_layer_that_asks() {
    for (trainer, penalty) in [(Trainer::Adam, 3e-4), (Trainer::Lbfgs, 1e-3)] {
        let run = |l1: f64| {
            fit(
                &data(&curve(300, 0.0)),
                &by_hand([GradePlan::new(trainer, [16, 16])
                    .scale(15.0)
                    .batch(300)
                    .epochs(1500)
                    .steps(1000)
                    .decay(1e-3)
                    .l1([0.0, l1, 0.0])]),
            )
            .unwrap()
        };
        let (plain, sparse) = (run(0.0), run(penalty));
        assert!(
            plain.summary().grades[0].sparsity == 0.0 && test_mse(&sparse) < 0.03,
            "{trainer}: {}",
            test_mse(&sparse)
        );
        assert!(
            (0.2..256.0 / 288.0).contains(&sparse.summary().grades[0].sparsity),
            "{trainer}: {}",
            sparse.summary().grades[0].sparsity
        );
    }
}

#[test]
fn a_schedule_can_run_as_one_grade_or_end_together() {
    let first = GradePlan::new(Trainer::Lbfgs, [10]).activations([Activation::Sin]).scale(10.0).steps(10);
    let options = by_hand([
        first.clone(),
        first.clone().scale(1.0).stacking(Stacking::Output).coordinates(true),
        first.scale(1.0).steps(30),
    ]);
    let [apart, single, together] = [options.clone(), options.clone().single_grade(true), options.unfreeze(2)]
        .map(|options| fit(&data(&curve(300, 0.0)), &options).unwrap());
    assert_eq!(single.summary().grades.iter().map(|grade| grade.widths.clone()).collect::<Vec<_>>(), [[10, 10, 10]]);
    assert!(test_mse(&together) < test_mse(&apart));
    assert_eq!(test_mse(&together.partial_sum(1)), test_mse(&apart.partial_sum(1)));
    assert_ne!(test_mse(&together.partial_sum(2)), test_mse(&apart.partial_sum(2)));
}

#[test]
fn rings_are_told_apart_by_either_schedule() {
    let mut noise = noise(9);
    let mut sample = |rows: usize| {
        let angle = |row: usize| row as f64 * 2.4;
        let x = DMatrix::from_fn(rows, 2, |row, k| {
            (1 + row % 3) as f64 * if k == 0 { angle(row).cos() } else { angle(row).sin() } + 0.12 * noise()
        });
        Dataset::classification(&x, &(0..rows).map(|row| ["inner", "10", "outer ring"][row % 3]).collect::<Vec<_>>())
            .unwrap()
    };
    for options in [Options::default(), by_hand([GradePlan::new(Trainer::Adam, [24, 24])])] {
        let scores = fit(&sample(600), &options).unwrap().score(&sample(300)).unwrap();
        assert!(
            scores.accuracy.unwrap() > 0.98
                && scores.log_loss.unwrap() < 0.15
                && scores.confusion.concat().iter().sum::<usize>() == 300,
            "{scores:?}"
        );
    }
}

#[test]
fn the_command_picks_columns_and_evaluates_by_name() {
    let desk = Desk::new();
    desk.write(
        "t.csv",
        format!("id;Flow Rate;y\n{}", (0..50).map(|k| format!("run{k};{k},5;{}\n", 2 * k + 1)).collect::<String>()),
    );
    assert!(desk.run("fit t.csv --target y", 2).1.contains("t.csv:2:1: row 1, column `id`, holds `run0`"));
    assert!(desk.run("fit t.csv --target y --ignore id", 0).0.contains("validation mse"));
    desk.write("new.csv", "flow rate\n100\n");
    let table = desk.run("eval t-run --points new.csv", 0).0;
    assert!((table.strip_prefix("Flow Rate,y\n100,").unwrap().trim().parse::<f64>().unwrap() - 200.0).abs() < 1e-9);
    desk.write("s.toml", "[[grade]]\nwidths = [8]\nepochs = 5\n");
    assert!(
        desk.run("fit t.csv --target y --features flow_rate --schedule s.toml --json", 0)
            .0
            .contains("\"trainer\": \"adam\"")
    );
}

#[test]
fn a_small_table_finds_the_inputs_that_matter() {
    let mut noise = noise(4);
    let mut sample = |rows: usize, level: f64| {
        let x = DMatrix::from_fn(rows, 8, |_, _| noise().tanh());
        let y = DMatrix::from_fn(rows, 1, |row, _| (3.0 * x[(row, 0)]).sin() * x[(row, 1)] + level * noise());
        (x, y)
    };
    let model = fit(&data(&sample(120, 0.02)), &Options::default()).unwrap();
    let (scores, foretold) =
        (model.score(&data(&sample(400, 0.0))).unwrap(), model.summary().validation.clone().unwrap());
    assert!(scores.mse.unwrap().sqrt() < 0.025 && foretold.r_squared.unwrap() > 0.99, "{scores:?} {foretold:?}");
}

#[test]
fn a_loss_of_ones_own_fits_a_quantile() {
    let (x, y) = curve(3000, 0.1);
    let pinball = data(&(x.clone(), y.clone())).loss("max(-0.9*error, 0.1*error)");
    let fitted = fit(&pinball, &Options::default()).unwrap().predict(&x).unwrap();
    let below = fitted.iter().zip(&y).filter(|(fitted, y)| y < fitted).count() as f64 / 3000.0;
    assert!((below - 0.9).abs() < 0.02, "{below}");
    for (loss, message) in [("error", "negative"), ("target^2", "does not depend"), ("abs(eror)", "`eror`")] {
        let error = fit(&data(&curve(50, 0.1)).loss(loss), &Options::default()).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
}
