//! Says how a problem was understood, without solving it.

use std::fmt::Write;

use crate::collocation::validate::{marching_axis, validate};
use crate::error::Result;
use crate::numerics::brief;
use crate::operator::Operator;
use crate::operator::constraint::{Axis, Constraint};
use crate::operator::system::System;

/// Checks an operator as [`solve`](crate::solve) would, and describes it in words.
pub fn check(operator: &dyn Operator) -> Result<String> {
    let system = System::new(operator)?;
    validate(&system).map(|()| describe(&system))
}

pub(crate) fn describe(system: &System) -> String {
    let (signature, mut text) = (&system.signature, String::new());
    let mut line = |label: &str, value: String| {
        if !value.is_empty() {
            let _ = writeln!(text, "{label:<12} {value}");
        }
    };
    line("title", signature.title.clone());
    for c in &signature.domain.coordinates {
        let kind = if c.periodic {
            ", periodic"
        } else if c.is_time() {
            ", time"
        } else {
            ""
        };
        line("coordinate", format!("{} in [{}, {}]{kind}", c.name, brief(c.low), brief(c.high)));
    }
    let shapes = signature.domain.region.leaves().into_iter().flatten().count();
    line(
        "region",
        if shapes > 0 {
            format!("the box, cut by {shapes} shape{}", if shapes == 1 { "" } else { "s" })
        } else {
            String::new()
        },
    );
    for unknown in &signature.unknowns {
        line("unknown", format!("{}{}", unknown.name, if unknown.complex { ", complex" } else { "" }));
    }
    signature
        .parameters
        .iter()
        .for_each(|(name, guess)| line("parameter", format!("{name}, first guess {}", brief(*guess))));
    signature.definitions.iter().for_each(|(name, text)| line("definition", format!("{name} = {text}")));
    // The two parts of a complex statement are shown once.
    for parts in system.constraints.chunk_by(|a, b| (&a.text, &a.place) == (&b.text, &b.place)) {
        line(parts[0].role.noun(), format!("{}    [{}]", parts[0].text, extent(system, &parts[0])));
    }
    let marches =
        marching_axis(system).map(|axis| format!(", initial-value in {}", signature.domain.coordinates[axis].name));
    let order = system.constraints.iter().map(|constraint| constraint.set.highest()).max().unwrap_or(0);
    let (linear, integrals) = (
        if system.is_linear() { "linear" } else { "nonlinear" },
        if system.has_integrals() { ", with integrals" } else { "" },
    );
    line("kind", format!("{linear}, of order {order}{integrals}{}", marches.unwrap_or_default()));
    line("warning", system.miscount().unwrap_or_default());
    text
}

fn extent(system: &System, constraint: &Constraint) -> String {
    if let Some(table) = &constraint.observations {
        return format!("{} rows", table.rows());
    }
    let free = |(c, axis): (&crate::Coordinate, &Axis)| {
        (*axis == Axis::Free && (constraint.walls.is_none() || c.is_time())).then(|| c.name.clone())
    };
    let names: Vec<String> = system.domain().coordinates.iter().zip(&constraint.axes).filter_map(free).collect();
    let parts = [
        constraint.walls.as_ref().map(|_| "on the boundary".to_owned()),
        (!names.is_empty()).then(|| format!("for all {}", names.join(", "))),
        constraint.filter.as_ref().map(|_| "where its test holds".to_owned()),
    ];
    Some(parts.into_iter().flatten().collect::<Vec<_>>().join(", "))
        .filter(|text| !text.is_empty())
        .unwrap_or_else(|| "one number".to_owned())
}
