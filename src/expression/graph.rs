//! The expression graph. Equal expressions share a node, and a node's operands always come before it.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::function::{Binary, Unary};
use super::known::{Known, Reading};
use crate::limits;

pub type Id = usize;
/// A partial derivative, as the sorted list of the axes that it is taken along.
pub type Order = Vec<usize>;

pub const ZERO: Id = 0;
pub const ONE: Id = 1;
/// Variables below this are coordinates; the rest are bound by integrals.
pub const FIRST_DUMMY: usize = 1 << 20;

/// A derivative of one real component of the solution, with some coordinates replaced.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Probe {
    pub component: usize,
    pub order: Order,
    /// Sorted by axis.
    pub at: Vec<(usize, Id)>,
}

impl Probe {
    pub fn of(component: usize, order: Order) -> Self {
        Self { component, order, at: Vec::new() }
    }

    /// The same, with each coordinate that it does not name yet given one of `values`.
    pub fn moved(&self, values: &[(usize, Id)]) -> Self {
        let mut at = self.at.clone();
        at.extend(values.iter().filter(|(axis, _)| *axis < FIRST_DUMMY && self.argument(*axis).is_none()));
        at.sort_unstable();
        Self { at, ..self.clone() }
    }

    pub fn argument(&self, axis: usize) -> Option<Id> {
        self.at.iter().find(|(moved, _)| *moved == axis).map(|&(_, id)| id)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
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
    /// An integral over the region in space, or over a part of its boundary. The variables from `first` on stand for
    /// each coordinate, and then for each component of the normal.
    Total {
        body: Id,
        first: usize,
        extent: usize,
    },
    Known {
        function: usize,
        reading: Reading,
        arguments: Vec<Id>,
    },
    /// A derivative of something that may jump. It is kept whole until its interfaces have been found.
    Derivative {
        of: Id,
        axis: usize,
    },
}

impl Node {
    pub fn operands(&self) -> Vec<Id> {
        match *self {
            Self::Probe(ref probe) => probe.at.iter().map(|&(_, id)| id).collect(),
            Self::Known { ref arguments, .. } => arguments.clone(),
            Self::Unary(_, a) | Self::Total { body: a, .. } | Self::Derivative { of: a, .. } => vec![a],
            Self::Binary(_, a, b) => vec![a, b],
            Self::Select(a, b, c) | Self::Integral { body: a, from: b, to: c, .. } => vec![a, b, c],
            _ => Vec::new(),
        }
    }

    pub fn with_operands(&self, new: impl Fn(Id) -> Id) -> Self {
        match self.clone() {
            Self::Probe(probe) => {
                Self::Probe(Probe { at: probe.at.iter().map(|&(axis, id)| (axis, new(id))).collect(), ..probe })
            }
            Self::Unary(function, a) => Self::Unary(function, new(a)),
            Self::Binary(operation, a, b) => Self::Binary(operation, new(a), new(b)),
            Self::Select(a, b, c) => Self::Select(new(a), new(b), new(c)),
            Self::Integral { body, variable, from, to } => {
                Self::Integral { body: new(body), variable, from: new(from), to: new(to) }
            }
            Self::Total { body, first, extent } => Self::Total { body: new(body), first, extent },
            Self::Known { function, reading, arguments } => {
                Self::Known { function, reading, arguments: arguments.into_iter().map(new).collect() }
            }
            Self::Derivative { of, axis } => Self::Derivative { of: new(of), axis },
            leaf => leaf,
        }
    }

    pub fn is_arithmetic(&self) -> bool {
        matches!(self, Self::Constant(_) | Self::Unary(..) | Self::Binary(..) | Self::Select(..) | Self::Known { .. })
    }
}

#[derive(Clone)]
pub struct Graph {
    nodes: Vec<Node>,
    live: Vec<bool>,
    ids: HashMap<Node, Id>,
    dummies: usize,
    visits: usize,
    pub functions: Vec<Arc<Known>>,
    /// Pairs of a component and an axis along which it does not vary.
    pub constant_along: Vec<(usize, usize)>,
    /// The variables that stand for an unbounded range, on [-1, 1].
    pub improper: Vec<usize>,
}

impl Default for Graph {
    fn default() -> Self {
        let mut graph = Self {
            nodes: Vec::new(),
            live: Vec::new(),
            ids: HashMap::new(),
            dummies: 0,
            visits: 0,
            functions: Vec::new(),
            constant_along: Vec::new(),
            improper: Vec::new(),
        };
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

    /// The first of some variables that nothing uses yet.
    pub fn fresh_dummies(&mut self, count: usize) -> usize {
        self.dummies += count;
        FIRST_DUMMY + self.dummies - count
    }

    pub fn variable(&mut self, variable: usize) -> Id {
        self.insert(Node::Variable(variable))
    }

    pub fn probe(&mut self, probe: Probe) -> Id {
        self.insert(Node::Probe(probe))
    }

    pub fn select(&mut self, test: Id, then: Id, otherwise: Id) -> Id {
        self.insert(Node::Select(test, then, otherwise))
    }

    pub fn times(&mut self, factor: f64, a: Id) -> Id {
        let factor = self.constant(factor);
        self.mul(factor, a)
    }

    pub fn plus(&mut self, a: Id, shift: f64) -> Id {
        let shift = self.constant(shift);
        self.add(a, shift)
    }

    pub fn sum(&mut self, terms: Vec<Id>) -> Id {
        terms.into_iter().fold(ZERO, |sum, term| self.add(sum, term))
    }

    /// The root of the sum of the squares.
    pub fn length(&mut self, parts: &[Id]) -> Id {
        let squares = parts.iter().map(|&part| self.unary(Unary::Power(2), part)).collect();
        let sum = self.sum(squares);
        self.unary(Unary::Sqrt, sum)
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

    pub fn insert(&mut self, mut node: Node) -> Id {
        if let Node::Probe(probe) = &mut node {
            probe.at.retain(|&(axis, id)| self.nodes[id] != Node::Variable(axis));
        }
        if let Some(id) = self.simplified(&node).or_else(|| self.ids.get(&node).copied()) {
            return id;
        }
        if self.overflowed() {
            return ZERO;
        }
        let source = matches!(node, Node::Probe(_) | Node::Parameter(_) | Node::Integral { .. } | Node::Total { .. });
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
            Node::Total { body: ZERO, .. } | Node::Derivative { of: ZERO, .. } => ZERO,
            Node::Known { function, ref reading, ref arguments } if !self.functions[function].is_missing() => {
                let point = arguments.iter().map(|&id| self.value(id)).collect::<Option<Vec<f64>>>()?;
                let value = self.functions[function].read(reading, &point.chunks(1).collect::<Vec<_>>())[0];
                self.constant(Some(value).filter(|value| value.is_finite())?)
            }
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

    /// The nodes under `root` that are `wanted`.
    pub fn find(&self, root: Id, wanted: impl Fn(&Node) -> bool) -> Vec<Id> {
        self.reach(&[root], |_| true).into_iter().filter(|&id| wanted(&self.nodes[id])).collect()
    }

    /// What the arithmetic of `root` reads, in the order of the graph.
    pub fn leaves(&self, root: Id) -> Vec<Id> {
        let ids = self.reach(&[root], |id| self.nodes[id].is_arithmetic());
        ids.into_iter().filter(|&id| !self.nodes[id].is_arithmetic()).collect()
    }

    /// Whether it reads an unknown or a parameter.
    pub fn is_unknown(&self, root: Id) -> bool {
        self.under(root).any(|node| matches!(node, Node::Probe(_) | Node::Parameter(_)))
    }

    /// As `uses_variable`, but an unknown does not depend on a coordinate that it lacks.
    pub fn depends_on(&self, root: Id, axis: usize) -> bool {
        self.under(root).any(|node| match node {
            Node::Probe(probe) => {
                probe.argument(axis).is_none() && !self.constant_along.contains(&(probe.component, axis))
            }
            other => *other == Node::Variable(axis),
        })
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

    /// Rebuilds `root` with other nodes in the place of some.
    pub fn replace(&mut self, root: Id, pairs: &[(Id, Id)]) -> Id {
        let image = |graph: &mut Self, id: Id, new: &HashMap<Id, Id>| match pairs.iter().find(|pair| pair.0 == id) {
            Some(pair) => pair.1,
            None => graph.insert(graph.nodes[id].with_operands(|operand| new[&operand])),
        };
        self.fold(root, |_| true, image)
    }

    /// Rebuilds `root`, letting `replace` stand in for any node once its operands are rebuilt.
    pub fn rewrite(&mut self, root: Id, mut replace: impl FnMut(&mut Self, &Node) -> Option<Id>) -> Id {
        self.fold(
            root,
            |_| true,
            |graph, id, new| {
                let node = graph.nodes[id].with_operands(|operand| new[&operand]);
                replace(graph, &node).unwrap_or_else(|| graph.insert(node))
            },
        )
    }
}
