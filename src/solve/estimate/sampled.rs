//! A finished solution read on scattered points: the error of its targets, and whether it stays within its tables.

use std::sync::Arc;

use faer::Mat;
use rayon::prelude::*;

use crate::collocation::block::Block;
use crate::collocation::coverage::Coverage;
use crate::collocation::linear::Linear;
use crate::collocation::statements::Statements;
use crate::network::stack::{Window, fill_from_windows};
use crate::numerics::dense::norm;
use crate::numerics::random::Random;
use crate::operator::constraint::Constraint;
use crate::operator::system::System;
use crate::solution::Solution;
use crate::solution::targets::{Totals, relative_to};
use crate::solve::verdict::diagnosis::locate;

/// The points of a field, and of one whose every point is an integral.
const POINTS: [usize; 2] = [12_000, 120];

fn blocks(system: &System, constraints: &[Arc<Constraint>], solution: &Solution) -> Vec<Block> {
    blocks_over(system, constraints, &Coverage::of_windows(&solution.windows, solution.axis))
}

/// Rows whose norm is a root mean square, with integrals as fine as `coverage`.
pub fn blocks_over(system: &System, constraints: &[Arc<Constraint>], coverage: &Coverage) -> Vec<Block> {
    let statements = Statements::whole(system).with(constraints);
    let has_integrals = constraints.iter().any(|constraint| constraint.program.has_integrals());
    let clouds =
        statements.clouds(&Coverage::even(&statements.frame, POINTS[usize::from(has_integrals)]), &mut Random::new(0));
    let mut blocks = statements.blocks(&clouds, coverage);
    blocks
        .iter_mut()
        .for_each(|block| block.weights = block.cloud.measure.iter().map(|measure| measure.sqrt()).collect());
    blocks
}

/// The norms of each target, and its relative change when the solution changes by `errors`.
pub fn targets(system: &System, solution: &Solution, errors: &[Window]) -> (Vec<Totals>, Vec<f64>) {
    let read = |block: Block| {
        let (jets, parameters) = (solution.jets(&block.points, block.set()), solution.parameter_values());
        let (linear, mut change) = (Linear::new(&block, &jets, &parameters), Mat::zeros(jets.nrows(), jets.ncols()));
        fill_from_windows(errors, solution.axis, &block.points, 0..block.point_count(), block.set(), &mut change);
        (block.index, Totals::of(&linear, &jets, &parameters, 1.0), norm(&linear.response(&change)))
    };
    let (mut totals, mut changes) = (vec![Totals::default(); system.targets.len()], vec![0.0; system.targets.len()]);
    for (index, part, change) in blocks(system, &system.targets, solution).into_par_iter().map(read).collect::<Vec<_>>()
    {
        totals[index].add(&part);
        changes[index] = change.hypot(changes[index]);
    }
    let errors = changes
        .iter()
        .zip(relative_to(&system.targets, &totals))
        .map(|(change, size)| (change / size).max(f64::EPSILON))
        .collect();
    (totals, errors)
}

/// Says where, if the solution reads a table beyond its rows.
pub fn beyond_tables(system: &System, solution: &Solution) -> Option<String> {
    let blocks =
        if system.within_tables.is_empty() { Vec::new() } else { blocks(system, &system.within_tables, solution) };
    blocks.iter().find_map(|block| {
        let rows = block.residual(&solution.jets(&block.points, block.set()), &solution.parameter_values());
        let names: Vec<String> = block.constraint.tables.iter().map(|(known, _)| format!("`{}`", known.name)).collect();
        let place = locate(system, block, rows.iter().position(|value| value.is_nan())?);
        Some(format!("the solution leaves the rows of the table {} in {place}. Add rows, or clamp the argument with `min` and `max`.", names.first()?))
    })
}
