//! The hidden layer that all patches share along an axis: sines on [-1, 1], then a fixed linear layer that makes
//! them orthonormal and orders them by smoothness.
//!
//! Slow sines are so nearly dependent that their sums would lose every digit. Their span is the null space of the
//! product of `D^2 + w^2` over their frequencies, so the units are found from that as Legendre series, much as
//! Fornberg and Piret's RBF-QR (2007) treats flat kernels.

use std::f64::consts::PI;
use std::sync::OnceLock;

use faer::Mat;
use nalgebra::DMatrix;

use crate::limits::{DERIVATIVE_ORDER, SINES};
use crate::numerics::dense::multiply;

/// How closely the span reproduces slow functions. A derivative on a tiny patch magnifies the miss, so it is the
/// square of rounding.
const PRECISION: f64 = 1e-32;
/// Legendre terms beyond the count of sines. Later ones are below the precision.
const TAIL: usize = 16;

pub struct Units {
    /// For each order of derivative, a row of Legendre coefficients for each unit.
    series: Vec<Mat<f64>>,
}

/// The positive frequencies. Each gives a sine and a cosine, and an odd count adds the constant.
pub fn frequencies(count: usize) -> impl Iterator<Item = f64> {
    let size = count as f64;
    let band = size * PRECISION.powf(1.0 / size);
    (0..count / 2).map(move |k| band * (PI * (k as f64 + 0.5) / size).cos())
}

impl Units {
    pub fn of(count: usize) -> &'static Self {
        static LAYERS: [OnceLock<Units>; SINES + 1] = [const { OnceLock::new() }; SINES + 1];
        LAYERS[count].get_or_init(|| Self::new(count))
    }

    fn new(count: usize) -> Self {
        let (terms, size) = (count + TAIL, 2 * count + TAIL);
        let integrate = DMatrix::from_fn(size, size, |row, column| match row as isize - column as isize {
            1 => 1.0 / (2 * column + 1) as f64,
            -1 => -1.0 / (2 * column + 1) as f64,
            _ => 0.0,
        });
        // Integrated `count` times, the equation leaves a polynomial of lower degree, so all later terms vanish.
        let twice = &integrate * &integrate;
        let equation =
            frequencies(count).fold(DMatrix::identity(size, terms), |so_far, w| &twice * &so_far * (w * w) + so_far);
        let tails = equation.view((count, count), (TAIL, TAIL)).lu().solve(&-equation.view((count, 0), (TAIL, count)));
        let mut units = DMatrix::identity(terms, count);
        units.rows_mut(count, TAIL).copy_from(&tails.expect("the matrix is close to the identity"));

        let mean_squares = DMatrix::from_fn(terms, terms, |i, j| f64::from(i == j) / (2 * i + 1) as f64);
        let gram = (units.transpose() * mean_squares * &units).cholesky().expect("the units are independent");
        let mut series = gram.l().solve_lower_triangular(&units.transpose()).expect("the factor is regular");
        let differentiate = DMatrix::from_fn(terms, terms, |from, to| {
            f64::from(from > to && (from + to) % 2 == 1) * (2 * to + 1) as f64
        });
        let each_order = |_| {
            let kept = |value: f64| if value.abs() < PRECISION * f64::EPSILON { 0.0 } else { value };
            let this = Mat::from_fn(count, terms, |unit, term| kept(series[(unit, term)]));
            series *= &differentiate;
            this
        };
        Self { series: (0..=DERIVATIVE_ORDER).map(each_order).collect() }
    }

    /// The first `used` units at points of [-1, 1]: for each order up to `highest`, a column for each point.
    pub fn tabulate(&self, points: &[f64], used: usize, highest: usize) -> Vec<Mat<f64>> {
        let terms = self.series[0].ncols();
        let mut legendre = Mat::full(points.len(), terms, 1.0);
        legendre.col_as_slice_mut(1).copy_from_slice(points);
        for degree in 2..terms {
            let (n, (done, rest)) = (degree as f64, legendre.split_at_col_mut(degree));
            let (this, last, before) = (rest.col_mut(0), done.as_ref().col(degree - 1), done.as_ref().col(degree - 2));
            faer::zip!(this, last, before, faer::ColRef::from_slice(points)).for_each(
                |faer::unzip!(this, last, before, x)| *this = ((2.0 * n - 1.0) * x * last - (n - 1.0) * before) / n,
            );
        }
        let table = |series: &Mat<f64>| {
            let mut table = Mat::zeros(used, points.len());
            multiply(table.as_mut(), series.get(..used, ..), legendre.transpose());
            table
        };
        self.series[..=highest].iter().map(table).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::gauss;

    #[test]
    fn the_units_are_orthonormal_and_span_their_sines() {
        let (points, weights): (Vec<f64>, Vec<f64>) = gauss::rule(60).iter().map(|(x, w)| (2.0 * x - 1.0, *w)).unzip();
        for count in [9, 24, SINES] {
            let table = Units::of(count).tabulate(&points, count, 1);
            let weighted = Mat::from_fn(count, points.len(), |unit, k| table[0][(unit, k)] * weights[k]);
            assert!((&weighted * table[0].transpose() - Mat::<f64>::identity(count, count)).norm_max() < 1e-13);
            for w in frequencies(count) {
                let wave = faer::Col::from_fn(points.len(), |k| (w * points[k] + 0.7).sin());
                let slope = faer::Col::from_fn(points.len(), |k| w * (w * points[k] + 0.7).cos());
                let output = &weighted * &wave;
                assert!((table[0].transpose() * &output - wave).norm_max() < 1e-12);
                assert!((table[1].transpose() * &output - slope).norm_max() < 1e-9);
            }
        }
    }
}
