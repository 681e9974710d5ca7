//! Blocks of rows with the frozen grades already evaluated on them, once.

use faer::{Mat, MatRef};
use rayon::prelude::*;

use crate::collocation::block::Block;
use crate::collocation::linear::Linear;
use crate::network::frame::Frame;
use crate::network::grade::{Grade, Inputs};
use crate::network::stack::Stack;
use crate::numerics::dense::{as_column, as_column_mut, dot, multiply_add, sum_vectors};
use crate::numerics::sketch::Sketch;
use crate::operator::constraint::Role;

pub struct Prepared {
    pub block: Block,
    /// The jets of the sum of the frozen grades.
    pub base: Mat<f64>,
    /// The jets that feed the grade in training.
    pub fed: Mat<f64>,
}

pub struct Rows {
    pub frame: Frame,
    pub parts: Vec<Prepared>,
}

/// One matrix of jets for each block.
pub type Jets = Vec<Mat<f64>>;

impl Rows {
    pub fn new(frozen: &Stack, grade: &Grade, blocks: Vec<Block>) -> Self {
        let prepare = |block: Block| Prepared {
            base: frozen.jets(&block.points, block.set()),
            fed: frozen.feed_of(grade, &block.points, block.set()),
            block,
        };
        Self { frame: frozen.frame.clone(), parts: blocks.into_par_iter().map(prepare).collect() }
    }

    pub fn heights(&self) -> Vec<usize> {
        self.parts.iter().map(|part| part.block.rows()).collect()
    }

    pub fn count(&self) -> usize {
        self.parts.iter().map(|part| part.block.rows()).sum()
    }

    /// About `count` of the rows' points, one after another.
    pub fn sample(&self, count: usize) -> Vec<f64> {
        // Runs of a quasi-random sequence are even, where every n-th point of it is not.
        let kept = |part: &Prepared| {
            (part.block.rows() * count).div_ceil(self.count()).min(part.block.rows()) * self.frame.dimension()
        };
        self.parts.iter().flat_map(|part| &part.block.cloud.points[..kept(part)]).copied().collect()
    }

    pub fn inputs<'a>(&'a self, part: &'a Prepared) -> Inputs<'a> {
        Inputs { frame: &self.frame, points: &part.block.points, set: part.block.set(), fed: part.fed.as_ref() }
    }

    /// Does some work on every block, on all cores.
    pub fn map<T: Send>(&self, work: impl Fn(usize, &Prepared) -> T + Sync) -> Vec<T> {
        self.parts.par_iter().enumerate().map(|(index, part)| work(index, part)).collect()
    }

    /// The jets of the frozen sum with `grade` on top.
    pub fn jets(&self, grade: &Grade) -> Jets {
        self.map(|_, part| self.jets_on(grade, part))
    }

    pub fn jets_on(&self, grade: &Grade, part: &Prepared) -> Mat<f64> {
        &part.base + grade.evaluate(self.inputs(part))
    }

    /// The jets of the hidden units combined by `weights`, one component after another. Any further values are ignored.
    pub fn combine(&self, grade: &Grade, weights: &[f64]) -> Jets {
        let matrix = output_matrix(grade, weights);
        self.map(|_, part| grade.combine(self.inputs(part), matrix))
    }

    /// The norm of the residual, and that of its part outside the observations.
    pub fn residual_norms(&self, jets: &Jets, parameters: &[f64]) -> (f64, f64) {
        let squares = self.map(|index, part| {
            let residual = part.block.residual(&jets[index], parameters);
            (dot(&residual, &residual), part.block.constraint.role != Role::Data)
        });
        let norm = |all: bool| squares.iter().filter(|part| all || part.1).map(|part| part.0).sum::<f64>().sqrt();
        (norm(true), norm(squares.iter().all(|part| !part.1)))
    }

    /// The Jacobian, transposed, times the values that `rows_of` picks for each block: output weights, then parameters.
    /// With a sketch, it is that of the sketched rows.
    pub fn pull_back(
        &self,
        grade: &Grade,
        (jets, parameters): (&Jets, &[f64]),
        sketch: Option<&Sketch>,
        rows_of: impl Fn(usize, &Linear) -> Vec<f64> + Sync,
    ) -> Vec<f64> {
        let weights = grade.output.weights.len();
        let linearise = |index: usize| Linear::new(&self.parts[index].block, &jets[index], parameters);
        let mixed = sketch.map(|sketch| {
            let mut rows = self.map(|index, _| rows_of(index, &linearise(index)));
            sketch.there_and_back(&mut rows);
            rows
        });
        let parts = self.map(|index, part| {
            let linear = linearise(index);
            let rows = mixed.as_ref().map_or_else(|| rows_of(index, &linear), |mixed| mixed[index].clone());
            let seed = linear.pull_back(&rows, part.base.shape());
            let mut gradient = grade.project(self.inputs(part), seed.as_ref());
            gradient.resize(weights + parameters.len(), 0.0);
            multiply_add(as_column_mut(&mut gradient[weights..]), 1.0, linear.parameters.transpose(), as_column(&rows));
            gradient
        });
        sum_vectors(weights + parameters.len(), parts)
    }
}

pub fn output_matrix<'a>(grade: &Grade, weights: &'a [f64]) -> MatRef<'a, f64> {
    MatRef::from_column_major_slice(&weights[..grade.output.weights.len()], grade.width(), grade.scales.len())
}
