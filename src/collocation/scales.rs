//! The size of each unknown, found from the statements where the solution itself cannot tell, and the worth of tables.

use std::sync::Arc;

use crate::operator::constraint::{Constraint, Observations};
use crate::operator::signature::Signature;
use crate::settings::{SCALE_SLACK, VANISHING};

/// The sizes of one statement's terms.
pub struct TermTotals {
    /// For each component, if it were of unit size.
    pub nominal: Vec<f64>,
    pub residual: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Scales {
    pub sizes: Vec<f64>,
    /// Components that are zero to rounding, whose size is that of the terms around them.
    pub vanishing: Vec<bool>,
}

impl Scales {
    pub fn given(sizes: &[f64]) -> Self {
        Self { sizes: sizes.to_vec(), vanishing: vec![false; sizes.len()] }
    }

    /// Gives each component of unknown or vanishing norm the size at which it would balance the terms around it.
    pub fn infer(signature: &Signature, statements: &[TermTotals], norms: &[f64]) -> Self {
        let share_parts = |sizes: &mut [f64], whole: fn(f64, f64) -> f64| {
            for (_, span) in signature.spans() {
                let whole = sizes[span.clone()].iter().copied().fold(0.0, whole);
                sizes[span].fill(whole);
            }
        };
        let mut sizes = norms.to_vec();
        share_parts(&mut sizes, f64::hypot);
        let vanishes = |component: usize| {
            let natural = balancing_size(statements, component, &sizes, false).unwrap_or(0.0);
            sizes[component] <= VANISHING * natural || !sizes[component].is_normal()
        };
        let vanishing: Vec<bool> = (0..sizes.len()).map(vanishes).collect();
        sizes.iter_mut().zip(&vanishing).filter(|(_, vanishing)| **vanishing).for_each(|(size, _)| *size = 0.0);
        // Sizes pass from one component to the next; the residual speaks only for those that none reaches.
        for with_residual in (0..=2 * norms.len()).map(|pass| pass == norms.len()) {
            let before = sizes.clone();
            for component in (0..norms.len()).filter(|&component| before[component] == 0.0) {
                sizes[component] = balancing_size(statements, component, &before, with_residual).unwrap_or(0.0);
            }
        }
        share_parts(&mut sizes, f64::max);
        sizes.iter_mut().filter(|size| **size == 0.0).for_each(|size| *size = 1.0);
        Self { sizes, vanishing }
    }

    /// The earlier sizes if they are still about right, so that a factor of the rows stays good.
    pub fn steadied(self, earlier: Option<&Self>) -> Self {
        let is_near = |(now, then): (&f64, &f64)| (now / then).max(then / now) < SCALE_SLACK;
        match earlier.filter(|earlier| self.sizes.iter().zip(&earlier.sizes).all(is_near)) {
            Some(earlier) => Self { sizes: earlier.sizes.clone(), ..self },
            None => self,
        }
    }
}

fn balancing_size(statements: &[TermTotals], component: usize, sizes: &[f64], with_residual: bool) -> Option<f64> {
    let size = |terms: &TermTotals| {
        let others = terms.nominal.iter().zip(sizes).enumerate().filter(|(other, _)| *other != component);
        let rest = if with_residual { terms.residual } else { others.map(|(_, (term, size))| term * size).sum() };
        Some(rest / terms.nominal[component]).filter(|size| size.is_normal())
    };
    statements.iter().filter_map(size).reduce(if with_residual { f64::max } else { f64::min })
}

/// For each statement that is a table, its share of the observations' weight. Tables count by their rows, and by
/// their noise if all of them state it, as maximum likelihood has it.
pub fn table_shares(constraints: &[Arc<Constraint>], sizes: &[f64]) -> Vec<f64> {
    let all_state_noise = constraints.iter().flat_map(|c| &c.observations).all(|table| table.sigma.is_some());
    let worth = |table: &Observations, size: f64| {
        (table.rows() as f64).sqrt() * table.sigma.filter(|_| all_state_noise).map_or(1.0, |sigma| size / sigma)
    };
    let worths =
        constraints.iter().zip(sizes).map(|(c, &size)| c.observations.as_ref().map_or(0.0, |table| worth(table, size)));
    let total = worths.clone().fold(0.0, f64::hypot);
    worths.map(|worth| worth / total).collect()
}
