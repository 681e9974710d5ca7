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
        // The Illinois method, with a bisection now and then so that a jump is found as surely.
        let (mut at_left, mut at_right, mut last) = (values[k], values[k + 1], None);
        let closest = f64::EPSILON * 1e-3 * (right - left);
        for step in 1..200 {
            let (secant, half) = (left + (right - left) * at_left / (at_left - at_right), f64::midpoint(left, right));
            let inside = secant.max(left.next_up()).min(right.next_down());
            let middle = if step % 4 == 0 || secant.is_nan() { half } else { inside };
            if right - left <= closest || middle <= left || middle >= right {
                break;
            }
            let value = f(&[middle])[0];
            let is_left = (value < 0.0) == (values[k] < 0.0);
            let stale = if last.replace(is_left) == Some(is_left) { 0.5 } else { 1.0 };
            if is_left {
                (left, at_left, at_right) = (middle, value, stale * at_right);
            } else {
                (right, at_right, at_left) = (middle, value, stale * at_left);
            }
        }
        right
    };
    (0..steps).filter(changes).map(locate).collect()
}
