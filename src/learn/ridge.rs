//! A sampled grade on a table. All targets share one factorisation, and every ridge is tried on it.

use faer::{Mat, MatMut};
use rayon::prelude::*;

use super::dataset::Dataset;
use crate::clock::{Clock, Halt};
use crate::network::grade::{Grade, Inputs};
use crate::network::jet::JetSet;
use crate::network::stack::Stack;
use crate::numerics::qr::Triangle;
use crate::solve::training::setup::Targets;
use crate::train::reduce;

const BLOCK: usize = 128;

pub struct Ridge<'a> {
    pub data: &'a Dataset,
    pub targets: &'a Targets,
    pub frozen: &'a Stack,
    pub clock: &'a Clock,
}

/// The hidden units and what is left to fit, reduced over some rows.
pub struct Reduced {
    factor: Triangle,
    rows: usize,
}

impl Ridge<'_> {
    /// `grade` with the scales and the biases that its output layer will be fitted under.
    pub fn prepare(&self, mut grade: Grade) -> Grade {
        grade.scales.clone_from(&self.targets.scales);
        if self.frozen.grades.is_empty() {
            grade.output.biases =
                self.targets.offsets.iter().zip(&grade.scales).map(|(offset, scale)| offset / scale).collect();
        }
        grade
    }

    /// What `stack` leaves of each target, in units of its spread.
    pub fn errors(&self, stack: &Stack, rows: &[usize]) -> Mat<f64> {
        let values = stack.jets(&self.data.points(rows), &JetSet::values());
        Mat::from_fn(rows.len(), values.ncols(), |row, c| {
            (self.data.wanted(rows[row], c) - values[(row, c)]) / self.targets.scales[c]
        })
    }

    /// The mean squared error of each row.
    pub fn squares(&self, stack: &Stack, rows: &[usize]) -> Vec<f64> {
        let part = |rows: &[usize]| {
            self.errors(stack, rows)
                .row_iter()
                .map(|row| row.squared_norm_l2() / row.ncols() as f64)
                .collect::<Vec<_>>()
        };
        rows.par_chunks(2 * BLOCK).flat_map_iter(part).collect()
    }

    /// Takes in further rows, on top of any reduced before.
    pub fn reduce(&self, grade: &Grade, rows: &[usize], earlier: Option<&Reduced>) -> Result<Reduced, Halt> {
        let (set, width, blocks) = (JetSet::values(), grade.width(), rows.chunks(BLOCK).collect::<Vec<_>>());
        let write = |index: usize, mut out: MatMut<f64>| {
            let points = self.data.points(blocks[index]);
            let fed = self.frozen.feed_of(grade, &points, &set);
            out.fill(0.0);
            grade.visit_hidden(
                Inputs { frame: &self.frozen.frame, points: &points, set: &set, fed: fed.as_ref() },
                |first, tile| {
                    out.as_mut().get_mut(.., first..first + tile.ncols()).copy_from(tile);
                },
            );
            let errors = self.errors(self.frozen, blocks[index]);
            out.get_mut(.., width..).copy_from(Mat::from_fn(errors.nrows(), errors.ncols(), |row, c| {
                errors[(row, c)] - grade.output.biases[c]
            }));
            true
        };
        let empty = || Triangle::new(width, grade.scales.len());
        let heights: Vec<usize> = blocks.iter().map(|rows| rows.len()).collect();
        let factor = reduce::into_factor(
            earlier.map_or_else(empty, |earlier| earlier.factor.clone()),
            &heights,
            self.clock,
            write,
        )?;
        Ok(Reduced {
            factor: factor.unwrap_or_else(empty),
            rows: rows.len() + earlier.map_or(0, |earlier| earlier.rows),
        })
    }
}

impl Reduced {
    /// `grade` with its output weights fitted under a ridge, which counts against the root mean square error.
    pub fn solve(&self, grade: &Grade, ridge: f64) -> Grade {
        let (mut factor, mut grade) = (self.factor.clone(), grade.clone());
        // A local unit touches few rows, and pays for its size in proportion.
        let sizes = factor.column_norms().into_iter().map(|norm| ridge * norm.max(1.0));
        factor.absorb_ridge(&sizes.collect::<Vec<_>>(), &vec![0.0; grade.width()]);
        grade.output.weights = (0..grade.scales.len()).flat_map(|target| factor.solution(target)).collect();
        grade
    }

    pub fn rows(&self) -> usize {
        self.rows
    }
}
