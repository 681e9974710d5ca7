//! The builder that an operator states itself to.

use std::ops::Sub;
use std::sync::Arc;

pub use super::draft::Problem;
use super::expr::{Expr, IntoExpr};
use super::stated::{Observations, On, Role, Stated};
use super::tensor::{IntoTensor, Tensor};
use crate::error::{Fault, Place};
use crate::expression::graph::{Id, Node, ONE, ZERO};
use crate::geometry::region::Region;
use crate::geometry::wall::Extent;

/// An equation or a condition that has been stated, and may be narrowed.
#[derive(Clone, Copy)]
pub struct Statement<'p> {
    problem: &'p Problem,
    /// Its real entries, among the problem's statements.
    first: usize,
    end: usize,
}

impl Problem {
    /// The imaginary unit.
    pub fn i(&self) -> Expr<'_> {
        Expr { problem: self, re: ZERO, im: ONE }
    }

    /// Cuts the box down to a region.
    pub fn region(&self, region: Region) {
        self.draft().signature.domain.region = region;
    }

    /// States `left = right` for all values of the coordinates left free in it.
    pub fn equation<'p>(&'p self, left: impl IntoTensor<'p>, right: impl IntoTensor<'p>) -> Statement<'p> {
        self.add_statement(Role::Equation, left.into_tensor(self).zip(&right.into_tensor(self), "=", Sub::sub), None)
    }

    /// States an initial, boundary, interface or normalising condition, `left = right`.
    pub fn condition<'p>(&'p self, left: impl IntoTensor<'p>, right: impl IntoTensor<'p>) -> Statement<'p> {
        self.add_statement(Role::Condition, left.into_tensor(self).zip(&right.into_tensor(self), "=", Sub::sub), None)
    }

    /// Asks for a quantity, such as a drag or a velocity. The tolerance then applies to the targets alone.
    pub fn target<'p>(&'p self, name: &str, quantity: impl IntoTensor<'p>) {
        self.add_target(name, &quantity.into_tensor(self), None);
    }

    /// Gives measured `values` of a real expression at `points`, which lie one after another.
    /// `sigma` is the standard deviation of their noise, if it is known.
    pub fn observe(&self, quantity: Expr<'_>, points: &[f64], values: &[f64], sigma: Option<f64>) {
        let columns = vec![values.to_vec()];
        self.observe_table(
            quantity,
            Observations { points: points.to_vec(), columns, sigma, ..Observations::default() },
        );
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
    pub(crate) fn observed(&self, column: usize) -> Expr<'_> {
        self.real(|graph| graph.insert(Node::Observed(column)))
    }

    pub(crate) fn observe_table<'p>(&'p self, quantity: Expr<'p>, table: Observations) -> Statement<'p> {
        quantity.real_node("an observed quantity");
        self.add_statement(Role::Data, quantity - self.observed(0), Some(Arc::new(table)))
    }

    pub(crate) fn add_statement<'p>(
        &'p self,
        role: Role,
        residual: impl IntoTensor<'p>,
        observations: Option<Arc<Observations>>,
    ) -> Statement<'p> {
        let mut parts: Vec<Id> =
            residual.into_tensor(self).entries.iter().flat_map(|entry| [entry.re, entry.im]).collect();
        parts.retain(|&part| part != ZERO);
        let mut draft = self.draft();
        let first = draft.statements.len();
        let group = draft.with_role(role).last().map_or(0, |last| last.group + 1);
        let stated =
            Stated { observations, group, ..Stated::new(role, ZERO, format!("{} {}", role.noun(), group + 1)) };
        draft.statements.extend(parts.iter().map(|&residual| Stated { residual, ..stated.clone() }));
        draft.statements.extend(parts.is_empty().then_some(stated));
        Statement { problem: self, first, end: draft.statements.len() }
    }

    pub(crate) fn add_target<'p>(&'p self, name: &str, quantity: &Tensor<'p>, place: Option<Place>) {
        let group = self.draft().with_role(Role::Target).last().map_or(0, |last| last.group + 1);
        let entry = |(text, part): (String, Expr)| Stated {
            group,
            place: place.clone(),
            ..Stated::new(Role::Target, part.re, text)
        };
        let entries: Vec<Stated> = quantity.named_parts(name).into_iter().map(entry).collect();
        self.draft().statements.extend(entries);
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
        self.change(|stated| stated.on = Some(On::Part(Extent::Boundary)))
    }

    /// Makes it hold on the part of the boundary that lies on the outline of `shape`.
    pub fn on(self, shape: &Region) -> Self {
        let admitted = self.problem.draft().signature.domain.admit(shape);
        admitted.unwrap_or_else(|error| self.problem.fail(error));
        self.change(|stated| stated.on = Some(On::Part(Extent::Outline(shape.clone()))))
    }

    /// Makes it hold only where a test of the coordinates does, such as `y.less_than(0.5)`. A condition that
    /// holds only up to the start, `t.at_most(0.0)`, is the history of a delay equation.
    pub fn only_where(self, test: Expr<'p>) -> Self {
        let earlier = Expr { problem: self.problem, re: self.problem.draft().statements[self.first].filter, im: ZERO };
        let both = (earlier * test).real_node("a test");
        self.change(|stated| stated.filter = both)
    }

    /// Gives it the name by which messages call it.
    pub fn named(self, text: &str) -> Self {
        self.change(|stated| stated.text = text.to_owned())
    }

    pub(crate) fn placed(self, place: Place) -> Self {
        self.change(|stated| stated.place = Some(place.clone()))
    }

    fn change(self, change: impl FnMut(&mut Stated)) -> Self {
        self.problem.draft().statements[self.first..self.end].iter_mut().for_each(change);
        self
    }
}
