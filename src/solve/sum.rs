//! A sum of frozen grades, with its records.

use crate::network::stack::Stack;
use crate::solution::summary::GradeRecord;

/// A candidate solution on the whole domain or on one slab.
#[derive(Clone)]
pub struct State {
    pub stack: Stack,
    pub parameters: Vec<f64>,
}

#[derive(Clone)]
pub struct Sum {
    pub state: State,
    /// One for each grade.
    pub records: Vec<GradeRecord>,
}

impl Sum {
    pub fn new(state: State) -> Self {
        Self { state, records: Vec::new() }
    }

    pub fn freeze(&mut self, state: State, record: GradeRecord) {
        self.state = state;
        self.records.push(record);
    }
}
