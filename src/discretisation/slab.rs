//! The part of a problem that one stack of patch grades solves: all of it, or one slab in time.

use std::sync::Arc;

use super::cell::Ball;
use crate::geometry::rules::Geometry;
use crate::network::frame::Frame;
use crate::network::stack::{Stack, Window};
use crate::network::tabulation::PerAxis;
use crate::operator::constraint::{Axis, Constraint, Role};
use crate::operator::system::System;
use crate::spatial::bounds::Bounds;

#[derive(Clone)]
pub struct Slab<'a> {
    pub system: &'a System,
    pub geometry: &'a Geometry<'a>,
    pub constraints: Vec<Arc<Constraint>>,
    pub bounds: Bounds,
    /// The axis along which slabs follow one another, if they do.
    pub time: Option<usize>,
    /// How much thin layers count beyond their volume, from none to all that they usually do.
    pub layers: f64,
    /// The slabs before this one.
    pub past: &'a [Window],
    /// What would correct them, for as many of the last ones as this slab reads.
    pub past_errors: &'a [Window],
}

impl<'a> Slab<'a> {
    pub fn whole(system: &'a System, geometry: &'a Geometry<'a>) -> Self {
        let bounds = Bounds::of_domain(system.domain());
        let constraints = [system.constraints.clone(), constraints_on_boundary(system)].concat();
        Self { system, geometry, constraints, bounds, time: None, layers: 1.0, past: &[], past_errors: &[] }
    }

    /// The slab from the end of `past` to `end`. After the first, continuity replaces the initial conditions.
    pub fn after(&self, time: usize, [past, past_errors]: [&'a [Window]; 2], end: f64) -> Self {
        let start = past.last().map_or(self.bounds.low[time], |window| window.end);
        let mut slab = Self {
            bounds: self.bounds.spanning(time, start, end),
            time: Some(time),
            past,
            past_errors,
            ..self.clone()
        };
        slab.constraints.retain(|constraint| past.is_empty() || constraint.axes[time] == Axis::Free);
        slab
    }

    pub fn ball(&self, counts: PerAxis) -> Ball {
        Ball { counts, time: self.time }
    }

    pub fn dimension(&self) -> usize {
        self.system.domain().dimension()
    }

    pub fn is_linear(&self) -> bool {
        self.constraints.iter().all(|constraint| constraint.program.is_linear)
    }

    pub fn frame(&self) -> Frame {
        let axes = 0..self.dimension();
        Frame {
            centre: self.bounds.centre()[axes.clone()].to_vec(),
            radius: axes.map(|axis| self.bounds.width(axis) / 2.0).collect(),
            periodic: self.system.domain().coordinates.iter().map(|c| c.periodic).collect(),
        }
    }

    pub fn empty_stack(&self) -> Stack {
        Stack::new(self.frame(), self.system.components())
    }
}

/// The equations that constrain a flow, such as its continuity, stated again wherever a condition holds its pressure.
/// A residual in the mean square would let a thin layer break them there, and so escape the condition.
fn constraints_on_boundary(system: &System) -> Vec<Arc<Constraint>> {
    let (multipliers, dimension) = (system.multipliers(), system.domain().dimension());
    let is_on_face = |condition: &Constraint| {
        let across = system.domain().space_axes().filter(|&axis| condition.axes[axis] != Axis::Free).count();
        dimension > 1 && (condition.walls.is_some() || (across == 1 && !condition.axes.contains(&Axis::Idle)))
    };
    let conditions = system
        .with_role(Role::Condition)
        .filter(|c| is_on_face(c) && c.probes.iter().any(|probe| multipliers[probe.component]));
    let restated = |condition: &Arc<Constraint>| {
        let is_constraint = |equation: &&Arc<Constraint>| {
            equation.is_local()
                && equation.filter.is_none()
                && equation.set.highest() == 1
                && equation.probes.iter().all(|probe| !multipliers[probe.component])
        };
        let Constraint { axes, walls, filter, .. } = Constraint::clone(condition);
        let moved = move |equation: &Arc<Constraint>| {
            Arc::new(Constraint {
                role: Role::Condition,
                axes: axes.clone(),
                walls: walls.clone(),
                filter: filter.clone(),
                ..Constraint::clone(equation)
            })
        };
        system.with_role(Role::Equation).filter(is_constraint).map(moved)
    };
    conditions.flat_map(restated).collect()
}
