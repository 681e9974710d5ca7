//! A surface given as the zeros of a formula of the coordinates.

use super::graph::{FIRST_DUMMY, Graph, Id};
use super::tape::Formula;
use crate::numerics::roots::sign_changes;

/// The even steps along a line between which a formula is seen to turn.
const STEPS: usize = 12;

#[derive(Clone, Debug)]
pub struct Level {
    pub value: Formula,
    /// Its slope along each axis that it depends on.
    pub slopes: Vec<(usize, Formula)>,
    pub is_flat: bool,
}

/// Two are one only if they are the same object, since different formulas can have the same zeros.
impl PartialEq for Level {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Level {
    /// `None` if the formula is a constant, or reads anything but coordinates.
    pub fn new(graph: &mut Graph, root: Id) -> Option<Self> {
        let value = Formula::new(graph, &[root]);
        let mut axes =
            value.variables().filter(|axes| !axes.is_empty() && axes.iter().all(|&axis| axis < FIRST_DUMMY))?;
        axes.sort_unstable();
        let slopes: Vec<Id> = axes.iter().map(|&axis| graph.derivative(root, axis)).collect();
        Some(Self {
            value,
            is_flat: slopes.iter().all(|&slope| graph.value(slope).is_some_and(|value| value != 0.0)),
            slopes: axes.into_iter().zip(slopes).map(|(axis, slope)| (axis, Formula::new(graph, &[slope]))).collect(),
        })
    }

    pub fn axes(&self) -> impl Iterator<Item = usize> {
        self.slopes.iter().map(|(axis, _)| *axis)
    }

    /// The axis, if it depends on one alone and so is a set of planes.
    pub fn across(&self) -> Option<usize> {
        (self.slopes.len() == 1).then(|| self.slopes[0].0)
    }

    fn slope(&self, axis: usize) -> Option<&Formula> {
        self.slopes.iter().find(|(along, _)| *along == axis).map(|(_, slope)| slope)
    }

    pub fn gradient(&self, point: &[f64]) -> Vec<f64> {
        (0..point.len()).map(|axis| self.slope(axis).map_or(0.0, |slope| slope.at(point)[0])).collect()
    }

    /// Whether a line along `axis` may touch it within a box.
    pub fn may_turn(&self, axis: usize, low: &[f64], high: &[f64]) -> bool {
        !self.is_flat && self.slope(axis).is_some_and(|slope| slope.enclose(low, high).contains(0.0))
    }

    /// Where the line through `point` along `axis` crosses it. The turns are found first, so two close together show.
    pub fn crossings(&self, point: &[f64], axis: usize, [low, high]: [f64; 2]) -> Vec<f64> {
        let Some(slope) = self.slope(axis) else { return Vec::new() };
        let turns = if self.is_flat {
            Vec::new()
        } else {
            sign_changes(low, high, STEPS, |levels| slope.along(point, axis, levels))
        };
        let (ends, steps) = ([vec![low], turns, vec![high]].concat(), if self.is_flat { 1 } else { STEPS });
        ends.windows(2)
            .flat_map(|pair| sign_changes(pair[0], pair[1], steps, |levels| self.value.along(point, axis, levels)))
            .collect()
    }
}
