//! Reads whole expressions, numbers and statements in a scope.

use indexmap::IndexMap;

use super::lexer::Token;
use super::parser::{Bound, OR, Parser, SUM};
use super::scope::Scope;
use super::snippet::Snippet;
use crate::error::{Fault, Result};
use crate::geometry::region::Region;
use crate::geometry::wall::Extent;
use crate::operator::constraint::Role;
use crate::operator::expr::Expr;
use crate::operator::problem::{Problem, Statement};
use crate::operator::tensor::Tensor;

impl<'p> Scope<'p> {
    pub fn new(problem: &'p Problem, definitions: IndexMap<String, Snippet>, complex: bool) -> Self {
        Self::with_reader(problem, definitions, complex, Self::with_arguments)
    }

    fn with_arguments(&self, snippet: &Snippet, bound: Bound<'p>) -> Result<Tensor<'p>> {
        let mut parser = Parser { bound, ..Parser::new(self, snippet)? };
        let value = parser.expression(OR)?;
        parser.cursor.finish().map(|()| value)
    }

    pub fn tensor(&self, snippet: &Snippet) -> Result<Tensor<'p>> {
        self.with_arguments(snippet, Vec::new())
    }

    pub fn expression(&self, snippet: &Snippet) -> Result<Expr<'p>> {
        let mut parser = Parser::new(self, snippet)?;
        let value = parser.scalar(OR)?;
        parser.cursor.finish().map(|()| value)
    }

    pub fn region(&self, snippet: &Snippet) -> Result<Region> {
        let mut parser = Parser::new(self, snippet)?;
        let region = parser.combination()?;
        parser.cursor.finish()?;
        let admitted = self.problem.draft().signature.domain.admit(&region);
        admitted.map(|()| region).map_err(|error| error.at(snippet.start.clone()))
    }

    pub fn statement(&self, snippet: &Snippet, role: Role) -> Result<()> {
        let statement = Parser::new(self, snippet)?.statement(role)?;
        statement.named(&snippet.text.split_whitespace().collect::<Vec<_>>().join(" ")).placed(snippet.start.clone());
        Ok(())
    }

    pub fn number(&self, snippet: &Snippet) -> Result<f64> {
        self.expression(snippet)?.constant().filter(|value| value.is_finite()).ok_or_else(|| {
            let cause = format!("`{}` is not a finite constant", snippet.text);
            Fault::Syntax.error(cause, "use numbers, `pi` and constant definitions alone").at(snippet.start.clone())
        })
    }
}

impl<'p> Parser<'_, 'p> {
    fn test(&mut self) -> Result<Expr<'p>> {
        let (start, test) = (self.cursor.offset(), self.scalar(OR)?);
        let left = self.cursor.since(start).to_owned();
        if !self.cursor.accept("=") {
            return Ok(test);
        }
        let level = if let Token::Number(level) = self.cursor.peek(0) { level.to_string() } else { "a".to_owned() };
        let remedy = format!(
            "for a face or a plane, read the unknown there, as in `u({left}={level}) = 0`; `where` takes `<` and `>`"
        );
        Err(self.cursor.locate(Fault::Syntax.error("`where` cannot test for equality", remedy), start))
    }

    fn statement(mut self, role: Role) -> Result<Statement<'p>> {
        let left = self.expression(SUM)?;
        let place = self.cursor.offset();
        self.cursor.expect("=")?;
        let residual = left.zip(&self.expression(SUM)?, "=", std::ops::Sub::sub);
        self.scope.problem.verify().map_err(|error| self.cursor.locate(error, place))?;
        let mut statement = self.scope.problem.add_statement(role, residual, None);
        let mut has_place = false;
        loop {
            statement = if self.cursor.accept("where") {
                statement.only_where(self.test()?)
            } else if !has_place && self.cursor.accept("on") {
                has_place = true;
                match self.outline()? {
                    Extent::Outline(shape) => statement.on(&shape),
                    _ => statement.on_boundary(),
                }
            } else {
                return self.cursor.finish().map(|()| statement);
            };
        }
    }
}
