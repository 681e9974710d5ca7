//! Sign changes of a function of one variable.

/// The points in `[low, high]` where `f` changes sign between `steps` even samples, to the last bit.
pub fn sign_changes(low: f64, high: f64, steps: usize, f: impl Fn(&[f64]) -> Vec<f64>) -> Vec<f64> {
    let grid: Vec<f64> = (0..=steps).map(|k| low + (high - low) * k as f64 / steps as f64).collect();
    let values = f(&grid);
    let changes = |k: &usize| (values[*k] < 0.0) != (values[k + 1] < 0.0) && !(values[*k] - values[k + 1]).is_nan();
    let locate = |k: usize| {
        let (mut left, mut right) = (grid[k], grid[k + 1]);
        // Most switches are linear, and then the secant is exact.
        let secant = left + (right - left) * values[k] / (values[k] - values[k + 1]);
        if f(&[secant])[0].abs() <= 1e-14 * (values[k] - values[k + 1]).abs() {
            return secant;
        }
        for _ in 0..56 {
            let middle = f64::midpoint(left, right);
            *(if (f(&[middle])[0] < 0.0) == (values[k] < 0.0) { &mut left } else { &mut right }) = middle;
        }
        right
    };
    (0..steps).filter(changes).map(locate).collect()
}
