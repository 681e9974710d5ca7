//! One Householder factor of all the columns, for rows that read most of them, as those of an integral equation do.

use faer::{Mat, MatRef};

use super::matrix::{Cost, Factor, Layout, Matrix};
use crate::clock::{Clock, Halt};
use crate::numerics::qr::{BATCH_ROWS, Triangle};

pub struct Dense(Triangle);

impl Dense {
    pub fn cost(layout: &Layout) -> Cost {
        let (width, linked) = (layout.width() as f64, layout.links.iter().map(|link| link.rows).sum::<usize>() as f64);
        Cost {
            flops: 2.0 * (linked + 1.5 * width) * width * width,
            kept: width * width,
            transient: BATCH_ROWS as f64 * width,
        }
    }

    pub fn new(matrix: &dyn Matrix, clock: &Clock) -> Result<Self, Halt> {
        let layout = matrix.layout();
        let (starts, width) = (layout.starts(), layout.width());
        let ridge: Vec<f64> =
            (0..layout.columns.len()).map(Some).chain([None]).flat_map(|block| matrix.ridge(block)).collect();
        let mut factor = Triangle::of_ridge(&ridge, &vec![0.0; width]);
        let (mut batch, mut filled) = (Mat::zeros(BATCH_ROWS.min(2 * width) + 8, width + 1), 0);
        let mut take = |parts: &[(usize, MatRef<f64>)]| {
            for row in 0..parts[0].1.nrows() {
                for &(block, part) in parts {
                    let places = (starts[block]..starts[block + 1]).chain(width - layout.border..width);
                    places.zip(part.row(row).iter()).for_each(|(column, value)| batch[(filled, column)] += value);
                }
                filled += 1;
                if filled == batch.nrows() {
                    factor.absorb(batch.as_mut());
                    batch.fill(0.0);
                    filled = 0;
                }
            }
        };
        for block in 0..layout.columns.len() {
            clock.check()?;
            matrix.own_rows(block, &mut |rows| take(&[(block, rows.as_ref())]));
        }
        for (index, link) in layout.links.iter().enumerate() {
            clock.check()?;
            let parts: Vec<Mat<f64>> = (0..link.blocks.len()).map(|part| matrix.link_rows(index, part)).collect();
            take(&link.blocks.iter().copied().zip(parts.iter().map(Mat::as_ref)).collect::<Vec<_>>());
        }
        factor.absorb(batch.get_mut(..filled, ..));
        Ok(Self(factor))
    }
}

impl Factor for Dense {
    fn solve_normal(&self, gradient: &[f64]) -> Vec<f64> {
        self.0.solve_normal(gradient.to_vec()).0
    }
}
