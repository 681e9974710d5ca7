//! The automatic schedule for regression.
//!
//! With few inputs, sampled units on the inputs are refined where the error is. Then, or with many inputs, a trained
//! grade learns features and a sampled grade is fitted on them. Whichever does best on the validation rows is kept,
//! and its last grade is fitted again to every row.

use super::dataset::{Dataset, Split};
use super::foci::Peaks;
use super::lattice::{LATTICE_DIMENSIONS, Lattice};
use super::ridge::{Reduced, Ridge};
use super::scores;
use crate::network::activation::Activation;
use crate::network::grade::{Feed, Grade, Source};
use crate::network::jet::JetSet;
use crate::solution::summary::Trainer;
use crate::solve::plan::GradePlan;
use crate::solve::run::{Flow, Run};
use crate::solve::sum::State;
use crate::solve::sum::Sum;
use crate::solve::training::setup::{Targets, Training};
use crate::solve::training::units::Spread;

pub const MOST_TRAINING_ROWS: usize = 24_000;
const MOST_UNITS: usize = 1600;
/// The root mean square error, against the targets' spread, at which rounding is all that is left.
const ROUNDING: f64 = 3e-14;

/// A sampled grade on top of some frozen ones.
pub struct Candidate {
    base: Sum,
    grade: Grade,
    reduced: Reduced,
    ridge: f64,
    /// On the validation rows.
    pub error: f64,
}

pub struct Regressor<'a> {
    pub setup: &'a Training<'a>,
    pub data: &'a Dataset,
    pub targets: &'a Targets,
    pub training: &'a [usize],
    pub validation: &'a [usize],
}

pub fn fit(run: &mut Run, setup: &Training, data: &Dataset, split: &Split) -> Flow<()> {
    let (targets, (training, rest)) =
        (data.targets(), split.training.split_at(split.training.len().min(MOST_TRAINING_ROWS)));
    let validation = if split.validation.is_empty() { training } else { &split.validation };
    let regressor = Regressor { setup, data, targets: &targets, training, validation };
    run.checkpoint()?;
    let mut best = regressor.linear(run)?;
    regressor.publish(run, &best, false)?;
    let enough = run.options.tolerance.map_or(ROUNDING, |tolerance| (0.5 * tolerance).max(ROUNDING));
    let keep = |run: &mut Run, best: &mut Candidate, other: Candidate| -> Flow<()> {
        if other.error < best.error {
            *best = other;
            regressor.publish(run, best, false)?;
        }
        Ok(())
    };
    if best.error > enough {
        let on_inputs = if data.dimension() <= LATTICE_DIMENSIONS {
            regressor.on_lattice(run, enough)?
        } else {
            regressor.on_features(run, &setup.empty_sum(), enough)?
        };
        keep(run, &mut best, on_inputs)?;
    }
    if best.error > enough.max(1e-10) && run.options.grade_limit() > 1 && training.len() >= 100 {
        let mut base = setup.empty_sum();
        let plan = regressor.feature_plan();
        let trained = setup.train(run, &base.state, &plan)?;
        if trained.helps {
            base.freeze(trained.state, trained.record);
            let on_features = regressor.on_features(run, &base, enough)?;
            keep(run, &mut best, on_features)?;
        }
    }
    run.solution.summary.validation =
        (!split.validation.is_empty()).then(|| scores::of_rows(&run.solution, data, &split.validation));
    regressor.take_in(run, &mut best, &[rest, &split.validation].concat())?;
    regressor.publish(run, &best, true)
}

impl Candidate {
    pub fn state(&self) -> State {
        State { stack: self.base.state.stack.with(self.grade.clone()), parameters: Vec::new() }
    }
}

impl Regressor<'_> {
    fn ridge<'r>(&'r self, run: &'r Run, base: &'r Sum) -> Ridge<'r> {
        Ridge { data: self.data, targets: self.targets, frozen: &base.state.stack, clock: &run.clock }
    }

    fn publish(&self, run: &mut Run, best: &Candidate, finished: bool) -> Flow<()> {
        let mut record = run.record(&best.state(), Trainer::Sampled, best.reduced.rows(), best.error);
        record.finished = finished;
        Ok(run.publish(&Sum { state: best.state(), records: [best.base.records.clone(), vec![record]].concat() })?)
    }

    /// Fits the candidate again with further rows.
    pub fn take_in(&self, run: &Run, candidate: &mut Candidate, rows: &[usize]) -> Flow<()> {
        candidate.reduced =
            self.ridge(run, &candidate.base).reduce(&candidate.grade, rows, Some(&candidate.reduced))?;
        candidate.grade = candidate.reduced.solve(&candidate.grade, candidate.ridge);
        Ok(())
    }

    /// Fits a grade's output layer, walking from `ridge` to the one that does best on the validation rows.
    fn trial(&self, run: &mut Run, base: &Sum, grade: Grade, ridge: f64, action: &str, bar: f64) -> Flow<Candidate> {
        let solver = self.ridge(run, base);
        let grade = solver.prepare(grade);
        let reduced = solver.reduce(&grade, self.training, None)?;
        let rate = |ridge: f64| {
            let fitted = reduced.solve(&grade, ridge);
            let squares = solver.squares(&base.state.stack.with(fitted.clone()), self.validation);
            (
                crate::numerics::dense::largest([(squares.iter().sum::<f64>() / squares.len() as f64).sqrt()]),
                ridge,
                fitted,
            )
        };
        let mut best = rate(ridge);
        for factor in [0.01, 100.0, 0.2, 5.0] {
            let factor: f64 = factor;
            while (1e-15..=100.0).contains(&(best.1 * factor)) && (factor.ln().abs() > 2.0 || best.1 > 1e-6) {
                run.clock.check()?;
                let next = rate(best.1 * factor);
                // On a tie the stronger ridge is the safer.
                if next.0 >= best.0 * if factor > 1.0 { 1.0 } else { 0.995 } {
                    break;
                }
                best = next;
            }
        }
        let candidate = Candidate { base: base.clone(), error: best.0, ridge: best.1, grade: best.2, reduced };
        run.note(Trainer::Sampled, &candidate.state(), action.to_owned(), candidate.error, candidate.error < bar);
        Ok(candidate)
    }

    /// The plainest model, which the others must beat.
    fn linear(&self, run: &mut Run) -> Flow<Candidate> {
        let inputs = self.data.dimension();
        let mut layer = crate::network::layer::Layer::zeros(inputs, inputs.min(MOST_UNITS) + 1, Activation::Identity);
        layer.biases[0] = 1.0;
        (0..layer.units() - 1).for_each(|input| layer.weights[(input + 1) * inputs + input] = 1.0);
        let grade = Grade::new(Feed::COORDINATES, vec![layer], Vec::new(), self.targets.scales.clone());
        self.trial(run, &self.setup.empty_sum(), grade, 1e-3, "linear", f64::INFINITY)
    }

    fn most_units(&self) -> usize {
        (self.training.len() / 2).clamp(4, MOST_UNITS)
    }

    fn on_lattice(&self, run: &mut Run, enough: f64) -> Flow<Candidate> {
        let (statements, base) = (self.setup.statements, self.setup.empty_sum());
        let fit = |run: &mut Run, lattice: &Lattice, action: &str, best: Option<&Candidate>| {
            let grade = Grade::new(
                Feed::COORDINATES,
                Vec::new(),
                lattice.packets(&statements.frame),
                self.targets.scales.clone(),
            );
            self.trial(
                run,
                &base,
                grade,
                best.map_or(1e-7, |best| best.ridge),
                action,
                best.map_or(f64::INFINITY, |best| best.error),
            )
        };
        let mut lattice = Lattice::first(statements.dimension());
        let (mut best, mut wider) = (fit(run, &lattice, "first trial", None)?, lattice.clone());
        // Widen until well past the best, since a plateau may only mean that an oscillation is not yet resolved.
        while best.error > enough
            && (best.error > 0.5 || wider.units(&statements.frame) < 2 * lattice.units(&statements.frame) + 30)
        {
            wider = wider.widened(&statements.frame, 1.3);
            wider.precision = (1e-3 * best.error.powi(2)).clamp(1e-15, 1e-3);
            if wider.units(&statements.frame) > self.most_units() {
                break;
            }
            let next = fit(run, &wider, "wider", Some(&best))?;
            // Slow gains on clean data mean kinks, which local units serve better.
            let is_slow = next.error < 0.05
                && next.error > 0.5 * best.error
                && wider.units(&statements.frame) > self.most_units() / 8;
            if next.error < 0.999 * best.error {
                (best, lattice) = (next, wider.clone());
            }
            if is_slow && self.peaks(run, &best).spread < 0.1 {
                break;
            }
        }
        while best.error > enough {
            let room = (self.most_units() / 2).min(lattice.units(&statements.frame) * 5 / 4 + 40);
            let mut finer = self.peaks(run, &best).refine(&statements.frame, &lattice, &best.state().stack, room);
            // Units narrower than a few rows would swing freely between them.
            let spacing = 2.0 / (self.training.len() as f64).powf(1.0 / statements.dimension() as f64);
            finer.foci.retain(|focus| {
                focus
                    .radius
                    .iter()
                    .zip(&statements.frame.radius)
                    .all(|(local, whole)| local.is_none_or(|local| local > 3.0 * spacing * whole))
            });
            let richer = (self.peaks(run, &best).enrich(&statements.frame, &lattice), "richer local units");
            let (focused, widened) =
                ((finer, "local units at peaks"), (lattice.widened(&statements.frame, 1.4), "wider"));
            let mut gained = false;
            let choices: Vec<_> = [focused, richer, widened]
                .into_iter()
                .filter(|(next, _)| *next != lattice && next.units(&statements.frame) <= self.most_units() + 100)
                .collect();
            for (next, action) in choices {
                let candidate = fit(run, &next, action, Some(&best))?;
                if candidate.error < 0.98 * best.error {
                    (best, lattice, gained) = (candidate, next, true);
                    break;
                }
            }
            if !gained {
                break;
            }
        }
        Ok(best)
    }

    fn peaks(&self, run: &Run, best: &Candidate) -> Peaks {
        let squares = self.ridge(run, &best.base).squares(&best.state().stack, self.training);
        Peaks::of(
            self.training.iter().zip(squares).map(|(&row, square)| (self.data.points(&[row]), square, 1.0)).collect(),
        )
    }

    fn feature_plan(&self) -> GradePlan {
        let (inputs, rows, targets) = (self.data.dimension(), self.training.len(), self.data.components());
        if inputs <= 16 && targets <= 3 {
            let widths: &[usize] = if rows < 500 {
                &[8, 8]
            } else if inputs <= LATTICE_DIMENSIONS {
                &[10, 10, 10]
            } else {
                &[14, 14]
            };
            GradePlan::new(Trainer::GaussNewton, widths)
                .steps((2_000_000 / (rows * targets)).clamp(30, 200))
                .patience(10)
                .l2([1e-7])
        } else {
            let batch = (rows / 50).clamp(32, 256);
            GradePlan::new(Trainer::Adam, [96, 48])
                .batch(batch)
                .epochs((6000 * batch / rows).max(10))
                .rate(0.005)
                .decay(1e-3)
                .l2([1e-5])
                .patience(15)
        }
    }

    /// Random units on the last frozen grade and the inputs. Their frequencies are chosen on a narrow layer.
    pub fn on_features(&self, run: &mut Run, base: &Sum, enough: f64) -> Flow<Candidate> {
        let (stack, inputs) = (&base.state.stack, self.data.dimension());
        let feed = Feed { source: stack.grades.len().checked_sub(1).map(Source::Hidden), coordinates: true };
        let centres =
            stack.feed(feed, &self.data.points(&self.training[..self.training.len().min(1000)]), &JetSet::values());
        let fit = |run: &mut Run, [frozen, coordinates]: [f64; 2], units: usize, best: Option<&Candidate>| {
            let spread =
                Spread { frozen, coordinates: coordinates / (inputs as f64).sqrt(), coordinate_inputs: inputs };
            let layer = spread.layer(&centres, units, Activation::Sin, &mut run.random);
            let grade = Grade::new(feed, vec![layer], Vec::new(), self.targets.scales.clone());
            self.trial(
                run,
                base,
                grade,
                best.map_or(1e-3, |best| best.ridge),
                "random units",
                best.map_or(f64::INFINITY, |best| best.error),
            )
        };
        // A ridge lets a layer be wider than the table is long; a long table pays for width with time.
        let most = (2 * self.training.len()).min(if self.data.rows() > 200_000 { MOST_UNITS / 2 } else { MOST_UNITS });
        let (mut sizes, mut units) = ([2.0, 2.0], most.min(250));
        let mut best = fit(run, sizes, units, None)?;
        for (which, factor) in [(1, 0.5), (1, 2.0), (0, 2.0), (0, 0.5)]
            .into_iter()
            .filter(|(which, _)| *which == 1 || feed.source.is_some())
        {
            for _ in 0..6 {
                let mut next = sizes;
                next[which] *= factor;
                let candidate = fit(run, next, units, Some(&best))?;
                if candidate.error >= 0.99 * best.error {
                    break;
                }
                (best, sizes) = (candidate, next);
            }
        }
        while best.error > enough && units < most {
            (units, sizes) = ((2 * units).min(most), sizes.map(|size| 1.15 * size));
            let candidate = fit(run, sizes, units, Some(&best))?;
            if candidate.error >= 0.99 * best.error {
                break;
            }
            best = candidate;
        }
        Ok(best)
    }
}
