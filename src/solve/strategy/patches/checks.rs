//! What a fit must show, besides a small error, before it may be claimed.

use super::pass::Pass;
use crate::discretisation::cell::Cell;
use crate::settings::{GOOD_START, MOST_UNITS, MOST_WIDENINGS};
use crate::solve::grades::Outcome;

#[derive(Default)]
pub struct Checks {
    widenings: usize,
    /// How many more grades must show a settled gain. One that has grown may only have paused.
    doubts: usize,
    /// Whether an accurate fit has passed them all. A later loss of rank is then rounding.
    has_been_sound: bool,
    /// Why the linearised equation is ill posed, if its symbol shows that.
    pub instability: Option<String>,
    /// What a fit to observations first left free. It explains why Newton's method never settles.
    pub loose: Option<String>,
}

impl Checks {
    /// Takes in a fit, and tells whether its estimate can be trusted. Only a final one, of the true problem, can be.
    pub fn admit(&mut self, pass: &Pass, is_final: bool) -> bool {
        let (slab, estimate) = (pass.rows.slab, &pass.estimate);
        let is_fitted = estimate.errors[..slab.system.components()].iter().all(|&error| error < GOOD_START);
        if self.loose.is_none() && slab.system.has_data() && is_fitted && estimate.weakest.is_free {
            self.loose = Some(pass.freedom());
        }
        self.doubts = match estimate.is_gain_growing(slab.dimension()) {
            true => 1 + usize::from(self.widenings > 0),
            false => self.doubts.saturating_sub(1),
        };
        let is_trusted = is_final
            && !(estimate.weakest.is_free || self.has_doubts() || self.instability.is_some())
            && pass.waves.iter().flatten().all(Option::is_none);
        self.has_been_sound |= is_trusted && estimate.error() < GOOD_START.powi(3);
        is_trusted
    }

    pub fn has_doubts(&self) -> bool {
        self.doubts > 0
    }

    /// Why no finer partition can help. A free change counts only at a solution.
    pub fn refusal(&self, pass: &Pass, is_solved: bool) -> Option<Outcome> {
        let free = || (pass.estimate.weakest.is_free && is_solved).then(|| self.undetermined(pass));
        self.instability.clone().map(Outcome::Undetermined).or_else(free)
    }

    /// The wider grade's cells, on which the gain may yet settle.
    pub fn widen(&mut self, pass: &Pass) -> Result<Vec<Cell>, Outcome> {
        self.widenings += 1;
        let (cells, widen) = (pass.rows.space.cells(), |cell: &Cell| Cell {
            counts: cell.sines().map(|count| count.min(MOST_UNITS)),
            ..*cell
        });
        let wider: Vec<Cell> = cells.iter().map(widen).collect();
        if self.widenings > MOST_WIDENINGS || wider == cells { Err(self.undetermined(pass)) } else { Ok(wider) }
    }

    fn undetermined(&self, pass: &Pass) -> Outcome {
        if self.has_been_sound { Outcome::Rounding } else { Outcome::Undetermined(pass.freedom()) }
    }
}
