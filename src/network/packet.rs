//! Sine units on the coordinates alone, in pairs a quarter turn apart, under an optional Gaussian envelope.

use faer::{Mat, MatRef};
use serde::{Deserialize, Serialize};

use super::frame::Frame;
use super::jet::JetSet;
use crate::numerics::dense::{add_product, add_scaled, column_mut};
use crate::numerics::elementary::sin_cos;
use crate::numerics::vectorised;

/// Past this squared distance the envelope is below 1e-19, and is taken as zero.
const REACH_SQUARED: f64 = 44.0;
const PAIRS_IN_A_TILE: usize = 16;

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

    /// Hands over the units' jets a tile at a time, with the index of the tile's first unit. Tiles of zeros are skipped.
    pub fn visit(&self, frame: &Frame, points: &[f64], set: &JetSet, mut visit: impl FnMut(usize, MatRef<f64>)) {
        let dimension = self.centre.len();
        let along = |axis: usize| {
            let scaled = |point: &[f64]| frame.offset(axis, point[axis], self.centre[axis]) / self.radius[axis];
            points.chunks_exact(dimension).map(scaled).collect::<Vec<f64>>()
        };
        let scaled: Vec<Vec<f64>> = (0..dimension).map(along).collect();
        let n = scaled[0].len();
        let envelope = self.local.contains(&true).then(|| self.envelope(&scaled, set));
        if envelope.as_ref().is_some_and(|jets| jets[..n].iter().all(|&value| value == 0.0)) {
            return;
        }
        let mut tile = Mat::zeros(n * set.slots(), 2 * PAIRS_IN_A_TILE);
        let (mut sine, mut cosine, mut rates) = (vec![0.0; n], vec![0.0; n], vec![0.0; set.slots()]);
        for (index, frequencies) in self.frequencies.chunks(PAIRS_IN_A_TILE * dimension).enumerate() {
            vectorised(
                #[inline(always)]
                || {
                    for (pair, frequency) in frequencies.chunks_exact(dimension).enumerate() {
                        sine.fill(0.0);
                        for (&w, s) in frequency.iter().zip(&scaled) {
                            add_scaled(&mut sine, w, s);
                        }
                        for (sine, cosine) in sine.iter_mut().zip(&mut cosine) {
                            (*sine, *cosine) = sin_cos(*sine);
                        }
                        for (rate, order) in rates.iter_mut().zip(&set.orders) {
                            *rate = order.iter().map(|&axis| frequency[axis] / self.radius[axis]).product();
                        }
                        for (unit, phase) in [(2 * pair, 1), (2 * pair + 1, 0)] {
                            let wave = Wave { sine: &sine, cosine: &cosine, rates: &rates, phase };
                            wave.write(set, envelope.as_deref(), column_mut(&mut tile.as_mut(), unit));
                        }
                    }
                },
            );
            visit(index * 2 * PAIRS_IN_A_TILE, tile.get(.., ..2 * frequencies.len() / dimension));
        }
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

/// `sin(z + phase * pi/2)` at the points, where each derivative of `z` multiplies by its rate.
struct Wave<'a> {
    sine: &'a [f64],
    cosine: &'a [f64],
    rates: &'a [f64],
    phase: usize,
}

impl Wave<'_> {
    #[inline(always)]
    fn derivative(&self, set: &JetSet, slot: usize) -> (f64, &[f64]) {
        let turns = set.orders[slot].len() + self.phase;
        (
            if turns & 2 == 0 { self.rates[slot] } else { -self.rates[slot] },
            if turns & 1 == 0 { self.sine } else { self.cosine },
        )
    }

    #[inline(always)]
    fn write(&self, set: &JetSet, envelope: Option<&[f64]>, jets: &mut [f64]) {
        let n = self.sine.len();
        for (slot, out) in jets.chunks_exact_mut(n).enumerate() {
            if let Some(envelope) = envelope {
                out.fill(0.0);
                for term in &set.product[slot] {
                    let (rate, wave) = self.derivative(set, term.left);
                    add_product(out, term.weight * rate, wave, &envelope[term.right * n..]);
                }
            } else {
                let (rate, wave) = self.derivative(set, slot);
                for (out, value) in out.iter_mut().zip(wave) {
                    *out = rate * value;
                }
            }
        }
    }
}
