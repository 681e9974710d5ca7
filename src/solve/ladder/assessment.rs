//! Takes a better trial on, and estimates its error.

use super::{BOUND_SLACK, Best, Ladder, RIDGE_RESIDUAL, Rung};
use crate::collocation::balance::Balance;
use crate::numerics::dense::norm;
use crate::operator::constraint::Role;
use crate::solve::design::Design;
use crate::solve::foci::Peaks;
use crate::solve::run::Run;
use crate::solve::survey::{Reading, Residual, Survey, column_norms, largest, part_norm};
use crate::solve::trial::Trial;
use crate::train::sensitivity::{Norm, weakest_mode};

impl Ladder<'_> {
    pub(super) fn survey(&self, run: &mut Run, design: &Design, least_points: f64) -> Survey {
        let (patch, mut coverage) = (self.bench.patch, self.bench.coverage(design));
        // Each row of an integral costs as much as a hundred others.
        let least_points =
            if patch.system.has_integrals() { least_points.min(2.0 * coverage.units).min(600.0) } else { least_points };
        coverage.oversampling = if least_points > 500.0 { 3.0 } else { 1.5 };
        coverage.units = coverage.units.max(least_points / coverage.oversampling);
        coverage.fineness = 1.3;
        let clouds = self.bench.clouds(design, &coverage, &mut run.random);
        let mut survey = Survey::new(patch, &coverage, &clouds, &mut run.random);
        self.balance.weigh(patch, &coverage, &mut survey.blocks);
        survey
    }

    pub(super) fn accept(
        &mut self,
        run: &mut Run,
        trial: Trial,
        survey: Survey,
        reading: Reading,
        residual: Residual,
        descent: f64,
    ) {
        let patch = self.bench.patch;
        let mut balance = survey.balance(patch, &reading);
        let norms: Vec<f64> = (column_norms(&reading.values).into_iter().zip(&balance.scales).zip(&self.least_norms))
            .map(|((own, &whole), least)| part_norm(own, whole).max(*least))
            .collect();
        let norm = Norm {
            points: &survey.interior.cloud.points,
            weights: faer::Mat::from_fn(reading.values.nrows(), norms.len(), |row, c| {
                survey.interior.weights[(row, c)] / norms[c]
            }),
            parameters: reading
                .parameters
                .iter()
                .map(|&value| if value == 0.0 { 1.0 } else { 1.0 / value.abs() })
                .collect(),
        };
        let factor = trial.fit.factor.as_ref().expect("only a trial with a factor is accepted");
        let mode = weakest_mode(&self.bench.base.stack, &trial.fit.grade, factor, &norm, &mut run.random);
        let mut best = Best {
            residual: residual.norm,
            estimate: f64::INFINITY,
            bound: f64::INFINITY,
            data_weight: self.balance.data_weight,
            worst: String::new(),
            is_confirmed: self.looks_closely,
            peaks: Peaks::default(),
            fresh_over_trained: residual.norm / trial.fit.residual,
            trial,
            mode,
            norms,
        };
        self.assess(&mut best, &balance, (&survey, &reading, &residual), descent);
        if self.is_met(&best) && !best.is_confirmed {
            let close = self.survey(run, &self.design, self.confirming_points);
            let reading = close.read(patch, &best.trial.state);
            let closer = close.residual(&reading);
            self.looks_closely = closer.norm > 3.0 * residual.norm;
            if closer.norm > 1.2 * residual.norm {
                self.assess(&mut best, &balance, (&close, &reading, &closer), descent);
            }
            best.is_confirmed = true;
        }
        // Noisy observations must pull on the equations by less than the residual that is still sought.
        let misfit = residual.misfit / self.balance.data_weight;
        balance.data_weight =
            (residual.norm.max(1e-2 * self.tolerance).max(1e-14) / (100.0 * misfit)).sqrt().clamp(1e-7, 1.0);
        if !best.trial.fit.settled || !balance.data_weight.is_finite() {
            balance.data_weight = self.balance.data_weight;
        }
        (self.balance, self.best) = (balance, Some(best));
    }

    /// The change since an earlier rung measures that rung's error, and the ratio of the residuals scales it down.
    /// The linearised operator bounds the result from above and, more loosely, from below.
    fn assess(
        &mut self,
        best: &mut Best,
        own: &Balance,
        (survey, reading, residual): (&Survey, &Reading, &Residual),
        descent: f64,
    ) {
        let patch = self.bench.patch;
        let from_rung = |rung: &Rung| {
            let earlier = survey.read(patch, &rung.state);
            earlier.distance(reading, &best.norms)
                / (survey.residual(&earlier).norm / residual.norm.max(1e-18) - 1.0).max(1.0)
        };
        let reference = self.rungs.iter().rposition(|rung| descent - rung.descent >= 1.4);
        let others = reference.filter(|index| index + 1 < self.rungs.len()).and(self.rungs.last());
        let compared = reference.map(|index| largest([&self.rungs[index]].into_iter().chain(others).map(from_rung)));
        let reach = largest([best.mode.gain * best.data_weight.min(1.0) * residual.norm]).max(residual.norm / 10.0);
        let estimate = compared.map_or(self.discount * reach, |compared| {
            (2.0 * compared).min(reach.max(compared)).max(reach / BOUND_SLACK)
        });
        if compared.is_some() && reach > 0.0 {
            self.discount = (estimate / reach).min(1.0);
        }
        best.residual = residual.norm;
        best.estimate =
            if best.trial.fit.settled { estimate.max(f64::EPSILON) } else { estimate.max(reach).max(residual.norm) };
        best.bound = largest([best.mode.gain * residual.norm.max(RIDGE_RESIDUAL * self.bench.ridge)]);
        if best.trial.fit.loose.contains(&true) {
            (best.estimate, best.bound) = (best.estimate.max(1.0), f64::INFINITY);
        }
        let understated = self.understatement(own, survey, residual);
        if understated > 10.0 {
            best.estimate *= understated;
            best.residual *= understated;
        }
        (best.worst, best.peaks) = (survey.worst(patch, residual), Peaks::new(survey, residual));
    }

    /// How much larger the residual is under the trial's `own` weights. Those in force came from an earlier solution,
    /// and if that had the sizes wrong, a statement may have gone unheard.
    fn understatement(&self, own: &Balance, survey: &Survey, residual: &Residual) -> f64 {
        let patch = self.bench.patch;
        let statements =
            survey.blocks.iter().zip(&residual.rows).filter(|(block, _)| block.constraint.role != Role::Data);
        let reweighted = statements
            .map(|(block, rows)| norm(rows) * own.weight(patch, block.index) / self.balance.weight(patch, block.index));
        reweighted.fold(0.0, f64::hypot) / residual.norm
    }
}
