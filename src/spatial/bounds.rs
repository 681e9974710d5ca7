//! Boxes with their sides along up to three coordinates.

use crate::settings::HAIR;

/// The most coordinates of a box.
pub const AXES: usize = 3;

/// Coordinates that a problem lacks are zero.
pub type Point = [f64; AXES];

/// A whole number for each axis: a count of units, the index of one, or the order of a derivative.
pub type PerAxis = [usize; AXES];

pub fn padded(point: &[f64]) -> Point {
    std::array::from_fn(|axis| point.get(axis).copied().unwrap_or(0.0))
}

/// A closed box. It is flat along the coordinates that a problem lacks, and a face is flat along one more.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    pub low: Point,
    pub high: Point,
}

impl Bounds {
    pub fn new(low: &[f64], high: &[f64]) -> Self {
        Self { low: padded(low), high: padded(high) }
    }

    pub fn width(&self, axis: usize) -> f64 {
        self.high[axis] - self.low[axis]
    }

    pub fn is_flat(&self, axis: usize) -> bool {
        self.low[axis] == self.high[axis]
    }

    /// The axes along which it is not flat.
    pub fn axes(&self) -> impl Iterator<Item = usize> + use<> {
        let copy = *self;
        (0..AXES).filter(move |&axis| !copy.is_flat(axis))
    }

    pub fn centre(&self) -> Point {
        std::array::from_fn(|axis| f64::midpoint(self.low[axis], self.high[axis]))
    }

    /// Its measure against that of `whole`, over the axes along which it is not flat.
    pub fn share_of(&self, whole: &Self) -> f64 {
        self.axes().map(|axis| self.width(axis) / whole.width(axis)).product()
    }

    pub fn spanning(mut self, axis: usize, low: f64, high: f64) -> Self {
        (self.low[axis], self.high[axis]) = (low, high);
        self
    }

    pub fn flattened(self, axis: usize, level: f64) -> Self {
        self.spanning(axis, level, level)
    }

    pub fn split(self, axis: usize, level: f64) -> [Self; 2] {
        [self.spanning(axis, self.low[axis], level), self.spanning(axis, level, self.high[axis])]
    }

    /// Every side moved inwards by a share of the width.
    pub fn inset(&self, share: f64) -> Self {
        Self {
            low: std::array::from_fn(|axis| self.low[axis] + share * self.width(axis)),
            high: std::array::from_fn(|axis| self.high[axis] - share * self.width(axis)),
        }
    }

    /// A step too short to cross anything in a box of this size, and yet long enough to leave a wall.
    pub fn hair(&self, axis: usize) -> f64 {
        (HAIR * self.width(axis)).max(8.0 * f64::EPSILON * self.low[axis].abs().max(self.high[axis].abs()))
    }

    pub fn hull(&self, other: &Self) -> Self {
        Self {
            low: std::array::from_fn(|axis| self.low[axis].min(other.low[axis])),
            high: std::array::from_fn(|axis| self.high[axis].max(other.high[axis])),
        }
    }

    pub fn touches(&self, other: &Self) -> bool {
        (0..AXES).all(|axis| self.low[axis] <= other.high[axis] && other.low[axis] <= self.high[axis])
    }

    /// The part of it inside `other`, unless that is flatter than it is itself.
    pub fn overlap(&self, other: &Self) -> Option<Self> {
        let common = Self {
            low: std::array::from_fn(|axis| self.low[axis].max(other.low[axis])),
            high: std::array::from_fn(|axis| self.high[axis].min(other.high[axis])),
        };
        (self.touches(other) && self.axes().all(|axis| !common.is_flat(axis))).then_some(common)
    }

    /// The largest gap to `point` along any axis, as a share of the width of `whole`.
    pub fn distance(&self, point: &Point, whole: &Self) -> f64 {
        let gap = |axis: usize| (self.low[axis] - point[axis]).max(point[axis] - self.high[axis]) / whole.width(axis);
        whole.axes().map(gap).fold(0.0, f64::max)
    }

    /// A coordinate scaled to [-1, 1], exactly so at the ends however narrow the box is.
    pub fn scaled(&self, axis: usize, x: f64) -> f64 {
        ((x - self.low[axis]) - (self.high[axis] - x)) / self.width(axis)
    }
}
