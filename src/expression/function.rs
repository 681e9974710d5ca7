//! The operations that a graph is made of, on numbers.

use serde::{Deserialize, Serialize};

use crate::numerics::special::{Bessel, polygamma};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Unary {
    Neg,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Exp,
    Log,
    Sqrt,
    Abs,
    Sign,
    Erf,
    Erfc,
    Power(i32),
    Asinh,
    Acosh,
    Atanh,
    Floor,
    Gamma,
    Polygamma(u8),
    /// With the bits of its order.
    Bessel(Bessel, u64),
    /// Dirac's, which is zero at every point. Equations turn it into conditions where its argument vanishes.
    Delta,
}

impl Unary {
    #[inline(always)]
    pub fn apply(self, x: f64) -> f64 {
        match self {
            Self::Neg => -x,
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tan => x.tan(),
            Self::Asin => x.asin(),
            Self::Acos => x.acos(),
            Self::Atan => x.atan(),
            Self::Sinh => x.sinh(),
            Self::Cosh => x.cosh(),
            Self::Tanh => x.tanh(),
            Self::Exp => x.exp(),
            Self::Log => x.ln(),
            Self::Sqrt => x.sqrt(),
            Self::Abs => x.abs(),
            Self::Sign if x == 0.0 => 0.0,
            Self::Sign => x.signum(),
            Self::Erf => libm::erf(x),
            Self::Erfc => libm::erfc(x),
            Self::Asinh => x.asinh(),
            Self::Acosh => x.acosh(),
            Self::Atanh => x.atanh(),
            Self::Floor => x.floor(),
            Self::Gamma => libm::tgamma(x),
            Self::Polygamma(order) => polygamma(order, x),
            Self::Bessel(kind, order) => kind.at(f64::from_bits(order), x),
            Self::Delta => 0.0,
            Self::Power(2) => x * x,
            Self::Power(n) => x.powi(n),
        }
    }
}

/// Comparisons give 1 or 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Binary {
    Add,
    Sub,
    Mul,
    Div,
    Pow,
    Atan2,
    Less,
    LessEqual,
}

impl Binary {
    #[inline(always)]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Sub => a - b,
            Self::Mul => a * b,
            Self::Div => a / b,
            Self::Pow => a.powf(b),
            Self::Atan2 => a.atan2(b),
            Self::Less | Self::LessEqual if a.is_nan() || b.is_nan() => f64::NAN,
            Self::Less => f64::from(a < b),
            Self::LessEqual => f64::from(a <= b),
        }
    }
}

/// An undefined test is undefined; the branch not taken may be.
#[inline(always)]
pub fn select(test: f64, then: f64, otherwise: f64) -> f64 {
    if test.is_nan() {
        test
    } else if test != 0.0 {
        then
    } else {
        otherwise
    }
}
