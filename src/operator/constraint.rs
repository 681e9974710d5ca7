//! One real statement, compiled, with the set on which it holds.

use std::sync::Arc;

use super::peaks::{Peak, peaks_of};
pub use super::stated::{Observations, Role};
use super::stated::{On, Stated};
use crate::error::{Error, Fault, Place, Result};
use crate::expression::graph::{Graph, Id, Node, ONE, Probe};
use crate::expression::humps::humps;
use crate::expression::known::{Known, Reading};
use crate::expression::program::{FIX_THE_BOUNDARY, Program};
use crate::expression::tape::Formula;
use crate::geometry::domain::Domain;
use crate::geometry::wall::Extent;
pub use crate::geometry::wall::Wall;
use crate::network::jet::JetSet;

/// The part that a coordinate plays in a statement.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Axis {
    Free,
    /// Every unknown is read at this value.
    Pinned(f64),
    /// Nothing depends on it, as in `u(x=0) = u(x=1)`.
    Idle,
}

#[derive(Clone, Debug)]
pub struct Constraint {
    pub role: Role,
    pub text: String,
    pub place: Option<Place>,
    pub program: Program,
    pub set: JetSet,
    /// All that it reads of the solution, integrands included.
    pub probes: Vec<Probe>,
    pub axes: Vec<Axis>,
    /// The walls that it holds on, if it is on the boundary.
    pub walls: Option<Vec<Wall>>,
    pub filter: Option<Formula>,
    pub observations: Option<Arc<Observations>>,
    pub peaks: Vec<Peak>,
    pub group: usize,
    pub is_implied: bool,
    /// Where its integrals over space are taken.
    pub totals: Option<Arc<Totals>>,
    /// The tables that it reads at fixed places, each with its arguments.
    pub tables: Vec<(Arc<Known>, Formula)>,
}

#[derive(Debug)]
pub struct Totals {
    pub domain: Domain,
    /// The walls of each extent; none for the inside.
    pub walls: Vec<Option<Vec<Wall>>>,
}

impl Constraint {
    /// A statement that holds wherever its free coordinates range.
    pub fn everywhere(
        graph: &mut Graph,
        residual: Id,
        role: Role,
        (domain, extents): (&Domain, &[Extent]),
    ) -> Result<Self> {
        let (dimension, program) = (domain.dimension(), Program::new(graph, residual, domain.dimension())?);
        let totals =
            || Totals { domain: domain.clone(), walls: extents.iter().map(|extent| extent.walls(domain)).collect() };
        let probes = graph.probes(residual);
        let axis = |axis| match pinned_value(graph, &probes, axis) {
            Some(value) => Axis::Pinned(value),
            None if graph.uses_variable(residual, axis) => Axis::Free,
            None => Axis::Idle,
        };
        Ok(Self {
            role,
            text: String::new(),
            place: None,
            axes: (0..dimension).map(axis).collect(),
            set: JetSet::new(probes.iter().map(|probe| probe.order.clone()))?,
            totals: program.has_totals().then(|| Arc::new(totals())),
            tables: tables(graph, residual),
            program,
            group: 0,
            is_implied: false,
            probes,
            walls: None,
            filter: None,
            observations: None,
            peaks: Vec::new(),
        })
    }

    pub fn compile(graph: &mut Graph, (domain, extents): (&Domain, &[Extent]), stated: &Stated) -> Result<Self> {
        if graph.is_live(stated.filter) {
            return Err(Fault::Statement.error("`where` depends on an unknown", FIX_THE_BOUNDARY));
        }
        let pins = pins(graph, stated.residual, domain.dimension());
        let [mut residual, filter] = [stated.residual, stated.filter].map(|root| graph.substitute(root, &pins));
        if stated.on.is_none() && graph.under(residual).any(|node| matches!(node, Node::Normal(_))) {
            residual = with_face_normal(graph, domain, &pins, residual)?;
        }
        let narrow = match &stated.humps {
            Some(found) => found.iter().map(|&hump| graph.substitute(hump, &pins)).collect(),
            None => humps(graph, residual),
        };
        let walls = stated.on.as_ref().and_then(|on| match on {
            On::Part(extent) => extent.walls(domain),
            On::Wall(wall) => Some(vec![wall.clone()]),
        });
        let is_searched = matches!(stated.role, Role::Equation | Role::Condition);
        let mut constraint = Self {
            text: stated.text.clone(),
            place: stated.place.clone(),
            walls,
            filter: (filter != ONE).then(|| Formula::new(graph, &[filter])),
            observations: stated.observations.clone(),
            peaks: if is_searched {
                peaks_of(graph, [residual, filter], narrow, domain.dimension())
            } else {
                Vec::new()
            },
            group: stated.group,
            is_implied: stated.is_implied,
            ..Self::everywhere(graph, residual, stated.role, (domain, extents))?
        };
        if stated.role == Role::Interface {
            constraint.axes.fill(Axis::Free);
        }
        Ok(constraint)
    }

    /// Whether it reads the unknowns only at the point where it holds.
    pub fn is_local(&self) -> bool {
        self.probes.iter().all(|probe| probe.at.is_empty()) && !self.program.has_integrals()
    }

    /// Whether it ranges over nothing.
    pub fn is_number(&self) -> bool {
        self.walls.is_none() && !self.axes.contains(&Axis::Free)
    }

    /// Whether continuation can make it easier, by putting a factor on its highest derivatives.
    pub fn takes_viscosity(&self) -> bool {
        self.role == Role::Equation && !self.program.is_linear && self.set.highest() > 0
    }

    /// Whether it has no delay and no memory along `axis`.
    pub fn reads_only_now(&self, axis: usize) -> bool {
        self.axes[axis] != Axis::Free || self.probes.iter().all(|probe| probe.argument(axis).is_none())
    }

    pub fn refuse(&self, fault: Fault, cause: &str, remedy: &str) -> Error {
        fault.error(format!("`{}` {cause}", self.text), remedy).at(self.place.clone())
    }
}

/// The coordinates that have one constant value wherever `root` reads an unknown.
pub fn pins(graph: &Graph, root: Id, dimension: usize) -> Vec<(usize, Id)> {
    let probes = graph.probes(root);
    (0..dimension)
        .filter_map(|axis| Some((axis, pinned_value(graph, &probes, axis).and_then(|_| probes[0].argument(axis))?)))
        .collect()
}

fn tables(graph: &Graph, root: Id) -> Vec<(Arc<Known>, Formula)> {
    let table = |node: &Node| match node {
        Node::Known { function, reading: Reading::Value { is_held: false, .. }, arguments } => {
            Some((graph.functions[*function].clone(), Formula::new(graph, arguments)))
        }
        _ => None,
    };
    graph.under(root).filter_map(table).collect()
}

fn pinned_value(graph: &Graph, probes: &[Probe], axis: usize) -> Option<f64> {
    let first = probes.first()?.argument(axis)?;
    graph.value(first).filter(|_| probes.iter().all(|probe| probe.argument(axis) == Some(first)))
}

/// `u_n(x=0)` names a face of the box, and so its normal.
fn with_face_normal(graph: &mut Graph, domain: &Domain, pins: &[(usize, Id)], residual: Id) -> Result<Id> {
    let face = |&(axis, value): &(usize, Id)| {
        let (c, value) = (&domain.coordinates[axis], graph.value(value)?);
        (c.is_space() && (value == c.low || value == c.high)).then_some((axis, if value == c.low { -1.0 } else { 1.0 }))
    };
    let [(across, sign)] = pins.iter().filter_map(face).collect::<Vec<_>>()[..] else {
        return Err(Fault::Statement.error("the normal is used off the boundary", "add `on boundary`"));
    };
    Ok(graph.rewrite(residual, |graph, node| match *node {
        Node::Normal(axis) => Some(graph.constant(if axis == across { sign } else { 0.0 })),
        _ => None,
    }))
}
