//! Equilibration of the statements for grades that span the domain, taken from the linearised operator.
//!
//! A statement is divided by the size of its terms. Its residual then reads as a relative change of the solution.

use faer::Mat;
use rayon::prelude::*;

use super::block::Block;
use super::linear::{Coupling, Linear, Term};
use super::scales::{Scales, TermTotals, table_shares};
use super::statements::Statements;
use crate::operator::constraint::Role;
use crate::settings::CONDITION_WEIGHT;

/// One term of a statement, averaged over its rows.
#[derive(Clone, Debug)]
struct TermSize {
    component: usize,
    /// The coefficient times the derivative that it multiplies.
    actual: f64,
    /// The coefficient times that derivative of a unit function as wide as the domain.
    nominal: f64,
}

#[derive(Clone, Debug, Default)]
struct TermSizes {
    sizes: Vec<TermSize>,
    residual: f64,
    /// The size of the terms in the parameters.
    parameters: f64,
}

#[derive(Clone, Debug)]
pub struct Balance {
    pub scales: Scales,
    /// The size of each statement's terms.
    pub sizes: Vec<f64>,
    /// The weight of observations against the equations.
    pub data_weight: f64,
}

impl Balance {
    /// `norms` are the root mean squares of the components whose `jets` are given; zero where nothing is known yet.
    pub fn new(
        statements: &Statements,
        blocks: &[Block],
        jets: &[Mat<f64>],
        parameters: &[f64],
        norms: &[f64],
    ) -> Self {
        let parts: Vec<TermSizes> =
            blocks.par_iter().zip(jets).map(|(block, jets)| measure(statements, block, jets, parameters)).collect();
        let mut terms = vec![TermSizes::default(); statements.constraints.len()];
        for (block, part) in blocks.iter().zip(parts) {
            let total = &mut terms[block.index];
            (total.residual, total.parameters) = (total.residual + part.residual, total.parameters + part.parameters);
            for (index, size) in part.sizes.into_iter().enumerate() {
                match total.sizes.get_mut(index) {
                    Some(known) => {
                        (known.actual, known.nominal) = (known.actual + size.actual, known.nominal + size.nominal)
                    }
                    None => total.sizes.push(size),
                }
            }
        }
        let totals = |terms: &TermSizes| {
            let mut nominal = vec![0.0; norms.len()];
            terms.sizes.iter().for_each(|size| nominal[size.component] += size.nominal);
            TermTotals { nominal, residual: terms.residual }
        };
        let scales = Scales::infer(&statements.system.signature, &terms.iter().map(totals).collect::<Vec<_>>(), norms);
        let size = |terms: &TermSizes| {
            let each = terms.sizes.iter().map(|size| size.actual.max(size.nominal * scales.sizes[size.component]));
            [each.sum::<f64>() + terms.parameters, terms.residual]
                .into_iter()
                .find(|size| size.is_normal())
                .unwrap_or(1.0)
        };
        Self { sizes: terms.iter().map(size).collect(), scales, data_weight: 1.0 }
    }

    /// For statements that come scaled already.
    pub fn unit(statements: &Statements, scales: &[f64]) -> Self {
        Self { scales: Scales::given(scales), sizes: vec![1.0; statements.constraints.len()], data_weight: 1.0 }
    }

    pub fn weigh(&self, statements: &Statements, blocks: &mut [Block]) {
        let tables = table_shares(&statements.constraints, &self.sizes);
        for block in blocks {
            let factor = match block.constraint.role {
                Role::Equation | Role::Prior | Role::Target => 1.0,
                Role::Condition | Role::Interface => CONDITION_WEIGHT,
                Role::Data => self.data_weight * tables[block.index],
            };
            block.weights =
                block.cloud.measure.iter().map(|measure| factor / self.sizes[block.index] * measure.sqrt()).collect();
        }
    }
}

/// One block's share of its statement's term sizes.
fn measure(statements: &Statements, block: &Block, jets: &Mat<f64>, parameters: &[f64]) -> TermSizes {
    let linear = Linear::new(block, jets, parameters);
    let mean = |value: &dyn Fn(usize) -> f64| {
        let share = |row: usize| block.cloud.measure[row] * value(row).abs() / block.weights[row];
        (0..block.rows()).map(share).filter(|share| share.is_finite()).sum::<f64>()
    };
    let size = |term: &Term| {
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
        let lengths = block.set().orders[term.slot].iter().map(|&axis| statements.frame.radius[axis]);
        TermSize { component: term.component, actual, nominal: coefficient / lengths.product::<f64>() }
    };
    TermSizes {
        sizes: linear.terms.iter().map(size).collect(),
        residual: mean(&|row| linear.residual[row]),
        parameters: mean(&|row| {
            parameters.iter().enumerate().map(|(k, p)| (linear.parameters[(row, k)] * p).abs()).sum()
        }),
    }
}
