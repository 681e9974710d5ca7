//! Least squares by Householder QR, taking the rows a batch at a time so that memory goes with the width alone.
//!
//! faer's own QR drops columns that fall below `16 * rows * epsilon`, which costs the last four digits here, and cannot
//! update a triangle. This is the triangle-on-rectangle factorisation (LAPACK's `tpqrt`) with the recursive panels of
//! Elmroth and Gustavson (2000), on faer's matrix products.

use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{Mat, MatMut, MatRef, Par};
use rayon::prelude::*;

use super::dense::{add_scaled, as_column_mut, column, column_mut, dot, multiply, multiply_add, norm};
use super::sheet::Sheet;
use super::vectorised;

/// Rows to gather before each call of [`Triangle::absorb`].
pub const BATCH_ROWS: usize = 1024;
const PANEL: usize = 48;
const STRIP: usize = 96;

/// The factor R of `[A | B]`, where A has `unknowns` columns and B holds the right-hand sides.
#[derive(Clone)]
pub struct Triangle {
    factor: Sheet,
    unknowns: usize,
}

impl Triangle {
    pub fn new(unknowns: usize, sides: usize) -> Self {
        Self { factor: Sheet::zeros(unknowns + sides, unknowns + sides), unknowns }
    }

    /// The factor of the rows `diagonal[j] * x[j] = side[j]`. Starting from these saves absorbing them later.
    pub fn of_ridge(diagonal: &[f64], side: &[f64]) -> Self {
        let mut ridge = Self::new(diagonal.len(), 1);
        let mut factor = ridge.factor.view_mut();
        for (j, (&entry, &side)) in diagonal.iter().zip(side).enumerate() {
            (factor[(j, j)], factor[(j, diagonal.len())]) = (entry, side);
        }
        ridge
    }

    pub fn columns(&self) -> usize {
        self.factor.view().ncols()
    }

    /// Takes in further rows of `[A | B]`, and leaves scratch in them.
    pub fn absorb(&mut self, rows: MatMut<f64>) {
        absorb(self.factor.view_mut(), rows);
    }

    pub fn column_norms(&self) -> Vec<f64> {
        (0..self.unknowns).map(|j| norm(&column(self.factor.view(), j)[..=j])).collect()
    }

    /// Adds the rows `diagonal[j] * x[j] = side[j]`, with `side` on every right-hand side.
    pub fn absorb_ridge(&mut self, diagonal: &[f64], side: &[f64]) {
        let size = self.factor.view().ncols();
        for start in (0..self.unknowns).step_by(BATCH_ROWS / 2) {
            let count = (BATCH_ROWS / 2).min(self.unknowns - start);
            let mut rows = Mat::zeros(count, size - start);
            for i in 0..count {
                rows[(i, i)] = diagonal[start + i];
                (self.unknowns..size).for_each(|j| rows[(i, j - start)] = side[start + i]);
            }
            absorb(self.factor.view_mut().get_mut(start.., start..), rows.as_mut());
        }
    }

    pub fn upper(&self) -> MatRef<'_, f64> {
        self.factor.view().get(..self.unknowns, ..self.unknowns)
    }

    pub fn solution(&self, side: usize) -> Vec<f64> {
        let mut solution = column(self.factor.view(), self.unknowns + side)[..self.unknowns].to_vec();
        solve_upper_triangular_in_place(self.upper(), as_column_mut(&mut solution), Par::Seq);
        solution
    }

    /// The norm of what the first right-hand side leaves unfitted.
    pub fn misfit(&self) -> f64 {
        self.factor.view()[(self.unknowns, self.unknowns)].abs()
    }

    /// The standard deviation of each of the last `count` unknowns, when every row has noise of unit size.
    pub fn last_spreads(&self, count: usize) -> Vec<f64> {
        let first = self.unknowns - count;
        let corner = nalgebra::DMatrix::from_fn(count, count, |i, j| self.factor.view()[(first + i, first + j)]);
        let inverse = corner.solve_upper_triangular(&nalgebra::DMatrix::identity(count, count));
        (0..count).map(|row| inverse.as_ref().map_or(f64::INFINITY, |inverse| inverse.row(row).norm())).collect()
    }

    /// Solves `R'R x = gradient`, giving `x` and `|R x|`.
    pub fn solve_normal(&self, mut gradient: Vec<f64>) -> (Vec<f64>, f64) {
        solve_lower_triangular_in_place(self.upper().transpose(), as_column_mut(&mut gradient), Par::Seq);
        let decrement = norm(&gradient);
        solve_upper_triangular_in_place(self.upper(), as_column_mut(&mut gradient), Par::Seq);
        (gradient, decrement)
    }
}

/// The block reflector `I - [I; V] T [I; V]'` of one panel.
struct Reflector {
    vectors: Mat<f64>,
    transposed: Mat<f64>,
    coupling: Mat<f64>,
}

impl Reflector {
    fn of_panel(top: MatMut<f64>, mut rows: MatMut<f64>) -> Self {
        let mut coupling = Mat::zeros(rows.ncols(), rows.ncols());
        factorise_panel(top, rows.as_mut(), coupling.as_mut());
        Self { vectors: rows.to_owned(), transposed: rows.as_ref().transpose().to_owned(), coupling }
    }

    fn apply(&self, top: MatMut<f64>, rows: MatMut<f64>) {
        reflect(self.vectors.as_ref(), self.transposed.as_ref(), self.coupling.as_ref(), top, rows);
    }
}

fn reflect(
    vectors: MatRef<f64>,
    transposed: MatRef<f64>,
    coupling: MatRef<f64>,
    mut top: MatMut<f64>,
    rows: MatMut<f64>,
) {
    let mut projection = top.to_owned();
    multiply_add(projection.as_mut(), 1.0, transposed, rows.as_ref());
    let mut update = Mat::zeros(top.nrows(), top.ncols());
    multiply(update.as_mut(), coupling.transpose(), projection.as_ref());
    top -= &update;
    multiply_add(rows, -1.0, vectors, update.as_ref());
}

/// Takes `rows` into the upper triangular `factor`, and leaves scratch in them.
pub fn absorb(mut factor: MatMut<f64>, mut rows: MatMut<f64>) {
    if rows.nrows() == 0 {
        return;
    }
    let size = factor.ncols();
    let first = PANEL.min(size);
    let mut reflector =
        Reflector::of_panel(factor.as_mut().get_mut(..first, ..first), rows.as_mut().get_mut(.., ..first));
    for start in (first..size).step_by(PANEL) {
        let width = PANEL.min(size - start);
        let (above, below) = factor.as_mut().get_mut(start - PANEL.., start..).split_at_row_mut(PANEL);
        let (next_top, far_top) = above.split_at_col_mut(width);
        let (mut next_rows, far_rows) = rows.as_mut().get_mut(.., start..).split_at_col_mut(width);
        // The next panel is factorised while the other threads still apply this one.
        let next_panel = || {
            reflector.apply(next_top, next_rows.as_mut());
            Reflector::of_panel(below.get_mut(..width, ..width), next_rows)
        };
        let far_strips = || {
            let strips = far_top.par_col_chunks_mut(STRIP).zip(far_rows.par_col_chunks_mut(STRIP));
            strips.for_each(|(top, rows)| reflector.apply(top, rows));
        };
        reflector = rayon::join(next_panel, far_strips).0;
    }
}

fn factorise_panel(top: MatMut<f64>, rows: MatMut<f64>, coupling: MatMut<f64>) {
    let width = rows.ncols();
    if width <= 12 {
        return vectorised(
            #[inline(always)]
            || factorise_columns(top, rows, coupling),
        );
    }
    let half = width / 2;
    let (top_left, top_right, _, bottom_right) = top.split_at_mut(half, half);
    let (mut left, mut right) = rows.split_at_col_mut(half);
    let (mut first, mut between, _, mut second) = coupling.split_at_mut(half, half);
    factorise_panel(top_left, left.as_mut(), first.as_mut());
    reflect(left.as_ref(), left.as_ref().transpose(), first.as_ref(), top_right, right.as_mut());
    factorise_panel(bottom_right, right.as_mut(), second.as_mut());
    multiply(between.as_mut(), left.as_ref().transpose(), right.as_ref());
    let mut partial = Mat::zeros(half, width - half);
    multiply_add(partial.as_mut(), -1.0, first.as_ref(), between.as_ref());
    multiply(between, partial.as_ref(), second.as_ref());
}

#[inline(always)]
fn factorise_columns(mut top: MatMut<f64>, mut rows: MatMut<f64>, mut coupling: MatMut<f64>) {
    for j in 0..rows.ncols() {
        let (done, rest) = rows.as_mut().split_at_col_mut(j);
        let (mut pivot, mut later) = rest.split_at_col_mut(1);
        let vector = column_mut(&mut pivot, 0);
        let (head, tail) = (top[(j, j)], dot(vector, vector));
        if tail < f64::MIN_POSITIVE {
            vector.fill(0.0);
            continue;
        }
        let diagonal = -(head * head + tail).sqrt().copysign(head);
        let (tau, shrink) = ((diagonal - head) / diagonal, 1.0 / (head - diagonal));
        for value in vector.iter_mut() {
            *value *= shrink;
        }
        (top[(j, j)], coupling[(j, j)]) = (diagonal, tau);
        for k in 0..later.ncols() {
            let other = column_mut(&mut later, k);
            let step = tau * (top[(j, j + 1 + k)] + dot(vector, other));
            top[(j, j + 1 + k)] -= step;
            add_scaled(other, -step, vector);
        }
        for k in 0..j {
            let overlap = tau * dot(column(done.as_ref(), k), vector);
            for i in 0..=k {
                coupling[(i, j)] -= coupling[(i, k)] * overlap;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::random::Random;

    #[test]
    fn batches_and_ridge_give_the_normal_equations_answer() {
        let (mut random, unknowns) = (Random::new(1), 157);
        let mut rows = Mat::from_fn(400, unknowns + 1, |_, _| random.normal());
        let whole = nalgebra::DMatrix::from_fn(400, unknowns + 1, |i, j| rows[(i, j)]);
        let a = whole.columns(0, unknowns);
        let gram = a.transpose() * a + nalgebra::DMatrix::identity(unknowns, unknowns) * 4.0;
        let expected = gram.cholesky().unwrap().solve(&(a.transpose() * whole.column(unknowns)).add_scalar(2.0));
        let mut triangle = Triangle::new(unknowns, 1);
        triangle.absorb(rows.get_mut(..90, ..));
        triangle.absorb(rows.get_mut(90.., ..));
        triangle.absorb_ridge(&vec![2.0; unknowns], &vec![1.0; unknowns]);
        for (got, want) in triangle.solution(0).iter().zip(&expected) {
            assert!((got - want).abs() < 1e-13);
        }
    }
}
