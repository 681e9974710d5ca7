//! The three ways to fit one grade to the residual that it inherits.

pub mod clock;
pub mod gauss_newton;
pub mod gradient;
pub mod reduce;
pub mod rows;
pub mod sampled;
pub mod sensitivity;

#[cfg(test)]
mod tests;
