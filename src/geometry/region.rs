//! Shapes joined by union, difference and intersection.

use std::ops::{Add, BitAnd, Sub};

use nalgebra::Vector3;
use serde::{Deserialize, Serialize};

use super::shape::Shape;

/// A part of space, over the first two or three space coordinates. Join regions with `+`, `-` and `&`.
///
/// ```
/// use multigrade::Region;
/// let plate_with_a_hole = Region::whole_box() - Region::disc([0.5, 0.5], 0.1);
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Region(Tree);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Tree {
    Box,
    Shape(Shape),
    Union(Vec<Region>),
    Intersection(Vec<Region>),
    Complement(Box<Region>),
}

impl Region {
    /// The box that the coordinates span.
    pub fn whole_box() -> Self {
        Self(Tree::Box)
    }

    /// A disc; in three dimensions, a cylinder.
    pub fn disc(centre: [f64; 2], radius: f64) -> Self {
        Self::ellipse(centre, [radius; 2])
    }

    /// An ellipse with its axes along the coordinates.
    pub fn ellipse(centre: [f64; 2], radii: [f64; 2]) -> Self {
        Self(Tree::Shape(Shape::Ellipse { centre, radii }))
    }

    /// A rectangle, by two opposite corners.
    pub fn rectangle([x0, y0]: [f64; 2], [x1, y1]: [f64; 2]) -> Self {
        Self::polygon(&[[x0, y0], [x1, y0], [x1, y1], [x0, y1]])
    }

    /// A polygon, by its corners in order.
    pub fn polygon(corners: &[[f64; 2]]) -> Self {
        Self(Tree::Shape(Shape::Polygon(corners.to_vec())))
    }

    /// A solid ball.
    pub fn ball(centre: [f64; 3], radius: f64) -> Self {
        Self(Tree::Shape(Shape::Ball { centre, radius }))
    }

    /// A cuboid, by its lowest and highest corners.
    pub fn cuboid(low: [f64; 3], high: [f64; 3]) -> Self {
        Self(Tree::Shape(Shape::Cuboid { low, high }))
    }

    pub(crate) fn is_box(&self) -> bool {
        self.0 == Tree::Box
    }

    /// For a point that is inside the box.
    pub(crate) fn contains(&self, point: Vector3<f64>) -> bool {
        match &self.0 {
            Tree::Box => true,
            Tree::Shape(shape) => shape.contains(point),
            Tree::Union(parts) => parts.iter().any(|part| part.contains(point)),
            Tree::Intersection(parts) => parts.iter().all(|part| part.contains(point)),
            Tree::Complement(part) => !part.contains(point),
        }
    }

    /// The shapes that it is made of, with `None` for the box.
    pub(crate) fn leaves(&self) -> Vec<Option<&Shape>> {
        match &self.0 {
            Tree::Box => vec![None],
            Tree::Shape(shape) => vec![Some(shape)],
            Tree::Union(parts) | Tree::Intersection(parts) => parts.iter().flat_map(Self::leaves).collect(),
            Tree::Complement(part) => part.leaves(),
        }
    }

    pub(crate) fn depth(&self) -> usize {
        match &self.0 {
            Tree::Box | Tree::Shape(_) => 0,
            Tree::Union(parts) | Tree::Intersection(parts) => 1 + parts.iter().map(Self::depth).max().unwrap_or(0),
            Tree::Complement(part) => 1 + part.depth(),
        }
    }
}

impl Add for Region {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let mut parts = if let Tree::Union(parts) = self.0 { parts } else { vec![self] };
        parts.push(other);
        Self(Tree::Union(parts))
    }
}

impl BitAnd for Region {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        let mut parts = if let Tree::Intersection(parts) = self.0 { parts } else { vec![self] };
        parts.push(other);
        Self(Tree::Intersection(parts))
    }
}

impl Sub for Region {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self.bitand(Self(Tree::Complement(Box::new(other))))
    }
}
