//! Expressions as values: arithmetic, derivatives and evaluation elsewhere. Complex ones are pairs of real nodes.

use std::ops::{Add, Div, Mul, Neg, Sub};

use super::draft::Problem;
use crate::error::Fault;
use crate::expression::function::{Binary, Unary};
use crate::expression::graph::{Graph, Id, Node, ZERO};
use crate::expression::program::FIX_THE_BOUNDARY;
use crate::geometry::region::Region;
use crate::geometry::test::Test;

/// An expression of a [`Problem`]'s coordinates, unknowns and parameters. It is cheap to copy.
///
/// ```
/// use multigrade::Problem;
///
/// fn burgers(problem: &Problem) {
///     let (x, t) = (problem.coordinate("x", -1.0, 1.0), problem.coordinate("t", 0.0, 1.0));
///     let u = problem.unknown("u");
///     problem.equation(u.d(t) + u * u.d(x), 0.1 * u.d(x).d(x));
///     problem.condition(u.at(t, 0.0), -(std::f64::consts::PI * x).sin());
///     problem.condition(u, 0.0).on_boundary();
/// }
/// assert!(multigrade::check(&burgers)?.contains("nonlinear"));
/// # Ok::<(), multigrade::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Expr<'p> {
    pub(crate) problem: &'p Problem,
    pub(crate) re: Id,
    pub(crate) im: Id,
}

impl Problem {
    pub(crate) fn real(&self, build: impl FnOnce(&mut Graph) -> Id) -> Expr<'_> {
        Expr { problem: self, re: self.graph(build), im: ZERO }
    }

    pub(crate) fn axis(&self, axis: usize) -> Expr<'_> {
        self.real(|graph| graph.insert(Node::Variable(axis)))
    }

    pub(crate) fn space(&self) -> Vec<(usize, Expr<'_>)> {
        let axes: Vec<usize> = self.draft().signature.domain.space_axes().collect();
        if axes.is_empty() {
            self.fail(Fault::Statement.error(
                "there is no space coordinate",
                "time and families do not count; `t` is time unless `time` names another coordinate",
            ));
        }
        axes.into_iter().map(|axis| (axis, self.axis(axis))).collect()
    }
}

/// A number or an expression.
pub trait IntoExpr<'p> {
    /// The expression, as one of `problem`.
    fn into_expr(self, problem: &'p Problem) -> Expr<'p>;
}

impl<'p> IntoExpr<'p> for Expr<'p> {
    fn into_expr(self, _: &'p Problem) -> Expr<'p> {
        self
    }
}

impl<'p> IntoExpr<'p> for f64 {
    fn into_expr(self, problem: &'p Problem) -> Expr<'p> {
        problem.real(|graph| graph.constant(self))
    }
}

impl<'p> Expr<'p> {
    /// The derivative along a coordinate.
    pub fn d(self, coordinate: Self) -> Self {
        let Some(variable) = coordinate.variable() else { return self };
        self.each_part(|graph, part| graph.weak_derivative(part, variable))
    }

    /// The sum of the second derivatives along the space coordinates.
    pub fn laplacian(self) -> Self {
        self.problem.space().into_iter().fold(self.number(0.0), |sum, (_, x)| sum + self.d(x).d(x))
    }

    /// The derivative along the outward normal, for a statement on the boundary.
    pub fn normal_derivative(self) -> Self {
        let term = |(axis, x)| self.problem.real(|graph| graph.insert(Node::Normal(axis))) * self.d(x);
        self.problem.space().into_iter().map(term).fold(self.number(0.0), Add::add)
    }

    /// The expression with one coordinate replaced: `u.at(t, 0.0)`, or `y.at(t, t / 2.0)`.
    pub fn at(self, coordinate: Self, value: impl IntoExpr<'p>) -> Self {
        self.at_point(&[(coordinate, value.into_expr(self.problem))])
    }

    /// The expression with several coordinates replaced at once, as a swap needs.
    pub fn at_point(self, values: &[(Self, Self)]) -> Self {
        let pair = |(coordinate, value): &(Self, Self)| Some((coordinate.variable()?, value.real_node("a coordinate")));
        let values: Vec<_> = values.iter().filter_map(pair).collect();
        self.each_part(|graph, part| graph.substitute(part, &values))
    }

    /// The real part.
    pub fn re(self) -> Self {
        Self { im: ZERO, ..self }
    }

    /// The imaginary part.
    pub fn im(self) -> Self {
        Self { re: self.im, im: ZERO, ..self }
    }

    /// The complex conjugate.
    pub fn conj(self) -> Self {
        self.re().with_imaginary(-self.im())
    }

    /// A test: 1 where this is less than `other`, and 0 elsewhere.
    pub fn less_than(self, other: impl IntoExpr<'p>) -> Self {
        self.real_binary(Binary::Less, other.into_expr(self.problem))
    }

    /// A test: 1 where this is less than or equal to `other`, and 0 elsewhere.
    pub fn at_most(self, other: impl IntoExpr<'p>) -> Self {
        self.real_binary(Binary::LessEqual, other.into_expr(self.problem))
    }

    /// A test: 1 where this is greater than `other`, and 0 elsewhere.
    pub fn greater_than(self, other: impl IntoExpr<'p>) -> Self {
        other.into_expr(self.problem).less_than(self)
    }

    /// `then` where this test holds, and `otherwise` elsewhere. The branch not taken may be undefined.
    pub fn select(self, then: impl IntoExpr<'p>, otherwise: impl IntoExpr<'p>) -> Self {
        let (test, a, b) = (self.real_node("a test"), then.into_expr(self.problem), otherwise.into_expr(self.problem));
        let part = |a, b| self.problem.real(|graph| graph.insert(Node::Select(test, a, b)));
        part(a.re, b.re).with_imaginary(part(a.im, b.im))
    }

    /// The part of space where this test of the coordinates holds, such as `(x * x + y * y).less_than(1.0).region()`.
    pub fn region(self) -> Region {
        let root = self.real_node("a test");
        let test = self.problem.graph(|graph| Test::try_from(graph.detach(&[root])));
        test.map_or_else(
            |_| {
                self.problem.fail(
                    Fault::Domain
                        .error("the region depends on an unknown, a parameter or an integral", FIX_THE_BOUNDARY),
                );
                Region::whole_box()
            },
            Region::of_test,
        )
    }

    pub(crate) fn number(self, value: f64) -> Self {
        value.into_expr(self.problem)
    }

    pub(crate) fn is_real(self) -> bool {
        self.im == ZERO
    }

    pub(crate) fn constant(self) -> Option<f64> {
        self.problem.graph(|graph| graph.value(self.re)).filter(|_| self.is_real())
    }

    pub(crate) fn with_imaginary(self, imaginary: Self) -> Self {
        Self { im: imaginary.re, ..self }
    }

    pub(crate) fn each_part(self, mut change: impl FnMut(&mut Graph, Id) -> Id) -> Self {
        self.problem.graph(|graph| Self { re: change(graph, self.re), im: change(graph, self.im), ..self })
    }

    pub(crate) fn real_node(self, what: &str) -> Id {
        if !self.is_real() {
            self.problem.fail(Fault::Statement.error(format!("{what} must be real"), "take `re`, `im` or `abs` of it"));
        }
        self.re
    }

    pub(crate) fn real_binary(self, operation: Binary, other: Self) -> Self {
        let [a, b] = [self, other].map(|side| side.real_node("each argument of this operation"));
        self.problem.real(|graph| graph.binary(operation, a, b))
    }

    pub(crate) fn variable(self) -> Option<usize> {
        let node = self.problem.graph(|graph| graph.node(self.re).clone());
        if let Node::Variable(variable) = node {
            return Some(variable);
        }
        self.problem
            .fail(Fault::Statement.error("a coordinate is expected here", "name one of the domain's coordinates"));
        None
    }

    fn combine(self, operation: Binary, other: Self) -> Self {
        let real = |operation, a: Self, b: Self| a.re().real_binary(operation, b.re());
        match operation {
            Binary::Mul if !other.is_real() => {
                let (a, b, c, d) = (self.re(), self.im(), other.re(), other.im());
                (a * c - b * d).with_imaginary(a * d + b * c)
            }
            Binary::Div if !other.is_real() => self * other.conj() / (other * other.conj()).re(),
            Binary::Mul | Binary::Div => {
                let imaginary = if self.is_real() { self.im() } else { real(operation, self.im(), other) };
                real(operation, self, other).with_imaginary(imaginary)
            }
            _ => real(operation, self, other).with_imaginary(real(operation, self.im(), other.im())),
        }
    }
}

impl Neg for Expr<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        self.each_part(|graph, part| graph.unary(Unary::Neg, part))
    }
}

macro_rules! arithmetic {
    ($($operation:ident $method:ident),*) => {$(
        impl<'p, T: IntoExpr<'p>> $operation<T> for Expr<'p> {
            type Output = Self;

            fn $method(self, other: T) -> Self {
                self.combine(Binary::$operation, other.into_expr(self.problem))
            }
        }

        impl<'p> $operation<Expr<'p>> for f64 {
            type Output = Expr<'p>;

            fn $method(self, other: Expr<'p>) -> Expr<'p> {
                other.number(self).combine(Binary::$operation, other)
            }
        }
    )*};
}

arithmetic!(Add add, Sub sub, Mul mul, Div div);
