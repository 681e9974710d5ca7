//! Finds the surfaces across which something that an equation differentiates jumps, or on which a delta sits.

use std::sync::Arc;

use super::sources::is_delta;
use crate::error::Result;
use crate::expression::graph::{Graph, Id, Node, ZERO};
use crate::expression::level::Level;
use crate::expression::program::FIX_THE_BOUNDARY;
use crate::expression::switches::{SHORTEST, zeros};
use crate::expression::tape::Formula;
use crate::geometry::domain::Domain;
use crate::geometry::wall::Wall;
use crate::limits;
use crate::numerics::random::Random;
use crate::operator::stated::Stated;

/// The lines along which a surface is looked for.
const LINES: usize = 192;
/// A quantity jumps if it differs as much between points these two shares of the domain apart.
const GAPS: [f64; 2] = [1e-10, 1e-6];

pub struct Interface {
    /// Zero on it, and positive on its far side.
    pub function: Id,
    pub wall: Wall,
    /// The deltas that sit on it.
    pub deltas: Vec<Id>,
    /// Some of its points, if it is curved.
    points: Vec<Vec<f64>>,
}

pub struct Search<'a> {
    pub domain: &'a Domain,
    pub found: Vec<Interface>,
}

/// The derivatives that `root` has kept whole, each with what it is of and its axis.
pub fn kept_derivatives(graph: &Graph, roots: Vec<Id>) -> Vec<(Id, Id, usize)> {
    let parts = |id: Id| if let Node::Derivative { of, axis } = *graph.node(id) { Some((id, of, axis)) } else { None };
    roots.into_iter().filter_map(parts).collect()
}

impl Search<'_> {
    pub fn take_in(&mut self, graph: &mut Graph, stated: &Stated) -> Result<()> {
        let (mut open, mut pending) = (Vec::new(), vec![(stated.residual, 0)]);
        while let Some((root, depth)) = pending.pop() {
            for (id, of, _) in kept_derivatives(graph, graph.leaves(root)) {
                pending.extend((!open.contains(&(id, depth.min(1)))).then_some((of, depth + 1)));
                open.push((id, depth.min(1)));
            }
        }
        for (id, of, axis) in kept_derivatives(graph, graph.reach(&[stated.residual], |_| true)) {
            let quantity = graph.pointwise(of);
            let (live, mut switches): (Vec<Id>, Vec<Id>) =
                graph.all_switches(quantity).into_iter().partition(|&id| graph.is_live(id));
            if live
                .into_iter()
                .any(|switch| graph.uses_variable(switch, axis) && self.jumps_with_unknown(graph, quantity, switch))
            {
                return Err(stated.refuse("differentiates a jump whose place moves with an unknown", FIX_THE_BOUNDARY));
            }
            switches.retain(|&switch| graph.uses_variable(switch, axis));
            let skeleton = graph.skeleton(quantity);
            let (values, mut jumps) = (Formula::new(graph, &[skeleton, stated.filter]), false);
            let c = &self.domain.coordinates[axis];
            if c.periodic
                && !switches.is_empty()
                && self.on_plane(axis, c.low).iter().any(|point| self.jumps(&values, point, axis))
            {
                self.add_plane(graph, axis, c.low);
            }
            for switch in switches {
                jumps |= self.add(graph, stated, switch, |search, point| search.jumps(&values, point, axis))?.is_some();
            }
            if jumps && !open.iter().any(|&(other, _)| other == id) {
                return Err(stated
                    .refuse("differentiates a jump inside an integral", "take the derivative outside the integral"));
            } else if jumps && !graph.is_live(of) && open.contains(&(id, 1)) {
                return Err(stated.refuse(
                    "takes two derivatives of a known jump, which is a dipole",
                    "give each side its own unknown, and join them by conditions",
                ));
            }
        }
        for delta in graph.find(stated.residual, is_delta) {
            let Some(places) = self.add(graph, stated, graph.node(delta).operands()[0], |_, _| true)? else {
                let remedy = "move it inside; a source on the boundary, or at the start, is a condition on the flux or on the first value";
                return Err(stated.refuse("has a `delta` that is not inside the domain", remedy));
            };
            places.into_iter().for_each(|index| self.found[index].deltas.push(delta));
        }
        limits::check("interfaces", self.found.len(), limits::INTERFACES)
    }

    /// Adds the surfaces of a switch that have a point that `counts`, and gives their places among those found.
    fn add(
        &mut self,
        graph: &mut Graph,
        stated: &Stated,
        switch: Id,
        counts: impl Fn(&Self, &[f64]) -> bool,
    ) -> Result<Option<Vec<usize>>> {
        let Some(level) = Level::new(graph, switch) else { return Ok(None) };
        if let Some(axis) = level.across() {
            let c = &self.domain.coordinates[axis];
            let is_inner = |level: &f64| c.periodic || (level - c.low).min(c.high - level) > GAPS[0] * c.length();
            let mut levels = zeros(&level.value, axis, [c.low, c.high]);
            limits::check("interfaces", levels.len(), limits::INTERFACES)?;
            levels
                .retain(|level| is_inner(level) && self.on_plane(axis, *level).iter().any(|point| counts(self, point)));
            let places: Vec<usize> = levels
                .into_iter()
                .map(|level| self.add_plane(graph, axis, if level == c.high { c.low } else { level }))
                .collect();
            return Ok(Some(places).filter(|places| !places.is_empty()));
        }
        let (low, high): (Vec<f64>, Vec<f64>) = self.domain.coordinates.iter().map(|c| (c.low, c.high)).unzip();
        let points = self.on_curve(&level);
        // One that is too small for the lines to meet is taken to count. Where a test leaps over zero, the surface
        // is that of another switch inside it.
        if !level.value.enclose(&low, &high).contains(0.0)
            || !(points.is_empty() || points.iter().any(|point| counts(self, point) && !self.leaps(&level, point)))
        {
            return Ok(None);
        }
        for (index, other) in self.found.iter().enumerate() {
            let Wall::Interface(known) = &other.wall else { continue };
            let shares =
                |level: &Level, points: &[Vec<f64>]| points.iter().filter(|point| self.is_on(level, point)).count();
            let common = shares(known, &points) + shares(&level, &other.points);
            if other.function == switch || (common > 0 && common == points.len() + other.points.len()) {
                return Ok(Some(vec![index]));
            } else if common > 0 {
                return Err(stated.refuse(
                    "has two tests whose surfaces coincide in part",
                    "define that surface once, and use the one test throughout",
                ));
            }
        }
        self.found.push(Interface {
            function: switch,
            wall: Wall::Interface(Arc::new(level)),
            deltas: Vec::new(),
            points,
        });
        Ok(Some(vec![self.found.len() - 1]))
    }

    fn add_plane(&mut self, graph: &mut Graph, axis: usize, level: f64) -> usize {
        let near = SHORTEST * self.domain.coordinates[axis].length().max(level.abs());
        let is_it = |other: &Interface| matches!(other.wall, Wall::Seam { axis: own, level: known } if own == axis && (known - level).abs() <= near);
        self.found.iter().position(is_it).unwrap_or_else(|| {
            let x = graph.variable(axis);
            self.found.push(Interface {
                function: graph.plus(x, -level),
                wall: Wall::Seam { axis, level },
                deltas: Vec::new(),
                points: Vec::new(),
            });
            self.found.len() - 1
        })
    }

    fn scattered(&self) -> impl Iterator<Item = Vec<f64>> {
        let mut sobol = Random::new(0).sobol();
        (0..if self.domain.dimension() == 1 { 1 } else { LINES }).map(move |_| {
            let mut point = vec![0.0; self.domain.dimension()];
            sobol.fill(&mut point);
            point.iter().zip(&self.domain.coordinates).map(|(share, c)| c.low + share * c.length()).collect()
        })
    }

    fn on_plane(&self, axis: usize, level: f64) -> Vec<Vec<f64>> {
        self.scattered().map(|point| moved(&point, axis, level)).collect()
    }

    fn on_curve(&self, level: &Level) -> Vec<Vec<f64>> {
        let axes: Vec<usize> = level.axes().collect();
        let crossings = |(point, &axis): (Vec<f64>, &usize)| {
            let c = &self.domain.coordinates[axis];
            level.crossings(&point, axis, [c.low, c.high]).into_iter().map(move |x| moved(&point, axis, x))
        };
        self.scattered()
            .zip(axes.iter().cycle())
            .flat_map(crossings)
            .filter(|point| self.domain.contains(point))
            .collect()
    }

    fn beside(&self, point: &[f64], axis: usize, share: f64) -> [Vec<f64>; 2] {
        [-share, share].map(|share| {
            let mut side = moved(point, axis, point[axis] + share * self.domain.coordinates[axis].length());
            self.domain.bring_in(&mut side);
            side
        })
    }

    fn is_on(&self, level: &Level, point: &[f64]) -> bool {
        level
            .axes()
            .map(|axis| self.beside(point, axis, GAPS[0]).map(|side| level.value.at(&side)[0] < 0.0))
            .any(|[a, b]| a != b)
    }

    fn leaps(&self, level: &Level, point: &[f64]) -> bool {
        level.axes().any(|axis| {
            let [near, far] = GAPS.map(|share| self.beside(point, axis, share).map(|side| level.value.at(&side)[0]));
            near[0] * near[1] <= 0.0 && is_jump(near, far)
        })
    }

    /// `values` are a quantity, and the test of where its statement holds.
    fn jumps(&self, values: &Formula, point: &[f64], axis: usize) -> bool {
        let [near, far] = GAPS.map(|share| {
            let sides = self.beside(point, axis, share);
            let [before, after] = [0, 1].map(|side| values.at(&sides[side]));
            [before[0], after[0]].map(|value| if before[1] != 0.0 && after[1] != 0.0 { value } else { 0.0 })
        });
        is_jump(near, far)
    }

    /// Moves an unknown that a switch is linear in across the switch's zero, with stand-ins for the others.
    fn jumps_with_unknown(&self, graph: &mut Graph, quantity: Id, switch: Id) -> bool {
        let (leaves, point) = (graph.leaves(quantity), self.scattered().last().unwrap_or_default());
        let Some(leaf) = graph.leaves(switch).into_iter().find(|&leaf| graph.is_live(leaf)) else { return false };
        let slope = graph.partial(switch, leaf);
        let others = leaves.into_iter().filter(|&other| other != leaf && graph.is_live(other)).collect::<Vec<_>>();
        let mut pairs: Vec<(Id, Id)> =
            others.into_iter().zip(1..).map(|(other, k)| (other, graph.constant(0.3 + 0.37 / f64::from(k)))).collect();
        pairs.push((leaf, ZERO));
        let mut at = |root: Id, value: f64| {
            pairs.last_mut().into_iter().for_each(|pair| pair.1 = graph.constant(value));
            let known = graph.replace(root, &pairs);
            Formula::new(graph, &[known]).at(&point)[0]
        };
        let (zero, is_linear) = (-at(switch, 0.0) / at(slope, 0.0), at(slope, 0.0) == at(slope, 1.0));
        let [near, far] =
            GAPS.map(|share| [-share, share].map(|share| at(quantity, zero + share * zero.abs().max(1.0))));
        is_linear && is_jump(near, far)
    }
}

fn is_jump(near: [f64; 2], far: [f64; 2]) -> bool {
    let gap = (near[1] - near[0]).abs();
    gap > 0.5 * (far[1] - far[0]).abs() && gap > 1e-12 * near[1].abs()
}

fn moved(point: &[f64], axis: usize, level: f64) -> Vec<f64> {
    [&point[..axis], &[level], &point[axis + 1..]].concat()
}
