//! Says where, and in what way, a problem is at fault.

use crate::collocation::block::Block;
use crate::collocation::coverage::Coverage;
use crate::collocation::statements::Statements;
use crate::error::{Error, Fault};
use crate::geometry::domain::Domain;
use crate::network::jet::JetSet;
use crate::network::stack::Stack;
use crate::numerics::random::Random;
use crate::operator::constraint::Axis;
use crate::operator::system::System;

/// A parameter takes part in a change if it moves by this share of the whole.
const TAKES_PART: f64 = 0.05;
/// A change is a constant if its mean is this share of its root mean square.
const CONSTANT: f64 = 0.999;

/// A statement, and the point of one of its rows.
pub fn locate(system: &System, block: &Block, row: usize) -> String {
    let (constraint, point) = (&block.constraint, block.cloud.point(row));
    let named = |axis: &usize| constraint.walls.is_some() || constraint.axes[*axis] != Axis::Idle;
    let coordinate = |axis: usize| {
        format!("{} = {}", system.domain().coordinates[axis].name, system.domain().coordinates[axis].shown(point[axis]))
    };
    let place: Vec<String> = (0..point.len()).filter(named).map(coordinate).collect();
    if place.is_empty() {
        format!("`{}`", constraint.text)
    } else {
        format!("`{}`, near {}", constraint.text, place.join(", "))
    }
}

pub fn largest_in(system: &System, block: &Block, row: usize) -> String {
    format!("The residual is largest in {}.", locate(system, block, row))
}

/// A point in space, to about a hundredth of the domain.
pub fn rough_place(domain: &Domain, point: &[f64]) -> String {
    let rounded = |axis: usize| {
        let (c, step) =
            (&domain.coordinates[axis], 10f64.powf(domain.coordinates[axis].length().log10().floor() - 2.0));
        format!("{} = {}", c.name, c.shown((point[axis] / step).round() * step + 0.0))
    };
    let axes = (0..domain.dimension()).filter(|&axis| domain.dimension() == 1 || !domain.coordinates[axis].is_time());
    axes.map(rounded).collect::<Vec<_>>().join(", ")
}

pub fn too_thin(system: &System) -> Error {
    Fault::Domain
        .error("no patch has any of the region in it", "check that its shapes overlap the domain")
        .at(system.region_place.clone())
}

/// A change of the solution that no statement notices.
pub struct Freedom<'a> {
    pub stack: &'a Stack,
    /// The component that moves most.
    pub component: usize,
    /// The relative size of each parameter in it.
    pub parameters: &'a [f64],
}

pub fn undetermined(system: &System, freedom: &Freedom) -> String {
    let parameters = system.signature.parameters.keys().zip(freedom.parameters);
    let loose: Vec<String> =
        parameters.filter(|(_, part)| **part > TAKES_PART).map(|(name, _)| format!("`{name}`")).collect();
    if !loose.is_empty() {
        let source = if system.has_data() { "the data" } else { "the conditions" };
        return format!(
            "{source} cannot determine {}: other values fit as well. Observe something that tells them apart, add a condition, or fix a value in [define].",
            loose.join(" and ")
        );
    }
    if let Some(miscount) = system.miscount().filter(|_| system.count().is_none_or(|count| count.given < count.needed))
    {
        return format!("the solution is not unique: {miscount}. Add what is missing.");
    }
    let (frame, mut statements) = (&freedom.stack.frame, Statements::whole(system));
    statements.low = frame.centre.iter().zip(&frame.radius).map(|(centre, radius)| centre - radius).collect();
    statements.high = frame.centre.iter().zip(&frame.radius).map(|(centre, radius)| centre + radius).collect();
    let points = statements.sampler(&Coverage::even(frame, 600)).interior(&mut Random::new(0)).points;
    let (values, name) =
        (freedom.stack.jets(&points, &JetSet::values()), &system.signature.unknown_of(freedom.component).name);
    let values = values.col(freedom.component);
    if values.sum().abs() > CONSTANT * values.norm_l2() * (values.nrows() as f64).sqrt() {
        format!(
            "`{name}` is fixed only up to a constant, if at all. Add a condition on its value at one point, or on its integral, or ask only for `targets` that do not depend on it."
        )
    } else {
        let peak = (0..values.nrows()).max_by(|&a, &b| values[a].abs().total_cmp(&values[b].abs())).unwrap_or(0);
        let place = points.chunks(frame.dimension()).nth(peak).map(|point| rough_place(system.domain(), point));
        format!(
            "`{name}` can change with hardly any change of the residual, most of all near {}. A condition is missing or misplaced there, or the problem is unstable, as backward diffusion is, or at a resonance. Mend the conditions, or move off the eigenvalue.",
            place.unwrap_or_default()
        )
    }
}
