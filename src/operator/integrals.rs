//! Integrals along a line, over the region, and over its boundary.

use super::draft::Problem;
use super::expr::{Expr, IntoExpr};
use super::tensor::{IntoTensor, Tensor};
use crate::expression::graph::{Id, Node};
use crate::geometry::region::Region;
use crate::geometry::wall::Extent;

impl Problem {
    /// The integral of `integrand(s)` for `s` between two limits, which may be infinite or depend on the coordinates.
    pub fn integral<'p>(
        &'p self,
        from: impl IntoExpr<'p>,
        to: impl IntoExpr<'p>,
        integrand: impl FnOnce(Expr<'p>) -> Expr<'p>,
    ) -> Expr<'p> {
        let dummy = self.dummy();
        self.integral_over(dummy, from.into_expr(self), to.into_expr(self), integrand(dummy))
    }

    /// The integral over the region in space. State the region first.
    pub fn integral_inside<'p>(&'p self, integrand: impl IntoTensor<'p>) -> Tensor<'p> {
        self.total(&integrand.into_tensor(self), Extent::Inside)
    }

    /// The integral over the whole boundary in space.
    pub fn integral_on_boundary<'p>(&'p self, integrand: impl IntoTensor<'p>) -> Tensor<'p> {
        self.total(&integrand.into_tensor(self), Extent::Boundary)
    }

    /// The integral over the part of the boundary that lies on the outline of `shape`.
    pub fn integral_on<'p>(&'p self, shape: &Region, integrand: impl IntoTensor<'p>) -> Tensor<'p> {
        self.total(&integrand.into_tensor(self), Extent::Outline(shape.clone()))
    }

    pub(crate) fn dummy(&self) -> Expr<'_> {
        let variable = self.graph(|graph| graph.fresh_dummies(1));
        self.axis(variable)
    }

    pub(crate) fn integral_over<'p>(
        &'p self,
        dummy: Expr<'p>,
        from: Expr<'p>,
        to: Expr<'p>,
        body: Expr<'p>,
    ) -> Expr<'p> {
        let Some(variable) = dummy.variable() else { return body };
        let [from, to] = [from, to].map(|limit| limit.real_node("a limit of an integral"));
        body.each_part(|graph, body| graph.insert(Node::Integral { body, variable, from, to }))
    }

    pub(crate) fn total<'p>(&'p self, integrand: &Tensor<'p>, extent: Extent) -> Tensor<'p> {
        let (space, domain) = (self.space(), self.draft().signature.domain.clone());
        if let Extent::Outline(shape) = &extent {
            domain.admit(shape).unwrap_or_else(|error| self.fail(error));
        }
        if let ([(axis, x)], Extent::Inside, true) = (&space[..], &extent, domain.region.is_box()) {
            let c = &domain.coordinates[*axis];
            return integrand.map(|body| self.integral(c.low, c.high, |s| body.at(*x, s)));
        }
        let (dimension, is_inside) = (domain.dimension(), extent == Extent::Inside);
        let extent = {
            let extents = &mut self.draft().signature.vocabulary.extents;
            extents.iter().position(|known| *known == extent).unwrap_or_else(|| {
                extents.push(extent);
                extents.len() - 1
            })
        };
        let first = self.graph(|graph| graph.fresh_dummies(2 * dimension));
        let total = |graph: &mut crate::expression::graph::Graph, body: Id| {
            let moved: Vec<(usize, Id)> = space.iter().map(|&(axis, _)| (axis, graph.variable(first + axis))).collect();
            let body = graph.substitute(body, &moved);
            let body = graph.rewrite(body, |graph, node| match *node {
                Node::Normal(axis) if !is_inside => Some(graph.variable(first + dimension + axis)),
                _ => None,
            });
            graph.insert(Node::Total { body, first, extent })
        };
        integrand.map(|entry| entry.each_part(total))
    }
}
