//! Reads expressions straight into a problem's graph, by precedence climbing.

use super::lexer::{Cursor, Token};
use super::scope::Scope;
use super::snippet::Snippet;
use crate::error::{Fault, Result};
use crate::operator::expr::Expr;
use crate::operator::tensor::{IntoTensor, Tensor};

// How tightly each kind of operator binds.
pub const OR: u8 = 1;
const AND: u8 = 2;
const COMPARE: u8 = 3;
pub const SUM: u8 = 4;
const PRODUCT: u8 = 5;
const POWER: u8 = 6;

/// The arguments of the definition being read, and the variables of its integrals.
pub type Bound<'p> = Vec<(String, Tensor<'p>)>;

pub struct Parser<'a, 'p> {
    pub scope: &'a Scope<'p>,
    pub cursor: Cursor<'a>,
    pub bound: Bound<'p>,
    /// In a region, a sum ends where a shape follows.
    pub stops_at_shapes: bool,
}

impl<'a, 'p> Parser<'a, 'p> {
    pub fn new(scope: &'a Scope<'p>, snippet: &'a Snippet) -> Result<Self> {
        Ok(Self { scope, cursor: Cursor::new(snippet)?, bound: Vec::new(), stops_at_shapes: false })
    }

    /// An expression whose operators bind at least as tightly as `least`.
    pub fn expression(&mut self, least: u8) -> Result<Tensor<'p>> {
        let (scope, start) = (self.scope, self.cursor.offset());
        let result = scope.nested(|| {
            let value = self.operations(least)?;
            scope.problem.verify().map(|()| value)
        });
        result.map_err(|error| self.cursor.locate(error, start))
    }

    /// The same, if it is a number and no vector.
    pub fn scalar(&mut self, least: u8) -> Result<Expr<'p>> {
        let start = self.cursor.offset();
        let value = self.expression(least)?.scalar();
        self.scope.problem.verify().map(|()| value).map_err(|error| self.cursor.locate(error, start))
    }

    /// Expressions between commas, up to a closing bracket.
    pub fn list(&mut self, closing: &str) -> Result<Vec<Tensor<'p>>> {
        let mut values = vec![self.expression(OR)?];
        while self.cursor.accept(",") {
            values.push(self.expression(OR)?);
        }
        self.cursor.expect(closing).map(|()| values)
    }

    fn operations(&mut self, least: u8) -> Result<Tensor<'p>> {
        let mut left = match () {
            () if self.cursor.accept("-") => -self.expression(POWER)?,
            () if self.cursor.accept("+") => self.expression(POWER)?,
            () if least <= COMPARE && self.cursor.accept("not") => self.scalar(COMPARE)?.select(0.0, 1.0).into(),
            () => self.operand()?,
        };
        // The right side of the last comparison, so that `0 < x < 1` reads as on paper.
        let mut compared = None;
        loop {
            let (operator, binding) = match self.cursor.peek(0) {
                Token::Name(word) if word == "or" => ("or", OR),
                Token::Name(word) if word == "and" => ("and", AND),
                Token::Symbol(symbol @ ("<" | "<=" | ">" | ">=")) => (*symbol, COMPARE),
                Token::Symbol("+" | "-") if self.stops_at_shapes && self.is_shape_at(1) => return Ok(left),
                Token::Symbol(symbol @ ("+" | "-")) => (*symbol, SUM),
                Token::Symbol(symbol @ ("*" | "/")) => (*symbol, PRODUCT),
                Token::Symbol("^") => ("^", POWER),
                _ => return Ok(left),
            };
            if binding < least {
                return Ok(left);
            }
            let place = self.cursor.offset();
            self.cursor.take();
            let right = self.expression(if binding == POWER { POWER } else { binding + 1 })?;
            let middle = compared.take().filter(|_| binding == COMPARE);
            let value = apply(operator, middle.as_ref().unwrap_or(&left), &right);
            left = if middle.is_some() { apply("and", &left, &value) } else { value };
            self.scope.problem.verify().map_err(|error| self.cursor.locate(error, place))?;
            compared = (binding == COMPARE).then_some(right);
        }
    }

    fn operand(&mut self) -> Result<Tensor<'p>> {
        let (start, token, problem) = (self.cursor.offset(), self.cursor.peek(0).clone(), self.scope.problem);
        if !matches!(token, Token::Number(_) | Token::Name(_) | Token::Symbol("(" | "[")) {
            return Err(self.cursor.unexpected("a number, a name or `(`"));
        }
        self.cursor.take();
        let value = match token {
            Token::Number(value) => Ok(value.into_tensor(problem)),
            Token::Name(name) => self.named(&name, start),
            Token::Symbol("[") => self.list("]").and_then(|entries| self.suffixed(problem.vector(entries), None)),
            _ => {
                self.expression(OR).and_then(|inner| self.cursor.expect(")").and_then(|()| self.suffixed(inner, None)))
            }
        };
        value.and_then(|value| problem.verify().map(|()| value)).map_err(|error| self.cursor.locate(error, start))
    }

    fn named(&mut self, name: &str, start: usize) -> Result<Tensor<'p>> {
        if let Some(value) = self.scope.bound(name, &self.bound)? {
            return self.suffixed(value, None);
        }
        if let Some(value) = self.call(name)? {
            return self.suffixed(value, None);
        }
        let value = self.scope.lookup(name, &self.cursor)?;
        // `k(1 - y)` with a constant `k`, or `x(1 - x)`, is a product that lacks its `*`.
        let coordinates = self.scope.coordinate_names();
        let varies = self.cursor.is_at("(")
            && self.scope.problem.graph(|graph| {
                let parts = || value.entries.iter().flat_map(|entry| [entry.re, entry.im]);
                (0..coordinates.len()).any(|axis| parts().any(|part| graph.uses_variable(part, axis)))
            });
        let is_callable = varies && !coordinates.iter().any(|coordinate| coordinate == name);
        self.suffixed(value, Some((name, start, is_callable)))
    }

    pub fn coordinate(&mut self) -> Result<Expr<'p>> {
        let names = self.scope.coordinate_names();
        match names.iter().position(|name| self.cursor.accept(name)) {
            Some(axis) => Ok(self.scope.problem.axis(axis)),
            None => {
                let error = Fault::Name
                    .error("a coordinate is expected here", format!("the coordinates are {}", names.join(", ")));
                Err(self.cursor.locate(error, self.cursor.offset()))
            }
        }
    }

    /// Whether the token this far ahead starts a shape.
    pub fn is_shape_at(&self, ahead: usize) -> bool {
        let Token::Name(name) = self.cursor.peek(ahead) else { return false };
        let is_form = super::builtins::SHAPES.iter().any(|form| form.0 == name)
            && *self.cursor.peek(ahead + 1) == Token::Symbol("(");
        is_form || name == "box" || self.scope.shape(name).is_some()
    }
}

fn apply<'p>(operator: &str, left: &Tensor<'p>, right: &Tensor<'p>) -> Tensor<'p> {
    let on_numbers = |left: Expr<'p>, right: Expr<'p>| match operator {
        "or" => left.select(1.0, right),
        "and" => left.select(right, 0.0),
        "<" => left.less_than(right),
        "<=" => left.at_most(right),
        ">" => right.less_than(left),
        ">=" => right.at_most(left),
        _ => left.pow(right),
    };
    match operator {
        "+" => left + right,
        "-" => left - right,
        "*" => left * right,
        "/" => left / right,
        _ => on_numbers(left.scalar(), right.scalar()).into(),
    }
}
