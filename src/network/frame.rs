//! How coordinates enter a network: scaled to [-1, 1], and wrapped round a circle where they are periodic.

use std::f64::consts::PI;

use faer::Mat;
use serde::{Deserialize, Serialize};

use super::jet::JetSet;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Frame {
    pub centre: Vec<f64>,
    pub radius: Vec<f64>,
    pub periodic: Vec<bool>,
}

impl Frame {
    pub fn dimension(&self) -> usize {
        self.centre.len()
    }

    pub fn inputs(&self) -> usize {
        self.dimension() + self.periodic.iter().filter(|&&periodic| periodic).count()
    }

    /// `x - from` along an axis, by the shorter way round if it is periodic.
    pub fn offset(&self, axis: usize, x: f64, from: f64) -> f64 {
        let period = 2.0 * self.radius[axis];
        if self.periodic[axis] { (x - from) - period * ((x - from) / period).round() } else { x - from }
    }

    /// The jets of the inputs at `points`, which lie one after another.
    pub fn jets(&self, points: &[f64], set: &JetSet) -> Mat<f64> {
        let count = points.len() / self.dimension();
        let (mut jets, mut input) = (Mat::zeros(count * set.slots(), self.inputs()), 0);
        for axis in 0..self.dimension() {
            let rate = 1.0 / self.radius[axis];
            let along = set.orders.iter().enumerate().filter(|(_, order)| order.iter().all(|&other| other == axis));
            for (slot, order) in along {
                for (index, point) in points.chunks_exact(self.dimension()).enumerate() {
                    let (row, scaled) = (slot * count + index, (point[axis] - self.centre[axis]) / self.radius[axis]);
                    if self.periodic[axis] {
                        let ((sine, cosine), size) = ((PI * scaled).sin_cos(), (PI * rate).powi(order.len() as i32));
                        let cycle = [sine, cosine, -sine, -cosine];
                        jets[(row, input)] = size * cycle[(order.len() + 1) % 4];
                        jets[(row, input + 1)] = size * cycle[order.len() % 4];
                    } else if order.len() < 2 {
                        jets[(row, input)] = if order.is_empty() { scaled } else { rate };
                    }
                }
            }
            input += 1 + usize::from(self.periodic[axis]);
        }
        jets
    }
}
