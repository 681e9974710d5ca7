//! Elementary functions of expressions, complex ones by their real and imaginary parts.

use super::expr::{Expr, IntoExpr};
use crate::expression::function::{Binary, Unary};
use crate::numerics::special::Bessel;

macro_rules! functions {
    ($($(#[$doc:meta])* $name:ident => $function:ident,)*) => {$(
        $(#[$doc])*
        pub fn $name(self) -> Self {
            self.apply(Unary::$function)
        }
    )*};
}

impl<'p> Expr<'p> {
    functions! {
        /// The sine.
        sin => Sin,
        /// The cosine.
        cos => Cos,
        /// The tangent.
        tan => Tan,
        /// The inverse sine of a real expression.
        asin => Asin,
        /// The inverse cosine of a real expression.
        acos => Acos,
        /// The inverse tangent of a real expression.
        atan => Atan,
        /// The hyperbolic sine.
        sinh => Sinh,
        /// The hyperbolic cosine.
        cosh => Cosh,
        /// The hyperbolic tangent.
        tanh => Tanh,
        /// The exponential.
        exp => Exp,
        /// The natural logarithm.
        log => Log,
        /// The square root.
        sqrt => Sqrt,
        /// The absolute value, or the modulus.
        abs => Abs,
        /// -1, 0 or 1, for a real expression.
        sign => Sign,
        /// The error function of a real expression.
        erf => Erf,
        /// The complementary error function of a real expression.
        erfc => Erfc,
        /// The inverse hyperbolic sine of a real expression.
        asinh => Asinh,
        /// The inverse hyperbolic cosine of a real expression.
        acosh => Acosh,
        /// The inverse hyperbolic tangent of a real expression.
        atanh => Atanh,
        /// The greatest whole number that is not above a real expression.
        floor => Floor,
        /// The gamma function of a real expression.
        gamma => Gamma,
        /// Dirac's delta, for a source in an equation: on a plane or a curve, or at a point as a product of several.
        delta => Delta,
    }

    /// The logarithm to base ten.
    pub fn log10(self) -> Self {
        self.log() / std::f64::consts::LN_10
    }

    /// The remainder, with the sign of `divisor`.
    pub fn modulo(self, divisor: impl IntoExpr<'p>) -> Self {
        let divisor = divisor.into_expr(self.problem);
        self - divisor * (self / divisor).floor()
    }

    /// The Bessel function of the first kind, of a real expression.
    pub fn besselj(self, order: f64) -> Self {
        self.apply(Unary::Bessel(Bessel::J, order.to_bits()))
    }

    /// The Bessel function of the second kind.
    pub fn bessely(self, order: f64) -> Self {
        self.apply(Unary::Bessel(Bessel::Y, order.to_bits()))
    }

    /// The modified Bessel function of the first kind.
    pub fn besseli(self, order: f64) -> Self {
        self.apply(Unary::Bessel(Bessel::I, order.to_bits()))
    }

    /// The modified Bessel function of the second kind.
    pub fn besselk(self, order: f64) -> Self {
        self.apply(Unary::Bessel(Bessel::K, order.to_bits()))
    }

    /// The angle of the point `(x, self)`.
    pub fn atan2(self, x: impl IntoExpr<'p>) -> Self {
        self.real_binary(Binary::Atan2, x.into_expr(self.problem))
    }

    /// The smaller of two real expressions.
    pub fn min(self, other: impl IntoExpr<'p>) -> Self {
        let other = other.into_expr(self.problem);
        other.less_than(self).select(other, self)
    }

    /// The larger of two real expressions.
    pub fn max(self, other: impl IntoExpr<'p>) -> Self {
        let other = other.into_expr(self.problem);
        self.less_than(other).select(other, self)
    }

    /// This to the power `exponent`.
    pub fn pow(self, exponent: impl IntoExpr<'p>) -> Self {
        let exponent = exponent.into_expr(self.problem);
        match exponent.constant() {
            _ if self.is_real() && exponent.is_real() => self.real_binary(Binary::Pow, exponent),
            Some(n) if n.fract() == 0.0 && n.abs() <= 64.0 => {
                let power = (0..n.abs() as usize).fold(self.number(1.0), |product, _| product * self);
                if n < 0.0 { 1.0 / power } else { power }
            }
            _ => (exponent * self.log()).exp(),
        }
    }

    fn apply(self, function: Unary) -> Self {
        let (a, b) = (self.re(), self.im());
        match function {
            _ if self.is_real() => self.problem.real(|graph| graph.unary(function, self.re)),
            Unary::Exp => (a.exp() * b.cos()).with_imaginary(a.exp() * b.sin()),
            Unary::Sin => (a.sin() * b.cosh()).with_imaginary(a.cos() * b.sinh()),
            Unary::Cos => (a.cos() * b.cosh()).with_imaginary(-a.sin() * b.sinh()),
            Unary::Sinh => (a.sinh() * b.cos()).with_imaginary(a.cosh() * b.sin()),
            Unary::Cosh => (a.cosh() * b.cos()).with_imaginary(a.sinh() * b.sin()),
            Unary::Tan => self.sin() / self.cos(),
            Unary::Tanh => self.sinh() / self.cosh(),
            Unary::Log => self.abs().log().with_imaginary(b.atan2(a)),
            Unary::Sqrt => self.pow(0.5),
            Unary::Abs => {
                // The test keeps the slope finite at zero, where every solve starts.
                let square = a * a + b * b;
                square.greater_than(0.0).select(square.sqrt(), 0.0)
            }
            _ => {
                self.real_node("the argument of this function");
                a
            }
        }
    }
}
