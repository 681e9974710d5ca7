//! Says how a problem was understood, without solving it.

use std::fmt;

use indexmap::IndexMap;
use serde::Serialize;

use crate::collocation::validate::{marching_axis, validate};
use crate::error::Result;
use crate::geometry::domain::Coordinate;
use crate::numerics::brief;
use crate::operator::Operator;
use crate::operator::constraint::{Axis, Constraint, Role, Wall};
use crate::operator::signature::Unknown;
use crate::operator::system::System;

/// How a problem was understood. It prints as the prose of [`check`].
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Description {
    /// Its title, which may be empty.
    pub title: String,
    /// The coordinates, in order.
    pub coordinates: Vec<Coordinate>,
    /// The shapes and tests that cut the box.
    pub shapes: usize,
    /// The unknowns, each with its coordinates if it has only some.
    pub unknowns: Vec<String>,
    /// Whether any of them is complex.
    pub is_complex: bool,
    /// The parameters, with their first guesses.
    pub parameters: IndexMap<String, f64>,
    /// The definitions that were given as text.
    pub definitions: IndexMap<String, String>,
    /// Each statement and target: its kind, its text, and where it holds.
    pub statements: Vec<(String, String, String)>,
    /// How each call by position was read.
    pub readings: Vec<String>,
    /// Whether every statement is linear.
    pub is_linear: bool,
    /// The highest order of a derivative.
    pub order: usize,
    /// Whether any statement has an integral.
    pub has_integrals: bool,
    /// The coordinate along which it is an initial-value problem, if there is one.
    pub marches_along: Option<String>,
    /// What looks amiss.
    pub warnings: Vec<String>,
}

/// Checks an operator as [`solve`](crate::solve) would, and describes it in words.
pub fn check(operator: &dyn Operator) -> Result<String> {
    describe(operator).map(|description| description.to_string())
}

/// The same as [`check`], with a structured result.
pub fn describe(operator: &dyn Operator) -> Result<Description> {
    let system = System::new(operator)?;
    validate(&system).map(|()| Description::of(&system))
}

impl Description {
    pub(crate) fn of(system: &System) -> Self {
        let (signature, coordinates) = (&system.signature, &system.signature.domain.coordinates);
        let unknown = |Unknown { name, absent, .. }: &Unknown| {
            let own =
                coordinates.iter().enumerate().filter(|(axis, _)| !absent.contains(axis)).map(|(_, c)| c.name.as_str());
            if absent.is_empty() { name.clone() } else { format!("{name}({})", own.collect::<Vec<_>>().join(", ")) }
        };
        let mut statements = Vec::new();
        for constraint in
            system.constraints.iter().chain(&system.targets).filter(|c| !c.is_implied || c.role != Role::Equation)
        {
            let text = if constraint.role == Role::Interface {
                "the unknowns and their fluxes are joined"
            } else {
                &constraint.text
            };
            let statement = (constraint.role.noun().to_owned(), text.to_owned(), extent(system, constraint));
            // The entries of a vector, and the parts of a complex statement, are shown once.
            statements.extend((!statements.contains(&statement)).then_some(statement));
        }
        Self {
            title: signature.title.clone(),
            coordinates: coordinates.clone(),
            shapes: signature.domain.region.leaves().into_iter().flatten().count()
                + signature.domain.region.tests().len(),
            unknowns: signature.named_unknowns().map(unknown).collect(),
            is_complex: signature.unknowns.iter().any(|unknown| unknown.complex),
            parameters: signature.parameters.clone(),
            definitions: signature.definitions.clone(),
            statements,
            readings: system.readings.clone(),
            is_linear: system.is_linear(),
            order: system.constraints.iter().filter(|c| !c.is_implied).map(|c| c.set.highest()).max().unwrap_or(0),
            has_integrals: system.has_integrals(),
            marches_along: marching_axis(system).map(|axis| coordinates[axis].name.clone()),
            warnings: system.warnings.iter().cloned().chain(system.miscount()).collect(),
        }
    }
}

impl fmt::Display for Description {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut lines = vec![("title", self.title.clone())];
        for c in &self.coordinates {
            let kinds =
                [(c.periodic, ", periodic"), (c.is_time(), ", time"), (!c.is_time() && !c.is_space(), ", family")];
            let kind: String = kinds.iter().filter(|kind| kind.0).map(|kind| kind.1).collect();
            lines.push(("coordinate", format!("{} in [{}, {}]{kind}", c.name, brief(c.low), brief(c.high))));
        }
        let plural = if self.shapes == 1 { "" } else { "s" };
        lines.extend((self.shapes > 0).then(|| ("region", format!("the box, cut by {} shape{plural}", self.shapes))));
        lines.extend(
            self.unknowns
                .iter()
                .map(|name| ("unknown", format!("{name}{}", if self.is_complex { ", complex" } else { "" }))),
        );
        lines.extend(
            self.parameters.iter().map(|(name, guess)| ("parameter", format!("{name}, first guess {}", brief(*guess)))),
        );
        lines.extend(self.definitions.iter().map(|(name, text)| ("definition", format!("{name} = {text}"))));
        lines.extend(self.statements.iter().map(|(kind, text, place)| (kind.as_str(), format!("{text}    [{place}]"))));
        lines.extend(self.readings.iter().map(|reading| ("call", reading.clone())));
        let (linear, integrals) = (
            if self.is_linear { "linear" } else { "nonlinear" },
            if self.has_integrals { ", with integrals" } else { "" },
        );
        let marches = self.marches_along.as_ref().map_or(String::new(), |name| format!(", initial-value in {name}"));
        lines.push(("kind", format!("{linear}, of order {}{integrals}{marches}", self.order)));
        lines.extend(self.warnings.iter().map(|warning| ("warning", warning.clone())));
        lines
            .iter()
            .filter(|(_, value)| !value.is_empty())
            .try_for_each(|(label, value)| writeln!(out, "{label:<12} {value}"))
    }
}

fn extent(system: &System, constraint: &Constraint) -> String {
    let coordinates = &system.domain().coordinates;
    let wall = match (&constraint.observations, constraint.walls.as_deref()) {
        (Some(table), _) => return format!("{} rows", table.rows()),
        (_, Some(&[Wall::Seam { axis, level }])) => {
            return format!("across {} = {}", coordinates[axis].name, coordinates[axis].shown(level));
        }
        (_, Some([Wall::Interface(_)])) => return "across a curved surface".to_owned(),
        (_, walls) => walls.map(|_| "on the boundary".to_owned()),
    };
    let free = |(c, axis): (&Coordinate, &Axis)| {
        (*axis == Axis::Free && (wall.is_none() || !c.is_space())).then(|| c.name.clone())
    };
    let names: Vec<String> = coordinates.iter().zip(&constraint.axes).filter_map(free).collect();
    let has_test = constraint.filter.is_some() && system.signature.sides() == 1;
    let parts = [
        wall.clone(),
        (!names.is_empty()).then(|| format!("for all {}", names.join(", "))),
        has_test.then(|| "where its test holds".to_owned()),
    ];
    Some(parts.into_iter().flatten().collect::<Vec<_>>().join(", "))
        .filter(|text| !text.is_empty())
        .unwrap_or_else(|| "one number".to_owned())
}
