//! The builder that an operator states itself to.

use std::sync::Arc;

use super::constraint::{Observations, On, Role, Stated};
use super::draft::Draft;
pub use super::draft::Problem;
use super::expr::{Expr, IntoExpr};
use super::signature::Unknown;
use crate::error::{Fault, Place};
use crate::expression::graph::{Graph, Id, Node, ONE, Probe, ZERO};
use crate::geometry::domain::Coordinate;
use crate::geometry::region::Region;

/// An equation or a condition that has been stated, and may be narrowed.
#[derive(Clone, Copy)]
pub struct Statement<'p> {
    problem: &'p Problem,
    index: usize,
}

impl Problem {
    /// Declares a coordinate. The one named `t` is time: it has no part in boundaries, Laplacians or shapes.
    pub fn coordinate(&self, name: &str, low: f64, high: f64) -> Expr<'_> {
        self.add_coordinate(Coordinate { name: name.to_owned(), low, high, periodic: false })
    }

    /// Declares a coordinate in which the solution is exactly periodic.
    pub fn periodic_coordinate(&self, name: &str, low: f64, high: f64) -> Expr<'_> {
        self.add_coordinate(Coordinate { name: name.to_owned(), low, high, periodic: true })
    }

    /// Declares a real function of all the coordinates, to be found.
    pub fn unknown(&self, name: &str) -> Expr<'_> {
        self.add_unknown(Unknown { name: name.to_owned(), complex: false })
    }

    /// Declares a complex function of all the coordinates, to be found.
    pub fn complex_unknown(&self, name: &str) -> Expr<'_> {
        self.add_unknown(Unknown { name: name.to_owned(), complex: true })
    }

    /// Declares a real number to be found, such as an eigenvalue or a material constant.
    pub fn parameter(&self, name: &str, first_guess: f64) -> Expr<'_> {
        self.claim(name);
        if !first_guess.is_finite() {
            self.fail(Fault::Setting.error(format!("the first guess of `{name}` is not finite"), "give a number"));
        }
        let index = self.draft().signature.parameters.insert_full(name.to_owned(), first_guess).0;
        self.real(|graph| graph.insert(Node::Parameter(index)))
    }

    /// The imaginary unit.
    pub fn i(&self) -> Expr<'_> {
        Expr { problem: self, re: ZERO, im: ONE }
    }

    /// The integral of `integrand(s)` for `s` between two limits, which may depend on the coordinates.
    pub fn integral<'p>(
        &'p self,
        from: impl IntoExpr<'p>,
        to: impl IntoExpr<'p>,
        integrand: impl FnOnce(Expr<'p>) -> Expr<'p>,
    ) -> Expr<'p> {
        let dummy = self.dummy();
        self.integral_over(dummy, from.into_expr(self), to.into_expr(self), integrand(dummy))
    }

    /// Cuts the box down to a region.
    pub fn region(&self, region: Region) {
        self.draft().signature.domain.region = region;
    }

    /// States `left = right` for all values of the coordinates left free in it.
    pub fn equation<'p>(&'p self, left: Expr<'p>, right: impl IntoExpr<'p>) -> Statement<'p> {
        self.add_statement(Role::Equation, left - right, None)
    }

    /// States an initial, boundary, interface or normalising condition, `left = right`.
    pub fn condition<'p>(&'p self, left: Expr<'p>, right: impl IntoExpr<'p>) -> Statement<'p> {
        self.add_statement(Role::Condition, left - right, None)
    }

    /// Gives measured `values` of a real expression at `points`, which lie one after another.
    /// `sigma` is the standard deviation of their noise, if it is known.
    pub fn observe(&self, quantity: Expr<'_>, points: &[f64], values: &[f64], sigma: Option<f64>) {
        let columns = vec![values.to_vec()];
        self.observe_table(quantity, Observations { points: points.to_vec(), columns, sigma, lines: Vec::new() });
    }

    /// Gives a first guess for an unknown. It selects the branch, or the eigenfunction.
    pub fn guess<'p>(&'p self, unknown: Expr<'p>, value: impl IntoExpr<'p>) {
        let parts = self.known_parts(unknown, value.into_expr(self));
        self.draft().guess.extend(parts);
    }

    /// Gives the true solution for an unknown. It is used only to report the true error.
    pub fn exact<'p>(&'p self, unknown: Expr<'p>, value: impl IntoExpr<'p>) {
        let parts = self.known_parts(unknown, value.into_expr(self));
        self.draft().exact.extend(parts);
    }
}

impl Problem {
    /// The coordinate, unknown or parameter of this name.
    pub(crate) fn declared(&self, name: &str) -> Option<Expr<'_>> {
        let mut draft = self.draft();
        let Draft { graph, signature, .. } = &mut *draft;
        let mut probe = |component| graph.insert(Node::Probe(Probe { component, order: Vec::new(), at: Vec::new() }));
        if let Some((unknown, span)) = signature.spans().find(|(unknown, _)| unknown.name == name) {
            let re = probe(span.start);
            return Some(Expr { problem: self, re, im: if unknown.complex { probe(span.start + 1) } else { ZERO } });
        }
        let coordinate = signature.domain.coordinates.iter().position(|c| c.name == name).map(Node::Variable);
        let node = coordinate.or(signature.parameters.get_index_of(name).map(Node::Parameter))?;
        Some(Expr { problem: self, re: graph.insert(node), im: ZERO })
    }

    pub(crate) fn dummy(&self) -> Expr<'_> {
        let variable = self.graph(Graph::fresh_dummy);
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

    pub(crate) fn observed(&self, column: usize) -> Expr<'_> {
        self.real(|graph| graph.insert(Node::Observed(column)))
    }

    pub(crate) fn observe_table<'p>(&'p self, quantity: Expr<'p>, table: Observations) -> Statement<'p> {
        quantity.real_node("an observed quantity");
        self.add_statement(Role::Data, quantity - self.observed(0), Some(Arc::new(table)))
    }

    pub(crate) fn add_statement(
        &self,
        role: Role,
        residual: Expr,
        observations: Option<Arc<Observations>>,
    ) -> Statement<'_> {
        let mut draft = self.draft();
        let number = 1 + draft.statements.iter().filter(|stated| stated.role == role).count();
        let derivatives = std::mem::take(&mut draft.derivatives);
        let (residual, text) = ([residual.re, residual.im], format!("{} {number}", role.noun()));
        draft.statements.push(Stated {
            role,
            residual,
            on: None,
            filter: ONE,
            observations,
            derivatives,
            text,
            place: None,
        });
        Statement { problem: self, index: draft.statements.len() - 1 }
    }

    pub(crate) fn claim(&self, name: &str) {
        if self.draft().signature.names().any(|known| known == name) {
            self.fail(Fault::Name.error(format!("`{name}` is declared twice"), "give each thing its own name"));
        }
    }

    fn add_coordinate(&self, coordinate: Coordinate) -> Expr<'_> {
        self.claim(&coordinate.name);
        let Coordinate { name, low, high, .. } = &coordinate;
        if !((high - low).is_normal() && high - low > 1e-12 * high.abs().max(low.abs())) {
            let cause =
                format!("the interval of `{name}`, [{low}, {high}], is empty, too short to resolve or not finite");
            self.fail(Fault::Domain.error(cause, "give [low, high] with low below high"));
        }
        let axis = self.draft().signature.domain.dimension();
        self.draft().signature.domain.coordinates.push(coordinate);
        self.axis(axis)
    }

    fn add_unknown(&self, unknown: Unknown) -> Expr<'_> {
        self.claim(&unknown.name);
        let name = unknown.name.clone();
        self.draft().signature.unknowns.push(unknown);
        self.declared(&name).unwrap_or(self.i())
    }

    fn known_parts(&self, unknown: Expr, value: Expr) -> Vec<(usize, Id)> {
        let component = |id| match self.graph(|graph| graph.node(id).clone()) {
            Node::Probe(probe) if probe.order.is_empty() && probe.at.is_empty() => Some(probe.component),
            _ => None,
        };
        let live = self.graph(|graph| graph.is_live(value.re) || graph.is_live(value.im));
        if live || component(unknown.re).is_none() || (unknown.is_real() && !value.is_real()) {
            let cause = "a guess or an exact solution pairs an unknown with a formula of the coordinates";
            self.fail(Fault::Statement.error(cause, "leave unknowns, parameters and integrals out of the formula"));
        }
        let parts = [(unknown.re, value.re), (unknown.im, value.im)];
        parts.into_iter().filter_map(|(part, value)| Some((component(part)?, value))).collect()
    }
}

impl<'p> Statement<'p> {
    /// Makes it hold on the whole boundary in space.
    pub fn on_boundary(self) -> Self {
        self.change(|stated| stated.on = Some(On::Boundary))
    }

    /// Makes it hold on the part of the boundary that lies on the outline of `shape`.
    pub fn on(self, shape: &Region) -> Self {
        self.change(|stated| stated.on = Some(On::Outline(shape.clone())))
    }

    /// Makes it hold only where a test of the coordinates does, such as `y.less_than(0.5)`.
    pub fn only_where(self, test: Expr<'p>) -> Self {
        let earlier = Expr { problem: self.problem, re: self.problem.draft().statements[self.index].filter, im: ZERO };
        let both = (earlier * test).real_node("a test");
        self.change(|stated| stated.filter = both)
    }

    /// Gives it the name by which messages call it.
    pub fn named(self, text: &str) -> Self {
        self.change(|stated| stated.text = text.to_owned())
    }

    pub(crate) fn placed(self, place: Place) -> Self {
        self.change(|stated| stated.place = Some(place))
    }

    fn change(self, change: impl FnOnce(&mut Stated)) -> Self {
        change(&mut self.problem.draft().statements[self.index]);
        self
    }
}
