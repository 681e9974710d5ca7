//! Sampled grades on a table, each fitted under the ridge that does best on the validation rows.

use super::dataset::Dataset;
use super::operator::TableOperator;
use crate::collocation::balance::Balance;
use crate::collocation::coverage::Coverage;
use crate::collocation::statements::Statements;
use crate::error::Result;
use crate::network::grade::Grade;
use crate::numerics::dense::largest;
use crate::numerics::random::Random;
use crate::operator::system::System;
use crate::solution::summary::Trainer;
use crate::solve::run::{Flow, Run};
use crate::solve::sum::{State, Sum};
use crate::solve::training::setup::{Targets, Training};
use crate::train::ridge::{Reduced, squares};
use crate::train::rows::Rows;

/// Candidates are trained on no more rows than this, and the rest are taken in as many at a time.
pub const MOST_TRAINING_ROWS: usize = 24_000;
/// The first steps of the search for a ridge, and the finer ones, which matter only above `NOISY_RIDGE`.
const RIDGE_STEPS: [[f64; 2]; 2] = [[0.01, 100.0], [0.2, 5.0]];
const NOISY_RIDGE: f64 = 1e-6;
/// The factors on a classifier's outputs that are tried. Rows that are all right would drive it up for ever.
const TEMPERATURES: (f64, i32) = (1.12, 30);

/// A sampled grade on top of some frozen ones.
#[derive(Clone)]
pub struct Trial {
    pub base: Sum,
    pub grade: Grade,
    reduced: Reduced,
    pub ridge: f64,
    /// On the validation rows.
    pub error: f64,
    /// The factor on its outputs, and the stretches of descent on the true loss, that did best there.
    finish: (f64, usize),
}

impl Trial {
    pub fn sum(&self, run: &Run) -> Sum {
        let (mut sum, state) = (self.base.clone(), on_top(&self.base, &self.grade));
        sum.freeze(state.clone(), run.record(&state, Trainer::Sampled, self.reduced.rows, self.error));
        sum
    }
}

pub fn on_top(base: &Sum, grade: &Grade) -> State {
    State { stack: base.state.stack.with(grade.clone()), parameters: Vec::new() }
}

fn rows_of(statements: &Statements, base: &Sum, grade: &Grade) -> Rows {
    let coverage = Coverage::even(&statements.frame, 1);
    let mut blocks = statements.blocks(&statements.clouds(&coverage, &mut Random::new(0)), &coverage);
    Balance::unit(statements, &grade.scales).weigh(statements, &mut blocks);
    Rows::new(&base.state.stack, grade, blocks)
}

pub struct Trials<'a> {
    pub setup: &'a Training<'a>,
    pub data: &'a Dataset,
    pub targets: &'a Targets,
    pub training: &'a [usize],
}

impl Trials<'_> {
    /// `grade` with the scales and the biases that its output layer will be fitted under.
    pub fn prepare(&self, base: &Sum, mut grade: Grade) -> Grade {
        grade.scales.clone_from(&self.targets.scales);
        if base.records.is_empty() {
            grade.output.biases =
                self.targets.offsets.iter().zip(&grade.scales).map(|(offset, scale)| offset / scale).collect();
        }
        grade
    }

    pub fn rows(&self, chosen: &[usize], base: &Sum, grade: &Grade) -> Result<Rows> {
        let system = System::new(&TableOperator { data: self.data, rows: chosen, targets: self.targets })?;
        Ok(rows_of(&Statements::whole(&system), base, grade))
    }

    /// Each training row's mean squared error.
    pub fn squares(&self, trial: &Trial) -> Vec<f64> {
        squares(&rows_of(self.setup.statements, &trial.base, &trial.grade), &trial.grade)
    }

    /// Fits a grade's output layer by least squares, walking from the ridge of the `best` so far, or from `ridge`.
    pub fn fit(
        &self,
        run: &mut Run,
        base: &Sum,
        grade: Grade,
        (ridge, best): (f64, Option<&Trial>),
        action: &str,
    ) -> Flow<Trial> {
        let grade = self.prepare(base, grade);
        let (mut reduced, judge) = (Reduced::new(grade.clone()), rows_of(self.setup.judge, base, &grade));
        reduced.take_in(&rows_of(self.setup.statements, base, &grade), &run.clock)?;
        let rate = |ridge: f64| {
            let fitted = reduced.solve(ridge);
            let squares = squares(&judge, &fitted);
            (largest([(squares.iter().sum::<f64>() / squares.len() as f64).sqrt()]), ridge, fitted)
        };
        let mut least = rate(best.map_or(ridge, |best| best.ridge));
        for (is_fine, factor) in
            [false, true].into_iter().flat_map(|fine| RIDGE_STEPS[usize::from(fine)].map(|step| (fine, step)))
        {
            while (1e-15..=100.0).contains(&(least.1 * factor)) && (!is_fine || least.1 > NOISY_RIDGE) {
                run.clock.check()?;
                let next = rate(least.1 * factor);
                // On a tie the stronger ridge is the safer.
                if next.0 >= least.0 * if factor > 1.0 { 1.0 } else { 0.995 } {
                    break;
                }
                least = next;
            }
        }
        let (error, ridge, grade) = least;
        run.note(
            Trainer::Sampled,
            &on_top(base, &grade),
            action.to_owned(),
            error,
            best.is_none_or(|best| error < best.error),
        );
        Ok(Trial { base: base.clone(), grade, reduced, ridge, error, finish: (1.0, 0) })
    }

    /// Where the loss is no squared error, least squares are only a start. This fits the grade by the loss itself, for
    /// as long as that helps on the validation rows.
    pub fn finish(&self, run: &mut Run, mut trial: Trial) -> Flow<Trial> {
        if self.data.is_least_squares() {
            return Ok(trial);
        }
        let [rows, judge] = [self.setup.statements, self.setup.judge].map(|on| rows_of(on, &trial.base, &trial.grade));
        let (outputs, tried) = (judge.jets(&trial.grade), if self.targets.are_logits { TEMPERATURES.1 } else { 1 });
        let at =
            |factor: f64| (largest([judge.residual_norms(&judge.map(|k, _| &outputs[k] * factor), &[]).0]), factor);
        let least = (0..tried).map(|k| at(TEMPERATURES.0.powi(k))).min_by(|a, b| a.0.total_cmp(&b.0));
        (trial.error, trial.finish.0) = least.unwrap_or((f64::INFINITY, 1.0));
        trial.grade.output.weights.iter_mut().for_each(|weight| *weight *= trial.finish.0);
        let mut checks = 0;
        trial.reduced.descend(&rows, &trial.grade.clone(), trial.ridge, &run.clock, |grade| {
            let error = judge.residual_norms(&judge.jets(grade), &[]).0;
            checks += 1;
            if error < trial.error {
                (trial.grade, trial.error, trial.finish.1) = (grade.clone(), error, checks);
            }
            checks < trial.finish.1 + 2
        })?;
        run.note(Trainer::Sampled, &on_top(&trial.base, &trial.grade), "on the loss".to_owned(), trial.error, true);
        Ok(trial)
    }

    /// Fits a finished trial again in the same way, with further rows.
    pub fn take_in(&self, run: &Run, trial: &mut Trial, further: &[usize]) -> Flow<()> {
        for chosen in further.chunks(MOST_TRAINING_ROWS) {
            trial.reduced.take_in(&self.rows(chosen, &trial.base, &trial.grade)?, &run.clock)?;
        }
        trial.grade = trial.reduced.solve(trial.ridge);
        trial.grade.output.weights.iter_mut().for_each(|weight| *weight *= trial.finish.0);
        let mut left = trial.finish.1;
        if left > 0 {
            let rows = self.rows(
                &[self.training, &further[..further.len().min(MOST_TRAINING_ROWS)]].concat(),
                &trial.base,
                &trial.grade,
            )?;
            trial.reduced.descend(&rows, &trial.grade.clone(), trial.ridge, &run.clock, |grade| {
                (trial.grade, left) = (grade.clone(), left - 1);
                left > 0
            })?;
        }
        Ok(())
    }
}
