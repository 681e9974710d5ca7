//! Substitution and symbolic differentiation.

use std::collections::HashMap;
use std::f64::consts::FRAC_2_SQRT_PI;

use super::function::{Binary, Unary};
use super::graph::{FIRST_DUMMY, Graph, Id, Node, ONE, Probe, ZERO};

impl Graph {
    /// Replaces the variables all at once. An unknown that did not name a coordinate is moved along it too.
    pub fn substitute(&mut self, root: Id, values: &[(usize, Id)]) -> Id {
        self.rewrite(root, |graph, node| match node {
            Node::Variable(variable) => values.iter().find(|(named, _)| named == variable).map(|&(_, id)| id),
            Node::Probe(probe) => {
                let mut at = probe.at.clone();
                at.extend(values.iter().filter(|(axis, _)| *axis < FIRST_DUMMY && probe.argument(*axis).is_none()));
                at.retain(|&(axis, id)| *graph.node(id) != Node::Variable(axis));
                at.sort_unstable();
                Some(graph.insert(Node::Probe(Probe { at, ..probe.clone() })))
            }
            _ => None,
        })
    }

    pub fn derivative(&mut self, root: Id, along: usize) -> Id {
        self.fold(
            root,
            |_| true,
            |graph, id, slopes| match graph.node(id).clone() {
                Node::Variable(variable) if variable == along => ONE,
                Node::Probe(probe) => {
                    let mut moves: Vec<_> = probe.at.iter().map(|(axis, id)| (*axis, slopes[id])).collect();
                    if along < FIRST_DUMMY && probe.argument(along).is_none() {
                        moves.push((along, ONE));
                    }
                    moves.into_iter().fold(ZERO, |sum, (axis, rate)| {
                        let mut order = [probe.order.as_slice(), &[axis]].concat();
                        order.sort_unstable();
                        let higher = graph.insert(Node::Probe(Probe { order, ..probe.clone() }));
                        let term = graph.mul(rate, higher);
                        graph.add(sum, term)
                    })
                }
                Node::Integral { body, variable, from, to } => {
                    let inside = graph.insert(Node::Integral { body: slopes[&body], variable, from, to });
                    let [upper, lower] = [to, from].map(|limit| {
                        let there = graph.substitute(body, &[(variable, limit)]);
                        graph.mul(there, slopes[&limit])
                    });
                    let ends = graph.sub(upper, lower);
                    graph.add(inside, ends)
                }
                _ => graph.chain_rule(id, slopes),
            },
        )
    }

    /// The derivative with respect to one probe, parameter or integral, with the others held still.
    pub fn partial(&mut self, root: Id, leaf: Id) -> Id {
        self.fold(
            root,
            Node::is_arithmetic,
            |graph, id, slopes| if id == leaf { ONE } else { graph.chain_rule(id, slopes) },
        )
    }

    fn chain_rule(&mut self, id: Id, slopes: &HashMap<Id, Id>) -> Id {
        match *self.node(id) {
            Node::Unary(function, a) if slopes[&a] != ZERO => {
                let outer = self.unary_slope(function, a, id);
                self.mul(outer, slopes[&a])
            }
            Node::Binary(operation, a, b) if (slopes[&a], slopes[&b]) != (ZERO, ZERO) => {
                let (by_a, by_b) = self.binary_slopes(operation, a, b, id);
                let (first, second) = (self.mul(by_a, slopes[&a]), self.mul(by_b, slopes[&b]));
                self.add(first, second)
            }
            Node::Select(test, a, b) => self.insert(Node::Select(test, slopes[&a], slopes[&b])),
            _ => ZERO,
        }
    }

    fn scaled(&mut self, factor: f64, function: Unary, a: Id) -> Id {
        let (factor, value) = (self.constant(factor), self.unary(function, a));
        self.mul(factor, value)
    }

    fn unary_slope(&mut self, function: Unary, a: Id, value: Id) -> Id {
        let square = self.unary(Unary::Power(2), a);
        match function {
            Unary::Neg => self.constant(-1.0),
            Unary::Sin => self.unary(Unary::Cos, a),
            Unary::Cos => self.scaled(-1.0, Unary::Sin, a),
            Unary::Sinh => self.unary(Unary::Cosh, a),
            Unary::Cosh => self.unary(Unary::Sinh, a),
            Unary::Tan | Unary::Tanh => {
                let squared = self.scaled(if function == Unary::Tan { 1.0 } else { -1.0 }, Unary::Power(2), value);
                self.add(ONE, squared)
            }
            Unary::Asin | Unary::Acos => {
                let rest = self.sub(ONE, square);
                let root = self.unary(Unary::Sqrt, rest);
                self.scaled(if function == Unary::Asin { 1.0 } else { -1.0 }, Unary::Power(-1), root)
            }
            Unary::Atan => {
                let sum = self.add(ONE, square);
                self.div(ONE, sum)
            }
            Unary::Exp => value,
            Unary::Log => self.div(ONE, a),
            Unary::Sqrt => self.scaled(0.5, Unary::Power(-1), value),
            Unary::Abs => self.unary(Unary::Sign, a),
            Unary::Sign => ZERO,
            Unary::Erf | Unary::Erfc => {
                let exponent = self.unary(Unary::Neg, square);
                self.scaled(if function == Unary::Erf { FRAC_2_SQRT_PI } else { -FRAC_2_SQRT_PI }, Unary::Exp, exponent)
            }
            Unary::Power(n) => self.scaled(f64::from(n), Unary::Power(n - 1), a),
        }
    }

    fn binary_slopes(&mut self, operation: Binary, a: Id, b: Id, value: Id) -> (Id, Id) {
        match operation {
            Binary::Add => (ONE, ONE),
            Binary::Sub => (ONE, self.constant(-1.0)),
            Binary::Mul => (b, a),
            Binary::Div => {
                let ratio = self.div(value, b);
                (self.div(ONE, b), self.unary(Unary::Neg, ratio))
            }
            Binary::Pow => {
                let lowered = self.sub(b, ONE);
                let (power, log) = (self.binary(Binary::Pow, a, lowered), self.unary(Unary::Log, a));
                (self.mul(b, power), self.mul(value, log))
            }
            Binary::Atan2 => {
                let (a_squared, b_squared, minus_a) = (self.mul(a, a), self.mul(b, b), self.unary(Unary::Neg, a));
                let radius = self.add(a_squared, b_squared);
                (self.div(b, radius), self.div(minus_a, radius))
            }
            Binary::Less | Binary::LessEqual => (ZERO, ZERO),
        }
    }

    /// The functions of the variables alone at whose zeros `root` may have a kink or a jump.
    pub fn switches(&mut self, root: Id) -> Vec<Id> {
        let nodes: Vec<Node> = self.under(root).cloned().collect();
        let mut switches: Vec<Id> = (nodes.iter())
            .filter_map(|node| match *node {
                Node::Unary(Unary::Abs | Unary::Sign, a) => Some(a),
                Node::Binary(Binary::Less | Binary::LessEqual, a, b) => Some(self.sub(a, b)),
                _ => None,
            })
            .collect();
        switches.retain(|&id| !self.is_live(id));
        switches.sort_unstable();
        switches.dedup();
        switches
    }

    /// `root` with unremarkable numbers for all that is live, so that its coefficients can be studied before solving.
    pub fn skeleton(&mut self, root: Id) -> Id {
        let mut stand_in = 0.5;
        self.rewrite(root, |graph, node| match *node {
            Node::Probe(_) | Node::Parameter(_) | Node::Normal(_) | Node::Observed(_) => {
                stand_in = 0.3 + (stand_in * 7.31 + 0.137) % 0.6;
                Some(graph.constant(stand_in))
            }
            Node::Integral { body, variable, from, to } => {
                let (span, share) = (graph.sub(to, from), graph.constant(0.4137));
                let offset = graph.mul(span, share);
                let inside = graph.add(from, offset);
                Some(graph.substitute(body, &[(variable, inside)]))
            }
            _ => None,
        })
    }
}
