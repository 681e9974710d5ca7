//! Solves differential, integral and functional equations to a stated tolerance, by multi-grade deep learning:
//! shallow networks are fitted one after another to the residual of their sum.
//!
//! State a problem as an [`Operator`] or read a [`ProblemFile`], call [`solve()`], and evaluate the [`Solution`].
//! Regression and classification go through [`fit`].
//!
#![doc = include_str!("../docs/library.md")]
#![forbid(unsafe_code)]
#![warn(missing_docs)]

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod clock;
mod collocation;
mod discretisation;
mod error;
mod expression;
mod geometry;
mod input;
mod language;
mod learn;
mod least_squares;
mod limits;
mod network;
mod numerics;
mod operator;
#[cfg(feature = "report")]
mod report;
mod settings;
mod solution;
mod solve;
mod text;
mod train;

pub use error::{Error, Fault, InputError, Place, Result};
pub use geometry::domain::Coordinate;
pub use geometry::region::Region;
pub use input::problem_file::ProblemFile;
pub use input::schedule::read_schedule;
pub use input::table::Table;
pub use learn::dataset::Dataset;
pub use learn::{fit, fit_observed};
pub use network::activation::Activation;
pub use operator::Operator;
pub use operator::expr::{Expr, IntoExpr};
pub use operator::problem::{Problem, Statement};
#[cfg(feature = "report")]
pub use report::Report;
pub use solution::Solution;
pub use solution::field::Field;
pub use solution::summary::{GradeRecord, Scores, Status, Step, Summary, Trainer};
pub use solve::explain::check;
pub use solve::options::{Method, Options};
pub use solve::plan::{GradePlan, Stacking};
pub use solve::run::Observer;
pub use solve::{refine, solve, solve_observed};
pub use train::gradient::device::Device;
