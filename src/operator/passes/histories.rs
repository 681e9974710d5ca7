//! The history of a delay equation: a condition that holds only up to the start gives the values that are read there.

use crate::error::Result;
use crate::expression::function::{Binary, Unary};
use crate::expression::graph::{Graph, Id, Node, ONE, Probe, ZERO};
use crate::expression::tape::Formula;
use crate::operator::draft::Draft;
use crate::operator::signature::Signature;
use crate::operator::stated::{Role, Stated};

/// A test is read this share of the span to either side of the start.
const BESIDE: f64 = 1e-9;

pub fn take(draft: &mut Draft) -> Result<()> {
    let (mut kept, mut starts) = (Vec::new(), Vec::new());
    for stated in std::mem::take(&mut draft.statements) {
        let Some(axis) = precedes_start(draft, &stated) else {
            kept.push(stated);
            continue;
        };
        let graph = &mut draft.graph;
        let (leaves, residual) = (graph.leaves(stated.residual), stated.residual);
        let plain = match leaves.iter().filter(|&&id| graph.is_live(id)).collect::<Vec<_>>()[..] {
            [&id] => match graph.node(id) {
                Node::Probe(probe) if *probe == Probe::of(probe.component, Vec::new()) => Some((id, probe.component)),
                _ => None,
            },
            _ => None,
        };
        let slope = plain.map(|(id, _)| graph.partial(residual, id)).filter(|&slope| !graph.is_live(slope));
        let Some(((id, part), slope)) = plain.zip(slope) else {
            return Err(stated.refuse(
                "holds only before the start, and is no history",
                "give each unknown's past as in `u = cos(t) where t <= 0`",
            ));
        };
        let rest = graph.replace(residual, &[(id, ZERO)]);
        let past = graph.div(rest, slope);
        let past = graph.unary(Unary::Neg, past);
        let past = graph.pointwise(past);
        draft.signature.form.histories.push((part, axis, graph.detach(&[past])));
        starts.push((part, axis, past, stated));
    }
    draft.statements = kept;
    for (part, axis, past, stated) in starts {
        start_from(draft, (part, axis), past, &stated);
    }
    let Draft { graph, signature, statements, .. } = draft;
    statements.iter_mut().for_each(|stated| stated.residual = apply(graph, signature, stated.residual));
    Ok(())
}

/// The axis before whose start, and nowhere after it, a condition holds.
fn precedes_start(draft: &Draft, stated: &Stated) -> Option<usize> {
    if stated.role != Role::Condition || stated.on.is_some() || stated.filter == ONE {
        return None;
    }
    let test = Formula::new(&draft.graph, &[stated.filter]);
    let [axis] = test.variables()?[..] else { return None };
    let c = draft.signature.domain.coordinates.get(axis).filter(|c| c.low.is_finite())?;
    let (step, dimension) = (BESIDE * if c.high.is_finite() { c.length() } else { 1.0 }, axis + 1);
    let after = test.enclose(&vec![c.low + step; dimension], &vec![c.high; dimension]);
    (after.magnitude() == 0.0 && test.at(&vec![c.low - step; dimension])[0] > 0.0).then_some(axis)
}

/// Takes from the history each initial value that the equations need and no condition gives.
fn start_from(draft: &mut Draft, (part, axis): (usize, usize), mut past: Id, stated: &Stated) {
    let start = [(axis, draft.graph.constant(draft.signature.domain.coordinates[axis].low))];
    let mut probes = |role: Role| {
        let roots: Vec<Id> = draft.with_role(role).map(|stated| stated.residual).collect();
        let roots: Vec<Id> = roots.into_iter().map(|root| draft.graph.pointwise(root)).collect();
        roots
            .into_iter()
            .flat_map(|root| draft.graph.probes(root))
            .filter(|probe| probe.component == part)
            .collect::<Vec<_>>()
    };
    let (in_equations, given) = (probes(Role::Equation), probes(Role::Condition));
    for order in 0..in_equations
        .iter()
        .map(|probe| probe.order.iter().filter(|&&along| along == axis).count())
        .max()
        .unwrap_or(0)
    {
        let (graph, probe) = (&mut draft.graph, Probe::of(part, vec![axis; order]).moved(&start));
        if !given.contains(&probe) {
            let (value, probe) = (graph.substitute(past, &start), graph.probe(probe));
            draft.statements.push(Stated { residual: graph.sub(probe, value), filter: ONE, ..stated.clone() });
        }
        past = graph.derivative(past, axis);
    }
}

/// Reads the history wherever an unknown is read before the start.
pub fn apply(graph: &mut Graph, signature: &Signature, root: Id) -> Id {
    signature.form.histories.iter().fold(root, |root, (part, axis, past)| {
        let (past, start) = (graph.attach(past)[0], graph.constant(signature.domain.coordinates[*axis].low));
        graph.rewrite(root, |graph, node| {
            let Node::Probe(probe) = node else { return None };
            let is_past =
                graph.binary(Binary::Less, probe.argument(*axis).filter(|_| probe.component == *part)?, start);
            let past = probe.order.iter().fold(past, |past, &along| graph.derivative(past, along));
            let (past, present) = (graph.substitute(past, &probe.at), graph.probe(probe.clone()));
            Some(graph.select(is_past, past, present))
        })
    })
}
