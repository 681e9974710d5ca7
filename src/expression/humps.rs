//! The smooth parts of an expression that can be narrow.

use super::function::{Binary, Unary};
use super::graph::{Graph, Id, Node};
use super::known::Reading;

/// A power this high makes a peak of any smooth hump.
const SHARP_POWER: i32 = 8;

/// Formulas, free of the unknowns, that are large just where a part of `root` peaks or steps.
pub fn humps(graph: &mut Graph, root: Id) -> Vec<Id> {
    let mut found = Vec::new();
    for id in graph.reach(&[root], |_| true).into_iter().filter(|&id| !graph.is_live(id)).collect::<Vec<_>>() {
        let node = graph.node(id).clone();
        if let Node::Unary(Unary::Exp | Unary::Tanh | Unary::Erf | Unary::Erfc | Unary::Atan | Unary::Cosh, argument) =
            node
        {
            // These turn from one behaviour to another where their argument passes zero.
            let trough = graph.unary(Unary::Cosh, argument);
            found.push(graph.unary(Unary::Power(-1), trough));
        }
        match node {
            Node::Unary(Unary::Power(power), _) if !(0..SHARP_POWER).contains(&power) => found.push(id),
            // A table of steps turns only at its switches.
            Node::Known { function, .. } if graph.functions[function].is_stepped() => {}
            Node::Unary(Unary::Exp, _) | Node::Binary(Binary::Pow, ..) | Node::Known { .. } => found.push(id),
            Node::Binary(Binary::Div, _, below) if graph.value(below).is_none() => {
                found.push(graph.unary(Unary::Power(-1), below))
            }
            _ => {}
        }
    }
    // Code has no bounds, and nor have the slopes of a table.
    let is_opaque = |node: &Node| match node {
        Node::Known { function, reading, .. } => {
            graph.functions[*function].is_code() || matches!(reading, Reading::Value { order, .. } if !order.is_empty())
        }
        _ => false,
    };
    found.retain(|&id| !graph.under(id).any(is_opaque));
    found.sort_unstable();
    found.dedup();
    found
}
