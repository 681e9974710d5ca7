//! The places where a formula turns from one branch to another.

use std::collections::VecDeque;
use std::f64::consts::PI;

use super::function::{Binary, Unary};
use super::graph::{Graph, Id, Node};
use super::known::Reading;
use super::tape::Formula;
use crate::numerics::roots::sign_changes;

/// The most stretches of an axis on which one switch is bounded.
const MOST_STRETCHES: usize = 400_000;
/// A stretch this short against its axis holds at most one zero that matters.
pub const SHORTEST: f64 = 1e-13;

pub(super) fn is_switching(node: &Node) -> bool {
    matches!(
        node,
        Node::Unary(Unary::Abs | Unary::Sign | Unary::Floor, _)
            | Node::Binary(Binary::Less | Binary::LessEqual, ..)
            | Node::Known { .. }
    )
}

impl Graph {
    /// The functions at whose zeros `root` may have a kink or a jump.
    pub fn all_switches(&mut self, root: Id) -> Vec<Id> {
        let mut switches = Vec::new();
        for id in self.find(root, is_switching) {
            match self.node(id).clone() {
                Node::Unary(Unary::Floor, a) => {
                    let angle = self.times(PI, a);
                    switches.push(self.unary(Unary::Sin, angle));
                }
                Node::Unary(_, a) => switches.push(a),
                Node::Binary(_, a, b) => switches.push(self.sub(a, b)),
                Node::Known { function, reading: Reading::Value { .. }, arguments }
                    if self.functions[function].grid.is_some() =>
                {
                    for (argument, value) in arguments.into_iter().enumerate() {
                        switches.push(self.insert(Node::Known {
                            function,
                            reading: Reading::Knots(argument),
                            arguments: vec![value],
                        }));
                    }
                }
                _ => {}
            }
        }
        switches.sort_unstable();
        switches.dedup();
        switches
    }

    /// Those that are functions of the variables alone.
    pub fn switches(&mut self, root: Id) -> Vec<Id> {
        let mut switches = self.all_switches(root);
        switches.retain(|&id| !self.is_live(id));
        switches
    }
}

/// The zeros of a switch of one coordinate, however close together, by bisection on its interval bounds.
pub fn zeros(switch: &Formula, axis: usize, whole: [f64; 2]) -> Vec<f64> {
    let (mut found, mut pending, origin) = (Vec::new(), VecDeque::from([whole]), vec![0.0; axis + 1]);
    let along = |levels: &[f64]| switch.along(&origin, axis, levels);
    for spent in 0.. {
        let Some([low, high]) = pending.pop_front() else { break };
        let (range, middle) = (switch.enclose(&vec![low; axis + 1], &vec![high; axis + 1]), f64::midpoint(low, high));
        let is_short = high - low < SHORTEST * (whole[1] - whole[0]).max(middle.abs());
        if range.contains(0.0) && range.width() > 0.0 && !is_short && spent < MOST_STRETCHES {
            pending.extend([[low, middle], [middle, high]]);
        } else if range.contains(0.0) {
            // A switch may touch zero without changing its sign, as the argument of a root does.
            let touches = [low, high].into_iter().filter(|&end| range.width() > 0.0 && along(&[end]) == [0.0]);
            found.extend(touches.chain(sign_changes(low, high, 1, along)));
        }
    }
    found.sort_by(f64::total_cmp);
    found.dedup();
    found
}
