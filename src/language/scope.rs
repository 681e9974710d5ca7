//! What names mean: a problem's declarations, its definitions, and derivatives such as `u_xt`.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;

use indexmap::IndexMap;

use super::builtins;
use super::snippet::Snippet;
use crate::error::{Fault, Result, suggest};
use crate::limits;
use crate::operator::expr::{Expr, IntoExpr};
use crate::operator::problem::Problem;

pub use super::lexer::is_name;

/// Reads the text of a definition, when its name is first used.
pub type Reader<'p> = fn(&Scope<'p>, &Snippet) -> Result<Expr<'p>>;

pub struct Scope<'p> {
    pub problem: &'p Problem,
    pub complex: bool,
    pub shapes: IndexMap<String, crate::geometry::region::Region>,
    definitions: IndexMap<String, Snippet>,
    /// `None` while a definition is being read, which shows a circle.
    resolved: RefCell<HashMap<String, Option<Expr<'p>>>>,
    depth: Cell<usize>,
    read: Reader<'p>,
}

impl<'p> Scope<'p> {
    pub fn with_reader(
        problem: &'p Problem,
        definitions: IndexMap<String, Snippet>,
        complex: bool,
        read: Reader<'p>,
    ) -> Self {
        Self {
            problem,
            complex,
            shapes: IndexMap::new(),
            definitions,
            resolved: RefCell::default(),
            depth: Cell::new(0),
            read,
        }
    }

    /// Runs `work` one level deeper, so that no text can overflow the stack.
    pub fn nested<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        limits::check("the nesting of brackets and definitions", self.depth.get(), limits::NESTING)?;
        self.depth.set(self.depth.get() + 1);
        let result = work();
        self.depth.set(self.depth.get() - 1);
        result
    }

    pub fn coordinate_names(&self) -> Vec<String> {
        self.problem.draft().signature.domain.coordinates.iter().map(|coordinate| coordinate.name.clone()).collect()
    }

    /// A declared or defined name, and nothing else.
    pub fn declared(&self, name: &str) -> Result<Option<Expr<'p>>> {
        let Some(snippet) = self.definitions.get(name) else { return Ok(self.problem.declared(name)) };
        let known = self.resolved.borrow().get(name).copied();
        match known {
            Some(None) => {
                Err(Fault::Name.error(format!("the definition of `{name}` depends on itself"), "break the circle"))
            }
            Some(value) => Ok(value),
            None => {
                self.resolved.borrow_mut().insert(name.to_owned(), None);
                let value = (self.read)(self, snippet);
                self.resolved.borrow_mut().remove(name);
                let value = value?;
                self.resolved.borrow_mut().insert(name.to_owned(), Some(value));
                Ok(Some(value))
            }
        }
    }

    pub fn lookup(&self, name: &str) -> Result<Expr<'p>> {
        if let Some(value) = self.declared(name)? {
            return Ok(value);
        }
        match name {
            "pi" | "π" => Ok(std::f64::consts::PI.into_expr(self.problem)),
            "i" if self.complex => Ok(self.problem.i()),
            _ => self
                .derivative(name)?
                .ok_or_else(|| Fault::Name.error(format!("`{name}` is not a known name"), self.advice(name))),
        }
    }

    /// Reads `u_xxt` as derivatives of `u`.
    fn derivative(&self, name: &str) -> Result<Option<Expr<'p>>> {
        let Some((base, mut suffix)) = name.rsplit_once('_').filter(|(_, suffix)| !suffix.is_empty()) else {
            return Ok(None);
        };
        let (coordinates, mut steps) = (self.coordinate_names(), Vec::new());
        while !suffix.is_empty() {
            let longest =
                coordinates.iter().enumerate().filter(|(_, c)| suffix.starts_with(*c)).max_by_key(|(_, c)| c.len());
            let Some((axis, length)) =
                longest.map(|(axis, c)| (Some(axis), c.len())).or(suffix.starts_with('n').then_some((None, 1)))
            else {
                return Ok(None);
            };
            steps.push(axis);
            suffix = &suffix[length..];
        }
        limits::check("the order of a derivative", steps.len(), limits::DERIVATIVE_ORDER)?;
        let value = match self.declared(base)? {
            _ if coordinates.iter().any(|coordinate| coordinate == base) => None,
            None => self.nested(|| self.derivative(base))?,
            declared => declared,
        };
        let step = |value: Expr<'p>, axis: Option<usize>| {
            axis.map_or_else(|| value.normal_derivative(), |axis| value.d(self.problem.axis(axis)))
        };
        Ok(value.map(|value| steps.into_iter().fold(value, step)))
    }

    fn advice(&self, name: &str) -> String {
        let mut known: Vec<String> = self.problem.draft().signature.names().map(str::to_owned).collect();
        known.extend(self.definitions.keys().filter(|name| !known.contains(name)).cloned().collect::<Vec<_>>());
        let is_known = |name: &str| known.iter().any(|known| known == name);
        if name.split_once('_').is_some_and(|(base, _)| is_known(base)) {
            return format!("a derivative's suffix is made of the coordinates: {}", self.coordinate_names().join(", "));
        }
        if builtins::names().any(|function| function == name) {
            return format!("call it with brackets, as in `{name}(x)`");
        }
        let functions = builtins::names().map(|name| -> &str { name });
        builtins::respelling(name, is_known)
            .unwrap_or_else(|| suggest(name, known.iter().map(String::as_str).chain(functions)))
    }
}
