//! The elementary shapes, over the first two or three space coordinates.

use std::sync::Arc;

use nalgebra::{Vector2, Vector3};
use serde::{Deserialize, Serialize};

use super::piece::Piece;
use super::sheets::Faceted;
use crate::error::{Fault, Result};
use crate::limits;
use crate::spatial::bounds::Bounds;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Shape {
    Ellipse { centre: [f64; 2], radii: [f64; 2] },
    Polygon(Vec<[f64; 2]>),
    Ball { centre: [f64; 3], radius: f64 },
    Cuboid { low: [f64; 3], high: [f64; 3] },
    Faceted(Arc<Faceted>),
}

impl Shape {
    pub fn dimension(&self) -> usize {
        match self {
            Self::Ellipse { .. } | Self::Polygon(_) => 2,
            Self::Ball { .. } | Self::Cuboid { .. } => 3,
            Self::Faceted(mesh) => mesh.facets.dimension(),
        }
    }

    /// A box round it in the plane of the first two space coordinates.
    pub fn shadow(&self) -> Option<Bounds> {
        let corners = self.pieces().into_iter().map(|piece| piece.extent());
        corners.map(|[low, high]| Bounds::new(&[low.x, low.y], &[high.x, high.y])).reduce(|a, b| a.hull(&b))
    }

    pub fn contains(&self, p: Vector3<f64>) -> bool {
        match self {
            Self::Ellipse { centre, radii } => {
                (p.xy() - Vector2::from(*centre)).component_div(&Vector2::from(*radii)).norm() < 1.0
            }
            Self::Faceted(mesh) => mesh.is_solid && mesh.facets.encloses(p),
            Self::Ball { centre, radius } => (p - Vector3::from(*centre)).norm() < *radius,
            Self::Cuboid { low, high } => (0..3).all(|k| low[k] < p[k] && p[k] < high[k]),
            Self::Polygon(corners) => {
                let crosses = |(a, b): &(Vector2<f64>, Vector2<f64>)| {
                    (a.y > p.y) != (b.y > p.y) && p.x < a.x + (p.y - a.y) / (b.y - a.y) * (b.x - a.x)
                };
                edges(corners).filter(crosses).count() % 2 == 1
            }
        }
    }

    pub fn pieces(&self) -> Vec<Piece> {
        match *self {
            Self::Ellipse { centre, radii } => vec![Piece::Ellipse { centre: centre.into(), radii: radii.into() }],
            Self::Faceted(ref mesh) => mesh.pieces().to_vec(),
            Self::Polygon(ref corners) => edges(corners).map(|(from, to)| Piece::Segment { from, to }).collect(),
            Self::Ball { centre, radius } => vec![Piece::Sphere { centre: centre.into(), radius }],
            Self::Cuboid { low, high } => {
                let plate = |axis, level| Piece::Plate { axis, level, low: low.into(), high: high.into() };
                (0..3).flat_map(|axis| [plate(axis, low[axis]), plate(axis, high[axis])]).collect()
            }
        }
    }

    pub fn validate(&self) -> Result<()> {
        let positive = |size: f64| size > 0.0 && size.is_finite();
        let sound = match self {
            Self::Faceted(mesh) => positive(mesh.facets.size()),
            Self::Ellipse { centre, radii } => {
                centre.iter().all(|c| c.is_finite()) && radii.iter().all(|&r| positive(r))
            }
            Self::Ball { centre, radius } => centre.iter().all(|c| c.is_finite()) && positive(*radius),
            Self::Cuboid { low, high } => (0..3).all(|k| positive(high[k] - low[k])),
            Self::Polygon(corners) => {
                limits::check("corners of a polygon", corners.len(), limits::POLYGON_CORNERS)?;
                refuse_crossings(corners)?;
                positive(edges(corners).map(|(a, b)| a.perp(&b)).sum::<f64>().abs())
            }
        };
        let remedy = "give finite numbers, positive radii and corners that enclose an area";
        if sound { Ok(()) } else { Err(Fault::Domain.error("the shape is empty", remedy)) }
    }
}

fn edges(corners: &[[f64; 2]]) -> impl Iterator<Item = (Vector2<f64>, Vector2<f64>)> {
    let ends = corners.iter().zip(corners.iter().cycle().skip(1));
    ends.filter(|(a, b)| a != b).map(|(a, b)| (Vector2::from(*a), Vector2::from(*b)))
}

fn refuse_crossings(corners: &[[f64; 2]]) -> Result<()> {
    let edges: Vec<_> = edges(corners).collect();
    let straddles = |(a, b): (Vector2<f64>, Vector2<f64>), (c, d): (Vector2<f64>, Vector2<f64>)| {
        let (first, second) = ((b - a).perp(&(c - a)), (b - a).perp(&(d - a)));
        first * second <= 0.0 && (first, second) != (0.0, 0.0)
    };
    for i in 0..edges.len() {
        for j in i + 2..edges.len() - usize::from(i == 0) {
            if straddles(edges[i], edges[j]) && straddles(edges[j], edges[i]) {
                let cause = format!("the polygon crosses itself: edge {} meets edge {}", i + 1, j + 1);
                return Err(Fault::Domain.error(cause, "list the corners in order round the outline"));
            }
        }
    }
    Ok(())
}
