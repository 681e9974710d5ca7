//! Statements turned into rows: points where they hold, quadrature, residuals and their linearisation.

pub mod balance;
pub mod block;
pub mod cloud;
pub mod coverage;
mod lanes;
pub mod linear;
mod quadrature;
pub mod sampling;
pub mod scales;
pub mod statements;
pub mod validate;

#[cfg(test)]
mod tests;
