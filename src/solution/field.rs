//! Evaluates any expression of a solution, derivatives and integrals included.

use std::sync::Arc;

use faer::Mat;
use nalgebra::DMatrix;
use rayon::prelude::*;

use super::Solution;
use crate::collocation::block::Block;
use crate::collocation::cloud::Cloud;
use crate::collocation::coverage::Coverage;
use crate::collocation::validate::first_read;
use crate::error::{Fault, Result};
use crate::expression::graph::Node;
use crate::language::scope::Scope;
use crate::language::snippet::Snippet;
use crate::network::jet::JetSet;
use crate::network::stack::fill_from_windows;
use crate::operator::constraint::{Constraint, Role};
use crate::operator::problem::Problem;

/// A real expression of a [`Solution`], ready to evaluate.
pub struct Field<'s> {
    solution: &'s Solution,
    expression: Arc<Constraint>,
}

impl Solution {
    /// Reads an expression as problem files write them: `u`, `u_x`, `re(h)`, a definition or a parameter.
    ///
    /// ```
    /// # use multigrade::{Options, Problem};
    /// # let square = |problem: &Problem| {
    /// #     let x = problem.coordinate("x", 0.0, 1.0);
    /// #     problem.equation(problem.unknown("u"), x * x);
    /// # };
    /// let solution = multigrade::solve(&square, &Options::default().tolerance(1e-10))?;
    /// let slopes = solution.field("u_x")?.values(&[0.25, 0.5])?;
    /// assert!((slopes[1] - 1.0).abs() < 1e-7);
    /// # Ok::<(), multigrade::Error>(())
    /// ```
    pub fn field(&self, text: &str) -> Result<Field<'_>> {
        let problem = Problem::named(&self.signature);
        let definitions =
            self.signature.definitions.iter().map(|(name, text)| (name.clone(), Snippet::alone(name, text)));
        let scope =
            Scope::new(&problem, definitions.collect(), self.signature.unknowns.iter().any(|unknown| unknown.complex));
        // A column of a table may have any name, even one that is no expression.
        let value = scope.declared(text)?.map_or_else(|| scope.expression(&Snippet::alone("field", text)), Ok)?;
        if !value.is_real() {
            return Err(Fault::Statement.error(
                format!("`{text}` is complex"),
                format!("ask for `re({text})`, `im({text})` or `abs({text})`"),
            ));
        }
        let expression = problem.graph(|graph| {
            if graph.under(value.re).any(|node| matches!(node, Node::Normal(_))) {
                return Err(
                    Fault::Statement.error("a field has no normal", "write the derivative along the coordinates")
                );
            }
            Constraint::everywhere(graph, value.re, Role::Equation, self.coordinates().len())
        })?;
        problem.verify()?;
        Ok(Field { solution: self, expression: Arc::new(Constraint { text: text.to_owned(), ..expression }) })
    }

    /// Every component of the solution, with a row for each row of `points`: a regression's targets,
    /// or the real and imaginary parts of the unknowns. A classifier gives each label's probability.
    pub fn predict(&self, points: &DMatrix<f64>) -> Result<DMatrix<f64>> {
        if points.ncols() != self.coordinates().len() {
            return Err(self.wrong_point_size());
        }
        let flat = points.transpose();
        self.admit(flat.as_slice())?;
        let values = self.predictions(flat.as_slice());
        Ok(DMatrix::from_fn(points.nrows(), values.ncols(), |row, column| values[(row, column)]))
    }

    /// A classifier's most likely label for each row of `points`.
    pub fn predict_labels(&self, points: &DMatrix<f64>) -> Result<Vec<&str>> {
        if self.labels().is_empty() {
            return Err(Fault::Setting.error("this solution is not a classifier", "use `predict`"));
        }
        Ok(self.predict(points)?.row_iter().map(|row| self.labels()[row.transpose().argmax().0].as_str()).collect())
    }

    pub(crate) fn predictions(&self, points: &[f64]) -> Mat<f64> {
        let set = JetSet::values();
        let parts: Vec<Mat<f64>> =
            points.par_chunks(256 * self.coordinates().len()).map(|points| self.jets(points, &set)).collect();
        let mut values =
            Mat::from_fn(points.len() / self.coordinates().len(), self.signature.components(), |row, c| {
                parts[row / 256][(row % 256, c)]
            });
        for mut row in values.row_iter_mut().filter(|_| !self.labels().is_empty()) {
            let top = row.as_ref().iter().copied().fold(f64::NEG_INFINITY, f64::max);
            let total: f64 = row.as_ref().iter().map(|logit| (logit - top).exp()).sum();
            row.as_mut().iter_mut().for_each(|logit| *logit = (*logit - top).exp() / total);
        }
        values
    }

    /// Not a number past the last window, which a run that failed or was stopped may leave short.
    pub(crate) fn jets(&self, points: &[f64], set: &JetSet) -> Mat<f64> {
        let (dimension, last) = (self.coordinates().len(), &self.windows[self.windows.len() - 1]);
        let whole = last.end >= self.coordinates()[self.axis].high;
        let reached =
            (0..points.len() / dimension).filter(|point| whole || points[point * dimension + self.axis] <= last.end);
        let mut jets = Mat::full(points.len() / dimension * set.slots(), self.signature.components(), f64::NAN);
        fill_from_windows(&self.windows, self.axis, points, reached, set, &mut jets);
        jets
    }

    /// Models of tables may be asked anywhere; an equation's solution holds only in its domain.
    pub(crate) fn covers(&self, point: &[f64]) -> bool {
        if self.task == super::Task::Equations {
            self.signature.domain.contains(point)
        } else {
            point.iter().all(|x| x.is_finite())
        }
    }

    fn admit(&self, points: &[f64]) -> Result<()> {
        if !points.len().is_multiple_of(self.coordinates().len()) {
            return Err(self.wrong_point_size());
        }
        points
            .chunks_exact(self.coordinates().len())
            .find(|point| !self.covers(point))
            .map_or(Ok(()), |point| Err(self.outside(point)))
    }

    pub(crate) fn outside(&self, point: &[f64]) -> crate::Error {
        Fault::Domain.error(
            format!("the point {} is outside the domain", self.signature.domain.describe(point)),
            "evaluate inside it, or solve on a wider one",
        )
    }

    fn wrong_point_size(&self) -> crate::Error {
        let names: Vec<&str> = self.coordinates().iter().map(|coordinate| coordinate.name.as_str()).collect();
        Fault::Domain
            .error(format!("a point has {} coordinates", names.len()), format!("give {} for each", names.join(", ")))
    }
}

impl Field<'_> {
    /// The value at one point.
    pub fn at(&self, point: &[f64]) -> Result<f64> {
        if point.len() != self.solution.coordinates().len() {
            return Err(self.solution.wrong_point_size());
        }
        Ok(self.values(point)?[0])
    }

    /// The values at points that lie one after another.
    pub fn values(&self, points: &[f64]) -> Result<Vec<f64>> {
        self.solution.admit(points)?;
        self.solution.evaluate(&self.expression, points)
    }

    #[cfg(feature = "report")]
    pub(crate) fn has_integrals(&self) -> bool {
        self.expression.program.has_integrals()
    }

    /// As `values`, with not-a-number outside the domain.
    #[cfg(feature = "report")]
    pub(crate) fn masked(&self, points: &[f64]) -> Result<Vec<f64>> {
        self.solution.evaluate_where(&self.expression, points, |_| true)
    }
}

impl Solution {
    /// Not a number at points outside the domain, or that fail `wanted`.
    #[cfg(feature = "report")]
    pub(crate) fn evaluate_where(
        &self,
        expression: &Arc<Constraint>,
        points: &[f64],
        wanted: impl Fn(&[f64]) -> bool,
    ) -> Result<Vec<f64>> {
        let each = || points.chunks_exact(self.coordinates().len());
        let inside: Vec<bool> = each().map(|point| self.covers(point) && wanted(point)).collect();
        let kept: Vec<f64> =
            each().zip(&inside).filter(|(_, inside)| **inside).flat_map(|(point, _)| point).copied().collect();
        let mut values = self.evaluate(expression, &kept)?.into_iter();
        Ok(inside.iter().map(|&inside| inside.then(|| values.next()).flatten().unwrap_or(f64::NAN)).collect())
    }

    fn evaluate(&self, expression: &Arc<Constraint>, points: &[f64]) -> Result<Vec<f64>> {
        let (dimension, parameters) = (self.coordinates().len(), self.parameter_values());
        let coverage = Coverage::of_windows(
            if expression.program.has_integrals() { &self.windows } else { &self.windows[..1] },
            self.axis,
        );
        let part = |points: &[f64]| {
            let block = Block::new(0, expression.clone(), Cloud::of_points(dimension, points.to_vec()), &coverage);
            let stray = (!expression.is_local()).then(|| {
                first_read(&block, self.signature.components(), parameters.len(), |point| !self.covers(point))
            });
            stray.flatten().map_or_else(
                || Ok(block.residual(&self.jets(&block.points, block.set()), &parameters)),
                |point| Err(self.outside(&point)),
            )
        };
        let parts: Vec<Result<Vec<f64>>> =
            points.par_chunks(Block::rows_for(expression) * dimension).map(part).collect();
        Ok(parts.into_iter().collect::<Result<Vec<_>>>()?.concat())
    }
}
