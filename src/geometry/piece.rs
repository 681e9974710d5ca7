//! The smooth pieces of a shape's outline, each the image of the unit interval or the unit square.

use std::f64::consts::{PI, TAU};

use nalgebra::{Vector2, Vector3};

#[derive(Clone, Debug, PartialEq)]
pub enum Piece {
    Segment { from: Vector2<f64>, to: Vector2<f64> },
    Ellipse { centre: Vector2<f64>, radii: Vector2<f64> },
    Sphere { centre: Vector3<f64>, radius: f64 },
    Plate { axis: usize, level: f64, low: Vector3<f64>, high: Vector3<f64> },
}

pub struct Spot {
    pub position: Vector3<f64>,
    /// Of unit length, to either side.
    pub normal: Vector3<f64>,
    /// Length or area for each unit of the parameters.
    pub stretch: f64,
}

impl Piece {
    /// How many parameters it takes; it lies in a space of one more dimension.
    pub fn parameters(&self) -> usize {
        if matches!(self, Self::Segment { .. } | Self::Ellipse { .. }) { 1 } else { 2 }
    }

    pub fn is_closed(&self) -> bool {
        matches!(self, Self::Ellipse { .. } | Self::Sphere { .. })
    }

    pub fn spot(&self, [u, v]: [f64; 2]) -> Spot {
        let planar = |position: Vector2<f64>, tangent: Vector2<f64>| Spot {
            position: position.push(0.0),
            normal: Vector3::new(tangent.y, -tangent.x, 0.0).normalize(),
            stretch: tangent.norm(),
        };
        let (sine, cosine) = (TAU * u).sin_cos();
        match *self {
            Self::Segment { from, to } => planar(from + (to - from) * u, to - from),
            Self::Ellipse { centre, radii } => planar(
                centre + radii.component_mul(&Vector2::new(cosine, sine)),
                radii.component_mul(&Vector2::new(-sine, cosine)) * TAU,
            ),
            Self::Sphere { centre, radius } => {
                let (height, ring) = (2.0 * v - 1.0, 2.0 * (v * (1.0 - v)).sqrt());
                let normal = Vector3::new(ring * cosine, ring * sine, height);
                Spot { position: centre + normal * radius, normal, stretch: 4.0 * PI * radius * radius }
            }
            Self::Plate { axis, level, low, high } => {
                let (a, b, size, mut position) = ((axis + 1) % 3, (axis + 2) % 3, high - low, low);
                (position[axis], position[a], position[b]) = (level, low[a] + u * size[a], low[b] + v * size[b]);
                Spot { position, normal: Vector3::ith(axis, 1.0), stretch: size[a] * size[b] }
            }
        }
    }

    /// The parameters of the spot nearest to `target`, by a search on ever finer grids.
    pub fn nearest(&self, target: Vector3<f64>) -> [f64; 2] {
        let distance = |at: &[f64; 2]| (self.spot(*at).position - target).rows(0, self.parameters() + 1).norm();
        let across = if self.parameters() == 2 { 4 } else { 0 };
        (0..18).fold([0.5; 2], |[u, v], level| {
            let shifted = |centre: f64, k: i32| (centre + f64::from(k) * 0.125 * 0.25f64.powi(level)).clamp(0.0, 1.0);
            let grid = (-4..=4).flat_map(|i| (-across..=across).map(move |j| [shifted(u, i), shifted(v, j)]));
            grid.min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or([u, v])
        })
    }
}
