//! The columns of a solution at listed points or on a grid, a chunk at a time.

use std::ops::Range;

use crate::error::Result;
use crate::solution::Solution;
use crate::solution::field::Field;
use crate::solution::selection::Selection;

const CHUNK: usize = 16_384;

pub enum Points {
    /// One point after another.
    Listed(Vec<f64>),
    /// The count along each coordinate.
    Grid(Selection, Vec<usize>),
}

pub struct Evaluation<'a> {
    pub solution: &'a Solution,
    pub points: Points,
    /// The names of the columns after the coordinates.
    pub names: Vec<String>,
    /// Empty for a classifier's own columns: its label's index, and then the probabilities.
    pub fields: Vec<Field<'a>>,
    /// Columns of the table of points that are copied, each with its name.
    pub carried: Vec<(String, Vec<String>)>,
}

impl Evaluation<'_> {
    pub fn count(&self) -> usize {
        match &self.points {
            Points::Listed(points) => points.len() / self.solution.coordinates().len(),
            Points::Grid(_, counts) => counts.iter().product(),
        }
    }

    pub fn gives_labels(&self) -> bool {
        self.fields.is_empty()
    }

    /// The points in chunks. On a grid the last coordinate runs fastest, or the first if `transposed`.
    pub fn chunks(&self, transposed: bool) -> impl Iterator<Item = Vec<f64>> {
        let size = (CHUNK * 4 / self.solution.coordinates().len().max(4)).max(256);
        (0..self.count()).step_by(size).map(move |start| self.chunk(start..self.count().min(start + size), transposed))
    }

    fn chunk(&self, rows: Range<usize>, transposed: bool) -> Vec<f64> {
        let dimension = self.solution.coordinates().len();
        match &self.points {
            Points::Listed(points) => points[rows.start * dimension..rows.end * dimension].to_vec(),
            Points::Grid(selection, counts) => rows.flat_map(|row| selection.point(row, counts, transposed)).collect(),
        }
    }

    /// One column at `points`; not a number outside the region.
    pub fn column(&self, index: usize, points: &[f64]) -> Result<Vec<f64>> {
        if self.gives_labels() {
            Ok(self.columns(points)?.swap_remove(index))
        } else {
            self.fields[index].masked(points)
        }
    }

    pub fn columns(&self, points: &[f64]) -> Result<Vec<Vec<f64>>> {
        if !self.gives_labels() {
            return self.fields.iter().map(|field| field.masked(points)).collect();
        }
        let probabilities = self.solution.predictions(points);
        let labels = crate::learn::scores::likeliest(&probabilities).into_iter().map(|label| label as f64).collect();
        Ok([labels]
            .into_iter()
            .chain((0..probabilities.ncols()).map(|label| probabilities.col_as_slice(label).to_vec()))
            .collect())
    }
}
