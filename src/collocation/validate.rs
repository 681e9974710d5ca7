//! Checks that need points: empty sets, reads outside the domain, and whether a system looks only backwards in time.

use std::sync::Arc;

use faer::Mat;

use super::block::{Block, STAND_IN};
use super::cloud::Cloud;
use super::coverage::Coverage;
use super::statements::Statements;
use crate::error::{Fault, Place, Result};
use crate::geometry::domain::Domain;
use crate::numerics::brief;
use crate::numerics::random::Random;
use crate::operator::constraint::{Axis, Constraint};
use crate::operator::system::System;

/// The rows of a statement that are tried at the ends of the domain.
const FEW_ROWS: usize = 8;

pub fn validate(system: &System) -> Result<()> {
    let (statements, domain, mut random) = (Statements::whole(system), system.domain(), Random::new(0));
    let coverage = Coverage::even(&statements.frame, 192);
    if statements.sampler(&coverage).interior(&mut random).count() == 0 {
        let error = Fault::Domain.error("the region is empty", "check that its shapes overlap the domain");
        return Err(error.at(system.region_place.clone()));
    }
    let statements = statements.with(&[&statements.constraints[..], &system.targets].concat());
    let clouds = statements.clouds(&coverage, &mut random);
    for (constraint, cloud) in statements.constraints.iter().zip(&clouds) {
        // A statement is made once for each side of the interfaces, and need hold on only one.
        let mut copies = statements
            .constraints
            .iter()
            .zip(&clouds)
            .filter(|(c, _)| (c.role, c.group, &c.text) == (constraint.role, constraint.group, &constraint.text));
        if !constraint.is_implied && copies.all(|(_, cloud)| cloud.count() == 0) {
            return Err(match constraint.walls {
                Some(_) => constraint.refuse(
                    Fault::Domain,
                    "holds nowhere: no part of the boundary lies there",
                    "check its shape and its `where`; periodic coordinates and time have no boundary",
                ),
                None => constraint.refuse(
                    Fault::Domain,
                    "holds nowhere in the domain",
                    "check its `where`, and the point that it names",
                ),
            });
        }
        refuse_stray_observations(domain, constraint)?;
        refuse_short_tables(&statements, constraint, cloud, &coverage)?;
        let most = if constraint.totals.is_some() { 2 } else { usize::MAX };
        let rows: Vec<usize> = (0..cloud.count().min(most)).filter(|_| !constraint.is_local()).collect();
        for rows in rows.chunks(Block::rows_for(constraint)) {
            let block = Block::new(0, constraint.clone(), cloud.select(rows), &coverage);
            if block.diverges()
                && block.is_undefined(system.components(), system.signature.parameters.len()).contains(&true)
            {
                let remedy =
                    "its integrand must fall faster than 1/s at infinity, and grow more slowly than 1/s at a point";
                return Err(constraint.refuse(Fault::Statement, "has an integral that diverges", remedy));
            }
            if let Some(point) = first_read(&block, system.components(), system.signature.parameters.len(), |point| {
                !domain.contains(point)
            }) {
                let cause = format!("reads an unknown at {}, outside the domain", domain.describe(&point));
                let remedy = "widen the domain, or give the past as a condition, as in `y = 1 where t <= 0` for a domain that starts at 0";
                return Err(constraint.refuse(Fault::Domain, &cause, remedy));
            }
        }
    }
    Ok(())
}

/// Tries the statement's own points, and the same moved to the ends of each axis that it ranges along.
fn refuse_short_tables(
    statements: &Statements,
    constraint: &Arc<Constraint>,
    cloud: &Cloud,
    coverage: &Coverage,
) -> Result<()> {
    if constraint.tables.iter().all(|(known, _)| known.grid.is_none()) || cloud.count() == 0 {
        return Ok(());
    }
    let (system, domain) = (statements.system, statements.system.domain());
    let (mut all, some) = (cloud.clone(), cloud.select(&(0..cloud.count().min(FEW_ROWS)).collect::<Vec<_>>()));
    let is_open = |&axis: &usize| {
        constraint.axes[axis] == Axis::Free
            && (!domain.coordinates[axis].is_space() || (constraint.walls.is_none() && domain.region.is_box()))
    };
    for axis in (0..domain.dimension())
        .filter(is_open)
        .filter(|_| constraint.filter.is_none() && constraint.observations.is_none())
    {
        for end in [statements.low[axis], statements.high[axis]] {
            let mut moved = some.clone();
            moved.points.iter_mut().skip(axis).step_by(domain.dimension()).for_each(|x| *x = end);
            all.append(moved);
        }
    }
    for row in (0..all.count()).rev() {
        for (known, arguments) in &constraint.tables {
            let (Some(grid), values) = (&known.grid, arguments.at(all.point(row))) else { continue };
            let Some(beyond) = (0..values.len()).find(|&k| !values[k].is_nan() && !grid.covers(k, values[k])) else {
                continue;
            };
            let block = Block::new(0, constraint.clone(), all.select(&[row]), coverage);
            if block.is_undefined(system.components(), system.signature.parameters.len())[0] {
                let (name, [low, high]) = (&known.arguments[beyond], grid.range(beyond).map(brief));
                let cause = format!(
                    "reads the table `{}` at {name} = {}, and its rows cover only {low} to {high}",
                    known.name,
                    brief(values[beyond])
                );
                return Err(constraint.refuse(
                    Fault::Table,
                    &cause,
                    "add rows, narrow the domain, or say with `if` what holds beyond them",
                ));
            }
        }
    }
    Ok(())
}

fn refuse_stray_observations(domain: &Domain, constraint: &Constraint) -> Result<()> {
    let Some(table) = &constraint.observations else { return Ok(()) };
    let Some((row, point)) =
        table.points.chunks_exact(domain.dimension()).enumerate().find(|(_, point)| !domain.contains(point))
    else {
        return Ok(());
    };
    let cause = format!("row {} is observed at {}, outside the domain", row + 1, domain.describe(point));
    let place =
        constraint.place.as_ref().zip(table.lines.get(row)).map(|(place, &line)| Place::new(&place.file, line, 1));
    Err(Fault::Domain.error(cause, "remove the row, or widen the domain").at(place))
}

/// A `forbidden` point whose value reaches the rows. Points in a branch that is not taken do not.
pub fn first_read(
    block: &Block,
    components: usize,
    parameters: usize,
    forbidden: impl Fn(&[f64]) -> bool,
) -> Option<Vec<f64>> {
    let points: Vec<&[f64]> = block.points.chunks_exact(block.cloud.dimension).collect();
    let suspects: Vec<usize> = (0..points.len()).filter(|&point| forbidden(points[point])).collect();
    let undefined_rows = |poisoned: &[usize]| {
        let value =
            |row: usize, _| if poisoned.binary_search(&(row % points.len())).is_ok() { f64::NAN } else { STAND_IN };
        let jets = Mat::from_fn(points.len() * block.set().slots(), components, value);
        block.residual(&jets, &vec![STAND_IN; parameters]).iter().filter(|value| value.is_nan()).count()
    };
    let anyway = suspects.first().map(|_| undefined_rows(&[]))?;
    let counts: Vec<usize> = (1..=suspects.len()).collect();
    let harmless = counts.partition_point(|&count| undefined_rows(&suspects[..count]) == anyway);
    suspects.get(harmless).map(|&point| points[point].to_vec())
}

/// The axis along which the system can be solved slab by slab, if there is one.
pub fn marching_axis(system: &System) -> Option<usize> {
    let statements = Statements::whole(system);
    let coverage = Coverage::even(&statements.frame, 24);
    let clouds = statements.clouds(&coverage, &mut Random::new(0));
    let causal = |&axis: &usize| {
        let looks_ahead = |index: usize, row: usize| {
            let now = clouds[index].point(row)[axis] + 1e-12 * statements.frame.radius[axis];
            let block = statements.block(index, clouds[index].select(&[row]), &coverage);
            first_read(&block, system.components(), 0, |point| point[axis] > now).is_some()
        };
        let running = |&index: &usize| statements.constraints[index].axes[axis] == Axis::Free;
        (0..clouds.len()).filter(running).all(|index| {
            (0..clouds[index].count().min(if statements.constraints[index].totals.is_some() { 2 } else { 32 }))
                .all(|row| !looks_ahead(index, row))
        })
    };
    system.initial_value_axes().into_iter().find(causal)
}
