//! Rules for an integral over the region in space, or over some of its walls.

use std::sync::Arc;

use rayon::prelude::*;

use super::cloud::Cloud;
use super::coverage::Coverage;
use super::sampling::Sampler;
use crate::expression::level::Level;
use crate::geometry::rule::Rule;
use crate::geometry::rules::Geometry;
use crate::geometry::wall::Wall;
use crate::numerics::gauss;
use crate::numerics::random::Random;
use crate::operator::constraint::{Axis, Totals};
use crate::spatial::bounds::{AXES, Bounds, PerAxis};

/// The nodes along an axis of a patch, beyond its units, that leave room for a square or a coefficient.
const SPARE_NODES: usize = 4;
/// The units that a grade spanning the domain counts as along each axis, in one, two and three coordinates of space.
const SPANNING_UNITS: [usize; 3] = [30, 24, 12];
/// The quasi-random points in more.
const SCATTERED: f64 = 6000.0;

/// The points at the time, or in the family, of `point`, with weights that add up to the true size of the set.
pub fn rule(totals: &Totals, extent: usize, switches: &[Arc<Level>], point: &[f64], coverage: &Coverage) -> Cloud {
    let (domain, walls) = (&totals.domain, totals.walls[extent].as_deref());
    if domain.dimension() > AXES {
        return scattered(totals, walls, point, coverage);
    }
    let (geometry, whole) = (Geometry::for_integrals(domain, switches), Bounds::of_domain(domain));
    let held: Vec<usize> = (0..point.len()).filter(|&axis| !domain.coordinates[axis].is_space()).collect();
    let slice = |&(cell, units): &(Bounds, PerAxis)| {
        // A moment between two slabs belongs to the earlier, which a march has reached.
        let has = |&axis: &usize| {
            (cell.low[axis] < point[axis] || cell.low[axis] == whole.low[axis]) && point[axis] <= cell.high[axis]
        };
        held.iter()
            .all(has)
            .then(|| (cell, held.iter().fold(cell, |flat, &axis| flat.flattened(axis, point[axis])), units))
    };
    let spanning = [(whole, [SPANNING_UNITS[geometry.space.len() - 1]; AXES])];
    let patches = if coverage.patches.is_empty() { &spanning[..] } else { &coverage.patches };
    let on_patch = |(cell, bounds, units): (Bounds, Bounds, PerAxis)| {
        let nodes =
            units.map(|units| (((units + SPARE_NODES) as f64 * coverage.fineness) as usize).min(gauss::MOST_NODES / 3));
        let Some(walls) = walls else {
            let mut rule = geometry.volume(&bounds, nodes, &|point| geometry.holds(point));
            let size: f64 = bounds.axes().map(|axis| bounds.width(axis)).product();
            rule.weights.iter_mut().for_each(|weight| *weight *= size);
            return vec![rule];
        };
        walls.iter().map(|wall| geometry.wall(wall, (&cell, &bounds), nodes, &|_| true)).collect()
    };
    let rules: Vec<Rule> = patches.par_iter().filter_map(slice).flat_map_iter(on_patch).collect();
    let mut cloud = Cloud { dimension: point.len(), ..Cloud::default() };
    rules.iter().for_each(|rule| cloud.append(Cloud::of_rule(rule, point.len())));
    cloud
}

fn scattered(totals: &Totals, walls: Option<&[Wall]>, point: &[f64], coverage: &Coverage) -> Cloud {
    let (domain, mut random) = (&totals.domain, Random::new(coverage.fineness.to_bits()));
    let axes: Vec<Axis> = domain
        .coordinates
        .iter()
        .zip(point)
        .map(|(c, &x)| if c.is_space() { Axis::Free } else { Axis::Pinned(x) })
        .collect();
    let (low, high): (Vec<f64>, Vec<f64>) = domain.coordinates.iter().map(|c| (c.low, c.high)).unzip();
    let frame = crate::network::frame::Frame::of_domain(domain);
    let coverage = Coverage::even(&frame, (SCATTERED * coverage.fineness) as usize);
    let sampler = Sampler { domain, low: &low, high: &high, frame: &frame, coverage: &coverage };
    let mut cloud = Cloud { dimension: point.len(), ..Cloud::default() };
    match walls {
        Some(walls) => walls.iter().for_each(|wall| cloud.append(sampler.on_wall(wall, &axes, &|_| true, &mut random))),
        None => cloud.append(sampler.inside(axes, &mut random)),
    }
    cloud
}
