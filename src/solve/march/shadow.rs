//! Closes a window: carries the shadow of the error through it, and adds it to the totals.

use super::{March, Piece};
use crate::network::stack::{Window, fill_from_windows};
use crate::numerics::dense::add_scaled;
use crate::solution::summary::Trainer;
use crate::solve::ladder::Ladder;
use crate::solve::run::Run;
use crate::solve::survey::{Interior, column_norms, largest};
use crate::train::sensitivity::response_to_past;

impl March<'_> {
    pub(super) fn piece(&self, run: &mut Run, ladder: &Ladder) -> Option<Piece> {
        let (patch, best) = (ladder.bench.patch, ladder.best.as_ref()?);
        let (trial, empty) = (&best.trial, patch.empty_stack());
        let past = trial.rows.map(|_, part| {
            let mut jets = faer::Mat::zeros(part.base.nrows(), part.base.ncols());
            fill_from_windows(
                &self.shadows,
                self.axis,
                &part.block.points,
                part.block.past.iter().copied(),
                part.block.set(),
                &mut jets,
            );
            jets
        });
        let mut shadow = trial.fit.grade.clone();
        shadow.output.biases.fill(0.0);
        shadow.output.weights.fill(0.0);
        if let Some(factor) = trial.fit.factor.as_ref().filter(|_| !self.shadows.is_empty()) {
            shadow.output.weights = response_to_past(&trial.rows, &trial.fit, factor, past);
        }
        // The windows' own errors are unrelated, so each enters with a random sign.
        add_scaled(&mut shadow.output.weights, best.estimate.copysign(run.random.normal()), &best.mode.values);
        let shadow = empty.with(shadow);
        let interior = Interior::new(
            patch,
            &crate::collocation::coverage::Coverage { oversampling: 1.5, ..self.design.coverage(&patch.frame) },
            &mut run.random,
        );
        let [size, mut error] = [&trial.state.stack, &shadow]
            .map(|stack| column_norms(&interior.values(|points, set| stack.jets(points, set))));
        let inherited = largest(error.iter().zip(&best.norms).map(|(error, norm)| error / norm)).max(best.estimate);
        // A component that vanishes is measured against the terms around it.
        let size: Vec<f64> = size
            .iter()
            .zip(&ladder.balance.scales)
            .map(|(&size, &scale)| if size < 1e-8 * scale { scale } else { size })
            .collect();
        error.iter_mut().zip(&size).for_each(|(error, size)| *error = error.max(0.5 * best.estimate * size));
        run.worst.clone_from(&best.worst);
        let sample = &mut run.solution.collocation.0;
        sample.truncate(if self.windows.is_empty() { 0 } else { sample.len() });
        sample.extend(
            trial
                .rows
                .sample(((patch.high[self.axis] - patch.low[self.axis]) / self.time().length() * 4000.0) as usize + 1),
        );
        Some(Piece {
            window: Window {
                start: patch.low[self.axis],
                end: patch.high[self.axis],
                stack: trial.state.stack.clone(),
            },
            record: Some(run.record(&trial.state, Trainer::Sampled, trial.rows.count(), (best.residual, inherited))),
            shadow,
            sizes: [size, error],
            residual: best.residual,
            inherited,
        })
    }

    pub(super) fn take(&mut self, piece: Piece) {
        let (progress, length) = (&mut self.progress, piece.window.end - piece.window.start);
        for (sums, sizes) in [&mut progress.energy, &mut progress.error].into_iter().zip(&piece.sizes) {
            sums.iter_mut().zip(sizes).for_each(|(sum, size)| *sum = (*sum + size * size * length).min(1e300));
        }
        progress.squared_residual += piece.residual.powi(2) * length;
        if progress.first_size == 0.0 {
            progress.first_size = largest(piece.sizes[0].iter().copied());
        }
        progress.last_shadow = Some(piece.shadow.clone());
        // Only delays and memory terms read the shadow of any window but the last.
        if self.system.constraints.iter().all(|constraint| constraint.reads_only_now(self.axis)) {
            self.shadows.last_mut().into_iter().for_each(|last| last.stack.grades.clear());
        }
        self.shadows.push(Window { stack: piece.shadow, ..piece.window });
        self.windows.push(piece.window);
        self.records.extend(piece.record);
    }
}
