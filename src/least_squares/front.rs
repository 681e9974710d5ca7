//! The dense work on one front: it takes in a block's rows or its children's remainders, and eliminates its own unknowns.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::{Mat, MatMut, MatRef, Par};
use rayon::prelude::*;

use super::dissection::{Attachment, Front};
use super::matrix::Matrix;
use crate::clock::{Clock, Halt};
use crate::numerics::dense::{add_gram, add_scaled, multiply_add};
use crate::numerics::qr::absorb;
use crate::settings::CHOLESKY_SHIFT;

/// Columns that one thread takes at a time.
const STRIP: usize = 384;

/// A front in the making, or done.
pub struct Parts {
    /// The columns of its own unknowns: in the end, those of the lower triangular factor.
    pub panel: Mat<f64>,
    /// What it passes up: the lower triangle of a Gram matrix, or an upper triangular factor.
    pub remainder: Mat<f64>,
}

/// A block's part of a link, and the factor that stretching puts on its rows.
fn stretched(matrix: &dyn Matrix, attachment: &Attachment) -> (Mat<f64>, f64) {
    (matrix.link_rows(attachment.link, attachment.part), matrix.layout().links[attachment.link].blocks.len() as f64)
}

fn interfaces(attachment: &Attachment) -> impl Iterator<Item = (usize, f64)> {
    attachment.interfaces.into_iter().zip([1.0, -1.0]).filter_map(|(start, sign)| Some((start?, sign)))
}

impl Parts {
    fn zeros(front: &Front) -> Self {
        let Front { eliminated, passed, .. } = *front;
        Self { panel: Mat::zeros(eliminated + passed, eliminated), remainder: Mat::zeros(passed, passed) }
    }

    pub fn gram_of_block(matrix: &dyn Matrix, front: &Front, block: usize, attachments: &[Attachment]) -> Self {
        let (own, border, mut parts) = (front.eliminated, matrix.layout().border, Self::zeros(front));
        let (first_border, links) =
            (front.passed - border, attachments.iter().map(|at| (at.link, at.part)).collect::<Vec<_>>());
        if border == 0 {
            matrix.add_gram(block, &links, parts.panel.get_mut(..own, ..));
        } else {
            let mut gram = Mat::zeros(own + border, own + border);
            matrix.add_gram(block, &links, gram.as_mut());
            parts.panel.get_mut(..own, ..).copy_from(gram.get(..own, ..own));
            parts.panel.get_mut(own + first_border.., ..).copy_from(gram.get(own.., ..own));
            parts
                .remainder
                .get_mut(first_border.., first_border..)
                .copy_from(gram.get(own.., own..) * (1.0 + CHOLESKY_SHIFT));
        }
        for attachment in attachments {
            let (rows, stretch) = stretched(matrix, attachment);
            let count = rows.nrows();
            for (start, sign) in interfaces(attachment) {
                (0..own).for_each(|k| {
                    add_scaled(
                        &mut parts.panel.col_as_slice_mut(k)[own + start..],
                        sign * stretch,
                        rows.col_as_slice(k),
                    )
                });
                let to_border = rows.get(.., own..).transpose() * (sign * stretch);
                parts.remainder.get_mut(first_border.., start..start + count).copy_from(to_border);
                for (other, other_sign) in interfaces(attachment).filter(|other| other.0 <= start) {
                    let shift = if other == start { CHOLESKY_SHIFT } else { 0.0 };
                    (0..count)
                        .for_each(|k| parts.remainder[(start + k, other + k)] = stretch * (sign * other_sign + shift));
                }
            }
        }
        for (k, ridge) in matrix.ridge(Some(block)).into_iter().enumerate() {
            parts.panel[(k, k)] = parts.panel[(k, k)] * (1.0 + CHOLESKY_SHIFT) + ridge * ridge;
        }
        parts
    }

    pub fn gram_of_children(front: &Front, children: &[(Mat<f64>, &[usize])], ridge: &[f64]) -> Self {
        let (own, mut parts) = (front.eliminated, Self::zeros(front));
        for (remainder, places) in children {
            // Interface unknowns come in long runs that stay together.
            let mut runs: Vec<&[usize]> = places.chunk_by(|a, b| a + 1 == *b).rev().collect();
            for (column, &place) in places.iter().enumerate() {
                let (out, first) = match place.checked_sub(own) {
                    None => (parts.panel.col_as_slice_mut(place), 0),
                    Some(place) => (parts.remainder.col_as_slice_mut(place), own),
                };
                let mut values = &remainder.col_as_slice(column)[column..];
                for run in runs.iter().rev() {
                    add_scaled(&mut out[run[0] - first..], 1.0, values.split_off(..run.len()).unwrap_or_default());
                }
                let rest = runs.pop().map(|run| &run[1..]);
                runs.extend(rest.filter(|run| !run.is_empty()));
            }
        }
        ridge.iter().enumerate().for_each(|(k, ridge)| parts.panel[(k, k)] += ridge * ridge);
        parts
    }

    /// Cholesky's method on the columns of the panel. Tells whether they were positive definite.
    pub fn eliminate(&mut self, clock: &Clock) -> Result<bool, Halt> {
        let own = self.panel.ncols();
        let mut scratch = MemBuffer::new(cholesky_in_place_scratch::<f64>(STRIP, Par::Seq, Default::default()));
        for start in (0..own).step_by(STRIP) {
            clock.check()?;
            let width = STRIP.min(own - start);
            let (mut pivot, _, mut below, rest) = self.panel.get_mut(start.., start..).split_at_mut(width, width);
            let stack = MemStack::new(&mut scratch);
            if cholesky_in_place(pivot.as_mut(), Default::default(), Par::Seq, stack, Default::default()).is_err() {
                return Ok(false);
            }
            let solve =
                |rows: MatMut<f64>| solve_lower_triangular_in_place(pivot.as_ref(), rows.transpose_mut(), Par::Seq);
            below.as_mut().par_row_chunks_mut(STRIP).for_each(solve);
            subtract_outer_product(rest, below.as_ref(), clock)?;
        }
        subtract_outer_product(self.remainder.as_mut(), self.panel.get(own.., ..), clock).map(|()| true)
    }

    pub fn reflect_block(matrix: &dyn Matrix, front: &Front, block: usize, attachments: &[Attachment]) -> Self {
        let (own, border) = (front.eliminated, matrix.layout().border);
        let (size, mut alone) = (own + front.passed, Mat::zeros(own + border, own + border));
        matrix.ridge(Some(block)).iter().enumerate().for_each(|(k, &ridge)| alone[(k, k)] = ridge);
        matrix.own_rows(block, &mut |rows| absorb(alone.as_mut(), rows));
        let (mut upper, places): (_, Vec<usize>) =
            (Mat::zeros(size, size), (0..own).chain(size - border..size).collect());
        scatter(upper.as_mut(), alone.as_ref(), &places, &places);
        let height = attachments.iter().map(|attachment| matrix.layout().links[attachment.link].rows).sum();
        let (mut linked, mut filled) = (Mat::zeros(height, size), 0);
        for attachment in attachments {
            let (rows, stretch) = stretched(matrix, attachment);
            let below: Vec<usize> = (filled..filled + rows.nrows()).collect();
            scatter(linked.as_mut(), (&rows * stretch.sqrt()).as_ref(), &below, &places);
            for (start, sign) in interfaces(attachment) {
                below
                    .iter()
                    .zip(own + start..)
                    .for_each(|(&row, column)| linked[(row, column)] = sign * stretch.sqrt());
            }
            filled += rows.nrows();
        }
        absorb(upper.as_mut(), linked.as_mut());
        Self::of_upper(upper.as_ref(), own)
    }

    pub fn reflect_children(front: &Front, children: &[(Mat<f64>, &[usize])], ridge: &[f64]) -> Self {
        let size = front.eliminated + front.passed;
        let mut upper = Mat::zeros(size, size);
        ridge.iter().enumerate().for_each(|(k, &ridge)| upper[(k, k)] = ridge);
        for (index, (remainder, places)) in children.iter().enumerate() {
            if index == 0 && ridge.is_empty() {
                scatter(upper.as_mut(), remainder.as_ref(), places, places);
            } else {
                let mut rows = Mat::zeros(places.len(), size);
                scatter(rows.as_mut(), remainder.as_ref(), &(0..places.len()).collect::<Vec<_>>(), places);
                absorb(upper.as_mut(), rows.as_mut());
            }
        }
        Self::of_upper(upper.as_ref(), front.eliminated)
    }

    fn of_upper(upper: MatRef<f64>, own: usize) -> Self {
        Self { panel: upper.get(..own, ..).transpose().to_owned(), remainder: upper.get(own.., own..).to_owned() }
    }
}

/// The remainder of a reflected front, as Cholesky's method takes it.
pub fn gram_of(upper: &Mat<f64>) -> Mat<f64> {
    let mut gram = Mat::from_fn(upper.nrows(), upper.ncols(), |row, column| CHOLESKY_SHIFT * f64::from(row == column));
    add_gram(gram.as_mut(), 1.0, upper.as_ref());
    gram
}

fn scatter(mut out: MatMut<f64>, values: MatRef<f64>, rows: &[usize], columns: &[usize]) {
    for (values, &column) in values.col_iter().zip(columns) {
        values.iter().zip(rows).for_each(|(&value, &row)| out[(row, column)] = value);
    }
}

/// Takes `factor * factor'` from the lower trapezoid of `out`.
fn subtract_outer_product(out: MatMut<f64>, factor: MatRef<f64>, clock: &Clock) -> Result<(), Halt> {
    out.par_col_chunks_mut(STRIP).enumerate().try_for_each(|(index, strip)| {
        let (start, width) = (index * STRIP, strip.ncols());
        let (square, below) = strip.get_mut(start.., ..).split_at_row_mut(width);
        let across = factor.subrows(start, width).transpose();
        add_gram(square, -1.0, across);
        multiply_add(below, -1.0, factor.get(start + width.., ..), across);
        clock.check()
    })
}
