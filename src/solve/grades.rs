//! The one loop: a strategy proposes a grade, it is fitted to the residual of the sum and judged, and if it helps it
//! is frozen and saved.

use super::run::{Flow, Run};
use super::sum::{State, Sum};
use crate::error::Result;
use crate::solution::summary::GradeRecord;

/// Why no further grade is added.
#[derive(Clone, Debug, PartialEq)]
pub enum Outcome {
    /// The estimate is within the tolerance, and has passed every check.
    Met,
    /// A schedule has no more grades.
    Completed,
    OutOfGrades,
    /// The widest grade allowed is not enough.
    OutOfWidth,
    /// The residual is at the level of rounding.
    Rounding,
    /// The solution is resolved, and still leaves this residual.
    Inconsistent,
    Stalled,
    /// Newton's method settles from no start.
    NotFound,
    /// The statements do not pin the solution down. Says how.
    Undetermined(String),
    /// Says where.
    Undefined(String),
    /// A slab must be shortened by this factor.
    TooLong(f64),
}

/// The sum with one more grade, fitted and judged.
pub struct Candidate {
    pub state: State,
    pub record: GradeRecord,
    /// Whether it is better than the frozen sum.
    pub helps: bool,
    /// Whether the better of the two meets the tolerance.
    pub meets: bool,
}

pub trait Strategy {
    /// Plans the next grade, or says why there is none.
    fn propose(&mut self, run: &mut Run, sum: &mut Sum) -> Flow<Option<Outcome>>;

    /// Fits that grade and judges it. A fit that only prepares the way gives nothing.
    fn fit(&mut self, run: &mut Run, sum: &mut Sum) -> Flow<Option<Candidate>>;

    /// Tells the run what else the last fit showed, now that it stands for the solution.
    fn report(&self, _run: &mut Run) {}
}

pub fn add_grades(
    run: &mut Run,
    strategy: &mut dyn Strategy,
    sum: &mut Sum,
    save: fn(&mut Run, &Sum) -> Result<()>,
) -> Flow<Outcome> {
    loop {
        if let Some(outcome) = strategy.propose(run, sum)? {
            return Ok(outcome);
        }
        run.clock.check()?;
        let Some(Candidate { state, record, helps, meets }) = strategy.fit(run, sum)? else { continue };
        if helps {
            if sum.records.len() >= run.options.grade_limit() {
                return Ok(Outcome::OutOfGrades);
            }
            sum.freeze(state, record);
        }
        if helps || meets {
            strategy.report(run);
            save(run, sum)?;
        }
        if meets {
            return Ok(Outcome::Met);
        }
    }
}
