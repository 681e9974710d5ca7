//! Quasi-random points on the set where a statement holds, denser near edges.
//!
//! Each set is the image of a unit cube. Points are drawn there from a distribution whose density gives their weights.

use std::f64::consts::FRAC_PI_2;

use super::cloud::Cloud;
use super::coverage::Coverage;
use super::walk::Walk;
use crate::expression::level::Level;
use crate::geometry::domain::Domain;
use crate::geometry::piece::Piece;
use crate::network::frame::Frame;
use crate::numerics::random::Random;
use crate::operator::constraint::{Axis, Constraint, Wall};
use crate::spatial::bounds::AXES;

const FEWEST: f64 = 24.0;
/// Draws after which a set with no point in it is taken to be empty.
const PATIENCE: usize = 40_000;
/// A set that takes fewer of the draws than this is filled by a walk.
const THIN: f64 = 0.02;

/// A distribution on the unit interval.
#[derive(Clone, Copy)]
enum Spread {
    Even,
    /// Denser at both ends, as polynomial-like fits need: the sines of even angles up to `angle`, whose sine is `reach`.
    Edges {
        angle: f64,
        reach: f64,
    },
}

impl Spread {
    fn draw(self, u: f64) -> f64 {
        match self {
            Self::Even => u,
            Self::Edges { angle, reach } => 0.5 + 0.5 * (angle * (2.0 * u - 1.0)).sin() / reach,
        }
    }

    fn density(self, x: f64) -> f64 {
        match self {
            Self::Even => 1.0,
            Self::Edges { angle, reach } => reach / angle / (1.0 - ((2.0 * x - 1.0) * reach).powi(2)).sqrt(),
        }
    }
}

/// A map from the unit cube onto the interior, a slice, or one wall.
struct Chart<'a> {
    axes: Vec<Axis>,
    wall: Option<&'a Wall>,
    /// The axes that a piece fills in; the first of them carry its parameters.
    covered: Vec<usize>,
}

impl Chart<'_> {
    fn piece(&self) -> Option<&Piece> {
        if let Some(Wall::Piece(piece)) = self.wall { Some(piece) } else { None }
    }

    fn varies(&self, axis: usize) -> bool {
        self.axes[axis] == Axis::Free && self.covered.last() != Some(&axis)
    }
}

#[derive(Clone, Copy)]
pub struct Sampler<'a> {
    pub domain: &'a Domain,
    pub low: &'a [f64],
    pub high: &'a [f64],
    pub frame: &'a Frame,
    pub coverage: &'a Coverage,
}

impl Sampler<'_> {
    /// Points that fill the domain.
    pub fn interior(&self, random: &mut Random) -> Cloud {
        let chart = Chart { axes: vec![Axis::Free; self.low.len()], wall: None, covered: Vec::new() };
        self.fill_thin(&chart, &|point| self.domain.holds(point), random).with_total(1.0)
    }

    /// Points of the region in space, each with the true size of its share.
    pub fn inside(&self, axes: Vec<Axis>, random: &mut Random) -> Cloud {
        let mut cloud =
            self.fill(&Chart { axes, wall: None, covered: Vec::new() }, &|point| self.domain.holds(point), random);
        let size: f64 = self.domain.space_axes().map(|axis| self.high[axis] - self.low[axis]).product();
        cloud.measure.iter_mut().for_each(|measure| *measure *= size);
        cloud
    }

    fn walk<'w>(&'w self, axes: &[Axis], accept: &'w dyn Fn(&[f64]) -> bool, random: &mut Random) -> Option<Walk<'w>> {
        let ranges = (0..axes.len())
            .filter(|&axis| axes[axis] == Axis::Free)
            .map(|axis| (axis, self.low[axis], self.high[axis]));
        let point =
            axes.iter().zip(self.low).map(|(axis, &low)| if let Axis::Pinned(level) = *axis { level } else { low });
        Walk::start(self.domain, ranges.collect(), point.collect(), accept, random)
    }

    /// As `fill`, but where a test leaves little of a box in many coordinates, a walk finds the points.
    fn fill_thin(&self, chart: &Chart, accept: &dyn Fn(&[f64]) -> bool, random: &mut Random) -> Cloud {
        let varying = chart.axes.iter().filter(|&&axis| axis == Axis::Free).count();
        if varying > AXES && !self.domain.region.is_box() {
            let few = Coverage::even(self.frame, (4.0 / THIN) as usize);
            let share: f64 = Sampler { coverage: &few, ..*self }.fill(chart, accept, random).measure.iter().sum();
            if let Some(mut walk) = (share < THIN).then(|| self.walk(&chart.axes, accept, random)).flatten() {
                let points = (0..self.background(chart, varying).0).flat_map(|_| walk.step(random).to_vec());
                return Cloud::of_points(self.low.len(), points.collect());
            }
        }
        self.fill(chart, accept, random)
    }

    /// Points of a surface that has no chart. Their shares are even, and have no true size.
    fn on_level(
        &self,
        (level, is_boundary): (&Level, bool),
        axes: &[Axis],
        passes: &dyn Fn(&[f64]) -> bool,
        random: &mut Random,
    ) -> Cloud {
        let (holds, mut cloud) =
            (|point: &[f64]| self.domain.holds(point), Cloud { dimension: axes.len(), ..Cloud::default() });
        let side = |point: &[f64], normal: &[f64]| {
            if is_boundary { self.domain.outward(point, normal) } else { holds(point).then_some(1.0) }
                .filter(|_| passes(point))
        };
        let wanted =
            (self.coverage.oversampling * self.coverage.units * self.coverage.boundary_share()).max(FEWEST) as usize;
        let Some(mut walk) = self.walk(axes, &holds, random) else { return cloud };
        let mut shots = 0;
        while cloud.count() < wanted && shots < PATIENCE / 10 + 20 * cloud.count() {
            walk.shoot(level, side, &mut cloud, random);
            shots += 1;
        }
        let face: f64 = self.low.iter().zip(self.high).skip(1).map(|(low, high)| high - low).product();
        cloud.with_total(face)
    }

    pub fn draw(&self, constraint: &Constraint, random: &mut Random) -> Cloud {
        let dimension = self.low.len();
        if let Some(table) = &constraint.observations {
            return Cloud::of_table(dimension, table);
        }
        let passes = |point: &[f64]| constraint.filter.as_ref().is_none_or(|test| test.at(point)[0] > 0.0);
        let Some(walls) = &constraint.walls else {
            let fills_space = self.domain.space_axes().all(|axis| constraint.axes[axis] == Axis::Free);
            let inside = |point: &[f64]| match () {
                () if self.domain.region.is_box() => true,
                () if fills_space => self.domain.holds(point),
                () => constraint.program.sites.iter().all(|site| self.domain.contains(&site.at(point))),
            };
            let chart = Chart { axes: constraint.axes.clone(), wall: None, covered: Vec::new() };
            return self.fill_thin(&chart, &|point| inside(point) && passes(point), random).with_total(1.0);
        };
        let mut parts: Vec<Cloud> =
            walls.iter().map(|wall| self.on_wall(wall, &constraint.axes, &passes, random)).collect();
        parts.retain(|part| part.count() > 0);
        // Half the weight goes by size and half evenly, so that a small hole is not outvoted.
        let sizes: Vec<f64> = parts.iter().map(|part| part.measure.iter().sum()).collect();
        let mut cloud = Cloud { dimension, ..Cloud::default() };
        for (part, size) in parts.into_iter().zip(&sizes) {
            cloud.append(part.with_total(0.5 * size / sizes.iter().sum::<f64>() + 0.5 / sizes.len() as f64));
        }
        cloud
    }

    /// Points of the boundary that lie on `wall`, each with the true size of its share.
    pub fn on_wall(&self, wall: &Wall, axes: &[Axis], passes: &dyn Fn(&[f64]) -> bool, random: &mut Random) -> Cloud {
        let mut chart = Chart { axes: axes.to_vec(), wall: Some(wall), covered: Vec::new() };
        self.domain.space_axes().for_each(|axis| chart.axes[axis] = Axis::Free);
        match wall {
            Wall::Face { axis, level } | Wall::Seam { axis, level } => chart.axes[*axis] = Axis::Pinned(*level),
            Wall::Level(level) | Wall::Interface(level) => {
                return self.on_level((level, matches!(wall, Wall::Level(_))), &chart.axes, passes, random);
            }
            Wall::Piece(piece) => chart.covered = self.domain.space_axes().take(piece.parameters() + 1).collect(),
        }
        self.fill(&chart, passes, random)
    }

    fn fill(&self, chart: &Chart, accept: &dyn Fn(&[f64]) -> bool, random: &mut Random) -> Cloud {
        let dimension = self.low.len();
        let varying: Vec<usize> = (0..dimension).filter(|&axis| chart.varies(axis)).collect();
        let (wanted, spreads) = self.background(chart, varying.len());
        let (mut cloud, mut densities) = (Cloud { dimension, ..Cloud::default() }, Vec::new());
        let (mut unit, mut raw, mut sobol, mut draws) =
            (vec![0.0; dimension], vec![0.0; varying.len()], random.sobol(), 0);
        // Drawing goes on until a thin set has its share of points too. Many coordinates have many faces to try.
        let patience = PATIENCE / if dimension > AXES && chart.wall.is_some() { 10 * dimension } else { 1 };
        let is_short = |draws: usize, found: usize| {
            !varying.is_empty() && 2 * found < wanted && draws < patience + if found > 0 { 20 * wanted } else { 0 }
        };
        while draws < wanted || is_short(draws, cloud.count()) {
            draws += 1;
            sobol.fill(&mut raw);
            varying.iter().zip(&raw).for_each(|(&axis, &u)| unit[axis] = spreads[axis].draw(u));
            if unit.iter().all(|u| (0.0..=1.0).contains(u)) && self.place(chart, &unit, accept, &mut cloud) {
                densities.push(varying.iter().map(|&axis| spreads[axis].density(unit[axis])).product::<f64>());
            }
        }
        cloud.measure.iter_mut().zip(densities).for_each(|(measure, density)| *measure /= draws as f64 * density);
        cloud
    }

    /// Adds the image of `unit` to the cloud, if it belongs there.
    fn place(&self, chart: &Chart, unit: &[f64], accept: &dyn Fn(&[f64]) -> bool, cloud: &mut Cloud) -> bool {
        let (mut stretch, start) = (1.0, cloud.points.len());
        let normal_start = cloud.normals.len();
        cloud.points.extend_from_slice(self.low);
        cloud.normals.resize(normal_start + if chart.wall.is_some() { unit.len() } else { 0 }, 0.0);
        let (point, normal) = (&mut cloud.points[start..], &mut cloud.normals[normal_start..]);
        for (axis, x) in point.iter_mut().enumerate().filter(|(axis, _)| !chart.covered.contains(axis)) {
            let length = self.high[axis] - self.low[axis];
            match chart.axes[axis] {
                Axis::Free => {
                    (*x, stretch) =
                        (*x + unit[axis] * length, stretch * if chart.wall.is_some() { length } else { 1.0 })
                }
                Axis::Pinned(value) => *x = value,
                Axis::Idle => {}
            }
        }
        match chart.wall {
            Some(Wall::Face { axis, .. }) => normal[*axis] = 1.0,
            Some(Wall::Piece(piece)) => {
                let spot = piece.spot([unit[chart.covered[0]], unit[chart.covered[1]]]);
                for (k, &axis) in chart.covered.iter().enumerate() {
                    (point[axis], normal[axis]) = (spot.position[k], spot.normal[k]);
                }
                stretch *= spot.stretch;
            }
            _ => {}
        }
        let side = match chart.wall {
            Some(Wall::Seam { .. }) => self.domain.holds(point).then_some(1.0),
            Some(_) => self.domain.outward(point, normal),
            None => Some(1.0),
        };
        let Some(sign) = side.filter(|_| accept(point)) else {
            cloud.points.truncate(start);
            cloud.normals.truncate(normal_start);
            return false;
        };
        normal.iter_mut().for_each(|component| *component *= sign);
        cloud.measure.push(stretch);
        true
    }

    /// How many points to draw, and how they are spread along each axis.
    fn background(&self, chart: &Chart, varying: usize) -> (usize, Vec<Spread>) {
        let Coverage { units, counts, oversampling, .. } = self.coverage;
        let dimension = counts.len();
        // The densities multiply, so with more axes each must be flatter, or a few points would take all the weight.
        let angle = FRAC_PI_2 * if dimension <= AXES { 0.96 } else { 0.85 / (dimension as f64).powf(0.25) };
        let edges = Spread::Edges { angle, reach: angle.sin() };
        let spread = |axis: usize| match chart.piece() {
            Some(piece) if chart.covered.contains(&axis) => {
                if piece.is_closed() {
                    Spread::Even
                } else {
                    edges
                }
            }
            _ if self.frame.periodic[axis] => Spread::Even,
            _ => edges,
        };
        let lost: f64 = (0..dimension).filter(|&axis| !chart.varies(axis)).map(|axis| counts[axis]).product();
        let share = match () {
            () if varying == dimension => 1.0,
            () if dimension <= AXES => (1.8 / lost).min(1.5 / dimension as f64),
            // All the faces together take as many points as the inside.
            () if chart.wall.is_some() => 0.5 / dimension as f64,
            () => 1.2 / lost,
        };
        // A piece takes points by its size against a face of the box.
        let size = chart.piece().map_or(1.0, |piece| {
            let face: f64 =
                chart.covered[..piece.parameters()].iter().map(|&axis| 2.0 * self.frame.radius[axis]).product();
            (piece.spot([0.125, 0.5]).stretch / face).clamp(if piece.is_closed() { 1.0 } else { 0.2 }, 6.0)
        });
        let draws = if varying == 0 { 1.0 } else { (oversampling * units * share * size).max(FEWEST) };
        (draws as usize, (0..dimension).map(spread).collect())
    }
}
