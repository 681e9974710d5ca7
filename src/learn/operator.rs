//! Rows of a table as an `Operator`.

use std::sync::Arc;

use super::dataset::Dataset;
use crate::operator::Operator;
use crate::operator::constraint::{Observations, Role};
use crate::operator::expr::Expr;
use crate::operator::problem::Problem;
use crate::solve::training::setup::Targets;

pub struct TableOperator<'a> {
    pub data: &'a Dataset,
    pub rows: &'a [usize],
    pub targets: &'a Targets,
}

impl Operator for TableOperator<'_> {
    fn state(&self, problem: &Problem) {
        let data = self.data;
        problem.draft().signature.title.clone_from(&data.title);
        for (axis, name) in data.input_names.iter().enumerate() {
            let column = data.inputs.iter().skip(axis).step_by(data.dimension());
            let (low, high) =
                column.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), &x| (low.min(x), high.max(x)));
            // A constant column still needs an interval.
            let margin = if (high - low).is_normal() && high - low > 1e-11 * high.abs().max(low.abs()) {
                0.0
            } else {
                high.abs().max(1.0)
            };
            problem.coordinate(name, low - margin, high + margin);
        }
        let observe = |residual: Expr, components: std::ops::Range<usize>| {
            let columns = components
                .map(|component| self.rows.iter().map(|&row| data.wanted(row, component)).collect())
                .collect();
            let table = Observations { points: data.points(self.rows), columns, sigma: None, lines: Vec::new() };
            problem.add_statement(Role::Data, residual, Some(Arc::new(table)));
        };
        if data.labels.is_empty() {
            for (index, name) in data.target_names.iter().enumerate() {
                observe((problem.unknown(name) - problem.observed(0)) / self.targets.scales[index], index..index + 1);
            }
        } else {
            let logits: Vec<Expr> =
                data.labels.iter().map(|label| problem.unknown(&format!("logit({label})"))).collect();
            observe(root_of_cross_entropy(problem, &logits), 0..logits.len());
        }
    }
}

/// Its square is the loss, so every trainer of least squares minimises the cross-entropy.
fn root_of_cross_entropy<'p>(problem: &'p Problem, logits: &[Expr<'p>]) -> Expr<'p> {
    let zero = logits[0].number(0.0);
    let own = logits.iter().enumerate().fold(zero, |sum, (label, &logit)| sum + logit * problem.observed(label));
    // Measured from the row's own logit, the sum is at least one. The cap keeps it finite in f32.
    let sum = logits.iter().fold(zero, |sum, &logit| sum + (logit - own).min(60.0).exp());
    (sum.log().max(0.0) + 1e-12).sqrt()
}
