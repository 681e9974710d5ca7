//! Gauss rules on the part of a box that lies inside the region, and on the walls that cross it.
//!
//! The rule is iterated axis by axis, and each line is broken where the outline, or a formula's switch, meets it
//! (after Saye, 2015). A wall takes the points where such lines cross it.

use std::f64::consts::PI;

use nalgebra::Vector3;

use crate::expression::tape::Formula;
use crate::geometry::bounds::{AXES, Bounds, Point};
use crate::geometry::domain::Domain;
use crate::geometry::piece::Piece;
use crate::network::tabulation::PerAxis;
use crate::numerics::gauss;
use crate::numerics::roots::sign_changes;
use crate::operator::system::System;
use crate::settings::{CUT_NODES, HAIR};

/// The even steps along a line between which a switch is seen to change its sign.
const SWITCH_STEPS: usize = 12;

/// Points with their weights, which add up to the share of the box, or of its cross-section, that they cover.
#[derive(Clone, Default)]
pub struct Rule {
    pub points: Vec<Point>,
    pub weights: Vec<f64>,
    /// Outward, on a wall.
    pub normals: Vec<Point>,
}

impl Rule {
    pub fn grid(bounds: &Bounds, nodes: PerAxis) -> Self {
        let line = |axis: usize| gauss::rule(if bounds.is_flat(axis) { 1 } else { nodes[axis] }).iter();
        let mut rule = Self::default();
        for (x, u) in line(0) {
            for (y, v) in line(1) {
                for (z, w) in line(2) {
                    rule.points.push(std::array::from_fn(|k| bounds.low[k] + bounds.width(k) * [x, y, z][k]));
                    rule.weights.push(u * v * w);
                }
            }
        }
        rule
    }

    pub fn total(&self) -> f64 {
        self.weights.iter().sum()
    }

    pub fn slices(&self) -> impl ExactSizeIterator<Item = &[f64]> + Clone {
        self.points.iter().map(|point| &point[..])
    }

    /// Its points one after another, in a problem's own coordinates.
    pub fn flat(&self, dimension: usize) -> Vec<f64> {
        self.points.iter().flat_map(|point| &point[..dimension]).copied().collect()
    }

    pub fn select(&self, rows: impl Iterator<Item = usize> + Clone) -> Self {
        Self {
            points: rows.clone().map(|row| self.points[row]).collect(),
            weights: rows.clone().map(|row| self.weights[row]).collect(),
            normals: rows.filter_map(|row| self.normals.get(row).copied()).collect(),
        }
    }
}

/// All that can cut a box.
pub struct Geometry<'a> {
    pub domain: &'a Domain,
    pub pieces: Vec<Piece>,
    /// The switches of several coordinates. Those of one lie on the faces of patches.
    switches: Vec<&'a Formula>,
    /// The axes that shapes see.
    pub space: Vec<usize>,
}

pub type Accept<'a> = &'a dyn Fn(&Point) -> bool;

impl<'a> Geometry<'a> {
    pub fn new(system: &'a System) -> Self {
        let domain = system.domain();
        let is_curved = |switch: &&Formula| {
            switch.variables().is_some_and(|axes| axes.len() > 1 && axes.iter().all(|&axis| axis < AXES))
        };
        Self {
            domain,
            pieces: domain.region.leaves().into_iter().flatten().flat_map(|shape| shape.pieces()).collect(),
            switches: system.switches.iter().filter(is_curved).collect(),
            space: domain.space_axes().collect(),
        }
    }

    pub fn holds(&self, point: &Point) -> bool {
        self.domain.holds(point)
    }

    pub fn meets(&self, piece: &Piece, bounds: &Bounds) -> bool {
        piece.meets(self.domain.position(&bounds.low), self.domain.position(&bounds.high))
    }

    /// A step too short to cross anything in a box of this size, and yet long enough to leave a wall.
    pub fn hair(bounds: &Bounds, axis: usize) -> f64 {
        (HAIR * bounds.width(axis)).max(8.0 * f64::EPSILON * bounds.low[axis].abs().max(bounds.high[axis].abs()))
    }

    fn lines<'l>(&'l self, bounds: &Bounds, nodes: PerAxis, accept: Accept<'l>) -> Lines<'l> {
        let inner = bounds.inset(HAIR);
        let crosses = |switch: &&Formula| switch.enclose(&inner.low, &inner.high).contains(0.0);
        Lines {
            geometry: self,
            bounds: *bounds,
            nodes,
            accept,
            pieces: self.pieces.iter().filter(|piece| self.meets(piece, &inner)).collect(),
            switches: self.switches.iter().copied().filter(crosses).collect(),
            order: [0, 1, 2],
            wall: None,
        }
    }

    /// A rule on the points of `bounds` that pass a test, which may change only across an outline or a switch.
    pub fn volume(&self, bounds: &Bounds, nodes: PerAxis, accept: Accept) -> Rule {
        let (lines, mut rule) = (self.lines(bounds, nodes, accept), Rule::default());
        if lines.pieces.is_empty() && lines.switches.is_empty() {
            return if accept(&bounds.centre()) { Rule::grid(bounds, nodes) } else { rule };
        }
        lines.fill(0, bounds.centre(), 1.0, &mut rule);
        rule
    }

    /// A rule on the boundary that lies on `piece` and has `cell` on its inner side. `bounds` may be a slice of the cell.
    pub fn wall(&self, piece: &Piece, (cell, bounds): (&Bounds, &Bounds), nodes: PerAxis, accept: Accept) -> Rule {
        let mut rule = Rule::default();
        if self.meets(piece, &bounds.inset(-HAIR)) {
            let mut lines = self.lines(bounds, nodes, accept);
            lines.pieces.push(piece);
            lines.wall = Some((piece, *cell));
            for &axis in self.space.iter().take(piece.parameters() + 1) {
                lines.order.sort_by_key(|&other| (other == axis, other));
                lines.fill(0, bounds.centre(), 1.0, &mut rule);
            }
        }
        let mut order: Vec<usize> = (0..rule.points.len()).collect();
        order.sort_by(|&a, &b| rule.points[a].partial_cmp(&rule.points[b]).unwrap_or(a.cmp(&b)));
        rule.select(order.into_iter())
    }
}

struct Lines<'a> {
    geometry: &'a Geometry<'a>,
    bounds: Bounds,
    nodes: PerAxis,
    accept: Accept<'a>,
    pieces: Vec<&'a Piece>,
    switches: Vec<&'a Formula>,
    /// The axes from the outermost to the innermost.
    order: PerAxis,
    /// The wall whose crossings stand in for the innermost rule, and the cell that must lie behind it.
    wall: Option<(&'a Piece, Bounds)>,
}

impl Lines<'_> {
    fn fill(&self, depth: usize, mut point: Point, weight: f64, rule: &mut Rule) {
        let Some(&axis) = self.order.get(depth) else {
            rule.points.push(point);
            return rule.weights.push(weight);
        };
        if depth + 1 == AXES && self.wall.is_some() {
            for (point, normal, facing) in self.crossings(point) {
                rule.points.push(point);
                rule.normals.push(normal);
                rule.weights.push(weight * facing);
            }
            return;
        }
        let stretches: Vec<[f64; 2]> = self.stretches(depth, point).collect();
        let (Some([first, _]), Some([_, last])) = (stretches.first(), stretches.last()) else { return };
        // Across lines whose ends move, a function varies faster than along any of them.
        let is_outer = self.wall.is_none()
            && self.order[depth + 1..]
                .iter()
                .any(|inner| self.geometry.space.contains(inner) && !self.bounds.is_flat(*inner));
        let is_curved =
            self.pieces.iter().any(|piece| piece.quadric().is_some()) && self.geometry.space.contains(&axis);
        let nodes = (self.nodes[axis] as f64 * if is_outer && is_curved { CUT_NODES } else { 1.0 }) as usize;
        // A stretch takes the share of the nodes that a Gauss rule over them all would put there.
        let angle = |x: f64| (((x - first) - (last - x)) / (last - first)).clamp(-1.0, 1.0).acos() / PI;
        for &[low, high] in &stretches {
            let (count, length) = match stretches.len() {
                _ if low == high => (1, 1.0),
                1 => (nodes, (high - low) / self.bounds.width(axis)),
                _ => (2 + (nodes as f64 * (angle(low) - angle(high))) as usize, (high - low) / self.bounds.width(axis)),
            };
            for (node, share) in gauss::rule(count) {
                point[axis] = low + (high - low) * node;
                self.fill(depth + 1, point, weight * share * length, rule);
            }
        }
    }

    /// The stretches of a line, between its breaks, that have some of the set beyond them.
    fn stretches(&self, depth: usize, point: Point) -> impl Iterator<Item = [f64; 2]> {
        let (axis, breaks) = (self.order[depth], self.breaks(depth, point));
        (1..breaks.len()).map(move |k| [breaks[k - 1], breaks[k]]).filter(move |&[low, high]| {
            let mut middle = point;
            middle[axis] = f64::midpoint(low, high);
            match (AXES - depth, self.wall) {
                (1, _) => (self.accept)(&middle),
                (2, Some(_)) => !self.crossings(middle).is_empty(),
                _ => self.has_any(depth + 1, middle),
            }
        })
    }

    fn has_any(&self, depth: usize, point: Point) -> bool {
        self.stretches(depth, point).next().is_some()
    }

    /// The ends of a line, and where the set beyond it changes its form: at the edges of the box, or at a tangent.
    fn breaks(&self, depth: usize, point: Point) -> Vec<f64> {
        let (axis, bounds, Geometry { domain, space, .. }) = (self.order[depth], &self.bounds, self.geometry);
        let (low, high, mut breaks) = (bounds.low[axis], bounds.high[axis], Vec::new());
        if low == high {
            return vec![low, high];
        }
        let through = |middle: Point, axes: &dyn Fn(usize) -> bool| {
            let inner = self.order[depth + 1..].iter().filter(|&&other| !bounds.is_flat(other) && axes(other));
            inner.fold(vec![point], |points, &other| {
                let levels =
                    [bounds.low[other], middle[other].clamp(bounds.low[other], bounds.high[other]), bounds.high[other]];
                let moved = |point: Point| {
                    levels.map(|level| std::array::from_fn(|k| if k == other { level } else { point[k] }))
                };
                points.into_iter().flat_map(moved).collect()
            })
        };
        for (piece, k) in self.pieces.iter().filter_map(|piece| Some((piece, space.iter().position(|&a| a == axis)?))) {
            let mut middle = bounds.low;
            match piece.quadric() {
                Some([centre, _]) => space.iter().zip(&centre).for_each(|(&a, &x)| middle[a] = x),
                None if space[k + 1..].len() + usize::from(self.wall.is_some()) > 0 => {
                    breaks.extend(piece.extent().map(|corner| corner[k]))
                }
                None => {}
            }
            for line in through(middle, &|other| space.contains(&other)) {
                breaks.extend(piece.crossings(domain.position(&line), k).iter().map(|crossing| crossing.0));
            }
        }
        for switch in &self.switches {
            for line in through(bounds.centre(), &|_| true) {
                breaks.extend(sign_changes(low, high, SWITCH_STEPS, |levels| switch.along(&line, axis, levels)));
            }
        }
        let hair = Geometry::hair(bounds, axis);
        breaks.retain(|&level| low + hair < level && level < high - hair);
        breaks.extend([low, high]);
        breaks.sort_by(f64::total_cmp);
        breaks.dedup_by(|later, earlier| *later - *earlier < hair && *later != high);
        breaks
    }

    /// Where the innermost line crosses the wall, with the outward normal and how squarely the wall faces the line.
    fn crossings(&self, point: Point) -> Vec<(Point, Point, f64)> {
        let (axis, Geometry { domain, space, .. }) = (self.order[AXES - 1], self.geometry);
        let Some(((piece, cell), k)) = self.wall.zip(space.iter().position(|&a| a == axis)) else { return Vec::new() };
        let rounding = piece.quadric().map_or(0.0, |[centre, radii]| 16.0 * f64::EPSILON * (centre.norm() + radii.x));
        let keep = |(level, across): (f64, Vector3<f64>)| {
            let (mut point, mut normal) = (point, [0.0; AXES]);
            point[axis] = level;
            space.iter().zip(&across).for_each(|(&a, &n)| normal[a] = n);
            let step = space.iter().map(|&a| Geometry::hair(&cell, a) * normal[a].abs()).fold(rounding, f64::max);
            let [behind, ahead]: [Point; 2] =
                [-step, step].map(|step| std::array::from_fn(|a| point[a] + step * normal[a]));
            let (inner, sign) = match [behind, ahead].map(|side| self.geometry.holds(&side)) {
                [true, false] => (behind, 1.0),
                [false, true] => (ahead, -1.0),
                _ => return None,
            };
            let facing = |a: usize| (normal[a] * cell.width(a)).abs();
            let is_ours = cell.touches(&Bounds { low: inner, high: inner }) && (self.accept)(&point);
            is_ours
                .then(|| (point, normal.map(|n| sign * n), facing(axis) / (0..AXES).map(facing).fold(0.0, f64::hypot)))
        };
        piece.crossings(domain.position(&point), k).into_iter().filter_map(keep).collect()
    }
}
