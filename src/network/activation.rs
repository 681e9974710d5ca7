//! Activation functions, their derivatives of any order, and their action on jets.

use serde::{Deserialize, Serialize};

use super::jet::JetSet;
use crate::numerics::dense::add_product;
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
    polynomials: Vec<Vec<f64>>,
    derivatives: Vec<f64>,
    product: Vec<f64>,
}

impl<'a> Composer<'a> {
    /// With `extra` = 1, the jets of the activation's slope can be composed too.
    pub fn new(activation: Activation, set: &'a JetSet, points: usize, extra: usize) -> Self {
        let highest = (set.highest() + extra).max(1);
        let (derivatives, product) = (vec![0.0; (highest + 1) * points], vec![0.0; points]);
        Self { activation, set, points, polynomials: tanh_polynomials(highest), derivatives, product }
    }

    /// Finds the activation's derivatives at the unit's values.
    #[inline(always)]
    pub fn load(&mut self, input: &[f64]) {
        let n = self.points;
        let (values, rest) = self.derivatives.split_at_mut(n);
        let pairs = values.iter_mut().zip(&mut rest[..n]).zip(input);
        match self.activation {
            Activation::Sin => {
                for ((value, slope), &z) in pairs {
                    (*value, *slope) = sin_cos(z);
                }
                for order in 2..self.polynomials.len() {
                    let (lower, higher) = self.derivatives.split_at_mut(order * n);
                    for (high, low) in higher.iter_mut().zip(&lower[(order - 2) * n..][..n]) {
                        *high = -low;
                    }
                }
            }
            Activation::Tanh => {
                for ((value, _), &z) in pairs {
                    *value = tanh(z);
                }
                for (out, polynomial) in rest.chunks_exact_mut(n).zip(&self.polynomials[1..]) {
                    out.fill(0.0);
                    for &coefficient in polynomial.iter().rev() {
                        for (out, &t) in out.iter_mut().zip(&*values) {
                            *out = *out * t + coefficient;
                        }
                    }
                }
            }
            Activation::Relu => {
                for ((value, slope), &z) in pairs {
                    (*value, *slope) = if z <= 0.0 { (0.0, 0.0) } else { (z, 1.0) };
                }
            }
            Activation::Identity => {
                for ((value, slope), &z) in pairs {
                    (*value, *slope) = (z, 1.0);
                }
            }
        }
    }

    /// The jets of the activation's derivative of order `shift`, composed with the loaded `input`.
    #[inline(always)]
    pub fn compose(&mut self, input: &[f64], shift: usize, out: &mut [f64]) {
        let n = self.points;
        for (out, terms) in out.chunks_exact_mut(n).zip(&self.set.chain) {
            out.fill(0.0);
            for term in terms {
                let outer = &self.derivatives[(term.factors.len() + shift) * n..][..n];
                match term.factors[..] {
                    [] => out.copy_from_slice(outer),
                    [only] => add_product(out, term.weight, outer, &input[only * n..]),
                    [last, ref others @ ..] => {
                        self.product.copy_from_slice(outer);
                        for &factor in others {
                            for (product, value) in self.product.iter_mut().zip(&input[factor * n..]) {
                                *product *= value;
                            }
                        }
                        add_product(out, term.weight, &self.product, &input[last * n..]);
                    }
                }
            }
        }
    }
}
