//! The next partition: more units where the weights decay fast, smaller patches where they do not (Mavriplis, 1994).

use super::corners::Corner;
use super::counts::Counts;
use super::focus::Focus;
use crate::discretisation::cell::Cell;
use crate::discretisation::space::{Space, Weights};
use crate::numerics::dense::largest;
use crate::settings::{
    CUT_UNITS, FEW_UNITS, HALVING_GAIN, MINOR_AXIS, MOST_ASPECT, MOST_HALVINGS, MOST_UNITS, POLLUTION, REACH,
};
use crate::solve::estimate::decay::Decay;
use crate::solve::estimate::wider::Estimate;
use crate::spatial::locator::Locator;

/// The squared error that each element may cause along an axis, if those above it are brought down to it and the
/// whole is then `goal`.
pub fn allowance(indicators: impl Iterator<Item = f64>, goal: f64) -> f64 {
    let mut sorted: Vec<f64> = indicators.collect();
    sorted.sort_by(f64::total_cmp);
    let mut left = goal * goal;
    for (index, &indicator) in sorted.iter().enumerate() {
        let level = left / (sorted.len() - index) as f64;
        if indicator > level {
            return level;
        }
        left -= indicator;
    }
    f64::INFINITY
}

/// What a fitted partition has shown.
pub struct Findings<'a> {
    pub space: &'a Space,
    /// The solution with its wider grade.
    pub wider: &'a Weights,
    pub estimate: &'a Estimate,
    pub counts: &'a Counts,
    /// An axis that must stay as it is.
    pub fixed: Option<usize>,
    /// For each element, if they have been looked for.
    pub corners: &'a [Option<Corner>],
}

impl Findings<'_> {
    pub fn free_axes(&self) -> impl Iterator<Item = usize> + use<> {
        let fixed = self.fixed;
        self.space.elements[0].bounds().axes().filter(move |&axis| Some(axis) != fixed)
    }

    pub fn decay(&self, index: usize, axis: usize) -> &Decay {
        &self.estimate.decays[index][axis]
    }

    fn corner(&self, index: usize) -> Option<Corner> {
        self.corners.get(index).copied().flatten()
    }

    /// Whether an element is smooth along an axis, and the end at which it is roughest.
    fn shape(&self, index: usize, axis: usize) -> (bool, Option<usize>) {
        let decay = self.decay(index, axis);
        self.corner(index).map_or((decay.is_smooth, decay.end), |corner| (false, Some(corner[axis])))
    }

    /// The cells that should bring the error along the free axes down to `goal`, and reach any `foretold` depths.
    pub fn refined(&self, goal: f64, foretold: Vec<Focus>) -> Vec<Cell> {
        let indicators = &self.estimate.indicators;
        let each = || {
            (0..indicators.len())
                .flat_map(|index| self.free_axes().map(move |axis| (index, axis, indicators[index][axis])))
        };
        // One grade can do only so much for a singularity, and there is no use in taking the rest far below that.
        let bar = allowance(each().map(|entry| entry.2), goal);
        let left = |(index, axis, indicator): (usize, usize, f64)| match self.shape(index, axis) {
            (false, end) => indicator / 4f64.powi(if end.is_some() { MOST_HALVINGS as i32 } else { 1 }),
            _ => 0.0,
        };
        let reach = REACH * each().filter(|entry| entry.2 > bar).map(left).sum::<f64>().sqrt();
        let allowed = allowance(each().map(|entry| entry.2), goal.max(reach));
        let at_corners = largest(each().filter(|entry| self.corner(entry.0).is_some()).map(|entry| entry.2));
        let (mut cells, mut foci) = (Vec::new(), foretold);
        for index in 0..indicators.len() {
            let polluted = if self.corner(index).is_some() { 0.0 } else { POLLUTION.powi(2) * at_corners };
            let (refined, focus) = self.refine(index, allowed.max(polluted));
            cells.extend(refined);
            foci.extend(focus);
        }
        // All the patches round a singularity must shrink together, or the largest would set its error.
        let locator = Locator::new(foci.iter().map(|focus| focus.place));
        let (whole, mut done) = (self.space.locator.hull(), Vec::new());
        while let Some(cell) = cells.pop() {
            let too_wide = |focus: &Focus| {
                focus.place.overlap(&cell.bounds).is_some()
                    && self.free_axes().any(|axis| cell.bounds.width(axis) > focus.widths[axis] && cell.can_halve(axis))
            };
            match locator.touching(&cell.bounds).into_iter().filter(|&index| too_wide(&foci[index])).min() {
                Some(index) => cells.extend(foci[index].parts(cell, self.counts)),
                None => {
                    let even = || self.free_axes().filter(|&axis| self.counts.even[axis]);
                    let longest = MOST_ASPECT
                        * even().map(|axis| cell.bounds.width(axis) / whole.width(axis)).fold(f64::INFINITY, f64::min);
                    match even().find(|&axis| cell.bounds.width(axis) > longest * whole.width(axis)) {
                        Some(axis) => cells.extend(cell.halves(axis)),
                        None => done.push(cell),
                    }
                }
            }
        }
        done.reverse();
        done
    }

    fn refine(&self, index: usize, allowed: f64) -> (Vec<Cell>, Option<Focus>) {
        let (element, indicator, counts) = (&self.space.elements[index], self.estimate.indicators[index], self.counts);
        let (mut cell, mut halved, mut singular) = (element.cell, Vec::new(), Vec::new());
        let worst = self.free_axes().map(|axis| indicator[axis]).fold(0.0, f64::max);
        for axis in self.free_axes().filter(|_| worst > allowed) {
            let ((is_smooth, end), rate, count) =
                (self.shape(index, axis), self.decay(index, axis).rate, cell.counts[axis]);
            let most =
                if element.is_cut() { counts.usual[axis] + CUT_UNITS } else { counts.most[axis] }.min(MOST_UNITS);
            let excess = 0.5 * (if is_smooth { indicator[axis] } else { worst } / allowed).ln();
            let needed = count + ((excess / rate).ceil() as usize).min(count);
            if excess <= 0.0 || (!is_smooth && indicator[axis] < MINOR_AXIS * worst) {
                continue;
            } else if needed
                <= if is_smooth { most } else { most.min(counts.usual[axis] + FEW_UNITS).min(count + FEW_UNITS) }
            {
                cell.counts[axis] = needed;
            } else if !is_smooth && count + FEW_UNITS <= counts.usual[axis] {
                cell.counts[axis] = counts.usual[axis];
            } else {
                let on_halves = if is_smooth {
                    (needed as f64 * rate / (rate + HALVING_GAIN)).ceil() as usize
                } else {
                    counts.usual[axis]
                };
                cell.counts[axis] = on_halves.clamp(counts.least[axis], most);
                halved.push(axis);
                singular.extend(
                    end.filter(|_| !is_smooth).map(|end| (axis, [cell.bounds.low, cell.bounds.high][end][axis])),
                );
            }
        }
        let depth = (0.5 * (worst / allowed).log2()).ceil().clamp(1.0, MOST_HALVINGS as f64);
        let focus = (!singular.is_empty() && singular.len() == halved.len()).then(|| Focus {
            place: singular.iter().fold(cell.bounds, |place, &(axis, level)| place.flattened(axis, level)),
            widths: std::array::from_fn(|axis| {
                if halved.contains(&axis) { 1.5 * cell.bounds.width(axis) / depth.exp2() } else { f64::INFINITY }
            }),
            power_law: None,
        });
        (cell.halved(halved.into_iter()), focus)
    }
}
