//! Step-size control for slabs.

use super::pass::Pass;
use crate::settings::{LEAST_IN_TIME, ORDER_LOSS, SLAB_FACTORS, SPILL, TIME_AIM};

/// The factor on a slab's length that would bring its error in time to a safe share of the tolerance.
pub fn length_factor(pass: &Pass, time: usize, tolerance: f64) -> f64 {
    let (error, order) = (pass.estimate.error_along(time), pass.rows.space.elements[0].cell.counts[time]);
    let (spilt, whole) = (SPILL.powi(2) * (pass.estimate.error().powi(2) - error * error), error * error);
    let error = (whole - spilt).max(LEAST_IN_TIME * whole).sqrt();
    let (ratio, [least, most]) = (TIME_AIM * tolerance / error, SLAB_FACTORS);
    ratio.powf(if ratio < 1.0 { ORDER_LOSS } else { 1.0 } / order as f64).clamp(least, most)
}
