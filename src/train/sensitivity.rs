//! What the factor of a fitted grade tells of the linearised operator: how far a residual can move the solution.

use faer::Mat;
use rayon::prelude::*;

use super::rows::output_matrix;
use crate::network::grade::{Grade, Inputs};
use crate::network::jet::JetSet;
use crate::network::stack::Stack;
use crate::numerics::dense::sum_vectors;
use crate::numerics::qr::Triangle;
use crate::numerics::random::Random;

/// The norm in which errors are measured: `weights` has a row for each point and a column for each component.
pub struct SampledNorm<'a> {
    pub points: &'a [f64],
    pub weights: Mat<f64>,
    pub parameters: Vec<f64>,
}

impl<'a> SampledNorm<'a> {
    /// `roots` weigh each point for each component, and errors are relative to `sizes` and to the `parameters`.
    pub fn new(points: &'a [f64], roots: &Mat<f64>, sizes: &[f64], parameters: &[f64]) -> Self {
        Self {
            points,
            weights: Mat::from_fn(roots.nrows(), sizes.len(), |row, component| {
                roots[(row, component)] / sizes[component]
            }),
            parameters: parameters.iter().map(|&value| if value == 0.0 { 1.0 } else { 1.0 / value.abs() }).collect(),
        }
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
pub fn weakest_mode(
    frozen: &Stack,
    grade: &Grade,
    factor: &Triangle,
    norm: &SampledNorm,
    random: &mut Random,
) -> WeakestMode {
    const CHUNK: usize = 256;
    let (set, weights) = (JetSet::values(), grade.output.weights.len());
    let chunks: Vec<&[f64]> = norm.points.chunks(CHUNK * frozen.frame.dimension()).collect();
    let feeds: Vec<Mat<f64>> = chunks.par_iter().map(|points| frozen.feed_of(grade, points, &set)).collect();
    let inputs = |k: usize| Inputs { frame: &frozen.frame, points: chunks[k], set: &set, fed: feeds[k].as_ref() };
    let weighted = |k: usize, values: &Mat<f64>| {
        Mat::from_fn(values.nrows(), values.ncols(), |i, c| values[(i, c)] * norm.weights[(k * CHUNK + i, c)])
    };

    let noise = |k: usize| Mat::from_fn(inputs(k).count(), grade.scales.len(), |_, _| 0.3 + random.normal());
    let mut fields: Vec<Mat<f64>> = (0..chunks.len()).map(noise).collect();
    let mut shifts: Vec<f64> = norm.parameters.iter().map(|_| 1.0).collect();
    let mut mode = WeakestMode { gain: 0.0, values: Vec::new() };
    for _ in 0..2 {
        let parts: Vec<_> = (0..chunks.len())
            .into_par_iter()
            .map(|k| grade.project(inputs(k), weighted(k, &fields[k]).as_ref()))
            .collect();
        let mut gradient = sum_vectors(weights, parts);
        gradient.extend(shifts.iter().zip(&norm.parameters).map(|(shift, weight)| shift * weight));
        let (values, residual) = factor.solve_normal(gradient);
        let field = |k: usize| weighted(k, &grade.combine(inputs(k), output_matrix(grade, &values)));
        fields = (0..chunks.len()).into_par_iter().map(field).collect();
        shifts = values[weights..].iter().zip(&norm.parameters).map(|(value, weight)| value * weight).collect();
        let size = fields.iter().map(Mat::norm_l2).chain(shifts.iter().copied()).fold(0.0, f64::hypot);
        mode = WeakestMode { gain: size / residual, values: values.iter().map(|value| value / size).collect() };
    }
    mode
}
