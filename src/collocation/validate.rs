//! Checks that need points: empty sets, reads outside the domain, and whether a system looks only backwards in time.

use faer::Mat;

use super::block::Block;
use super::coverage::Coverage;
use super::statements::Statements;
use crate::error::{Fault, Place, Result};
use crate::geometry::domain::Domain;
use crate::numerics::random::Random;
use crate::operator::constraint::{Axis, Constraint};
use crate::operator::system::System;

pub fn validate(system: &System) -> Result<()> {
    let (statements, domain, mut random) = (Statements::whole(system), system.domain(), Random::new(0));
    let coverage = Coverage::even(&statements.frame, 192);
    if statements.sampler(&coverage).interior(&mut random).count() == 0 {
        let error = Fault::Domain.error("the region is empty", "check that its shapes overlap the domain");
        return Err(error.at(system.region_place.clone()));
    }
    for (constraint, cloud) in statements.constraints.iter().zip(statements.clouds(&coverage, &mut random)) {
        if cloud.count() == 0 {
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
        let rows: Vec<usize> = (0..cloud.count()).filter(|_| !constraint.is_local()).collect();
        for rows in rows.chunks(Block::rows_for(constraint)) {
            let block = Block::new(0, constraint.clone(), cloud.select(rows), &coverage);
            if let Some(point) = first_read(&block, system.components(), system.signature.parameters.len(), |point| {
                !domain.contains(point)
            }) {
                let cause = format!("reads an unknown at {}, outside the domain", domain.describe(&point));
                let remedy =
                    "widen the domain, or give the value there with `if`, as in `if(t < 1, history, y(t - 1))`";
                return Err(constraint.refuse(Fault::Domain, &cause, remedy));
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
        let value = |row: usize, _| if poisoned.binary_search(&(row % points.len())).is_ok() { f64::NAN } else { 0.61 };
        let jets = Mat::from_fn(points.len() * block.set().slots(), components, value);
        block.residual(&jets, &vec![0.61; parameters]).iter().filter(|value| value.is_nan()).count()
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
        (0..clouds.len())
            .filter(running)
            .all(|index| (0..clouds[index].count().min(32)).all(|row| !looks_ahead(index, row)))
    };
    system.initial_value_axes().into_iter().find(causal)
}
