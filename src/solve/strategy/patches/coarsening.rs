//! Takes back the units and the halvings that a moving feature has left behind.

use rayon::prelude::*;

use super::refinement::Findings;
use crate::discretisation::cell::{Cell, Width, place};
use crate::discretisation::slab::Slab;
use crate::discretisation::space::{largest_share, moments};
use crate::network::jet::JetSet;
use crate::settings::COARSENING;

impl Findings<'_> {
    /// Each element's cell with fewer units, or merged with its other half, where that costs little against `goal`.
    /// Elements that `is_taken` are left out of the result.
    pub fn coarsened(&self, slab: &Slab, goal: f64, is_taken: &[bool]) -> Vec<Cell> {
        let (elements, norm) = (&self.space.elements, &self.estimate.norm);
        let spare = (COARSENING * goal).powi(2) / elements.len() as f64;
        // An error may cause more elsewhere than its own size, and a larger one would do so in the same proportion.
        let leverage = |index: usize, axis: usize, layers: &[f64]| {
            let own: f64 = layers[elements[index].cell.counts[axis]..].iter().sum();
            (self.estimate.indicators[index][axis] / own.max(f64::EPSILON.powi(2)))
                .max(largest_share(&norm.shares, index))
        };
        let trimmed = |index: usize| {
            let mut cell = elements[index].cell;
            for axis in self.free_axes().filter(|_| !elements[index].is_cut()) {
                let layers = &self.decay(index, axis).layers;
                let is_enough =
                    |&count: &usize| leverage(index, axis, layers) * layers[count - 1..].iter().sum::<f64>() < spare;
                cell.counts[axis] =
                    (self.counts.least[axis]..cell.counts[axis]).find(is_enough).unwrap_or(cell.counts[axis]);
            }
            cell
        };
        let mut cells: Vec<Option<Cell>> =
            (0..elements.len()).into_par_iter().map(|index| (!is_taken[index]).then(|| trimmed(index))).collect();

        let (grade, frame) = (self.space.grade(self.wider, Width::Wider), &slab.frame());
        let merged = |lower: usize, axis: usize| {
            let bounds = elements[lower].bounds();
            let beside = self.space.locator.touching(&bounds.flattened(axis, bounds.high[axis]));
            let (upper, mut cell) =
                beside.into_iter().find_map(|upper| Some((upper, cells[lower]?.merged(&cells[upper]?, axis)?)))?;
            let levers = [lower, upper].map(|index| leverage(index, axis, &self.decay(index, axis).layers));
            let is_quiet = [lower, upper]
                .iter()
                .all(|&k| self.estimate.indicators[k][axis] < spare / COARSENING.powi(2) && !elements[k].is_cut());
            let most = self.counts.most[axis].min(cell.counts[axis] * 3 / 2);
            cell.counts[axis] = most;
            let (all, sines) = (
                is_quiet.then(|| {
                    moments(&cell, frame.dimension(), |points| grade.jets(frame, points, &JetSet::values()))
                })?,
                cell.sines(),
            );
            let lost = |counts| {
                let left_out = slab
                    .ball(sines)
                    .units()
                    .into_iter()
                    .filter(|&unit| !slab.ball(counts).contains(unit) && unit[axis] + 1 >= counts[axis]);
                let square = |unit| {
                    all.chunks_exact(sines.iter().product())
                        .zip(&norm.sizes)
                        .map(|(tensor, size)| (tensor[place(unit, sines)] / size).powi(2))
                        .sum::<f64>()
                };
                (levers[0] + levers[1]) * left_out.map(square).sum::<f64>()
            };
            let with = |count: usize| cell.with_count(axis, count);
            Some((
                lower,
                upper,
                (self.counts.least[axis]..=most).map(with).find(|cell| lost(cell.counts) < 2.0 * spare)?,
            ))
        };
        let merges: Vec<_> = (0..elements.len())
            .into_par_iter()
            .filter_map(|lower| self.free_axes().find_map(|axis| merged(lower, axis)))
            .collect();
        let mut done = Vec::new();
        for (lower, upper, cell) in merges {
            if cells[lower].is_some() && cells[upper].is_some() {
                (cells[lower], cells[upper]) = (None, None);
                done.push(cell);
            }
        }
        done.extend(cells.into_iter().flatten());
        done
    }
}
