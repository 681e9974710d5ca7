//! Branch-free sine, cosine and tanh, which the compiler turns into vector code. Each is good to a few ulps.
//! The standard library takes one number at a time, and the SIMD crates fix their vector width at compile time.

use std::f64::consts::{FRAC_2_PI, FRAC_PI_2, LN_2, LOG2_E};

/// Adding this rounds to an integer and leaves that integer in the low bits.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
/// What rounding to f64 drops from pi/2 and from ln 2.
const HALF_PI_TAIL: f64 = 6.123_233_995_736_766e-17;
const LN_2_TAIL: f64 = 2.319_046_813_846_299_6e-17;

const INVERSE_FACTORIALS: [f64; 19] = {
    let (mut table, mut factorial, mut n) = ([1.0; 19], 1.0, 1);
    while n < 19 {
        factorial *= n as f64;
        table[n] = 1.0 / factorial;
        n += 1;
    }
    table
};

/// The sum of `x^k / (first + stride k)!` over `terms` terms.
#[inline(always)]
fn series(x: f64, first: usize, stride: usize, terms: usize) -> f64 {
    let mut sum = INVERSE_FACTORIALS[first + stride * (terms - 1)];
    for k in (0..terms - 1).rev() {
        sum = sum.mul_add(x, INVERSE_FACTORIALS[first + stride * k]);
    }
    sum
}

#[inline(always)]
pub fn sin_cos(x: f64) -> (f64, f64) {
    let rounded = x.mul_add(FRAC_2_PI, ROUNDER);
    let (quadrant, turns) = (rounded.to_bits(), rounded - ROUNDER);
    let r = turns.mul_add(-HALF_PI_TAIL, turns.mul_add(-FRAC_PI_2, x));
    let square = -r * r;
    let sine = (r * square).mul_add(series(square, 3, 2, 7), r);
    let cosine = square.mul_add(series(square, 2, 2, 8), 1.0);
    let (sine, cosine) = if quadrant & 1 == 1 { (cosine, sine) } else { (sine, cosine) };
    let flip = |value: f64, quadrant: u64| f64::from_bits(value.to_bits() ^ ((quadrant & 2) << 62));
    (flip(sine, quadrant), flip(cosine, quadrant.wrapping_add(1)))
}

#[inline(always)]
pub fn tanh(x: f64) -> f64 {
    let doubled = if x.abs() > 20.0 { 40.0 } else { 2.0 * x.abs() };
    let rounded = doubled.mul_add(LOG2_E, ROUNDER);
    let halvings = rounded - ROUNDER;
    let r = halvings.mul_add(-LN_2_TAIL, halvings.mul_add(-LN_2, doubled));
    let power = f64::from_bits(rounded.to_bits().wrapping_add(1023) << 52);
    let exp_minus_one = (r * series(r, 1, 1, 13)).mul_add(power, power - 1.0);
    (exp_minus_one / (exp_minus_one + 2.0)).copysign(x)
}

#[cfg(test)]
mod tests {
    #[test]
    fn kernels_match_the_standard_library() {
        for step in -40_000..40_000 {
            for x in [f64::from(step) * 1e-9, f64::from(step) * 7.7e-4, f64::from(step) * 3.3] {
                let (sine, cosine) = super::sin_cos(x);
                assert!((sine - x.sin()).abs() < 3e-16 && (cosine - x.cos()).abs() < 3e-16, "{x}");
                assert!((super::tanh(x) - x.tanh()).abs() <= 8e-16 * x.tanh().abs(), "{x}");
            }
        }
        assert!(super::tanh(f64::NAN).is_nan() && super::sin_cos(f64::INFINITY).0.is_nan());
    }
}
