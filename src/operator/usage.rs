//! Refuses a draft that is incomplete, past the limits, or does not use what it declares.

use std::sync::Arc;

use super::draft::Draft;
use super::signature::Signature;
use super::stated::Role;
use crate::error::{Fault, Result};
use crate::expression::graph::{Id, Node};
use crate::expression::known::Known;
use crate::limits;

pub fn check(draft: &Draft) -> Result<()> {
    check_declarations(draft)?;
    for parts in draft.statements.chunk_by(|a, b| (a.role, a.group) == (b.role, b.group)) {
        if !parts.iter().any(|stated| draft.graph.is_unknown(stated.residual)) {
            return Err(parts[0].refuse("says nothing about any unknown", "remove it, or check its names"));
        }
    }
    check_code(&draft.signature.vocabulary.functions.values().cloned().collect::<Vec<_>>())?;
    check_use(draft)
}

/// Refuses a function that was given as code, and so was not saved.
pub fn check_code(functions: &[Arc<Known>]) -> Result<()> {
    functions.iter().find(|known| known.is_missing()).map_or(Ok(()), |known| {
        let Known { name, arguments, .. } = &**known;
        let remedy =
            format!("give it again: `load(..., tables={{\"{name}\": ...}})` in Python, or `set_function` in Rust");
        Err(Fault::Saved.error(
            format!("`{name}({})` was given as code, which a saved run does not keep", arguments.join(", ")),
            remedy,
        ))
    })
}

fn check_declarations(draft: &Draft) -> Result<()> {
    let Signature { domain, unknowns, parameters, .. } = &draft.signature;
    if domain.coordinates.is_empty() || unknowns.is_empty() || draft.statements.is_empty() {
        return Err(
            Fault::Statement.error("the problem is incomplete", "give a coordinate, an unknown and an equation")
        );
    }
    if draft.statements.iter().any(|stated| stated.role != Role::Data) {
        limits::check("coordinates", domain.dimension(), limits::COORDINATES)?;
        limits::check("unknowns and parameters", unknowns.len() + parameters.len(), limits::UNKNOWNS)?;
    }
    limits::check(
        "statements",
        draft.statements.chunk_by(|a, b| (a.role, a.group) == (b.role, b.group)).count(),
        limits::STATEMENTS,
    )?;
    domain.admit(&draft.signature.domain.region).map_err(|error| error.at(draft.place_of("region")))?;
    for table in draft.statements.iter().filter_map(|stated| stated.observations.as_ref()) {
        let finite = table.points.iter().chain(table.columns.iter().flatten()).all(|value| value.is_finite());
        let sigma_sound = table.sigma.is_none_or(|sigma| sigma.is_normal() && sigma > 0.0);
        if table.rows() == 0 || table.points.len() != table.rows() * domain.dimension() || !finite || !sigma_sound {
            let remedy = "give one point, with all its coordinates, for each value; all finite, and sigma positive";
            return Err(Fault::Table.error("the observations are malformed", remedy));
        }
    }
    Ok(())
}

fn check_use(draft: &Draft) -> Result<()> {
    let nodes = |wanted: &dyn Fn(Role) -> bool| {
        let roots: Vec<Id> =
            draft.statements.iter().filter(|stated| wanted(stated.role)).map(|stated| stated.residual).collect();
        draft.graph.reach(&roots, |_| true).into_iter().map(|id| draft.graph.node(id)).collect::<Vec<_>>()
    };
    let only_data = draft.statements.iter().all(|stated| stated.role == Role::Data);
    let (in_equations, anywhere) =
        (nodes(&|role| role == Role::Equation || only_data), nodes(&|role| role != Role::Target));
    let unused = |what: &str, name: &str| {
        let error = Fault::Statement
            .error(format!("no equation uses the {what} `{name}`"), "use it in an equation, or remove it");
        Err(error.at(draft.place_of(name)))
    };
    for (unknown, span) in draft.signature.spans() {
        // One of fewer coordinates, such as a flux through the boundary, may stand in a condition alone.
        let readers = if unknown.absent.is_empty() { &in_equations } else { &anywhere };
        if !readers.iter().any(|node| matches!(node, Node::Probe(probe) if span.contains(&probe.component))) {
            return unused("unknown", &unknown.name);
        }
    }
    match draft.signature.parameters.keys().enumerate().find(|(index, _)| !anywhere.contains(&&Node::Parameter(*index)))
    {
        Some((_, name)) => unused("parameter", name),
        None => Ok(()),
    }
}
