//! Grades and their sums, evaluated with exact derivatives by forward-mode jets.
//!
//! A matrix of jets has one column for each unit. Its rows run over the points within each derivative.

pub mod activation;
pub mod backward;
pub mod frame;
pub mod grade;
pub mod gram;
mod grid;
pub mod jet;
pub mod layer;
pub mod packet;
pub mod patch;
mod scattered;
pub mod signal;
pub mod stack;
pub mod tabulation;
pub mod units;

#[cfg(test)]
mod tests;
