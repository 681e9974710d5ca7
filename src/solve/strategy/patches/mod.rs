//! Grades of patches: small sine layers on boxes, finer where the error is caused.
//!
//! This is the random feature method of Chen, Chi, E and Yang (2022) and the local extreme learning machines of Dong
//! and Li (2021), with the hp-adaptivity of finite elements.

mod checks;
mod coarsening;
mod continuation;
mod corners;
pub mod counts;
mod data_weight;
mod focus;
mod growth;
pub mod landmarks;
mod length;
pub mod pass;
mod patience;
mod peaks;
mod refinement;
mod search;
mod smoothing;
mod start;
mod waves;

pub use length::length_factor;
pub use search::{Goal, Patches};
