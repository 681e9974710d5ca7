//! Tells when refinement has stopped paying.

use crate::settings::{FEW_WEIGHTS, GOOD_START, PATIENT_GRADES, PATIENT_GROWTH, UNSEEN};

#[derive(Default)]
pub struct Patience {
    /// The estimate and the weights when the estimate last halved.
    milestone: Option<(f64, usize)>,
    grades_since: usize,
}

impl Patience {
    /// Counts a grade, and tells whether the estimate has failed to halve for so long that it will not.
    pub fn is_spent(&mut self, error: f64, weights: usize, dimension: usize, is_linear: bool) -> bool {
        if error < 0.5 * self.milestone.map_or(f64::INFINITY, |(earlier, _)| earlier) {
            *self = Self { milestone: Some((error, weights)), grades_since: 0 };
        }
        self.grades_since += 1;
        let is_near = usize::from(error < GOOD_START.powi(2));
        let most = PATIENT_GROWTH[is_near] * self.milestone.map_or(0, |(_, earlier)| earlier) as f64;
        let leeway = if is_linear && error > UNSEEN.0 { UNSEEN.1 } else { 1 };
        self.grades_since > PATIENT_GRADES[is_near]
            || weights > (most as usize).max(leeway * FEW_WEIGHTS[usize::from(dimension > 1)])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slow_progress_is_borne_and_none_is_not() {
        let spent_at = |first: f64, fall: f64, growth: usize| {
            let mut patience = Patience::default();
            (0..12).find(|&grade| patience.is_spent(first * fall.powi(grade), 5000 * growth.pow(grade as u32), 2, true))
        };
        assert_eq!([spent_at(1e-4, 0.8, 1), spent_at(1e-4, 1.0, 1), spent_at(1e-4, 1.0, 3)], [None, Some(8), Some(2)]);
        assert_eq!([spent_at(0.02, 1.0, 2), spent_at(0.5, 1.0, 2)], [Some(5), Some(6)]);
    }
}
