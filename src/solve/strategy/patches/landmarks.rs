//! The cuts that a problem's own text calls for: at the switches of its formulas, and at its shapes.

use crate::discretisation::cell::Cell;
use crate::discretisation::rules::Geometry;
use crate::expression::tape::Formula;
use crate::geometry::bounds::{AXES, Bounds, Point};
use crate::geometry::piece::Piece;
use crate::numerics::roots::sign_changes;
use crate::operator::system::System;
use crate::settings::{HAIR, HOLE_SPAN, MOST_FORETOLD};

/// The most stretches of an axis on which one switch is bounded.
const MOST_STRETCHES: usize = 100_000;
/// A stretch this short against its axis holds at most one zero that matters.
const SHORTEST: f64 = 1e-13;

pub struct Landmarks {
    /// For each axis, in order, the planes on which a formula switches.
    pub planes: [Vec<f64>; AXES],
}

impl Landmarks {
    pub fn new(system: &System) -> Self {
        let (whole, mut planes) = (Bounds::of_domain(system.domain()), [const { Vec::new() }; AXES]);
        for switch in &system.switches {
            if let Some(&[axis]) = switch.variables().as_deref().filter(|axes| axes.iter().all(|&axis| axis < AXES)) {
                planes[axis].extend(zeros(switch, &whole, axis));
            }
        }
        for planes in &mut planes {
            planes.sort_by(f64::total_cmp);
            planes.dedup();
        }
        Self { planes }
    }

    /// Cuts the cells until none has a plane, a corner or a straight wall inside it, or is large against a hole.
    pub fn cut(&self, geometry: &Geometry, mut pending: Vec<Cell>) -> Vec<Cell> {
        let mut done = Vec::new();
        while let Some(cell) = pending.pop() {
            let (bounds, has_room) = (&cell.bounds, done.len() + pending.len() < MOST_FORETOLD);
            let inner = |&(axis, level): &(usize, f64)| {
                (bounds.low[axis] + Geometry::hair(bounds, axis)..bounds.high[axis] - Geometry::hair(bounds, axis))
                    .contains(&level)
            };
            let planes = bounds.axes().flat_map(|axis| self.planes[axis].iter().map(move |&level| (axis, level)));
            let near: Vec<&Piece> = geometry
                .pieces
                .iter()
                .filter(|piece| has_room && geometry.meets(piece, &bounds.inset(-HAIR)))
                .collect();
            let levels = planes.chain(near.iter().flat_map(|piece| corners(geometry, piece, bounds))).filter(inner);
            let off_centre = |&(axis, level): &(usize, f64)| bounds.scaled(axis, level).abs();
            if let Some((axis, level)) = levels.min_by(|a, b| off_centre(a).total_cmp(&off_centre(b))) {
                pending.extend(cell.cut(axis, level).into_iter().rev());
            } else if let Some(axis) = near.iter().find_map(|piece| across_hole(geometry, piece, bounds)) {
                pending.extend(cell.halves(axis).into_iter().rev());
            } else {
                done.push(cell);
            }
        }
        done
    }
}

/// The zeros of a switch of one coordinate, however close together, by bisection on its interval bounds.
fn zeros(switch: &Formula, whole: &Bounds, axis: usize) -> Vec<f64> {
    let (mut found, mut pending) = (Vec::new(), std::collections::VecDeque::from([*whole]));
    for spent in 0.. {
        let Some(stretch) = pending.pop_front() else { break };
        let (range, middle) = (switch.enclose(&stretch.low, &stretch.high), stretch.centre()[axis]);
        let is_short = stretch.width(axis) < SHORTEST * whole.width(axis).max(middle.abs());
        if range.contains(0.0) && range.width() > 0.0 && !is_short && spent < MOST_STRETCHES {
            pending.extend(stretch.split(axis, middle));
        } else if range.contains(0.0) {
            let along = |levels: &[f64]| switch.along(&stretch.low, axis, levels);
            // A switch may touch zero without changing its sign, as the argument of a root does.
            let touches = [stretch.low[axis], stretch.high[axis]]
                .into_iter()
                .filter(|&end| range.width() > 0.0 && along(&[end]) == [0.0]);
            found.extend(touches.chain(sign_changes(stretch.low[axis], stretch.high[axis], 1, along)));
        }
    }
    found.truncate(MOST_FORETOLD);
    found
}

fn point_at(geometry: &Geometry, position: &nalgebra::Vector3<f64>, bounds: &Bounds) -> Point {
    let mut point = bounds.centre();
    geometry.space.iter().zip(position).filter(|(_, x)| x.is_finite()).for_each(|(&axis, &x)| point[axis] = x);
    point
}

/// The planes through a flat piece's corners in a box, and the piece's own plane if it runs along the axes.
fn corners(geometry: &Geometry, piece: &Piece, bounds: &Bounds) -> Vec<(usize, f64)> {
    let ends = match piece {
        Piece::Segment { from, to } => [from, to].map(|end| end.push(f64::NAN)),
        Piece::Plate { .. } => piece.extent(),
        _ => return Vec::new(),
    };
    let is_ours = |end| {
        let point = point_at(geometry, end, bounds);
        matches!(piece, Piece::Plate { .. })
            || (bounds.touches(&Bounds { low: point, high: point }) && geometry.domain.contains(&point))
    };
    let levels = |(k, &axis): (usize, &usize)| {
        ends.iter().filter(move |end| ends[0][k] == ends[1][k] || is_ours(end)).map(move |end| (axis, end[k]))
    };
    geometry.space.iter().enumerate().flat_map(levels).collect()
}

/// An axis along which a box is too wide for a hole in it, since the solution is singular inside the hole.
fn across_hole(geometry: &Geometry, piece: &Piece, bounds: &Bounds) -> Option<usize> {
    let [centre, radii] = piece.quadric()?;
    let is_hole = !geometry.domain.region.contains(
        centre.zip_map(&radii, |x, r| if r.is_finite() { x } else { geometry.domain.position(&bounds.centre()).z }),
    );
    let spans = geometry.space.iter().zip(&radii).map(|(&axis, radius)| (axis, bounds.width(axis) / radius));
    spans.filter(|span| is_hole && span.1 > HOLE_SPAN).max_by(|a, b| a.1.total_cmp(&b.1)).map(|span| span.0)
}
