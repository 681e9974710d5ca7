//! The verdict on a run, with its figures and its history.

use std::fmt;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::network::activation::Activation;
use crate::network::grade::Grade;

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Status {
    /// The estimated error is within the tolerance.
    Converged,
    /// A fit, a classifier or a hand-chosen schedule with no tolerance ran to its end.
    Completed,
    /// No further grade helps.
    Stalled,
    /// The time, the number of grades or the width ran out.
    Budget,
    /// A statement is undefined somewhere.
    NonFinite,
    /// The problem has no solution, or more than one.
    IllPosed,
    /// The run was stopped, or is still going.
    Interrupted,
}

impl Status {
    /// Whether the run did what was asked.
    pub fn is_success(self) -> bool {
        matches!(self, Self::Converged | Self::Completed)
    }
}

/// The way in which a grade is fitted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Trainer {
    /// All weights, by Adam on mini-batches, on burn.
    Adam,
    /// All weights, by L-BFGS, on burn.
    #[serde(alias = "l-bfgs")]
    Lbfgs,
    /// All weights of a small network, by Levenberg-Marquardt.
    GaussNewton,
    /// The output layer alone, over one wide layer of fixed units, by QR.
    Sampled,
}

macro_rules! display_as_saved {
    ($($name:ty),*) => {$(
        impl fmt::Display for $name {
            fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
                out.pad(serde_json::to_value(self).map_err(|_| fmt::Error)?.as_str().unwrap_or_default())
            }
        }
    )*};
}

display_as_saved!(Status, Trainer, Activation);

/// All that is known of a run. A figure that does not apply, or is not finite, is `None`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// How it ended.
    pub status: Status,
    /// The verdict in words: on failure, which statement, where, and what to try.
    pub message: String,
    /// Things to know even so.
    pub warnings: Vec<String>,
    /// The tolerance that was asked for.
    pub tolerance: Option<f64>,
    /// The largest relative L2 error of an unknown, or relative error of a parameter, as estimated. With targets, it is theirs.
    pub estimated_error: Option<f64>,
    /// The same error against the exact solution, where one was given.
    pub true_error: Option<f64>,
    /// The norm of the scaled residual on fresh points.
    pub residual: Option<f64>,
    /// Wall-clock time, earlier runs included.
    pub seconds: f64,
    /// The values found for the parameters.
    pub parameters: IndexMap<String, f64>,
    /// Their standard errors, where there are observations.
    pub standard_errors: IndexMap<String, f64>,
    /// The root mean square misfit of each observed quantity, in its own units.
    pub misfit: IndexMap<String, f64>,
    /// The quantities that the tolerance applied to, if they were not the unknowns.
    #[serde(default)]
    pub targets: IndexMap<String, Target>,
    /// How unknown functions were smoothed, where observations had to determine them.
    #[serde(default)]
    pub smoothing: Option<Smoothing>,
    /// The scores of a fit or a classifier on its own table.
    pub training: Option<Scores>,
    /// Its scores on the rows held out, before they were taken back in.
    pub validation: Option<Scores>,
    /// The grades of the solution.
    pub grades: Vec<GradeRecord>,
    /// The trials and training steps that led to them.
    pub steps: Vec<Step>,
}

/// One target, or one entry of a target that is a vector.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Target {
    /// Its value, if it is one number.
    pub value: Option<f64>,
    /// Its relative error, as estimated.
    pub estimated_error: Option<f64>,
}

/// The penalty on the second derivatives of the unknown functions.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Smoothing {
    /// How its weights were chosen.
    pub chosen_by: String,
    /// The weight for each function, against the relative misfit of the observations.
    pub weights: IndexMap<String, f64>,
    /// How many numbers the fit takes from the observations.
    pub degrees_of_freedom: f64,
}

/// How well predictions match a table.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Scores {
    /// The rows scored.
    pub rows: usize,
    /// The mean squared error, over rows and targets.
    pub mse: Option<f64>,
    /// The sum of squared errors over the sum of squared targets.
    pub rse: Option<f64>,
    /// The share of a target's variance that is explained, averaged over the targets.
    #[serde(default)]
    pub r_squared: Option<f64>,
    /// The share of labels that are right.
    pub accuracy: Option<f64>,
    /// The mean cross-entropy, in nats.
    pub log_loss: Option<f64>,
    /// Counts of rows, by true label and then by predicted label.
    pub confusion: Vec<Vec<usize>>,
}

/// One grade of a solution.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct GradeRecord {
    /// Its window in time, from 1.
    pub window: usize,
    /// Its place in that window, from 1.
    pub grade: usize,
    /// How it was fitted.
    pub trainer: Trainer,
    /// The width of each hidden layer.
    pub widths: Vec<usize>,
    /// The activation of each hidden layer.
    pub activations: Vec<Activation>,
    /// Its patches, which `widths` then counts the units of together. A grade that spans the domain has none.
    #[serde(default)]
    pub patches: usize,
    /// The number of its weights, biases aside.
    pub weights: usize,
    /// The share of them that are exactly zero.
    pub sparsity: f64,
    /// The rows that it was fitted on.
    pub points: usize,
    /// The residual of the sum up to it, on fresh points.
    pub residual: Option<f64>,
    /// The estimated error of that sum.
    pub estimated_error: Option<f64>,
    /// Its true error on the grade's window, where the exact solution was given.
    #[serde(default)]
    pub true_error: Option<f64>,
    /// When it was fitted, from the start of the run.
    pub seconds: f64,
    /// False for the best trial of a search that was cut short.
    pub finished: bool,
}

/// One trial of a sampled grade, or one stretch of training.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Step {
    /// The window in time, from 1.
    pub window: usize,
    /// The grade being sought, from 1.
    pub grade: usize,
    /// How it is being fitted.
    pub trainer: Trainer,
    /// What was done, in a few words.
    pub action: String,
    /// The width of the last hidden layer.
    pub width: usize,
    /// The norm of the scaled residual.
    pub residual: Option<f64>,
    /// The estimated error, where it was worked out.
    pub estimated_error: Option<f64>,
    /// Whether the result was the best so far.
    pub kept: bool,
    /// From the start of the run.
    pub seconds: f64,
}

pub(crate) fn finite(value: f64) -> Option<f64> {
    value.is_finite().then_some(value)
}

impl Summary {
    pub(crate) fn begun(parameters: IndexMap<String, f64>) -> Self {
        Self {
            status: Status::Interrupted,
            message: String::new(),
            warnings: Vec::new(),
            tolerance: None,
            estimated_error: None,
            true_error: None,
            residual: None,
            seconds: 0.0,
            parameters,
            standard_errors: IndexMap::new(),
            misfit: IndexMap::new(),
            targets: IndexMap::new(),
            smoothing: None,
            training: None,
            validation: None,
            grades: Vec::new(),
            steps: Vec::new(),
        }
    }
}

impl GradeRecord {
    /// A finished grade's record, still to be numbered and judged.
    pub(crate) fn of(grade: &Grade, trainer: Trainer, points: usize) -> Self {
        let weights = || {
            grade
                .all_layers()
                .flat_map(|layer| &layer.weights)
                .chain(grade.packets.iter().flat_map(|packet| &packet.frequencies))
        };
        let mut activations: Vec<Activation> = grade.layers.iter().map(|layer| layer.activation).collect();
        activations.resize(grade.widths().len(), Activation::Sin);
        let sparsity = weights().filter(|&&weight| weight == 0.0).count() as f64 / weights().count().max(1) as f64;
        Self {
            trainer,
            widths: grade.widths(),
            activations,
            sparsity,
            ..Self::of_patches(0, 0, weights().count(), points)
        }
    }

    /// The same for a grade of patches.
    pub(crate) fn of_patches(patches: usize, units: usize, weights: usize, points: usize) -> Self {
        Self {
            window: 1,
            grade: 1,
            trainer: Trainer::Sampled,
            widths: vec![units],
            activations: vec![Activation::Sin],
            patches,
            weights,
            sparsity: 0.0,
            points,
            residual: None,
            estimated_error: None,
            true_error: None,
            seconds: 0.0,
            finished: true,
        }
    }
}

impl fmt::Display for GradeRecord {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let layers: Vec<String> =
            self.widths.iter().zip(&self.activations).map(|(width, kind)| format!("{width} {kind}")).collect();
        write!(out, "grade {}: {}, {}", self.grade, self.trainer, layers.join(" > "))?;
        match self.patches {
            0 => {}
            1 => write!(out, " on one patch")?,
            patches => write!(out, " on {patches} patches")?,
        }
        self.residual.map_or(Ok(()), |residual| write!(out, ", residual {residual:.1e}"))?;
        self.estimated_error.map_or(Ok(()), |error| write!(out, ", estimated error {error:.1e}"))
    }
}

/// Short enough for a line of progress in 80 columns.
impl fmt::Display for Step {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.window > 1 {
            write!(out, "slab {} ", self.window)?;
        }
        write!(out, "grade {}: {} units", self.grade, self.width)?;
        match (self.estimated_error, self.residual) {
            (Some(error), _) => write!(out, ", error {error:.1e}")?,
            (_, Some(residual)) => write!(out, ", residual {residual:.1e}")?,
            _ => {}
        }
        write!(out, ", {:.18}", self.action)
    }
}
