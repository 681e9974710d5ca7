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
mod disk;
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
mod ranks;
#[cfg(feature = "report")]
mod report;
mod settings;
mod solution;
mod solve;
mod spatial;
mod text;
mod train;

pub use error::{Error, Fault, InputError, Place, Result};
pub use expression::grid::Interpolation;
pub use geometry::domain::Coordinate;
pub use geometry::region::Region;
pub use input::mesh::Mesh;
pub use input::problem_file::ProblemFile;
pub use input::schedule::{parse_schedule, read_schedule};
pub use input::table::Table;
pub use learn::columns::Columns;
pub use learn::dataset::Dataset;
pub use learn::{fit, fit_observed};
pub use network::activation::Activation;
pub use operator::Operator;
pub use operator::expr::{Expr, IntoExpr};
pub use operator::known::Function;
pub use operator::problem::{Problem, Statement};
pub use operator::tensor::{IntoTensor, Tensor};
#[cfg(feature = "report")]
pub use report::{Plot, Report, figure::Figure};
pub use solution::Solution;
pub use solution::field::Field;
pub use solution::summary::{GradeRecord, Scores, Smoothing, Status, Step, Summary, Target, Trainer};
pub use solve::explain::{Description, check, describe};
pub use solve::options::{Method, Options};
pub use solve::plan::{GradePlan, Stacking};
pub use solve::run::Observer;
pub use solve::{refine, solve, solve_observed};
pub use train::gradient::device::Device;
pub use {indexmap, nalgebra, serde};
