//! The targets as a grade that spans the domain sees them.

use super::sampled::blocks_over;
use crate::collocation::coverage::Coverage;
use crate::collocation::linear::Linear;
use crate::collocation::statements::Statements;
use crate::network::grade::Grade;
use crate::network::stack::Stack;
use crate::numerics::dense::{as_column, as_column_mut, multiply_add, norm};
use crate::settings::FINER_RULE;
use crate::solution::targets::{Totals, relative_to};
use crate::train::rows::{Jets, Rows};
use crate::train::sensitivity::Norm;

pub struct TargetNorm<'a> {
    grade: &'a Grade,
    parameters: &'a [f64],
    rows: Rows,
    jets: Jets,
    /// What the error of each target is relative to.
    sizes: Vec<f64>,
    pub totals: Vec<Totals>,
    /// The relative difference of each number from its value by a coarser rule.
    pub quadrature: Vec<f64>,
}

impl<'a> TargetNorm<'a> {
    /// For the sum of `frozen` and `grade`; `None` without targets.
    pub fn new(statements: &Statements, frozen: &Stack, grade: &'a Grade, parameters: &'a [f64]) -> Option<Self> {
        let targets = Some(&statements.system.targets).filter(|targets| !targets.is_empty())?;
        let [(_, _, coarse), (rows, jets, totals)] = [1.0, FINER_RULE].map(|fineness| {
            let coverage = Coverage { fineness, ..Coverage::even(&statements.frame, 4000) };
            let rows = Rows::new(frozen, grade, blocks_over(statements.system, targets, &coverage));
            let (jets, mut totals) = (rows.jets(grade), vec![Totals::default(); targets.len()]);
            for (part, jets) in rows.parts.iter().zip(&jets) {
                totals[part.block.index].add(&Totals::of(
                    &Linear::new(&part.block, jets, parameters),
                    jets,
                    parameters,
                    1.0,
                ));
            }
            (rows, jets, totals)
        });
        let sizes = relative_to(targets, &totals);
        let quadrature = (0..targets.len())
            .map(|k| (coarse[k].value - totals[k].value).abs() / sizes[k] * f64::from(targets[k].is_number()))
            .collect();
        Some(Self { grade, parameters, rows, jets, sizes, totals, quadrature })
    }
}

impl Norm for TargetNorm<'_> {
    fn measure(&self, change: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (moved, shifts) = (self.rows.combine(self.grade, change), &change[self.grade.output.weights.len()..]);
        let responses = self.rows.map(|index, part| {
            let linear = Linear::new(&part.block, &self.jets[index], self.parameters);
            let mut response = linear.response(&moved[index]);
            multiply_add(as_column_mut(&mut response), 1.0, linear.parameters.as_ref(), as_column(shifts));
            response
        });
        let mut parts = vec![0.0; self.sizes.len()];
        for (part, response) in self.rows.parts.iter().zip(&responses) {
            parts[part.block.index] = (norm(response) / self.sizes[part.block.index]).hypot(parts[part.block.index]);
        }
        let scaled = |index: usize, _: &Linear| {
            let size = self.sizes[self.rows.parts[index].block.index];
            responses[index].iter().map(|value| value / size / size).collect()
        };
        (self.rows.pull_back(self.grade, (&self.jets, self.parameters), None, scaled), parts)
    }
}
