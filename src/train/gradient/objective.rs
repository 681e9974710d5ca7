//! The sum of squared residuals as a function of a grade's weights.
//!
//! burn-autodiff differentiates the network. The statements' own slopes come from the f64 path and seed its backward
//! pass, so both paths share every function, and a branch that is not taken never reaches burn.

use burn::tensor::Tensor;
use faer::MatRef;
use rayon::prelude::*;

use super::batch::{Row, gather};
use super::device::{Backend, read};
use super::tensors::{activate, affine, join};
use crate::clock::Clock;
use crate::collocation::linear::Linear;
use crate::network::grade::{Grade, Source};
use crate::numerics::dense::{as_column, as_column_mut, dot, multiply_add};
use crate::numerics::random::Random;
use crate::train::rows::{Prepared, Rows};

/// The derivatives, over all their rows, that go through burn at once when the whole set is wanted.
const FULL_BATCH_CHUNK: usize = 8192;

/// Its values are one row on the device: those of `Grade::flatten`, then each parameter in units of its first guess.
pub struct Objective<'a> {
    pub backend: &'a Backend,
    rows: &'a Rows,
    /// One grade, or several that are trained together, each feeding the next.
    pub grades: &'a [Grade],
    units: Vec<f64>,
    /// The rows of each statement.
    statements: Vec<Vec<Row>>,
    /// The residuals are divided by this, so that the loss starts near one.
    scale: f64,
}

/// Some rows of each statement, with the factor that makes their loss an estimate of the whole.
pub type Selection = Vec<(Vec<Row>, f64)>;

impl<'a> Objective<'a> {
    pub fn new(backend: &'a Backend, rows: &'a Rows, grades: &'a [Grade], parameters: &[f64], scale: f64) -> Self {
        let mut statements: Vec<Vec<Row>> = Vec::new();
        for (index, part) in rows.parts.iter().enumerate() {
            statements.resize(statements.len().max(part.block.index + 1), Vec::new());
            statements[part.block.index].extend((0..part.block.rows()).map(|row| (index, row)));
        }
        statements.retain(|rows| !rows.is_empty());
        let units = parameters.iter().map(|&value| if value == 0.0 { 1.0 } else { value.abs() }).collect();
        Self { backend, rows, grades, units, statements, scale }
    }

    pub fn values(&self, parameters: &[f64]) -> Tensor<2> {
        let parameters = parameters.iter().zip(&self.units).map(|(value, unit)| value / unit);
        self.backend.row(&self.grades.iter().flat_map(Grade::flatten).chain(parameters).collect::<Vec<_>>())
    }

    pub fn unpack(&self, values: &Tensor<2>) -> (Vec<Grade>, Vec<f64>) {
        let (mut grades, all) = (self.grades.to_vec(), read(values.clone()));
        grades.iter_mut().fold(&all[..], |rest, grade| grade.assign(rest));
        (grades, self.parameters(values))
    }

    fn parameters(&self, values: &Tensor<2>) -> Vec<f64> {
        let count = self.units.len();
        let own = if count == 0 { Vec::new() } else { read(values.clone().narrow(1, values.dims()[1] - count, count)) };
        own.iter().zip(&self.units).map(|(value, unit)| value * unit).collect()
    }

    /// One pass over the rows in a new order, `size` rows of the largest statement at a time.
    pub fn epoch(&self, size: usize, random: &mut Random) -> impl Iterator<Item = Selection> + use<> {
        let shuffle = |rows: &Vec<Row>| random.permutation(rows.len()).into_iter().map(|k| rows[k]).collect();
        let shuffled: Vec<Vec<Row>> = self.statements.iter().map(shuffle).collect();
        let largest = shuffled.iter().map(Vec::len).max().unwrap_or(0);
        let size = size.min(largest);
        (0..largest.div_ceil(size.max(1))).map(move |step| {
            let share = |rows: &Vec<Row>| {
                let count = (size * rows.len()).div_ceil(largest).max(size.min(16)).min(rows.len());
                (
                    rows.iter().cycle().skip(step * count % rows.len()).take(count).copied().collect(),
                    (rows.len() as f64 / count as f64).sqrt(),
                )
            };
            shuffled.iter().map(share).collect()
        })
    }

    /// The loss over all rows, and its gradient. Once the clock runs out the loss is infinite.
    pub fn whole(&self, values: &Tensor<2>, clock: &Clock) -> (f64, Tensor<2>) {
        let share = self.rows.count().div_ceil(rayon::current_num_threads()).max(256);
        let size = |rows: &[Row]| share.min(FULL_BATCH_CHUNK / self.rows.parts[rows[0].0].block.set().slots().max(4));
        let chunks: Vec<&[Row]> = self.statements.iter().flat_map(|rows| rows.chunks(size(rows))).collect();
        let (mut loss, mut gradient) = (0.0, values.zeros_like());
        for group in chunks.chunks(16) {
            if clock.check().is_err() {
                return (f64::INFINITY, gradient);
            }
            for part in
                group.par_iter().map(|rows| self.evaluate(values, &vec![(rows.to_vec(), 1.0)])).collect::<Vec<_>>()
            {
                (loss, gradient) = (loss + part.0, gradient + part.1);
            }
        }
        (loss, gradient)
    }

    pub fn evaluate(&self, values: &Tensor<2>, selection: &Selection) -> (f64, Tensor<2>) {
        let (layers, parameters) = (self.layers(values), self.parameters(values));
        let (mut loss, mut of_parameters, mut seeded) = (0.0, vec![0.0; parameters.len()], Vec::new());
        for (rows, boost) in selection {
            let mut batch = gather(&self.rows.parts, rows, boost / self.scale);
            let (own, (height, components)) = (self.jets(&layers, &batch), batch.base.shape());
            if let Some(own) = &own {
                batch.base += MatRef::from_column_major_slice(&read(own.clone()), height, components);
            }
            let linear = Linear::new(&batch.block, &batch.base, &parameters);
            let twice: Vec<f64> = linear.residual.iter().map(|value| 2.0 * value).collect();
            loss += dot(&linear.residual, &linear.residual);
            multiply_add(as_column_mut(&mut of_parameters), 1.0, linear.parameters.transpose(), as_column(&twice));
            let seed = || self.backend.transposed(linear.pull_back(&twice, (height, components)).as_ref());
            seeded.extend(own.map(|own| (own * seed()).sum()));
        }
        let gradients = seeded.into_iter().reduce(|sum, part| sum + part).map(|sum| sum.backward());
        let flat = |tensor: &Tensor<2>| {
            let slopes = gradients.as_ref().and_then(|gradients| tensor.grad(gradients));
            slopes.unwrap_or_else(|| tensor.zeros_like().inner()).reshape([1, tensor.shape().num_elements()])
        };
        of_parameters.iter_mut().zip(&self.units).for_each(|(slope, unit)| *slope *= unit);
        let last = (!parameters.is_empty()).then(|| self.backend.row(&of_parameters));
        (loss, Tensor::cat(layers.iter().flatten().map(flat).chain(last).collect(), 1))
    }

    /// The weights and the biases of each layer, as leaves for autodiff.
    fn layers(&self, values: &Tensor<2>) -> Vec<[Tensor<2>; 2]> {
        let mut end = 0;
        let mut take = |shape: [usize; 2]| {
            let count = shape[0] * shape[1];
            end += count;
            Tensor::from_inner(values.clone().narrow(1, end - count, count).reshape(shape)).require_grad()
        };
        let layers = self.grades.iter().flat_map(Grade::all_layers);
        layers.map(|layer| [take([layer.units(), layer.inputs]), take([layer.units(), 1])]).collect()
    }

    /// The jets of the grades in training, with a row for each component; `None` if the batch reads no point.
    fn jets(&self, layers: &[[Tensor<2>; 2]], batch: &Prepared) -> Option<Tensor<2>> {
        let (inputs, set) = (Some(self.rows.inputs(batch)).filter(|inputs| inputs.count() > 0)?, batch.block.set());
        let (mut tensors, mut last, mut outputs) = (layers.iter(), None, Vec::new());
        for grade in self.grades {
            let source = grade.feed.source.map(|source| match (last, source) {
                (None, _) => self.backend.transposed(inputs.fed),
                (Some((read, _)), Source::Hidden(_)) | (Some((_, read)), Source::Output(_)) => read,
            });
            let coordinates =
                inputs.coordinates(grade.feed).map(|jets| self.backend.transposed(jets.dense(set.slots()).as_ref()));
            let mut signal = source.into_iter().chain(coordinates).reduce(|a, b| Tensor::cat(vec![a, b], 0))?;
            for (layer, [weights, biases]) in grade.layers.iter().zip(tensors.by_ref()) {
                signal = activate(self.backend, layer.activation, affine(weights, biases, signal, set), set);
            }
            let [weights, biases] = tensors.next()?;
            let output = join(affine(weights, biases, signal.clone(), set));
            outputs.push(output.clone() * self.backend.tensor(grade.scales.clone(), [grade.scales.len(), 1]));
            last = Some((signal, output));
        }
        outputs.into_iter().reduce(|sum, output| sum + output)
    }
}
