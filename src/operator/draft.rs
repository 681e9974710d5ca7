//! What a problem holds while it is being stated, and its first mistake.

use std::cell::{RefCell, RefMut};

use super::constraint::Stated;
use super::signature::Signature;
use crate::error::{Error, Fault, Place, Result};
use crate::expression::graph::{Graph, Id, ZERO};
use crate::limits;

/// A problem as it is being stated. See [`Operator`](crate::Operator).
pub struct Problem(RefCell<Draft>);

#[derive(Default)]
pub(crate) struct Draft {
    pub graph: Graph,
    pub signature: Signature,
    pub statements: Vec<Stated>,
    /// A first guess for some components.
    pub guess: Vec<(usize, Id)>,
    pub exact: Vec<(usize, Id)>,
    /// Where each unknown, parameter and the region were declared, by name.
    pub places: Vec<(String, Place)>,
    /// The derivatives taken since the last statement: of what, and along which variable.
    pub derivatives: Vec<(Id, usize)>,
    error: Option<Error>,
}

impl Problem {
    pub(crate) fn new() -> Self {
        Self(RefCell::default())
    }

    /// A problem with these names and no statements, for fields of a solution.
    pub(crate) fn named(signature: &Signature) -> Self {
        Self(RefCell::new(Draft { signature: signature.clone(), ..Draft::default() }))
    }

    pub(crate) fn finish(self) -> Result<Draft> {
        self.verify()?;
        Ok(self.0.into_inner())
    }

    pub(crate) fn draft(&self) -> RefMut<'_, Draft> {
        self.0.borrow_mut()
    }

    pub(crate) fn graph<T>(&self, work: impl FnOnce(&mut Graph) -> T) -> T {
        work(&mut self.draft().graph)
    }

    /// Keeps the first mistake.
    pub(crate) fn fail(&self, error: Error) {
        self.draft().error.get_or_insert(error);
    }

    /// Hands over the mistake made since the last call, if any.
    pub(crate) fn verify(&self) -> Result<()> {
        let mut draft = self.draft();
        draft.error.take().map_or_else(|| refuse_overflow(&draft.graph), Err)
    }

    pub(crate) fn note_derivative(&self, parts: [Id; 2], variable: usize) {
        self.draft().derivatives.extend(parts.into_iter().filter(|&part| part != ZERO).map(|part| (part, variable)));
    }
}

pub(crate) fn refuse_overflow(graph: &Graph) -> Result<()> {
    if graph.overflowed() {
        let cause = format!("the expressions expand past the limit of {} operations", limits::GRAPH_NODES);
        return Err(Fault::Limit.error(cause, "simplify them, or take fewer derivatives of them"));
    }
    Ok(())
}
