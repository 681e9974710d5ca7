//! Unknowns of fewer coordinates. Each is a component like any other, held constant along the axes that it lacks, so
//! that a statement can read it where it stands and the rows stay sparse.

use crate::expression::graph::{Graph, Id, Node, Probe};
use crate::geometry::domain::Domain;
use crate::numerics::random::Random;
use crate::operator::draft::Draft;
use crate::operator::signature::Unknown;
use crate::operator::stated::{Role, Stated};

/// The points that are tried for one inside the region.
const TRIES: usize = 100_000;

/// An integral over space, in a statement that ranges over space, becomes an unknown that is found once for all its rows.
pub fn lift_totals(draft: &mut Draft) {
    let space: Vec<usize> = draft.signature.domain.space_axes().collect();
    let mut lifted: Vec<(Id, Id)> = Vec::new();
    for index in 0..draft.statements.len() {
        let (graph, stated) = (&draft.graph, &draft.statements[index]);
        let ranges = stated.on.is_some() || space.iter().any(|&axis| graph.uses_variable(stated.residual, axis));
        let is_total =
            |&id: &Id| matches!(graph.node(id), Node::Total { .. }) && !lifted.iter().any(|pair| pair.0 == id);
        if !ranges || !matches!(stated.role, Role::Equation | Role::Condition) {
            continue;
        }
        for total in graph.leaves(stated.residual).into_iter().filter(is_total).collect::<Vec<_>>() {
            let (graph, part) = (&mut draft.graph, draft.signature.parts());
            draft.signature.unknowns.push(Unknown { absent: space.clone(), ..Unknown::default() });
            let (value, owner) = (graph.probe(Probe::of(part, Vec::new())), &draft.statements[index]);
            let definition =
                Stated::implied(Role::Equation, graph.sub(value, total), format!("the integral in {}", owner.text));
            draft.statements.push(Stated { place: owner.place.clone(), ..definition });
            lifted.push((total, value));
        }
        if !lifted.is_empty() {
            draft.statements[index].residual = draft.graph.replace(draft.statements[index].residual, &lifted);
        }
    }
    draft.graph.constant_along = draft.signature.constant_along();
}

/// Where a statement does not range along an axis that an unknown lacks, that unknown is read where the others are.
pub fn place(draft: &mut Draft) {
    let Draft { graph, signature, statements, .. } = draft;
    let lacking = graph.constant_along.clone();
    if lacking.is_empty() {
        return;
    }
    let (domain, anchor) = (&signature.domain, anchor(&signature.domain));
    for stated in statements {
        let lacks = |probe: &Probe, axis: usize| lacking.contains(&(probe.component, axis));
        let probes = graph.probes(stated.residual);
        let evolves = |probe: &Probe| {
            probe.at.is_empty() && !probe.order.is_empty() && (0..domain.dimension()).any(|axis| lacks(probe, axis))
        };
        if stated.role == Role::Condition && stated.on.is_none() && probes.iter().any(evolves) {
            stated.role = Role::Equation;
        }
        let ranges = |axis: usize| {
            (stated.on.is_some() && domain.coordinates[axis].is_space())
                || stated.observations.is_some()
                || probes.iter().any(|probe| !lacks(probe, axis) && probe.argument(axis).is_none())
                || [stated.residual, stated.filter]
                    .iter()
                    .any(|&root| graph.under(root).any(|node| *node == Node::Variable(axis)))
        };
        let is_adrift = domain.region.is_box()
            || !domain.space_axes().any(ranges)
                && probes.iter().all(|probe| {
                    domain.space_axes().all(|axis| lacks(probe, axis))
                        || domain.space_axes().all(|axis| !lacks(probe, axis))
                });
        let fixed: Vec<usize> = (0..domain.dimension()).filter(|&axis| !ranges(axis)).collect();
        let pin = |axis: usize| {
            let named = probes
                .iter()
                .filter(|probe| !lacks(probe, axis))
                .find_map(|probe| probe.argument(axis).filter(|&id| graph.value(id).is_some()));
            let own =
                anchor.as_ref().filter(|_| is_adrift || !domain.coordinates[axis].is_space()).map(|point| point[axis]);
            Some((axis, named.or_else(|| own.map(|level| graph.constant(level)))?))
        };
        let pins: Vec<(usize, Id)> = fixed.into_iter().filter_map(pin).collect();
        stated.residual = graph.rewrite(stated.residual, |graph: &mut Graph, node| {
            let Node::Probe(probe) = node else { return None };
            let own: Vec<(usize, Id)> = pins.iter().copied().filter(|&(axis, _)| lacks(probe, axis)).collect();
            Some(graph.probe(probe.moved(&own)))
        });
    }
}

/// A point of the region, which is the first corner of a box.
fn anchor(domain: &Domain) -> Option<Vec<f64>> {
    let (mut sobol, mut shares) = (Random::new(0).sobol(), vec![0.0; domain.dimension()]);
    let point = |_| {
        let along = |(c, share): (&crate::Coordinate, &f64)| match c.length().is_finite() {
            true => c.low + if c.is_space() { share * c.length() } else { 0.0 },
            false => (std::f64::consts::PI * (share - 0.5 * f64::from(*share > 0.0))).tan().clamp(c.low, c.high),
        };
        let point: Vec<f64> = domain.coordinates.iter().zip(&shares).map(along).collect();
        sobol.fill(&mut shares);
        point
    };
    (0..TRIES).map(point).find(|point| domain.holds(point))
}

pub fn hold_constant(draft: &mut Draft) {
    for (part, axis) in draft.signature.constant_along() {
        let (name, coordinate) =
            (&draft.signature.unknown_of(part).name, &draft.signature.domain.coordinates[axis].name);
        let text = format!("{} does not depend on {coordinate}", if name.is_empty() { "an integral" } else { name });
        draft.statements.push(Stated::implied(Role::Equation, draft.graph.probe(Probe::of(part, vec![axis])), text));
    }
    // From here on the statements say so, and not the algebra.
    draft.graph.constant_along.clear();
}
