//! The sum of squared residuals as a function of a grade's weights, differentiated by burn-autodiff.

use burn::tensor::{IndexingUpdateOp, Tensor};
use rayon::prelude::*;

use super::batch::Batch;
use super::device::{Backend, read};
use super::tensors::{activate, affine, join, run};
use crate::clock::Clock;
use crate::collocation::block::Level;
use crate::expression::program::{Leaf, Program};
use crate::network::grade::{Grade, Source};
use crate::network::jet::JetSet;
use crate::numerics::dense::add_scaled;
use crate::numerics::random::Random;
use crate::train::rows::Rows;

/// Rows that go through burn at once when the whole set is wanted.
const FULL_BATCH_CHUNK: usize = 2048;

/// A pair of a block and a row in it.
type Row = (usize, usize);

/// The values that it takes are those of `Grade::flatten`, then each parameter in units of its first guess.
pub struct Objective<'a> {
    backend: &'a Backend,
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

struct Variables {
    layers: Vec<[Tensor<2>; 2]>,
    parameters: Vec<Tensor<2>>,
}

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

    pub fn values(&self, parameters: &[f64]) -> Vec<f64> {
        self.grades
            .iter()
            .flat_map(Grade::flatten)
            .chain(parameters.iter().zip(&self.units).map(|(value, unit)| value / unit))
            .collect()
    }

    pub fn unpack(&self, values: &[f64]) -> (Vec<Grade>, Vec<f64>) {
        let mut grades = self.grades.to_vec();
        let rest = grades.iter_mut().fold(values, |rest, grade| grade.assign(rest));
        (grades, rest.iter().zip(&self.units).map(|(value, unit)| value * unit).collect())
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
    pub fn whole(&self, values: &[f64], clock: &Clock) -> (f64, Vec<f64>) {
        let size = (self.rows.count().div_ceil(rayon::current_num_threads())).clamp(256, FULL_BATCH_CHUNK);
        let chunks: Vec<&[Row]> = self.statements.iter().flat_map(|rows| rows.chunks(size)).collect();
        let (mut loss, mut gradient) = (0.0, vec![0.0; values.len()]);
        for group in chunks.chunks(16) {
            if clock.check().is_err() {
                return (f64::INFINITY, gradient);
            }
            for part in
                group.par_iter().map(|rows| self.evaluate(values, &vec![(rows.to_vec(), 1.0)])).collect::<Vec<_>>()
            {
                loss += part.0;
                add_scaled(&mut gradient, 1.0, &part.1);
            }
        }
        (loss, gradient)
    }

    pub fn evaluate(&self, values: &[f64], selection: &Selection) -> (f64, Vec<f64>) {
        let variables = self.variables(values);
        let square = |(rows, boost): &(Vec<Row>, f64)| {
            let (batch, block) =
                (Batch::gather(&self.rows.parts, rows, boost / self.scale), &self.rows.parts[rows[0].0].block);
            let reader = Reader {
                objective: self,
                variables: &variables,
                jets: self.jets(&variables, &batch, block.set()),
                set: block.set(),
                points: batch.points,
            };
            let residual = reader.value(&block.constraint.program, &batch.root) * self.backend.row(&batch.weights);
            (residual.clone() * residual).sum_dim(1)
        };
        let Some(loss) = selection.iter().map(square).reduce(|sum, part| sum + part) else {
            return (0.0, vec![0.0; values.len()]);
        };
        let (gradients, mut gradient) = (loss.backward(), Vec::with_capacity(values.len()));
        for tensor in variables.layers.iter().flatten().chain(&variables.parameters) {
            match tensor.grad(&gradients) {
                Some(part) => gradient.extend(read(part)),
                None => gradient.resize(gradient.len() + tensor.shape().num_elements(), 0.0),
            }
        }
        (read(loss)[0], gradient)
    }

    fn variables(&self, mut values: &[f64]) -> Variables {
        let mut take = |shape: [usize; 2]| {
            self.backend
                .tensor(values.split_off(..shape[0] * shape[1]).unwrap_or_default().to_vec(), shape)
                .require_grad()
        };
        let layers = self
            .grades
            .iter()
            .flat_map(Grade::all_layers)
            .map(|layer| [take([layer.units(), layer.inputs]), take([layer.units(), 1])])
            .collect();
        Variables { layers, parameters: self.units.iter().map(|_| take([1, 1])).collect() }
    }

    /// The jets of the whole sum, with a row for each component; `None` if the batch reads no point.
    /// With several grades, the rows must be fed the coordinates last, whether the first grade reads them or not.
    fn jets(&self, variables: &Variables, batch: &Batch, set: &JetSet) -> Option<Tensor<2>> {
        let fed = (batch.points > 0).then(|| self.backend.transposed(batch.fed.as_ref()))?;
        let coordinates =
            || fed.clone().narrow(0, batch.fed.ncols() - self.rows.frame.inputs(), self.rows.frame.inputs());
        let (mut sum, mut tensors, mut last) =
            (self.backend.transposed(batch.base.as_ref()), variables.layers.iter(), None);
        for grade in self.grades {
            let mut signal = match (last, grade.feed.source) {
                (None, _) => fed.clone().narrow(0, 0, grade.layers[0].inputs),
                (_, None) => coordinates(),
                (Some((hidden, _)), Some(Source::Hidden(_))) | (Some((_, hidden)), Some(Source::Output(_))) => {
                    if grade.feed.coordinates { Tensor::cat(vec![hidden, coordinates()], 0) } else { hidden }
                }
            };
            for (layer, [weights, biases]) in grade.layers.iter().zip(tensors.by_ref()) {
                signal = activate(self.backend, layer.activation, affine(weights, biases, signal, set), set);
            }
            let [weights, biases] = tensors.next()?;
            let output = join(affine(weights, biases, signal.clone(), set));
            sum = sum + output.clone() * self.backend.tensor(grade.scales.clone(), [grade.scales.len(), 1]);
            last = Some((signal, output));
        }
        Some(sum)
    }
}

struct Reader<'a> {
    objective: &'a Objective<'a>,
    variables: &'a Variables,
    jets: Option<Tensor<2>>,
    set: &'a JetSet,
    points: usize,
}

impl Reader<'_> {
    fn value(&self, program: &Program, level: &Level) -> Tensor<2> {
        let (backend, mut branches) = (self.objective.backend, level.integrals.iter());
        let zeros = || backend.row(&vec![0.0; level.count]);
        let leaf = |leaf: &Leaf| match (leaf, &self.jets) {
            (Leaf::Parameter(index), _) => {
                self.variables.parameters[*index].clone() * self.objective.units[*index] + zeros()
            }
            (Leaf::Probe { component, order, site }, Some(jets)) => {
                let (row, first, points) =
                    (jets.clone().narrow(0, *component, 1), self.set.slot(order) * self.points, &level.sites[*site]);
                let in_a_run = points.iter().zip(points[0]..).all(|(&point, expected)| point == expected);
                if in_a_run {
                    row.narrow(1, first + points[0], points.len())
                } else {
                    row.select(1, backend.indices(points.iter().map(|point| first + point)))
                }
            }
            (Leaf::Integral(integral), _) => {
                branches.next().filter(|branch| branch.level.count > 0).map_or_else(zeros, |branch| {
                    let terms = self.value(&integral.body, &branch.level) * backend.row(&branch.weights);
                    zeros().select_assign(
                        1,
                        backend.indices(branch.parents.iter().copied()),
                        terms,
                        IndexingUpdateOp::Add,
                    )
                })
            }
            (Leaf::Probe { .. }, None) => zeros(),
        };
        // A value that is undefined in a branch not taken would still poison the backward pass.
        let defined = |values: &Vec<f64>| {
            backend.tensor(values.iter().map(|&v| if v.is_finite() { v } else { 1.0 }).collect(), [1, level.count])
        };
        let inputs: Vec<Tensor<2>> = program.leaves.iter().map(leaf).chain(level.fixed.iter().map(defined)).collect();
        run(backend, &program.value, &inputs, level.count)
    }
}
