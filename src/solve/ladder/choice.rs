//! Which design to try next, and where Newton starts.

use super::{LEVELS, Ladder, Outcome};
use crate::solve::design::Design;
use crate::solve::foci::{at_shapes, edge_layers};
use crate::solve::search::Move;
use crate::solve::trial::Start;

impl Ladder<'_> {
    pub(super) fn choose(&mut self) -> Result<(Move, Design), Outcome> {
        let design = &self.design;
        self.trials += 1;
        if self.trials == 1 {
            return if self.columns() <= crate::limits::SOLVED_WEIGHTS {
                Ok((Move::Start, design.clone()))
            } else {
                Err(Outcome::Exhausted)
            };
        }
        if self.best.is_none() && self.undefined.is_some() {
            let hopeless = self.bench.patch.is_linear() || self.bench.patch.is_window || self.restarts == LEVELS.len();
            return if hopeless {
                Err(Outcome::Undefined(self.undefined.clone().unwrap_or_default()))
            } else {
                Ok((Move::Restart, design.clone()))
            };
        }
        let fits = |design: &Design| self.bench.columns(design) <= self.most_columns;
        let room = 0.97 * self.most_columns as f64 / self.columns() as f64;
        for (choice, score) in self.search.ranked().into_iter().filter(|_| self.trials < 300) {
            let wanted = (2.0 * self.estimate() / self.tolerance).ln().max(0.0) / score.min(8.0);
            let growth = wanted.exp().clamp(1.2, 1.7).min(room.max(1.15));
            if let Some(next) =
                self.propose(choice, growth).filter(|next| fits(next) && (next != design || choice == Move::Restart))
            {
                return Ok((choice, next));
            }
        }
        // Far from the answer a plateau may only mean too few units; near it, or where Newton fails, it is the end.
        let near = if self.columns() < 1500 && self.is_settled() && design.counts.len() == 1 { 1e-9 } else { 1e-3 };
        let is_near = self.best.as_ref().is_some_and(|best| best.residual < near);
        let patience = if is_near {
            2
        } else if self.is_settled() && self.residual_cap.is_infinite() {
            12
        } else {
            5
        };
        let leap = self.grown(Move::Leap, 1.7);
        match () {
            () if self.failed_leaps >= patience
                || self.trials >= 300
                || (self.failed_leaps > 1 && self.bench.columns(&leap) > 4000) =>
            {
                Err(Outcome::Stalled)
            }
            () if fits(&leap) => Ok((Move::Leap, leap)),
            () => Err(Outcome::Exhausted),
        }
    }

    /// The design after a move, if the move makes sense now.
    pub(super) fn propose(&self, choice: Move, growth: f64) -> Option<Design> {
        let (patch, design, best) = (self.bench.patch, &self.design, self.best.as_ref()?);
        let is_lost = best.residual > 0.03 || !best.trial.fit.settled;
        let applies = match choice {
            Move::Focus => {
                self.allows_foci
                    && (best.peaks.spread < if is_lost { 0.05 } else { 0.15 }
                        || (self.failed_leaps > 0 && patch.is_linear() && patch.dimension() > 1))
            }
            Move::Dive => self.allows_foci && best.peaks.spread < 0.01,
            Move::Edges => {
                self.allows_foci
                    && design.is_lattice()
                    && (best.trial.fit.settled && patch.is_linear() || best.residual < 0.1 || patch.dimension() == 1)
            }
            Move::MorePoints => best.fresh_over_trained > 4.0 && best.residual > 1e-13 && design.oversampling < 12.0,
            Move::Restart => {
                let is_free = self.allows_restarts
                    && !self.bench.patch.is_window
                    && patch.system.guess.is_empty()
                    && self.bench.base.stack.grades.is_empty();
                is_free
                    && !patch.is_linear()
                    && (is_lost || best.residual > 1e-4)
                    && self.restarts < LEVELS.len()
                    && self.columns() < 600
            }
            _ => true,
        };
        let most_units = (design.units(&patch.frame) as f64 * 1.4) as usize + 60;
        applies.then(|| match choice {
            Move::Focus => {
                best.peaks.refine(patch, design, (&best.trial.state.stack, Some(&self.balance)), 1, most_units)
            }
            Move::Dive => {
                best.peaks.refine(patch, design, (&best.trial.state.stack, Some(&self.balance)), 3, most_units)
            }
            Move::Detail => best.peaks.enrich(patch, design),
            Move::Edges => Design {
                foci: [design.foci.clone(), edge_layers(patch, design, &self.balance), at_shapes(patch, design)]
                    .concat(),
                ..design.clone()
            },
            _ => self.grown(choice, growth),
        })
    }

    /// Higher frequencies converge faster, so the band is kept as wide as the next few digits allow.
    pub(super) fn grown(&self, choice: Move, growth: f64) -> Design {
        let mut design = choice.apply(&self.design, &self.bench.patch.frame, growth);
        if matches!(choice, Move::Widen | Move::WidenAlong(_) | Move::Leap) {
            let best = self.best.as_ref().filter(|_| !self.bench.patch.is_window);
            let next_digits = best.map_or(0.0, |best| 1e-6 * best.residual.min(0.1));
            design.precision = (Design::precision_for(self.tolerance).max(next_digits) * self.caution).max(1e-26);
        }
        design
    }

    pub(super) fn starting_point(&mut self, choice: Move) -> Start {
        match &self.best {
            _ if choice == Move::Restart => {
                self.restarts += 1;
                Start::Level(self.balance.scales.iter().map(|scale| scale * LEVELS[self.restarts - 1]).collect())
            }
            Some(best) if best.residual < if best.trial.fit.settled { 0.03 } else { 1e-3 } => {
                Start::At(best.trial.state.clone())
            }
            _ => self.start.clone(),
        }
    }

    /// Whether local units still promise more than a change of plan would.
    pub fn has_local_hope(&self) -> bool {
        let is_local = |choice| matches!(choice, Move::Focus | Move::Edges | Move::Dive | Move::Detail);
        let changes = |choice| self.propose(choice, 1.0).is_some_and(|next| next != self.design);
        self.search.ranked().into_iter().any(|(choice, score)| score >= 2.5 && is_local(choice) && changes(choice))
    }
}
