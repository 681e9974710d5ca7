//! Numerical kernels that know nothing of equations or networks.

pub mod dense;
pub mod elementary;
pub mod gauss;
pub mod lbfgs;
pub mod qr;
pub mod random;
pub mod roots;
pub mod sheet;
pub mod sketch;
pub mod special;

/// Runs `kernel` compiled for the widest vectors that this processor has.
/// The closure and all that it calls must be `#[inline(always)]`.
#[inline(always)]
pub fn vectorised<T>(kernel: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(kernel)
}

/// A number to five significant digits, for messages.
pub fn brief(value: f64) -> String {
    let rounded: f64 = format!("{value:.4e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-3..1e6).contains(&rounded.abs()) { format!("{rounded}") } else { format!("{rounded:e}") }
}
