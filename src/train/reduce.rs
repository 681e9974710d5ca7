//! Builds least-squares rows a batch at a time and reduces them, so that memory goes with the width alone.

use std::ops::Range;

use faer::MatMut;
use rayon::prelude::*;

use crate::clock::{Clock, Halt};
use crate::numerics::qr::{BATCH_ROWS, Triangle};
use crate::numerics::sheet::Sheet;
use crate::numerics::sketch::Sketch;

/// Fills the block with a given index, and says if it is finite.
pub trait Writer: Fn(usize, MatMut<f64>) -> bool + Sync {}

impl<F: Fn(usize, MatMut<f64>) -> bool + Sync> Writer for F {}

/// Takes blocks of the given heights into `factor`. Gives `None` if one is not finite.
pub fn into_factor(
    mut factor: Triangle,
    heights: &[usize],
    clock: &Clock,
    write: impl Writer,
) -> Result<Option<Triangle>, Halt> {
    let is_finite = in_batches(heights, factor.columns(), clock, write, |_, batch| factor.absorb(batch))?;
    Ok(is_finite.then_some(factor))
}

/// The sketch of blocks of the given heights, or `None` if one is not finite.
pub fn into_sketch(
    sketch: &Sketch,
    (heights, columns): (&[usize], usize),
    clock: &Clock,
    write: impl Writer,
) -> Result<Option<Sheet>, Halt> {
    let mut sketched = Sheet::zeros(sketch.height(), columns);
    let is_finite = in_batches(heights, columns, clock, write, |blocks, batch| {
        sketch.add_rows(blocks.start, &heights[blocks], batch.as_ref(), sketched.view_mut());
    })?;
    Ok(is_finite.then_some(sketched))
}

/// Takes rows that are all at hand into `factor`.
pub fn absorb(factor: &mut Triangle, mut rows: MatMut<f64>, clock: &Clock) -> Result<(), Halt> {
    let height = rows.nrows().div_ceil(rows.nrows().div_ceil(BATCH_ROWS).max(1)).next_multiple_of(8).max(8);
    for start in (0..rows.nrows()).step_by(height) {
        clock.check()?;
        let end = rows.nrows().min(start + height);
        factor.absorb(rows.as_mut().get_mut(start..end, ..));
    }
    Ok(())
}

fn in_batches(
    heights: &[usize],
    columns: usize,
    clock: &Clock,
    write: impl Writer,
    mut take: impl FnMut(Range<usize>, MatMut<f64>),
) -> Result<bool, Halt> {
    // A height just off a power of two keeps the columns out of each other's cache sets.
    let capacity = heights.iter().sum::<usize>().min(BATCH_ROWS.max(heights.iter().copied().max().unwrap_or(0)) + 8);
    let (mut batch, mut next) = (Sheet::zeros(capacity, columns), 0);
    while next < heights.len() {
        clock.check()?;
        let (first, mut free, mut jobs) = (next, batch.view_mut(), Vec::new());
        while next < heights.len() && heights[next] <= free.nrows() {
            let (rows, rest) = free.split_at_row_mut(heights[next]);
            jobs.push((next, rows));
            (free, next) = (rest, next + 1);
        }
        let filled = capacity - free.nrows();
        if !jobs.into_par_iter().all(|(index, rows)| write(index, rows)) {
            return Ok(false);
        }
        take(first..next, batch.view_mut().get_mut(..filled, ..));
    }
    Ok(true)
}
