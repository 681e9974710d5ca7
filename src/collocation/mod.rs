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
mod totals;
pub mod validate;
mod walk;

#[cfg(test)]
mod tests;
