//! The weight of observations against the equations. It falls from grade to grade, as in a penalty method, until the
//! observations are fitted subject to the equations.

use super::pass::Pass;
use crate::settings::{DATA_STEP, DATA_WEIGHT, LEAST_DATA_WEIGHT, MOST_DATA_WEIGHT, SAFETY};

/// The most at which a claim may be made.
pub fn last(pass: &Pass, tolerance: f64) -> f64 {
    let weight = (DATA_WEIGHT * (tolerance / pass.misfit()).sqrt()).clamp(LEAST_DATA_WEIGHT, MOST_DATA_WEIGHT);
    if pass.rows.slab.system.has_data() { weight } else { 1.0 }
}

/// A residual that the wider grade does not lower is the observations' pull, and calls for no finer partition.
pub fn bends(pass: &Pass) -> bool {
    pass.rows.slab.system.has_data()
        && pass.estimate.saturation > DATA_STEP.sqrt()
        && pass.fitted.scaling.easing.data_weight > LEAST_DATA_WEIGHT
}

/// The least that the next grade can bear.
pub fn next(pass: &Pass, tolerance: f64) -> f64 {
    if !pass.rows.slab.system.has_data() {
        return 1.0;
    }
    let ([residual, wider], present) = (pass.estimate.residual_norms, pass.fitted.scaling.easing.data_weight);
    let least = if bends(pass) && pass.estimate.error() > tolerance { 0.0 } else { SAFETY * last(pass, tolerance) };
    let unresolved = (residual * residual - wider * wider).max(0.0).sqrt();
    (present / DATA_STEP).max(DATA_STEP * unresolved).max(least).max(LEAST_DATA_WEIGHT)
}
