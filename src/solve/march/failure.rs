//! Says why the windows cannot go on.

use super::March;
use crate::numerics::brief;
use crate::solution::summary::Status;
use crate::solve::ladder::{Ladder, Outcome};
use crate::solve::run::{Ending, Run};
use crate::solve::survey::largest;
use crate::solve::verdict;

impl March<'_> {
    pub(super) fn blow_up(&self, size: f64) -> Option<Ending> {
        let (time, last) = (self.time(), self.windows.last()?);
        let is_sudden = last.end - last.start < 1e-4 * (last.end - time.low);
        let reason = format!(
            "the solution blows up near {} = {}. End the domain before that, or check the signs in the equations.",
            time.name,
            brief(last.end)
        );
        (is_sudden && size > 100.0 * self.progress.first_size).then(|| Ending::new(Status::IllPosed, reason))
    }

    pub(super) fn lost(&self, size: f64) -> Ending {
        let place = format!("{} = {}", self.time().name, brief(self.reached()));
        self.blow_up(size).unwrap_or_else(|| {
            let cause = if size > 1e140 {
                "the solution outgrows f64"
            } else {
                "errors are amplified so much, as in chaos or an instability, that the solution cannot be predicted"
            };
            Ending::new(Status::Stalled, format!("{cause} past {place}. End the domain well before that."))
        })
    }

    pub(super) fn stuck(&self, run: &mut Run, ladder: &Ladder, outcome: Option<Outcome>) -> Ending {
        let size = largest(ladder.balance.scales.iter().copied());
        ladder.best.iter().for_each(|best| run.worst.clone_from(&best.worst));
        match (self.blow_up(size), outcome) {
            (Some(ending), _) => ending,
            (None, Some(outcome @ (Outcome::Undefined(_) | Outcome::Undetermined))) => {
                verdict::of_ladder(run, ladder, outcome)
            }
            _ => {
                let place = format!("{} = {}", self.time().name, brief(self.reached()));
                Ending::new(
                    Status::Stalled,
                    format!(
                        "no window from {place} on, however short, can be solved. Look for a singularity, a shock or conditions that disagree there."
                    ),
                )
            }
        }
    }
}
