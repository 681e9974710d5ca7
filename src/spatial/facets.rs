//! A surface of triangles, or an outline of segments in the plane. No query depends on how its facets are oriented.

use std::sync::Arc;

use nalgebra::Vector3;
use serde::{Deserialize, Serialize};

use super::bounds::{Bounds, Point};
use super::clipping::clip;
use super::locator::Locator;

type Vector = Vector3<f64>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Corners {
    /// Two or three, which is also the number of a facet's corners.
    pub dimension: usize,
    pub vertices: Vec<Point>,
    /// The vertices of each facet in turn.
    pub indices: Vec<usize>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "Corners", into = "Corners")]
pub struct Facets {
    pub corners: Corners,
    locator: Arc<Locator>,
    /// The size of the facets up to each.
    sizes: Vec<f64>,
}

impl PartialEq for Facets {
    fn eq(&self, other: &Self) -> bool {
        self.corners == other.corners
    }
}

impl From<Facets> for Corners {
    fn from(facets: Facets) -> Self {
        facets.corners
    }
}

impl TryFrom<Corners> for Facets {
    type Error = &'static str;

    fn try_from(corners: Corners) -> Result<Self, Self::Error> {
        let Corners { dimension, vertices, indices } = &corners;
        let is_whole = (2..=3).contains(dimension) && !indices.is_empty() && indices.len().is_multiple_of(*dimension);
        if !is_whole
            || !indices
                .iter()
                .all(|&index| vertices.get(index).is_some_and(|vertex| vertex.iter().all(|x| x.abs() < 1e100)))
        {
            return Err("it has no facets, or a corner that is no point");
        }
        let around = |facet: &[usize]| {
            facet.iter().map(|&index| Bounds { low: vertices[index], high: vertices[index] }).reduce(|a, b| a.hull(&b))
        };
        let mut facets = Self {
            locator: Arc::new(Locator::new(indices.chunks(*dimension).filter_map(around))),
            corners,
            sizes: Vec::new(),
        };
        let each = (0..facets.count()).map(|facet| facets.across(facet).norm() / (facets.dimension() - 1) as f64);
        facets.sizes = each.scan(0.0, |sum, size| Some(*sum + size).inspect(|next| *sum = *next)).collect();
        Ok(facets)
    }
}

impl Facets {
    pub fn dimension(&self) -> usize {
        self.corners.dimension
    }

    pub fn count(&self) -> usize {
        self.corners.indices.len() / self.dimension()
    }

    pub fn size(&self) -> f64 {
        self.sizes[self.count() - 1]
    }

    pub fn hull(&self) -> Bounds {
        self.locator.hull()
    }

    pub fn diameter(&self) -> f64 {
        (Vector::from(self.hull().high) - Vector::from(self.hull().low)).norm()
    }

    pub fn indices(&self, facet: usize) -> &[usize] {
        &self.corners.indices[facet * self.dimension()..][..self.dimension()]
    }

    /// A segment's last is repeated.
    pub fn vertices(&self, facet: usize) -> [Vector; 3] {
        [0, 1, self.dimension() - 1].map(|k| self.corners.vertices[self.indices(facet)[k]].into())
    }

    fn across(&self, facet: usize) -> Vector {
        let [a, b, c] = self.vertices(facet);
        (b - a).cross(&if self.dimension() == 2 { Vector::z() } else { c - a })
    }

    /// To either side. It is zero for a facet with no size.
    pub fn normal(&self, facet: usize) -> Vector {
        self.across(facet).try_normalize(0.0).unwrap_or_default()
    }

    pub fn middle(&self, facet: usize) -> Vector {
        self.vertices(facet)[..self.dimension()].iter().sum::<Vector>() / self.dimension() as f64
    }

    /// `None` if none is chosen.
    pub fn subset(&self, chosen: impl Iterator<Item = usize>) -> Option<Self> {
        Self::of_some(self.dimension(), &self.corners.vertices, chosen.flat_map(|facet| self.indices(facet)).copied())
    }

    /// It keeps only the vertices that it uses.
    pub fn of_some(dimension: usize, vertices: &[Point], indices: impl Iterator<Item = usize>) -> Option<Self> {
        let mut used = indexmap::IndexSet::new();
        let indices = indices.map(|index| used.insert_full(index).0).collect();
        Corners { dimension, vertices: used.into_iter().map(|index| vertices[index]).collect(), indices }
            .try_into()
            .ok()
    }

    /// The image of the unit square, which is spread evenly over it: a point, and its facet.
    pub fn spot(&self, [u, v]: [f64; 2]) -> (Vector, usize) {
        let facet = self.sizes.partition_point(|&size| size < u * self.size()).min(self.count() - 1);
        let before = facet.checked_sub(1).map_or(0.0, |last| self.sizes[last]);
        let (share, [a, b, c]) = ((u * self.size() - before) / (self.sizes[facet] - before), self.vertices(facet));
        (a + (b - a + (c - b) * v) * if self.dimension() == 2 { share } else { share.sqrt() }, facet)
    }

    /// An outline in the plane is a prism in space.
    fn seen(&self, mut point: Vector) -> Vector {
        point.z = if self.dimension() == 2 { 0.0 } else { point.z };
        point
    }

    fn window(&self, low: Vector, high: Vector) -> Bounds {
        Bounds { low: self.seen(low).into(), high: self.seen(high).into() }
    }

    /// The part of each facet that lies in a closed box, with the facet.
    pub fn within(&self, low: Vector, high: Vector) -> impl Iterator<Item = (Vec<Vector>, usize)> {
        let window = self.window(low, high);
        let part = move |facet: usize| (clip(&self.vertices(facet)[..self.dimension()], &window), facet);
        self.locator.touching(&window).into_iter().map(part).filter(|(corners, _)| !corners.is_empty())
    }

    /// Where the line through `point` along `axis` crosses it, with the facet. A line through an edge crosses just one
    /// of the two facets there, since both test that edge by the same sum.
    pub fn crossings(&self, point: Vector, axis: usize) -> impl Iterator<Item = (f64, usize)> {
        let (point, mut line) = (self.seen(point), self.window(point, point));
        (line.low[axis], line.high[axis]) = (f64::NEG_INFINITY, f64::INFINITY);
        let (p, q) = if self.dimension() == 2 { (usize::from(axis == 0), 2) } else { ((axis + 1) % 3, (axis + 2) % 3) };
        let crossing = move |facet: usize| {
            let corners = self.vertices(facet);
            let spans = |a: &Vector, b: &Vector| (a[p] > point[p]) != (b[p] > point[p]);
            let is_passed = |k: usize| {
                let (a, b) = (corners[k], corners[(k + 1) % 3]);
                let (low, high) = if a[p] < b[p] { (a, b) } else { (b, a) };
                spans(&a, &b) && point[q] < low[q] + (point[p] - low[p]) / (high[p] - low[p]) * (high[q] - low[q])
            };
            let is_hit = if self.dimension() == 2 {
                spans(&corners[0], &corners[1])
            } else {
                (0..3).filter(|&k| is_passed(k)).count() == 1
            };
            let (normal, [a, b, c]) =
                (Some(facet).filter(|_| is_hit && axis < self.dimension()).map(|facet| self.across(facet))?, corners);
            let level = a[axis] - (normal[p] * (point[p] - a[p]) + normal[q] * (point[q] - a[q])) / normal[axis];
            Some((level.max(a[axis].min(b[axis]).min(c[axis])).min(a[axis].max(b[axis]).max(c[axis])), facet))
        };
        self.locator.touching(&line).into_iter().filter_map(crossing)
    }

    /// For one that is closed.
    pub fn encloses(&self, point: Vector) -> bool {
        self.crossings(point, 0).filter(|&(level, _)| level > point.x).count() % 2 == 1
    }

    fn foot(&self, facet: usize, point: Vector) -> Vector {
        let (corners, normal) = (self.vertices(facet), self.normal(facet));
        let edges = [0, 1, 2].map(|k| (corners[k], corners[(k + 1) % 3] - corners[k]));
        if self.dimension() == 3 && edges.iter().all(|(from, along)| along.cross(&(point - from)).dot(&normal) > 0.0) {
            return point - normal * normal.dot(&(point - corners[0]));
        }
        let on_edge = |(from, along): (Vector, Vector)| {
            from + along * (along.dot(&(point - from)) / along.norm_squared().max(f64::MIN_POSITIVE)).clamp(0.0, 1.0)
        };
        edges
            .map(on_edge)
            .into_iter()
            .min_by(|a, b| (a - point).norm_squared().total_cmp(&(b - point).norm_squared()))
            .unwrap_or(point)
    }

    /// The way from its nearest point to `point`, and the facet of that.
    pub fn away(&self, point: Vector) -> (Vector, usize) {
        let point = self.seen(point);
        let gap = |hull: &Bounds| {
            (Vector::from(hull.low) - point)
                .sup(&(point - Vector::from(hull.high)))
                .sup(&Vector::zeros())
                .norm_squared()
        };
        let facet = self.locator.least(gap, |facet| (self.foot(facet, point) - point).norm_squared()).1;
        (point - self.foot(facet, point), facet)
    }

    /// Where, along `axis`, its part in a box starts and ends. With `folds`, also where it turns back.
    pub fn turns(&self, low: Vector, high: Vector, axis: usize, folds: bool) -> Vec<f64> {
        let mut ends = Vec::new();
        for (corners, _) in self.within(low, high) {
            let levels = || corners.iter().map(|corner| corner[axis]);
            ends.extend([
                (levels().fold(f64::INFINITY, f64::min), 1),
                (levels().fold(f64::NEG_INFINITY, f64::max), -1),
            ]);
        }
        ends.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (mut cover, hair) = (0, 1e-12 * self.diameter());
        let is_turn = |together: &&[(f64, i32)]| {
            let before = std::mem::replace(&mut cover, 0);
            cover = before + together.iter().map(|end| end.1).sum::<i32>();
            before == 0 || cover == 0 || (folds && cover != before)
        };
        ends.chunk_by(|a, b| b.0 - a.0 < hair).filter(is_turn).map(|together| together[0].0).collect()
    }
}
