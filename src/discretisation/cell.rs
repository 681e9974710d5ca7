//! The plan of one patch: its box, and which units have weights on it.

use crate::network::patch::Patch;
use crate::network::tabulation::PerAxis;
use crate::settings::{FREE_TIME, MOST_UNITS, NARROWEST, WIDER_BY};
use crate::spatial::bounds::{AXES, Bounds};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cell {
    pub bounds: Bounds,
    /// The units along each axis.
    pub counts: PerAxis,
    /// For each axis, the halvings that made it: a leading one, then a bit for each. Only two halves may merge.
    pub halvings: [u64; AXES],
}

/// A grade uses the smoothest units of its hidden layer. The wider grade that measures its error uses them all.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Width {
    Own,
    Wider,
}

impl Cell {
    pub fn new(bounds: Bounds, counts: PerAxis) -> Self {
        Self { bounds, counts, halvings: [1; AXES] }
    }

    /// The plan of a frozen patch, to go on from.
    pub fn of_patch(patch: &Patch) -> Self {
        Self::new(patch.bounds, patch.units.map(|units| units.min(MOST_UNITS)))
    }

    pub fn sines(&self) -> PerAxis {
        let more = WIDER_BY[self.bounds.axes().count() - 1];
        std::array::from_fn(|axis| self.counts[axis] + if self.bounds.is_flat(axis) { 0 } else { more })
    }

    pub fn counts_at(&self, width: Width) -> PerAxis {
        if width == Width::Own { self.counts } else { self.sines() }
    }

    /// The Gauss points along each axis: more than the units, so that no fit can interpolate, and an even number, since
    /// formulas are often singular at a centre. The wider grade
    /// has points of its own, and so sees the error of the quadrature too.
    pub fn nodes(&self, width: Width) -> PerAxis {
        let (own, wider) = (self.counts, self.sines());
        let even = |count: usize| (count + 1).next_multiple_of(2);
        std::array::from_fn(|axis| {
            if width == Width::Own { even(own[axis]) } else { even(wider[axis]).max(even(own[axis]) + 2) }
        })
    }

    pub fn with_count(mut self, axis: usize, count: usize) -> Self {
        self.counts[axis] = count;
        self
    }

    /// Two cells that never merge again.
    pub fn cut(&self, axis: usize, level: f64) -> [Self; 2] {
        let mut halvings = self.halvings;
        halvings[axis] = 1;
        self.bounds.split(axis, level).map(|bounds| Self { bounds, halvings, ..*self })
    }

    /// Whether an end of it along an axis was there before any halving.
    pub fn is_first_edge(&self, axis: usize, end: usize) -> bool {
        self.halvings[axis].wrapping_add(end as u64).is_power_of_two()
    }

    pub fn can_halve(&self, axis: usize) -> bool {
        self.bounds.width(axis) > (NARROWEST * self.bounds.centre()[axis].abs()).max(f64::MIN_POSITIVE.sqrt())
    }

    pub fn halves(&self, axis: usize) -> [Self; 2] {
        let mut halves = self.cut(axis, self.bounds.centre()[axis]);
        for (side, half) in (0..).zip(&mut halves) {
            half.halvings[axis] = self.halvings[axis].checked_mul(2).map_or(1, |doubled| doubled + side);
        }
        halves
    }

    /// Its parts when it is halved along each of those `axes` along which it can be.
    pub fn halved(&self, axes: impl Iterator<Item = usize>) -> Vec<Self> {
        let halve = |cells: Vec<Self>, axis| cells.iter().flat_map(|cell| cell.halves(axis)).collect();
        axes.filter(|&axis| self.can_halve(axis)).fold(vec![*self], halve)
    }

    /// The cell that it and `upper` are the halves of, with the more units of the two.
    pub fn merged(&self, upper: &Self, axis: usize) -> Option<Self> {
        let (bounds, mut halvings) = (self.bounds.hull(&upper.bounds), self.halvings);
        let are_halves = halvings[axis].is_multiple_of(2)
            && upper.halvings[axis] == halvings[axis] + 1
            && bounds.split(axis, self.bounds.high[axis]) == [self.bounds, upper.bounds];
        halvings[axis] /= 2;
        are_halves.then(|| Self {
            bounds,
            counts: std::array::from_fn(|k| self.counts[k].max(upper.counts[k])),
            halvings,
        })
    }
}

/// The units that are in use among some along each axis. They fill a ball, which resolves all directions alike
/// (Trefethen, 2017). The first of those in time come free, since a march is unstable without them.
#[derive(Clone, Copy)]
pub struct Ball {
    pub counts: PerAxis,
    pub time: Option<usize>,
}

impl Ball {
    /// The square of how far out a unit lies, by axis. The sum is at most one for those in use.
    pub fn squares(&self, unit: PerAxis) -> [f64; AXES] {
        std::array::from_fn(|axis| {
            let radius = self.counts[axis] as f64 - 0.5;
            let free = if self.time == Some(axis) { FREE_TIME * radius } else { 0.0 };
            ((unit[axis] as f64 - free).max(0.0) / (radius - free)).powi(2)
        })
    }

    pub fn contains(&self, unit: PerAxis) -> bool {
        self.squares(unit).iter().sum::<f64>() <= 1.0
    }

    /// In the order of a tensor.
    pub fn units(&self) -> Vec<PerAxis> {
        let [first, second, third] = self.counts;
        let all = (0..first).flat_map(|i| (0..second).flat_map(move |j| (0..third).map(move |k| [i, j, k])));
        all.filter(|&unit| self.contains(unit)).collect()
    }
}

/// A unit's place in a tensor of this shape.
pub fn place(unit: PerAxis, shape: PerAxis) -> usize {
    (unit[0] * shape[1] + unit[1]) * shape[2] + unit[2]
}
