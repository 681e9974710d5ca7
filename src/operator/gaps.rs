//! The conditions that a partial differential equation plainly lacks. Like any count it is advice: an equation that
//! is singular at a face takes none there.

use super::constraint::{Axis, Constraint, Role, Wall};
use super::system::System;
use crate::numerics::brief;

impl System {
    /// What is missing, and where, in words.
    pub fn missing_conditions(&self) -> Option<String> {
        let domain = self.domain();
        if domain.dimension() == 1 || self.has_data() {
            return None;
        }
        let bounded = (0..domain.dimension())
            .filter(|&axis| !domain.coordinates[axis].periodic && domain.coordinates[axis].stretch.is_none());
        let gap = |axis: usize| {
            if domain.coordinates[axis].is_time() { self.gap_at_start(axis) } else { self.gap_across(axis) }
        };
        let mut gaps: Vec<String> = bounded.filter_map(gap).collect();
        gaps.dedup();
        (!gaps.is_empty()).then(|| gaps.join(", and "))
    }

    /// A coordinate that starts from an initial condition, and yet is taken for space by `boundary` or `laplacian`.
    pub fn unnamed_time(&self) -> Option<String> {
        const NAMES: [&str; 6] = ["time", "tau", "τ", "T", "Time", "Fo"];
        let (domain, conditions) = (self.domain(), || self.with_role(Role::Condition));
        let looks_like_time = |&axis: &usize| {
            let c = &domain.coordinates[axis];
            let is_pinned = |level: f64| conditions().any(|condition| condition.axes[axis] == Axis::Pinned(level));
            let is_walled = conditions().any(|condition| {
                condition.filter.is_none()
                    && condition.walls.iter().flatten().any(|wall| *wall == Wall::Face { axis, level: c.low })
            });
            let is_first_order = self.orders_along(axis).into_iter().max() == Some(1);
            let is_named = NAMES.contains(&c.name.as_str());
            is_pinned(c.low)
                && !is_pinned(c.high)
                && if is_walled { is_named || is_first_order } else { is_named && self.gap_across(axis).is_some() }
        };
        let has_none = domain.dimension() > 1 && !domain.coordinates.iter().any(|c| c.is_time());
        let name = &domain.coordinates[domain.space_axes().filter(|_| has_none).find(looks_like_time)?].name;
        Some(format!(
            "`{name}` is taken as space, so `boundary` and `laplacian` include it; if it is time, add `time = \"{name}\"`"
        ))
    }

    fn gap_at_start(&self, axis: usize) -> Option<String> {
        let (time, needed) = (&self.domain().coordinates[axis], self.orders_along(axis).iter().sum::<usize>());
        let given = self.with_role(Role::Condition).filter(|condition| condition.axes[axis] != Axis::Free).count();
        let place = format!("{} = {}", time.name, brief(time.low));
        (given < needed).then(|| {
            format!("an initial condition is missing at {place} (the equations take {needed}, and have {given})")
        })
    }

    fn gap_across(&self, axis: usize) -> Option<String> {
        let (coordinate, needed) = (&self.domain().coordinates[axis], self.orders_along(axis).into_iter().max()?);
        let conditions = || self.with_role(Role::Condition);
        if !self.domain().region.is_box() {
            let is_bare = conditions().all(|c| c.walls.is_none() && c.axes[axis] == Axis::Free);
            return (needed > 0 && is_bare).then(|| "a condition is missing on the boundary".to_owned());
        }
        let ends = [coordinate.low, coordinate.high];
        let given = ends.map(|level| conditions().filter(|condition| may_hold_on(condition, axis, level)).count());
        let least = given[0].min(given[1]);
        let bare = ends.into_iter().zip(given).filter(|&(_, count)| count == least);
        let places: Vec<String> = bare.map(|(level, _)| format!("{} = {}", coordinate.name, brief(level))).collect();
        let joint = if needed - (given[0] + given[1]).min(needed) > 1 { " and at " } else { " or at " };
        (given[0] + given[1] < needed).then(|| format!("a boundary condition is missing at {}", places.join(joint)))
    }
}

/// One that ties the two faces together may stand in for either.
fn may_hold_on(condition: &Constraint, axis: usize, level: f64) -> bool {
    match &condition.walls {
        Some(walls) => walls.contains(&Wall::Face { axis, level }),
        None => match condition.axes[axis] {
            Axis::Pinned(value) => value == level,
            Axis::Idle => true,
            Axis::Free => false,
        },
    }
}
