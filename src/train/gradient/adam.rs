//! Adam (Kingma and Ba, 2015) with a proximal step for l1, which burn's optimiser has no place for.

use crate::numerics::vectorised;

const MEMORY: (f64, f64) = (0.9, 0.999);
const EPSILON: f64 = 1e-8;

/// Each value's l1 and l2 penalty.
pub struct Penalties {
    pub l1: Vec<f64>,
    pub l2: Vec<f64>,
}

pub struct Adam {
    rate: f64,
    decay: f64,
    steps: i32,
    mean: Vec<f64>,
    square: Vec<f64>,
}

impl Adam {
    /// The rate at a step is `rate / (1 + decay * step)`.
    pub fn new(size: usize, rate: f64, decay: f64) -> Self {
        Self { rate, decay, steps: 0, mean: vec![0.0; size], square: vec![0.0; size] }
    }

    pub fn step(&mut self, values: &mut [f64], gradient: &[f64], penalties: &Penalties) {
        let rate = self.rate / (1.0 + self.decay * f64::from(self.steps));
        self.steps = self.steps.saturating_add(1);
        let (mean_bias, square_bias) =
            (1.0 / (1.0 - MEMORY.0.powi(self.steps)), 1.0 / (1.0 - MEMORY.1.powi(self.steps)));
        let n = values.len();
        let (means, squares, gradient, l1, l2) =
            (&mut self.mean[..n], &mut self.square[..n], &gradient[..n], &penalties.l1[..n], &penalties.l2[..n]);
        vectorised(
            #[inline(always)]
            || {
                for j in 0..n {
                    // The offset keeps a dead unit's moments out of the slow subnormal range.
                    let slope = gradient[j] + 2.0 * l2[j] * values[j] + 1e-100;
                    means[j] = MEMORY.0 * means[j] + (1.0 - MEMORY.0) * slope;
                    squares[j] = MEMORY.1 * squares[j] + (1.0 - MEMORY.1) * slope * slope;
                    let length = rate / ((squares[j] * square_bias).sqrt() + EPSILON);
                    let moved = values[j] - length * means[j] * mean_bias;
                    values[j] = (moved.abs() - length * l1[j]).max(0.0).copysign(moved);
                }
            },
        );
    }
}
