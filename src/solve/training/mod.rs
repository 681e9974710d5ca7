//! Trains one grade that spans the domain, by a plan, with any trainer, on equations or on a table.

mod descent;
pub mod features;
mod fitting;
pub mod setup;
pub mod together;
mod trainers;
pub mod units;
