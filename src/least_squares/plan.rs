//! Chooses between a dense factor and a condensed one.

use super::condensed::Condensed;
use super::dense::Dense;
use super::dissection::Dissection;
use super::matrix::{Cost, Elimination, Factor, Matrix};
use crate::clock::{Clock, Halt};

/// The cheaper way to factorise a matrix.
pub struct Plan {
    dissection: Option<Dissection>,
    elimination: Elimination,
    pub cost: Cost,
}

impl Plan {
    pub fn new(matrix: &dyn Matrix, elimination: Elimination) -> Self {
        let (dissection, dense) = (Dissection::new(matrix), Dense::cost(matrix.layout()));
        let condensed = dissection.cost(elimination);
        if dense.flops < condensed.flops && matrix.holder(0).is_none() {
            Self { dissection: None, elimination, cost: dense }
        } else {
            Self { dissection: Some(dissection), elimination, cost: condensed }
        }
    }

    /// `None` if Cholesky's method breaks down.
    pub fn factorise(&self, matrix: &dyn Matrix, clock: &Clock) -> Result<Option<Box<dyn Factor>>, Halt> {
        Ok(match &self.dissection {
            #[cfg(feature = "mpi")]
            Some(dissection) if matrix.holder(0).is_some() => {
                super::shared::Shared::new(matrix, dissection, self.elimination, clock)?
                    .map(|factor| Box::new(factor) as _)
            }
            Some(dissection) => {
                Condensed::new(matrix, dissection, self.elimination, clock)?.map(|factor| Box::new(factor) as _)
            }
            None => Some(Box::new(Dense::new(matrix, clock)?)),
        })
    }
}
