//! Linear least squares whose columns come in blocks, one for each patch, and a border that any row may read.
//!
//! A [`Factor`] of the normal matrix, dense or condensed on the interfaces, preconditions conjugate gradients on the
//! true rows. So a factor may be inexact, or belong to an earlier matrix.

mod condensed;
pub mod conjugate;
mod dense;
mod dissection;
mod front;
mod matrix;
mod plan;
#[cfg(feature = "mpi")]
mod shared;
#[cfg(test)]
mod tests;

pub use self::matrix::*;
pub use self::plan::Plan;
