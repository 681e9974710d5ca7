//! Sums over a patch's units on a whole grid of points, as one product of matrices for each axis.
//!
//! Each table has a row for each unit and a column for each coordinate. The last axis runs fastest, among the weights
//! and among the points.

use faer::{Mat, MatMut, MatRef};

use crate::numerics::dense::{multiply, multiply_add};
use crate::spatial::bounds::AXES;

fn view(values: &[f64], rows: usize) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(values, rows, values.len() / rows)
}

fn view_mut(values: &mut [f64], rows: usize) -> MatMut<'_, f64> {
    let columns = values.len() / rows;
    MatMut::from_column_major_slice_mut(values, rows, columns)
}

/// The values of the function with these weights. `across` is the transpose of the last table.
pub fn evaluate([outer, middle, _]: [&Mat<f64>; AXES], across: &Mat<f64>, weights: &[f64], out: &mut [f64]) {
    let (line, plane) = (across.ncols(), across.ncols() * middle.nrows());
    let (mut planes, mut lines) = (Vec::new(), vec![0.0; line * middle.ncols() * outer.ncols()]);
    let planes = if is_one(outer) {
        weights
    } else {
        planes.resize(plane * outer.ncols(), 0.0);
        multiply(view_mut(&mut planes, plane), view(weights, plane), outer.as_ref());
        &planes
    };
    for (plane, lines) in planes.chunks_exact(plane).zip(lines.chunks_exact_mut(line * middle.ncols())) {
        multiply(view_mut(lines, line), view(plane, line), middle.as_ref());
    }
    multiply(view_mut(out, across.nrows()), across.as_ref(), view(&lines, line));
}

/// The transpose of `evaluate`, which adds to the weights.
pub fn project([outer, middle, inner]: [&Mat<f64>; AXES], values: &[f64], weights: &mut [f64]) {
    let (line, plane) = (inner.nrows(), inner.nrows() * middle.nrows());
    let mut lines = vec![0.0; line * middle.ncols() * outer.ncols()];
    multiply(view_mut(&mut lines, line), inner.as_ref(), view(values, inner.ncols()));
    let add_to = |planes: &mut [f64]| {
        for (plane, lines) in planes.chunks_exact_mut(plane).zip(lines.chunks_exact(line * middle.ncols())) {
            multiply_add(view_mut(plane, line), 1.0, view(lines, line), middle.transpose());
        }
    };
    if is_one(outer) {
        return add_to(weights);
    }
    let mut planes = vec![0.0; plane * outer.ncols()];
    add_to(&mut planes);
    multiply_add(view_mut(weights, plane), 1.0, view(&planes, plane), outer.transpose());
}

/// Whether it is the table of an axis that the problem lacks.
fn is_one(table: &Mat<f64>) -> bool {
    table.shape() == (1, 1) && table[(0, 0)] == 1.0
}
