//! What a layer reads. Nearly all derivatives of a coordinate are zero, so only the others are kept, and the cost of
//! a layer stays linear in the number of coordinates.

use faer::{Mat, MatMut, MatRef};

use crate::numerics::dense::{add_product, add_scaled, column, column_mut, multiply, multiply_add};
use crate::numerics::vectorised;

/// The jets of inputs that each depend on one coordinate.
pub struct SparseJets {
    /// A row for each point, and a column for each input.
    pub values: Mat<f64>,
    /// For each input, its slots that are not zero.
    pub derivatives: Vec<Vec<(usize, Vec<f64>)>>,
}

impl SparseJets {
    pub fn dense(&self, slots: usize) -> Mat<f64> {
        let count = self.values.nrows();
        let mut jets = Mat::zeros(count * slots, self.values.ncols());
        jets.get_mut(..count, ..).copy_from(&self.values);
        for (input, derivatives) in self.derivatives.iter().enumerate() {
            for (slot, values) in derivatives {
                jets.col_as_slice_mut(input)[slot * count..][..count].copy_from_slice(values);
            }
        }
        jets
    }
}

/// The jets of some units, and then those of the coordinates.
#[derive(Clone, Copy)]
pub struct Signal<'a> {
    pub units: MatRef<'a, f64>,
    pub coordinates: Option<&'a SparseJets>,
}

impl<'a> Signal<'a> {
    pub fn of_units(units: MatRef<'a, f64>) -> Self {
        Self { units, coordinates: None }
    }

    /// Writes the signal times `weights`, which has a row for each input.
    pub fn times(&self, weights: MatRef<f64>, mut out: MatMut<f64>) {
        let (of_units, rest) = weights.split_at_row(self.units.ncols());
        if of_units.nrows() == 0 {
            out.fill(0.0)
        } else {
            multiply(out.as_mut(), self.units, of_units)
        }
        let Some(SparseJets { values, derivatives }) = self.coordinates else { return };
        let count = values.nrows();
        multiply_add(out.as_mut().get_mut(..count, ..), 1.0, values.as_ref(), rest);
        vectorised(
            #[inline(always)]
            || {
                for unit in 0..out.ncols() {
                    let out = column_mut(&mut out, unit);
                    for (input, derivatives) in derivatives.iter().enumerate() {
                        for (slot, values) in derivatives {
                            add_scaled(&mut out[slot * count..][..count], rest[(input, unit)], values);
                        }
                    }
                }
            },
        );
    }

    /// For each point, the sum over its derivatives of one input times `adjoint`.
    #[inline(always)]
    pub fn contract(&self, input: usize, adjoint: &[f64], out: &mut [f64]) {
        let Some((coordinates, input)) = self.coordinates.zip(input.checked_sub(self.units.ncols())) else {
            return sum_over_slots(out, adjoint, column(self.units, input));
        };
        out.fill(0.0);
        add_product(out, 1.0, adjoint, coordinates.values.col_as_slice(input));
        for (slot, values) in &coordinates.derivatives[input] {
            add_product(out, 1.0, &adjoint[slot * values.len()..], values);
        }
    }
}

/// The sums stay in registers.
#[inline(always)]
fn sum_over_slots(out: &mut [f64], left: &[f64], right: &[f64]) {
    const LANES: usize = 32;
    let n = out.len();
    let (chunks, rest) = out.as_chunks_mut::<LANES>();
    for (index, chunk) in chunks.iter_mut().enumerate() {
        let (mut sums, mut start) = ([0.0; LANES], index * LANES);
        while start < left.len() {
            add_product(&mut sums, 1.0, &left[start..start + LANES], &right[start..start + LANES]);
            start += n;
        }
        *chunk = sums;
    }
    rest.fill(0.0);
    for start in (n - rest.len()..left.len()).step_by(n.max(1)) {
        add_product(rest, 1.0, &left[start..], &right[start..]);
    }
}
