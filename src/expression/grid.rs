//! Values on a grid, and the tensor product that interpolates them.

use serde::{Deserialize, Serialize};

use super::interval::Interval;
use crate::limits;

/// How far, as a share of its range, an argument may miss a table and still count as at its end.
const SLACK: f64 = 1e-9;

/// How a table is read between its rows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Interpolation {
    /// Along straight lines.
    #[default]
    Linear,
    /// By a cubic spline with not-a-knot ends.
    Cubic,
    /// Each value holds until the next row.
    Step,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Samples {
    /// The increasing levels of each argument.
    pub knots: Vec<Vec<f64>>,
    /// With the last argument running fastest.
    pub values: Vec<f64>,
    pub interpolation: Interpolation,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Samples", into = "Samples")]
pub struct Grid {
    pub samples: Samples,
    /// For each set of arguments, as bits: the second derivative along all of them, at the knots.
    bends: Vec<Vec<f64>>,
}

impl From<Grid> for Samples {
    fn from(grid: Grid) -> Self {
        grid.samples
    }
}

impl TryFrom<Samples> for Grid {
    type Error = &'static str;

    fn try_from(samples: Samples) -> Result<Self, Self::Error> {
        let Samples { knots, values, interpolation } = &samples;
        let rises =
            |levels: &Vec<f64>| levels.len() > 1 && levels.windows(2).all(|p| (p[1] - p[0]).is_normal() && p[0] < p[1]);
        if !(1..=limits::TABLE_ARGUMENTS).contains(&knots.len()) || !knots.iter().all(rises) {
            return Err("it needs one to four arguments, each with two or more increasing levels");
        } else if knots.iter().try_fold(1usize, |size, levels| size.checked_mul(levels.len())) != Some(values.len()) {
            return Err("it needs one value for each point of its grid");
        } else if !values.iter().all(|value| value.is_finite()) {
            return Err("its values must be finite");
        }
        let mut bends = vec![values.clone()];
        for axis in (0..knots.len()).filter(|_| *interpolation == Interpolation::Cubic) {
            let step: usize = knots[axis + 1..].iter().map(Vec::len).product();
            let along = |values: &Vec<f64>| {
                let mut out = vec![0.0; values.len()];
                for start in (0..values.len()).filter(|index| (index / step).is_multiple_of(knots[axis].len())) {
                    let line: Vec<f64> =
                        values[start..].iter().step_by(step).take(knots[axis].len()).copied().collect();
                    out[start..]
                        .iter_mut()
                        .step_by(step)
                        .zip(spline(&knots[axis], &line))
                        .for_each(|(out, bend)| *out = bend);
                }
                out
            };
            bends.extend(bends.iter().map(along).collect::<Vec<_>>());
        }
        Ok(Self { samples, bends })
    }
}

/// The second derivatives of the spline whose third is continuous at the second and the last knot but one.
fn spline(x: &[f64], y: &[f64]) -> Vec<f64> {
    let (n, h) = (x.len(), |k: usize| x[k + 1] - x[k]);
    let turn = |k: usize| 6.0 * ((y[k + 1] - y[k]) / h(k) - (y[k] - y[k - 1]) / h(k - 1));
    if n < 4 {
        return vec![if n == 3 { turn(1) / (3.0 * (h(0) + h(1))) } else { 0.0 }; n];
    }
    let mut rows: Vec<[f64; 4]> = (1..n - 1).map(|k| [h(k - 1), 2.0 * (h(k - 1) + h(k)), h(k), turn(k)]).collect();
    let ends = [(0, 2, h(0), h(1)), (n - 3, 0, h(n - 2), h(n - 3))];
    for (row, inner, outer, next) in ends {
        rows[row][1] += outer * (1.0 + outer / next);
        rows[row][inner] -= outer * outer / next;
    }
    for k in 1..n - 2 {
        let factor = rows[k][0] / rows[k - 1][1];
        rows[k][1] -= factor * rows[k - 1][2];
        rows[k][3] -= factor * rows[k - 1][3];
    }
    let mut bends = vec![0.0; n];
    for k in (1..n - 1).rev() {
        bends[k] = (rows[k - 1][3] - rows[k - 1][2] * bends[k + 1]) / rows[k - 1][1];
    }
    bends[0] = bends[1] + (bends[1] - bends[2]) * h(0) / h(1);
    bends[n - 1] = bends[n - 2] + (bends[n - 2] - bends[n - 3]) * h(n - 2) / h(n - 3);
    bends
}

impl Grid {
    pub fn range(&self, argument: usize) -> [f64; 2] {
        let levels = &self.samples.knots[argument];
        [levels[0], levels[levels.len() - 1]]
    }

    pub fn covers(&self, argument: usize, x: f64) -> bool {
        let [low, high] = self.range(argument);
        (low - SLACK * (high - low)..=high + SLACK * (high - low)).contains(&x)
    }

    fn cell(&self, argument: usize, x: f64) -> usize {
        let levels = &self.samples.knots[argument];
        levels[1..levels.len() - 1].partition_point(|&level| level <= x)
    }

    /// A derivative at a point. Beyond its range the table keeps its last value.
    pub fn at(&self, order: &[usize], point: &[f64]) -> f64 {
        let mut terms = vec![(0, 0, 1.0)];
        for (argument, (levels, &x)) in self.samples.knots.iter().zip(point).enumerate() {
            let (cell, times) = (self.cell(argument, x), order.iter().filter(|&&along| along == argument).count());
            let width = levels[cell + 1] - levels[cell];
            let ahead = ((x - levels[cell]) / width).clamp(0.0, 1.0);
            let is_flat = times > 0 && !self.covers(argument, x);
            let factors = |side: usize| {
                let (s, rate) = if side == 1 { (ahead, 1.0 / width) } else { (1.0 - ahead, -1.0 / width) };
                let plain = match self.samples.interpolation {
                    Interpolation::Step => [f64::from(usize::from(ahead == 1.0) == side), 0.0],
                    _ => [s, 1.0],
                };
                let bent = [s * s * s - s, 3.0 * s * s - 1.0, 6.0 * s, 6.0].map(|part| part * width * width / 6.0);
                [plain.get(times), bent.get(times)].map(|part| part.map_or(0.0, |part| part * rate.powi(times as i32)))
            };
            let kinds = if self.bends.len() > 1 { 2 } else { 1 };
            let spread = |(bits, index, factor): (usize, usize, f64)| {
                (0..2 * kinds).map(move |k| {
                    (bits | (k / 2) << argument, index * levels.len() + cell + k % 2, factor * factors(k % 2)[k / 2])
                })
            };
            terms = terms.into_iter().filter(|_| !is_flat).flat_map(spread).collect();
        }
        terms.iter().map(|&(bits, index, factor)| factor * self.bends[bits][index]).sum()
    }

    /// Bounds on its values over a box, but for the overshoot of a spline.
    pub fn enclose(&self, bounds: &[Interval]) -> Interval {
        let mut indices = vec![0];
        for (argument, (levels, bounds)) in self.samples.knots.iter().zip(bounds).enumerate() {
            let cells = self.cell(argument, bounds.low)..self.cell(argument, bounds.high) + 2;
            indices =
                indices.iter().flat_map(|index| cells.clone().map(move |cell| index * levels.len() + cell)).collect();
        }
        Interval::around(indices.into_iter().map(|index| self.samples.values[index]))
    }

    /// A function that changes its sign at each inner knot of an argument.
    pub fn across_knots(&self, argument: usize, x: f64) -> f64 {
        let (levels, cell) = (&self.samples.knots[argument], self.cell(argument, x));
        let behind = if cell == 0 { f64::MAX } else { x - levels[cell] };
        let ahead = if cell + 2 == levels.len() { f64::MAX } else { levels[cell + 1] - x };
        behind.min(ahead).min(levels[levels.len() - 1] - levels[0]) * if cell % 2 == 0 { -1.0 } else { 1.0 }
    }

    pub fn enclose_knots(&self, argument: usize, bounds: Interval) -> Interval {
        let ends = [bounds.low, bounds.high];
        match ends.map(|x| self.cell(argument, x)) {
            [first, last] if first == last => Interval::around(ends.map(|x| self.across_knots(argument, x))),
            _ => Interval::around([-1.0, 1.0]),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_interpolation_reproduces_its_polynomials() {
        let knots = vec![vec![0.0, 0.3, 1.0, 1.2, 2.0], vec![-1.0, 0.5, 1.0, 3.0]];
        let grid = |interpolation, f: fn(f64, f64) -> f64| {
            let values = knots[0].iter().flat_map(|&x| knots[1].iter().map(move |&y| f(x, y))).collect();
            Grid::try_from(Samples { knots: knots.clone(), values, interpolation }).unwrap()
        };
        let (cubic, x, y) = (grid(Interpolation::Cubic, |x, y| x.powi(3) * y * y - y.powi(3)), 0.1, 2.2);
        assert!((cubic.at(&[], &[x, y]) - (x.powi(3) * y * y - y.powi(3))).abs() < 1e-12);
        assert!((cubic.at(&[0, 0, 1], &[x, y]) - 12.0 * x * y).abs() < 1e-11);
        let linear = grid(Interpolation::Linear, |x, y| x * y + 2.0);
        assert!((linear.at(&[], &[x, y]) - 2.22).abs() < 1e-14 && (linear.at(&[0], &[x, y]) - y).abs() < 1e-14);
        assert_eq!(grid(Interpolation::Step, |x, y| x + y).at(&[], &[1.1, y]), 2.0);
    }
}
