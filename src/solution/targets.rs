//! The sizes of the targets, and what is reported of them.

use std::sync::Arc;

use faer::Mat;

use super::summary::{Summary, Target, finite};
use crate::collocation::linear::Linear;
use crate::numerics::dense::norm;
use crate::operator::constraint::Constraint;
use crate::settings::VANISHING;

/// Norms over the rows of one target.
#[derive(Clone, Copy, Default)]
pub struct Totals {
    pub size: f64,
    /// The size that it would have if its terms did not cancel.
    terms: f64,
    /// The sum of its rows, which is its value if it has only one.
    pub value: f64,
}

impl Totals {
    /// For rows that count for `share` of the whole.
    pub fn of(linear: &Linear, jets: &Mat<f64>, parameters: &[f64], share: f64) -> Self {
        let [size, terms] =
            [&linear.residual, &linear.term_sizes(jets, parameters)].map(|rows| share.sqrt() * norm(rows));
        Self { size, terms, value: linear.residual.iter().sum() }
    }

    pub fn add(&mut self, other: &Self) {
        *self = Self {
            size: self.size.hypot(other.size),
            terms: self.terms.hypot(other.terms),
            value: self.value + other.value,
        };
    }
}

/// What each target's error is relative to: the size of the vector that it is an entry of, unless that is zero to rounding.
pub fn relative_to(targets: &[Arc<Constraint>], totals: &[Totals]) -> Vec<f64> {
    let size = |target: &Arc<Constraint>| {
        let mut whole = Totals::default();
        targets
            .iter()
            .zip(totals)
            .filter(|(other, _)| other.group == target.group)
            .for_each(|(_, totals)| whole.add(totals));
        if whole.size < 10.0 * VANISHING * whole.terms { whole.terms } else { whole.size }.max(f64::MIN_POSITIVE.sqrt())
    };
    targets.iter().map(size).collect()
}

pub fn report(summary: &mut Summary, targets: &[Arc<Constraint>], totals: &[Totals], errors: &[f64]) {
    let entry = |((target, totals), &error): ((&Arc<Constraint>, &Totals), &f64)| {
        (
            target.text.clone(),
            Target { value: finite(totals.value).filter(|_| target.is_number()), estimated_error: finite(error) },
        )
    };
    summary.targets = targets.iter().zip(totals).zip(errors).map(entry).collect();
}
