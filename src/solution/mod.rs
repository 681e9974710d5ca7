//! A solution: its grades, its verdict and history, its evaluation and its saved form.

pub mod field;
pub mod folder;
mod format;
#[cfg(feature = "report")]
pub mod selection;
pub mod summary;
pub mod targets;

use std::sync::Arc;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use self::summary::{Status, Summary};
use crate::error::{Fault, Result};
use crate::expression::known::Code;
use crate::geometry::domain::Coordinate;
use crate::network::stack::Window;
use crate::operator::passes::Purpose;
use crate::operator::signature::Signature;
use crate::settings::DEFAULT_TOLERANCE;

/// A sum of grades with the verdict on it. Check [`status`](Self::status) before you rely on it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Solution {
    pub(crate) signature: Signature,
    pub(crate) task: Task,
    /// The values of each column of text that a table's model reads. Each value is a coordinate, `column=value`.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub(crate) categories: IndexMap<String, Vec<String>>,
    /// The axis along which the windows follow one another.
    pub(crate) axis: usize,
    pub(crate) windows: Vec<Window>,
    pub(crate) summary: Summary,
    /// Where the search stood, so that `refine` can go on. Any release may ignore it.
    pub(crate) resume: serde_json::Value,
    #[serde(skip)]
    pub(crate) collocation: Sample,
}

/// Some of the points that the last grades were fitted on, for the report. It is not saved, and no part of the solution.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sample(pub Vec<f64>);

impl PartialEq for Sample {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Task {
    Equations,
    Regression,
    /// The unknowns are the logits of the labels, in order.
    Classification {
        target: String,
        labels: Vec<String>,
    },
}

impl Solution {
    /// How the run ended.
    pub fn status(&self) -> Status {
        self.summary.status
    }

    /// The verdict, the figures and the history.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// The coordinates, in the order that points are given in.
    pub fn coordinates(&self) -> &[Coordinate] {
        &self.signature.domain.coordinates
    }

    /// The names of the unknowns, or of a regression's targets.
    pub fn unknowns(&self) -> Vec<&str> {
        self.signature.named_unknowns().map(|unknown| unknown.name.as_str()).collect()
    }

    /// The value found for a parameter.
    pub fn parameter(&self, name: &str) -> Option<f64> {
        self.summary.parameters.get(name).copied()
    }

    /// A classifier's labels, in the order of its probabilities. Other solutions have none.
    pub fn labels(&self) -> &[String] {
        if let Task::Classification { labels, .. } = &self.task { labels } else { &[] }
    }

    /// The sum of the first `count` grades of each window, to evaluate. Its summary is that of the whole.
    pub fn partial_sum(&self, count: usize) -> Self {
        let cut = |window: &Window| Window { stack: window.stack.first(count), ..*window };
        Self { windows: self.windows.iter().map(cut).collect(), ..self.clone() }
    }

    /// The names of the known functions that were given as code, which is not saved.
    pub fn coded_functions(&self) -> Vec<&str> {
        self.signature
            .vocabulary
            .functions
            .values()
            .filter(|known| known.is_code())
            .map(|known| known.name.as_str())
            .collect()
    }

    /// Gives one of those again, as [`ProblemFile::set_function`](crate::ProblemFile::set_function) does.
    pub fn set_function(
        &mut self,
        name: &str,
        code: impl Fn(&[&[f64]]) -> Vec<f64> + Send + Sync + 'static,
    ) -> Result<()> {
        let unknown = Fault::Name
            .error(format!("`{name}` was not given as code"), crate::error::suggest(name, self.coded_functions()));
        let known = self.signature.vocabulary.functions.get_mut(name).filter(|known| known.is_code()).ok_or(unknown)?;
        Arc::make_mut(known).code = Code(Some(Arc::new(code)));
        Ok(())
    }

    /// Refuses a problem other than the one that was solved.
    pub(crate) fn require_names_of(&self, signature: &Signature) -> Result<()> {
        let own = &self.signature;
        if self.task != Task::Equations
            || (&own.domain, &own.unknowns) != (&signature.domain, &signature.unknowns)
            || own.sides() != signature.sides()
            || !own.parameters.keys().eq(signature.parameters.keys())
        {
            return Err(Fault::Setting
                .error("the solution is not one of this problem", "give the problem that it was solved from"));
        }
        Ok(())
    }

    /// What its problem must be compiled for, to go on from it or to describe it.
    pub(crate) fn purpose(&self, tolerance: Option<f64>) -> Purpose {
        Purpose {
            tolerance: tolerance.or(self.summary.tolerance).unwrap_or(DEFAULT_TOLERANCE),
            spans_domain: self.signature.form.parts_planes,
        }
    }

    /// The most grades in any window.
    pub fn depth(&self) -> usize {
        self.windows.iter().map(|window| window.stack.depth()).max().unwrap_or(0)
    }

    pub(crate) fn parameter_values(&self) -> Vec<f64> {
        self.summary.parameters.values().copied().collect()
    }
}
