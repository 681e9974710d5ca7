//! The expression graph. Equal expressions share a node, and a node's operands always come before it.

use std::collections::{HashMap, HashSet};

use super::function::{Binary, Unary};
use crate::limits;

pub type Id = usize;
/// A partial derivative, as the sorted list of the axes that it is taken along.
pub type Order = Vec<usize>;

pub const ZERO: Id = 0;
pub const ONE: Id = 1;
/// Variables below this are coordinates; the rest are bound by integrals.
pub const FIRST_DUMMY: usize = 1 << 20;

/// A derivative of one real component of the solution, with some coordinates replaced.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Probe {
    pub component: usize,
    pub order: Order,
    /// Sorted by axis.
    pub at: Vec<(usize, Id)>,
}

impl Probe {
    pub fn argument(&self, axis: usize) -> Option<Id> {
        self.at.iter().find(|(moved, _)| *moved == axis).map(|&(_, id)| id)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// The bits of a number.
    Constant(u64),
    Variable(usize),
    Parameter(usize),
    /// A component of the outward normal.
    Normal(usize),
    /// A column of observed values.
    Observed(usize),
    Probe(Probe),
    Unary(Unary, Id),
    Binary(Binary, Id, Id),
    Select(Id, Id, Id),
    Integral {
        body: Id,
        variable: usize,
        from: Id,
        to: Id,
    },
}

impl Node {
    pub fn operands(&self) -> Vec<Id> {
        match *self {
            Self::Probe(ref probe) => probe.at.iter().map(|&(_, id)| id).collect(),
            Self::Unary(_, a) => vec![a],
            Self::Binary(_, a, b) => vec![a, b],
            Self::Select(a, b, c) | Self::Integral { body: a, from: b, to: c, .. } => vec![a, b, c],
            _ => Vec::new(),
        }
    }

    pub fn is_arithmetic(&self) -> bool {
        matches!(self, Self::Constant(_) | Self::Unary(..) | Self::Binary(..) | Self::Select(..))
    }
}

#[derive(Clone)]
pub struct Graph {
    nodes: Vec<Node>,
    live: Vec<bool>,
    ids: HashMap<Node, Id>,
    dummies: usize,
    visits: usize,
}

impl Default for Graph {
    fn default() -> Self {
        let mut graph = Self { nodes: Vec::new(), live: Vec::new(), ids: HashMap::new(), dummies: 0, visits: 0 };
        graph.constant(0.0);
        graph.constant(1.0);
        graph
    }
}

impl Graph {
    pub fn node(&self, id: Id) -> &Node {
        &self.nodes[id]
    }

    /// Whether the value can change as the solution does. Integrals always count as live.
    pub fn is_live(&self, id: Id) -> bool {
        self.live[id]
    }

    /// A graph that grew, or was rewritten, past the limit stops changing and must be refused.
    pub fn overflowed(&self) -> bool {
        self.nodes.len() >= limits::GRAPH_NODES || self.visits >= 20 * limits::GRAPH_NODES
    }

    pub fn value(&self, id: Id) -> Option<f64> {
        match self.nodes[id] {
            Node::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    pub fn constant(&mut self, value: f64) -> Id {
        self.insert(Node::Constant((value + 0.0).to_bits()))
    }

    pub fn fresh_dummy(&mut self) -> usize {
        self.dummies += 1;
        FIRST_DUMMY + self.dummies
    }

    pub fn unary(&mut self, function: Unary, a: Id) -> Id {
        self.insert(Node::Unary(function, a))
    }

    pub fn binary(&mut self, operation: Binary, a: Id, b: Id) -> Id {
        self.insert(Node::Binary(operation, a, b))
    }

    pub fn add(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Add, a, b)
    }

    pub fn sub(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Sub, a, b)
    }

    pub fn mul(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Mul, a, b)
    }

    pub fn div(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Div, a, b)
    }

    pub fn insert(&mut self, node: Node) -> Id {
        if let Some(id) = self.simplified(&node).or_else(|| self.ids.get(&node).copied()) {
            return id;
        }
        if self.overflowed() {
            return ZERO;
        }
        let source = matches!(node, Node::Probe(_) | Node::Parameter(_) | Node::Integral { .. });
        self.live.push(source || node.operands().iter().any(|&id| self.live[id]));
        self.ids.insert(node.clone(), self.nodes.len());
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    fn simplified(&mut self, node: &Node) -> Option<Id> {
        use Binary::{Add, Div, Mul, Pow, Sub};
        Some(match *node {
            Node::Unary(Unary::Power(0), _) => ONE,
            Node::Unary(Unary::Power(1), a) => a,
            Node::Unary(function, a) => self.constant(function.apply(self.value(a)?)),
            Node::Binary(Add, ZERO, a) | Node::Binary(Add | Sub, a, ZERO) => a,
            Node::Binary(Mul, ONE, a) | Node::Binary(Mul | Div, a, ONE) => a,
            Node::Binary(operation, a, b) => match (operation, self.value(a), self.value(b)) {
                (Mul, ..) if a == ZERO || b == ZERO => ZERO,
                (_, Some(a), Some(b)) => self.constant(operation.apply(a, b)),
                (Div, ..) if a == ZERO => ZERO,
                (Sub, ..) if a == b => ZERO,
                (Sub, ..) if a == ZERO => self.unary(Unary::Neg, b),
                (Pow, _, Some(n)) if n.fract() == 0.0 && n.abs() <= 64.0 => self.unary(Unary::Power(n as i32), a),
                _ => return None,
            },
            Node::Select(_, a, b) if a == b => a,
            Node::Select(test, a, b) => match self.value(test)? {
                0.0 => b,
                value if value.is_nan() => test,
                _ => a,
            },
            Node::Integral { body, from, to, .. } if body == ZERO || from == to => ZERO,
            _ => return None,
        })
    }

    /// The nodes under `roots`, operands first, looking only inside those that `enter` allows.
    pub fn reach(&self, roots: &[Id], enter: impl Fn(Id) -> bool) -> Vec<Id> {
        let (mut seen, mut pending) = (HashSet::new(), roots.to_vec());
        while let Some(id) = pending.pop() {
            if seen.insert(id) && enter(id) {
                pending.extend(self.nodes[id].operands());
            }
        }
        let mut ids: Vec<Id> = seen.into_iter().collect();
        ids.sort_unstable();
        ids
    }

    pub fn under(&self, root: Id) -> impl Iterator<Item = &Node> {
        self.reach(&[root], |_| true).into_iter().map(|id| &self.nodes[id])
    }

    pub fn probes(&self, root: Id) -> Vec<Probe> {
        self.under(root)
            .filter_map(|node| if let Node::Probe(probe) = node { Some(probe.clone()) } else { None })
            .collect()
    }

    pub fn uses_variable(&self, root: Id, variable: usize) -> bool {
        self.under(root).any(|node| match node {
            Node::Probe(probe) => variable < FIRST_DUMMY && probe.argument(variable).is_none(),
            other => *other == Node::Variable(variable),
        })
    }

    /// Gives each node under `root` an image, from the node and the images of those before it.
    pub fn fold(
        &mut self,
        root: Id,
        enter: impl Fn(&Node) -> bool,
        mut image: impl FnMut(&mut Self, Id, &HashMap<Id, Id>) -> Id,
    ) -> Id {
        if self.overflowed() {
            return ZERO;
        }
        let mut images = HashMap::new();
        for id in self.reach(&[root], |id| enter(&self.nodes[id])) {
            self.visits += 1;
            let mapped = image(self, id, &images);
            images.insert(id, mapped);
        }
        images[&root]
    }

    /// Rebuilds `root`, letting `replace` stand in for any node once its operands are rebuilt.
    pub fn rewrite(&mut self, root: Id, mut replace: impl FnMut(&mut Self, &Node) -> Option<Id>) -> Id {
        self.fold(
            root,
            |_| true,
            |graph, id, new| {
                let node = match graph.nodes[id].clone() {
                    Node::Probe(probe) => {
                        Node::Probe(Probe { at: probe.at.iter().map(|(axis, id)| (*axis, new[id])).collect(), ..probe })
                    }
                    Node::Unary(function, a) => Node::Unary(function, new[&a]),
                    Node::Binary(operation, a, b) => Node::Binary(operation, new[&a], new[&b]),
                    Node::Select(a, b, c) => Node::Select(new[&a], new[&b], new[&c]),
                    Node::Integral { body, variable, from, to } => {
                        Node::Integral { body: new[&body], variable, from: new[&from], to: new[&to] }
                    }
                    leaf => leaf,
                };
                replace(graph, &node).unwrap_or_else(|| graph.insert(node))
            },
        )
    }
}
