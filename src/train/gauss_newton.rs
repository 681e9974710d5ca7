//! Fits all the weights of a small grade by Levenberg-Marquardt with geodesic acceleration (Transtrum and Sethna, 2012).

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt;
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{Mat, Par};
use rayon::prelude::*;

use super::rows::{Prepared, Rows};
use crate::collocation::linear::{Coupling, Linear};
use crate::network::backward::Trace;
use crate::network::grade::Grade;
use crate::numerics::dense::{add_gram, add_scaled, as_column, as_column_mut, dot, multiply_add, norm, sum_vectors};
use crate::ranks;

/// The share of a step at which the second derivative along it is sampled.
const PROBE: f64 = 0.1;

pub struct Descent {
    pub grade: Grade,
    pub parameters: Vec<f64>,
    damping: f64,
    /// The l2 penalty on each value.
    penalty: Vec<f64>,
    /// One for each block, kept from step to step for its memory.
    jacobians: Vec<Mat<f64>>,
}

/// `J'J` in its lower triangle, `-J'r`, and the residual `r` block by block.
struct NormalEquations {
    gram: Mat<f64>,
    descent: Vec<f64>,
    residuals: Vec<Vec<f64>>,
}

impl Descent {
    /// `l2` has a value for each layer, or is empty. `residual` is the size of what the grade inherits.
    pub fn new(grade: Grade, parameters: &[f64], l2: &[f64], residual: f64) -> Self {
        let mut penalty = super::gradient::per_weight(&grade, l2);
        penalty.resize(penalty.len() + parameters.len(), 0.0);
        Self {
            grade,
            parameters: parameters.to_vec(),
            damping: 1e-2 * residual * residual,
            penalty,
            jacobians: Vec::new(),
        }
    }

    /// Takes one step, on the `rows` of all ranks. Gives the residual's norm after it, or `None` if no step lowers it.
    pub fn step(&mut self, rows: &Rows) -> Option<f64> {
        let values = [self.grade.flatten(), self.parameters.clone()].concat();
        let NormalEquations { mut gram, mut descent, residuals } = self.linearise(rows, values.len());
        for (j, penalty) in self.penalty.iter().enumerate() {
            gram[(j, j)] += penalty;
            descent[j] -= penalty * values[j];
        }
        let loss = |squares: f64, values: &[f64]| {
            squares + values.iter().zip(&self.penalty).map(|(v, p)| p * v * v).sum::<f64>()
        };
        let before = loss(total(residuals.iter().map(|part| dot(part, part)).sum()), &values);

        for attempt in 0..14 {
            if let Some(factor) = self.damped_factor(&gram) {
                let velocity = solve(&factor, descent.clone());
                let correction = solve(&factor, self.curvature(rows, &residuals, &values, &velocity));
                if norm(&correction) <= 0.75 * norm(&velocity) {
                    let next = shifted(&shifted(&values, 1.0, &velocity), 1.0, &correction);
                    let squares = total(self.with_residuals(rows, &next, |_, part| dot(&part, &part)).iter().sum());
                    if loss(squares, &next) < before {
                        self.parameters = self.grade.assign(&next).to_vec();
                        // Straight after a refusal, a large fall would only be refused again.
                        self.damping = (self.damping / if attempt == 0 { 1.7 } else { 1.2 }).max(1e-40);
                        return Some(squares.sqrt());
                    }
                }
            }
            self.damping *= 3.0;
        }
        self.damping = self.damping.min(1.0);
        None
    }

    /// Each block's Jacobian enters the sums while it is still in the cache.
    fn linearise(&mut self, rows: &Rows, size: usize) -> NormalEquations {
        self.jacobians.resize(rows.parts.len(), Mat::new());
        let blank =
            || NormalEquations { gram: Mat::zeros(size, size), descent: vec![0.0; size], residuals: Vec::new() };
        let share = |(parts, jacobians): (&[Prepared], &mut [Mat<f64>])| {
            let mut sums = blank();
            for (part, matrix) in parts.iter().zip(jacobians) {
                let residual = jacobian(&self.grade, &self.parameters, rows, part, matrix);
                add_gram(sums.gram.as_mut(), 1.0, matrix.as_ref());
                multiply_add(as_column_mut(&mut sums.descent), -1.0, matrix.transpose(), as_column(&residual));
                sums.residuals.push(residual);
            }
            sums
        };
        let length = rows.parts.len().div_ceil(rayon::current_num_threads().min(16)).max(1);
        let shares: Vec<_> =
            rows.parts.par_chunks(length).zip(self.jacobians.par_chunks_mut(length)).map(share).collect();
        let join = |mut sums: NormalEquations, share: NormalEquations| {
            sums.gram += share.gram;
            add_scaled(&mut sums.descent, 1.0, &share.descent);
            sums.residuals.extend(share.residuals);
            sums
        };
        let mut sums = shares.into_iter().reduce(join).unwrap_or_else(blank);
        if ranks::count() > 1 {
            let mut packed: Vec<f64> =
                (0..size).flat_map(|j| &sums.gram.col_as_slice(j)[j..]).chain(&sums.descent).copied().collect();
            ranks::sum(&mut packed);
            let mut rest = &packed[..];
            (0..size).for_each(|j| {
                sums.gram.col_as_slice_mut(j)[j..].copy_from_slice(rest.split_off(..size - j).unwrap_or_default())
            });
            sums.descent.copy_from_slice(rest);
        }
        sums
    }

    /// `-J'` times half the residual's second derivative along `velocity`.
    fn curvature(&self, rows: &Rows, residuals: &[Vec<f64>], values: &[f64], velocity: &[f64]) -> Vec<f64> {
        let parts = self.with_residuals(rows, &shifted(values, PROBE, velocity), |index, mut bend| {
            let (jacobian, mut out) = (self.jacobians[index].as_ref(), vec![0.0; values.len()]);
            add_scaled(&mut bend, -1.0, &residuals[index]);
            multiply_add(as_column_mut(&mut bend), -PROBE, jacobian, as_column(velocity));
            multiply_add(as_column_mut(&mut out), -1.0 / (PROBE * PROBE), jacobian.transpose(), as_column(&bend));
            out
        });
        let mut sum = sum_vectors(values.len(), parts);
        ranks::sum(&mut sum);
        sum
    }

    /// Does some work on each block's residual at `values`.
    fn with_residuals<T: Send>(
        &self,
        rows: &Rows,
        values: &[f64],
        work: impl Fn(usize, Vec<f64>) -> T + Sync,
    ) -> Vec<T> {
        let mut grade = self.grade.clone();
        let parameters = grade.assign(values);
        rows.map(|index, part| work(index, part.block.residual(&rows.jets_on(&grade, part), parameters)))
    }

    fn damped_factor(&self, gram: &Mat<f64>) -> Option<Mat<f64>> {
        let (mut factor, weights) = (gram.clone(), gram.nrows() - self.parameters.len());
        for j in 0..gram.nrows() {
            // Weights are all of order one; parameters come in the user's units.
            factor[(j, j)] += self.damping * if j < weights || gram[(j, j)] == 0.0 { 1.0 } else { gram[(j, j)] };
        }
        let mut memory =
            MemBuffer::new(llt::factor::cholesky_in_place_scratch::<f64>(gram.nrows(), Par::Seq, Default::default()));
        llt::factor::cholesky_in_place(
            factor.as_mut(),
            Default::default(),
            Par::Seq,
            MemStack::new(&mut memory),
            Default::default(),
        )
        .ok()?;
        Some(factor)
    }
}

/// Writes one block's Jacobian with respect to the grade's weights and then the parameters, and gives its residual.
pub fn jacobian(grade: &Grade, parameters: &[f64], rows: &Rows, part: &Prepared, out: &mut Mat<f64>) -> Vec<f64> {
    let (block, trace) = (&part.block, Trace::new(grade, rows.inputs(part)));
    let linear = Linear::new(block, &(&part.base + &trace.output), parameters);
    let (height, points) = (block.rows(), block.point_count());
    let weights: usize = grade.all_layers().map(|layer| layer.size()).sum();
    out.resize_with(height, weights + parameters.len(), |_, _| 0.0);
    let (mut columns, mut of_parameters) = out.as_mut().split_at_col_mut(weights);
    of_parameters.copy_from(&linear.parameters);
    let by_point = |seed: &Mat<f64>| {
        let mut gradients = Mat::zeros(points, weights);
        trace.write_gradients(seed.as_ref(), gradients.as_mut());
        gradients
    };

    let mut direct = Mat::zeros(part.base.nrows(), part.base.ncols());
    for term in &linear.terms {
        if let Coupling::Direct { start, slopes } = &term.coupling {
            add_scaled(&mut direct.col_as_slice_mut(term.component)[term.slot * points + start..], 1.0, slopes);
        }
    }
    if points == height && block.root.sites.len() == 1 {
        trace.write_gradients(direct.as_ref(), columns.as_mut());
    } else {
        let gradients = by_point(&direct);
        columns.fill(0.0);
        block.root.sites.iter().for_each(|site| columns += gradients.get(site[0]..site[0] + height, ..));
    }
    for term in &linear.terms {
        if let Coupling::Spread(matrix) = &term.coupling {
            let seed = Mat::from_fn(direct.nrows(), direct.ncols(), |row, c| {
                f64::from(row / points == term.slot && c == term.component)
            });
            multiply_add(columns.as_mut(), 1.0, matrix.as_ref(), by_point(&seed).as_ref());
        }
    }
    linear.residual
}

/// The sum of every rank's own.
fn total(own: f64) -> f64 {
    let mut sum = [own];
    ranks::sum(&mut sum);
    sum[0]
}

fn solve(factor: &Mat<f64>, mut side: Vec<f64>) -> Vec<f64> {
    solve_lower_triangular_in_place(factor.as_ref(), as_column_mut(&mut side), Par::Seq);
    solve_upper_triangular_in_place(factor.transpose(), as_column_mut(&mut side), Par::Seq);
    side
}

fn shifted(values: &[f64], length: f64, step: &[f64]) -> Vec<f64> {
    values.iter().zip(step).map(|(value, step)| value + length * step).collect()
}
