//! Scales for the unknowns and weights for the statements, taken from the linearised operator so that units do not matter.
//!
//! A statement is divided by the size of its terms. Its residual then reads as a relative change of the solution.

use faer::Mat;
use rayon::prelude::*;

use super::block::Block;
use super::coverage::Coverage;
use super::linear::{Coupling, Linear};
use super::patch::Patch;
use crate::expression::graph::Order;
use crate::operator::constraint::{Axis, Role};

/// Conditions act on the solution undamped, where an equation's residual is smoothed out.
const CONDITION_WEIGHT: f64 = 4.0;

/// Where local units are `f` times finer, a derivative of order `n` weighs `f^(-n * power)`. A half is the energy norm,
/// which suits a line. With more coordinates a fine zone is a smaller share of the domain, and may count for less.
const LOCAL_POWER: [f64; 2] = [0.5, 0.75];
/// A condition missed over a short stretch is soon forgotten inside the domain.
const LOCAL_CONDITION_POWER: f64 = 0.25;

/// One term of a statement, averaged over its rows.
#[derive(Clone, Debug)]
pub struct TermSize {
    pub component: usize,
    pub order: Order,
    pub coefficient: f64,
    /// The coefficient times the derivative that it multiplies.
    pub actual: f64,
    /// The coefficient times that derivative of a unit function as wide as the patch.
    pub nominal: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Terms {
    pub sizes: Vec<TermSize>,
    residual: f64,
    /// The size of the terms in the parameters.
    parameters: f64,
}

#[derive(Clone, Debug)]
pub struct Balance {
    /// The size of each component.
    pub scales: Vec<f64>,
    /// Components that are zero to rounding, whose scale is that of the terms around them.
    pub vanishing: Vec<bool>,
    pub terms: Vec<Terms>,
    /// The weight of observations against the equations.
    pub data_weight: f64,
}

impl Balance {
    /// `norms` are the root mean squares of the components whose `jets` are given; zero where nothing is known yet.
    pub fn new(patch: &Patch, blocks: &[Block], jets: &[Mat<f64>], parameters: &[f64], norms: &[f64]) -> Self {
        let parts: Vec<Terms> =
            blocks.par_iter().zip(jets).map(|(block, jets)| measure(patch, block, jets, parameters)).collect();
        let mut terms = vec![Terms::default(); patch.constraints.len()];
        for (block, part) in blocks.iter().zip(parts) {
            let total = &mut terms[block.index];
            (total.residual, total.parameters) = (total.residual + part.residual, total.parameters + part.parameters);
            for size in part.sizes {
                match total
                    .sizes
                    .iter_mut()
                    .find(|known| (known.component, &known.order) == (size.component, &size.order))
                {
                    Some(known) => {
                        known.coefficient += size.coefficient;
                        known.actual += size.actual;
                        known.nominal += size.nominal;
                    }
                    None => total.sizes.push(size),
                }
            }
        }
        let mut balance = Self { scales: norms.to_vec(), vanishing: vec![false; norms.len()], terms, data_weight: 1.0 };
        balance.infer_scales(patch);
        balance
    }

    /// For statements that come scaled already.
    pub fn unit(patch: &Patch, scales: &[f64]) -> Self {
        let terms = vec![Terms::default(); patch.constraints.len()];
        Self { scales: scales.to_vec(), vanishing: vec![false; scales.len()], terms, data_weight: 1.0 }
    }

    /// Gives each component of unknown or vanishing size that at which it would balance the terms around it.
    fn infer_scales(&mut self, patch: &Patch) {
        let share_parts = |scales: &mut [f64]| {
            for (_, span) in patch.system.signature.spans() {
                let whole = scales[span.clone()].iter().fold(0.0, |sum: f64, part| sum.hypot(*part));
                scales[span].fill(whole);
            }
        };
        share_parts(&mut self.scales);
        let known = self.scales.clone();
        for component in 0..known.len() {
            let natural = self.balancing_size(component, &known, false).unwrap_or(0.0);
            self.vanishing[component] = known[component] <= 1e-9 * natural || !known[component].is_normal();
        }
        self.scales
            .iter_mut()
            .zip(&self.vanishing)
            .filter(|(_, vanishing)| **vanishing)
            .for_each(|(scale, _)| *scale = 0.0);
        // Sizes pass from one component to the next; the residual speaks only for those that none reaches.
        for with_residual in (0..=2 * known.len()).map(|pass| pass == known.len()) {
            let before = self.scales.clone();
            for component in (0..known.len()).filter(|&component| before[component] == 0.0) {
                self.scales[component] = self.balancing_size(component, &before, with_residual).unwrap_or(0.0);
            }
        }
        if self.vanishing.contains(&true) {
            for (_, span) in patch.system.signature.spans() {
                let largest = self.scales[span.clone()].iter().copied().fold(0.0, f64::max);
                self.scales[span].fill(if largest > 0.0 { largest } else { 1.0 });
            }
        }
    }

    fn balancing_size(&self, component: usize, scales: &[f64], with_residual: bool) -> Option<f64> {
        let size = |terms: &Terms| {
            let own: f64 = terms.sizes.iter().filter(|size| size.component == component).map(|size| size.nominal).sum();
            let others = terms
                .sizes
                .iter()
                .filter(|size| size.component != component)
                .map(|size| size.nominal * scales[size.component]);
            Some(if with_residual { terms.residual } else { others.sum() } / own).filter(|size| size.is_normal())
        };
        self.terms.iter().filter_map(size).reduce(if with_residual { f64::max } else { f64::min })
    }

    /// The size of a statement's terms, where the resolution is `finer` times that of the patch along each axis.
    fn size(&self, index: usize, finer: &[f64]) -> f64 {
        let terms = &self.terms[index];
        let power = LOCAL_POWER[usize::from(finer.len() > 1)];
        let term = |size: &TermSize| {
            let local: f64 = size.order.iter().map(|&axis| finer[axis]).product();
            size.actual.max(size.nominal * self.scales[size.component]) * local.powf(power)
        };
        let total = terms.sizes.iter().map(term).sum::<f64>() + terms.parameters;
        [total, terms.residual].into_iter().find(|size| size.is_normal()).unwrap_or(1.0)
    }

    /// The factor on a statement's rows, apart from their measure and the local resolution.
    pub fn weight(&self, patch: &Patch, index: usize) -> f64 {
        self.factor(patch, index) / self.size(index, &vec![1.0; patch.dimension()])
    }

    fn factor(&self, patch: &Patch, index: usize) -> f64 {
        match patch.constraints[index].role {
            Role::Equation => 1.0,
            Role::Condition => CONDITION_WEIGHT,
            Role::Data => self.data_weight * self.data_share(patch, index),
        }
    }

    /// Tables count by their rows, and by their noise if all of them state it, as maximum likelihood has it.
    fn data_share(&self, patch: &Patch, index: usize) -> f64 {
        let tables =
            || patch.constraints.iter().enumerate().filter_map(|(index, c)| Some((index, c.observations.as_ref()?)));
        let all_state_noise = tables().all(|(_, table)| table.sigma.is_some());
        let worth = |(index, table): (usize, &std::sync::Arc<crate::operator::constraint::Observations>)| {
            let signal = table
                .sigma
                .filter(|_| all_state_noise)
                .map_or(1.0, |sigma| self.size(index, &vec![1.0; patch.dimension()]) / sigma);
            (table.rows() as f64).sqrt() * signal
        };
        tables().find(|(other, _)| *other == index).map_or(1.0, worth) / tables().map(worth).fold(0.0, f64::hypot)
    }

    pub fn weigh(&self, patch: &Patch, coverage: &Coverage, blocks: &mut [Block]) {
        blocks.par_iter_mut().for_each(|block| {
            let (factor, plain) = (self.factor(patch, block.index), self.weight(patch, block.index));
            let local = !coverage.foci.is_empty()
                && (block.constraint.role == Role::Equation
                    || (block.constraint.role == Role::Condition && patch.dimension() > 1));
            for row in 0..block.rows() {
                let weight = if local {
                    let waves = coverage.waves_at(&patch.frame, block.cloud.point(row));
                    let finer: Vec<f64> = waves.iter().zip(&coverage.waves).map(|(here, all)| here / all).collect();
                    let along = (0..finer.len())
                        .filter(|&axis| block.constraint.axes[axis] == Axis::Free)
                        .map(|axis| finer[axis])
                        .fold(f64::INFINITY, f64::min);
                    let discount = if block.constraint.role == Role::Condition && along.is_finite() {
                        along.powf(LOCAL_CONDITION_POWER)
                    } else {
                        1.0
                    };
                    factor / discount / self.size(block.index, &finer)
                } else {
                    plain
                };
                block.weights[row] = weight * block.cloud.measure[row].sqrt();
            }
        });
    }
}

/// One block's share of its statement's term sizes.
fn measure(patch: &Patch, block: &Block, jets: &Mat<f64>, parameters: &[f64]) -> Terms {
    let linear = Linear::new(block, jets, parameters);
    let mean = |value: &dyn Fn(usize) -> f64| {
        let share = |row: usize| block.cloud.measure[row] * value(row).abs() / block.weights[row];
        (0..block.rows()).map(share).filter(|share| share.is_finite()).sum::<f64>()
    };
    let size = |term: &super::linear::Term| {
        let values = &jets.col_as_slice(term.component)[term.slot * linear.points..][..linear.points];
        let (coefficient, actual) = match &term.coupling {
            Coupling::Direct { start, slopes } => {
                (mean(&|row| slopes[row]), mean(&|row| slopes[row] * values[start + row]))
            }
            Coupling::Spread(matrix) => (
                mean(&|row| matrix.row(row).norm_l1()),
                mean(&|row| matrix.row(row).iter().zip(values).map(|(a, b)| a * b).sum()),
            ),
        };
        let order = block.set().orders[term.slot].clone();
        let nominal = coefficient / order.iter().map(|&axis| patch.frame.radius[axis]).product::<f64>();
        TermSize { component: term.component, order, coefficient, actual, nominal }
    };
    Terms {
        sizes: linear.terms.iter().map(size).collect(),
        residual: mean(&|row| linear.residual[row]),
        parameters: mean(&|row| {
            parameters.iter().enumerate().map(|(k, p)| (linear.parameters[(row, k)] * p).abs()).sum()
        }),
    }
}
