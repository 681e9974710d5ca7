//! L-BFGS on plain vectors (Liu and Nocedal, 1989), orthant-wise where there is an l1 penalty (Andrew and Gao, 2007).

use std::collections::VecDeque;

use super::dense::{add_scaled, dot, norm};

pub const HISTORY: usize = 30;

pub struct Lbfgs<'a, F> {
    function: F,
    l1: &'a [f64],
    pub values: Vec<f64>,
    pub loss: f64,
    /// Of the smooth part.
    gradient: Vec<f64>,
    /// Recent changes of the values and of the gradient.
    history: VecDeque<(Vec<f64>, Vec<f64>)>,
}

impl<'a, F: Fn(&[f64]) -> (f64, Vec<f64>)> Lbfgs<'a, F> {
    pub fn new(function: F, values: Vec<f64>, l1: &'a [f64]) -> Self {
        let mut search = Self { function, l1, values, loss: 0.0, gradient: Vec::new(), history: VecDeque::new() };
        (search.loss, search.gradient) = search.penalised(&search.values);
        search
    }

    fn penalised(&self, values: &[f64]) -> (f64, Vec<f64>) {
        let (loss, gradient) = (self.function)(values);
        (loss + values.iter().zip(self.l1).map(|(value, l1)| l1 * value.abs()).sum::<f64>(), gradient)
    }

    /// Takes one step, and tells whether it found one.
    pub fn step(&mut self) -> bool {
        let l1 = self.l1;
        let steepest = |j: usize| match (self.values[j], self.gradient[j]) {
            (0.0, slope) => -(slope.abs() - l1[j]).max(0.0).copysign(slope),
            (value, slope) => -slope - l1[j].copysign(value),
        };
        let descent: Vec<f64> = (0..l1.len()).map(steepest).collect();
        let direction = self.direction(descent.clone());
        for length in (0..24).map(|halvings| 0.5f64.powi(halvings)) {
            let moved = |j: usize| {
                let (value, next) = (self.values[j], self.values[j] + length * direction[j]);
                let orthant = if value == 0.0 { descent[j] } else { value };
                if l1[j] > 0.0 && next * orthant <= 0.0 { 0.0 } else { next }
            };
            let values: Vec<f64> = (0..l1.len()).map(moved).collect();
            let ((loss, gradient), change) = (self.penalised(&values), difference(&values, &self.values));
            if loss < self.loss - 1e-4 * dot(&descent, &change).max(0.0) {
                let turn = difference(&gradient, &self.gradient);
                if dot(&change, &turn) > 1e-10 * norm(&change) * norm(&turn) {
                    self.history.push_front((change, turn));
                    self.history.truncate(HISTORY);
                }
                (self.values, self.loss, self.gradient) = (values, loss, gradient);
                return true;
            }
        }
        // Stale curvature may be to blame, so the search ends only if it fails again without any.
        !std::mem::take(&mut self.history).is_empty()
    }

    fn direction(&self, mut direction: Vec<f64>) -> Vec<f64> {
        let mut shares = Vec::new();
        for (change, turn) in &self.history {
            let share = dot(change, &direction) / dot(change, turn);
            add_scaled(&mut direction, -share, turn);
            shares.push(share);
        }
        let scale = self
            .history
            .front()
            .map_or(1.0 / norm(&direction).max(1.0), |(change, turn)| dot(change, turn) / dot(turn, turn));
        direction.iter_mut().for_each(|value| *value *= scale);
        for ((change, turn), share) in self.history.iter().zip(shares).rev() {
            let excess = share - dot(turn, &direction) / dot(change, turn);
            add_scaled(&mut direction, excess, change);
        }
        direction
    }
}

fn difference(left: &[f64], right: &[f64]) -> Vec<f64> {
    left.iter().zip(right).map(|(a, b)| a - b).collect()
}
