//! The parts of a statement that can be narrow: a solver that only samples would step over them.

use crate::expression::function::Binary;
use crate::expression::graph::{Graph, Id, ZERO};
use crate::expression::tape::Formula;

/// A statement's further peaks are not looked for.
const MOST_PEAKS: usize = 400;

/// A formula of the coordinates that is large just where something happens.
#[derive(Clone, Debug)]
pub struct Peak {
    pub formula: Formula,
    /// Whether it is one side of a switch, and so one or zero.
    pub is_switch: bool,
}

/// The `humps` of a statement, and both sides of each switch in its residual and its test.
pub fn peaks_of(graph: &mut Graph, roots: [Id; 2], humps: Vec<Id>, dimension: usize) -> Vec<Peak> {
    let mut found: Vec<(Id, bool)> = humps.into_iter().map(|id| (id, false)).collect();
    for switch in roots.map(|root| graph.switches(root)).concat() {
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
