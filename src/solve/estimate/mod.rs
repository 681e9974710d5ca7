//! How wrong a sum is, and where.

mod charges;
pub mod contraction;
pub mod decay;
pub mod gain;
pub mod norm;
pub mod observations;
pub mod sampled;
pub mod spanning;
pub mod targets;
pub mod truth;
pub mod unbounded;
pub mod wider;
