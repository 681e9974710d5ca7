//! Interval arithmetic (Moore, 1966): bounds on a formula over a whole box, which no sample can give.
//!
//! The bounds only guide searches whose findings are checked at points, so they are not rounded outwards.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::function::{Binary, Unary};
use crate::numerics::special::Bessel;

/// Where the gamma function is least among positive numbers.
const GAMMA_TROUGH: f64 = 1.461_632_144_968_362;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    pub const ALL: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };

    pub fn point(value: f64) -> Self {
        Self::around([value])
    }

    /// The least interval that holds those of `values` that are numbers.
    pub fn around(values: impl IntoIterator<Item = f64>) -> Self {
        let none = (f64::INFINITY, f64::NEG_INFINITY);
        let (low, high) = values.into_iter().fold(none, |(low, high), value| (low.min(value), high.max(value)));
        if low <= high { Self { low, high } } else { Self::ALL }
    }

    pub fn contains(self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    pub fn width(self) -> f64 {
        self.high - self.low
    }

    pub fn magnitude(self) -> f64 {
        self.low.abs().max(self.high.abs())
    }

    fn meets_any(self, first: f64, period: f64) -> bool {
        ((self.low - first) / period).ceil() <= ((self.high - first) / period).floor()
    }

    pub fn unary(self, function: Unary) -> Self {
        let ends =
            |low: f64, high: f64| Self::around([self.low, self.high].map(|x| function.apply(x.clamp(low, high))));
        let monotone = ends(f64::NEG_INFINITY, f64::INFINITY);
        match function {
            Unary::Sin | Unary::Cos => {
                let crest = if function == Unary::Sin { FRAC_PI_2 } else { 0.0 };
                Self {
                    low: if self.meets_any(crest + PI, TAU) { -1.0 } else { monotone.low },
                    high: if self.meets_any(crest, TAU) { 1.0 } else { monotone.high },
                }
            }
            Unary::Tan if self.meets_any(FRAC_PI_2, PI) => Self::ALL,
            Unary::Asin | Unary::Acos | Unary::Atanh => ends(-1.0, 1.0),
            Unary::Acosh => ends(1.0, f64::INFINITY),
            Unary::Gamma | Unary::Polygamma(_) | Unary::Bessel(..) if self.low <= 0.0 => match function {
                Unary::Bessel(Bessel::J, order) if f64::from_bits(order).fract() == 0.0 => Self::around([-1.0, 1.0]),
                _ => Self::ALL,
            },
            Unary::Gamma if self.contains(GAMMA_TROUGH) => {
                Self::around([monotone.low, monotone.high, function.apply(GAMMA_TROUGH)])
            }
            // Between its ends, a wave of at most unit wave number strays by no more than its curvature allows.
            Unary::Bessel(Bessel::J | Bessel::Y, _) => {
                let stray = self.width().powi(2) / 8.0 * monotone.magnitude().max(1.0);
                Self { low: monotone.low - stray, high: monotone.high + stray }
            }
            Unary::Log | Unary::Sqrt => ends(0.0, f64::INFINITY),
            Unary::Power(n) if n < 0 && n % 2 != 0 && self.contains(0.0) => Self::ALL,
            Unary::Abs | Unary::Cosh | Unary::Power(_) if self.contains(0.0) => {
                Self::around([monotone.low, monotone.high, function.apply(0.0)])
            }
            _ => monotone,
        }
    }

    pub fn binary(self, operation: Binary, other: Self) -> Self {
        let corners = |a: Self| {
            let pairs = [(a.low, other.low), (a.low, other.high), (a.high, other.low), (a.high, other.high)];
            Self::around(pairs.map(|(a, b)| operation.apply(a, b)))
        };
        match operation {
            Binary::Div if other.contains(0.0) => Self::ALL,
            Binary::Atan2 if self.contains(0.0) && other.low <= 0.0 => Self { low: -PI, high: PI },
            Binary::Pow => corners(Self { low: self.low.max(0.0), high: self.high.max(0.0) }),
            _ => corners(self),
        }
    }

    pub fn select(self, then: Self, otherwise: Self) -> Self {
        match (self.contains(0.0), self.width() == 0.0) {
            (false, _) => then,
            (true, true) => otherwise,
            (true, false) => Self::around([then.low, then.high, otherwise.low, otherwise.high]),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::random::Random;

    #[test]
    fn every_value_lies_within_its_bounds() {
        use Binary::*;
        use Unary::*;
        let mut random = Random::new(5);
        for _ in 0..2000 {
            let [a, b] = [(); 2].map(|()| Interval::around([random.uniform(-4.0, 4.0), random.uniform(-4.0, 4.0)]));
            let (x, y) = (random.uniform(a.low, a.high), random.uniform(b.low, b.high));
            let powers = [-3, -2, 2, 3].map(Power);
            for f in [Neg, Sin, Cos, Tan, Asin, Acos, Atan, Sinh, Cosh, Tanh, Exp, Log, Sqrt, Abs, Sign, Erfc]
                .into_iter()
                .chain(powers)
                .chain([Asinh, Acosh, Atanh, Floor, Gamma, Polygamma(1), Unary::Bessel(super::Bessel::J, 0)])
            {
                assert!(f.apply(x).is_nan() || a.unary(f).contains(f.apply(x)), "{f:?} on {a:?}");
            }
            for f in [Add, Sub, Mul, Div, Pow, Atan2, Less, LessEqual] {
                assert!(f.apply(x, y).is_nan() || a.binary(f, b).contains(f.apply(x, y)), "{f:?} on {a:?}, {b:?}");
            }
        }
    }
}
