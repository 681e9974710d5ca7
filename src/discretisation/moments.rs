//! The weights on the slow moments of a residual.
//!
//! Plain least squares leak what an equation conserves, such as flux or torque, through every patch, and refinement
//! makes that worse. With its slow moments weighted heavily, a residual is nearly orthogonal to slow test functions,
//! as in a Galerkin method, and a singular spot no longer pollutes the rest.

use faer::Mat;

use crate::collocation::cloud::Cloud;
use crate::network::tabulation::PerAxis;
use crate::numerics::dense::{add_scaled, dot, norm};
use crate::settings::{MEAN_WEIGHT, MOMENT_SHARE, MOST_MOMENT_DEGREE, SLOW_MOMENT};
use crate::spatial::bounds::AXES;

/// A polynomial that keeps less than this share of itself against slower ones tells nothing new.
const INDEPENDENT: f64 = 1e-3;

/// The weight on a moment of these degrees on a patch with these `counts`. It falls to that of the plain rows while
/// the heavy rows are still far fewer than the units, which could not meet them all otherwise.
pub fn moment_weight(degrees: PerAxis, counts: PerAxis) -> f64 {
    let spent: f64 =
        (0..AXES).map(|axis| degrees[axis] as f64 / (MOMENT_SHARE * counts[axis] as f64).min(MOST_MOMENT_DEGREE)).sum();
    MEAN_WEIGHT.powf((1.0 - spent).max(0.0))
}

/// A column for each slow moment of rows at these points: orthonormal polynomials, times their weights.
pub fn slow_moments(cloud: &Cloud, counts: PerAxis) -> Mat<f64> {
    let scaled = |axis: usize| {
        let values = cloud.points.iter().skip(axis).step_by(cloud.dimension);
        let (low, high) =
            values.clone().fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), &x| (low.min(x), high.max(x)));
        (high > low).then(|| (axis, values.map(|x| ((x - low) - (high - x)) / (high - low)).collect()))
    };
    let coordinates: Vec<(usize, Vec<f64>)> = (0..cloud.dimension).filter_map(scaled).collect();
    // Each is found from a slower one times a coordinate, never an earlier coordinate than that one's own.
    let mut pending = std::collections::VecDeque::from([(
        cloud.measure.iter().map(|measure| measure.sqrt()).collect::<Vec<_>>(),
        [0; AXES],
        0,
    )]);
    let mut found: Vec<(Vec<f64>, f64)> = Vec::new();
    while let Some((mut values, degrees, last_axis)) = pending.pop_front() {
        let whole = norm(&values);
        for (slower, _) in &found {
            let overlap = dot(&values, slower);
            add_scaled(&mut values, -overlap, slower);
        }
        let left = norm(&values);
        if left > INDEPENDENT * whole {
            values.iter_mut().for_each(|value| *value /= left);
            for (axis, x) in coordinates.iter().filter(|(axis, _)| *axis >= last_axis) {
                let mut raised = degrees;
                raised[*axis] += 1;
                pending.extend(
                    (moment_weight(raised, counts) > SLOW_MOMENT)
                        .then(|| (values.iter().zip(x).map(|(value, x)| value * x).collect(), raised, *axis)),
                );
            }
            found.push((values, moment_weight(degrees, counts)));
        }
    }
    Mat::from_fn(cloud.count(), found.len(), |row, moment| found[moment].1 * found[moment].0[row])
}
