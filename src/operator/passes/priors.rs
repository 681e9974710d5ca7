//! Smoothing for an unknown function that observations must determine: its second derivatives are weighed against
//! them, as in a smoothing spline.

use crate::expression::graph::{Graph, Id, Node, Probe};
use crate::geometry::domain::Domain;
use crate::geometry::wall::Extent;
use crate::operator::draft::Draft;
use crate::operator::stated::{On, Role, Stated};

pub fn add(draft: &mut Draft) {
    if draft.with_role(Role::Data).next().is_none() || draft.with_role(Role::Equation).next().is_none() {
        return;
    }
    let mut probes_of = |role: Role| -> Vec<(bool, Vec<Probe>)> {
        let roots: Vec<(bool, Id)> =
            draft.with_role(role).map(|stated| (stated.on.is_some(), stated.residual)).collect();
        let read = |(is_on, root): (bool, Id)| {
            let root = draft.graph.pointwise(root);
            (is_on, draft.graph.probes(root))
        };
        roots.into_iter().map(read).collect()
    };
    let (equations, conditions, observed) =
        (probes_of(Role::Equation), probes_of(Role::Condition), probes_of(Role::Data));
    let (signature, domain) = (&draft.signature, &draft.signature.domain);
    let reading = |all: &[(bool, Vec<Probe>)], part: usize| {
        all.iter().flat_map(|one| &one.1).filter(|probe| probe.component == part).cloned().collect::<Vec<_>>()
    };
    let order = |part: usize| reading(&equations, part).iter().map(|probe| probe.order.len()).max().unwrap_or(0);

    // Each equation determines one unknown, and goes first to those with the most coordinates and the highest derivatives.
    let mut parts: Vec<usize> = (0..signature.parts()).collect();
    parts.sort_by_key(|&part| {
        (
            !signature.unknown_of(part).name.is_empty(),
            signature.unknown_of(part).absent.len(),
            std::cmp::Reverse((order(part), reading(&observed, part).len())),
        )
    });
    let reads: Vec<Vec<usize>> =
        equations.iter().map(|(_, probes)| probes.iter().map(|probe| probe.component).collect()).collect();
    let mut owners = vec![None; reads.len()];
    let (settled, free): (Vec<usize>, Vec<usize>) =
        parts.into_iter().partition(|&part| assign(part, &reads, &mut owners, &mut vec![false; reads.len()]));

    let is_held = |part: usize| {
        let on_boundary =
            |is_on: bool, probe: &Probe| is_on || domain.space_axes().any(|axis| probe.argument(axis).is_some());
        conditions
            .iter()
            .any(|(is_on, probes)| probes.iter().any(|probe| probe.component == part && on_boundary(*is_on, probe)))
    };
    let has_boundary = domain.dimension() > 1 && domain.space_axes().any(|axis| !domain.coordinates[axis].periodic);
    let bare =
        settled.into_iter().filter(|&part| !free.is_empty() && has_boundary && order(part) > 1 && !is_held(part));
    let smoothed: Vec<(usize, bool)> =
        free.iter().map(|&part| (part, false)).chain(bare.map(|part| (part, true))).collect();
    for (group, (part, on_boundary)) in smoothed.into_iter().enumerate() {
        let (graph, unknown) = (&mut draft.graph, signature.unknown_of(part));
        let text = format!("{}{}", unknown.name, if on_boundary { " on the boundary" } else { "" });
        let axes: Vec<usize> = (0..domain.dimension()).filter(|axis| !unknown.absent.contains(axis)).collect();
        for pair in (0..axes.len())
            .flat_map(|k| axes[k..].iter().map(move |&other| (k, other)))
            .map(|(k, other)| [axes[k], other])
        {
            let value = graph.probe(Probe::of(part, Vec::new()));
            let bend = pair.into_iter().fold(value, |value, axis| slope(graph, domain, value, axis, on_boundary));
            let on = on_boundary.then_some(On::Part(Extent::Boundary));
            draft.statements.push(Stated { on, group, ..Stated::implied(Role::Prior, bend, text.clone()) });
        }
    }
}

/// Gives `part` an equation, moving others on where they can be (Kuhn's matching).
fn assign(part: usize, reads: &[Vec<usize>], owners: &mut [Option<usize>], tried: &mut [bool]) -> bool {
    (0..reads.len()).filter(|&equation| reads[equation].contains(&part)).any(|equation| {
        let is_open = !std::mem::replace(&mut tried[equation], true)
            && owners[equation].is_none_or(|other| assign(other, reads, owners, tried));
        owners[equation] = if is_open { Some(part) } else { owners[equation] };
        is_open
    })
}

/// The derivative along an axis; on the boundary, along the projection of that axis onto it.
fn slope(graph: &mut Graph, domain: &Domain, value: Id, axis: usize, on_boundary: bool) -> Id {
    let plain = graph.derivative(value, axis);
    let across = |other: usize| {
        let ([a, b], slope) =
            ([axis, other].map(|axis| graph.insert(Node::Normal(axis))), graph.derivative(value, other));
        let share = graph.mul(a, b);
        graph.mul(share, slope)
    };
    let terms =
        domain.space_axes().filter(|_| on_boundary && domain.coordinates[axis].is_space()).map(across).collect();
    let across = graph.sum(terms);
    graph.sub(plain, across)
}
