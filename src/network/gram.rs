//! The Gram matrix of rows on a product of points, formed without the rows.
//!
//! If the same nodes along the last axis follow each of the other points, the sum over those other points is taken
//! first, for units of one axis fewer. That is sum factorisation again, as Melenk, Gerdes and Schwab (2001) use it.

use faer::{Mat, MatMut, MatRef};

use super::tabulation::{PerAxis, Summand, Tabulation};
use crate::numerics::dense::{add_product, multiply};
use crate::numerics::vectorised;

/// The strips in which only the lower part of a symmetric product is formed.
const STRIPS: usize = 4;

/// Units that differ only along the last axis, which are neighbours among the columns.
struct Run {
    block: usize,
    unit: PerAxis,
    first: usize,
    length: usize,
}

/// Adds to a lower triangle the Gram matrix of the rows that `summands` make, each in its own block of `units`.
/// Tells whether the points have the form that it needs.
pub fn add_product_gram(
    table: &Tabulation,
    summands: &[(usize, Summand)],
    units: &[PerAxis],
    mut gram: MatMut<f64>,
) -> bool {
    let Some((last, nodes)) = table.last_nodes() else { return false };
    let (mut orders, mut blocks): (Vec<usize>, Vec<usize>) =
        summands.iter().map(|(block, summand)| (summand.order[last], *block)).unzip();
    for distinct in [&mut orders, &mut blocks] {
        distinct.sort_unstable();
        distinct.dedup();
    }
    let mut runs = Vec::new();
    for &block in &blocks {
        for (index, unit) in units.iter().enumerate() {
            match runs.last_mut().filter(|_| unit[last] > 0) {
                Some(Run { length, .. }) => *length += 1,
                None => runs.push(Run { block, unit: *unit, first: block * units.len() + index, length: 1 }),
            }
        }
    }
    let (count, kinds, others) = (runs.len(), orders.len(), table.points() / nodes);
    let heads: Vec<PerAxis> = runs[..count / blocks.len()].iter().map(|run| run.unit).collect();
    let factors: Vec<Mat<f64>> =
        summands.iter().map(|(_, summand)| table.leading_rows(summand.order, &heads, nodes)).collect();

    // For each run, a column over the runs for each second order, node and first order.
    let (mut sums, mut rows) = (vec![0.0; count * count * kinds * kinds * nodes], Mat::zeros(others, count * kinds));
    for node in 0..nodes {
        rows.fill(0.0);
        for ((block, summand), factors) in summands.iter().zip(&factors) {
            let slopes: Vec<f64> =
                summand.slopes[node..].iter().step_by(nodes).map(|slope| slope * summand.factor).collect();
            let (kind, first) = (
                orders.partition_point(|&order| order < summand.order[last]),
                runs.partition_point(|run| run.block < *block),
            );
            vectorised(
                #[inline(always)]
                || {
                    for head in 0..heads.len() {
                        add_product(
                            rows.col_as_slice_mut((first + head) * kinds + kind),
                            1.0,
                            &slopes,
                            factors.col_as_slice(head),
                        );
                    }
                },
            );
        }
        for kind in 0..kinds {
            let of_kind = Mat::from_fn(count, others, |run, row| rows[(row, run * kinds + kind)]);
            let mut out = MatMut::from_column_major_slice_mut(&mut sums, count * kinds * nodes, count * kinds)
                .subrows_mut((node * kinds + kind) * count, count);
            for start in (0..count).step_by(count.div_ceil(STRIPS)) {
                let columns = start * kinds..count.min(start + count.div_ceil(STRIPS)) * kinds;
                multiply(
                    out.as_mut().get_mut(start.., columns.clone()),
                    of_kind.get(start.., ..),
                    rows.get(.., columns),
                );
            }
        }
    }

    let longest = runs.iter().map(|run| run.length).max().unwrap_or(0);
    let pairs = pair_products(table, &orders, nodes, longest);
    let mut products = Mat::zeros(longest * longest, count);
    for (index, (run, sums)) in runs.iter().zip(sums.chunks_exact(count * pairs.nrows())).enumerate() {
        let (sums, used) = (MatRef::from_column_major_slice(sums, count, pairs.nrows()), run.length * longest);
        multiply(
            products.get_mut(..used, index..),
            pairs.get(.., ..used).transpose(),
            sums.get(index.., ..).transpose(),
        );
        for along in 0..run.length {
            let out = gram
                .as_mut()
                .col_mut(run.first + along)
                .try_as_col_major_mut()
                .expect("a front is column-major")
                .as_slice_mut();
            for (other, lower) in runs.iter().enumerate().skip(index) {
                let values = &products.col_as_slice(other)[along * longest..][..lower.length];
                out[lower.first..].iter_mut().zip(values).for_each(|(out, value)| *out += value);
            }
        }
    }
    true
}

/// The product of two of the last axis's first `units`. It has a row for each second order, node and first order, and a
/// column for each second and first unit.
fn pair_products(table: &Tabulation, orders: &[usize], nodes: usize, units: usize) -> Mat<f64> {
    let kinds = orders.len();
    let factors = |kind: &dyn Fn(usize) -> usize| {
        let places: Vec<_> = (0..kinds * nodes * kinds).map(|row| (orders[kind(row)], row / kinds % nodes)).collect();
        Mat::from_fn(places.len(), units, |row, unit| table.last_factor(places[row].0, unit, places[row].1))
    };
    let (first, second) = (factors(&|row| row % kinds), factors(&|row| row / (nodes * kinds)));
    let mut pairs = Mat::zeros(first.nrows(), units * units);
    for pair in 0..units * units {
        let [first, second] = [first.col_as_slice(pair % units), second.col_as_slice(pair / units)];
        add_product(pairs.col_as_slice_mut(pair), 1.0, first, second);
    }
    pairs
}
