//! A sparse random projection that mixes many rows into a few, and keeps the norm of any combination of the columns.
//!
//! Each row goes with random signs into several rows of the sketch (Clarkson and Woodruff, 2013; Nelson and Nguyen, 2013).
//! The rows of a block stay side by side, so that applying it is vector code. A least-squares fit of `n` columns on a
//! sketch of `s` rows leaves about `sqrt(s / (s - n))` times the least residual.

use faer::{MatMut, MatRef};
use rayon::prelude::*;

use super::dense::{add_product, column, column_mut};
use super::random::Random;
use super::vectorised;

/// With fewer copies of each row, two rows that no others can stand in for may cancel.
const COPIES: usize = 4;

/// Consecutive rows of one block, and where they go.
struct Run {
    from: usize,
    to: usize,
    factors: Vec<f64>,
}

pub struct Sketch {
    height: usize,
    /// Those of each block.
    runs: Vec<Vec<Run>>,
}

impl Sketch {
    /// For blocks of the given heights. They are shuffled and laid end to end, so every row of the sketch gets its share.
    pub fn new(blocks: &[usize], height: usize, random: &mut Random) -> Self {
        let (mut runs, mut to): (Vec<Vec<Run>>, _) = (blocks.iter().map(|_| Vec::new()).collect(), 0);
        let size = (COPIES as f64).sqrt().recip();
        for _ in 0..COPIES {
            for block in random.permutation(blocks.len()) {
                let mut from = 0;
                while from < blocks[block] {
                    let count = (blocks[block] - from).min(height - to);
                    let factors = (0..count).map(|_| size.copysign(random.uniform(-1.0, 1.0))).collect();
                    runs[block].push(Run { from, to, factors });
                    (from, to) = (from + count, (to + count) % height);
                }
            }
        }
        Self { height, runs }
    }

    pub fn height(&self) -> usize {
        self.height
    }

    #[inline(always)]
    fn add_block(&self, block: usize, values: &[f64], sketched: &mut [f64]) {
        for run in &self.runs[block] {
            add_product(&mut sketched[run.to..], 1.0, &run.factors, &values[run.from..]);
        }
    }

    /// Adds to `sketched` some whole blocks, from `first` on, which lie one under another in `rows`.
    pub fn add_rows(&self, first: usize, heights: &[usize], rows: MatRef<f64>, sketched: MatMut<f64>) {
        const STRIP: usize = 32;
        sketched.par_col_chunks_mut(STRIP).zip(rows.par_col_chunks(STRIP)).for_each(|(mut out, rows)| {
            vectorised(
                #[inline(always)]
                || {
                    for index in 0..rows.ncols() {
                        let (out, mut values) = (column_mut(&mut out, index), column(rows, index));
                        for (block, &height) in (first..).zip(heights) {
                            self.add_block(block, values, out);
                            values = &values[height..];
                        }
                    }
                },
            );
        });
    }

    /// The sketch of one column, given block by block.
    pub fn apply(&self, blocks: &[Vec<f64>]) -> Vec<f64> {
        let mut sketched = vec![0.0; self.height];
        blocks.iter().enumerate().for_each(|(block, values)| self.add_block(block, values, &mut sketched));
        sketched
    }

    /// Replaces a column by the transpose of the sketch times its sketch.
    pub fn there_and_back(&self, blocks: &mut [Vec<f64>]) {
        let sketched = self.apply(blocks);
        for (values, runs) in blocks.iter_mut().zip(&self.runs) {
            values.fill(0.0);
            runs.iter().for_each(|run| add_product(&mut values[run.from..], 1.0, &run.factors, &sketched[run.to..]));
        }
    }
}

#[cfg(test)]
mod tests {
    use faer::Mat;
    use nalgebra::{DMatrix, DVector};

    use super::*;
    use crate::numerics::dense::dot;

    const BLOCKS: [usize; 12] = [128, 1, 128, 77, 128, 128, 1, 128, 128, 25, 128, 300];

    #[test]
    fn a_fit_on_the_sketch_is_nearly_the_best_even_where_single_rows_decide() {
        for seed in 0..10 {
            let (mut random, columns) = (Random::new(seed), 100);
            // Each of the first forty columns is seen by one row alone, as a condition at a point is.
            let entry =
                |row: usize, column: usize| if column < 40 { f64::from(row == 31 * column) } else { random.normal() };
            let rows = Mat::from_fn(BLOCKS.iter().sum(), columns + 1, entry);
            let mut sketched = Mat::zeros(2 * columns, columns + 1);
            Sketch::new(&BLOCKS, 2 * columns, &mut random).add_rows(0, &BLOCKS, rows.as_ref(), sketched.as_mut());
            let [whole, small] = [&rows, &sketched].map(|m| DMatrix::from_fn(m.nrows(), m.ncols(), |i, j| m[(i, j)]));
            let [least, reached] = [&whole, &small].map(|matrix| {
                let fit = matrix.columns(0, columns).svd(true, true).solve(&matrix.column(columns), 0.0).unwrap();
                DVector::norm(&(whole.columns(0, columns) * fit - whole.column(columns)))
            });
            assert!((1.0..1.7).contains(&(reached / least)), "{reached} against {least}");
        }
    }

    #[test]
    fn going_back_is_the_transpose() {
        let mut random = Random::new(1);
        let sketch = Sketch::new(&BLOCKS, 210, &mut random);
        let [left, mut right] = [(); 2].map(|()| BLOCKS.map(|rows| (0..rows).map(|_| random.normal()).collect()));
        let expected = dot(&sketch.apply(&left), &sketch.apply(&right));
        sketch.there_and_back(&mut right);
        assert!((dot(&left.concat(), &right.concat()) - expected).abs() < 1e-11);
    }
}
