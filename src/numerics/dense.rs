//! Products of vectors and matrices on one thread. Callers spread whole blocks over the cores, in a fixed order.

use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, MatMut, MatRef, Par};

/// Scalar code runs several times slower after faer's kernels until the upper vector halves are cleared.
pub fn leave_vector_mode() {
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = pulp::x86::V3::try_new() {
        simd.avx._mm256_zeroupper();
    }
}

/// `out = left * right`
pub fn multiply(out: MatMut<f64>, left: MatRef<f64>, right: MatRef<f64>) {
    faer::linalg::matmul::matmul(out, Accum::Replace, left, right, 1.0, Par::Seq);
    leave_vector_mode();
}

/// `out += factor * left * right`
pub fn multiply_add(out: MatMut<f64>, factor: f64, left: MatRef<f64>, right: MatRef<f64>) {
    faer::linalg::matmul::matmul(out, Accum::Add, left, right, factor, Par::Seq);
    leave_vector_mode();
}

/// Adds `factor * rows' * rows` to the lower triangle of `gram`.
pub fn add_gram(gram: MatMut<f64>, factor: f64, rows: MatRef<f64>) {
    let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    triangular::matmul(gram, lower, Accum::Add, rows.transpose(), full, rows, full, factor, Par::Seq);
    leave_vector_mode();
}

pub fn column(matrix: MatRef<'_, f64>, index: usize) -> &[f64] {
    matrix.col(index).try_as_col_major().expect("matrices here are column-major").as_slice()
}

pub fn column_mut<'a>(matrix: &'a mut MatMut<'_, f64>, index: usize) -> &'a mut [f64] {
    matrix.as_mut().col_mut(index).try_as_col_major_mut().expect("matrices here are column-major").as_slice_mut()
}

pub fn as_column(values: &[f64]) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(values, values.len(), 1)
}

pub fn as_column_mut(values: &mut [f64]) -> MatMut<'_, f64> {
    let rows = values.len();
    MatMut::from_column_major_slice_mut(values, rows, 1)
}

#[inline(always)]
pub fn dot(left: &[f64], right: &[f64]) -> f64 {
    let ((left_lanes, left_rest), (right_lanes, right_rest)) = (left.as_chunks::<32>(), right.as_chunks::<32>());
    let mut sums = [0.0; 32];
    for (a, b) in left_lanes.iter().zip(right_lanes) {
        for lane in 0..32 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    short_dot(&sums, &[1.0; 32]) + short_dot(left_rest, right_rest)
}

/// As `dot`, for a few tens of values.
#[inline(always)]
pub fn short_dot(left: &[f64], right: &[f64]) -> f64 {
    let ((left_lanes, left_rest), (right_lanes, right_rest)) = (left.as_chunks::<4>(), right.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in left_lanes.iter().zip(right_lanes) {
        for lane in 0..4 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    (sums[0] + sums[2]) + (sums[1] + sums[3]) + left_rest.iter().zip(right_rest).map(|(a, b)| a * b).sum::<f64>()
}

pub fn norm(values: &[f64]) -> f64 {
    dot(values, values).sqrt()
}

/// `out += factor * values`
#[inline(always)]
pub fn add_scaled(out: &mut [f64], factor: f64, values: &[f64]) {
    for (out, value) in out.iter_mut().zip(values) {
        *out += factor * value;
    }
}

/// `out += factor * left * right`, element by element.
#[inline(always)]
pub fn add_product(out: &mut [f64], factor: f64, left: &[f64], right: &[f64]) {
    for ((out, a), b) in out.iter_mut().zip(left).zip(right) {
        *out += factor * a * b;
    }
}

/// Adds up vectors in their order, so that the bits do not depend on the threads.
pub fn sum_vectors(length: usize, parts: impl IntoIterator<Item = Vec<f64>>) -> Vec<f64> {
    let mut total = vec![0.0; length];
    for part in parts {
        add_scaled(&mut total, 1.0, &part);
    }
    total
}

/// The largest of some errors, where one that is not a number counts as infinite.
pub fn largest(errors: impl IntoIterator<Item = f64>) -> f64 {
    errors.into_iter().fold(0.0, |worst, error| if error.is_nan() { f64::INFINITY } else { worst.max(error) })
}
