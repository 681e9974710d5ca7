//! What the next grade should be.

pub mod deep;
pub mod patches;
pub mod schedule;
