//! Shapes joined by union, difference and intersection.

use std::ops::{Add, BitAnd, Sub};
use std::sync::Arc;

use nalgebra::Vector3;
use serde::{Deserialize, Serialize};

use super::derived::Derived;
use super::shape::Shape;
use super::test::Test;
use crate::expression::level::Level;
use crate::spatial::bounds::Bounds;
use crate::spatial::locator::Locator;

/// A part of space: a shape over the first two or three space coordinates, or [a test](crate::Expr::region) of any.
/// Join regions with `+`, `-` and `&`.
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
pub(crate) enum Tree {
    Box,
    Shape(Shape),
    Test(Arc<Test>),
    Union(Union),
    Intersection(Vec<Region>),
    Complement(Box<Region>),
}

/// It may have hundreds of shapes, so a point is tested only against those whose shadows it is in.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Union {
    pub parts: Vec<Region>,
    #[serde(skip)]
    shadows: Derived<Locator>,
}

impl Union {
    fn of(parts: Vec<Region>) -> Region {
        Region(Tree::Union(Self { parts, shadows: Derived::default() }))
    }

    fn contains(&self, point: &[f64], position: Vector3<f64>) -> bool {
        let shadow = |part: &Region| match &part.0 {
            Tree::Shape(shape) => shape.shadow(),
            _ => None,
        };
        let everywhere = Bounds::new(&[f64::NEG_INFINITY; 2], &[f64::INFINITY; 2]);
        let shadows =
            self.shadows.get(|| Locator::new(self.parts.iter().map(|part| shadow(part).unwrap_or(everywhere))));
        let spot = [position.x, position.y];
        shadows.any_touching(&Bounds::new(&spot, &spot), |index| self.parts[index].contains(point, position))
    }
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

    pub(crate) fn of_facets(facets: crate::spatial::facets::Facets, is_solid: bool) -> Self {
        Self(Tree::Shape(Shape::Faceted(Arc::new(super::sheets::Faceted::new(facets, is_solid)))))
    }

    pub(crate) fn tree(&self) -> &Tree {
        &self.0
    }

    pub(crate) fn of_test(test: Test) -> Self {
        Self(Tree::Test(Arc::new(test)))
    }

    pub(crate) fn tests(&self) -> Vec<&Test> {
        match &self.0 {
            Tree::Box | Tree::Shape(_) => Vec::new(),
            Tree::Test(test) => vec![test],
            Tree::Union(Union { parts, .. }) | Tree::Intersection(parts) => {
                parts.iter().flat_map(Self::tests).collect()
            }
            Tree::Complement(part) => part.tests(),
        }
    }

    /// The surfaces of its tests.
    pub(crate) fn levels(&self) -> Vec<Arc<Level>> {
        self.tests().into_iter().flat_map(|test| test.levels.clone()).collect()
    }

    pub(crate) fn with_tests(&self, change: &impl Fn(&Test) -> Test) -> Self {
        let each = |parts: &[Self]| parts.iter().map(|part| part.with_tests(change)).collect();
        match &self.0 {
            Tree::Box | Tree::Shape(_) => self.clone(),
            Tree::Test(test) => Self::of_test(change(test)),
            Tree::Union(union) => Union::of(each(&union.parts)),
            Tree::Intersection(parts) => Self(Tree::Intersection(each(parts))),
            Tree::Complement(part) => Self(Tree::Complement(Box::new(part.with_tests(change)))),
        }
    }

    pub(crate) fn is_box(&self) -> bool {
        self.0 == Tree::Box
    }

    /// For a point that is inside the box, and the part of it that shapes see.
    pub(crate) fn contains(&self, point: &[f64], position: Vector3<f64>) -> bool {
        match &self.0 {
            Tree::Box => true,
            Tree::Shape(shape) => shape.contains(position),
            Tree::Test(test) => test.passes(point),
            Tree::Union(union) => union.contains(point, position),
            Tree::Intersection(parts) => parts.iter().all(|part| part.contains(point, position)),
            Tree::Complement(part) => !part.contains(point, position),
        }
    }

    /// The shapes that it is made of, with `None` for the box.
    pub(crate) fn leaves(&self) -> Vec<Option<&Shape>> {
        match &self.0 {
            Tree::Box => vec![None],
            Tree::Shape(shape) => vec![Some(shape)],
            Tree::Test(_) => Vec::new(),
            Tree::Union(Union { parts, .. }) | Tree::Intersection(parts) => {
                parts.iter().flat_map(Self::leaves).collect()
            }
            Tree::Complement(part) => part.leaves(),
        }
    }

    pub(crate) fn depth(&self) -> usize {
        match &self.0 {
            Tree::Box | Tree::Shape(_) | Tree::Test(_) => 0,
            Tree::Union(Union { parts, .. }) | Tree::Intersection(parts) => {
                1 + parts.iter().map(Self::depth).max().unwrap_or(0)
            }
            Tree::Complement(part) => 1 + part.depth(),
        }
    }
}

impl Add for Region {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let mut parts = if let Tree::Union(union) = self.0 { union.parts } else { vec![self] };
        parts.push(other);
        Union::of(parts)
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::random::Random;

    #[test]
    fn a_union_holds_what_any_part_does_and_asking_does_not_change_it() {
        let mut random = Random::new(2);
        let mut parts = vec![
            Region::whole_box() - Region::disc([0.0; 2], 2.0),
            Region::polygon(&[[0.0, 0.0], [1.0, 0.2], [0.3, 0.9]]),
            Region::cuboid([-1.0; 3], [0.0; 3]),
        ];
        for _ in 0..20 {
            parts.push(Region::ellipse([random.normal(), random.normal()], [0.1, 0.3]));
            parts.push(Region::ball([(); 3].map(|()| random.normal()), 0.4));
        }
        let union = parts.iter().cloned().reduce(Add::add).unwrap();
        let before = format!("{union:?}");
        for _ in 0..2000 {
            let point = [(); 3].map(|()| random.normal());
            let holds = |region: &Region| region.contains(&point, point.into());
            assert_eq!(holds(&union), parts.iter().any(holds), "at {point:?}");
        }
        assert_eq!(format!("{union:?}"), before);
    }
}
