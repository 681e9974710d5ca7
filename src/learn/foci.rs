//! Places finer units where the error of a regression peaks.

use super::lattice::{Focus, Lattice};
use crate::network::frame::Frame;
use crate::network::jet::JetSet;
use crate::network::stack::Stack;

/// How much finer each focus is than the units around it.
const ZOOM: f64 = 2.5;

/// The rows of a table by falling residual, each with its point and its share of the squared norm.
#[derive(Default)]
pub struct Peaks {
    rows: Vec<(Vec<f64>, f64)>,
    /// The share of the rows that hold four fifths of the squared norm.
    pub spread: f64,
}

impl Peaks {
    /// From points with their squared residuals and their measures.
    pub fn of(mut rows: Vec<(Vec<f64>, f64, f64)>) -> Self {
        rows.sort_by(|a, b| b.1.total_cmp(&a.1));
        let (total, whole) = rows.iter().fold((0.0, 0.0), |sums, row| (sums.0 + row.1, sums.1 + row.2));
        let holding = |share: f64| {
            rows.iter()
                .scan(0.0, |sum, row| Some(std::mem::replace(sum, *sum + row.1)))
                .take_while(|sum| *sum < share * total)
                .count()
        };
        let spread = rows[..holding(0.8)].iter().map(|row| row.2).sum::<f64>() / whole;
        Self {
            rows: rows[..holding(0.98)].iter().map(|(point, square, _)| (point.clone(), square / total)).collect(),
            spread,
        }
    }

    /// Gives more frequencies to the foci around which the residual lies.
    pub fn enrich(&self, frame: &Frame, lattice: &Lattice) -> Lattice {
        let (mut enriched, mut masses) = (lattice.clone(), vec![0.0; lattice.foci.len()]);
        let size = |focus: &Focus| {
            focus.radius.iter().zip(&frame.radius).map(|(local, whole)| local.unwrap_or(*whole)).product::<f64>()
        };
        for (point, share) in &self.rows {
            let around = lattice.foci.iter().enumerate().filter(|(_, focus)| focus.distance(point) < 3.0);
            around
                .min_by(|a, b| size(a.1).total_cmp(&size(b.1)))
                .into_iter()
                .for_each(|(finest, _)| masses[finest] += share);
        }
        let (highest, total) =
            masses.iter().fold((0.0, 0.0), |(highest, total), mass| (mass.max(highest), total + mass));
        for (focus, _) in enriched
            .foci
            .iter_mut()
            .zip(masses)
            .filter(|(focus, mass)| total > 0.4 && *mass > 0.04 * highest && focus.detail < 40)
        {
            focus.detail += (focus.detail / 3).max(4);
        }
        enriched
    }

    /// Adds foci at the highest peaks, until the lattice has `most_units`.
    pub fn refine(&self, frame: &Frame, lattice: &Lattice, stack: &Stack, most_units: usize) -> Lattice {
        let (mut refined, mut left) = (lattice.clone(), self.rows.iter().collect::<Vec<_>>());
        let (mut units, mut highest) = (lattice.units(frame), 0.0);
        for _ in 0..60 {
            let Some((peak, _)) = left.first() else { break };
            let (mut focus, finer) = around(frame, lattice, stack, peak);
            let (near, far): (Vec<_>, Vec<_>) = left.iter().partition(|(point, _)| focus.distance(point) < 2.0);
            let mass: f64 = near.iter().map(|row: &&(Vec<f64>, f64)| row.1).sum();
            left = far;
            highest = mass.max(highest);
            // Peaks as high as the first are worth going over the budget for: one left out would cap the gain.
            let budget = if mass > 0.25 * highest { 2 * most_units } else { most_units };
            if units >= budget
                || mass < 0.08 * highest
                || focus.radius.iter().zip(&frame.radius).any(|(r, whole)| r.is_some_and(|r| r < 1e-13 * whole))
            {
                continue;
            }
            for axis in 0..peak.len() {
                let pull = near
                    .iter()
                    .map(|(point, share)| share * share * frame.offset(axis, point[axis], peak[axis]))
                    .sum::<f64>();
                focus.centre[axis] += pull / near.iter().map(|row| row.1 * row.1).sum::<f64>();
            }
            let unsnapped = focus.centre.clone();
            snap(frame, &mut focus);
            // A peak much narrower than its focus gets nested ones at once, the more where its centre is certain.
            let across = Focus {
                radius: (0..peak.len()).map(|axis| focus.radius[axis].filter(|_| finer.contains(&axis))).collect(),
                ..focus.clone()
            };
            let width = near.iter().map(|(point, share)| share * across.distance(point)).sum::<f64>() / mass;
            let levels = 1 + ((0.5 / width).log(ZOOM) as usize).min(if focus.centre == unsnapped { 1 } else { 3 });
            // Near an edge the global units already see far finer than their wavelength, so a first focus must go deeper to gain.
            let is_first_at_edge =
                focus.centre != unsnapped && lattice.waves_at(frame, &focus.centre) == lattice.waves(frame);
            for _ in 0..levels.max(if is_first_at_edge { 3 } else { 1 }) {
                units += lattice.packet(frame, Some(&focus)).units();
                refined.foci.push(focus.clone());
                finer.iter().for_each(|&axis| focus.radius[axis] = focus.radius[axis].map(|radius| radius / ZOOM));
            }
        }
        refined
    }
}

/// Singularities sit on the edges of the range, where a peak is always a little off.
fn snap(frame: &Frame, focus: &mut Focus) {
    for (axis, radius) in focus.radius.iter().enumerate() {
        let reach = radius.map_or(0.0, |radius| 0.6 * radius.min(0.1 * frame.radius[axis]));
        let near = |end: &f64| frame.offset(axis, focus.centre[axis], *end).abs() < reach;
        focus.centre[axis] = [-1.0, 1.0]
            .map(|side| frame.centre[axis] + side * frame.radius[axis])
            .into_iter()
            .find(near)
            .unwrap_or(focus.centre[axis]);
    }
}

/// A focus at `point`, and the axes along which it is finer: those where the solution is roughest at its present scale.
fn around(frame: &Frame, lattice: &Lattice, stack: &Stack, point: &[f64]) -> (Focus, Vec<usize>) {
    let waves = lattice.waves_at(frame, point);
    let roughness: Vec<f64> =
        (0..point.len()).map(|axis| roughness(frame, stack, point, axis, 0.8 / waves[axis])).collect();
    let roughest = roughness.iter().copied().fold(0.0, f64::max);
    let finer: Vec<usize> =
        (0..point.len()).filter(|&axis| roughness[axis] >= 0.1 * roughest || roughness[axis].is_nan()).collect();
    let radius = |axis: usize| {
        let is_finer = finer.contains(&axis);
        let spans = !is_finer && waves[axis] < 1.2 * lattice.waves(frame)[axis] && may_span(lattice);
        let widest = frame.radius[axis];
        (!spans).then(|| (Focus::WAVE / (waves[axis] * if is_finer { ZOOM } else { 1.0 })).min(widest))
    };
    (
        Focus { centre: point.to_vec(), radius: (0..point.len()).map(radius).collect(), detail: Focus::FIRST_DETAIL },
        finer,
    )
}

/// A focus that spans an axis repeats all the global frequencies along it, which is dear if there are many.
fn may_span(lattice: &Lattice) -> bool {
    lattice.count <= 2.0 * Focus::FIRST_DETAIL as f64
}

/// Sixth differences along an axis, each component against its own size.
fn roughness(frame: &Frame, stack: &Stack, point: &[f64], axis: usize, step: f64) -> f64 {
    const STENCIL: [f64; 7] = [1.0, -6.0, 15.0, -20.0, 15.0, -6.0, 1.0];
    let step = step.min(frame.radius[axis] / 4.0);
    let first = point[axis] - 3.5 * step;
    let first =
        first.min((frame.centre[axis] + frame.radius[axis]) - 7.0 * step).max(frame.centre[axis] - frame.radius[axis]);
    let line: Vec<f64> =
        (0..8).flat_map(|k| [&point[..axis], &[first + f64::from(k) * step], &point[axis + 1..]].concat()).collect();
    let values = stack.jets(
        &[
            line,
            frame.centre.clone(),
            frame.centre.iter().zip(&frame.radius).map(|(centre, radius)| centre + radius).collect(),
        ]
        .concat(),
        &JetSet::values(),
    );
    let component = |c: usize| {
        let difference = |from: usize| crate::numerics::dense::dot(&STENCIL, &values.col_as_slice(c)[from..from + 7]);
        difference(0).hypot(difference(1)) / values.col(c).norm_max().max(f64::MIN_POSITIVE)
    };
    (0..values.ncols()).map(component).sum()
}
