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

/// The share of a step at which the second derivative along it is sampled.
const PROBE: f64 = 0.1;

pub struct Descent {
    pub grade: Grade,
    pub parameters: Vec<f64>,
    damping: f64,
    /// The l2 penalty on each value.
    penalty: Vec<f64>,
}

struct Linearised {
    jacobian: Mat<f64>,
    residual: Vec<f64>,
}

impl Descent {
    /// `l2` has a value for each layer, or is empty. `residual` is the size of what the grade inherits.
    pub fn new(grade: Grade, parameters: &[f64], l2: &[f64], residual: f64) -> Self {
        let mut penalty = super::gradient::per_weight(&grade, l2);
        penalty.resize(penalty.len() + parameters.len(), 0.0);
        Self { grade, parameters: parameters.to_vec(), damping: 1e-2 * residual * residual, penalty }
    }

    /// Takes one step. Gives the residual's norm after it, or `None` if no step lowers it.
    pub fn step(&mut self, rows: &Rows) -> Option<f64> {
        let values = [self.grade.flatten(), self.parameters.clone()].concat();
        let parts = rows.map(|_, part| self.linearise(rows, part));
        let mut gram = gram(&parts, values.len());
        let pull_back = |vectors: &(dyn Fn(usize) -> Vec<f64> + Sync)| {
            let part = |index: usize| {
                let mut out = vec![0.0; values.len()];
                multiply_add(
                    as_column_mut(&mut out),
                    -1.0,
                    parts[index].jacobian.transpose(),
                    as_column(&vectors(index)),
                );
                out
            };
            sum_vectors(values.len(), (0..parts.len()).into_par_iter().map(part).collect::<Vec<_>>())
        };
        let mut descent = pull_back(&|index| parts[index].residual.clone());
        for (j, penalty) in self.penalty.iter().enumerate() {
            gram[(j, j)] += penalty;
            descent[j] -= penalty * values[j];
        }
        let loss = |squares: f64, values: &[f64]| {
            squares + values.iter().zip(&self.penalty).map(|(v, p)| p * v * v).sum::<f64>()
        };
        let before = loss(parts.iter().map(|part| dot(&part.residual, &part.residual)).sum(), &values);

        for _ in 0..14 {
            if let Some(factor) = self.damped_factor(&gram) {
                let velocity = solve(&factor, descent.clone());
                let probed = self.residuals(rows, &shifted(&values, PROBE, &velocity));
                let curvature = |index: usize| {
                    let Linearised { jacobian, residual } = &parts[index];
                    let mut bend: Vec<f64> =
                        probed[index].iter().zip(residual).map(|(new, old)| (new - old) / (PROBE * PROBE)).collect();
                    multiply_add(as_column_mut(&mut bend), -1.0 / PROBE, jacobian.as_ref(), as_column(&velocity));
                    bend
                };
                let correction = solve(&factor, pull_back(&curvature));
                if norm(&correction) <= 0.75 * norm(&velocity) {
                    let next = shifted(&shifted(&values, 1.0, &velocity), 1.0, &correction);
                    let squares: f64 = self.residuals(rows, &next).iter().map(|part| dot(part, part)).sum();
                    if loss(squares, &next) < before {
                        self.parameters = self.grade.assign(&next).to_vec();
                        self.damping = (self.damping / 3.0).max(1e-40);
                        return Some(squares.sqrt());
                    }
                }
            }
            self.damping *= 3.0;
        }
        self.damping = self.damping.min(1.0);
        None
    }

    fn residuals(&self, rows: &Rows, values: &[f64]) -> Vec<Vec<f64>> {
        let mut grade = self.grade.clone();
        let (parameters, jets) = (grade.assign(values), rows.jets(&grade));
        rows.map(|index, part| part.block.residual(&jets[index], parameters))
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

    fn linearise(&self, rows: &Rows, part: &Prepared) -> Linearised {
        let (jacobian, residual) = jacobian(&self.grade, &self.parameters, rows, part);
        Linearised { jacobian, residual }
    }
}

/// One block's Jacobian with respect to the grade's weights and then the parameters, and its residual.
pub fn jacobian(grade: &Grade, parameters: &[f64], rows: &Rows, part: &Prepared) -> (Mat<f64>, Vec<f64>) {
    let (block, trace) = (&part.block, Trace::new(grade, rows.inputs(part)));
    let linear =
        Linear::new(block, &(&part.base + block.without_past(trace.output.clone())), parameters).without_past(block);
    let (height, points) = (block.rows(), block.point_count());
    let weights: usize = grade.all_layers().map(|layer| layer.size()).sum();
    let mut jacobian = Mat::zeros(height, weights + parameters.len());
    jacobian.get_mut(.., weights..).copy_from(&linear.parameters);
    let by_point = |seed: &Mat<f64>| {
        let mut gradients = Mat::zeros(points, weights);
        trace.add_gradients(seed.as_ref(), gradients.as_mut());
        gradients
    };

    let mut direct = Mat::zeros(part.base.nrows(), part.base.ncols());
    for term in &linear.terms {
        match &term.coupling {
            Coupling::Direct { start, slopes } => {
                add_scaled(&mut direct.col_as_slice_mut(term.component)[term.slot * points + start..], 1.0, slopes)
            }
            Coupling::Spread(matrix) => {
                let seed = Mat::from_fn(direct.nrows(), direct.ncols(), |row, c| {
                    f64::from(row / points == term.slot && c == term.component)
                });
                multiply_add(jacobian.get_mut(.., ..weights), 1.0, matrix.as_ref(), by_point(&seed).as_ref());
            }
        }
    }
    if points == height && block.root.sites.len() == 1 {
        trace.add_gradients(direct.as_ref(), jacobian.get_mut(.., ..weights));
    } else {
        let gradients = by_point(&direct);
        for site in &block.root.sites {
            let mut columns = jacobian.get_mut(.., ..weights);
            columns += gradients.get(site[0]..site[0] + height, ..);
        }
    }
    (jacobian, linear.residual)
}

fn gram(parts: &[Linearised], size: usize) -> Mat<f64> {
    let share = |parts: &[Linearised]| {
        let mut gram = Mat::zeros(size, size);
        parts.iter().for_each(|part| add_gram(gram.as_mut(), part.jacobian.as_ref()));
        gram
    };
    let shares: Vec<Mat<f64>> =
        parts.par_chunks(parts.len().div_ceil(rayon::current_num_threads().min(16)).max(1)).map(share).collect();
    shares.into_iter().reduce(|sum, share| sum + share).unwrap_or_else(|| Mat::zeros(size, size))
}

fn solve(factor: &Mat<f64>, mut side: Vec<f64>) -> Vec<f64> {
    solve_lower_triangular_in_place(factor.as_ref(), as_column_mut(&mut side), Par::Seq);
    solve_upper_triangular_in_place(factor.transpose(), as_column_mut(&mut side), Par::Seq);
    side
}

fn shifted(values: &[f64], length: f64, step: &[f64]) -> Vec<f64> {
    values.iter().zip(step).map(|(value, step)| value + length * step).collect()
}
