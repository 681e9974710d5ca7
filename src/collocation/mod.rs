//! Statements turned into rows: points where they hold, quadrature, residuals and their linearisation.

pub mod balance;
pub mod block;
pub mod cloud;
pub mod coverage;
pub mod linear;
pub mod patch;
mod quadrature;
pub mod sampling;
pub mod validate;

#[cfg(test)]
mod tests;
