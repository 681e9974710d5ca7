//! The automatic schedule for classification.
//!
//! The first grade is sampled: it is fitted to the labels by ridge regression, and scaled to the least cross-entropy.
//! A trained grade competes with it, and further ones are added to the winner for as long as the validation loss falls.

use super::dataset::{Dataset, Split};
use super::regressor::{MOST_TRAINING_ROWS, Regressor};
use super::scores;
use crate::network::activation::Activation;
use crate::network::jet::JetSet;
use crate::solution::summary::Trainer;
use crate::solve::plan::{GradePlan, Stacking};
use crate::solve::run::{Flow, Run};
use crate::solve::sum::State;
use crate::solve::sum::Sum;
use crate::solve::training::setup::Training;

/// A grade must cut the root of the loss to this share, or it may only have fitted the validation rows' luck.
const GAIN: f64 = 0.97;

pub fn fit(run: &mut Run, setup: &Training, data: &Dataset, split: &Split) -> Flow<()> {
    let (targets, (training, rest)) =
        (data.targets(), split.training.split_at(split.training.len().min(MOST_TRAINING_ROWS)));
    let validation = if split.validation.is_empty() { training } else { &split.validation };
    let (regressor, empty) = (Regressor { setup, data, targets: &targets, training, validation }, setup.empty_sum());
    run.checkpoint()?;
    let mut sampled = regressor.on_features(run, &empty, 0.0)?;
    let (temperature, residual) = calibrate(&sampled.state(), data, validation);
    let as_first_grade = |run: &mut Run, state: State, points: usize| {
        let (mut grade, mut sum) = ((*state.stack.grades[0]).clone(), empty.clone());
        grade.scales.fill(temperature);
        let state = State { stack: empty.state.stack.with(grade), ..state };
        sum.freeze(state.clone(), run.record(&state, Trainer::Sampled, points, residual));
        sum
    };
    let mut best = as_first_grade(run, sampled.state(), training.len());
    run.publish(&best)?;

    let batch = (training.len() / 40).clamp(16, 256);
    let plan = |widths: &[usize], l2: f64| {
        let epochs = (4000 * batch / training.len()).clamp(10, 300);
        GradePlan::new(Trainer::Adam, widths)
            .activations([Activation::Relu])
            .batch(batch)
            .epochs(epochs)
            .rate(0.005)
            .decay(1e-3)
            .l2([l2])
            .patience(12)
    };
    let loss = |sum: &Sum| sum.records.last().and_then(|last| last.residual).unwrap_or(f64::INFINITY);
    for l2 in [1e-3, 1e-5] {
        let mut rival = empty.clone();
        let trained = setup.train(run, &empty.state, &plan(&[128, 64], l2))?;
        rival.freeze(trained.state, trained.record);
        if trained.helps && loss(&rival) < GAIN * loss(&best) {
            best = rival;
            run.publish(&best)?;
        }
    }
    while best.records.len() < run.options.grade_limit().min(5) {
        let stacking = if best.records[best.records.len() - 1].trainer == Trainer::Sampled {
            Stacking::Output
        } else {
            Stacking::Hidden
        };
        let trained = setup.train(run, &best.state, &plan(&[64], 1e-4).stacking(stacking).coordinates(true))?;
        if !trained.helps || trained.record.residual.is_none_or(|residual| residual >= GAIN * loss(&best)) {
            break;
        }
        best.freeze(trained.state, trained.record);
        run.publish(&best)?;
    }
    if let [only] = &best.records[..]
        && only.trainer == Trainer::Sampled
    {
        run.solution.summary.validation =
            (!split.validation.is_empty()).then(|| scores::of_rows(&run.solution, data, &split.validation));
        regressor.take_in(run, &mut sampled, &[rest, &split.validation].concat())?;
        let refitted = as_first_grade(run, sampled.state(), data.rows());
        run.publish(&refitted)?;
    }
    Ok(())
}

/// The factor on the outputs that gives the least cross-entropy on `rows`, and the root of that loss.
fn calibrate(state: &State, data: &Dataset, rows: &[usize]) -> (f64, f64) {
    let outputs = state.stack.jets(&data.points(rows), &JetSet::values());
    let loss = |factor: f64| {
        let of_row = |(index, &row): (usize, &usize)| {
            let own = outputs[(index, data.outputs[row] as usize)];
            outputs.row(index).iter().map(|output| (factor * (output - own)).min(60.0).exp()).sum::<f64>().ln()
        };
        (rows.iter().enumerate().map(of_row).sum::<f64>() / rows.len() as f64).sqrt()
    };
    // Rows that are all right would drive the factor up for ever, so it has a top.
    let candidates = (0..30).map(|k| 1.12f64.powi(k)).map(|factor| (factor, loss(factor)));
    candidates.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((1.0, f64::INFINITY))
}
