//! The part of a segment or a triangle that lies in a box (Sutherland and Hodgman, 1974).

use nalgebra::Vector3;

use super::bounds::{AXES, Bounds};

/// The corners of that part, in order. A flat box gives a section.
pub fn clip(corners: &[Vector3<f64>], bounds: &Bounds) -> Vec<Vector3<f64>> {
    let mut polygon = corners.to_vec();
    for (axis, level, sign) in
        (0..AXES).flat_map(|axis| [(axis, bounds.low[axis], 1.0), (axis, bounds.high[axis], -1.0)])
    {
        let depth = |corner: &Vector3<f64>| sign * (corner[axis] - level);
        if polygon.iter().all(|corner| depth(corner) >= 0.0) {
            continue;
        }
        let mut kept = Vec::with_capacity(polygon.len() + 1);
        for (from, to) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
            kept.extend((depth(from) >= 0.0).then_some(*from));
            if depth(from) * depth(to) < 0.0 {
                // From the same end either way round, so that two facets agree on their common edge.
                let (near, far) = if depth(from) > 0.0 { (from, to) } else { (to, from) };
                let mut crossing = near + (far - near) * (depth(near) / (depth(near) - depth(far)));
                crossing[axis] = level;
                kept.push(crossing);
            }
        }
        polygon = kept;
    }
    polygon
}
