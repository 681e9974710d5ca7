//! Activation functions, their derivatives of any order, and their action on jets.

use serde::{Deserialize, Serialize};

use super::jet::JetSet;
use crate::numerics::elementary::{sin_cos, tanh};

/// The function that a hidden layer applies to each unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Activation {
    /// `sin(z)`
    Sin,
    /// `tanh(z)`
    Tanh,
    /// `max(z, 0)`
    Relu,
    /// `z`
    Identity,
}

/// The derivative of tanh of each order up to `highest`, as the coefficients of a polynomial in tanh.
pub(crate) fn tanh_polynomials(highest: usize) -> Vec<Vec<f64>> {
    let mut polynomials = vec![vec![0.0, 1.0]];
    for order in 0..highest {
        let mut next = vec![0.0; order + 3];
        for (power, &coefficient) in polynomials[order].iter().enumerate().skip(1) {
            next[power - 1] += power as f64 * coefficient;
            next[power + 1] -= power as f64 * coefficient;
        }
        polynomials.push(next);
    }
    polynomials
}

/// Applies an activation to the jets of one unit after another, reusing its scratch space.
pub(crate) struct Composer<'a> {
    activation: Activation,
    set: &'a JetSet,
    points: usize,
    /// For the derivatives of tanh past the second.
    polynomials: Vec<Vec<f64>>,
    derivatives: Vec<f64>,
    product: Vec<f64>,
}

impl<'a> Composer<'a> {
    /// With `extra` = 1, the jets of the activation's slope can be composed too.
    pub fn new(activation: Activation, set: &'a JetSet, points: usize, extra: usize) -> Self {
        let highest = (set.highest() + extra).max(2);
        let is_needed = activation == Activation::Tanh && highest > 2;
        let polynomials = if is_needed { tanh_polynomials(highest).split_off(3) } else { Vec::new() };
        let (derivatives, product) = (vec![0.0; (highest + 1) * points], vec![0.0; points]);
        Self { activation, set, points, polynomials, derivatives, product }
    }

    /// Finds the activation's derivatives at the unit's values, which are `input` plus `bias`.
    #[inline(always)]
    pub fn load(&mut self, input: &[f64], bias: f64) {
        let n = self.points;
        let (values, rest) = self.derivatives.split_at_mut(n);
        let (slopes, rest) = rest.split_at_mut(n);
        let (bends, higher) = rest.split_at_mut(n);
        let pairs = values.iter_mut().zip(slopes).zip(input);
        match self.activation {
            Activation::Sin => {
                for ((value, slope), z) in pairs {
                    (*value, *slope) = sin_cos(z + bias);
                }
            }
            Activation::Tanh => {
                for (((value, slope), z), bend) in pairs.zip(bends) {
                    let t = tanh(z + bias);
                    (*value, *slope, *bend) = (t, 1.0 - t * t, 2.0 * t * (t * t - 1.0));
                }
                for (out, polynomial) in higher.chunks_exact_mut(n).zip(&self.polynomials) {
                    out.fill(0.0);
                    for &coefficient in polynomial.iter().rev() {
                        for (out, &t) in out.iter_mut().zip(&*values) {
                            *out = *out * t + coefficient;
                        }
                    }
                }
            }
            Activation::Relu => {
                for ((value, slope), z) in pairs {
                    (*value, *slope) = if z + bias <= 0.0 { (0.0, 0.0) } else { (z + bias, 1.0) };
                }
            }
            Activation::Identity => {
                for ((value, slope), z) in pairs {
                    (*value, *slope) = (z + bias, 1.0);
                }
            }
        }
    }

    /// Turns the jets of the loaded unit into those of the activation's derivative of order `shift`.
    /// Each derivative is made from itself and lower ones, so going downwards needs no copy.
    #[inline(always)]
    pub fn compose(&mut self, jets: &mut [f64], shift: usize) {
        let (n, is_sine) = (self.points, self.activation == Activation::Sin);
        let outer = |order: usize| {
            let (sign, stored) = if is_sine { (1.0 - (order & 2) as f64, order & 1) } else { (1.0, order) };
            (sign, &self.derivatives[stored * n..][..n])
        };
        for (slot, terms) in self.set.chain.iter().enumerate().skip(1).rev() {
            let (lower, out) = jets[..(slot + 1) * n].split_at_mut(slot * n);
            let (sign, slope) = outer(1 + shift);
            for (out, slope) in out.iter_mut().zip(slope) {
                *out *= sign * slope;
            }
            for term in terms {
                let [first, second, ref others @ ..] = term.factors[..] else { continue };
                let (sign, mut product) = outer(term.factors.len() + shift);
                if !others.is_empty() {
                    self.product.copy_from_slice(product);
                    for &factor in others {
                        for (product, value) in self.product.iter_mut().zip(&lower[factor * n..]) {
                            *product *= value;
                        }
                    }
                    product = &self.product;
                }
                let (weight, pairs) = (sign * term.weight, lower[first * n..].iter().zip(&lower[second * n..]));
                for ((out, product), (a, b)) in out.iter_mut().zip(product).zip(pairs) {
                    *out += weight * product * a * b;
                }
            }
        }
        let (sign, values) = outer(shift);
        for (out, value) in jets.iter_mut().zip(values) {
            *out = sign * value;
        }
    }
}
