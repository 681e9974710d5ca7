//! Whether the size of a Newton step measures the distance to a solution.
//!
//! It does only if the linearisation holds across the step (Kantorovich's condition, as tested by Deuflhard, 2004). Far
//! out on an exponential every step is small beside the iterate, though hundreds of them remain.

use super::wider::Estimate;
use crate::clock::{Clock, Halt};
use crate::discretisation::jacobian::Jacobian;
use crate::discretisation::rows::Discretisation;
use crate::settings::{CHORD_CONTRACTION, GOOD_START, ROUNDING_RESIDUAL, ROUNDING_STEP};
use crate::train::newton::Fitted;
use crate::train::solver::Solver;

/// Whether what the linearisation leaves out of the wider grade's step is small beside the step: in the rows, which is
/// cheap to see, or else in the further step that it causes.
pub fn contracts(
    rows: &Discretisation,
    fitted: &Fitted,
    estimate: &Estimate,
    solver: &mut Solver,
    clock: &Clock,
) -> Result<bool, Halt> {
    let size = estimate.norm.of(&rows.space, &estimate.change);
    let is_large = |sizes: &Vec<f64>| sizes.iter().zip(&estimate.norm.sizes).any(|(own, all)| *own > GOOD_START * all);
    // A step that is large in a thin layer is nonlinear there for that reason alone, and does not hide its size.
    if size < ROUNDING_STEP || rows.space.sizes(&estimate.change).iter().any(is_large) {
        return Ok(true);
    }
    let jacobian = Jacobian::new(rows, &fitted.linears, &fitted.scaling);
    let (before, response) = (jacobian.residual(&fitted.weights), jacobian.respond(&estimate.change));
    let after = jacobian.residual(&fitted.weights.plus(1.0, &estimate.change));
    // A row where the step crosses the edge of a formula's domain, as at the zero of a root, tells nothing.
    let left_out = |row: usize| Some(after[row] - before[row] - response.get(row)?).filter(|value| !value.is_nan());
    let remainder: Vec<f64> = (0..before.len()).map(|row| left_out(row).unwrap_or(0.0)).collect();
    let [implied, linear] = [&remainder, &response].map(|residual| fitted.scaling.local_error(rows, residual));
    if !implied.is_finite() || implied < ROUNDING_RESIDUAL.max(CHORD_CONTRACTION * linear) {
        return Ok(implied.is_finite());
    }
    let further = jacobian.change(&solver.solve_roughly(&jacobian, remainder, clock)?);
    Ok(estimate.norm.of(&rows.space, &further) < CHORD_CONTRACTION * size)
}
