//! What a problem holds while it is being stated, and its first mistake.

use std::cell::{RefCell, RefMut};

use super::signature::Signature;
use super::stated::{Role, Stated};
use crate::error::{Error, Fault, Place, Result};
use crate::expression::graph::{Graph, Id};
use crate::limits;

/// A problem as it is being stated. See [`Operator`](crate::Operator).
pub struct Problem(RefCell<Draft>);

#[derive(Default)]
pub(crate) struct Draft {
    pub graph: Graph,
    pub signature: Signature,
    pub statements: Vec<Stated>,
    /// A first guess for some parts of the unknowns.
    pub guess: Vec<(usize, Id)>,
    pub exact: Vec<(usize, Id)>,
    /// If there are point sources, the test of where they have been spread.
    pub near_sources: Option<Id>,
    /// Where each unknown, parameter and the region were declared, by name.
    pub places: Vec<(String, Place)>,
    /// How each call by position was read.
    pub readings: Vec<String>,
    /// What is allowed, and yet looks like a slip.
    pub warnings: Vec<String>,
    error: Option<Error>,
}

impl Draft {
    pub fn place_of(&self, name: &str) -> Option<Place> {
        self.places.iter().find(|(known, _)| known == name).map(|(_, place)| place.clone())
    }

    pub fn with_role(&self, role: Role) -> impl Iterator<Item = &Stated> {
        self.statements.iter().filter(move |stated| stated.role == role)
    }
}

impl Problem {
    pub(crate) fn new() -> Self {
        Self(RefCell::default())
    }

    /// A problem with these names and no statements, for fields of a solution.
    pub(crate) fn named(signature: &Signature) -> Self {
        let mut draft = Draft { signature: signature.clone(), ..Draft::default() };
        draft.graph.constant_along = signature.constant_along();
        Self(RefCell::new(draft))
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
}

pub(crate) fn refuse_overflow(graph: &Graph) -> Result<()> {
    if graph.overflowed() {
        let cause = format!("the expressions expand past the limit of {} operations", limits::GRAPH_NODES);
        return Err(Fault::Limit.error(cause, "simplify them, or take fewer derivatives of them"));
    }
    Ok(())
}
