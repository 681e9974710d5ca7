//! The coordinates of a problem and the region that they are cut to.

use nalgebra::Vector3;
use serde::{Deserialize, Serialize};

use super::region::Region;
use crate::error::{Fault, Result};
use crate::limits;

/// How far, as a share of the box, a point may miss the domain and still count as on its edge.
const SLACK: f64 = 1e-8;

/// One coordinate and its interval.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Coordinate {
    /// Its name; `t` is time.
    pub name: String,
    /// The lower bound.
    pub low: f64,
    /// The upper bound.
    pub high: f64,
    /// Whether the two bounds are one point.
    pub periodic: bool,
}

impl Coordinate {
    pub(crate) fn length(&self) -> f64 {
        self.high - self.low
    }

    /// Point `index` of `count` even ones from end to end; a single one is the middle.
    #[cfg(feature = "report")]
    pub(crate) fn node(&self, index: usize, count: usize) -> f64 {
        match count - 1 {
            0 => f64::midpoint(self.low, self.high),
            last if last == index => self.high,
            last => self.low + self.length() * index as f64 / last as f64,
        }
    }

    pub(crate) fn is_time(&self) -> bool {
        self.name == "t"
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Domain {
    pub coordinates: Vec<Coordinate>,
    pub region: Region,
}

impl Default for Domain {
    fn default() -> Self {
        Self { coordinates: Vec::new(), region: Region::whole_box() }
    }
}

impl Domain {
    pub fn dimension(&self) -> usize {
        self.coordinates.len()
    }

    pub fn space_axes(&self) -> impl Iterator<Item = usize> {
        (0..self.dimension()).filter(|&axis| !self.coordinates[axis].is_time())
    }

    /// The part of a point that shapes see.
    pub fn position(&self, point: &[f64]) -> Vector3<f64> {
        let mut position = Vector3::zeros();
        self.space_axes().take(3).enumerate().for_each(|(k, axis)| position[k] = point[axis]);
        position
    }

    /// Inside in space, with no allowance for rounding.
    pub fn holds(&self, point: &[f64]) -> bool {
        let within = |axis: usize| (self.coordinates[axis].low..=self.coordinates[axis].high).contains(&point[axis]);
        self.space_axes().all(within) && self.region.contains(self.position(point))
    }

    /// Inside or on the edge. A periodic coordinate may have any value.
    pub fn contains(&self, point: &[f64]) -> bool {
        let near = |(c, &x): (&Coordinate, &f64)| {
            x.is_finite() && (c.periodic || (c.low - SLACK * c.length()..=c.high + SLACK * c.length()).contains(&x))
        };
        let nudged_inside = |corner: usize| {
            let mut nudged = point.to_vec();
            self.bring_in(&mut nudged);
            for (k, axis) in self.space_axes().take(3).enumerate() {
                // Unequal steps, so that no nudge runs along a diagonal edge.
                let step = SLACK * [1.0, 1.3, 1.7][k] * self.coordinates[axis].length();
                nudged[axis] += if corner >> k & 1 == 1 { step } else { -step };
            }
            self.holds(&nudged)
        };
        self.coordinates.iter().zip(point).all(near)
            && (self.region.is_box() || self.holds(point) || (0..8).any(nudged_inside))
    }

    /// Wraps periodic coordinates into the box, and clamps the others.
    pub fn bring_in(&self, point: &mut [f64]) {
        for (c, x) in self.coordinates.iter().zip(point).filter(|(c, x)| !(c.low..=c.high).contains(&**x)) {
            *x = if c.periodic { c.low + (*x - c.low).rem_euclid(c.length()) } else { x.clamp(c.low, c.high) };
            *x = if x.is_nan() { c.low } else { *x };
        }
    }

    /// 1 if `normal` points out of the domain at `point`, -1 if it points in, and `None` off the boundary.
    pub fn outward(&self, point: &[f64], normal: &[f64]) -> Option<f64> {
        let rate = self.coordinates.iter().zip(normal).map(|(c, n)| n.abs() / c.length()).fold(0.0, f64::max);
        let side = |sign: f64| {
            self.holds(&point.iter().zip(normal).map(|(x, n)| x + sign * 1e-10 * n / rate).collect::<Vec<_>>())
        };
        let (behind, ahead) = (side(-1.0), side(1.0));
        (behind != ahead).then_some(if behind { 1.0 } else { -1.0 })
    }

    pub fn admit(&self, region: &Region) -> Result<()> {
        limits::check("the nesting of a region", region.depth(), limits::REGION_NESTING)?;
        for shape in region.leaves().into_iter().flatten() {
            shape.validate()?;
            if shape.dimension() > self.space_axes().count() {
                let cause = format!("the shape needs {} space coordinates", shape.dimension());
                return Err(Fault::Domain.error(cause, "add them to the domain; `t` is time and does not count"));
            }
        }
        Ok(())
    }

    /// A point as people read it, such as `x = 0.5, t = 1`.
    pub fn describe(&self, point: &[f64]) -> String {
        let parts =
            self.coordinates.iter().zip(point).map(|(c, &x)| format!("{} = {}", c.name, crate::numerics::brief(x)));
        parts.collect::<Vec<_>>().join(", ")
    }
}
