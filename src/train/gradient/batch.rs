//! Mini-batches: chosen rows of prepared blocks, gathered with their frozen jets so that none is computed again.

use std::collections::HashMap;

use faer::Mat;

use crate::collocation::block::{Branch, Level};
use crate::train::rows::Prepared;

/// Rows of one statement.
pub struct Batch {
    pub root: Level,
    pub weights: Vec<f64>,
    pub base: Mat<f64>,
    pub fed: Mat<f64>,
    pub points: usize,
}

impl Batch {
    /// `rows` are pairs of a block and a row in it. Their weights are multiplied by `boost`.
    pub fn gather(parts: &[Prepared], rows: &[(usize, usize)], boost: f64) -> Self {
        let mut gatherer = Gatherer::default();
        let lanes: Vec<Lane> =
            rows.iter().map(|&(part, lane)| Lane { part, level: &parts[part].block.root, lane }).collect();
        let root = gatherer.level(lanes[0].level, &lanes);
        let (first, points) = (&parts[rows[0].0], gatherer.points);
        let jets = |of: fn(&Prepared) -> &Mat<f64>| {
            let mut jets = Mat::zeros(points.len() * first.block.set().slots(), of(first).ncols());
            for row in 0..jets.nrows() {
                let (part, point) = points[row % points.len()];
                jets.row_mut(row)
                    .copy_from(of(&parts[part]).row(row / points.len() * parts[part].block.point_count() + point));
            }
            jets
        };
        let weights = rows.iter().map(|&(part, row)| boost * parts[part].block.weights[row]).collect();
        Self { root, weights, base: jets(|part| &part.base), fed: jets(|part| &part.fed), points: points.len() }
    }
}

struct Lane<'a> {
    part: usize,
    level: &'a Level,
    lane: usize,
}

#[derive(Default)]
struct Gatherer {
    points: Vec<(usize, usize)>,
    placed: HashMap<(usize, usize), usize>,
}

impl Gatherer {
    fn level(&mut self, shape: &Level, lanes: &[Lane]) -> Level {
        let fixed =
            (0..shape.fixed.len()).map(|k| lanes.iter().map(|at| at.level.fixed[k][at.lane]).collect()).collect();
        let mut place = |point: (usize, usize)| {
            *self.placed.entry(point).or_insert_with(|| {
                self.points.push(point);
                self.points.len() - 1
            })
        };
        let sites = (0..shape.sites.len())
            .map(|k| lanes.iter().map(|at| place((at.part, at.level.sites[k][at.lane]))).collect())
            .collect();
        let branch = |k: usize| {
            let (mut parents, mut weights, mut nodes) = (Vec::new(), Vec::new(), Vec::new());
            for (parent, at) in lanes.iter().enumerate() {
                let branch = &at.level.integrals[k];
                for lane in
                    branch.parents.partition_point(|&p| p < at.lane)..branch.parents.partition_point(|&p| p <= at.lane)
                {
                    parents.push(parent);
                    weights.push(branch.weights[lane]);
                    nodes.push(Lane { part: at.part, level: &branch.level, lane });
                }
            }
            Branch { parents, weights, level: self.level(&shape.integrals[k].level, &nodes) }
        };
        Level { count: lanes.len(), fixed, sites, integrals: (0..shape.integrals.len()).map(branch).collect() }
    }
}
