//! The output layer of a sampled grade whose rows observe the values of its components, as a table's do. All
//! components then share one factor, and every ridge is tried on it.

use faer::linalg::solvers::DenseSolveCore;
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{Mat, MatMut, Par, Side};

use super::reduce;
use super::rows::{Prepared, Rows};
use crate::clock::{Clock, Halt};
use crate::network::grade::Grade;
use crate::numerics::dense::{add_gram, add_scaled, dot, multiply};
use crate::numerics::lbfgs::Lbfgs;
use crate::numerics::qr::Triangle;

/// The steps on the true loss between two checks, and the most checks.
const DESCENT: [usize; 2] = [4, 25];

/// The blocks of the first statement. Any others observe further components at the same points.
fn leading(rows: &Rows) -> &[Prepared] {
    &rows.parts[..rows.parts.partition_point(|part| part.block.index == 0)]
}

/// What the frozen sum and `grade` leave of the observations in one block, against the grade's scales.
fn left_in(rows: &Rows, grade: &Grade, index: usize) -> Mat<f64> {
    let (part, same_points) = (&rows.parts[index], rows.parts[index..].iter().step_by(leading(rows).len()));
    let observed: Vec<&Vec<f64>> = same_points.flat_map(|part| &part.block.cloud.observed).collect();
    let is_silent = grade.output.weights.iter().all(|&weight| weight == 0.0);
    let own = (!is_silent).then(|| grade.unscaled_output(rows.inputs(part)));
    Mat::from_fn(part.block.rows(), observed.len(), |row, c| {
        (observed[c][row] - part.base[(row, c)]) / grade.scales[c]
            - own.as_ref().map_or(grade.output.biases[c], |own| own[(row, c)])
    })
}

/// The mean square of that in each row.
pub fn squares(rows: &Rows, grade: &Grade) -> Vec<f64> {
    let blocks = leading(rows).len();
    let of_block = |index: usize, _: &Prepared| {
        let left = if index < blocks { left_in(rows, grade, index) } else { Mat::new() };
        left.row_iter().map(|row| row.squared_norm_l2() / row.ncols() as f64).collect::<Vec<_>>()
    };
    rows.map(of_block).concat()
}

/// The hidden units and what is left to fit, reduced over some rows.
#[derive(Clone)]
pub struct Reduced {
    /// With output weights of zero.
    blank: Grade,
    factor: Triangle,
    pub rows: usize,
}

impl Reduced {
    pub fn new(blank: Grade) -> Self {
        Self { factor: Triangle::new(blank.width(), blank.scales.len()), blank, rows: 0 }
    }

    pub fn take_in(&mut self, rows: &Rows, clock: &Clock) -> Result<(), Halt> {
        let (grade, heights) = (&self.blank, &rows.heights()[..leading(rows).len()]);
        let write = |index: usize, mut out: MatMut<f64>| {
            out.fill(0.0);
            grade.visit_hidden(rows.inputs(&rows.parts[index]), |first, tile| {
                out.as_mut().get_mut(.., first..first + tile.ncols()).copy_from(tile)
            });
            out.get_mut(.., grade.width()..).copy_from(left_in(rows, grade, index));
            true
        };
        let earlier = std::mem::replace(&mut self.factor, Triangle::new(0, 0));
        self.factor = reduce::into_factor(earlier, heights, clock, write)?.expect("every block was called finite");
        self.rows += heights.iter().sum::<usize>();
        Ok(())
    }

    /// The factor under a ridge, which counts against the root mean square error, and the ridge on each unit.
    fn with_ridge(&self, ridge: f64) -> (Triangle, Vec<f64>) {
        // A local unit touches few rows, and pays for its size in proportion.
        let sizes: Vec<f64> = self.factor.column_norms().into_iter().map(|norm| ridge * norm.max(1.0)).collect();
        let mut factor = self.factor.clone();
        factor.absorb_ridge(&sizes, &vec![0.0; sizes.len()]);
        (factor, sizes)
    }

    pub fn solve(&self, ridge: f64) -> Grade {
        let (factor, mut grade) = (self.with_ridge(ridge).0, self.blank.clone());
        grade.output.weights = (0..grade.scales.len()).flat_map(|component| factor.solution(component)).collect();
        grade
    }

    /// Goes on from `start` to lower the statements' own loss, by L-BFGS on weights that the factor has whitened.
    /// The ridge holds them near `start`. `goes_on` sees the grade now and then.
    pub fn descend(
        &self,
        rows: &Rows,
        start: &Grade,
        ridge: f64,
        clock: &Clock,
        mut goes_on: impl FnMut(&Grade) -> bool,
    ) -> Result<(), Halt> {
        let ((factor, sizes), width, root) = (self.with_ridge(ridge), start.width(), (self.rows as f64).sqrt());
        let solve = |mut values: Vec<f64>, is_transposed: bool| {
            let columns = MatMut::from_column_major_slice_mut(&mut values, width, start.scales.len());
            match is_transposed {
                true => solve_lower_triangular_in_place(factor.upper().transpose(), columns, Par::Seq),
                false => solve_upper_triangular_in_place(factor.upper(), columns, Par::Seq),
            }
            values.into_iter().map(|value| value * root).collect::<Vec<_>>()
        };
        let moved = |change: &[f64]| {
            let mut grade = start.clone();
            add_scaled(&mut grade.output.weights, 1.0, change);
            grade
        };
        let loss = |whitened: &[f64]| {
            let change = solve(whitened.to_vec(), false);
            let (grade, pull) = (
                moved(&change),
                change.iter().zip(sizes.iter().cycle()).map(|(w, size)| w * (size / root).powi(2)).collect::<Vec<_>>(),
            );
            let jets = rows.jets(&grade);
            let mut slopes = rows.pull_back(&grade, (&jets, &[]), None, |_, linear| linear.residual.clone());
            slopes
                .iter_mut()
                .enumerate()
                .for_each(|(j, slope)| *slope = 2.0 * (*slope * grade.scales[j / width] + pull[j]));
            (rows.residual_norms(&jets, &[]).0.powi(2) + dot(&pull, &change), solve(slopes, true))
        };
        let none = vec![0.0; start.output.weights.len()];
        let mut search = Lbfgs::new(loss, none.clone(), &none);
        for _ in 0..DESCENT[1] {
            let has_moved = (0..DESCENT[0]).all(|_| clock.check().is_ok() && search.step());
            if !(goes_on(&moved(&solve(search.values.clone(), false))) && has_moved) {
                break;
            }
        }
        clock.check()
    }
}

/// Fits a grade that is wider than its rows are many, in the space of those. Its weights are expected to have these
/// `sizes`, against noise of this variance.
/// Gives too each row's error, against the grade's scales, when it is left out of the fit.
pub fn in_row_space(rows: &Rows, mut grade: Grade, sizes: &[f64], noise: f64) -> Option<(Grade, Mat<f64>)> {
    let (count, mut first) = (leading(rows).iter().map(|part| part.block.rows()).sum(), 0);
    let (mut units, mut sides) = (Mat::zeros(count, grade.width()), Mat::zeros(count, grade.scales.len()));
    for (index, part) in leading(rows).iter().enumerate() {
        let span = first..first + part.block.rows();
        units.get_mut(span.clone(), ..).copy_from(grade.hidden(rows.inputs(part)));
        sides.get_mut(span.clone(), ..).copy_from(left_in(rows, &grade, index));
        first = span.end;
    }
    let weigh = |units: &mut Mat<f64>| units.col_iter_mut().zip(sizes).for_each(|(mut unit, &size)| unit *= size);
    weigh(&mut units);
    let mut overlaps = Mat::<f64>::identity(count, count) * noise;
    add_gram(overlaps.as_mut(), 1.0, units.transpose());
    let factor = overlaps.llt(Side::Lower).ok()?;
    let (inverse, shares) = (factor.inverse(), faer::linalg::solvers::Solve::solve(&factor, &sides));
    let weights = MatMut::from_column_major_slice_mut(&mut grade.output.weights, units.ncols(), sides.ncols());
    weigh(&mut units);
    multiply(weights, units.transpose(), shares.as_ref());
    Some((grade, Mat::from_fn(count, sides.ncols(), |row, c| shares[(row, c)] / inverse[(row, row)])))
}
