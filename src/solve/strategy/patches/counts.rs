//! How many units a patch should have.

use crate::discretisation::cell::Cell;
use crate::network::tabulation::PerAxis;
use crate::operator::system::System;
use crate::settings::{
    AFFORDABLE_UNITS, FEW_UNITS, FIRST_UNITS, MOST_UNITS, USUAL_TIME_UNITS, USUAL_UNITS, WAVE_MARGIN,
};
use crate::spatial::bounds::AXES;

/// The units an axis that suit a problem and its tolerance.
#[derive(Clone, Copy)]
pub struct Counts {
    pub least: PerAxis,
    /// For a patch beside a singularity, or one that has resolved nothing yet.
    pub usual: PerAxis,
    /// Beyond these, halving is the cheaper way.
    pub most: PerAxis,
    pub first: PerAxis,
    /// The part of the usual units that goes with each digit.
    per_digit: f64,
    /// The axes along which a patch may not be far longer than along another. Thin patches lose hold of a pressure.
    pub even: [bool; AXES],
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
            per_digit: USUAL_UNITS[dimension - 1][2],
            even: std::array::from_fn(|axis| {
                system.multipliers().contains(&true)
                    && system.domain().space_axes().any(|space| space == axis)
                    && time != Some(axis)
            }),
        }
    }

    /// The usual units where the solution varies by only this share of its size, and so needs fewer digits.
    pub fn for_share(&self, axis: usize, share: f64) -> usize {
        let spared = (-self.per_digit * share.log10()) as usize;
        self.usual[axis].saturating_sub(spared).max(self.least[axis] + FEW_UNITS)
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
