//! A part of space given by a test of the coordinates.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::expression::detached::{Detached, Names};
use crate::expression::graph::Graph;
use crate::expression::level::Level;
use crate::expression::tape::Formula;
use crate::limits;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "Detached", into = "Detached")]
pub struct Test {
    pub written: Detached,
    formula: Formula,
    /// The surfaces on which its outline lies.
    pub levels: Vec<Arc<Level>>,
}

impl PartialEq for Test {
    fn eq(&self, other: &Self) -> bool {
        self.written == other.written
    }
}

impl From<Test> for Detached {
    fn from(test: Test) -> Self {
        test.written
    }
}

impl TryFrom<Detached> for Test {
    type Error = &'static str;

    fn try_from(written: Detached) -> Result<Self, Self::Error> {
        if !written.is_sound(Names { coordinates: limits::COORDINATES, ..Names::default() }) {
            return Err("the test of a region must read the coordinates alone");
        }
        let mut graph = Graph::default();
        let root = graph.attach(&written)[0];
        let root = graph.pointwise(root);
        let levels = graph
            .switches(root)
            .into_iter()
            .filter_map(|switch| Level::new(&mut graph, switch).map(Arc::new))
            .collect();
        Ok(Self { formula: Formula::new(&graph, &[root]), levels, written })
    }
}

impl Test {
    pub fn passes(&self, point: &[f64]) -> bool {
        self.formula.at(point)[0] > 0.0
    }
}
