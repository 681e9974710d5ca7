//! The `Operator` trait: problems are stated here once, and compiled to a system that every trainer reads.

pub mod constraint;
mod declarations;
pub mod draft;
pub mod expr;
mod functions;
mod gaps;
mod inside;
mod integrals;
pub mod known;
mod materials;
pub mod passes;
pub mod peaks;
pub mod problem;
pub mod signature;
pub mod stated;
pub mod structure;
pub mod system;
pub mod tensor;
pub mod usage;

use problem::Problem;

/// An operator equation G(f) = 0, with its domain and its conditions.
///
/// An operator knows nothing of networks, trainers or devices. Any `Fn(&Problem)` is one.
///
/// ```
/// use multigrade::{Operator, Options, Problem};
///
/// struct Decay {
///     rate: f64,
/// }
///
/// impl Operator for Decay {
///     fn state(&self, problem: &Problem) {
///         let t = problem.coordinate("t", 0.0, 1.0);
///         let y = problem.unknown("y");
///         problem.equation(y.d(t), -self.rate * y);
///         problem.condition(y.at(t, 0.0), 1.0);
///     }
/// }
///
/// let solution = multigrade::solve(&Decay { rate: 2.0 }, &Options::default().tolerance(1e-10))?;
/// let y = solution.field("y")?.at(&[1.0])?;
/// assert!((y - (-2.0f64).exp()).abs() < 1e-9);
/// # Ok::<(), multigrade::Error>(())
/// ```
pub trait Operator {
    /// Declares the coordinates and the unknowns, and states the equations and conditions.
    ///
    /// A mistake made here is kept by `problem`, and returned by the call that asked for the statement.
    fn state(&self, problem: &Problem);
}

impl<F: Fn(&Problem)> Operator for F {
    fn state(&self, problem: &Problem) {
        self(problem);
    }
}
