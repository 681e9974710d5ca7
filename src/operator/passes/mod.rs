//! Passes over the expression graph, which turn statements as people write them into plain ones on a finite box.

mod crossings;
mod histories;
mod interfaces;
mod priors;
mod reduced;
mod sides;
mod sources;
mod unbounded;

use super::draft::{Draft, refuse_overflow};
use super::signature::Signature;
use super::stated::Role;
use crate::error::Result;
use crate::expression::graph::{Graph, Id, ONE, ZERO};
use crate::geometry::domain::Domain;
use crate::geometry::wall::Extent;

/// What a run needs of its statements.
#[derive(Clone, Copy)]
pub struct Purpose {
    pub tolerance: f64,
    /// Whether its grades span the domain, and so cannot have a kink on a plane.
    pub spans_domain: bool,
}

/// What the passes find out, beside the statements that they rewrite.
pub struct Lowered {
    /// The solver's own, which is finite.
    pub domain: Domain,
    pub extents: Vec<Extent>,
    /// For each component, the test of where its equations hold.
    pub supports: Vec<Id>,
    /// The planes on which interface conditions replace continuity: an axis and a level.
    pub seams: Vec<(usize, f64)>,
}

pub fn lower(draft: &mut Draft, purpose: Purpose) -> Result<Lowered> {
    histories::take(draft)?;
    sources::spread_points(draft, purpose.tolerance)?;
    reduced::lift_totals(draft);
    reduced::place(draft);
    priors::add(draft);
    reduced::hold_constant(draft);
    unbounded::stretch(draft)?;
    let (domain, extents) = inner_geometry(&draft.signature);
    let supports: Vec<Id> = (0..draft.signature.parts()).map(|part| support(draft, part)).collect();
    let joins = interfaces::join(draft, &domain, &supports, purpose.spans_domain)?;
    let Draft { graph, statements, guess, exact, .. } = &mut *draft;
    let known = guess.iter_mut().chain(exact).map(|(_, formula)| formula);
    for root in statements.iter_mut().flat_map(|stated| [&mut stated.residual, &mut stated.filter]).chain(known) {
        *root = graph.pointwise(*root);
    }
    unbounded::equilibrate(draft);
    let supports = sides::part(draft, joins.sides, supports);
    draft.statements.extend(joins.parted);
    refuse_overflow(&draft.graph)?;
    Ok(Lowered { domain, extents, supports, seams: joins.seams })
}

pub use self::unbounded::inner_geometry;

/// An expression of the unknowns as one of the network's components. Its own coordinates stay as they are.
pub fn lower_field(graph: &mut Graph, signature: &Signature, root: Id) -> Id {
    let root = graph.pointwise(root);
    let root = histories::apply(graph, signature, root);
    let root = unbounded::read_stretched(graph, signature, root);
    let test = signature.form.sides.as_ref().map(|test| graph.attach(test)[0]);
    test.map_or(root, |test| sides::choose(graph, root, test, |_| None))
}

fn support(draft: &mut Draft, part: usize) -> Id {
    let reads = |root: Id| draft.graph.probes(root).iter().any(|probe| probe.component == part);
    let filters: Vec<Id> =
        draft.with_role(Role::Equation).filter(|stated| reads(stated.residual)).map(|stated| stated.filter).collect();
    match filters.into_iter().fold(ZERO, |test, filter| draft.graph.select(filter, ONE, test)) {
        ZERO => ONE,
        test => draft.graph.pointwise(test),
    }
}
