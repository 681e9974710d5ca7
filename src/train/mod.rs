//! The ways to fit one grade to the residual that it inherits.

pub mod gauss_newton;
pub mod gradient;
pub mod newton;
pub mod reduce;
pub mod ridge;
pub mod rows;
pub mod sampled;
pub mod sensitivity;
pub mod solver;

#[cfg(test)]
mod tests;
