//! The surfaces that statements hold on, and that integrals are taken over.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::domain::Domain;
use super::piece::Piece;
use super::region::Region;
use crate::expression::level::Level;
use crate::expression::switches::zeros;

#[derive(Clone, Debug, PartialEq)]
pub enum Wall {
    /// A plane across an axis, where it bounds the region.
    Face {
        axis: usize,
        level: f64,
    },
    Piece(Piece),
    Level(Arc<Level>),
    /// A plane across an axis, where it parts two materials.
    Seam {
        axis: usize,
        level: f64,
    },
    /// A curved surface, where it does.
    Interface(Arc<Level>),
}

/// The region in space, or a part of its boundary.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Extent {
    Inside,
    Boundary,
    Outline(Region),
}

impl Extent {
    /// `None` for the inside.
    pub fn walls(&self, domain: &Domain) -> Option<Vec<Wall>> {
        let region = match self {
            Self::Inside => return None,
            Self::Boundary => &(Region::whole_box() + domain.region.clone()),
            Self::Outline(region) => region,
        };
        let faces = || {
            let bounded =
                domain.space_axes().map(|axis| (axis, &domain.coordinates[axis])).filter(|(_, c)| !c.periodic);
            bounded.flat_map(|(axis, c)| [c.low, c.high].map(|level| Wall::Face { axis, level })).collect::<Vec<_>>()
        };
        let of_shapes = region
            .leaves()
            .into_iter()
            .flat_map(|shape| shape.map_or_else(faces, |s| s.pieces().into_iter().map(Wall::Piece).collect()));
        let of_tests = region.levels().into_iter().flat_map(|surface| match surface.across() {
            Some(axis) => {
                let range = [domain.coordinates[axis].low, domain.coordinates[axis].high];
                let levels =
                    zeros(&surface.value, axis, range).into_iter().filter(|_| domain.coordinates[axis].is_space());
                levels.map(|level| Wall::Face { axis, level }).collect()
            }
            None => vec![Wall::Level(surface)],
        });
        // A piece that lies in a face of the box is a part of that face, and must not count twice.
        let has_faces = region.leaves().contains(&None);
        let is_in_face = |piece: &Piece| {
            domain.space_axes().take(3).enumerate().any(|(k, axis)| {
                let (c, [low, high]) = (&domain.coordinates[axis], piece.extent());
                low[k] == high[k] && !c.periodic && [c.low, c.high].contains(&low[k])
            })
        };
        let mut walls = Vec::new();
        for wall in of_shapes
            .chain(of_tests)
            .filter(|wall| !matches!(wall, Wall::Piece(piece) if has_faces && is_in_face(piece)))
        {
            if !walls.contains(&wall) {
                walls.push(wall);
            }
        }
        Some(walls)
    }
}
