//! What names mean: a problem's declarations, its definitions, and derivatives such as `u_xt`.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;

use indexmap::IndexMap;

use super::lexer::Cursor;
pub use super::lexer::is_name;
use super::snippet::Snippet;
use super::{builtins, hints};
use crate::error::{Fault, Result};
use crate::geometry::region::Region;
use crate::limits;
use crate::operator::expr::Expr;
use crate::operator::known::Function;
use crate::operator::problem::Problem;
use crate::operator::tensor::Tensor;

/// Reads the text of a definition, with its arguments bound, when it is used.
pub type Reader<'p> = fn(&Scope<'p>, &Snippet, Vec<(String, Tensor<'p>)>) -> Result<Tensor<'p>>;

pub struct Scope<'p> {
    pub problem: &'p Problem,
    pub complex: bool,
    /// Each with the names of its arguments.
    definitions: IndexMap<String, (Vec<String>, Snippet)>,
    resolved: RefCell<HashMap<String, Tensor<'p>>>,
    /// The definitions being read, which show a circle.
    open: RefCell<Vec<String>>,
    depth: Cell<usize>,
    calls: Cell<usize>,
    read: Reader<'p>,
}

/// Splits `f(s, r)` into its name and its arguments.
pub fn split_head(head: &str) -> (&str, Vec<&str>) {
    match head.trim_end().strip_suffix(')').and_then(|rest| rest.split_once('(')) {
        Some((name, arguments)) => (name.trim(), arguments.split(',').map(str::trim).collect()),
        None => (head, Vec::new()),
    }
}

impl<'p> Scope<'p> {
    pub fn with_reader(
        problem: &'p Problem,
        definitions: IndexMap<String, Snippet>,
        complex: bool,
        read: Reader<'p>,
    ) -> Self {
        let entry = |(head, snippet): (String, Snippet)| {
            let (name, arguments) = split_head(&head);
            (name.to_owned(), (arguments.into_iter().map(str::to_owned).collect(), snippet))
        };
        Self {
            problem,
            complex,
            definitions: definitions.into_iter().map(entry).collect(),
            resolved: RefCell::default(),
            open: RefCell::default(),
            depth: Cell::new(0),
            calls: Cell::new(0),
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

    /// The axes that an unknown, or a derivative of it, depends on. Anything else has them all.
    pub fn own_axes(&self, name: &str) -> Vec<usize> {
        let signature = &self.problem.draft().signature;
        let find = |name: &str| signature.named_unknowns().find(|unknown| unknown.name == name);
        let unknown = find(name).or_else(|| find(name.rsplit_once('_')?.0));
        (0..signature.domain.dimension())
            .filter(|axis| unknown.is_none_or(|unknown| !unknown.absent.contains(axis)))
            .collect()
    }

    pub fn shape(&self, name: &str) -> Option<Region> {
        self.problem.draft().signature.vocabulary.shapes.get(name).cloned()
    }

    pub fn is_declared(&self, name: &str) -> bool {
        self.definitions.contains_key(name) || self.problem.draft().signature.names().any(|known| known == name)
    }

    fn function(&self, name: &str) -> Option<Function<'p>> {
        Some(Function {
            problem: self.problem,
            known: self.problem.draft().signature.vocabulary.functions.get(name)?.clone(),
        })
    }

    /// The names of its arguments, if it is a definition that has some, or a known function.
    pub fn arguments_of(&self, name: &str) -> Option<Vec<String>> {
        let defined = self.definitions.get(name).map(|definition| definition.0.clone());
        defined.or_else(|| Some(self.function(name)?.known.arguments.clone())).filter(|arguments| !arguments.is_empty())
    }

    /// The value of such a function at `arguments`, or a derivative of that `order` if it has one argument.
    pub fn apply(&self, name: &str, mut arguments: Vec<Tensor<'p>>, order: usize) -> Result<Tensor<'p>> {
        self.calls.set(self.calls.get() + 1);
        limits::check("calls of definitions", self.calls.get(), limits::CALLS)?;
        let names = self.arguments_of(name).unwrap_or_default();
        if arguments.len() != names.len() || (order > 0 && names.len() > 1) {
            let cause = format!("`{name}` has the wrong arguments, or a prime and several of them");
            return Err(Fault::Syntax.error(cause, format!("write `{name}({})`", names.join(", "))));
        } else if order > 0 {
            let (dummy, place) = (self.problem.dummy(), arguments.swap_remove(0).scalar());
            let value = self.apply(name, vec![dummy.into()], 0)?;
            return Ok(value.map(|entry| (0..order).fold(entry, |entry, _| entry.d(dummy)).at(dummy, place)));
        } else if let Some(function) = self.function(name) {
            return Ok(function.of(arguments.iter().map(Tensor::scalar).collect::<Vec<_>>()).into());
        }
        // An argument that is a coordinate moves whatever depends on it, as evaluation by name does.
        let coordinates = self.coordinate_names();
        let axis = |name: &String| Some(self.problem.axis(coordinates.iter().position(|known| known == name)?));
        let (moved, bound): (Vec<_>, Vec<_>) =
            names.into_iter().zip(arguments).partition(|(name, _)| coordinates.contains(name));
        let point: Vec<(Expr, Expr)> =
            moved.iter().filter_map(|(name, value)| Some((axis(name)?, value.scalar()))).collect();
        let value = self.read_definition(name, bound)?;
        Ok(if point.is_empty() { value } else { value.map(|entry| entry.at_point(&point)) })
    }

    fn read_definition(&self, name: &str, bound: Vec<(String, Tensor<'p>)>) -> Result<Tensor<'p>> {
        if self.open.borrow().iter().any(|open| open == name) {
            return Err(Fault::Name.error(format!("the definition of `{name}` depends on itself"), "break the circle"));
        }
        self.open.borrow_mut().push(name.to_owned());
        let value = (self.read)(self, &self.definitions[name].1, bound);
        self.open.borrow_mut().pop();
        value
    }

    /// A declared or defined name, and nothing else. A function whose arguments are all coordinates needs no call.
    pub fn declared(&self, name: &str) -> Result<Option<Tensor<'p>>> {
        if let Some(value) = self.resolved.borrow().get(name) {
            return Ok(Some(value.clone()));
        }
        let value = if let Some(arguments) = self.arguments_of(name) {
            let coordinates = self.coordinate_names();
            let own = arguments.iter().map(|argument| {
                Some(self.problem.axis(coordinates.iter().position(|known| known == argument)?).into())
            });
            let remedy = || format!("write `{name}({})`", arguments.join(", "));
            Some(
                self.apply(
                    name,
                    own.collect::<Option<_>>()
                        .ok_or_else(|| Fault::Syntax.error(format!("`{name}` needs its arguments"), remedy()))?,
                    0,
                )?,
            )
        } else if self.definitions.contains_key(name) {
            Some(self.read_definition(name, Vec::new())?)
        } else {
            self.problem.declared(name).map(Tensor::from).or_else(|| self.problem.defined(name))
        };
        self.resolved.borrow_mut().extend(value.clone().map(|value| (name.to_owned(), value)));
        Ok(value)
    }

    /// One of the `bound` names, or a derivative of one.
    pub fn bound(&self, name: &str, bound: &[(String, Tensor<'p>)]) -> Result<Option<Tensor<'p>>> {
        let find = |name: &str| Ok(bound.iter().rfind(|(own, _)| own == name).map(|(_, value)| value.clone()));
        match find(name)? {
            None if !bound.is_empty() && !self.is_declared(name) => self.derivative(name, &find),
            value => Ok(value),
        }
    }

    /// The cursor stands just after the name, and shows what was meant by one that is not known.
    pub fn lookup(&self, name: &str, cursor: &Cursor) -> Result<Tensor<'p>> {
        let built_in = || {
            builtins::constant(self.problem, name).or((name == "i" && self.complex).then(|| self.problem.i().into()))
        };
        if let Some(value) = self.declared(name)?.or_else(built_in) {
            return Ok(value);
        }
        let coordinates = self.coordinate_names();
        let base = |name: &str| {
            if coordinates.iter().any(|coordinate| coordinate == name) { Ok(None) } else { self.declared(name) }
        };
        self.derivative(name, &base)?.ok_or_else(|| {
            let mut known: Vec<String> = self.problem.draft().signature.names().map(str::to_owned).collect();
            known.extend(self.definitions.keys().filter(|name| !known.contains(name)).cloned().collect::<Vec<_>>());
            Fault::Name
                .error(format!("`{name}` is not a known name"), hints::advice(name, &known, &coordinates, cursor))
        })
    }

    /// Reads `u_xxt` as derivatives of whatever `base` takes `u` for.
    fn derivative(&self, name: &str, base: &dyn Fn(&str) -> Result<Option<Tensor<'p>>>) -> Result<Option<Tensor<'p>>> {
        let Some((stem, mut suffix)) = name.rsplit_once('_').filter(|(_, suffix)| !suffix.is_empty()) else {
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
        let value = match base(stem)? {
            None => self.nested(|| self.derivative(stem, base))?,
            declared => declared,
        };
        let step = |value: Expr<'p>, axis: &Option<usize>| {
            axis.map_or_else(|| value.normal_derivative(), |axis| value.d(self.problem.axis(axis)))
        };
        Ok(value.map(|value| value.map(|entry| steps.iter().fold(entry, step))))
    }
}
