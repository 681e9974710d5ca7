//! The trained grades that are tried on a table.

use super::lattice::LATTICE_DIMENSIONS;
use crate::network::activation::Activation;
use crate::solution::summary::Trainer;
use crate::solve::plan::GradePlan;

/// One that learns features for a regression.
pub fn features(inputs: usize, rows: usize, targets: usize, is_least_squares: bool) -> GradePlan {
    if inputs <= 16 && targets <= 3 && is_least_squares {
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

/// One that tells labels apart.
pub fn classifier(rows: usize, widths: &[usize], l2: f64) -> GradePlan {
    let batch = (rows / 40).clamp(16, 256);
    let plan = GradePlan::new(Trainer::Adam, widths).activations([Activation::Relu]).rate(0.005).decay(1e-3);
    plan.batch(batch).epochs((4000 * batch / rows).clamp(10, 300)).l2([l2]).patience(12)
}
