//! The coordinates of a problem and the region that they are cut to.

use nalgebra::Vector3;
use serde::{Deserialize, Serialize};

use super::region::Region;
use super::stretch::Stretch;
use crate::error::{Fault, Result};
use crate::expression::detached::Names;
use crate::limits;
use crate::spatial::bounds::Bounds;

/// How far, as a share of the box, a point may miss the domain and still count as on its edge.
const SLACK: f64 = 1e-8;

/// One coordinate and its interval.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Coordinate {
    /// Its name.
    pub name: String,
    /// The lower bound, which may be infinite.
    #[serde(deserialize_with = "bound::<_, -1>")]
    pub low: f64,
    /// The upper bound, which may be infinite.
    #[serde(deserialize_with = "bound::<_, 1>")]
    pub high: f64,
    /// Whether the two bounds are one point.
    pub periodic: bool,
    /// Without one, `t` is time and any other is space.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) kind: Option<Kind>,
    /// The map of an unbounded coordinate. In the solver's own domain, the bounds are those of its finite interval.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) stretch: Option<Stretch>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Kind {
    Space,
    Time,
    Family,
}

/// JSON writes an infinite number as null.
fn bound<'de, D: serde::Deserializer<'de>, const SIGN: i32>(reader: D) -> std::result::Result<f64, D::Error> {
    Ok(Option::deserialize(reader)?.unwrap_or(f64::from(SIGN) * f64::INFINITY))
}

impl Coordinate {
    pub(crate) fn new(name: &str, low: f64, high: f64) -> Self {
        Self { name: name.to_owned(), low, high, periodic: false, kind: None, stretch: None }
    }

    /// Its length, or the scale of its map if that is infinite.
    fn reach(&self) -> f64 {
        self.stretch.filter(|_| self.length().is_infinite()).map_or(self.length(), |stretch| stretch.scale)
    }

    /// A value in the solver's own domain, as people know it.
    pub(crate) fn shown(&self, x: f64) -> String {
        crate::numerics::brief(
            self.stretch.filter(|_| self.length().is_finite()).map_or(x, |stretch| stretch.outward(x)),
        )
    }

    pub(crate) fn length(&self) -> f64 {
        self.high - self.low
    }

    /// Whether a value is within its bounds, to rounding. A periodic coordinate may have any.
    pub fn admits(&self, x: f64) -> bool {
        let slack = SLACK * self.reach();
        (self.periodic && x.is_finite()) || (self.low - slack..=self.high + slack).contains(&x)
    }

    /// The range that grids and plots cover: all of it, or ten scales of one that is unbounded.
    pub fn view(&self) -> [f64; 2] {
        let near = self
            .stretch
            .map_or([self.low, self.high], |Stretch { core, scale }| [core[0] - 10.0 * scale, core[1] + 10.0 * scale]);
        [self.low.max(near[0]), self.high.min(near[1])]
    }

    /// Whether it is time.
    pub fn is_time(&self) -> bool {
        self.kind.map_or(self.name == "t", |kind| kind == Kind::Time)
    }

    /// Whether it has a part in boundaries, shapes and gradients: it is not time, and does not index a family.
    pub fn is_space(&self) -> bool {
        !self.is_time() && self.kind != Some(Kind::Family)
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
        (0..self.dimension()).filter(|&axis| self.coordinates[axis].is_space())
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
        self.space_axes().all(within) && self.region.contains(point, self.position(point))
    }

    /// Inside or on the edge. A periodic coordinate may have any value.
    pub fn contains(&self, point: &[f64]) -> bool {
        let nudged_inside = |corner: usize| {
            let mut nudged = point.to_vec();
            self.bring_in(&mut nudged);
            for (k, axis) in self.space_axes().enumerate().map(|(k, axis)| (k % 3, axis)) {
                // Unequal steps, so that no nudge runs along a diagonal edge.
                let step = SLACK * [1.0, 1.3, 1.7][k] * self.coordinates[axis].reach();
                nudged[axis] += if corner >> k & 1 == 1 { step } else { -step };
            }
            self.holds(&nudged)
        };
        self.coordinates.iter().zip(point).all(|(c, &x)| c.admits(x))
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
        if !region
            .tests()
            .iter()
            .all(|test| test.written.is_sound(Names { coordinates: self.dimension(), ..Names::default() }))
        {
            return Err(Fault::Domain.error("the test reads a coordinate that the domain lacks", "declare it first"));
        }
        for shape in region.leaves().into_iter().flatten() {
            shape.validate()?;
            if shape.dimension() > self.space_axes().count() {
                let cause = format!("the shape needs {} space coordinates", shape.dimension());
                return Err(Fault::Domain.error(cause, "add them to the domain; time and families do not count"));
            }
        }
        Ok(())
    }

    /// A point as people read it, such as `x = 0.5, t = 1`.
    pub fn describe(&self, point: &[f64]) -> String {
        let parts = self.coordinates.iter().zip(point).map(|(c, &x)| format!("{} = {}", c.name, c.shown(x)));
        parts.collect::<Vec<_>>().join(", ")
    }
}

impl Bounds {
    pub fn of_domain(domain: &Domain) -> Self {
        let (low, high): (Vec<f64>, Vec<f64>) = domain.coordinates.iter().map(|c| (c.low, c.high)).unzip();
        Self::new(&low, &high)
    }
}
