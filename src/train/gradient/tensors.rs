//! The jet tables of the f64 path, run as tensor operations.
//!
//! burn has no gradient of a gradient, so derivatives along the coordinates go forward here and one `backward` does the rest.
//! A tensor has a row for each unit, and columns that run over the points within each derivative.

use burn::tensor::{Tensor, activation};

use super::device::{Backend, read};
use crate::network::activation::{Activation, tanh_polynomials};
use crate::network::jet::JetSet;
use crate::numerics::elementary::{sin_cos, tanh};
use crate::numerics::vectorised;

/// `weights * input`, with the biases added to the values alone.
pub fn affine(weights: &Tensor<2>, biases: &Tensor<2>, input: Tensor<2>, set: &JetSet) -> Vec<Tensor<2>> {
    let product = weights.clone().matmul(input);
    let mut slots = if set.slots() == 1 { vec![product] } else { product.chunk(set.slots(), 1) };
    slots[0] = slots[0].clone() + biases.clone();
    slots
}

/// Two functions of `z`, outside the autodiff graph. On the CPU burn takes sin and tanh one number at a time.
fn over_values(backend: &Backend, z: &Tensor<2>, functions: impl Fn(f64) -> (f64, f64)) -> (Tensor<2>, Tensor<2>) {
    let mut first = read(z.clone());
    let mut second = vec![0.0; first.len()];
    vectorised(
        #[inline(always)]
        || {
            for (first, second) in first.iter_mut().zip(&mut second) {
                (*first, *second) = functions(*first);
            }
        },
    );
    (backend.tensor(first, z.dims()), backend.tensor(second, z.dims()))
}

/// The function of `z` with this value and this slope, which is all that one backward pass asks of it.
fn tangent(z: &Tensor<2>, value: Tensor<2>, slope: Tensor<2>) -> Tensor<2> {
    (z.clone() - z.clone().detach()) * slope + value
}

pub fn activate(backend: &Backend, kind: Activation, input: Vec<Tensor<2>>, set: &JetSet) -> Tensor<2> {
    let (z, highest) = (input[0].clone(), set.highest());
    let outer: Vec<Tensor<2>> = match kind {
        Activation::Identity => vec![z.clone()].into_iter().chain((highest > 0).then(|| z.ones_like())).collect(),
        Activation::Relu => {
            let value = activation::relu(z);
            let slope = (highest > 0).then(|| value.clone().detach().sign());
            [value].into_iter().chain(slope).collect()
        }
        Activation::Sin => {
            let pair = if backend.is_cpu() {
                let (sine, cosine) = over_values(backend, &z, sin_cos);
                let slope = (highest > 0).then(|| tangent(&z, cosine.clone(), -sine.clone()));
                [tangent(&z, sine, cosine)].into_iter().chain(slope).collect::<Vec<_>>()
            } else {
                [z.clone().sin()].into_iter().chain((highest > 0).then(|| z.cos())).collect()
            };
            (0..=highest).map(|k| if k & 2 == 0 { pair[k & 1].clone() } else { -pair[k & 1].clone() }).collect()
        }
        Activation::Tanh => {
            let t = if backend.is_cpu() {
                let (value, slope) = over_values(
                    backend,
                    &z,
                    #[inline(always)]
                    |z| {
                        let t = tanh(z);
                        (t, 1.0 - t * t)
                    },
                );
                tangent(&z, value, slope)
            } else {
                z.tanh()
            };
            let horner = |coefficients: &[f64]| {
                let (last, rest) = (coefficients[coefficients.len() - 1], &coefficients[1..coefficients.len() - 1]);
                rest.iter().rev().fold(t.clone() * last, |sum, &c| if c == 0.0 { sum } else { sum + c } * t.clone())
                    + coefficients[0]
            };
            [t.clone()]
                .into_iter()
                .chain(tanh_polynomials(highest)[1..].iter().map(|polynomial| horner(polynomial)))
                .collect()
        }
    };
    let slots = set.chain.iter().map(|terms| {
        let products = terms.iter().filter_map(|term| {
            let product = term
                .factors
                .iter()
                .fold(outer.get(term.factors.len())?.clone(), |product, &slot| product * input[slot].clone());
            Some(if term.weight == 1.0 { product } else { product * term.weight })
        });
        products.reduce(|sum, product| sum + product).unwrap_or_else(|| input[0].zeros_like())
    });
    join(slots.collect())
}

pub fn join(mut slots: Vec<Tensor<2>>) -> Tensor<2> {
    if slots.len() == 1 { slots.swap_remove(0) } else { Tensor::cat(slots, 1) }
}
