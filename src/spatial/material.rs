//! One material of a mesh, as a function whose zeros are its interfaces with the others.

use nalgebra::Vector3;
use serde::{Deserialize, Serialize};

use super::facets::Facets;

/// A point within this share of its size from a facet is on that facet.
pub const SKIN: f64 = 1e-7;

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Material {
    pub outline: Facets,
    /// The part of that which has the domain on both sides.
    pub interfaces: Facets,
}

impl Material {
    /// The distance from the interfaces, which is negative in the material and on its own part of the boundary.
    pub fn distance(&self, point: Vector3<f64>) -> f64 {
        let (distance, skin) = (self.interfaces.away(point).0.norm(), SKIN * self.outline.diameter());
        let is_on_it = || {
            distance > 2.0 * skin
                && self.outline.within(point.add_scalar(-skin), point.add_scalar(skin)).next().is_some()
        };
        if self.outline.encloses(point) || is_on_it() { -distance } else { distance }
    }

    pub fn gradient(&self, point: Vector3<f64>) -> Vector3<f64> {
        let ((away, facet), skin) = (self.interfaces.away(point), SKIN * self.outline.diameter());
        let direction = away.try_normalize(skin).unwrap_or_else(|| self.interfaces.normal(facet));
        direction * self.distance(point + direction * 4.0 * skin).signum()
    }
}
