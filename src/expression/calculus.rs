//! Substitution and symbolic differentiation.

use std::collections::HashMap;
use std::f64::consts::FRAC_2_SQRT_PI;

use super::function::{Binary, Unary};
use super::graph::{FIRST_DUMMY, Graph, Id, Node, ONE, Probe, ZERO};
use super::known::Reading;
use super::switches::is_switching;

impl Graph {
    /// Replaces the variables all at once. An unknown that did not name a coordinate is moved along it too.
    pub fn substitute(&mut self, root: Id, values: &[(usize, Id)]) -> Id {
        let is_moved = |graph: &Self, axis: usize| {
            values.iter().any(|&(named, value)| named == axis || graph.uses_variable(value, axis))
        };
        let root = self.expand_where(root, is_moved);
        self.rewrite(root, |graph, node| match node {
            Node::Variable(variable) => values.iter().find(|(named, _)| named == variable).map(|&(_, id)| id),
            Node::Probe(probe) => Some(graph.probe(probe.moved(values))),
            _ => None,
        })
    }

    /// `root` as it is at any point off its interfaces: derivatives are taken there, and deltas vanish.
    pub fn pointwise(&mut self, root: Id) -> Id {
        let root = self.expand_where(root, |_, _| true);
        self.rewrite(root, |_, node| matches!(node, Node::Unary(Unary::Delta, _)).then_some(ZERO))
    }

    fn expand_where(&mut self, root: Id, is_taken: impl Fn(&Self, usize) -> bool) -> Id {
        if !self.under(root).any(|node| matches!(node, Node::Derivative { .. })) {
            return root;
        }
        self.rewrite(root, |graph, node| match *node {
            Node::Derivative { of, axis } if is_taken(graph, axis) => Some(graph.derivative(of, axis)),
            _ => None,
        })
    }

    /// The derivative, kept whole if `root` may jump along that coordinate.
    pub fn weak_derivative(&mut self, root: Id, along: usize) -> Id {
        let is_rough = |&id: &Id| matches!(self.node(id), Node::Unary(Unary::Delta, _)) || is_switching(self.node(id));
        let rough: Vec<Id> = self.reach(&[root], |_| true).into_iter().filter(is_rough).collect();
        if along < FIRST_DUMMY && rough.into_iter().any(|id| self.uses_variable(id, along)) {
            self.insert(Node::Derivative { of: root, axis: along })
        } else {
            self.derivative(root, along)
        }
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
                    moves.retain(|&(axis, _)| !graph.constant_along.contains(&(probe.component, axis)));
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
                node @ (Node::Total { .. } | Node::Derivative { .. }) => {
                    graph.insert(node.with_operands(|of| slopes[&of]))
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
            Node::Known { function, reading: Reading::Value { ref order, is_held }, ref arguments } => {
                let (order, arguments) = (order.clone(), arguments.clone());
                let term = |(along, argument): (usize, &Id)| {
                    let mut order = [order.as_slice(), &[along]].concat();
                    order.sort_unstable();
                    let reading = Reading::Value { order, is_held };
                    let slope = self.insert(Node::Known { function, reading, arguments: arguments.clone() });
                    self.mul(slope, slopes[argument])
                };
                let terms =
                    arguments.iter().enumerate().filter(|(_, argument)| slopes[argument] != ZERO).map(term).collect();
                self.sum(terms)
            }
            _ => ZERO,
        }
    }

    fn scaled(&mut self, factor: f64, function: Unary, a: Id) -> Id {
        let value = self.unary(function, a);
        self.times(factor, value)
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
            Unary::Sign | Unary::Floor | Unary::Delta => ZERO,
            Unary::Asinh | Unary::Acosh => {
                let sum = self.plus(square, if function == Unary::Asinh { 1.0 } else { -1.0 });
                let root = self.unary(Unary::Sqrt, sum);
                self.div(ONE, root)
            }
            Unary::Atanh => {
                let rest = self.sub(ONE, square);
                self.div(ONE, rest)
            }
            Unary::Gamma => {
                let rate = self.unary(Unary::Polygamma(0), a);
                self.mul(value, rate)
            }
            Unary::Polygamma(order) => self.unary(Unary::Polygamma(order.saturating_add(1)), a),
            Unary::Bessel(kind, order) => {
                let term = |(factor, step): (f64, f64)| {
                    self.scaled(factor, Unary::Bessel(kind, (f64::from_bits(order) + step).to_bits()), a)
                };
                let terms = kind.slope().into_iter().zip([-1.0, 1.0]).map(term).collect();
                self.sum(terms)
            }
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

    /// `root` with unremarkable numbers for all that is live, so that its coefficients can be studied before solving.
    pub fn skeleton(&mut self, root: Id) -> Id {
        let mut stand_in = 0.5;
        self.rewrite(root, |graph, node| match *node {
            Node::Probe(_) | Node::Parameter(_) | Node::Normal(_) | Node::Observed(_) | Node::Total { .. } => {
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
