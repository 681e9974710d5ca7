//! A problem on patches, as one sparse least-squares problem: a partition and its units, the rows of the statements
//! and of continuity, their scaling, and their Jacobian.

pub mod cell;
mod face_rows;
pub mod faces;
pub mod holders;
pub mod jacobian;
mod moments;
pub mod rows;
pub mod scaling;
mod sites;
pub mod slab;
pub mod space;
pub mod statement;
#[cfg(test)]
mod tests;
