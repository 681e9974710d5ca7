//! Sums over a patch's units at any list of points. Neighbours in the list share the sums along the leading axes on
//! which they agree.
//!
//! Each table has a row for each unit and a column for each coordinate, and a point is given by its three columns.

use faer::Mat;

use crate::numerics::dense::{add_scaled, short_dot};
use crate::numerics::vectorised;
use crate::spatial::bounds::AXES;

const NOWHERE: [u32; AXES] = [u32::MAX; AXES];

/// The values of the function with these weights.
pub fn evaluate(
    [outer, middle, inner]: [&Mat<f64>; AXES],
    points: impl Iterator<Item = [u32; AXES]>,
    weights: &[f64],
    out: &mut [f64],
) {
    let (mut plane, mut line) = (vec![0.0; middle.nrows() * inner.nrows()], vec![0.0; inner.nrows()]);
    vectorised(
        #[inline(always)]
        || {
            let mut last = NOWHERE;
            for (out, at) in out.iter_mut().zip(points) {
                if at[0] != last[0] {
                    contract(&mut plane, weights, outer.col_as_slice(at[0] as usize));
                }
                if at[..2] != last[..2] {
                    contract(&mut line, &plane, middle.col_as_slice(at[1] as usize));
                }
                (*out, last) = (short_dot(&line, inner.col_as_slice(at[2] as usize)), at);
            }
        },
    );
}

/// The transpose of `evaluate`, which adds to the weights.
pub fn project(
    [outer, middle, inner]: [&Mat<f64>; AXES],
    points: impl Iterator<Item = [u32; AXES]>,
    values: &[f64],
    weights: &mut [f64],
) {
    let (mut plane, mut line) = (vec![0.0; middle.nrows() * inner.nrows()], vec![0.0; inner.nrows()]);
    vectorised(
        #[inline(always)]
        || {
            let mut points = points.zip(values).peekable();
            while let Some((at, &value)) = points.next() {
                add_scaled(&mut line, value, inner.col_as_slice(at[2] as usize));
                let next = points.peek().map_or(NOWHERE, |next| next.0);
                if next[..2] != at[..2] {
                    spread(&mut line, &mut plane, middle.col_as_slice(at[1] as usize));
                }
                if next[0] != at[0] {
                    spread(&mut plane, weights, outer.col_as_slice(at[0] as usize));
                }
            }
        },
    );
}

#[inline(always)]
fn contract(out: &mut [f64], tensor: &[f64], factors: &[f64]) {
    out.fill(0.0);
    for (part, &factor) in tensor.chunks_exact(out.len()).zip(factors) {
        add_scaled(out, factor, part);
    }
}

/// The transpose of `contract`, which empties `sums`.
#[inline(always)]
fn spread(sums: &mut [f64], tensor: &mut [f64], factors: &[f64]) {
    for (part, &factor) in tensor.chunks_exact_mut(sums.len()).zip(factors) {
        add_scaled(part, factor, sums);
    }
    sums.fill(0.0);
}
