//! The gradient, point by point, of a combination of a grade's jets with respect to all its weights.

use faer::{Mat, MatMut, MatRef};

use super::activation::Composer;
use super::grade::{Grade, Inputs};
use super::jet::JetSet;
use crate::numerics::dense::{add_product, column_mut, multiply};
use crate::numerics::vectorised;

/// A forward pass, kept for the backward ones. The grade must have no packets.
pub struct Trace<'a> {
    grade: &'a Grade,
    set: &'a JetSet,
    points: usize,
    /// What each layer read, the output layer included.
    inputs: Vec<Mat<f64>>,
    /// The jets of each hidden layer's activation slope.
    slopes: Vec<Mat<f64>>,
    pub output: Mat<f64>,
}

impl<'a> Trace<'a> {
    pub fn new(grade: &'a Grade, fed: Inputs<'a>) -> Self {
        let (set, points, rows) = (fed.set, fed.count(), fed.fed.nrows());
        let (mut inputs, mut slopes) = (vec![fed.fed.to_owned()], Vec::new());
        for (index, layer) in grade.layers.iter().enumerate() {
            let [mut after, mut slope] = [(); 2].map(|()| Mat::zeros(rows, layer.units()));
            multiply(after.as_mut(), inputs[index].as_ref(), layer.matrix());
            let mut composer = Composer::new(layer.activation, set, points, 1);
            vectorised(
                #[inline(always)]
                || {
                    for (unit, &bias) in layer.biases.iter().enumerate() {
                        let (after, slope) = (after.col_as_slice_mut(unit), slope.col_as_slice_mut(unit));
                        slope.copy_from_slice(after);
                        composer.load(after, bias);
                        composer.compose(after, 0);
                        composer.compose(slope, 1);
                    }
                },
            );
            inputs.push(after);
            slopes.push(slope);
        }
        let output = grade.output.apply(inputs[grade.layers.len()].as_ref(), set);
        Self { grade, set, points, inputs, slopes, output: grade.scale(output) }
    }

    /// Writes to row `p` of `out` the gradient of `seed . output` at point `p`, in the order of `Grade::flatten`.
    pub fn write_gradients(&self, seed: MatRef<f64>, mut out: MatMut<f64>) {
        let n = self.points;
        let mut adjoint = self.grade.scale(seed.to_owned());
        let layers: Vec<_> = self.grade.all_layers().collect();
        let mut end: usize = layers.iter().map(|layer| layer.size()).sum();
        for (index, layer) in layers.iter().enumerate().rev() {
            let (start, input) = (end - layer.size(), &self.inputs[index]);
            vectorised(
                #[inline(always)]
                || {
                    for unit in 0..layer.units() {
                        let unit_adjoint = adjoint.col_as_slice(unit);
                        for source in 0..layer.inputs {
                            let gradient = column_mut(&mut out, start + unit * layer.inputs + source);
                            sum_over_slots(gradient, unit_adjoint, input.col_as_slice(source));
                        }
                        column_mut(&mut out, end - layer.units() + unit).copy_from_slice(&unit_adjoint[..n]);
                    }
                },
            );
            end = start;
            if index > 0 {
                let mut after = Mat::zeros(adjoint.nrows(), layer.inputs);
                multiply(after.as_mut(), adjoint.as_ref(), layer.matrix().transpose());
                adjoint = self.through_activation(&after, &self.slopes[index - 1]);
            }
        }
    }

    /// A change `dz` moves the activation by `slope * dz`, so the adjoint is Leibniz's rule transposed.
    fn through_activation(&self, after: &Mat<f64>, slope: &Mat<f64>) -> Mat<f64> {
        let (n, mut before) = (self.points, Mat::zeros(after.nrows(), after.ncols()));
        vectorised(
            #[inline(always)]
            || {
                for unit in 0..after.ncols() {
                    let (out, slope) = (before.col_as_slice_mut(unit), slope.col_as_slice(unit));
                    for (terms, adjoint) in self.set.product.iter().zip(after.col_as_slice(unit).chunks_exact(n)) {
                        for term in terms {
                            add_product(&mut out[term.left * n..][..n], term.weight, adjoint, &slope[term.right * n..]);
                        }
                    }
                }
            },
        );
        before
    }
}

/// For each point, the sum over its derivatives of `left` times `right`. The sums stay in registers.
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
