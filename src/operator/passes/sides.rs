//! An unknown has a kink on an interface, and no smooth unit has. So it gets two components, which take turns as one
//! interface after another is crossed. Two are enough for any number of materials.

use crate::expression::graph::{Graph, Id, Node, ONE, Probe, ZERO};
use crate::geometry::wall::Wall;
use crate::operator::constraint::pins;
use crate::operator::draft::Draft;
use crate::operator::stated::{On, Role, Stated};

fn on_side(graph: &mut Graph, probe: &Probe, side: usize) -> Id {
    graph.probe(Probe { component: 2 * probe.component + side, ..probe.clone() })
}

pub fn either(graph: &mut Graph, probe: &Probe, test: Id) -> Id {
    let [fails, holds] = [0, 1].map(|side| on_side(graph, probe, side));
    graph.select(test, holds, fails)
}

/// Reads each unknown on the side that is `known` for it, or else on the side where its point lies.
pub fn choose(graph: &mut Graph, root: Id, test: Id, known: impl Fn(&Probe) -> Option<usize>) -> Id {
    graph.rewrite(root, |graph, node| {
        let Node::Probe(probe) = node else { return None };
        Some(match known(probe) {
            Some(side) => on_side(graph, probe, side),
            None => {
                let there = graph.substitute(test, &probe.at);
                either(graph, probe, there)
            }
        })
    })
}

/// States each statement once for each side, and gives the supports of the components.
pub fn part(draft: &mut Draft, test: Option<Id>, supports: Vec<Id>) -> Vec<Id> {
    let Some(test) = test else { return supports };
    let Draft { graph, signature, statements, guess, exact, .. } = draft;
    signature.form.sides = Some(graph.detach(&[test]));
    let within =
        |graph: &mut Graph, test: Id, filter: Id| [graph.select(test, ZERO, filter), graph.select(test, filter, ZERO)];
    for stated in std::mem::take(statements) {
        let own = pins(graph, stated.residual, signature.domain.dimension());
        let is_here = |probe: &Probe| probe.at == own || matches!(stated.on, Some(On::Wall(Wall::Seam { .. })));
        if matches!(stated.role, Role::Data | Role::Target) || !graph.probes(stated.residual).iter().any(is_here) {
            statements.push(Stated { residual: choose(graph, stated.residual, test, |_| None), ..stated });
            continue;
        }
        let here = graph.substitute(test, &own);
        for (side, filter) in within(graph, here, stated.filter).into_iter().enumerate() {
            let residual = choose(graph, stated.residual, test, |probe| is_here(probe).then_some(side));
            // A statement at one point is on one side, and the other would hold nowhere.
            statements.extend((filter != ZERO).then(|| Stated { residual, filter, ..stated.clone() }));
        }
    }
    for known in [guess, exact] {
        *known = known.iter().flat_map(|&(part, formula)| [(2 * part, formula), (2 * part + 1, formula)]).collect();
    }
    supports
        .into_iter()
        .flat_map(|support| within(graph, test, support))
        .map(|test| if test == ZERO { ONE } else { test })
        .collect()
}
