//! The next partition: more units where the weights decay fast, smaller patches where they do not (Mavriplis, 1994).

use crate::discretisation::cell::Cell;
use crate::discretisation::space::{Space, Weights};
use crate::network::tabulation::PerAxis;
use crate::operator::system::System;
use crate::settings::{
    AFFORDABLE_UNITS, CUT_UNITS, FEW_UNITS, FIRST_UNITS, HALVING_GAIN, MINOR_AXIS, MOST_ASPECT, MOST_HALVINGS,
    MOST_UNITS, REACH, USUAL_TIME_UNITS, USUAL_UNITS, WAVE_MARGIN,
};
use crate::solve::estimate::decay::Decay;
use crate::solve::estimate::wider::Estimate;
use crate::spatial::bounds::{AXES, Bounds};
use crate::spatial::locator::Locator;

/// The units an axis that suit a problem and its tolerance.
#[derive(Clone, Copy)]
pub struct Counts {
    pub least: PerAxis,
    /// For a patch beside a singularity, or one that has resolved nothing yet.
    pub usual: PerAxis,
    /// Beyond these, halving is the cheaper way.
    pub most: PerAxis,
    pub first: PerAxis,
    /// The axes along which a patch may not be far longer than along another. Thin patches lose hold of a pressure.
    even: [bool; AXES],
}

impl Counts {
    pub fn new(system: &System, tolerance: f64, time: Option<usize>) -> Self {
        let (dimension, digits) = (system.domain().dimension(), -tolerance.log10());
        let each = |count: &dyn Fn(usize, f64) -> f64| {
            let order = |axis: usize| system.orders_along(axis).into_iter().max().unwrap_or(0) as f64;
            std::array::from_fn(|axis| {
                if axis < dimension { (count(axis, order(axis)).round() as usize).min(MOST_UNITS) } else { 1 }
            })
        };
        let usual = |axis: usize, order: f64| {
            let table = if time == Some(axis) { USUAL_TIME_UNITS } else { USUAL_UNITS };
            let [base, per_order, per_digit] = table[dimension - 1];
            base + per_order * order + per_digit * digits
        };
        // A system's patches take fewer units, since the cost of a factor goes by all their columns.
        let crowding =
            (system.components() as f64).powf(0.5 / dimension as f64).min(if dimension == 1 { 1.0 } else { 2.0 });
        let most = AFFORDABLE_UNITS[usize::from(time.is_some())][dimension - 1] / crowding;
        let first = |axis, order| {
            if time == Some(axis) {
                usual(axis, order)
            } else {
                usual(axis, order).max(FIRST_UNITS[dimension - 1] as f64)
            }
        };
        Self {
            least: each(&|_, order| 2.0 + order),
            usual: each(&usual),
            most: each(&|axis, order| most.max(usual(axis, order) + 4.0)),
            first: each(&first),
            even: std::array::from_fn(|axis| {
                system.multipliers().contains(&true)
                    && system.domain().space_axes().any(|space| space == axis)
                    && time != Some(axis)
            }),
        }
    }

    /// The fewest halvings of a cell along an axis, and the units, that hold a wave of this phase.
    pub fn for_wave(&self, mut cell: Cell, axis: usize, phase: f64) -> Vec<Cell> {
        let needed = (phase + WAVE_MARGIN.max((self.usual[axis] + FEW_UNITS) as f64)).ceil() as usize + 1;
        if needed <= self.most[axis] || phase <= WAVE_MARGIN || !cell.can_halve(axis) {
            cell.counts[axis] = cell.counts[axis].max(needed).min(MOST_UNITS);
            return vec![cell];
        }
        cell.halves(axis).into_iter().flat_map(|half| self.for_wave(half, axis, phase / 2.0)).collect()
    }
}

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
}

impl Findings<'_> {
    pub fn free_axes(&self) -> impl Iterator<Item = usize> + use<> {
        let fixed = self.fixed;
        self.space.elements[0].bounds().axes().filter(move |&axis| Some(axis) != fixed)
    }

    pub fn decay(&self, index: usize, axis: usize) -> &Decay {
        &self.estimate.decays[index][axis]
    }

    /// The cells that should bring the error along the free axes down to `goal`.
    pub fn refined(&self, goal: f64) -> Vec<Cell> {
        let indicators = &self.estimate.indicators;
        let each = || {
            (0..indicators.len())
                .flat_map(|index| self.free_axes().map(move |axis| (index, axis, indicators[index][axis])))
        };
        // One grade can do only so much for a singularity, and there is no use in taking the rest far below that.
        let bar = allowance(each().map(|entry| entry.2), goal);
        let left = |(index, axis, indicator): (usize, usize, f64)| match self.decay(index, axis) {
            Decay { is_smooth: false, end, .. } => {
                indicator / 4f64.powi(if end.is_some() { MOST_HALVINGS as i32 } else { 1 })
            }
            _ => 0.0,
        };
        let reach = REACH * each().filter(|entry| entry.2 > bar).map(left).sum::<f64>().sqrt();
        let allowed = allowance(each().map(|entry| entry.2), goal.max(reach));
        let (mut cells, mut foci) = (Vec::new(), Vec::new());
        for index in 0..indicators.len() {
            let (refined, focus) = self.refine(index, allowed);
            cells.extend(refined);
            foci.extend(focus);
        }
        // All the patches round a singularity must shrink together, or the largest would set its error.
        let locator = Locator::new(foci.iter().map(|focus| focus.place));
        let (whole, mut done) = (self.space.locator.hull(), Vec::new());
        while let Some(cell) = cells.pop() {
            let too_wide = |focus: &Focus| {
                focus.place.overlap(&cell.bounds).and(
                    self.free_axes().find(|&axis| cell.bounds.width(axis) > focus.widths[axis] && cell.can_halve(axis)),
                )
            };
            match locator
                .touching(&cell.bounds)
                .into_iter()
                .find_map(|index| too_wide(&foci[index]).map(|_| &foci[index]))
            {
                Some(focus) => cells
                    .extend(cell.halved(self.free_axes().filter(|&axis| cell.bounds.width(axis) > focus.widths[axis]))),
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
            let (&Decay { rate, is_smooth, end, .. }, count) = (self.decay(index, axis), cell.counts[axis]);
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
        });
        (cell.halved(halved.into_iter()), focus)
    }
}

/// A corner, an edge or a face at which the solution is singular, and the widest that patches there may be.
struct Focus {
    place: Bounds,
    widths: [f64; AXES],
}
