//! Seeded random and quasi-random numbers.

use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

pub struct Random(ChaCha8Rng);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    pub fn seed(&mut self) -> u64 {
        self.0.random()
    }

    pub fn uniform(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.0.random::<f64>()
    }

    /// An index, drawn in proportion to its entry.
    pub fn by_chances(&mut self, chances: &[f64]) -> usize {
        let mut left = self.uniform(0.0, 1.0) * chances.iter().sum::<f64>();
        let is_reached = |chance: &f64| {
            left -= chance;
            left < 0.0
        };
        chances.iter().position(is_reached).unwrap_or(0)
    }

    pub fn normal(&mut self) -> f64 {
        self.0.sample(rand_distr::StandardNormal)
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.0.random_range(0..count)
    }

    pub fn permutation(&mut self, count: usize) -> Vec<usize> {
        let mut order: Vec<usize> = (0..count).collect();
        order.shuffle(&mut self.0);
        order
    }

    pub fn sobol(&mut self) -> Sobol {
        Sobol { seed: self.0.random(), index: 0 }
    }
}

/// An Owen-scrambled Sobol sequence in the open unit cube.
pub struct Sobol {
    seed: u32,
    index: u32,
}

impl Sobol {
    pub fn fill(&mut self, point: &mut [f64]) {
        // The generator has 2^16 points and 256 dimensions to a seed, and 23 bits to a number.
        for (axis, value) in (0u32..).zip(point) {
            let seed = self.seed.wrapping_add(self.index >> 16).wrapping_add((axis >> 8) << 20);
            *value = f64::from(sobol_burley::sample(self.index & 0xffff, axis & 0xff, seed)) + 4.321e-8;
        }
        self.index = self.index.wrapping_add(1);
    }
}
