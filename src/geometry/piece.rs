//! The smooth pieces of a shape's outline, each the image of the unit interval or the unit square.

use std::f64::consts::{PI, TAU};

use std::sync::Arc;

use nalgebra::{Vector2, Vector3};

use crate::spatial::facets::Facets;

#[derive(Clone, Debug, PartialEq)]
pub enum Piece {
    Segment {
        from: Vector2<f64>,
        to: Vector2<f64>,
    },
    Ellipse {
        centre: Vector2<f64>,
        radii: Vector2<f64>,
    },
    Sphere {
        centre: Vector3<f64>,
        radius: f64,
    },
    Plate {
        axis: usize,
        level: f64,
        low: Vector3<f64>,
        high: Vector3<f64>,
    },
    /// Facets with no sharp edge between them.
    Sheet(Arc<Facets>),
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
        match self {
            Self::Segment { .. } | Self::Ellipse { .. } => 1,
            Self::Sphere { .. } | Self::Plate { .. } => 2,
            Self::Sheet(sheet) => sheet.dimension() - 1,
        }
    }

    /// Whether it may be curved, and need have no ends.
    pub fn is_closed(&self) -> bool {
        matches!(self, Self::Ellipse { .. } | Self::Sphere { .. } | Self::Sheet(_))
    }

    pub fn spot(&self, [u, v]: [f64; 2]) -> Spot {
        let planar = |position: Vector2<f64>, tangent: Vector2<f64>| Spot {
            position: position.push(0.0),
            normal: Vector3::new(tangent.y, -tangent.x, 0.0).normalize(),
            stretch: tangent.norm(),
        };
        let (sine, cosine) = (TAU * u).sin_cos();
        match *self {
            Self::Sheet(ref sheet) => {
                let (position, facet) = sheet.spot([u, v]);
                Spot { position, normal: sheet.normal(facet), stretch: sheet.size() }
            }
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

    /// The lowest and the highest corner of the box round it. An outline in the plane is a prism in space.
    pub fn extent(&self) -> [Vector3<f64>; 2] {
        let prism = |low: Vector2<f64>, high: Vector2<f64>| [low.push(f64::NEG_INFINITY), high.push(f64::INFINITY)];
        match *self {
            Self::Sheet(ref sheet) => {
                let [low, high] = [sheet.hull().low, sheet.hull().high].map(Vector3::from);
                if sheet.dimension() == 2 { prism(low.xy(), high.xy()) } else { [low, high] }
            }
            Self::Segment { from, to } => prism(from.inf(&to), from.sup(&to)),
            Self::Ellipse { centre, radii } => prism(centre - radii, centre + radii),
            Self::Sphere { centre, radius } => [centre.add_scalar(-radius), centre.add_scalar(radius)],
            Self::Plate { axis, level, mut low, mut high } => {
                (low[axis], high[axis]) = (level, level);
                [low, high]
            }
        }
    }

    /// The centre and the radii of a curved piece.
    pub fn quadric(&self) -> Option<[Vector3<f64>; 2]> {
        match *self {
            Self::Ellipse { centre, radii } => Some([centre.push(0.0), radii.push(f64::INFINITY)]),
            Self::Sphere { centre, radius } => Some([centre, Vector3::repeat(radius)]),
            Self::Segment { .. } | Self::Plate { .. } | Self::Sheet(_) => None,
        }
    }

    /// Whether it has a point in the closed box from `low` to `high`.
    pub fn meets(&self, low: Vector3<f64>, high: Vector3<f64>) -> bool {
        let [first, last] = self.extent();
        if (0..3).any(|k| first[k] > high[k] || last[k] < low[k]) {
            return false;
        }
        match (self, self.quadric()) {
            (_, Some([centre, radii])) => {
                let (below, above) = ((low - centre).component_div(&radii), (high - centre).component_div(&radii));
                below.sup(&-above).sup(&Vector3::zeros()).norm() <= 1.0 && below.abs().sup(&above.abs()).norm() >= 1.0
            }
            (Self::Segment { from, to }, _) => {
                let corners = [[low.x, low.y], [low.x, high.y], [high.x, low.y], [high.x, high.y]];
                let sides = corners.map(|corner| (to - from).perp(&(Vector2::from(corner) - from)));
                sides.iter().any(|&side| side <= 0.0) && sides.iter().any(|&side| side >= 0.0)
            }
            (Self::Sheet(sheet), _) => sheet.within(low, high).next().is_some(),
            _ => true,
        }
    }

    /// Where the line through `point` along `axis` crosses it: the coordinate, and a unit normal to either side.
    pub fn crossings(&self, point: Vector3<f64>, axis: usize) -> Vec<(f64, Vector3<f64>)> {
        let [first, last] = self.extent();
        if (0..3).any(|k| k != axis && !(first[k]..=last[k]).contains(&point[k])) || last[axis].is_infinite() {
            return Vec::new();
        }
        match (self, self.quadric()) {
            (_, Some([centre, radii])) => {
                let mut offset = (point - centre).component_div(&radii);
                offset[axis] = 0.0;
                let reach = (1.0 - offset.norm_squared()).sqrt();
                let crossing = |reach: f64| {
                    offset[axis] = reach;
                    (centre[axis] + reach * radii[axis], offset.component_div(&radii).normalize())
                };
                [-reach, reach].into_iter().filter(|_| reach > 0.0).map(crossing).collect()
            }
            (Self::Segment { from, to }, _) if from[1 - axis] != to[1 - axis] => {
                // Measuring from the nearer end keeps the digits of a point close to a corner.
                let other = 1 - axis;
                let near =
                    if (point[other] - from[other]).abs() < (point[other] - to[other]).abs() { from } else { to };
                let slope = (to[axis] - from[axis]) / (to[other] - from[other]);
                vec![(near[axis] + slope * (point[other] - near[other]), self.spot([0.5; 2]).normal)]
            }
            (&Self::Plate { axis: across, level, .. }, _) if across == axis => vec![(level, Vector3::ith(axis, 1.0))],
            (Self::Sheet(sheet), _) => sheet
                .crossings(point, axis)
                .map(|(level, facet)| (level, sheet.normal(facet)))
                .filter(|(_, normal)| normal[axis] != 0.0)
                .collect(),
            _ => Vec::new(),
        }
    }
}
