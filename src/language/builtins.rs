//! The functions, constants and shapes that any text may use.

use crate::error::{Fault, Result};
use crate::operator::expr::Expr;
use crate::operator::problem::Problem;
use crate::operator::tensor::{IntoTensor, Tensor};

type OfNumber<'p> = fn(Expr<'p>) -> Expr<'p>;
type OfTensor<'p> = fn(&Tensor<'p>) -> Tensor<'p>;

/// The functions of several arguments, as they are written.
const OF_SEVERAL: [(&str, &str); 14] = [
    ("atan2", "y, x"),
    ("min", "a, b"),
    ("max", "a, b"),
    ("mod", "a, b"),
    ("if", "test, a, b"),
    ("dot", "a, b"),
    ("cross", "a, b"),
    ("besselj", "n, x"),
    ("bessely", "n, x"),
    ("besseli", "n, x"),
    ("besselk", "n, x"),
    ("diff", "e, x"),
    ("integral", "e, s, from, to"),
    ("inside", "shape"),
];

pub const CONSTANTS: [&str; 4] = ["pi", "inf", "normal", "identity"];

pub const SHAPES: [(&str, &str); 6] = [
    ("disc", "cx, cy, r"),
    ("ellipse", "cx, cy, a, b"),
    ("rectangle", "x0, y0, x1, y1"),
    ("polygon", "x0, y0, x1, y1, x2, y2, ..."),
    ("ball", "cx, cy, cz, r"),
    ("cuboid", "x0, y0, z0, x1, y1, z1"),
];

fn of_number<'p>() -> [(&'static str, OfNumber<'p>); 24] {
    [
        ("sin", Expr::sin),
        ("cos", Expr::cos),
        ("tan", Expr::tan),
        ("asin", Expr::asin),
        ("acos", Expr::acos),
        ("atan", Expr::atan),
        ("sinh", Expr::sinh),
        ("cosh", Expr::cosh),
        ("tanh", Expr::tanh),
        ("sech", |x| 1.0 / x.cosh()),
        ("asinh", Expr::asinh),
        ("acosh", Expr::acosh),
        ("atanh", Expr::atanh),
        ("exp", Expr::exp),
        ("log", Expr::log),
        ("log10", Expr::log10),
        ("sqrt", Expr::sqrt),
        ("abs", Expr::abs),
        ("sign", Expr::sign),
        ("floor", Expr::floor),
        ("erf", Expr::erf),
        ("erfc", Expr::erfc),
        ("gamma", Expr::gamma),
        ("delta", Expr::delta),
    ]
}

fn of_tensor<'p>() -> [(&'static str, OfTensor<'p>); 10] {
    [
        ("re", |value| value.map(Expr::re)),
        ("im", |value| value.map(Expr::im)),
        ("conj", |value| value.map(Expr::conj)),
        ("laplacian", Tensor::laplacian),
        ("grad", Tensor::grad),
        ("div", Tensor::divergence),
        ("curl", Tensor::curl),
        ("transpose", Tensor::transpose),
        ("trace", |value| value.trace().into()),
        ("norm", |value| value.norm().into()),
    ]
}

pub fn functions() -> impl Iterator<Item = &'static str> {
    of_number()
        .map(|pair| pair.0)
        .into_iter()
        .chain(of_tensor().map(|pair| pair.0))
        .chain(OF_SEVERAL.map(|pair| pair.0))
}

pub fn constant<'p>(problem: &'p Problem, name: &str) -> Option<Tensor<'p>> {
    Some(match name {
        "pi" | "π" => std::f64::consts::PI.into_tensor(problem),
        "inf" => f64::INFINITY.into_tensor(problem),
        "normal" => problem.normal(),
        "identity" => problem.identity(),
        _ => return None,
    })
}

pub fn apply<'p>(name: &str, arguments: &[Tensor<'p>]) -> Result<Tensor<'p>> {
    let usage = || {
        let written = OF_SEVERAL.iter().find(|pair| pair.0 == name).map_or("x", |pair| pair.1);
        let order = if name.starts_with("bessel") { ", with a constant order" } else { "" };
        Fault::Syntax.error(format!("`{name}` has the wrong arguments"), format!("write `{name}({written})`{order}"))
    };
    let bessel = |function: fn(Expr<'p>, f64) -> Expr<'p>| match arguments {
        [order, x] => order.scalar().constant().map(|order| function(x.scalar(), order)).ok_or_else(usage),
        _ => Err(usage()),
    };
    Ok(match (name, arguments) {
        ("if", [test, a, b]) => a.zip(b, "if", |a, b| test.scalar().select(a, b)),
        ("dot", [a, b]) => a.dot(b),
        ("cross", [a, b]) => a.cross(b),
        ("atan2", [y, x]) => y.scalar().atan2(x.scalar()).into(),
        ("mod", [a, b]) => a.scalar().modulo(b.scalar()).into(),
        ("min", [first, _, ..]) => {
            arguments[1..].iter().fold(first.scalar(), |least, next| least.min(next.scalar())).into()
        }
        ("max", [first, _, ..]) => {
            arguments[1..].iter().fold(first.scalar(), |most, next| most.max(next.scalar())).into()
        }
        ("besselj", _) => bessel(Expr::besselj)?.into(),
        ("bessely", _) => bessel(Expr::bessely)?.into(),
        ("besseli", _) => bessel(Expr::besseli)?.into(),
        ("besselk", _) => bessel(Expr::besselk)?.into(),
        (_, [value]) => match of_number().iter().find(|pair| pair.0 == name) {
            Some((_, function)) => function(value.scalar()).into(),
            None => of_tensor().iter().find(|pair| pair.0 == name).ok_or_else(usage)?.1(value),
        },
        _ => return Err(usage()),
    })
}
