//! Gauss-Legendre rules, from the eigenvalues of the Jacobi matrix (Golub and Welsch, 1969).

use std::sync::OnceLock;

use nalgebra::DMatrix;

pub const MOST_NODES: usize = 160;

/// The nodes in increasing order, with their weights, on [0, 1].
pub fn rule(count: usize) -> &'static [(f64, f64)] {
    static RULES: [OnceLock<Vec<(f64, f64)>>; MOST_NODES + 1] = [const { OnceLock::new() }; MOST_NODES + 1];
    RULES[count].get_or_init(|| legendre(count))
}

fn legendre(count: usize) -> Vec<(f64, f64)> {
    let jacobi = DMatrix::from_fn(count, count, |i, j| {
        let k = i.max(j) as f64;
        if i.abs_diff(j) == 1 { k / (4.0 * k * k - 1.0).sqrt() } else { 0.0 }
    });
    let mut rule: Vec<_> = jacobi.symmetric_eigenvalues().iter().map(|&node| polished(node, count)).collect();
    rule.sort_by(|a, b| a.0.total_cmp(&b.0));
    rule
}

/// A Newton step on the Legendre polynomial recovers the last digits, and its slope gives the weight.
fn polished(mut x: f64, degree: usize) -> (f64, f64) {
    let mut slope = 1.0;
    for _ in 0..2 {
        let (mut previous, mut value) = (1.0, x);
        for k in 2..=degree {
            let k = k as f64;
            (previous, value) = (value, ((2.0 * k - 1.0) * x * value - (k - 1.0) * previous) / k);
        }
        slope = degree as f64 * (x * value - previous) / (x * x - 1.0);
        x -= value / slope;
    }
    ((x + 1.0) / 2.0, 1.0 / ((1.0 - x * x) * slope * slope))
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_rule_is_exact_to_twice_its_size() {
        for power in 0..32 {
            let sum: f64 = super::legendre(16).iter().map(|(x, w)| w * x.powi(power)).sum();
            assert!((sum - 1.0 / f64::from(power + 1)).abs() < 1e-15);
        }
    }
}
