//! Rows of a table as an `Operator`.

use std::sync::Arc;

use super::dataset::Dataset;
use crate::collocation::coverage::Coverage;
use crate::collocation::statements::Statements;
use crate::error::{Fault, Result};
use crate::language::scope::Scope;
use crate::language::snippet::Snippet;
use crate::numerics::random::Random;
use crate::operator::Operator;
use crate::operator::constraint::{Observations, Role};
use crate::operator::expr::Expr;
use crate::operator::problem::Problem;
use crate::solve::training::setup::Targets;

/// Keeps the slope of a root finite where a loss is zero.
const LEAST_LOSS: f64 = 1e-12;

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
            let table = Observations { points: data.points(self.rows), columns, ..Observations::default() };
            problem.add_statement(Role::Data, residual, Some(Arc::new(table)));
        };
        if data.labels.is_empty() {
            for (index, name) in data.target_names.iter().enumerate() {
                let (prediction, (centre, spread)) =
                    (problem.unknown(name), (self.targets.offsets[index], self.targets.scales[index]));
                let error = (prediction - problem.observed(0)) / spread;
                let own = data.loss.as_ref().and_then(|loss| {
                    root_of_loss(problem, loss, prediction, (centre, spread)).map_err(|error| problem.fail(error)).ok()
                });
                observe(own.unwrap_or(error), index..index + 1);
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
    (sum.log().max(0.0) + LEAST_LOSS).sqrt()
}

/// The root of a user's loss, against its size for a prediction that is off by the target's spread.
fn root_of_loss<'p>(
    problem: &'p Problem,
    formula: &str,
    prediction: Expr<'p>,
    (centre, spread): (f64, f64),
) -> Result<Expr<'p>> {
    let definition = ("a loss(prediction, target, error)".to_owned(), Snippet::alone("the loss", formula));
    let scope = Scope::new(problem, [definition].into(), false);
    let loss = |prediction: Expr<'p>, target: Expr<'p>| -> Result<Expr<'p>> {
        Ok(scope.apply("a loss", [prediction, target, prediction - target].map(Into::into).into(), 0)?.scalar())
    };
    let own = loss(prediction, problem.observed(0))?;
    if !problem.graph(|graph| graph.is_live(own.re)) {
        return Err(Fault::Setting.error(
            "the loss does not depend on the prediction",
            "write it with `error`, or with `prediction` and `target`",
        ));
    }
    let usual = loss(prediction.number(centre + spread), prediction.number(centre))?
        .constant()
        .filter(|size| size.is_normal() && *size > 0.0);
    Ok((own / usual.unwrap_or(1.0) + LEAST_LOSS).sqrt())
}

/// Refuses a user's loss that cannot be a sum of squares.
pub fn check_loss(data: &Dataset, statements: &Statements, targets: &Targets) -> Result<()> {
    if data.loss.is_none() {
        return Ok(());
    }
    if !data.labels.is_empty() {
        return Err(
            Fault::Setting.error("a classifier's loss is the cross-entropy", "leave the loss out, or fit a regression")
        );
    }
    let coverage = Coverage::even(&statements.frame, 1);
    let is_defined =
        statements.blocks(&statements.clouds(&coverage, &mut Random::new(0)), &coverage).iter().all(|block| {
            let means = faer::Mat::from_fn(block.point_count() * block.set().slots(), targets.offsets.len(), |_, c| {
                targets.offsets[c]
            });
            block.residual(&means, &[]).iter().all(|value| value.is_finite())
        });
    is_defined.then_some(()).ok_or_else(|| {
        Fault::Setting.error(
            "the loss is negative or undefined on some rows, with the target's mean as the prediction",
            "write it so that it is zero for a right prediction, and positive otherwise",
        )
    })
}
