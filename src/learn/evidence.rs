//! The frequencies of a sampled grade on a small table, with a scale for each input.
//!
//! As a layer of random sines grows wide, the overlap of two rows tends to a Gaussian of their distance (Rahimi and
//! Recht, 2007). The scales and the ridge are those under which that limit makes the targets likeliest (MacKay, 1992),
//! so every row has a say, and none is held out.

use faer::linalg::solvers::DenseSolveCore;
use faer::{Mat, Side};
use rayon::prelude::*;

use crate::clock::Clock;
use crate::network::frame::Frame;
use crate::network::packet::Packet;
use crate::numerics::dense::dot;
use crate::numerics::lbfgs::Lbfgs;
use crate::numerics::random::Random;

/// The cube of the rows is what a step costs.
pub const MOST_ROWS: usize = 500;
const STEPS: usize = 60;
/// The length of the frequencies, and the noise against the signal, at each start of the search.
const STARTS: [(f64, f64); 2] = [(1.0, 1e-2), (4.0, 1e-3)];
/// With less noise than this, rounding would decide.
const LEAST_NOISE: f64 = 1e-11;
/// The spread of a logarithm about its start that is thought likely. It only keeps the search finite.
const PRIOR_SPREAD: f64 = 6.0;

const TAIL: f64 = 2.5;

pub struct Evidence {
    /// The spread of the frequencies along each input, scaled to [-1, 1].
    scales: Vec<f64>,
    /// The variance of the noise against that of the signal.
    pub noise: f64,
}

impl Evidence {
    /// Both have a column for each row. The inputs lie in [-1, 1], and the targets have a mean of zero.
    pub fn maximise(inputs: &Mat<f64>, targets: &Mat<f64>, clock: &Clock) -> Self {
        let dimension = inputs.nrows();
        let search_from = |&(length, noise): &(f64, f64)| {
            let start = [vec![(length / (dimension as f64).sqrt()).ln(); dimension], vec![noise.ln()]].concat();
            let loss = |logs: &[f64]| {
                let (mut loss, mut slopes) =
                    surprise(inputs, targets, logs).unwrap_or((f64::INFINITY, vec![0.0; logs.len()]));
                for ((slope, log), start) in slopes.iter_mut().zip(logs).zip(&start) {
                    loss += 0.5 * ((log - start) / PRIOR_SPREAD).powi(2);
                    *slope += (log - start) / PRIOR_SPREAD.powi(2);
                }
                (loss, slopes)
            };
            let none = vec![0.0; start.len()];
            let mut search = Lbfgs::new(loss, start.clone(), &none);
            for _ in 0..STEPS {
                let before = search.loss;
                if clock.check().is_err() || !search.step() || before - search.loss < 1e-4 {
                    break;
                }
            }
            (search.loss, search.values)
        };
        let ends: Vec<_> = STARTS.par_iter().map(search_from).collect();
        let logs = &ends[usize::from(ends[1].0 < ends[0].0)].1;
        Self {
            scales: logs[..dimension].iter().map(|log| log.exp()).collect(),
            noise: logs[dimension].exp() + LEAST_NOISE,
        }
    }

    /// The units, with the size that each is expected to have. Clean data lean on the rare high frequencies, so every
    /// other pair is drawn from a wider spread, and counts for less in proportion.
    pub fn packet(&self, frame: &Frame, pairs: usize, random: &mut Random) -> (Packet, Vec<f64>) {
        let (mut frequencies, mut sizes) = (Vec::new(), Vec::new());
        for spread in [1.0, TAIL].into_iter().cycle().take(pairs) {
            let drawn: Vec<f64> = self.scales.iter().map(|_| spread * random.normal()).collect();
            let odds = (0.5 * dot(&drawn, &drawn) * (1.0 - TAIL.powi(-2)) - drawn.len() as f64 * TAIL.ln()).exp();
            sizes.extend([(2.0 / (1.0 + odds) / pairs as f64).sqrt(); 2]);
            frequencies.extend(drawn.iter().zip(&self.scales).map(|(drawn, scale)| drawn * scale));
        }
        let packet = Packet {
            centre: frame.centre.clone(),
            radius: frame.radius.clone(),
            local: vec![false; self.scales.len()],
            frequencies,
        };
        (packet, sizes)
    }
}

/// Minus the logarithm of the targets' likelihood, each at its likeliest size, and its slopes.
fn surprise(inputs: &Mat<f64>, targets: &Mat<f64>, logs: &[f64]) -> Option<(f64, Vec<f64>)> {
    let ((dimension, count), noise) = (inputs.shape(), logs[inputs.nrows()].exp());
    let scaled = Mat::from_fn(dimension, count, |axis, row| inputs[(axis, row)] * logs[axis].exp());
    let gaps =
        |i: usize, j: usize| scaled.col_as_slice(i).iter().zip(scaled.col_as_slice(j)).map(|(a, b)| (a - b) * (a - b));
    let overlaps = Mat::from_fn(count, count, |i, j| match i.cmp(&j) {
        std::cmp::Ordering::Greater => (-0.5 * gaps(i, j).sum::<f64>()).exp(),
        order => f64::from(order.is_eq()) * (1.0 + noise + LEAST_NOISE),
    });
    let factor = overlaps.llt(Side::Lower).ok()?;
    let (inverse, volume) = (factor.inverse(), (0..count).map(|row| factor.L()[(row, row)].ln()).sum::<f64>());
    let (mut loss, mut weights) = (volume * targets.nrows() as f64, &inverse * (0.5 * targets.nrows() as f64));
    for target in targets.transpose().to_owned().col_iter() {
        let shares = &inverse * target;
        let size = (shares.transpose() * target / count as f64).max(f64::MIN_POSITIVE);
        loss += 0.5 * count as f64 * size.ln();
        weights -= &shares * shares.transpose() * (0.5 / size);
    }
    let mut slopes = vec![0.0; dimension + 1];
    for j in 0..count {
        slopes[dimension] += weights[(j, j)] * noise;
        for i in j + 1..count {
            let weight = 2.0 * weights[(i, j)] * overlaps[(i, j)];
            slopes.iter_mut().zip(gaps(i, j)).for_each(|(slope, gap)| *slope -= weight * gap);
        }
    }
    (loss + dot(&slopes, &slopes)).is_finite().then_some((loss, slopes))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_slopes_match_finite_differences() {
        let mut random = Random::new(1);
        let [inputs, targets] = [3, 2].map(|rows| Mat::from_fn(rows, 12, |_, _| random.normal()));
        let logs = [0.1, -0.4, 0.3, -2.0];
        for (index, slope) in surprise(&inputs, &targets, &logs).unwrap().1.into_iter().enumerate() {
            let [above, below] = [1e-6, -1e-6].map(|step| {
                let mut moved = logs;
                moved[index] += step;
                surprise(&inputs, &targets, &moved).unwrap().0
            });
            assert!(((above - below) / 2e-6 - slope).abs() < 1e-6, "{index}");
        }
    }
}
