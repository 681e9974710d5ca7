//! Draws the fixed units of a sampled grade.

use std::f64::consts::PI;

use crate::network::activation::Activation;
use crate::network::frame::Frame;
use crate::network::grade::Grade;
use crate::network::layer::Layer;
use crate::network::packet::Packet;
use crate::numerics::dense::norm;
use crate::numerics::random::Random;
use crate::settings::{FEATURE_SPREAD, LINEAR_GAIN, SPARSE_BAND, SPARSE_COORDINATES};
use crate::spatial::bounds::AXES;

/// The highest frequency that a grade of this width affords while it still reproduces slow functions.
pub fn usual_band(frame: &Frame, width: usize) -> f64 {
    0.5 + 0.25 * (width as f64).powf(1.0 / frame.dimension() as f64)
}

/// Pairs of sines on the coordinates, with frequencies drawn from a ball of radius `band`.
pub fn drawn_packet(frame: &Frame, pairs: usize, band: f64, random: &mut Random) -> Packet {
    let dimension = frame.dimension();
    let mut frequencies = vec![0.0; dimension];
    for _ in 1..pairs {
        let direction: Vec<f64> = (0..dimension).map(|_| random.normal()).collect();
        let length = band * random.uniform(0.0, 1.0).powf(1.0 / dimension as f64) / norm(&direction);
        let frequency = |(part, &periodic): (&f64, &bool)| {
            if periodic { PI * (1.5 * part * length / PI).round() } else { part * length }
        };
        frequencies.extend(direction.iter().zip(&frame.periodic).map(frequency));
    }
    Packet { centre: frame.centre.clone(), radius: frame.radius.clone(), local: vec![false; dimension], frequencies }
}

/// The sizes of random weights on frozen features and on the coordinates, which are the last inputs.
pub struct Spread {
    pub frozen: f64,
    pub coordinates: f64,
    pub coordinate_inputs: usize,
    /// How much each of those counts; none if all count alike.
    pub relevance: Vec<f64>,
}

impl Spread {
    /// For a sampled grade of this width on the features of `trained`. In few coordinates, more units afford higher
    /// frequencies. In many they cannot, and each coordinate counts as much as it does for the trained grade.
    pub fn on_features(frame: &Frame, width: usize, trained: &Grade) -> Self {
        let coordinate_inputs = frame.inputs(trained.feed.squares);
        match trained.layers.first().filter(|_| frame.dimension() > AXES && trained.feed.coordinates) {
            Some(first) => {
                let relevance = |input: usize| first.matrix().row(input).norm_l2() / (first.units() as f64).sqrt();
                let relevance = (first.inputs - coordinate_inputs..first.inputs).map(relevance).collect();
                Self { frozen: FEATURE_SPREAD, coordinates: 1.0, coordinate_inputs, relevance }
            }
            None => {
                let size = 0.1 * (width as f64).powf(1.0 / frame.dimension().max(2) as f64).max(20.0);
                Self { frozen: 0.8 * size, coordinates: 1.5 * size, coordinate_inputs, relevance: Vec::new() }
            }
        }
    }

    /// Each unit is centred on one row of `centres`. The first is constant.
    pub fn layer(&self, centres: &faer::Mat<f64>, units: usize, activation: Activation, random: &mut Random) -> Layer {
        let mut layer = Layer::zeros(centres.ncols(), units, activation);
        let frozen = layer.inputs - self.coordinate_inputs;
        layer.biases[0] = 1.0;
        for (weights, bias) in layer.weights.chunks_exact_mut(centres.ncols()).zip(&mut layer.biases).skip(1) {
            let (size, centre) =
                (self.frozen * random.uniform(0.1, 1.0) / (frozen as f64).sqrt(), random.below(centres.nrows()));
            *bias = if activation == Activation::Sin { random.uniform(-PI, PI) } else { 0.0 };
            for (input, weight) in weights.iter_mut().enumerate() {
                *weight = if input < frozen {
                    size * random.normal()
                } else {
                    self.coordinates * self.relevance.get(input - frozen).unwrap_or(&1.0) * random.uniform(-1.0, 1.0)
                };
                *bias -= *weight * centres[(centre, input)];
            }
        }
        layer
    }

    /// Sines that let a grade do without the frozen `features`. One is linear in each feature, so that the trained grade
    /// can be taken back. The rest read a few coordinates alone, as sparse random features do (Hashemi and others, 2023).
    /// The more a coordinate counts, the more often it is read, and at the higher frequencies.
    pub fn sparse_layer(&self, frame: &Frame, features: usize, units: usize, random: &mut Random) -> Layer {
        let mut layer = Layer::zeros(features + self.coordinate_inputs, units, Activation::Sin);
        let relevance: Vec<f64> = (0..frame.inputs(false)).map(|k| *self.relevance.get(k).unwrap_or(&1.0)).collect();
        let usual = norm(&relevance).max(f64::MIN_POSITIVE) / (relevance.len() as f64).sqrt();
        let chances: Vec<f64> = relevance.iter().map(|relevance| relevance.sqrt()).collect();
        for (unit, (weights, bias)) in layer.weights.chunks_exact_mut(layer.inputs).zip(&mut layer.biases).enumerate() {
            if unit < features {
                weights[unit] = LINEAR_GAIN;
                continue;
            }
            let count = 1 + random.below(SPARSE_COORDINATES);
            for _ in 0..count {
                let input = random.by_chances(&chances);
                let band = SPARSE_BAND * relevance[input] / usual / (count as f64).sqrt();
                weights[features + input] = band * random.uniform(-1.0, 1.0);
            }
            *bias = random.uniform(-PI, PI);
        }
        layer
    }
}
