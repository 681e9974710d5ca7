//! Reads expressions and statements straight into a problem's graph, by precedence climbing.

use super::builtins;
use super::lexer::{Cursor, Token};
use super::scope::Scope;
use super::snippet::Snippet;
use crate::error::{Fault, Result};
use crate::limits;
use crate::operator::expr::{Expr, IntoExpr};

// How tightly each kind of operator binds.
pub const OR: u8 = 1;
const AND: u8 = 2;
const COMPARE: u8 = 3;
pub const SUM: u8 = 4;
const PRODUCT: u8 = 5;
const POWER: u8 = 6;

pub struct Parser<'a, 'p> {
    pub scope: &'a Scope<'p>,
    pub cursor: Cursor<'a>,
    /// The variables of the integrals being read.
    bound: Vec<(String, Expr<'p>)>,
}

impl<'a, 'p> Parser<'a, 'p> {
    pub fn new(scope: &'a Scope<'p>, snippet: &'a Snippet) -> Result<Self> {
        Ok(Self { scope, cursor: Cursor::new(snippet)?, bound: Vec::new() })
    }

    pub fn whole_expression(mut self) -> Result<Expr<'p>> {
        let value = self.expression(OR)?;
        self.cursor.finish().map(|()| value)
    }

    /// An expression whose operators bind at least as tightly as `least`.
    pub fn expression(&mut self, least: u8) -> Result<Expr<'p>> {
        let (scope, start) = (self.scope, self.cursor.offset());
        let result = scope.nested(|| {
            let value = self.operations(least)?;
            scope.problem.verify().map(|()| value)
        });
        result.map_err(|error| self.cursor.locate(error, start))
    }

    fn operations(&mut self, least: u8) -> Result<Expr<'p>> {
        let mut left = match () {
            () if self.cursor.accept("-") => -self.expression(POWER)?,
            () if self.cursor.accept("+") => self.expression(POWER)?,
            () if least <= COMPARE && self.cursor.accept("not") => self.expression(COMPARE)?.select(0.0, 1.0),
            () => self.operand()?,
        };
        // The right side of the last comparison, so that `0 < x < 1` reads as on paper.
        let mut compared = None;
        loop {
            let (operator, binding) = match self.cursor.peek(0) {
                Token::Name(word) if word == "or" => ("or", OR),
                Token::Name(word) if word == "and" => ("and", AND),
                Token::Symbol(symbol @ ("<" | "<=" | ">" | ">=")) => (*symbol, COMPARE),
                Token::Symbol(symbol @ ("+" | "-")) => (*symbol, SUM),
                Token::Symbol(symbol @ ("*" | "/")) => (*symbol, PRODUCT),
                Token::Symbol("^") => ("^", POWER),
                _ => return Ok(left),
            };
            if binding < least {
                return Ok(left);
            }
            self.cursor.take();
            let right = self.expression(if binding == POWER { POWER } else { binding + 1 })?;
            let middle = compared.take().filter(|_| binding == COMPARE);
            let value = apply(operator, middle.unwrap_or(left), right);
            left = if middle.is_some() { apply("and", left, value) } else { value };
            compared = (binding == COMPARE).then_some(right);
        }
    }

    fn operand(&mut self) -> Result<Expr<'p>> {
        let (start, token) = (self.cursor.offset(), self.cursor.peek(0).clone());
        if !matches!(token, Token::Number(_) | Token::Name(_) | Token::Symbol("(")) {
            return Err(self.cursor.unexpected("a number, a name or `(`"));
        }
        self.cursor.take();
        let value = match token {
            Token::Number(value) => Ok(value.into_expr(self.scope.problem)),
            Token::Name(name) => self.named(&name),
            _ => self
                .expression(OR)
                .and_then(|inner| self.cursor.expect(")").map(|()| inner))
                .and_then(|inner| self.suffixed(inner, false)),
        };
        value.map_err(|error| self.cursor.locate(error, start))
    }

    fn named(&mut self, name: &str) -> Result<Expr<'p>> {
        if let Some((_, variable)) = self.bound.iter().rfind(|(bound, _)| bound == name) {
            return Ok(*variable);
        }
        let is_function = builtins::names().any(|known| known == name) && name != "pi";
        if is_function && self.scope.declared(name)?.is_none() && self.cursor.accept("(") {
            let value = self.call(name)?;
            self.cursor.expect(")")?;
            return self.suffixed(value, false);
        }
        let value = self.scope.lookup(name)?;
        // `k(1 - y)` with a constant `k`, or `x(1 - x)`, is a product that lacks its `*`.
        let dimension = self.scope.coordinate_names().len();
        let varies = *self.cursor.peek(0) == Token::Symbol("(")
            && self.scope.problem.graph(|graph| {
                (0..dimension).any(|axis| [value.re, value.im].iter().any(|&part| graph.uses_variable(part, axis)))
            });
        self.suffixed(value, varies && !self.scope.coordinate_names().iter().any(|coordinate| coordinate == name))
    }

    /// Primes, and then the point of evaluation.
    fn suffixed(&mut self, mut value: Expr<'p>, by_position: bool) -> Result<Expr<'p>> {
        let (problem, coordinates) = (self.scope.problem, self.scope.coordinate_names());
        let mut order = 0;
        while self.cursor.accept("'") {
            order += 1;
            limits::check("the order of a derivative", order, limits::DERIVATIVE_ORDER)?;
            if coordinates.len() != 1 {
                return Err(Fault::Syntax
                    .error("a prime needs a problem with one coordinate", "name the coordinate, as in `u_x`"));
            }
            value = value.d(problem.axis(0));
        }
        let by_name = *self.cursor.peek(2) == Token::Symbol("=");
        if !((by_name || by_position || order > 0) && self.cursor.accept("(")) {
            return Ok(value);
        }
        let mut point: Vec<(Expr<'p>, Expr<'p>)> = Vec::new();
        while point.is_empty() || self.cursor.accept(",") {
            let coordinate = if by_name {
                self.coordinate().and_then(|named| self.cursor.expect("=").map(|()| named))?
            } else {
                problem.axis(point.len())
            };
            if point.iter().any(|(earlier, _)| earlier.re == coordinate.re) {
                return Err(Fault::Syntax.error("a coordinate is given twice", "give each once"));
            }
            point.push((coordinate, self.expression(SUM)?));
        }
        self.cursor.expect(")")?;
        if !by_name && point.len() != coordinates.len() {
            let cause = format!("evaluation by position takes all the coordinates: {}", coordinates.join(", "));
            return Err(Fault::Syntax.error(
                cause,
                format!("name the one that you mean, as in `u({}=0)`; for a product, write `*`", coordinates[0]),
            ));
        }
        Ok(value.at_point(&point))
    }

    fn coordinate(&mut self) -> Result<Expr<'p>> {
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

    fn next_argument(&mut self) -> Result<Expr<'p>> {
        self.cursor.expect(",")?;
        self.expression(OR)
    }

    /// The arguments of a built-in function, and its value.
    fn call(&mut self, name: &str) -> Result<Expr<'p>> {
        if name == "integral" {
            return self.integral();
        }
        let mut value = self.expression(OR)?;
        match name {
            "if" => return Ok(value.select(self.next_argument()?, self.next_argument()?)),
            "atan2" => return Ok(value.atan2(self.next_argument()?)),
            "diff" => return self.diff(value),
            "min" | "max" => loop {
                let other = self.next_argument()?;
                value = if name == "min" { value.min(other) } else { value.max(other) };
                if *self.cursor.peek(0) != Token::Symbol(",") {
                    return Ok(value);
                }
            },
            _ => {}
        }
        Ok(builtins::of_one_argument()
            .iter()
            .find(|(known, _)| *known == name)
            .map_or(value, |(_, function)| function(value)))
    }

    fn diff(&mut self, value: Expr<'p>) -> Result<Expr<'p>> {
        self.cursor.expect(",")?;
        let bound = self.bound.iter().rfind(|(name, _)| self.cursor.accept(name)).map(|(_, variable)| *variable);
        let along = bound.map_or_else(|| self.coordinate(), Ok)?;
        let order =
            if *self.cursor.peek(0) == Token::Symbol(",") { self.next_argument()?.constant() } else { Some(1.0) };
        let Some(order) = order.filter(|order| *order >= 0.0 && order.fract() == 0.0) else {
            return Err(Fault::Syntax.error(
                "the order of `diff` is not a whole number",
                "write `diff(u, x, 2)`, or nest two for a mixed one",
            ));
        };
        limits::check("the order of a derivative", order as usize, limits::DERIVATIVE_ORDER)?;
        Ok((0..order as usize).fold(value, |value, _| value.d(along)))
    }

    fn integral(&mut self) -> Result<Expr<'p>> {
        let Some(name) = self.variable_ahead() else {
            return Err(Fault::Syntax.error("the integral names no variable", "write `integral(expr, s, from, to)`"));
        };
        let (problem, axis) =
            (self.scope.problem, self.scope.coordinate_names().iter().position(|known| *known == name));
        let dummy = problem.dummy();
        // Over a coordinate, the unknowns move with it even where they do not name it.
        self.bound.extend(axis.is_none().then_some((name, dummy)));
        let body = self.expression(OR)?;
        self.bound.truncate(self.bound.len() - usize::from(axis.is_none()));
        self.cursor.expect(",")?;
        self.cursor.take();
        let (from, to) = (self.next_argument()?, self.next_argument()?);
        Ok(problem.integral_over(dummy, from, to, axis.map_or(body, |axis| body.at(problem.axis(axis), dummy))))
    }

    /// The name after the next comma at this level of brackets.
    fn variable_ahead(&self) -> Option<String> {
        let mut depth = 0usize;
        for ahead in 0.. {
            match (self.cursor.peek(ahead), self.cursor.peek(ahead + 1)) {
                (Token::Symbol(","), Token::Name(name)) if depth == 0 => return Some(name.clone()),
                (Token::Symbol(","), _) if depth == 0 => break,
                (Token::Symbol("("), _) => depth += 1,
                (Token::Symbol(")"), _) => depth = depth.checked_sub(1)?,
                (Token::End, _) => break,
                _ => {}
            }
        }
        None
    }
}

fn apply<'p>(operator: &str, left: Expr<'p>, right: Expr<'p>) -> Expr<'p> {
    match operator {
        "or" => left.select(1.0, right),
        "and" => left.select(right, 0.0),
        "<" => left.less_than(right),
        "<=" => left.at_most(right),
        ">" => right.less_than(left),
        ">=" => right.at_most(left),
        "+" => left + right,
        "-" => left - right,
        "*" => left * right,
        "/" => left / right,
        _ => left.pow(right),
    }
}
