//! Expressions apart from their graph, so that a solution can be saved with them.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::graph::{FIRST_DUMMY, Graph, Id, Node};
use super::known::Known;
use crate::limits;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Detached {
    /// Operands are places in this list.
    nodes: Vec<Node>,
    roots: Vec<usize>,
    functions: Vec<Arc<Known>>,
}

/// How many of each thing the nodes of a saved expression may name.
#[derive(Clone, Copy, Default)]
pub struct Names {
    pub coordinates: usize,
    pub components: usize,
    pub parameters: usize,
    pub extents: usize,
}

impl Detached {
    pub fn len(&self) -> usize {
        self.roots.len()
    }

    /// Whether one that was read from a file can be attached.
    pub fn is_sound(&self, names: Names) -> bool {
        let is_axis = |&axis: &usize| axis < names.coordinates;
        let is_dummy = |variable: usize| (FIRST_DUMMY..2 * FIRST_DUMMY).contains(&variable);
        let fits = |(index, node): (usize, &Node)| {
            node.operands().iter().all(|&operand| operand < index)
                && match node {
                    Node::Variable(variable) => is_axis(variable) || is_dummy(*variable),
                    Node::Parameter(parameter) => *parameter < names.parameters,
                    Node::Normal(axis) | Node::Derivative { axis, .. } => is_axis(axis),
                    Node::Observed(_) => false,
                    Node::Probe(probe) => {
                        probe.component < names.components
                            && probe.order.is_sorted()
                            && probe.order.iter().chain(probe.at.iter().map(|(axis, _)| axis)).all(is_axis)
                    }
                    Node::Known { function, reading, arguments } => {
                        self.functions.get(*function).is_some_and(|known| known.accepts(reading, arguments.len()))
                    }
                    Node::Integral { variable, .. } => is_dummy(*variable),
                    Node::Total { first, extent, .. } => is_dummy(*first) && *extent < names.extents,
                    _ => true,
                }
        };
        self.nodes.len() < limits::GRAPH_NODES
            && self.nodes.iter().enumerate().all(fits)
            && !self.roots.is_empty()
            && self.roots.iter().all(|&root| root < self.nodes.len())
    }
}

impl Graph {
    pub fn detach(&self, roots: &[Id]) -> Detached {
        let (ids, mut functions) = (self.reach(roots, |_| true), Vec::new());
        let place = |id: Id| ids.partition_point(|&other| other < id);
        let moved = |&id: &Id| {
            let mut node = self.node(id).with_operands(place);
            if let Node::Known { function, .. } = &mut node {
                *function = place_among(&mut functions, &self.functions[*function]);
            }
            node
        };
        let nodes = ids.iter().map(moved).collect();
        Detached { nodes, roots: roots.iter().map(|&root| place(root)).collect(), functions }
    }

    pub fn attach(&mut self, detached: &Detached) -> Vec<Id> {
        let (mut ids, offset) = (Vec::with_capacity(detached.nodes.len()), self.fresh_dummies(0) - FIRST_DUMMY);
        for node in &detached.nodes {
            let mut node = node.with_operands(|place| ids[place]);
            match &mut node {
                Node::Known { function, .. } => *function = self.add_function(&detached.functions[*function]),
                Node::Variable(variable) | Node::Integral { variable, .. } | Node::Total { first: variable, .. }
                    if *variable >= FIRST_DUMMY =>
                {
                    *variable += offset;
                    let unused = self.fresh_dummies(0);
                    self.fresh_dummies((*variable + 2 * limits::COORDINATES).saturating_sub(unused));
                }
                _ => {}
            }
            ids.push(self.insert(node));
        }
        detached.roots.iter().map(|&root| ids[root]).collect()
    }

    /// Functions are told apart by their names.
    pub fn add_function(&mut self, known: &Arc<Known>) -> usize {
        place_among(&mut self.functions, known)
    }
}

fn place_among(functions: &mut Vec<Arc<Known>>, known: &Arc<Known>) -> usize {
    functions
        .iter()
        .position(|other| other.name == known.name && other.grid == known.grid && other.material == known.material)
        .unwrap_or_else(|| {
            functions.push(known.clone());
            functions.len() - 1
        })
}
