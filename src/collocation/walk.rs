//! Points of a region that is too small a part of its box to be hit by chance, as a ball in many coordinates is, and
//! points of a surface that is given by a formula.

use super::cloud::Cloud;
use crate::expression::level::Level;
use crate::geometry::domain::Domain;
use crate::numerics::dense::norm;
use crate::numerics::random::Random;
use crate::numerics::roots::sign_changes;

/// The points that are tried for a start, each drawn nearer to the middle of the box or to its first corner.
const STARTS: usize = 4000;
/// A stretch of a line is narrowed this many times before the walk stays where it is.
const SHRINKINGS: usize = 40;
/// The even steps along a ray between which a surface is looked for.
const RAY_STEPS: usize = 8;

pub struct Walk<'a> {
    domain: &'a Domain,
    /// The axes that it moves along, with their ranges.
    ranges: Vec<(usize, f64, f64)>,
    accept: &'a dyn Fn(&[f64]) -> bool,
    point: Vec<f64>,
}

impl<'a> Walk<'a> {
    /// `point` gives the coordinates that stay as they are. `None` if no point is accepted.
    pub fn start(
        domain: &'a Domain,
        ranges: Vec<(usize, f64, f64)>,
        mut point: Vec<f64>,
        accept: &'a dyn Fn(&[f64]) -> bool,
        random: &mut Random,
    ) -> Option<Self> {
        for attempt in 0..STARTS {
            let (reach, centre) = (random.uniform(0.0, 1.0).powi(attempt as i32 % 3), [0.5, 0.0][attempt % 2]);
            ranges.iter().for_each(|&(axis, low, high)| {
                point[axis] = low + (high - low) * (centre + reach * (random.uniform(0.0, 1.0) - centre))
            });
            if accept(&point) {
                let mut walk = Self { domain, ranges, accept, point };
                (0..SHRINKINGS).for_each(|_| _ = walk.step(random));
                return Some(walk);
            }
        }
        None
    }

    /// One sweep of slice sampling (Neal, 2003), after which the point is again even over the region.
    pub fn step(&mut self, random: &mut Random) -> &[f64] {
        for &(axis, mut low, mut high) in &self.ranges {
            let from = self.point[axis];
            let is_moved = (0..SHRINKINGS).any(|_| {
                self.point[axis] = random.uniform(low, high);
                *(if self.point[axis] < from { &mut low } else { &mut high }) = self.point[axis];
                (self.accept)(&self.point)
            });
            self.point[axis] = if is_moved { self.point[axis] } else { from };
        }
        &self.point
    }

    /// Adds where a ray in a random direction of space crosses `level`, with the unit normal there, if `side` gives that a sign.
    pub fn shoot(
        &mut self,
        level: &Level,
        side: impl Fn(&[f64], &[f64]) -> Option<f64>,
        cloud: &mut Cloud,
        random: &mut Random,
    ) {
        let (start, mut direction) = (self.step(random).to_vec(), vec![0.0; self.point.len()]);
        let moves = || self.ranges.iter().filter(|range| level.axes().any(|axis| axis == range.0));
        moves().for_each(|&(axis, low, high)| direction[axis] = (high - low) * random.normal());
        let room = |&(axis, low, high): &(usize, f64, f64)| {
            (if direction[axis] > 0.0 { high } else { low } - start[axis]) / direction[axis]
        };
        let at = |distance: f64| start.iter().zip(&direction).map(|(x, step)| x + distance * step).collect::<Vec<_>>();
        let values = |distances: &[f64]| {
            level.value.over(&distances.iter().flat_map(|&distance| at(distance)).collect::<Vec<_>>(), start.len())
        };
        // The surface may touch the box, as a ball does.
        for point in
            sign_changes(0.0, moves().map(room).fold(f64::MAX, f64::min), RAY_STEPS, values).into_iter().map(at)
        {
            let mut normal = level.gradient(&point);
            normal
                .iter_mut()
                .zip(&self.domain.coordinates)
                .filter(|(_, c)| !c.is_space())
                .for_each(|(slope, _)| *slope = 0.0);
            let length = norm(&normal).max(f64::MIN_POSITIVE);
            normal.iter_mut().for_each(|slope| *slope /= length);
            if let Some(sign) = side(&point, &normal) {
                cloud.points.extend(point);
                cloud.normals.extend(normal.iter().map(|slope| sign * slope));
                cloud.measure.push(1.0);
            }
        }
    }
}
