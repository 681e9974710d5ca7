//! The parts of a statement that can be narrow: a solver that only samples would step over them.

use crate::expression::function::{Binary, Unary};
use crate::expression::graph::{Graph, Id, Node, ZERO};
use crate::expression::tape::Formula;

/// A power this high makes a peak of any smooth hump.
const SHARP_POWER: i32 = 8;
/// A statement's further peaks are not looked for.
const MOST_PEAKS: usize = 400;

/// A formula of the coordinates that is large just where something happens.
#[derive(Clone, Debug)]
pub struct Peak {
    pub formula: Formula,
    /// Whether it is one side of a switch, and so one or zero.
    pub is_switch: bool,
}

pub fn peaks_of(graph: &mut Graph, root: Id, dimension: usize) -> Vec<Peak> {
    let mut found: Vec<(Id, bool)> = Vec::new();
    for id in graph.reach(&[root], |_| true).into_iter().filter(|&id| !graph.is_live(id)).collect::<Vec<_>>() {
        let node = graph.node(id).clone();
        if let Node::Unary(Unary::Exp | Unary::Tanh | Unary::Erf | Unary::Erfc | Unary::Atan | Unary::Cosh, argument) =
            node
        {
            // These turn from one behaviour to another where their argument passes zero.
            let trough = graph.unary(Unary::Cosh, argument);
            found.push((graph.unary(Unary::Power(-1), trough), false));
        }
        match node {
            Node::Unary(Unary::Power(power), _) if !(0..SHARP_POWER).contains(&power) => found.push((id, false)),
            Node::Unary(Unary::Exp, _) | Node::Binary(Binary::Pow, ..) => found.push((id, false)),
            Node::Binary(Binary::Div, _, below) if graph.value(below).is_none() => {
                found.push((graph.unary(Unary::Power(-1), below), false))
            }
            _ => {}
        }
    }
    for switch in graph.switches(root) {
        found.extend([(switch, ZERO), (ZERO, switch)].map(|(low, high)| (graph.binary(Binary::Less, low, high), true)));
    }
    found.sort_unstable();
    found.dedup();
    // A switch of one coordinate is cut at exactly, and needs no search.
    let is_searched = |peak: &Peak| {
        peak.formula
            .variables()
            .is_some_and(|axes| axes.len() > usize::from(peak.is_switch) && axes.iter().all(|&axis| axis < dimension))
    };
    let peaks = found.into_iter().map(|(id, is_switch)| Peak { formula: Formula::new(graph, &[id]), is_switch });
    peaks.filter(is_searched).take(MOST_PEAKS).collect()
}
