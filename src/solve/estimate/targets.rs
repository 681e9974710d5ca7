//! The norm of a change of the solution as the targets see it.

use std::sync::Arc;

use rayon::prelude::*;

use super::norm::Measure;
use crate::collocation::linear::Linear;
use crate::discretisation::holders::Holders;
use crate::discretisation::jacobian::Jacobian;
use crate::discretisation::rows::Discretisation;
use crate::discretisation::space::{Space, Weights};
use crate::discretisation::statement::{StatementRows, all_rows};
use crate::least_squares::{Factor, Matrix};
use crate::numerics::dense::{add_scaled, as_column, as_column_mut, dot, multiply_add, norm};
use crate::operator::constraint::{Axis, Constraint};
use crate::solution::targets::{Totals, relative_to};

pub struct Targets {
    constraints: Vec<Arc<Constraint>>,
    rows: Vec<(StatementRows, Linear)>,
    /// What the error of each is relative to.
    sizes: Vec<f64>,
    pub totals: Vec<Totals>,
}

impl Targets {
    /// `None` without targets, or in a slab that cannot tell them all by itself.
    pub fn new(on: &Discretisation, weights: &Weights) -> Option<Self> {
        let (slab, constraints) = (on.slab, on.slab.system.targets.clone());
        let is_told = |target: &Arc<Constraint>| {
            slab.time.is_none_or(|time| target.axes[time] == Axis::Free && target.reads_only_now(time))
        };
        if constraints.is_empty() || !constraints.iter().all(is_told) {
            return None;
        }
        let linearise = |rows: StatementRows| {
            let jets = rows.jets(&on.space, weights, 1.0);
            let linear = Linear::new(&rows.block, &jets, &weights.parameters);
            let totals = Totals::of(&linear, &jets, &weights.parameters, rows.share);
            ((rows, linear), totals)
        };
        let (rows, parts): (Vec<_>, Vec<_>) = all_rows(slab, &on.space, &constraints, on.width, &Holders::default())
            .into_par_iter()
            .map(linearise)
            .unzip();
        let mut totals = vec![Totals::default(); constraints.len()];
        rows.iter()
            .zip(parts)
            .for_each(|((rows, _), part): (&(StatementRows, Linear), _)| totals[rows.block.index].add(&part));
        Some(Self { sizes: relative_to(&constraints, &totals), constraints, rows, totals })
    }

    /// The relative change of the rows of each group.
    fn responses(&self, space: &Space, change: &Weights) -> Vec<Vec<f64>> {
        let respond = |(rows, linear): &(StatementRows, Linear)| {
            let mut values = linear.response(&rows.jets_of_change(space, change, 1.0));
            multiply_add(as_column_mut(&mut values), 1.0, linear.parameters.as_ref(), as_column(&change.parameters));
            values.into_iter().map(|value| value * rows.share.sqrt() / self.sizes[rows.block.index]).collect()
        };
        self.rows.par_iter().map(respond).collect()
    }

    /// The transpose of `responses`.
    fn pull_back(&self, space: &Space, values: &[Vec<f64>]) -> Weights {
        let mut slopes = space.zeros(self.rows.first().map_or(0, |(_, linear)| linear.parameters.ncols()));
        for ((rows, linear), values) in
            self.rows.iter().zip(values).filter(|(_, values)| values.iter().any(|&value| value != 0.0))
        {
            let mut scaled = vec![0.0; values.len()];
            add_scaled(&mut scaled, rows.share.sqrt() / self.sizes[rows.block.index], values);
            let seed = linear.pull_back(&scaled, (linear.points * rows.block.set().slots(), space.components()));
            for read in &rows.reads {
                rows.project(read, &seed, 1.0, space.elements[read.element].size(), &mut slopes.elements[read.element]);
            }
            multiply_add(as_column_mut(&mut slopes.parameters), 1.0, linear.parameters.transpose(), as_column(&scaled));
        }
        slopes
    }

    /// As `measure`, for the wider grade, which takes `residual` to `left`. A number may fail to move by chance, where
    /// the patches' parts in its error cancel. So it is charged too with what the wider grade leaves of those parts,
    /// added in squares, and with the change that the finer quadrature made.
    pub fn judge(
        &self,
        wider: &Jacobian,
        factor: &dyn Factor,
        change: &Weights,
        [residual, left]: [&[f64]; 2],
        own: &[Totals],
    ) -> (Weights, Vec<f64>) {
        let (rows, space) = (wider.rows, &wider.rows.space);
        let (mut responses, fall) =
            (self.responses(space, change), rows.norm_without_data(left) / rows.norm_without_data(residual));
        for group in (0..self.rows.len()).filter(|&group| self.constraints[self.rows[group].0.block.index].is_number())
        {
            let unit = |k: usize| vec![f64::from(k == group); self.rows[k].1.residual.len()];
            let slopes = self.pull_back(space, &(0..self.rows.len()).map(unit).collect::<Vec<_>>());
            let (dual, mut parts) =
                (wider.apply(&factor.solve_normal(&wider.gradient(&slopes))), vec![0.0; space.elements.len()]);
            for own in rows.groups() {
                parts[rows.elements(own)[0]] +=
                    rows.span(own).map(|row| dual[row] * (residual[row] - left[row])).sum::<f64>();
            }
            let index = self.rows[group].0.block.index;
            let quadrature =
                own.get(index).map_or(0.0, |own| (own.value - self.totals[index].value).abs() / self.sizes[index]);
            let unseen = (norm(&parts) * fall.min(1.0)).hypot(quadrature);
            responses[group].iter_mut().for_each(|moved| *moved = moved.hypot(unseen).copysign(*moved));
        }
        self.gather(space, &responses)
    }

    fn gather(&self, space: &Space, responses: &[Vec<f64>]) -> (Weights, Vec<f64>) {
        let mut squares = vec![0.0; self.constraints.len()];
        self.rows
            .iter()
            .zip(responses)
            .for_each(|((rows, _), values)| squares[rows.block.index] += dot(values, values));
        (self.pull_back(space, responses), squares.into_iter().map(f64::sqrt).collect())
    }
}

impl Measure for Targets {
    fn measure(&self, space: &Space, change: &Weights) -> (Weights, Vec<f64>) {
        self.gather(space, &self.responses(space, change))
    }
}
