//! A large matrix that all the threads clear. The first touch of fresh memory is slow, and faer's own is made on one thread.

use faer::{MatMut, MatRef};
use rayon::prelude::*;

/// The values in a cache line, on which each column starts.
const LINE: usize = 8;

#[derive(Clone)]
pub struct Sheet {
    values: Vec<f64>,
    start: usize,
    rows: usize,
    columns: usize,
}

impl Sheet {
    pub fn zeros(rows: usize, columns: usize) -> Self {
        let length = rows.next_multiple_of(LINE) * columns + LINE;
        let values: Vec<f64> = rayon::iter::repeat_n(0.0, length).with_min_len(1 << 18).collect();
        Self { start: values.as_ptr().align_offset(LINE * size_of::<f64>()) % LINE, values, rows, columns }
    }

    pub fn view(&self) -> MatRef<'_, f64> {
        let stride = self.rows.next_multiple_of(LINE);
        let values = &self.values[self.start..][..stride * self.columns];
        MatRef::from_column_major_slice(values, stride, self.columns).get(..self.rows, ..)
    }

    pub fn view_mut(&mut self) -> MatMut<'_, f64> {
        let stride = self.rows.next_multiple_of(LINE);
        let values = &mut self.values[self.start..][..stride * self.columns];
        MatMut::from_column_major_slice_mut(values, stride, self.columns).get_mut(..self.rows, ..)
    }
}
