//! Evaluates any expression of a solution, derivatives and integrals included.

use std::collections::HashMap;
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
use crate::expression::graph::{Graph, Id, Node};
use crate::geometry::domain::Domain;
use crate::geometry::stretch::FAR;
use crate::language::scope::Scope;
use crate::language::snippet::Snippet;
use crate::network::jet::JetSet;
use crate::network::stack::fill_from_windows;
use crate::operator::constraint::{Constraint, Role};
use crate::operator::draft::{Draft, Problem, refuse_overflow};
use crate::operator::passes::{inner_geometry, lower_field};
use crate::operator::signature::Signature;
use crate::operator::usage::check_code;

/// An unbounded integral that a finer rule changes by this share has no value.
const DIVERGENT: f64 = 0.02;

/// A real expression of a [`Solution`], ready to evaluate.
#[derive(Clone)]
pub struct Field<'s> {
    solution: &'s Solution,
    expression: Arc<Constraint>,
    /// For each coordinate, whether it depends on it.
    pub(crate) varies: Vec<bool>,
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
        match &self.fields(text)?[..] {
            [only] => Ok(only.clone()),
            parts => {
                let names: Vec<String> = parts.iter().take(2).map(|part| format!("`{}`", part.name())).collect();
                let (what, size) =
                    if names[0].starts_with("`re(") { ("complex", "abs") } else { ("a vector or a matrix", "norm") };
                Err(Fault::Statement
                    .error(format!("`{text}` is {what}"), format!("ask for {} or `{size}({text})`", names.join(", "))))
            }
        }
    }

    /// The same for an expression that may be complex, a vector or a matrix: a field for each real part of each entry.
    pub fn fields(&self, text: &str) -> Result<Vec<Field<'_>>> {
        let problem = Problem::named(&self.signature);
        let definitions =
            self.signature.definitions.iter().map(|(name, text)| (name.clone(), Snippet::alone(name, text)));
        let scope =
            Scope::new(&problem, definitions.collect(), self.signature.unknowns.iter().any(|unknown| unknown.complex));
        // A column of a table may have any name, even one that is no expression.
        let value = scope.declared(text)?.map_or_else(|| scope.tensor(&Snippet::alone("field", text)), Ok)?;
        let parts = value.named_parts(text).into_iter().map(|(name, part)| (name, part.re)).collect::<Vec<_>>();
        let Draft { mut graph, signature, .. } = problem.finish()?;
        parts.into_iter().map(|(name, root)| self.compile(&mut graph, &signature, root, name)).collect()
    }

    /// `signature` is the solution's own, with whatever more the expression has named.
    pub(crate) fn compile(
        &self,
        graph: &mut Graph,
        signature: &Signature,
        root: Id,
        text: String,
    ) -> Result<Field<'_>> {
        if graph.under(root).any(|node| matches!(node, Node::Normal(_))) {
            return Err(Fault::Statement.error(
                "a field has no normal",
                "write the derivative along the coordinates, or integrate it over the boundary",
            ));
        }
        let called = graph.under(root).filter_map(|node| {
            if let Node::Known { function, .. } = node { Some(graph.functions[*function].clone()) } else { None }
        });
        check_code(&called.collect::<Vec<_>>())?;
        let varies = (0..signature.domain.dimension()).map(|axis| graph.depends_on(root, axis)).collect();
        let (root, (domain, extents)) = (lower_field(graph, signature, root), inner_geometry(signature));
        let expression = Constraint::everywhere(graph, root, Role::Target, (&domain, &extents));
        let expression = Arc::new(Constraint { text, ..refuse_overflow(graph).and(expression)? });
        Ok(Field { solution: self, expression, varies })
    }

    /// Every component of the solution, with a row for each row of `points`: a regression's targets,
    /// or the real and imaginary parts of the unknowns. A classifier gives each label's probability.
    pub fn predict(&self, points: &DMatrix<f64>) -> Result<DMatrix<f64>> {
        if points.ncols() != self.coordinates().len() {
            return Err(self.wrong_point_size());
        }
        let flat = points.transpose();
        self.admit(flat.as_slice())?;
        if self.task == super::Task::Equations {
            let columns = self
                .signature
                .part_names()
                .iter()
                .map(|name| self.field(name)?.values(flat.as_slice()))
                .collect::<Result<Vec<_>>>()?;
            return Ok(DMatrix::from_fn(points.nrows(), columns.len(), |row, column| columns[column][row]));
        }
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
        let whole = self.progress() >= 1.0;
        let reached =
            (0..points.len() / dimension).filter(|point| whole || points[point * dimension + self.axis] <= last.end);
        let mut jets = Mat::full(points.len() / dimension * set.slots(), self.signature.components(), f64::NAN);
        fill_from_windows(&self.windows, self.axis, points, reached, set, &mut jets);
        jets
    }

    /// The share of the span that its windows cover.
    pub(crate) fn progress(&self) -> f64 {
        let (c, end) = (&self.coordinates()[self.axis], self.windows[self.windows.len() - 1].end);
        let [low, high] = [c.low, c.high].map(|x| c.stretch.map_or(x, |stretch| stretch.inward(x)));
        if end >= high { 1.0 } else { ((end - low) / (high - low)).min(1f64.next_down()) }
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
        outside(&self.signature.domain, point)
    }

    fn wrong_point_size(&self) -> crate::Error {
        let names: Vec<&str> = self.coordinates().iter().map(|coordinate| coordinate.name.as_str()).collect();
        Fault::Domain
            .error(format!("a point has {} coordinates", names.len()), format!("give {} for each", names.join(", ")))
    }
}

impl Field<'_> {
    /// The expression that it is.
    pub fn name(&self) -> &str {
        &self.expression.text
    }

    /// Whether it is one number, the same at every point.
    pub fn is_number(&self) -> bool {
        !self.varies.contains(&true)
    }

    /// For each coordinate, whether it depends on it.
    pub fn varies(&self) -> &[bool] {
        &self.varies
    }

    /// Its value, if it is one number.
    pub fn number(&self) -> Result<f64> {
        if let Some(axis) = self.varies.iter().position(|&varies| varies) {
            let (name, own) = (&self.solution.coordinates()[axis].name, self.name());
            return Err(Fault::Statement.error(
                format!("`{own}` is not one number: it varies with `{name}`"),
                format!("read it at a point, as in `u({name}=0)`, or integrate it"),
            ));
        }
        Ok(self.evaluate(&self.solution.coordinates().iter().map(|c| c.view()[0]).collect::<Vec<_>>())?[0])
    }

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
        self.evaluate(points)
    }

    #[cfg(feature = "report")]
    pub(crate) fn has_integrals(&self) -> bool {
        self.expression.program.has_integrals()
    }

    /// As [`values`](Self::values), with not-a-number at points outside the domain.
    pub fn masked(&self, points: &[f64]) -> Result<Vec<f64>> {
        if !points.len().is_multiple_of(self.varies.len()) {
            return Err(self.solution.wrong_point_size());
        }
        let each = || points.chunks_exact(self.varies.len());
        let inside: Vec<bool> =
            points.par_chunks_exact(self.varies.len()).map(|point| self.solution.covers(point)).collect();
        let kept: Vec<f64> =
            each().zip(&inside).filter(|(_, inside)| **inside).flat_map(|(point, _)| point).copied().collect();
        let mut values = self.evaluate(&kept)?.into_iter();
        Ok(inside.iter().map(|&inside| inside.then(|| values.next()).flatten().unwrap_or(f64::NAN)).collect())
    }

    /// An integral is taken once for all the points that it has one value at.
    pub(crate) fn evaluate(&self, points: &[f64]) -> Result<Vec<f64>> {
        if !self.expression.program.has_integrals() || !self.varies.contains(&false) {
            return self.evaluate_each(points);
        }
        let (mut places, mut distinct) = (HashMap::new(), Vec::new());
        let place = |point: &[f64]| {
            let key: Vec<u64> =
                point.iter().zip(&self.varies).filter(|pair| *pair.1).map(|pair| pair.0.to_bits()).collect();
            *places.entry(key).or_insert_with(|| {
                distinct.extend_from_slice(point);
                distinct.len() / point.len() - 1
            })
        };
        let places: Vec<usize> = points.chunks_exact(self.varies.len()).map(place).collect();
        self.evaluate_each(&distinct).map(|values| places.into_iter().map(|place| values[place]).collect())
    }

    fn evaluate_each(&self, points: &[f64]) -> Result<Vec<f64>> {
        let Self { solution, expression, .. } = self;
        let (dimension, parameters, inner) =
            (self.varies.len(), solution.parameter_values(), inner_geometry(&solution.signature).0);
        let windows = if expression.program.has_integrals() { &solution.windows } else { &solution.windows[..1] };
        let coverage = Coverage::of_windows(windows, solution.axis);
        let part = |points: &[f64], coverage: &Coverage| {
            let near = |(c, &x): (&crate::Coordinate, &f64)| {
                c.stretch.map_or(x, |stretch| x.clamp(-FAR * stretch.scale, FAR * stretch.scale))
            };
            let points = solution.coordinates().iter().cycle().zip(points).map(near).collect();
            let block = Block::new(0, expression.clone(), Cloud::of_points(dimension, points), coverage);
            let is_stray = |point: &[f64]| solution.task == super::Task::Equations && !inner.contains(point);
            match (!expression.is_local())
                .then(|| first_read(&block, solution.signature.components(), parameters.len(), is_stray))
                .flatten()
            {
                Some(point) => Err(outside(&inner, &point)),
                None => Ok((block.residual(&solution.jets(&block.points, block.set()), &parameters), block.diverges())),
            }
        };
        let parts: Vec<_> =
            points.par_chunks(Block::rows_for(expression) * dimension).map(|points| part(points, &coverage)).collect();
        let (values, diverges): (Vec<Vec<f64>>, Vec<bool>) =
            parts.into_iter().collect::<Result<Vec<_>>>()?.into_iter().unzip();
        let values = values.concat();
        if let Some(first) = values.first().filter(|_| expression.program.is_improper()) {
            // Only the solution can tell whether it converges, and then a finer rule changes little.
            let finer = part(&points[..dimension], &Coverage { fineness: 4.0, ..coverage })?.0[0];
            let slack = DIVERGENT * first.abs().max(finer.abs()) + solution.summary.tolerance.unwrap_or(0.0).sqrt();
            if diverges[0] || (finer - first).abs() > slack {
                return Err(expression.refuse(
                    Fault::Statement,
                    "has an integral that diverges",
                    "check that its integrand dies away at infinity",
                ));
            }
        }
        Ok(values)
    }
}

fn outside(domain: &Domain, point: &[f64]) -> crate::Error {
    Fault::Domain.error(
        format!("the point {} is outside the domain", domain.describe(point)),
        "evaluate inside it, or solve on a wider one",
    )
}
