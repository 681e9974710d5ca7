//! Sine units on the coordinates alone, in pairs a quarter turn apart, under an optional Gaussian envelope.

use faer::{Mat, MatMut, MatRef};
use serde::{Deserialize, Serialize};

use super::frame::Frame;
use super::jet::JetSet;
use crate::numerics::dense::{add_product, add_scaled, column, column_mut, multiply, multiply_add};
use crate::numerics::elementary::sin_cos;
use crate::numerics::vectorised;

/// Past this squared distance the envelope is below 1e-19, and is taken as zero.
const REACH_SQUARED: f64 = 44.0;
const PAIRS_IN_A_TILE: usize = 24;

/// With `s = (x - centre) / radius`, each frequency `w` gives the units `e cos(w.s)` and `e sin(w.s)`,
/// where `e = exp(-sum of s^2 over the local axes)`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Packet {
    pub centre: Vec<f64>,
    pub radius: Vec<f64>,
    pub local: Vec<bool>,
    /// Each frequency vector in turn.
    pub frequencies: Vec<f64>,
}

impl Packet {
    pub fn units(&self) -> usize {
        2 * self.frequencies.len() / self.centre.len()
    }

    /// The packet at some points, or `None` if it is zero at all of them.
    pub fn at<'a>(&'a self, frame: &Frame, points: &[f64], set: &'a JetSet) -> Option<Placed<'a>> {
        let dimension = self.centre.len();
        let along = |axis: usize| {
            let scaled = |point: &[f64]| frame.offset(axis, point[axis], self.centre[axis]) / self.radius[axis];
            points.chunks_exact(dimension).map(scaled).collect::<Vec<f64>>()
        };
        let scaled: Vec<Vec<f64>> = (0..dimension).map(along).collect();
        let (count, envelope) = (scaled[0].len(), self.local.contains(&true).then(|| self.envelope(&scaled, set)));
        let is_zero =
            count == 0 || envelope.as_ref().is_some_and(|jets| jets[..count].iter().all(|&value| value == 0.0));
        (!is_zero).then_some(Placed { packet: self, set, count, scaled, envelope })
    }

    /// The envelope's jets: products of Hermite functions.
    fn envelope(&self, scaled: &[Vec<f64>], set: &JetSet) -> Vec<f64> {
        let n = scaled[0].len();
        let mut jets = vec![0.0; n * set.slots()];
        for point in 0..n {
            let distance: f64 =
                scaled.iter().zip(&self.local).filter(|(_, local)| **local).map(|(s, _)| s[point].powi(2)).sum();
            if distance > REACH_SQUARED {
                continue;
            }
            let height = (-distance).exp();
            for (slot, order) in set.orders.iter().enumerate() {
                let factor = |run: &[usize]| {
                    let (s, mut lower, mut hermite) = (scaled[run[0]][point], 0.0, f64::from(self.local[run[0]]));
                    for k in 0..run.len() {
                        (lower, hermite) = (hermite, -2.0 * (s * hermite + k as f64 * lower));
                    }
                    hermite / self.radius[run[0]].powi(run.len() as i32)
                };
                jets[slot * n + point] = height * order.chunk_by(|a, b| a == b).map(factor).product::<f64>();
            }
        }
        jets
    }
}

/// A packet at some points. Every derivative of a unit's wave is a multiple of one of its pair's two waves, so sums over
/// the units are taken on the waves alone, and meet the envelope once.
pub struct Placed<'a> {
    packet: &'a Packet,
    set: &'a JetSet,
    count: usize,
    scaled: Vec<Vec<f64>>,
    envelope: Option<Vec<f64>>,
}

/// Some units without their envelope.
struct Waves<'a> {
    first: usize,
    /// A column for each unit.
    values: MatRef<'a, f64>,
    /// For each pair in turn, the factor that each derivative brings down.
    rates: &'a [f64],
    set: &'a JetSet,
}

impl Waves<'_> {
    /// A derivative of a unit, as a factor and a column.
    #[inline(always)]
    fn derivative(&self, unit: usize, slot: usize) -> (f64, usize) {
        let (order, rate) = (self.set.orders[slot].len(), self.rates[unit / 2 * self.set.slots() + slot]);
        let quarter_turns = order + 1 - unit % 2;
        (if quarter_turns & 2 == 0 { rate } else { -rate }, unit ^ (order & 1))
    }
}

impl Placed<'_> {
    fn visit_waves(&self, mut visit: impl FnMut(&Waves)) {
        let (Packet { frequencies, radius, .. }, set) = (self.packet, self.set);
        let (dimension, mut values) = (radius.len(), Mat::zeros(self.count, 2 * PAIRS_IN_A_TILE));
        let (mut rates, mut wave_numbers) = (Vec::new(), vec![0.0; dimension]);
        for (index, frequencies) in frequencies.chunks(PAIRS_IN_A_TILE * dimension).enumerate() {
            rates.clear();
            vectorised(
                #[inline(always)]
                || {
                    for (pair, frequency) in frequencies.chunks_exact(dimension).enumerate() {
                        let (mut left, mut right) = values.as_mut().split_at_col_mut(2 * pair + 1);
                        let (cosine, sine) = (column_mut(&mut left, 2 * pair), column_mut(&mut right, 0));
                        sine.fill(0.0);
                        for (axis, &w) in frequency.iter().enumerate() {
                            add_scaled(sine, w, &self.scaled[axis]);
                            wave_numbers[axis] = w / radius[axis];
                        }
                        for (sine, cosine) in sine.iter_mut().zip(cosine) {
                            (*sine, *cosine) = sin_cos(*sine);
                        }
                        for order in &set.orders {
                            rates.push(order.iter().map(|&axis| wave_numbers[axis]).product());
                        }
                    }
                },
            );
            let values = values.get(.., ..2 * frequencies.len() / dimension);
            visit(&Waves { first: index * 2 * PAIRS_IN_A_TILE, values, rates: &rates, set });
        }
    }

    /// Hands over the units' jets a tile at a time, with the index of the tile's first unit.
    pub fn visit(&self, mut visit: impl FnMut(usize, MatRef<f64>)) {
        let (n, mut tile) = (self.count, Mat::zeros(self.count * self.set.slots(), 2 * PAIRS_IN_A_TILE));
        self.visit_waves(|waves| {
            vectorised(
                #[inline(always)]
                || {
                    for unit in 0..waves.values.ncols() {
                        for (slot, out) in tile.col_as_slice_mut(unit).chunks_exact_mut(n).enumerate() {
                            if let Some(envelope) = &self.envelope {
                                out.fill(0.0);
                                for term in &self.set.product[slot] {
                                    let (rate, wave) = waves.derivative(unit, term.left);
                                    let wave = column(waves.values, wave);
                                    add_product(out, term.weight * rate, wave, &envelope[term.right * n..]);
                                }
                            } else {
                                let (rate, wave) = waves.derivative(unit, slot);
                                for (out, value) in out.iter_mut().zip(column(waves.values, wave)) {
                                    *out = rate * value;
                                }
                            }
                        }
                    }
                },
            );
            visit(waves.first, tile.get(.., ..waves.values.ncols()));
        });
    }

    /// Adds to `sum` the units' jets times `weights`, which has a row for each unit.
    pub fn add_combination(&self, weights: MatRef<f64>, sum: &mut Mat<f64>) {
        let (n, slots) = (self.count, self.set.slots());
        let mut bare = Mat::zeros(n, slots * weights.ncols());
        let mut mixture = Mat::zeros(2 * PAIRS_IN_A_TILE, bare.ncols());
        self.visit_waves(|waves| {
            for index in 0..bare.ncols() {
                let (output, slot) = (index / slots, index % slots);
                for unit in 0..waves.values.ncols() {
                    let (rate, wave) = waves.derivative(unit, slot);
                    mixture[(wave, index)] = rate * weights[(waves.first + unit, output)];
                }
            }
            multiply_add(bare.as_mut(), 1.0, waves.values, mixture.get(..waves.values.ncols(), ..));
        });
        for output in 0..weights.ncols() {
            for (slot, out) in sum.col_as_slice_mut(output).chunks_exact_mut(n).enumerate() {
                self.through_envelope(slot, |wave, weight, envelope| {
                    add_product(out, weight, bare.col_as_slice(output * slots + wave), envelope);
                });
            }
        }
    }

    /// Writes the inner product of each unit's jets with each column of `seed`.
    pub fn project(&self, seed: MatRef<f64>, mut products: MatMut<f64>) {
        let (n, slots) = (self.count, self.set.slots());
        let mut bare = Mat::zeros(n, slots * seed.ncols());
        for output in 0..seed.ncols() {
            for (slot, seed) in column(seed, output).chunks_exact(n).enumerate() {
                self.through_envelope(slot, |wave, weight, envelope| {
                    add_product(bare.col_as_slice_mut(output * slots + wave), weight, seed, envelope);
                });
            }
        }
        let mut overlaps = Mat::zeros(2 * PAIRS_IN_A_TILE, bare.ncols());
        products.fill(0.0);
        self.visit_waves(|waves| {
            multiply(overlaps.get_mut(..waves.values.ncols(), ..), waves.values.transpose(), bare.as_ref());
            for index in 0..bare.ncols() {
                let (output, slot) = (index / slots, index % slots);
                for unit in 0..waves.values.ncols() {
                    let (rate, wave) = waves.derivative(unit, slot);
                    products[(waves.first + unit, output)] += rate * overlaps[(wave, index)];
                }
            }
        });
    }

    /// Leibniz's rule for one derivative of a unit. Each term is a slot of its wave, a weight and a derivative of the envelope.
    fn through_envelope(&self, slot: usize, mut term: impl FnMut(usize, f64, &[f64])) {
        match &self.envelope {
            Some(envelope) => {
                self.set.product[slot].iter().for_each(|t| term(t.left, t.weight, &envelope[t.right * self.count..]));
            }
            None => term(slot, 1.0, &vec![1.0; self.count]),
        }
    }
}
