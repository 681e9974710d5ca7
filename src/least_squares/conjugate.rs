//! Preconditioned conjugate gradients for least squares (Hestenes and Stiefel, 1952), which never form `A'A`.

use super::matrix::{Factor, Matrix};
use crate::clock::{Clock, Halt};
use crate::numerics::dense::{add_scaled, dot, norm};
use crate::settings::{ROUNDING_DECREMENT, USABLE};

pub struct Solved {
    pub step: Vec<f64>,
    /// The rows' residual after the step.
    pub residual: Vec<f64>,
    pub iterations: usize,
    pub converged: bool,
    pub first_decrement: f64,
    /// Whether it went nearly as far as it was asked to, or as far as matters against its residual.
    pub is_usable: bool,
}

/// The step that makes `residual + A step` least.
///
/// The decrement is the size of the part of the residual that a step can still remove. The iteration ends once that
/// is below `enough(first decrement, residual)`, or is not on course to be so within `most_iterations`.
pub fn minimise(
    (matrix, factor): (&dyn Matrix, &dyn Factor),
    mut residual: Vec<f64>,
    enough: impl Fn(f64, f64) -> f64,
    most_iterations: usize,
    clock: &Clock,
) -> Result<Solved, Halt> {
    let width = matrix.layout().width();
    let (mut step, mut direction) = (vec![0.0; width], vec![0.0; width]);
    let (start, mut decrements) = (norm(&residual), Vec::<f64>::new());
    loop {
        clock.agree();
        clock.check()?;
        let (iterations, gradient) = (decrements.len(), matrix.apply_transposed(&residual));
        let mut next = factor.solve_normal(&gradient);
        let decrement = dot(&gradient, &next).abs().sqrt();
        let first = decrements.first().copied().unwrap_or(decrement).min(start);
        let left = norm(&residual);
        let wanted = enough(first, left).max(ROUNDING_DECREMENT * start);
        let converged = decrement == 0.0 || (decrement <= wanted && iterations > 0);
        let foreseen =
            || decrement * (decrement / decrements[iterations - 3]).powf((most_iterations - iterations) as f64 / 3.0);
        if converged
            || !decrement.is_finite()
            || iterations == most_iterations
            || (iterations >= 3 && foreseen() > 10.0 * wanted)
        {
            return Ok(Solved {
                step,
                residual,
                iterations,
                converged,
                first_decrement: first,
                is_usable: USABLE * decrement <= wanted || decrement <= USABLE * left,
            });
        }
        add_scaled(&mut next, decrements.last().map_or(0.0, |last| (decrement / last).powi(2)), &direction);
        direction = next;
        let response = matrix.apply(&direction);
        // The exact line search keeps the residual falling even where rounding has spoilt the recurrence.
        let length = Some(-dot(&response, &residual) / dot(&response, &response)).filter(|length| length.is_finite());
        add_scaled(&mut step, length.unwrap_or(0.0), &direction);
        add_scaled(&mut residual, length.unwrap_or(0.0), &response);
        decrements.push(decrement);
    }
}
