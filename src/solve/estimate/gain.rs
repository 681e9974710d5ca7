//! The gain: the most that a unit of scaled residual can move the solution. It settles as the units grow only where
//! the problem is well posed.

use super::norm::Measure;
use crate::discretisation::jacobian::Jacobian;
use crate::discretisation::space::Weights;
use crate::least_squares::{Factor, Matrix};
use crate::numerics::dense::{dot, largest};
use crate::numerics::random::Random;
use crate::settings::DAMPED_SHARE;

/// Each multiplies a mode by the square of its gain, so two leave the weakest far ahead.
const ITERATIONS: usize = 2;

/// The change of the solution that the operator notices least.
pub struct Weakest {
    pub gain: f64,
    /// Whether only the damping holds it.
    pub is_free: bool,
    /// How many times more firmly the factor holds it than the rows do. A blurred factor may hide weaker ones.
    pub blur: f64,
    /// Of relative size one.
    pub change: Weights,
}

/// Inverse iteration on the normal matrix against the norm.
pub fn weakest(jacobian: &Jacobian, factor: &dyn Factor, norm: &dyn Measure, random: &mut Random) -> Weakest {
    let space = &jacobian.rows.space;
    let mut columns: Vec<f64> = (0..jacobian.layout().width()).map(|_| 0.3 + random.normal()).collect();
    let (mut slopes, mut parts) = norm.measure(space, &jacobian.change(&columns));
    let mut by_factor = 0.0;
    for _ in 0..ITERATIONS {
        let size = largest(parts);
        let gradient: Vec<f64> = jacobian.gradient(&slopes).iter().map(|value| value / size).collect();
        columns = factor.solve_normal(&gradient);
        by_factor = dot(&gradient, &columns).sqrt();
        (slopes, parts) = norm.measure(space, &jacobian.change(&columns));
    }
    let size = largest(parts);
    columns.iter_mut().for_each(|value| *value /= size);
    let (response, damped) = jacobian.response(&columns);
    Weakest {
        gain: largest([1.0 / response]),
        blur: by_factor / size / response,
        is_free: damped > DAMPED_SHARE,
        change: jacobian.change(&columns),
    }
}
