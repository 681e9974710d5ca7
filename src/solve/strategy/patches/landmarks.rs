//! The cuts that a problem's own text calls for: at the switches of its formulas, and at its shapes.

use crate::discretisation::cell::Cell;
use crate::expression::switches::{SHORTEST, zeros};
use crate::geometry::piece::Piece;
use crate::geometry::rules::Geometry;
use crate::operator::system::System;
use crate::settings::{HAIR, HOLE_SPAN, MOST_FORETOLD, MOST_PLANES};
use crate::spatial::bounds::{AXES, Bounds, Point};

pub struct Landmarks {
    /// For each axis, in order, the planes on which a formula switches.
    pub planes: [Vec<f64>; AXES],
}

impl Landmarks {
    pub fn new(system: &System) -> Self {
        let (whole, mut planes) = (Bounds::of_domain(system.domain()), [const { Vec::new() }; AXES]);
        for switch in system.switches.iter().chain(&system.domain().region.levels()) {
            let Some(axis) = switch.across() else { continue };
            let levels = zeros(&switch.value, axis, [whole.low[axis], whole.high[axis]]);
            // The rows of a long table are too many to follow, and its kinks too slight to need it.
            let is_followed =
                whole.axes().count() == 1 || system.domain().coordinates[axis].is_time() || levels.len() <= MOST_PLANES;
            let is_seam = |level: f64| {
                system.seams.iter().any(|&(own, seam)| {
                    own == axis && (seam - level).abs() <= 4.0 * SHORTEST * whole.width(axis).max(level.abs())
                })
            };
            planes[axis].extend(levels.into_iter().filter(|&level| is_followed && !is_seam(level)).take(MOST_FORETOLD));
        }
        system.seams.iter().for_each(|&(axis, level)| planes[axis].push(level));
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
                (bounds.low[axis] + bounds.hair(axis)..bounds.high[axis] - bounds.hair(axis)).contains(&level)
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

fn point_at(geometry: &Geometry, position: &nalgebra::Vector3<f64>, bounds: &Bounds) -> Point {
    let mut point = bounds.centre();
    geometry.space.iter().zip(position).filter(|(_, x)| x.is_finite()).for_each(|(&axis, &x)| point[axis] = x);
    point
}

/// The planes through a flat piece's corners in a box, and the piece's own plane if it runs along the axes.
fn corners(geometry: &Geometry, piece: &Piece, bounds: &Bounds) -> Vec<(usize, f64)> {
    let is_level = |k: usize| piece.extent()[0][k] == piece.extent()[1][k];
    let ends = match piece {
        Piece::Sheet(_) if (0..geometry.space.len()).any(is_level) => piece.extent(),
        Piece::Segment { from, to } => [from, to].map(|end| end.push(f64::NAN)),
        Piece::Plate { .. } => piece.extent(),
        _ => return Vec::new(),
    };
    let is_ours = |end| {
        let point = point_at(geometry, end, bounds);
        matches!(piece, Piece::Plate { .. } | Piece::Sheet(_))
            || (bounds.touches(&Bounds { low: point, high: point }) && geometry.domain.contains(&point))
    };
    let levels = |(k, &axis): (usize, &usize)| {
        ends.iter().filter(move |end| ends[0][k] == ends[1][k] || is_ours(end)).map(move |end| (axis, end[k]))
    };
    geometry.space.iter().enumerate().flat_map(levels).collect()
}

/// An axis along which a box is too wide for a hole in it, since the solution is singular inside the hole.
fn across_hole(geometry: &Geometry, piece: &Piece, bounds: &Bounds) -> Option<usize> {
    let [low, high] = piece.extent();
    let around = [
        low.zip_map(&high, |low, high| if low.is_finite() { f64::midpoint(low, high) } else { 0.0 }),
        (high - low) / 2.0,
    ];
    // A slender sheet is a strip of some wall, and no hole.
    let is_round = |[_, radii]: &[nalgebra::Vector3<f64>; 2]| {
        matches!(piece, Piece::Sheet(_)) && radii.xy().max() < HOLE_SPAN * radii.min()
    };
    let [centre, radii] = piece.quadric().or(Some(around).filter(is_round))?;
    let middle = point_at(geometry, &centre.zip_map(&radii, |x, r| if r.is_finite() { x } else { f64::NAN }), bounds);
    let is_hole = !geometry.domain.region.contains(&middle, geometry.domain.position(&middle));
    let spans = geometry.space.iter().zip(&radii).map(|(&axis, radius)| (axis, bounds.width(axis) / radius));
    spans.filter(|span| is_hole && span.1 > HOLE_SPAN).max_by(|a, b| a.1.total_cmp(&b.1)).map(|span| span.0)
}
