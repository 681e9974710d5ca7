//! One real statement, compiled, with the set on which it holds.

use std::sync::Arc;

use super::peaks::{Peak, peaks_of};
use crate::error::{Error, Fault, Place, Result};
use crate::expression::graph::{Graph, Id, Node, ONE, Probe};
use crate::expression::program::Program;
use crate::expression::tape::Formula;
use crate::geometry::domain::Domain;
use crate::geometry::piece::Piece;
use crate::geometry::region::Region;
use crate::network::jet::JetSet;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Equation,
    Condition,
    Data,
}

impl Role {
    pub fn noun(self) -> &'static str {
        match self {
            Self::Equation => "equation",
            Self::Condition => "condition",
            Self::Data => "data",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Observations {
    /// One point after another.
    pub points: Vec<f64>,
    pub columns: Vec<Vec<f64>>,
    pub sigma: Option<f64>,
    /// The line of each row, if they came from a file.
    pub lines: Vec<usize>,
}

impl Observations {
    pub fn rows(&self) -> usize {
        self.columns[0].len()
    }
}

/// A statement as it was written.
pub(crate) struct Stated {
    pub role: Role,
    /// The real and the imaginary part of left minus right.
    pub residual: [Id; 2],
    pub on: Option<On>,
    pub filter: Id,
    pub observations: Option<Arc<Observations>>,
    pub derivatives: Vec<(Id, usize)>,
    pub text: String,
    pub place: Option<Place>,
}

pub(crate) enum On {
    Boundary,
    Outline(Region),
}

/// The part that a coordinate plays in a statement.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Axis {
    Free,
    /// Every unknown is read at this value.
    Pinned(f64),
    /// Nothing depends on it, as in `u(x=0) = u(x=1)`.
    Idle,
}

/// A part of the boundary.
#[derive(Clone, Debug, PartialEq)]
pub enum Wall {
    Face { axis: usize, level: f64 },
    Piece(Piece),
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
}

impl Constraint {
    /// A statement that holds wherever its free coordinates range.
    pub fn everywhere(graph: &mut Graph, residual: Id, role: Role, dimension: usize) -> Result<Self> {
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
            program: Program::new(graph, residual, dimension)?,
            probes,
            walls: None,
            filter: None,
            observations: None,
            peaks: Vec::new(),
        })
    }

    pub fn compile(graph: &mut Graph, domain: &Domain, stated: &Stated, residual: Id) -> Result<Self> {
        if graph.is_live(stated.filter) {
            return Err(Fault::Statement.error("`where` depends on an unknown", "test the coordinates alone"));
        }
        let probes = graph.probes(residual);
        let pin = |axis| Some((axis, pinned_value(graph, &probes, axis)?));
        let pins: Vec<(usize, f64)> = (0..domain.dimension()).filter_map(pin).collect();
        let values: Vec<(usize, Id)> = pins.iter().map(|&(axis, value)| (axis, graph.constant(value))).collect();
        let (mut residual, filter) = (graph.substitute(residual, &values), graph.substitute(stated.filter, &values));
        if stated.on.is_none() && graph.under(residual).any(|node| matches!(node, Node::Normal(_))) {
            residual = with_face_normal(graph, domain, &pins, residual)?;
        }
        Ok(Self {
            text: stated.text.clone(),
            place: stated.place.clone(),
            walls: stated.on.as_ref().map(|on| walls(domain, on)).transpose()?,
            filter: (filter != ONE).then(|| Formula::new(graph, &[filter])),
            observations: stated.observations.clone(),
            peaks: if stated.role == Role::Data { Vec::new() } else { peaks_of(graph, residual, domain.dimension()) },
            ..Self::everywhere(graph, residual, stated.role, domain.dimension())?
        })
    }

    /// Whether it reads the unknowns only at the point where it holds.
    pub fn is_local(&self) -> bool {
        self.probes.iter().all(|probe| probe.at.is_empty()) && !self.program.has_integrals()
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

fn pinned_value(graph: &Graph, probes: &[Probe], axis: usize) -> Option<f64> {
    let first = probes.first()?.argument(axis)?;
    graph.value(first).filter(|_| probes.iter().all(|probe| probe.argument(axis) == Some(first)))
}

/// `u_n(x=0)` names a face of the box, and so its normal.
fn with_face_normal(graph: &mut Graph, domain: &Domain, pins: &[(usize, f64)], residual: Id) -> Result<Id> {
    let face = |&(axis, value): &(usize, f64)| {
        let c = &domain.coordinates[axis];
        (!c.is_time() && (value == c.low || value == c.high)).then_some((axis, if value == c.low { -1.0 } else { 1.0 }))
    };
    let [(across, sign)] = pins.iter().filter_map(face).collect::<Vec<_>>()[..] else {
        return Err(Fault::Statement.error("a normal derivative is used off the boundary", "add `on boundary`"));
    };
    Ok(graph.rewrite(residual, |graph, node| match *node {
        Node::Normal(axis) => Some(graph.constant(if axis == across { sign } else { 0.0 })),
        _ => None,
    }))
}

fn walls(domain: &Domain, on: &On) -> Result<Vec<Wall>> {
    let shapes = match on {
        On::Boundary => [vec![None], domain.region.leaves()].concat(),
        On::Outline(region) => domain.admit(region).map(|()| region.leaves())?,
    };
    let faces = || {
        let bounded = domain.space_axes().map(|axis| (axis, &domain.coordinates[axis])).filter(|(_, c)| !c.periodic);
        bounded.flat_map(|(axis, c)| [c.low, c.high].map(|level| Wall::Face { axis, level })).collect::<Vec<_>>()
    };
    let mut walls = Vec::new();
    for wall in shapes
        .into_iter()
        .flat_map(|shape| shape.map_or_else(faces, |s| s.pieces().into_iter().map(Wall::Piece).collect()))
    {
        if !walls.contains(&wall) {
            walls.push(wall);
        }
    }
    Ok(walls)
}
