//! Vectors and matrices of expressions, with their calculus over the space coordinates.

use std::ops::{Add, Div, Mul, Neg, Sub};

use super::draft::Problem;
use super::expr::{Expr, IntoExpr};
use crate::error::Fault;
use crate::expression::graph::Node;
use crate::limits;

/// A number, a vector or a matrix of [`Expr`]s. A statement between two stands for its entries.
///
/// ```
/// use multigrade::Problem;
///
/// fn stokes(problem: &Problem) {
///     let (x, y) = (problem.coordinate("x", 0.0, 1.0), problem.coordinate("y", 0.0, 1.0));
///     let (velocity, p) = (problem.vector([problem.unknown("u"), problem.unknown("v")]), problem.unknown("p"));
///     problem.equation(velocity.laplacian(), p.grad());
///     problem.equation(velocity.divergence(), 0.0);
///     problem.condition(&velocity, problem.vector([y * y, x * x])).on_boundary();
///     problem.target("drag", problem.integral_on_boundary(p * problem.normal()).entry(0));
/// }
/// assert!(multigrade::check(&stokes)?.contains("drag"));
/// # Ok::<(), multigrade::Error>(())
/// ```
#[derive(Clone)]
pub struct Tensor<'p> {
    pub(crate) shape: Vec<usize>,
    /// With the last index running fastest. Never empty.
    pub(crate) entries: Vec<Expr<'p>>,
}

/// A number, an expression or a tensor.
pub trait IntoTensor<'p> {
    /// The tensor, as one of `problem`.
    fn into_tensor(self, problem: &'p Problem) -> Tensor<'p>;
}

impl<'p, T: IntoExpr<'p>> IntoTensor<'p> for T {
    fn into_tensor(self, problem: &'p Problem) -> Tensor<'p> {
        self.into_expr(problem).into()
    }
}

impl<'p> IntoTensor<'p> for Tensor<'p> {
    fn into_tensor(self, _: &'p Problem) -> Self {
        self
    }
}

impl<'p> IntoTensor<'p> for &Tensor<'p> {
    fn into_tensor(self, _: &'p Problem) -> Tensor<'p> {
        self.clone()
    }
}

impl<'p> From<Expr<'p>> for Tensor<'p> {
    fn from(value: Expr<'p>) -> Self {
        Self { shape: Vec::new(), entries: vec![value] }
    }
}

impl Problem {
    /// A vector of expressions, or a matrix of vectors.
    pub fn vector<'p>(&'p self, entries: impl IntoIterator<Item = impl IntoTensor<'p>>) -> Tensor<'p> {
        let rows: Vec<Tensor> = entries.into_iter().map(|entry| entry.into_tensor(self)).collect();
        let zero = 0.0.into_tensor(self);
        let first = rows.first().unwrap_or(&zero);
        if rows.is_empty() || rows.iter().any(|row| row.shape != first.shape) {
            return zero.refuse(
                "the entries of a vector are missing, or differ in shape".to_owned(),
                "give rows of one length",
            );
        } else if let Err(error) =
            limits::check("entries of a tensor", rows.len() * first.entries.len(), limits::TENSOR_ENTRIES)
        {
            self.fail(error);
            return zero;
        }
        Tensor {
            shape: [&[rows.len()], &first.shape[..]].concat(),
            entries: rows.into_iter().flat_map(|row| row.entries).collect(),
        }
    }

    /// The outward unit normal, for a statement or an integral on the boundary.
    pub fn normal(&self) -> Tensor<'_> {
        self.vector(self.space().into_iter().map(|(axis, _)| self.real(|graph| graph.insert(Node::Normal(axis)))))
    }

    /// The identity matrix over the space coordinates.
    pub fn identity(&self) -> Tensor<'_> {
        let size = self.space().len();
        self.vector((0..size).map(|row| self.vector((0..size).map(|column| f64::from(row == column)))))
    }
}

impl<'p> Expr<'p> {
    /// The gradient over the space coordinates.
    pub fn grad(self) -> Tensor<'p> {
        Tensor::from(self).grad()
    }
}

impl<'p> Tensor<'p> {
    /// Applies a function to each entry, as in `velocity.map(|u| u.d(t))`.
    pub fn map(&self, function: impl FnMut(Expr<'p>) -> Expr<'p>) -> Self {
        Self { shape: self.shape.clone(), entries: self.entries.iter().copied().map(function).collect() }
    }

    /// An entry of a vector, or a row of a matrix, counted from 0.
    pub fn entry(&self, index: usize) -> Self {
        match self.shape.split_first() {
            Some((&length, rest)) if index < length => {
                let size = self.entries.len() / length;
                Self { shape: rest.to_vec(), entries: self.entries[index * size..][..size].to_vec() }
            }
            _ => self.refuse(format!("{} has no such entry", self.described()), "check the index"),
        }
    }

    /// Its one entry, if it is a number.
    pub fn scalar(&self) -> Expr<'p> {
        if self.entries.len() > 1 {
            let remedy = "take `dot`, `norm` or an entry of it, as in `U[1]`; round brackets group terms";
            self.refuse(format!("a number is expected here, and this is {}", self.described()), remedy);
        }
        self.entries[0]
    }

    /// The gradient, with the derivative as its first index.
    pub fn grad(&self) -> Self {
        self.problem().vector(self.problem().space().into_iter().map(|(_, x)| self.map(|entry| entry.d(x))))
    }

    /// The divergence, which contracts the first index.
    pub fn divergence(&self) -> Self {
        let space = self.problem().space();
        if self.shape.first() != Some(&space.len()) {
            return self.misfit_in_space("div");
        }
        self.total((0..space.len()).map(|k| self.entry(k).map(|entry| entry.d(space[k].1))))
    }

    /// The curl. In the plane, that of a vector is a number, and that of a number is a vector.
    pub fn curl(&self) -> Self {
        let space = self.problem().space();
        let slope = |entry: usize, along: usize| self.entries[entry].d(space[along].1);
        match (&self.shape[..], space.len()) {
            ([], 2) => self.problem().vector([slope(0, 1), -slope(0, 0)]),
            ([2], 2) => (slope(1, 0) - slope(0, 1)).into(),
            ([3], 3) => self.problem().vector([(1, 2), (2, 0), (0, 1)].map(|(a, b)| slope(b, a) - slope(a, b))),
            _ => self.misfit_in_space("curl"),
        }
    }

    /// The Laplacian of each entry.
    pub fn laplacian(&self) -> Self {
        self.map(Expr::laplacian)
    }

    /// Contracts its last index with the first of `other`.
    pub fn dot(&self, other: impl IntoTensor<'p>) -> Self {
        let other = other.into_tensor(self.problem());
        match (self.shape.split_last(), other.shape.split_first()) {
            _ if self.entries.len() == 1 && other.entries.len() == 1 => (self.entries[0] * other.entries[0]).into(),
            (Some((length, [])), Some((first, _))) if length == first => {
                self.total(self.entries.iter().enumerate().map(|(k, &entry)| other.entry(k) * entry))
            }
            (Some((length, [rows, ..])), Some((first, _))) if length == first => {
                self.problem().vector((0..*rows).map(|row| self.entry(row).dot(&other)))
            }
            _ => self.misfit("dot", &other),
        }
    }

    /// The cross product, which in the plane is a number.
    pub fn cross(&self, other: impl IntoTensor<'p>) -> Self {
        let other = other.into_tensor(self.problem());
        let area = |(a, b): (usize, usize)| self.entries[a] * other.entries[b] - self.entries[b] * other.entries[a];
        match (&self.shape[..], &other.shape[..]) {
            ([2], [2]) => area((0, 1)).into(),
            ([3], [3]) => self.problem().vector([(1, 2), (2, 0), (0, 1)].map(area)),
            _ => self.misfit("cross", &other),
        }
    }

    /// The transpose of a matrix.
    pub fn transpose(&self) -> Self {
        let [rows, columns] = self.shape[..] else {
            return self
                .refuse(format!("`transpose` takes a matrix, and this is {}", self.described()), "check the shapes");
        };
        Self {
            shape: vec![columns, rows],
            entries: (0..rows * columns).map(|k| self.entries[k % rows * columns + k / rows]).collect(),
        }
    }

    /// The trace of a square matrix.
    pub fn trace(&self) -> Expr<'p> {
        match self.shape[..] {
            [rows, columns] if rows == columns => self.total((0..rows).map(|k| self.entry(k).entry(k))),
            _ => self
                .refuse(format!("`trace` takes a square matrix, and this is {}", self.described()), "check the shapes"),
        }
        .scalar()
    }

    /// The root of the sum of its entries' squared sizes.
    pub fn norm(&self) -> Expr<'p> {
        let square =
            self.total(self.entries.iter().map(|entry| (entry.re().pow(2.0) + entry.im().pow(2.0)).into())).scalar();
        // The test keeps the slope finite at zero, where every solve starts.
        let is_live = self.problem().graph(|graph| graph.is_live(square.re));
        if is_live { square.greater_than(0.0).select(square.sqrt(), 0.0) } else { square.sqrt() }
    }

    pub(crate) fn problem(&self) -> &'p Problem {
        self.entries[0].problem
    }

    pub(crate) fn described(&self) -> String {
        match self.shape[..] {
            [] => "a number".to_owned(),
            [length] => format!("a vector of {length}"),
            [rows, columns] => format!("a {rows} by {columns} matrix"),
            _ => format!("a tensor with {} indices", self.shape.len()),
        }
    }

    /// For each real part of each entry: the expression that picks it out of one called `name`, and the part.
    pub(crate) fn named_parts(&self, name: &str) -> Vec<(String, Expr<'p>)> {
        let is_plain = name.chars().all(|c| c.is_alphanumeric() || c == '_');
        match self.shape.first() {
            Some(&length) => {
                let name = if is_plain || name.ends_with(']') && !name.contains(['+', '-', '*', '/']) {
                    name.to_owned()
                } else {
                    format!("({name})")
                };
                (0..length).flat_map(|k| self.entry(k).named_parts(&format!("{name}[{}]", k + 1))).collect()
            }
            None if self.entries[0].is_real() => vec![(name.to_owned(), self.entries[0])],
            None => vec![(format!("re({name})"), self.entries[0].re()), (format!("im({name})"), self.entries[0].im())],
        }
    }

    /// Entry by entry. A bare zero stands for the zero of any shape.
    pub(crate) fn zip(&self, other: &Self, operator: &str, combine: impl Fn(Expr<'p>, Expr<'p>) -> Expr<'p>) -> Self {
        let is_scaling = |tensor: &Self| tensor.entries.len() == 1;
        let is_zero = |tensor: &Self| tensor.shape.is_empty() && tensor.entries[0].constant() == Some(0.0);
        let [spreads_left, spreads_right] = match operator {
            "*" => [is_scaling(self), is_scaling(other)],
            "/" => [false, is_scaling(other)],
            _ => [is_zero(self), is_zero(other) || (is_scaling(self) && is_scaling(other))],
        };
        match () {
            () if spreads_left && (self.shape.len() < other.shape.len() || !spreads_right) => {
                other.map(|right| combine(self.entries[0], right))
            }
            () if spreads_right => self.map(|left| combine(left, other.entries[0])),
            () if self.shape == other.shape && !["*", "/"].contains(&operator) => Self {
                shape: self.shape.clone(),
                entries: self.entries.iter().zip(&other.entries).map(|(&left, &right)| combine(left, right)).collect(),
            },
            () => self.misfit(operator, other),
        }
    }

    fn total(&self, terms: impl Iterator<Item = Self>) -> Self {
        terms.fold(0.0.into_tensor(self.problem()), Add::add)
    }

    fn misfit(&self, operator: &str, other: &Self) -> Self {
        let remedy =
            if operator == "*" { "write `dot(a, b)` or `cross(a, b)`" } else { "give both sides shapes that match" };
        self.refuse(format!("`{operator}` cannot join {} and {}", self.described(), other.described()), remedy)
    }

    fn misfit_in_space(&self, operator: &str) -> Self {
        let cause = format!(
            "`{operator}` cannot take {} in {} space coordinates",
            self.described(),
            self.problem().space().len()
        );
        self.refuse(cause, "give a vector with an entry for each space coordinate")
    }

    fn refuse(&self, cause: String, remedy: &str) -> Self {
        self.problem().fail(Fault::Statement.error(cause, remedy));
        0.0.into_tensor(self.problem())
    }
}

impl Neg for Tensor<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        self.map(Neg::neg)
    }
}

macro_rules! arithmetic {
    ($($operation:ident $method:ident $symbol:literal),*) => {$(
        impl<'p, T: IntoTensor<'p>> $operation<T> for &Tensor<'p> {
            type Output = Tensor<'p>;

            fn $method(self, other: T) -> Tensor<'p> {
                self.zip(&other.into_tensor(self.problem()), $symbol, $operation::$method)
            }
        }

        impl<'p, T: IntoTensor<'p>> $operation<T> for Tensor<'p> {
            type Output = Self;

            fn $method(self, other: T) -> Self {
                (&self).$method(other)
            }
        }
    )*};
}

arithmetic!(Add add "+", Sub sub "-", Mul mul "*", Div div "/");

impl<'p> Mul<Tensor<'p>> for Expr<'p> {
    type Output = Tensor<'p>;

    fn mul(self, other: Tensor<'p>) -> Tensor<'p> {
        other * self
    }
}

impl<'p> Mul<Tensor<'p>> for f64 {
    type Output = Tensor<'p>;

    fn mul(self, other: Tensor<'p>) -> Tensor<'p> {
        other * self
    }
}
