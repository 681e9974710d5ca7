//! Rows of inputs with their targets or labels.

use indexmap::IndexMap;
use nalgebra::DMatrix;

use crate::error::{Fault, Result};
use crate::limits;
use crate::numerics::random::Random;
use crate::solution::Task;
use crate::solve::training::setup::Targets;

/// What [`fit`](crate::fit) learns from. Inputs are named `x1`, `x2`, ... and targets `y1`, `y2`, ... until renamed.
///
/// ```
/// use multigrade::{Dataset, Options};
/// use nalgebra::DMatrix;
///
/// let inputs = DMatrix::from_fn(60, 1, |row, _| row as f64);
/// let labels: Vec<&str> = (0..60).map(|row| if row < 30 { "low" } else { "high" }).collect();
/// let model = multigrade::fit(&Dataset::classification(&inputs, &labels)?, &Options::default())?;
/// assert_eq!(model.predict_labels(&nalgebra::dmatrix![3.0; 55.0])?, ["low", "high"]);
/// # Ok::<(), multigrade::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Dataset {
    pub(crate) title: String,
    pub(crate) input_names: Vec<String>,
    pub(crate) target_names: Vec<String>,
    /// Row after row.
    pub(crate) inputs: Vec<f64>,
    /// Row after row; for a classifier, each row's index into `labels`.
    pub(crate) outputs: Vec<f64>,
    pub(crate) labels: Vec<String>,
    pub(crate) loss: Option<String>,
    /// The values of each column of text, which have an input each.
    pub(crate) categories: IndexMap<String, Vec<String>>,
    /// What looked amiss in the table.
    pub(crate) warnings: Vec<String>,
}

/// Row numbers, each list in random order.
pub(crate) struct Split {
    pub training: Vec<usize>,
    pub validation: Vec<usize>,
}

impl Dataset {
    /// A regression, with a row of `targets` for each row of `inputs`.
    pub fn regression(inputs: &DMatrix<f64>, targets: &DMatrix<f64>) -> Result<Self> {
        Self::of_rows(
            inputs.transpose().data.into(),
            targets.transpose().data.into(),
            [inputs.nrows(), targets.nrows()],
        )
    }

    /// A regression from slices that each hold `rows` rows, one after another.
    pub fn from_slices(inputs: &[f64], targets: &[f64], rows: usize) -> Result<Self> {
        Self::of_rows(inputs.to_vec(), targets.to_vec(), [rows; 2])
    }

    /// A classification, with a label of any kind for each row of `inputs`.
    pub fn classification(inputs: &DMatrix<f64>, labels: &[impl ToString]) -> Result<Self> {
        Self::of_labels(
            inputs.transpose().data.into(),
            inputs.nrows(),
            &labels.iter().map(ToString::to_string).collect::<Vec<_>>(),
        )
    }

    /// Names the inputs, and the targets or the one column of labels.
    pub fn named(self, inputs: &[&str], targets: &[&str]) -> Result<Self> {
        if (inputs.len(), targets.len()) != (self.dimension(), self.target_names.len()) {
            let remedy =
                format!("give {} for the inputs and {} for the targets", self.dimension(), self.target_names.len());
            return Err(Fault::Table.error("the names do not match the columns", remedy));
        }
        let owned = |names: &[&str]| names.iter().map(|&name| name.to_owned()).collect();
        Ok(Self { input_names: owned(inputs), target_names: owned(targets), ..self })
    }

    /// Fits a regression by the mean of this loss in place of the squared error. It is a formula, never negative, in
    /// `prediction`, `target`, their difference `error`, and the inputs: `"abs(error)"` fits the median.
    #[must_use]
    pub fn loss(self, formula: &str) -> Self {
        Self { loss: Some(formula.to_owned()), ..self }
    }

    pub(crate) fn is_least_squares(&self) -> bool {
        self.labels.is_empty() && self.loss.is_none()
    }

    pub(crate) fn of_rows(inputs: Vec<f64>, outputs: Vec<f64>, [rows, output_rows]: [usize; 2]) -> Result<Self> {
        let fits = |values: &[f64]| !values.is_empty() && values.len().is_multiple_of(rows);
        if rows < 2 || rows != output_rows || !fits(&inputs) || !fits(&outputs) {
            return Err(Fault::Table.error(
                "the inputs and the targets do not make two or more whole rows",
                "give at least one input and one target for each row",
            ));
        }
        for values in [&inputs, &outputs] {
            let width = values.len() / rows;
            if let Some(index) = values.iter().position(|value| !value.is_finite() || value.abs() > 1e150) {
                let cause = format!(
                    "row {}, column {}, is not finite or is beyond 1e150",
                    index / width + 1,
                    index % width + 1
                );
                return Err(Fault::Table.error(cause, "remove the row, or rescale the column"));
            }
        }
        limits::check("columns in a table", inputs.len() / rows, limits::TABLE_COLUMNS)?;
        limits::check("targets", outputs.len() / rows, limits::CLASSES)?;
        let names = |letter: char, values: &[f64]| (1..=values.len() / rows).map(|k| format!("{letter}{k}")).collect();
        Ok(Self {
            title: String::new(),
            input_names: names('x', &inputs),
            target_names: names('y', &outputs),
            inputs,
            outputs,
            labels: Vec::new(),
            loss: None,
            categories: IndexMap::new(),
            warnings: Vec::new(),
        })
    }

    pub(crate) fn of_labels(inputs: Vec<f64>, rows: usize, labels: &[String]) -> Result<Self> {
        let mut known: Vec<&String> = labels.iter().collect::<std::collections::BTreeSet<_>>().into_iter().collect();
        if !(2..=limits::CLASSES).contains(&known.len()) {
            let cause = format!(
                "a classifier takes from 2 to {} different labels, and there are {}",
                limits::CLASSES,
                known.len()
            );
            return Err(Fault::Table.error(cause, "check the target column; for a continuous one, fit a regression"));
        }
        let number = |label: &str| label.parse().unwrap_or(f64::INFINITY);
        known.sort_by(|a, b| number(a).total_cmp(&number(b)));
        let indices =
            labels.iter().map(|label| known.iter().position(|other| *other == label).unwrap_or(0) as f64).collect();
        Ok(Self {
            labels: known.into_iter().cloned().collect(),
            ..Self::of_rows(inputs, indices, [rows, labels.len()])?
        })
    }

    pub(crate) fn dimension(&self) -> usize {
        self.input_names.len()
    }

    pub(crate) fn rows(&self) -> usize {
        self.inputs.len() / self.dimension()
    }

    /// The outputs of the network: one for each target, or for each label.
    pub(crate) fn components(&self) -> usize {
        self.labels.len().max(self.target_names.len())
    }

    pub(crate) fn points(&self, rows: &[usize]) -> Vec<f64> {
        rows.iter().flat_map(|&row| &self.inputs[row * self.dimension()..][..self.dimension()]).copied().collect()
    }

    /// A target's value, or 1 for a row's own label and 0 for the others.
    pub(crate) fn wanted(&self, row: usize, component: usize) -> f64 {
        if self.labels.is_empty() {
            self.outputs[row * self.components() + component]
        } else {
            f64::from(self.outputs[row] == component as f64)
        }
    }

    pub(crate) fn task(&self) -> Task {
        if self.labels.is_empty() {
            Task::Regression
        } else {
            Task::Classification { target: self.target_names[0].clone(), labels: self.labels.clone() }
        }
    }

    pub(crate) fn targets(&self) -> Targets {
        let mean = |of: &dyn Fn(usize) -> f64| (0..self.rows()).map(of).sum::<f64>() / self.rows() as f64;
        let moments = |component: usize| {
            let centre = mean(&|row| self.wanted(row, component));
            let spread = mean(&|row| (self.wanted(row, component) - centre).powi(2)).sqrt();
            if self.labels.is_empty() {
                (
                    centre,
                    [spread.max(1e-14 * centre.abs()), 1.0].into_iter().find(|size| size.is_normal()).unwrap_or(1.0),
                )
            } else {
                (0.0, 1.0)
            }
        };
        let (offsets, scales) = (0..self.components()).map(moments).unzip();
        Targets { offsets, scales, are_logits: !self.labels.is_empty() }
    }

    /// Holds out a share of each label's rows, but never a label's only row, nor one at the end of an input's range.
    pub(crate) fn split(&self, share: f64, most: usize, random: &mut Random) -> Split {
        let extreme = |axis: usize, sign: f64| {
            let value = |row: &usize| sign * self.inputs[row * self.dimension() + axis];
            (0..self.rows()).max_by(|a, b| value(a).total_cmp(&value(b)))
        };
        let axes = if self.rows() > 20 * self.dimension() { self.dimension().min(3) } else { 0 };
        let ends: Vec<usize> = (0..axes).flat_map(|axis| [extreme(axis, 1.0), extreme(axis, -1.0)]).flatten().collect();
        let (mut split, mut credit) =
            (Split { training: Vec::new(), validation: Vec::new() }, vec![0.0; self.labels.len().max(1)]);
        for row in random.permutation(self.rows()) {
            let credit = &mut credit[if self.labels.is_empty() { 0 } else { self.outputs[row] as usize }];
            *credit += share;
            let is_held = *credit >= 1.0 - 1e-9 && split.validation.len() < most && !ends.contains(&row);
            *credit -= f64::from(is_held);
            if is_held { &mut split.validation } else { &mut split.training }.push(row);
        }
        split
    }
}
