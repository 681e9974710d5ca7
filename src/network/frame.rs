//! How coordinates enter a network: scaled to [-1, 1], and wrapped round a circle where they are periodic.

use std::f64::consts::PI;

use faer::Mat;
use serde::{Deserialize, Serialize};

use super::jet::JetSet;
use super::signal::SparseJets;
use crate::geometry::domain::Domain;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Frame {
    pub centre: Vec<f64>,
    pub radius: Vec<f64>,
    pub periodic: Vec<bool>,
}

impl Frame {
    pub fn of_domain(domain: &Domain) -> Self {
        Self {
            centre: domain.coordinates.iter().map(|c| f64::midpoint(c.low, c.high)).collect(),
            radius: domain.coordinates.iter().map(|c| c.length() / 2.0).collect(),
            periodic: domain.coordinates.iter().map(|c| c.periodic).collect(),
        }
    }

    pub fn dimension(&self) -> usize {
        self.centre.len()
    }

    pub fn inputs(&self, squares: bool) -> usize {
        self.dimension() + self.periodic.iter().filter(|&&periodic| periodic || squares).count()
    }

    /// `x - from` along an axis, by the shorter way round if it is periodic.
    pub fn offset(&self, axis: usize, x: f64, from: f64) -> f64 {
        let period = 2.0 * self.radius[axis];
        if self.periodic[axis] { (x - from) - period * ((x - from) / period).round() } else { x - from }
    }

    /// The jets of the inputs at `points`, which lie one after another.
    pub fn jets(&self, points: &[f64], set: &JetSet, squares: bool) -> SparseJets {
        let mut along = vec![Vec::new(); self.dimension()];
        for (slot, order) in set.orders.iter().enumerate().skip(1) {
            along[order[0]].extend(order.iter().all(|&axis| axis == order[0]).then_some((slot, order.len())));
        }
        let count = points.len() / self.dimension();
        let mut jets = SparseJets { values: Mat::zeros(count, self.inputs(squares)), derivatives: Vec::new() };
        // `function` gives a derivative by the scaled coordinate, and those past `degree` are zero.
        let mut add = |axis: usize, degree: usize, function: &dyn Fn(f64, usize) -> f64| {
            let (centre, radius) = (self.centre[axis], self.radius[axis]);
            let derivative = |order: usize| {
                let rate = radius.recip().powi(order as i32);
                let of = |point: &[f64]| rate * function((point[axis] - centre) / radius, order);
                points.chunks_exact(self.dimension()).map(of).collect::<Vec<_>>()
            };
            jets.values.col_as_slice_mut(jets.derivatives.len()).copy_from_slice(&derivative(0));
            let slots = along[axis].iter().filter(|(_, order)| *order <= degree);
            jets.derivatives.push(slots.map(|&(slot, order)| (slot, derivative(order))).collect());
        };
        let wave = |s: f64, order: usize, quarter_turns: usize| {
            let (sine, cosine) = (PI * s).sin_cos();
            PI.powi(order as i32) * [sine, cosine, -sine, -cosine][(order + quarter_turns) % 4]
        };
        for axis in 0..self.dimension() {
            if self.periodic[axis] {
                add(axis, usize::MAX, &|s, order| wave(s, order, 1));
                add(axis, usize::MAX, &|s, order| wave(s, order, 0));
            } else {
                add(axis, 1, &|s, order| [s, 1.0][order]);
            }
        }
        for axis in (0..self.dimension()).filter(|&axis| squares && !self.periodic[axis]) {
            add(axis, 2, &|s, order| [1.5 * s * s - 0.5, 3.0 * s, 3.0][order]);
        }
        jets
    }
}
