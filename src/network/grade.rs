//! One grade: hidden units, and an output layer that gives its share of the solution.

use std::ops::Range;

use faer::{Mat, MatMut, MatRef};
use serde::{Deserialize, Serialize};

use super::frame::Frame;
use super::jet::JetSet;
use super::layer::Layer;
use super::packet::{Packet, Placed};
use super::signal::{Signal, SparseJets};
use crate::numerics::dense::multiply_add;

const UNITS_IN_A_TILE: usize = 48;

/// The frozen values that feed a grade, by the index of the grade that gives them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Source {
    Hidden(usize),
    /// That grade's output, before its `scales`.
    Output(usize),
}

/// What a grade's first layer reads: the source's values, then the coordinates.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Feed {
    pub source: Option<Source>,
    pub coordinates: bool,
    /// Whether Legendre's quadratic of each coordinate follows. In many coordinates a bowl would take a unit for each.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub squares: bool,
}

impl Feed {
    pub const COORDINATES: Self = Self::beside(None);

    /// The coordinates beside any source.
    pub const fn beside(source: Option<Source>) -> Self {
        Self { source, coordinates: true, squares: false }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Grade {
    pub feed: Feed,
    pub layers: Vec<Layer>,
    /// Further units of the last hidden layer, after those of `layers`.
    pub packets: Vec<Packet>,
    pub output: Layer,
    /// A factor on each output, so that the weights stay near one whatever the units.
    pub scales: Vec<f64>,
}

/// The points at which a grade is evaluated, with the jets of its source there.
#[derive(Clone, Copy)]
pub struct Inputs<'a> {
    pub frame: &'a Frame,
    pub points: &'a [f64],
    pub set: &'a JetSet,
    pub fed: MatRef<'a, f64>,
}

impl Inputs<'_> {
    pub fn count(&self) -> usize {
        self.points.len() / self.frame.dimension()
    }

    pub fn coordinates(&self, feed: Feed) -> Option<SparseJets> {
        feed.coordinates.then(|| self.frame.jets(self.points, self.set, feed.squares))
    }
}

impl Grade {
    /// A grade whose output is zero.
    pub fn new(feed: Feed, layers: Vec<Layer>, packets: Vec<Packet>, scales: Vec<f64>) -> Self {
        let width = layers.last().map_or(0, Layer::units) + packets.iter().map(Packet::units).sum::<usize>();
        let output = Layer::zeros(width, scales.len(), super::activation::Activation::Identity);
        Self { feed, layers, packets, output, scales }
    }

    pub fn width(&self) -> usize {
        self.output.inputs
    }

    /// The width of each hidden layer.
    pub fn widths(&self) -> Vec<usize> {
        let earlier = &self.layers[..self.layers.len().saturating_sub(1)];
        earlier.iter().map(Layer::units).chain([self.width()]).collect()
    }

    pub fn all_layers(&self) -> impl Iterator<Item = &Layer> {
        self.layers.iter().chain([&self.output])
    }

    /// The number of its weights and biases.
    pub fn size(&self) -> usize {
        self.all_layers().map(Layer::size).sum()
    }

    /// Each layer's weights and then its biases.
    pub fn flatten(&self) -> Vec<f64> {
        self.all_layers().flat_map(|layer| layer.weights.iter().chain(&layer.biases)).copied().collect()
    }

    /// The inverse of `flatten`. Returns the values left over.
    pub fn assign<'a>(&mut self, mut values: &'a [f64]) -> &'a [f64] {
        for layer in self.layers.iter_mut().chain([&mut self.output]) {
            for part in [&mut layer.weights, &mut layer.biases] {
                let (taken, rest) = values.split_at(part.len());
                part.copy_from_slice(taken);
                values = rest;
            }
        }
        values
    }

    /// Hands over the last hidden layer in tiles that fit the cache, each with the index of its first unit.
    /// Tiles of zeros may be skipped.
    pub fn visit_hidden(&self, inputs: Inputs, mut visit: impl FnMut(usize, MatRef<f64>)) {
        self.visit_last_layer(inputs, &mut visit);
        for (units, packet) in self.placed_packets(inputs) {
            packet.visit(|start, tile| visit(units.start + start, tile));
        }
    }

    fn visit_last_layer(&self, inputs: Inputs, mut visit: impl FnMut(usize, MatRef<f64>)) {
        let Some((last, earlier)) = self.layers.split_last() else { return };
        let (coordinates, rows) = (inputs.coordinates(self.feed), inputs.count() * inputs.set.slots());
        let (first, mut deeper) = (Signal { units: inputs.fed, coordinates: coordinates.as_ref() }, None);
        for layer in earlier {
            deeper =
                Some(layer.apply(deeper.as_ref().map(Mat::as_ref).map_or(first, Signal::of_units), rows, inputs.set));
        }
        let input = deeper.as_ref().map(Mat::as_ref).map_or(first, Signal::of_units);
        let mut tile = Mat::zeros(rows, UNITS_IN_A_TILE.min(last.units()));
        for start in (0..last.units()).step_by(UNITS_IN_A_TILE) {
            let count = UNITS_IN_A_TILE.min(last.units() - start);
            last.apply_units(input, start..start + count, inputs.set, tile.get_mut(.., ..count));
            visit(start, tile.get(.., ..count));
        }
    }

    /// The packets that reach the points, each with the indices of its units.
    fn placed_packets<'a>(&'a self, inputs: Inputs<'a>) -> impl Iterator<Item = (Range<usize>, Placed<'a>)> {
        let mut end = self.layers.last().map_or(0, Layer::units);
        self.packets.iter().filter_map(move |packet| {
            end += packet.units();
            Some((end - packet.units()..end, packet.at(inputs.frame, inputs.points, inputs.set)?))
        })
    }

    pub fn hidden(&self, inputs: Inputs) -> Mat<f64> {
        let mut hidden = Mat::zeros(inputs.count() * inputs.set.slots(), self.width());
        self.visit_hidden(inputs, |first, tile| hidden.get_mut(.., first..first + tile.ncols()).copy_from(tile));
        hidden
    }

    /// The last hidden layer times `weights`, which has a column for each output.
    pub fn combine(&self, inputs: Inputs, weights: MatRef<f64>) -> Mat<f64> {
        let mut sum = Mat::zeros(inputs.count() * inputs.set.slots(), weights.ncols());
        self.visit_last_layer(inputs, |first, tile| {
            multiply_add(sum.as_mut(), 1.0, tile, weights.get(first..first + tile.ncols(), ..));
        });
        self.placed_packets(inputs)
            .for_each(|(units, packet)| packet.add_combination(weights.get(units, ..), &mut sum));
        sum
    }

    /// The inner product of each hidden unit with each column of `seed`, laid out as the output weights are.
    pub fn project(&self, inputs: Inputs, seed: MatRef<f64>) -> Vec<f64> {
        let mut products = vec![0.0; self.width() * seed.ncols()];
        let mut matrix = MatMut::from_column_major_slice_mut(&mut products, self.width(), seed.ncols());
        self.visit_last_layer(inputs, |first, tile| {
            multiply_add(matrix.as_mut().get_mut(first..first + tile.ncols(), ..), 1.0, tile.transpose(), seed);
        });
        self.placed_packets(inputs)
            .for_each(|(units, packet)| packet.project(seed, matrix.as_mut().get_mut(units, ..)));
        products
    }

    pub fn unscaled_output(&self, inputs: Inputs) -> Mat<f64> {
        let mut output = self.combine(inputs, self.output.matrix());
        for (component, bias) in self.output.biases.iter().enumerate() {
            output.col_as_slice_mut(component)[..inputs.count()].iter_mut().for_each(|value| *value += bias);
        }
        output
    }

    pub fn scale(&self, mut output: Mat<f64>) -> Mat<f64> {
        for (component, scale) in self.scales.iter().enumerate() {
            output.col_as_slice_mut(component).iter_mut().for_each(|value| *value *= scale);
        }
        output
    }

    pub fn evaluate(&self, inputs: Inputs) -> Mat<f64> {
        self.scale(self.unscaled_output(inputs))
    }
}
