//! The map that brings an unbounded coordinate onto a finite interval (after Boyd, 1987).
//!
//! It is the identity on a core that holds the shapes. At `s` scales beyond the core, it gives `s / (1 - s^2)` of them.

use serde::{Deserialize, Serialize};

use crate::expression::function::{Binary, Unary};
use crate::expression::graph::{Graph, Id, ONE};

/// Infinity lies this many scales away, so that a formula such as `x*exp(-x)` has its limit there.
pub const FAR: f64 = 1e30;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Stretch {
    pub core: [f64; 2],
    pub scale: f64,
}

impl Stretch {
    /// From the finite interval to the coordinate.
    pub fn outward(&self, inner: f64) -> f64 {
        let edge = inner.clamp(self.core[0], self.core[1]);
        let share = (inner - edge) / self.scale;
        edge + self.scale * share / (1.0 - share * share).max(0.0)
    }

    pub fn inward(&self, x: f64) -> f64 {
        let edge = x.clamp(self.core[0], self.core[1]);
        let beyond = ((x - edge) / self.scale).clamp(-FAR, FAR);
        edge + self.scale * (beyond / (0.5 + (0.25 + beyond * beyond).sqrt()))
    }

    /// The nearest point of the core, and the distance from it in scales.
    fn beyond(&self, graph: &mut Graph, x: Id) -> [Id; 2] {
        let [low, high] = self.core.map(|end| graph.constant(end));
        let [below, above] = [(x, low), (high, x)].map(|(a, b)| graph.binary(Binary::Less, a, b));
        let within = graph.select(above, high, x);
        let edge = if low == high { low } else { graph.select(below, low, within) };
        let (distance, scale) = (graph.sub(x, edge), graph.constant(self.scale));
        [edge, graph.div(distance, scale)]
    }

    pub fn outward_of(&self, graph: &mut Graph, inner: Id) -> Id {
        let [edge, share] = self.beyond(graph, inner);
        let square = graph.unary(Unary::Power(2), share);
        let gap = graph.sub(ONE, square);
        let gap = graph.plus(gap, 1.0 / FAR);
        let beyond = graph.div(share, gap);
        let distance = graph.times(self.scale, beyond);
        graph.add(edge, distance)
    }

    /// One on the core, and far from it the distance in scales.
    pub fn growth_of(&self, graph: &mut Graph, x: Id) -> Id {
        let [_, beyond] = self.beyond(graph, x);
        let half = graph.constant(0.5);
        let root = graph.length(&[half, beyond]);
        graph.add(half, root)
    }

    pub fn inward_of(&self, graph: &mut Graph, x: Id) -> Id {
        let ([edge, beyond], growth) = (self.beyond(graph, x), self.growth_of(graph, x));
        let share = graph.div(beyond, growth);
        let distance = graph.times(self.scale, share);
        graph.add(edge, distance)
    }
}
