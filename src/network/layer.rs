//! A fully connected layer.

use std::ops::Range;

use faer::{Mat, MatMut, MatRef};
use serde::{Deserialize, Serialize};

use super::activation::{Activation, Composer};
use super::jet::JetSet;
use super::signal::Signal;
use crate::numerics::dense::column_mut;
use crate::numerics::random::Random;
use crate::numerics::vectorised;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Layer {
    pub activation: Activation,
    pub inputs: usize,
    /// Each unit's weights in turn.
    pub weights: Vec<f64>,
    pub biases: Vec<f64>,
}

impl Layer {
    pub fn zeros(inputs: usize, units: usize, activation: Activation) -> Self {
        Self { activation, inputs, weights: vec![0.0; inputs * units], biases: vec![0.0; units] }
    }

    /// Uniform weights with the variance of Glorot and Bengio (2010), times `gain`.
    pub fn glorot(inputs: usize, units: usize, activation: Activation, gain: f64, random: &mut Random) -> Self {
        let bound = gain * (6.0 / (inputs + units) as f64).sqrt();
        let weights = (0..inputs * units).map(|_| random.uniform(-bound, bound)).collect();
        Self { activation, inputs, weights, biases: vec![0.0; units] }
    }

    pub fn units(&self) -> usize {
        self.biases.len()
    }

    pub fn size(&self) -> usize {
        self.weights.len() + self.biases.len()
    }

    pub fn matrix(&self) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice(&self.weights, self.inputs, self.units())
    }

    pub fn apply_units(&self, input: Signal, units: Range<usize>, set: &JetSet, mut out: MatMut<f64>) {
        input.times(self.matrix().get(.., units.clone()), out.as_mut());
        let mut composer = Composer::new(self.activation, set, out.nrows() / set.slots(), 0);
        vectorised(
            #[inline(always)]
            || {
                for (index, &bias) in self.biases[units].iter().enumerate() {
                    let jets = column_mut(&mut out, index);
                    composer.load(jets, bias);
                    composer.compose(jets, 0);
                }
            },
        );
    }

    pub fn apply(&self, input: Signal, rows: usize, set: &JetSet) -> Mat<f64> {
        let mut out = Mat::zeros(rows, self.units());
        self.apply_units(input, 0..self.units(), set, out.as_mut());
        out
    }
}
