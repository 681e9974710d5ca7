//! Reads whole expressions, numbers and statements in a scope.

use indexmap::IndexMap;

use super::parser::{OR, Parser, SUM};
use super::regions;
use super::scope::Scope;
use super::snippet::Snippet;
use crate::error::{Fault, Result};
use crate::operator::constraint::Role;
use crate::operator::expr::Expr;
use crate::operator::problem::{Problem, Statement};

impl<'p> Scope<'p> {
    pub fn new(problem: &'p Problem, definitions: IndexMap<String, Snippet>, complex: bool) -> Self {
        Self::with_reader(problem, definitions, complex, Self::expression)
    }

    pub fn expression(&self, snippet: &Snippet) -> Result<Expr<'p>> {
        Parser::new(self, snippet)?.whole_expression()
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
    fn statement(mut self, role: Role) -> Result<Statement<'p>> {
        let left = self.expression(SUM)?;
        self.cursor.expect("=")?;
        let residual = left - self.expression(SUM)?;
        let mut statement = self.scope.problem.add_statement(role, residual, None);
        let mut has_place = false;
        loop {
            statement = if self.cursor.accept("where") {
                statement.only_where(self.expression(OR)?)
            } else if !has_place && self.cursor.accept("on") {
                has_place = true;
                if self.cursor.accept("boundary") {
                    statement.on_boundary()
                } else {
                    statement.on(&regions::combination(&mut self)?)
                }
            } else {
                return self.cursor.finish().map(|()| statement);
            };
        }
    }
}
