//! One real statement as it was written, or as a pass has rewritten it.

use std::sync::Arc;

use crate::error::{Error, Fault, Place};
use crate::expression::graph::{Id, ONE};
use crate::geometry::wall::{Extent, Wall};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Equation,
    Condition,
    /// What an equation in divergence form, or with a delta, implies across a surface.
    Interface,
    Data,
    /// The bending of an unknown function, which is weighed against the observations.
    Prior,
    /// No statement, but a quantity that the tolerance applies to.
    Target,
}

impl Role {
    pub fn noun(self) -> &'static str {
        match self {
            Self::Equation => "equation",
            Self::Condition => "condition",
            Self::Interface => "interface",
            Self::Data => "data",
            Self::Prior => "smoothing",
            Self::Target => "target",
        }
    }

    /// Whether its residual is only made least, under the others.
    pub fn is_soft(self) -> bool {
        matches!(self, Self::Data | Self::Prior)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Observations {
    /// One point after another.
    pub points: Vec<f64>,
    pub columns: Vec<Vec<f64>>,
    pub sigma: Option<f64>,
    /// How much each row counts, with a mean of one. Empty if all count alike.
    pub weights: Vec<f64>,
    /// The line of each row, if they came from a file.
    pub lines: Vec<usize>,
}

impl Observations {
    /// Weighs each row by the inverse of its own variance.
    pub fn set_noise(&mut self, sigmas: &[f64]) {
        let least = sigmas.iter().copied().fold(f64::INFINITY, f64::min);
        let mean = sigmas.iter().map(|sigma| (least / sigma).powi(2)).sum::<f64>() / sigmas.len() as f64;
        (self.sigma, self.weights) =
            (Some(least / mean.sqrt()), sigmas.iter().map(|sigma| (least / sigma).powi(2) / mean).collect());
    }

    pub fn rows(&self) -> usize {
        self.columns[0].len()
    }
}

#[derive(Clone)]
pub(crate) enum On {
    Part(Extent),
    Wall(Wall),
}

#[derive(Clone)]
pub(crate) struct Stated {
    pub role: Role,
    /// Left minus right.
    pub residual: Id,
    pub on: Option<On>,
    pub filter: Id,
    pub observations: Option<Arc<Observations>>,
    pub text: String,
    pub place: Option<Place>,
    /// The target that it is an entry of, or the unknown that it smooths.
    pub group: usize,
    /// Whether a pass added it, so that it is not shown, and may hold nowhere.
    pub is_implied: bool,
    /// Its narrow parts, where they were found before a change of coordinates.
    pub humps: Option<Vec<Id>>,
}

impl Stated {
    pub fn new(role: Role, residual: Id, text: String) -> Self {
        Self {
            role,
            residual,
            on: None,
            filter: ONE,
            observations: None,
            text,
            place: None,
            group: 0,
            is_implied: false,
            humps: None,
        }
    }

    pub fn implied(role: Role, residual: Id, text: String) -> Self {
        Self { is_implied: true, ..Self::new(role, residual, text) }
    }

    pub fn refuse(&self, cause: &str, remedy: &str) -> Error {
        Fault::Statement.error(format!("`{}` {cause}", self.text), remedy).at(self.place.clone())
    }
}
