//! Gradient grades: the loss and its gradient on burn, and the optimisers that follow it.

mod batch;
pub mod device;
pub mod objective;
pub mod optimisers;
mod tensors;

use crate::network::grade::Grade;

/// Spreads one value for each layer (or one for all, or none) over the weights. Biases are never penalised.
pub fn per_weight(grade: &Grade, values: &[f64]) -> Vec<f64> {
    let spread = |(index, layer): (usize, &crate::network::layer::Layer)| {
        let value = values.get(index).or(values.first()).copied().unwrap_or(0.0);
        std::iter::repeat_n(value, layer.weights.len()).chain(std::iter::repeat_n(0.0, layer.biases.len()))
    };
    grade.all_layers().enumerate().flat_map(spread).collect()
}
