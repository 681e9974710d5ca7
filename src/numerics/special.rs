//! Bessel functions of a real order and argument, and the derivatives of the logarithm of the gamma function.

use std::f64::consts::PI;

use nalgebra::Complex;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Bessel {
    J,
    Y,
    I,
    K,
}

impl Bessel {
    /// Not a number where the value is not real.
    pub fn at(self, order: f64, x: f64) -> f64 {
        let is_regular = matches!(self, Self::J | Self::I) && order.fract() == 0.0;
        if x < 0.0 {
            return if is_regular { (1.0 - 2.0 * order.rem_euclid(2.0)) * self.at(order, -x) } else { f64::NAN };
        }
        let function = match self {
            Self::J => complex_bessel::besselj,
            Self::Y => complex_bessel::bessely,
            Self::I => complex_bessel::besseli,
            Self::K => complex_bessel::besselk,
        };
        let is_finite = x.is_finite() && order.is_finite();
        is_finite.then(|| function(order, Complex::new(x, 0.0)).ok()).flatten().map_or(f64::NAN, |value| value.re)
    }

    /// The slope is these multiples of the functions of the orders one below and one above.
    pub fn slope(self) -> [f64; 2] {
        match self {
            Self::J | Self::Y => [0.5, -0.5],
            Self::I => [0.5, 0.5],
            Self::K => [-0.5, -0.5],
        }
    }
}

/// The derivative of order `order + 1` of the logarithm of the gamma function, by its recurrence and Stirling's series.
pub fn polygamma(order: u8, x: f64) -> f64 {
    const BERNOULLI: [f64; 7] =
        [1.0 / 6.0, -1.0 / 30.0, 1.0 / 42.0, -1.0 / 30.0, 5.0 / 66.0, -691.0 / 2730.0, 7.0 / 6.0];
    /// From here on, the series is exact to rounding.
    const LARGE: f64 = 30.0;
    /// Below this the gamma function has underflowed.
    const LEAST: f64 = -200.0;
    if x.is_nan() || x < LEAST {
        return f64::NAN;
    }
    let (n, factorial) = (i32::from(order), |k: i32| (1..=k).map(f64::from).product::<f64>());
    let steps = (LARGE - x).max(0.0).ceil();
    let (far, near) = (x + steps, (0..steps as u32).map(|k| (x + f64::from(k)).powi(-n - 1)).sum::<f64>());
    let series =
        (1..).zip(BERNOULLI).map(|(k, b)| b * factorial(2 * k + n - 1) / factorial(2 * k) * far.powi(-2 * k - n));
    let leading = if n == 0 { -far.ln() } else { factorial(n - 1) * far.powi(-n) };
    -(PI * f64::from(n)).cos() * (leading + factorial(n) * (near + 0.5 * far.powi(-n - 1)) + series.sum::<f64>())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_match_closed_forms() {
        let (x, near) = (1.7, |a: f64, b: f64| assert!((a / b - 1.0).abs() < 1e-13, "{a} {b}"));
        let root = (2.0 / (PI * x)).sqrt();
        near(Bessel::J.at(0.5, x), root * x.sin());
        near(Bessel::Y.at(0.5, x), -root * x.cos());
        near(Bessel::I.at(-0.5, x), root * x.cosh());
        near(Bessel::K.at(0.5, x), root * PI / 2.0 * (-x).exp());
        near(Bessel::J.at(-3.0, -x), libm::jn(3, x));
        assert_eq!([Bessel::J.at(0.0, 0.0), Bessel::I.at(-1.0, 0.0)], [1.0, 0.0]);
        near(polygamma(0, 1.0), -std::f64::consts::EULER_GAMMA);
        near(polygamma(1, -0.5), PI * PI / 2.0 + 4.0);
        near(polygamma(3, 1.0), PI.powi(4) / 15.0);
    }
}
