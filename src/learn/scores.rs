//! Scores a model on rows of a dataset.

use std::borrow::Cow;

use faer::Mat;

use super::dataset::Dataset;
use crate::error::{Fault, Result};
use crate::solution::Solution;
use crate::solution::summary::{Scores, finite};

/// The training scores of a larger table are those of a random sample.
pub(crate) const MOST_ROWS: usize = 200_000;

/// The column of the largest value in each row.
pub(crate) fn likeliest(probabilities: &Mat<f64>) -> Vec<usize> {
    probabilities
        .row_iter()
        .map(|row| (0..row.ncols()).max_by(|&a, &b| row[a].total_cmp(&row[b])).unwrap_or(0))
        .collect()
}

pub(crate) fn of_rows(model: &Solution, data: &Dataset, rows: &[usize]) -> Scores {
    of_predictions(&model.predictions(&data.points(rows)), data, rows)
}

pub(crate) fn of_predictions(predicted: &Mat<f64>, data: &Dataset, rows: &[usize]) -> Scores {
    let count = rows.len() as f64;
    let mut scores = Scores { rows: rows.len(), ..Scores::default() };
    if data.labels.is_empty() {
        let wanted = Mat::from_fn(rows.len(), data.components(), |row, component| data.wanted(rows[row], component));
        let (errors, explained) = (predicted - &wanted, |(errors, wanted): (faer::ColRef<f64>, faer::ColRef<f64>)| {
            let mean = wanted.sum() / count;
            1.0 - errors.squared_norm_l2() / wanted.iter().map(|value| (value - mean).powi(2)).sum::<f64>()
        });
        scores.r_squared =
            finite(errors.col_iter().zip(wanted.col_iter()).map(explained).sum::<f64>() / wanted.ncols() as f64);
        let squares = errors.squared_norm_l2();
        (scores.mse, scores.rse) =
            (finite(squares / count / data.components() as f64), finite(squares / wanted.squared_norm_l2()));
        return scores;
    }
    let (mut confusion, mut loss) = (vec![vec![0; data.labels.len()]; data.labels.len()], 0.0);
    for (index, guess) in likeliest(predicted).into_iter().enumerate() {
        let label = data.outputs[rows[index]] as usize;
        confusion[label][guess] += 1;
        loss -= predicted[(index, label)].max(f64::MIN_POSITIVE).ln();
    }
    let right: usize = (0..confusion.len()).map(|label| confusion[label][label]).sum();
    Scores { accuracy: finite(right as f64 / count), log_loss: finite(loss / count), confusion, ..scores }
}

impl Solution {
    /// Scores a regression or a classifier on other rows, such as a test set.
    pub fn score(&self, data: &Dataset) -> Result<Scores> {
        Ok(of_rows(self, &*self.aligned(data)?, &(0..data.rows()).collect::<Vec<_>>()))
    }

    /// The data with its labels numbered as the model's are.
    pub(crate) fn aligned<'d>(&self, data: &'d Dataset) -> Result<Cow<'d, Dataset>> {
        let mut data = Cow::Borrowed(data);
        let known: Option<Vec<usize>> =
            data.labels.iter().map(|label| self.labels().iter().position(|known| known == label)).collect();
        if let Some(known) = known.as_ref().filter(|known| !known.is_empty()) {
            data.to_mut().outputs.iter_mut().for_each(|label| *label = known[*label as usize] as f64);
            data.to_mut().labels = self.labels().to_vec();
        }
        if known.is_none()
            || (data.dimension(), data.components(), data.labels.len())
                != (self.coordinates().len(), self.signature.components(), self.labels().len())
        {
            return Err(Fault::Table.error(
                "the data do not match the model",
                "give the same inputs and targets, and only labels that it has seen",
            ));
        }
        Ok(data)
    }
}
