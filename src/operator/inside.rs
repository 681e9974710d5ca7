//! A region as a test of the coordinates, by which a formula can tell one material from another.

use super::draft::Problem;
use super::expr::{Expr, IntoExpr};
use crate::error::Fault;
use crate::expression::graph::ZERO;
use crate::geometry::region::{Region, Tree};
use crate::geometry::shape::Shape;

impl Problem {
    /// A test: 1 inside `region`, and 0 elsewhere.
    pub fn inside(&self, region: &Region) -> Expr<'_> {
        let (yes, no) = (1.0.into_expr(self), 0.0.into_expr(self));
        match region.tree() {
            Tree::Box => yes,
            Tree::Shape(shape) => self.inside_shape(shape),
            Tree::Test(test) => {
                Expr { problem: self, re: self.graph(|graph| graph.attach(&test.written)[0]), im: ZERO }
            }
            Tree::Union(union) => union.parts.iter().fold(no, |any, part| any.select(yes, self.inside(part))),
            Tree::Intersection(parts) => parts.iter().fold(yes, |all, part| all.select(self.inside(part), no)),
            Tree::Complement(part) => self.inside(part).select(no, yes),
        }
    }

    fn inside_shape(&self, shape: &Shape) -> Expr<'_> {
        let space: Vec<Expr> = self.space().into_iter().map(|(_, x)| x).collect();
        let zero = 0.0.into_expr(self);
        if space.len() < shape.dimension() {
            self.fail(
                Fault::Domain.error(
                    format!("the shape needs {} space coordinates", shape.dimension()),
                    "add them to the domain",
                ),
            );
            return zero;
        }
        let within = |centre: &[f64], radii: &[f64]| {
            centre
                .iter()
                .zip(radii)
                .zip(&space)
                .fold(zero, |sum, ((&centre, &radius), &x)| sum + ((x - centre) / radius).pow(2.0))
                .less_than(1.0)
        };
        match shape {
            Shape::Faceted(mesh) => self.inside_mesh(mesh, &space),
            Shape::Ellipse { centre, radii } => within(centre, radii),
            Shape::Ball { centre, radius } => within(centre, &[*radius; 3]),
            Shape::Cuboid { low, high } => (0..3)
                .fold(zero + 1.0, |all, k| all * space[k].greater_than(low[k]) * space[k].less_than(high[k]))
                .greater_than(0.5),
            Shape::Polygon(corners) => {
                // Each edge that a ray to the right crosses turns the test over.
                let edges = corners.iter().zip(corners.iter().cycle().skip(1)).filter(|(a, b)| a[1] != b[1]);
                edges.fold(zero, |odd, (a, b)| {
                    let spans = space[1].less_than(a[1].min(b[1])).select(0.0, space[1].less_than(a[1].max(b[1])));
                    let crosses = spans
                        .select(space[0].less_than(a[0] + (space[1] - a[1]) * ((b[0] - a[0]) / (b[1] - a[1]))), 0.0);
                    crosses.select(odd.select(0.0, 1.0), odd)
                })
            }
        }
    }
}
