//! A rule of quadrature in up to three coordinates.

use crate::numerics::gauss;
use crate::spatial::bounds::{Bounds, PerAxis, Point};

/// Points with their weights, which add up to the share of the box, or of its cross-section, that they cover.
#[derive(Clone, Default)]
pub struct Rule {
    pub points: Vec<Point>,
    pub weights: Vec<f64>,
    /// Outward, on a wall.
    pub normals: Vec<Point>,
}

impl Rule {
    pub fn grid(bounds: &Bounds, nodes: PerAxis) -> Self {
        let line = |axis: usize| gauss::rule(if bounds.is_flat(axis) { 1 } else { nodes[axis] }).iter();
        let mut rule = Self::default();
        for (x, u) in line(0) {
            for (y, v) in line(1) {
                for (z, w) in line(2) {
                    rule.points.push(std::array::from_fn(|k| bounds.low[k] + bounds.width(k) * [x, y, z][k]));
                    rule.weights.push(u * v * w);
                }
            }
        }
        rule
    }

    pub fn total(&self) -> f64 {
        self.weights.iter().sum()
    }

    pub fn slices(&self) -> impl ExactSizeIterator<Item = &[f64]> + Clone {
        self.points.iter().map(|point| &point[..])
    }

    /// Its points one after another, in a problem's own coordinates.
    pub fn flat(&self, dimension: usize) -> Vec<f64> {
        self.points.iter().flat_map(|point| &point[..dimension]).copied().collect()
    }

    pub fn select(&self, rows: impl Iterator<Item = usize> + Clone) -> Self {
        Self {
            points: rows.clone().map(|row| self.points[row]).collect(),
            weights: rows.clone().map(|row| self.weights[row]).collect(),
            normals: rows.filter_map(|row| self.normals.get(row).copied()).collect(),
        }
    }
}
