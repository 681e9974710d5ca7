//! What the factor of a fitted grade tells of the linearised operator: how far a residual can move the solution.

use faer::Mat;
use rayon::prelude::*;

use super::rows::output_matrix;
use crate::network::grade::{Grade, Inputs};
use crate::network::jet::JetSet;
use crate::network::stack::Stack;
use crate::numerics::dense::{largest, norm, sum_vectors};
use crate::numerics::qr::Triangle;
use crate::numerics::random::Random;

const CHUNK: usize = 256;

/// The norm in which errors are measured. A change is one of a grade's output weights, and then of the parameters.
pub trait Norm {
    /// The gradient of half its square, and the relative size of the change in each thing that it measures.
    fn measure(&self, change: &[f64]) -> (Vec<f64>, Vec<f64>);
}

/// The norm of the unknowns on scattered points, and of the parameters.
pub struct SampledNorm<'a> {
    frozen: &'a Stack,
    grade: &'a Grade,
    /// Some points, with the jets that feed the grade there.
    chunks: Vec<(&'a [f64], Mat<f64>)>,
    /// A row for each point, and a column for each component.
    weights: Mat<f64>,
    parameters: Vec<f64>,
}

impl<'a> SampledNorm<'a> {
    /// `roots` weigh each point for each component, and errors are relative to `sizes` and to the `parameters`.
    pub fn new(
        (frozen, grade): (&'a Stack, &'a Grade),
        points: &'a [f64],
        roots: &Mat<f64>,
        sizes: &[f64],
        parameters: &[f64],
    ) -> Self {
        let chunk = |points| (points, frozen.feed_of(grade, points, &JetSet::values()));
        Self {
            frozen,
            grade,
            chunks: points.par_chunks(CHUNK * frozen.frame.dimension()).map(chunk).collect(),
            weights: Mat::from_fn(roots.nrows(), sizes.len(), |row, component| {
                roots[(row, component)] / sizes[component]
            }),
            parameters: parameters.iter().map(|&value| if value == 0.0 { 1.0 } else { 1.0 / value.abs() }).collect(),
        }
    }
}

impl Norm for SampledNorm<'_> {
    fn measure(&self, change: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (set, grade, weights) = (JetSet::values(), self.grade, self.grade.output.weights.len());
        let part = |(k, (points, fed)): (usize, &(&[f64], Mat<f64>))| {
            let inputs = Inputs { frame: &self.frozen.frame, points, set: &set, fed: fed.as_ref() };
            let weighted = |values: &Mat<f64>| {
                Mat::from_fn(values.nrows(), values.ncols(), |i, c| values[(i, c)] * self.weights[(k * CHUNK + i, c)])
            };
            let field = weighted(&grade.combine(inputs, output_matrix(grade, change)));
            (
                grade.project(inputs, weighted(&field).as_ref()),
                field.col_iter().map(|column| column.squared_norm_l2()).collect(),
            )
        };
        let (slopes, squares): (Vec<_>, Vec<Vec<f64>>) = self.chunks.par_iter().enumerate().map(part).unzip();
        let (mut gradient, squares) = (sum_vectors(weights, slopes), sum_vectors(self.weights.ncols(), squares));
        let shifts = || change[weights..].iter().zip(&self.parameters);
        gradient.extend(shifts().map(|(shift, weight)| shift * weight * weight));
        (
            gradient,
            squares.into_iter().map(f64::sqrt).chain(shifts().map(|(shift, weight)| (shift * weight).abs())).collect(),
        )
    }
}

/// The change of the solution that the operator notices least.
pub struct WeakestMode {
    /// Its relative size for each unit of residual.
    pub gain: f64,
    /// Output weights and then parameters, for a change of relative size one.
    pub values: Vec<f64>,
}

/// Inverse iteration on `R'R` against the norm.
pub fn weakest_mode(factor: &Triangle, by: &dyn Norm, random: &mut Random) -> WeakestMode {
    let mut mode = WeakestMode { gain: 0.0, values: (1..factor.columns()).map(|_| 0.3 + random.normal()).collect() };
    let measure = |values: &[f64]| {
        let (slopes, parts) = by.measure(values);
        let size = largest([norm(&parts), f64::MIN_POSITIVE]);
        (slopes.iter().map(|slope| slope / size).collect::<Vec<_>>(), size)
    };
    let mut gradient = measure(&mode.values).0;
    for _ in 0..2 {
        let (values, residual) = factor.solve_normal(gradient.clone());
        // The size is at least this. It measures less only if it is lost in the rounding of a part that the norm ignores.
        let (least, (next, size)) = (residual * residual, measure(&values));
        if size >= least {
            gradient = next;
        }
        let size = size.max(least);
        mode = WeakestMode { gain: size / residual, values: values.iter().map(|value| value / size).collect() };
    }
    mode
}
