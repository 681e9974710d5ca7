//! A block's rows linearised about a solution: how each moves with the jets and the parameters.

use std::ops::Range;

use faer::{Mat, MatMut, MatRef};

use super::block::{Block, Evaluated, Level};
use crate::expression::program::{Leaf, Program};
use crate::numerics::dense::{add_product, as_column, as_column_mut, column, column_mut, multiply_add};
use crate::numerics::vectorised;

pub enum Coupling {
    /// Row `r` reads point `start + r` alone.
    Direct { start: usize, slopes: Vec<f64> },
    /// Rows by points, from an integral.
    Spread(Mat<f64>),
}

/// The dependence on one derivative of one component.
pub struct Term {
    pub component: usize,
    pub slot: usize,
    pub coupling: Coupling,
}

/// All is weighted as the block's rows are.
pub struct Linear {
    pub residual: Vec<f64>,
    pub terms: Vec<Term>,
    /// Rows by parameters.
    pub parameters: Mat<f64>,
    pub points: usize,
}

impl Linear {
    pub fn new(block: &Block, jets: &Mat<f64>, parameters: &[f64]) -> Self {
        let program = &block.constraint.program;
        let evaluated = block.evaluate(program, &block.root, jets, parameters, true);
        let mut linear = Self {
            residual: evaluated.outputs[0].iter().zip(&block.weights).map(|(value, weight)| value * weight).collect(),
            terms: Vec::new(),
            parameters: Mat::zeros(block.rows(), parameters.len()),
            points: block.point_count(),
        };
        linear.gather(block, program, &block.root, &evaluated, &(0..block.rows()).collect::<Vec<_>>(), &block.weights);
        linear
    }

    /// Of no rows.
    pub fn empty(parameters: usize) -> Self {
        Self { residual: Vec::new(), terms: Vec::new(), parameters: Mat::zeros(0, parameters), points: 0 }
    }

    /// `rows` and `outer` give each lane's row, and that row's slope with respect to the lane's value.
    fn gather(
        &mut self,
        block: &Block,
        program: &Program,
        level: &Level,
        evaluated: &Evaluated,
        rows: &[usize],
        outer: &[f64],
    ) {
        let mut branches = level.integrals.iter().zip(&evaluated.inner);
        for (leaf, inner) in program.leaves.iter().zip(&evaluated.outputs[1..]) {
            // An integrand in a branch that is not taken may be undefined.
            let slopes: Vec<f64> = outer.iter().zip(inner).map(|(&a, b)| if a == 0.0 { 0.0 } else { a * b }).collect();
            match leaf {
                Leaf::Parameter(index) => {
                    rows.iter().zip(slopes).for_each(|(&row, slope)| self.parameters[(row, *index)] += slope)
                }
                Leaf::Probe { component, order, site } => {
                    let (component, slot, points) = (*component, block.set().slot(order), &level.sites[*site]);
                    let coupling = if std::ptr::eq(level, &block.root) {
                        Coupling::Direct { start: points[0], slopes }
                    } else {
                        let mut matrix =
                            self.take_spread(component, slot).unwrap_or_else(|| Mat::zeros(block.rows(), self.points));
                        rows.iter()
                            .zip(points)
                            .zip(slopes)
                            .for_each(|((&row, &point), slope)| matrix[(row, point)] += slope);
                        Coupling::Spread(matrix)
                    };
                    self.terms.push(Term { component, slot, coupling });
                }
                Leaf::Integral(integral) => {
                    let (branch, body) = branches.next().expect("a level has a branch for each integral");
                    let rows: Vec<usize> = branch.parents.iter().map(|&lane| rows[lane]).collect();
                    let outer: Vec<f64> =
                        branch.parents.iter().zip(&branch.weights).map(|(&lane, w)| slopes[lane] * w).collect();
                    self.gather(block, &integral.body, &branch.level, body, &rows, &outer);
                }
            }
        }
    }

    fn take_spread(&mut self, component: usize, slot: usize) -> Option<Mat<f64>> {
        let same = |term: &Term| {
            (term.component, term.slot) == (component, slot) && matches!(term.coupling, Coupling::Spread(_))
        };
        match self.terms.remove(self.terms.iter().position(same)?).coupling {
            Coupling::Spread(matrix) => Some(matrix),
            Coupling::Direct { .. } => None,
        }
    }

    fn slot_rows(&self, term: &Term) -> Range<usize> {
        term.slot * self.points..(term.slot + 1) * self.points
    }

    /// Adds to each column of `out` the rows' change when `component` moves by that column of `jets`.
    pub fn add_response(&self, component: usize, jets: MatRef<f64>, mut out: MatMut<f64>) {
        for term in self.terms.iter().filter(|term| term.component == component) {
            let values = jets.get(self.slot_rows(term), ..);
            match &term.coupling {
                Coupling::Spread(matrix) => multiply_add(out.as_mut(), 1.0, matrix.as_ref(), values),
                Coupling::Direct { start, slopes } => vectorised(
                    #[inline(always)]
                    || {
                        for unit in 0..values.ncols() {
                            add_product(column_mut(&mut out, unit), 1.0, slopes, &column(values, unit)[*start..]);
                        }
                    },
                ),
            }
        }
    }

    /// The rows' change when the solution moves by `jets`.
    pub fn response(&self, jets: &Mat<f64>) -> Vec<f64> {
        let mut out = vec![0.0; self.residual.len()];
        for component in 0..jets.ncols() {
            self.add_response(component, jets.get(.., component..component + 1), as_column_mut(&mut out));
        }
        out
    }

    /// The gradient of `rows . residual` with respect to jets of the given shape.
    pub fn pull_back(&self, rows: &[f64], (height, components): (usize, usize)) -> Mat<f64> {
        let mut gradient = Mat::zeros(height, components);
        for term in &self.terms {
            let out = &mut gradient.col_as_slice_mut(term.component)[self.slot_rows(term)];
            match &term.coupling {
                Coupling::Direct { start, slopes } => add_product(&mut out[*start..], 1.0, slopes, rows),
                Coupling::Spread(matrix) => multiply_add(as_column_mut(out), 1.0, matrix.transpose(), as_column(rows)),
            }
        }
        gradient
    }

    /// For each row, the sum of the sizes of its terms.
    pub fn term_sizes(&self, jets: &Mat<f64>, parameters: &[f64]) -> Vec<f64> {
        let of_row = |row: usize| {
            let term = |term: &Term| {
                let values = &jets.col_as_slice(term.component)[self.slot_rows(term)];
                match &term.coupling {
                    Coupling::Direct { start, slopes } => (slopes[row] * values[start + row]).abs(),
                    Coupling::Spread(matrix) => matrix.row(row).iter().zip(values).map(|(a, b)| (a * b).abs()).sum(),
                }
            };
            self.terms
                .iter()
                .map(term)
                .chain(self.parameters.row(row).iter().zip(parameters).map(|(a, b)| (a * b).abs()))
                .sum()
        };
        (0..self.residual.len()).map(of_row).collect()
    }

    pub fn is_finite(&self) -> bool {
        let finite = |term: &Term| match &term.coupling {
            Coupling::Direct { slopes, .. } => slopes.iter().all(|slope| slope.is_finite()),
            Coupling::Spread(matrix) => matrix.is_all_finite(),
        };
        self.residual.iter().all(|value| value.is_finite())
            && self.terms.iter().all(finite)
            && self.parameters.is_all_finite()
    }
}
