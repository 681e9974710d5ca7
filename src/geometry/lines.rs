//! A rule that is iterated axis by axis, with each line broken where an outline, or a formula's switch, meets it
//! (after Saye, 2015). A wall takes the points where such lines cross it.

use std::f64::consts::{FRAC_PI_2, PI};

use super::domain::Domain;
use super::piece::Piece;
use super::rule::Rule;
use crate::expression::level::Level;
use crate::numerics::gauss;
use crate::settings::{CUT_NODES, HAIR};
use crate::spatial::bounds::{AXES, Bounds, PerAxis, Point, padded};
use crate::spatial::facets::Facets;

/// The even steps along a line between which the section of a surface is seen to change its form.
const TANGENT_STEPS: usize = 12;
/// The bisections that place such a change: for the rows of a patch, and for an integral.
const TANGENT_BISECTIONS: [usize; 2] = [10, 44];

/// How far a point that is worked out on a curved piece may be off it, against its size.
const ROUNDING: f64 = 16.0 * f64::EPSILON;
/// An integral over a box breaks at the corners of no more facets than this.
const FEW_FACETS: usize = 200;

pub type Accept<'a> = &'a dyn Fn(&Point) -> bool;

#[derive(Clone, Copy)]
pub enum Surface<'a> {
    Piece(&'a Piece),
    Level(&'a Level),
    Interface(&'a Level),
}

pub struct Lines<'a> {
    pub domain: &'a Domain,
    pub space: &'a [usize],
    pub bounds: Bounds,
    pub nodes: PerAxis,
    pub accept: Accept<'a>,
    pub pieces: Vec<&'a Piece>,
    pub switches: Vec<&'a Level>,
    /// The axes from the outermost to the innermost.
    pub order: PerAxis,
    /// The wall whose crossings stand in for the innermost rule, and the cell that must lie behind it.
    pub wall: Option<(Surface<'a>, Bounds)>,
    pub is_exact: bool,
}

impl Lines<'_> {
    pub fn fill(&self, depth: usize, mut point: Point, weight: f64, rule: &mut Rule) {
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
            && self.order[depth + 1..].iter().any(|inner| self.space.contains(inner) && !self.bounds.is_flat(*inner));
        let is_curved = self.pieces.iter().any(|piece| piece.is_closed()) && self.space.contains(&axis);
        let nodes = (self.nodes[axis] as f64 * if is_outer && is_curved { CUT_NODES } else { 1.0 }) as usize;
        // Towards a tangent an inner integral goes as a root, which the cosine of the nodes makes smooth.
        let is_clustered = self.is_exact && self.order[depth + 1..].iter().any(|&inner| !self.bounds.is_flat(inner));
        // A stretch takes the share of the nodes that a Gauss rule over them all would put there.
        let angle = |x: f64| (((x - first) - (last - x)) / (last - first)).clamp(-1.0, 1.0).acos() / PI;
        for &[low, high] in &stretches {
            let (count, length) = match stretches.len() {
                _ if low == high => (1, 1.0),
                _ if self.is_exact => {
                    (nodes * if is_clustered { 3 } else { 1 }, (high - low) / self.bounds.width(axis))
                }
                1 => (nodes, (high - low) / self.bounds.width(axis)),
                _ => (2 + (nodes as f64 * (angle(low) - angle(high))) as usize, (high - low) / self.bounds.width(axis)),
            };
            for &(node, share) in gauss::rule(count) {
                let (node, share) = match is_clustered && low < high {
                    true => ((FRAC_PI_2 * node).sin().powi(2), share * FRAC_PI_2 * (PI * node).sin()),
                    false => (node, share),
                };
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
        let (axis, Self { bounds, domain, space, .. }) = (self.order[depth], self);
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
            match (piece, piece.quadric()) {
                (Piece::Sheet(sheet), _) => breaks.extend(self.turns(sheet, (depth, k), point)),
                (_, Some([centre, _])) => space.iter().zip(&centre).for_each(|(&a, &x)| middle[a] = x),
                _ if space[k + 1..].len() + usize::from(self.wall.is_some()) > 0 => {
                    breaks.extend(piece.extent().map(|corner| corner[k]))
                }
                _ => {}
            }
            for line in through(middle, &|other| space.contains(&other)) {
                breaks.extend(piece.crossings(domain.position(&line), k).iter().map(|crossing| crossing.0));
            }
        }
        for switch in &self.switches {
            for line in through(bounds.centre(), &|_| true) {
                breaks.extend(switch.crossings(&line, axis, [low, high]));
            }
            breaks.extend(self.tangents(switch, depth, point));
        }
        let hair = bounds.hair(axis);
        breaks.retain(|&level| low + hair < level && level < high - hair);
        breaks.extend([low, high]);
        breaks.sort_by(f64::total_cmp);
        breaks.dedup_by(|later, earlier| *later - *earlier < hair && *later != high);
        breaks
    }

    /// Where a sheet's part in the box beyond a line starts, ends or turns back, along axis `k` of space.
    fn turns(&self, sheet: &Facets, (depth, k): (usize, usize), point: Point) -> Vec<f64> {
        let beyond =
            self.order[..depth].iter().fold(self.bounds, |bounds, &outer| bounds.flattened(outer, point[outer]));
        let inner = self.space[..sheet.dimension()]
            .iter()
            .filter(|&&axis| axis != self.order[depth] && !beyond.is_flat(axis))
            .count();
        let [low, high] = [beyond.low, beyond.high].map(|corner| self.domain.position(&corner));
        if inner == 0 || k >= sheet.dimension() {
            return Vec::new();
        }
        // An integral over few facets breaks at all their corners, and is then exact.
        let corners: Vec<f64> = sheet
            .within(low, high)
            .take(if self.is_exact && inner == 1 { FEW_FACETS } else { 0 })
            .flat_map(|(corners, _)| corners)
            .map(|corner| corner[k])
            .collect();
        [
            sheet.turns(low, high, k, inner == 1),
            if sheet.dimension() == 2 && corners.len() < 2 * FEW_FACETS { corners } else { Vec::new() },
        ]
        .concat()
    }

    /// The next axis in from `depth` along which a switch varies.
    fn next_depth(&self, switch: &Level, depth: usize) -> Option<usize> {
        (depth + 1..AXES).find(|&inner| {
            !self.bounds.is_flat(self.order[inner]) && switch.axes().any(|axis| axis == self.order[inner])
        })
    }

    /// Where the number of a switch's crossings and tangents, on the next line in, changes along this one.
    fn tangents(&self, switch: &Level, depth: usize, point: Point) -> Vec<f64> {
        let (axis, bounds) = (self.order[depth], &self.bounds);
        let turns = |&inner: &usize| !bounds.is_flat(inner) && switch.may_turn(inner, &bounds.low, &bounds.high);
        let varies = switch.axes().any(|own| own == axis)
            && turns(&self.order[(0..AXES).rfind(|&k| !bounds.is_flat(self.order[k])).unwrap_or(0)]);
        let Some(next) = self.next_depth(switch, depth).filter(|_| varies) else { return Vec::new() };
        let count = |level: f64| {
            let (inner, mut moved) = (self.order[next], point);
            moved[axis] = level;
            match self.next_depth(switch, next) {
                Some(_) => self.tangents(switch, next, moved).len(),
                None => switch.crossings(&moved, inner, [bounds.low[inner], bounds.high[inner]]).len(),
            }
        };
        let level = |k: usize| bounds.low[axis] + bounds.width(axis) * k as f64 / TANGENT_STEPS as f64;
        let counts: Vec<usize> = (0..=TANGENT_STEPS).map(|k| count(level(k))).collect();
        let place = |k: usize| {
            let halve = |[left, right]: [f64; 2], _| match f64::midpoint(left, right) {
                middle if count(middle) == counts[k] => [middle, right],
                middle => [left, middle],
            };
            (0..TANGENT_BISECTIONS[usize::from(self.is_exact)]).fold([level(k), level(k + 1)], halve)[0]
        };
        // A single crossing comes and goes at an edge of the box, which has its own break.
        (0..TANGENT_STEPS)
            .filter(|&k| counts[k].abs_diff(counts[k + 1]) > usize::from(self.next_depth(switch, next).is_none()))
            .map(place)
            .collect()
    }

    /// Where the innermost line crosses the wall, with the outward normal and how squarely the wall faces the line.
    fn crossings(&self, point: Point) -> Vec<(Point, Point, f64)> {
        let (axis, Self { domain, space, .. }) = (self.order[AXES - 1], self);
        let Some((surface, cell)) = self.wall else { return Vec::new() };
        let moved = |level: f64| -> Point { std::array::from_fn(|a| if a == axis { level } else { point[a] }) };
        let (found, rounding): (Vec<(Point, Point)>, f64) = match surface {
            Surface::Piece(piece) => {
                let spread = |across: nalgebra::Vector3<f64>| {
                    std::array::from_fn(|a| space.iter().position(|&own| own == a).map_or(0.0, |k| across[k]))
                };
                let found = space.iter().position(|&a| a == axis).map(|k| piece.crossings(domain.position(&point), k));
                let rounding = ROUNDING
                    * match piece {
                        Piece::Sheet(sheet) => sheet.diameter(),
                        _ => piece.quadric().map_or(0.0, |[centre, radii]| centre.norm() + radii.x),
                    };
                (found.into_iter().flatten().map(|(level, across)| (moved(level), spread(across))).collect(), rounding)
            }
            Surface::Level(switch) | Surface::Interface(switch) => {
                let range = [cell.low[axis] - cell.hair(axis), cell.high[axis] + cell.hair(axis)];
                let normal = |point: Point| {
                    let gradient = padded(&switch.gradient(&point));
                    let length = space.iter().map(|&a| gradient[a]).fold(0.0, f64::hypot);
                    (point, gradient.map(|slope| slope / length))
                };
                (switch.crossings(&point, axis, range).into_iter().map(moved).map(normal).collect(), 0.0)
            }
        };
        let keep = |(point, normal): (Point, Point)| {
            let sign = self.side(point, normal, rounding)?;
            let facing = |a: usize| (normal[a] * cell.width(a)).abs();
            let section: f64 = self.bounds.axes().filter(|&a| a != axis).map(|a| self.bounds.width(a)).product();
            let weight = if self.is_exact {
                normal[axis].abs() * section
            } else {
                facing(axis) / (0..AXES).map(facing).fold(0.0, f64::hypot)
            };
            (weight > 0.0).then(|| (point, normal.map(|n| sign * n), weight))
        };
        found.into_iter().filter_map(keep).collect()
    }

    /// The sign that turns a normal of the wall outward, if the point is on the boundary and has the cell behind it.
    fn side(&self, point: Point, normal: Point, rounding: f64) -> Option<f64> {
        let ((surface, cell), Self { domain, space, .. }) = (self.wall?, self);
        let step = space.iter().map(|&a| cell.hair(a) * normal[a].abs()).fold(rounding, f64::max);
        let [behind, ahead]: [Point; 2] = [-step, step]
            .map(|step| std::array::from_fn(|a| point[a] + if space.contains(&a) { step * normal[a] } else { 0.0 }));
        let (inner, sign) = match (surface, [behind, ahead].map(|side| domain.holds(&side))) {
            (Surface::Interface(_), [true, true]) => (behind, 1.0),
            (Surface::Interface(_), _) => return None,
            (_, [true, false]) => (behind, 1.0),
            (_, [false, true]) => (ahead, -1.0),
            _ => return None,
        };
        (cell.touches(&Bounds { low: inner, high: inner }) && (self.accept)(&point)).then_some(sign)
    }

    /// A rule for an integral over a sheet, facet by facet, since its normal jumps between them.
    pub fn on_facets(&self, sheet: &Facets, rule: &mut Rule) {
        let [low, high] = [self.bounds.low, self.bounds.high].map(|corner| self.domain.position(&corner));
        let spread = |mut point: Point, position: nalgebra::Vector3<f64>| {
            self.space.iter().zip(&position).for_each(|(&axis, &x)| point[axis] = x);
            point
        };
        let (most, hair) = (self.nodes.into_iter().max().unwrap_or(1), HAIR * (high - low));
        for (corners, facet) in sheet.within(low - hair, high + hair) {
            let reach = corners
                .iter()
                .flat_map(|corner| {
                    (0..self.space.len()).map(|k| ((corner[k] - corners[0][k]) / (high[k] - low[k])).abs())
                })
                .fold(0.0, f64::max);
            let (along, normal) = (
                gauss::rule((2 + (most as f64 * reach.sqrt()) as usize).min(most)),
                spread([0.0; AXES], sheet.normal(facet)),
            );
            let (first, is_line) = (corners[0], sheet.dimension() == 2);
            let farthest = corners
                .iter()
                .copied()
                .max_by(|a, b| (a - first).norm().total_cmp(&(b - first).norm()))
                .unwrap_or(first);
            let fan: Vec<_> = if is_line {
                vec![[farthest; 2]]
            } else {
                corners[1..].windows(2).map(|pair| [pair[0], pair[1]]).collect()
            };
            for ([b, c], (&(u, outer), &(v, inner))) in fan.into_iter().flat_map(|ends| {
                along
                    .iter()
                    .flat_map(|u| if is_line { gauss::rule(1) } else { along }.iter().map(move |v| (u, v)))
                    .map(move |pair| (ends, pair))
            }) {
                let point = spread(self.bounds.centre(), first + (b - first + (c - b) * v) * u);
                let size = if is_line { (b - first).norm() } else { u * (b - first).cross(&(c - first)).norm() };
                if let Some(sign) = self.side(point, normal, ROUNDING * sheet.diameter()) {
                    rule.points.push(point);
                    rule.normals.push(normal.map(|n| sign * n));
                    rule.weights.push(outer * inner * size);
                }
            }
        }
    }
}
