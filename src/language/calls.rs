//! Calls of built-in functions, of definitions with arguments, and of known functions.

use super::builtins;
use super::lexer::Token;
use super::parser::{OR, Parser};
use crate::error::{Fault, Result};
use crate::geometry::wall::Extent;
use crate::limits;
use crate::operator::expr::Expr;
use crate::operator::tensor::Tensor;

impl<'p> Parser<'_, 'p> {
    /// The value of a call, if `name` is a function and its bracket follows.
    pub fn call(&mut self, name: &str) -> Result<Option<Tensor<'p>>> {
        let primes = (0..).take_while(|&ahead| *self.cursor.peek(ahead) == Token::Symbol("'")).count();
        let is_called =
            *self.cursor.peek(primes) == Token::Symbol("(") && *self.cursor.peek(primes + 2) != Token::Symbol("=");
        if is_called && self.scope.arguments_of(name).is_some() {
            let order = self.primes()?;
            self.cursor.take();
            let arguments = self.list(")")?;
            return self.scope.apply(name, arguments, order).map(Some);
        }
        let is_built_in = builtins::functions().any(|known| known == name) && !self.scope.is_declared(name);
        if !(is_built_in && self.cursor.accept("(")) {
            return Ok(None);
        }
        let value = match name {
            "integral" => self.integral()?,
            "diff" => self.diff()?,
            "inside" => self.inside()?,
            _ => return builtins::apply(name, &self.list(")")?).map(Some),
        };
        self.cursor.expect(")").map(|()| Some(value))
    }

    fn next_argument(&mut self) -> Result<Expr<'p>> {
        self.cursor.expect(",")?;
        self.scalar(OR)
    }

    fn diff(&mut self) -> Result<Tensor<'p>> {
        let value = self.expression(OR)?;
        self.cursor.expect(",")?;
        let bound =
            self.bound.iter().rfind(|(name, _)| self.cursor.accept(name)).map(|(_, variable)| variable.scalar());
        let along = bound.map_or_else(|| self.coordinate(), Ok)?;
        let order = if self.cursor.is_at(",") { self.next_argument()?.constant() } else { Some(1.0) };
        let Some(order) = order.filter(|order| *order >= 0.0 && order.fract() == 0.0) else {
            return Err(Fault::Syntax.error(
                "the order of `diff` is not a whole number",
                "write `diff(u, x, 2)`, or nest two for a mixed one",
            ));
        };
        limits::check("the order of a derivative", order as usize, limits::DERIVATIVE_ORDER)?;
        Ok(value.map(|entry| (0..order as usize).fold(entry, |entry, _| entry.d(along))))
    }

    fn inside(&mut self) -> Result<Tensor<'p>> {
        Ok(self.scope.problem.inside(&self.combination()?).into())
    }

    fn integral(&mut self) -> Result<Tensor<'p>> {
        let problem = self.scope.problem;
        let Some(name) = self.variable_ahead()? else {
            let integrand = self.expression(OR)?;
            let extent = if self.cursor.accept("on") { self.outline()? } else { Extent::Inside };
            return Ok(problem.total(&integrand, extent));
        };
        let (axis, dummy) = (self.scope.coordinate_names().iter().position(|known| *known == name), problem.dummy());
        // Over a coordinate, the unknowns move with it even where they do not name it.
        self.bound.extend(axis.is_none().then(|| (name, dummy.into())));
        let body = self.expression(OR)?;
        self.bound.truncate(self.bound.len() - usize::from(axis.is_none()));
        self.cursor.expect(",")?;
        self.cursor.take();
        let (from, to) = (self.next_argument()?, self.next_argument()?);
        Ok(body.map(|body| {
            problem.integral_over(dummy, from, to, axis.map_or(body, |axis| body.at(problem.axis(axis), dummy)))
        }))
    }

    /// The name after the next comma at this level of brackets, if there is such a comma.
    fn variable_ahead(&self) -> Result<Option<String>> {
        let mut depth = 0;
        for ahead in 0.. {
            match (self.cursor.peek(ahead), self.cursor.peek(ahead + 1)) {
                (Token::Symbol(","), Token::Name(name)) if depth == 0 => return Ok(Some(name.clone())),
                (Token::Symbol(","), _) if depth == 0 => break,
                (Token::Symbol("(" | "["), _) => depth += 1,
                (Token::Symbol(")" | "]"), _) if depth > 0 => depth -= 1,
                (Token::Symbol(")" | "]") | Token::End, _) => return Ok(None),
                _ => {}
            }
        }
        Err(Fault::Syntax.error(
            "the integral names no variable",
            "write `integral(expr, s, from, to)`, or `integral(expr)` over the region",
        ))
    }
}
