//! The gradient, point by point, of a combination of a grade's jets with respect to all its weights.

use faer::{Mat, MatMut, MatRef};

use super::activation::Composer;
use super::grade::{Grade, Inputs};
use super::jet::JetSet;
use super::signal::{Signal, SparseJets};
use crate::numerics::dense::{add_product, column_mut, multiply};
use crate::numerics::vectorised;

/// A forward pass, kept for the backward ones. The grade must have no packets.
pub struct Trace<'a> {
    grade: &'a Grade,
    set: &'a JetSet,
    points: usize,
    fed: MatRef<'a, f64>,
    coordinates: Option<SparseJets>,
    /// The jets of each hidden layer.
    hidden: Vec<Mat<f64>>,
    /// The jets of each hidden layer's activation slope.
    slopes: Vec<Mat<f64>>,
    pub output: Mat<f64>,
}

impl<'a> Trace<'a> {
    pub fn new(grade: &'a Grade, fed: Inputs<'a>) -> Self {
        let (set, points, rows) = (fed.set, fed.count(), fed.count() * fed.set.slots());
        let (coordinates, hidden, slopes) = (fed.coordinates(grade.feed), Vec::new(), Vec::new());
        let mut trace = Self { grade, set, points, fed: fed.fed, coordinates, hidden, slopes, output: Mat::new() };
        for (index, layer) in grade.layers.iter().enumerate() {
            let [mut after, mut slope] = [(); 2].map(|()| Mat::zeros(rows, layer.units()));
            trace.read_by(index).times(layer.matrix(), after.as_mut());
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
            trace.hidden.push(after);
            trace.slopes.push(slope);
        }
        trace.output = grade.scale(grade.output.apply(trace.read_by(grade.layers.len()), rows, set));
        trace
    }

    fn read_by(&self, layer: usize) -> Signal<'_> {
        match layer.checked_sub(1) {
            Some(before) => Signal::of_units(self.hidden[before].as_ref()),
            None => Signal { units: self.fed, coordinates: self.coordinates.as_ref() },
        }
    }

    /// Writes to row `p` of `out` the gradient of `seed . output` at point `p`, in the order of `Grade::flatten`.
    pub fn write_gradients(&self, seed: MatRef<f64>, mut out: MatMut<f64>) {
        let n = self.points;
        let mut adjoint = self.grade.scale(seed.to_owned());
        let layers: Vec<_> = self.grade.all_layers().collect();
        let mut end: usize = layers.iter().map(|layer| layer.size()).sum();
        for (index, layer) in layers.iter().enumerate().rev() {
            let (start, input) = (end - layer.size(), self.read_by(index));
            vectorised(
                #[inline(always)]
                || {
                    for unit in 0..layer.units() {
                        let unit_adjoint = adjoint.col_as_slice(unit);
                        for source in 0..layer.inputs {
                            let gradient = column_mut(&mut out, start + unit * layer.inputs + source);
                            input.contract(source, unit_adjoint, gradient);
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
