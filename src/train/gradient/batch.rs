//! Mini-batches: chosen rows of prepared blocks, gathered with their frozen jets so that none is computed again.

use std::collections::HashMap;

use faer::Mat;

use crate::collocation::block::{Block, Branch, Level};
use crate::collocation::cloud::Cloud;
use crate::train::rows::Prepared;

/// A pair of a block and a row in it.
pub type Row = (usize, usize);

/// Rows of one statement as one block, with their weights multiplied by `boost`.
pub fn gather(parts: &[Prepared], rows: &[Row], boost: f64) -> Prepared {
    let mut gatherer = Gatherer::default();
    let lanes: Vec<Lane> =
        rows.iter().map(|&(part, lane)| Lane { part, level: &parts[part].block.root, lane }).collect();
    let root = gatherer.level(lanes[0].level, &lanes, true);
    let (first, points) = (&parts[rows[0].0], gatherer.points);
    let jets = |of: fn(&Prepared) -> &Mat<f64>| {
        Mat::from_fn(points.len() * first.block.set().slots(), of(first).ncols(), |row, column| {
            let (part, point) = points[row % points.len()];
            of(&parts[part])[(row / points.len() * parts[part].block.point_count() + point, column)]
        })
    };
    let dimension = first.block.cloud.dimension;
    let block = Block {
        index: first.block.index,
        constraint: first.block.constraint.clone(),
        cloud: Cloud { dimension, ..Cloud::default() },
        points: points
            .iter()
            .flat_map(|&(part, point)| &parts[part].block.points[point * dimension..][..dimension])
            .copied()
            .collect(),
        root,
        weights: rows.iter().map(|&(part, row)| boost * parts[part].block.weights[row]).collect(),
    };
    Prepared { block, base: jets(|part| &part.base), fed: jets(|part| &part.fed) }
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
    fn level(&mut self, shape: &Level, lanes: &[Lane], is_root: bool) -> Level {
        let fixed =
            (0..shape.fixed.len()).map(|k| lanes.iter().map(|at| at.level.fixed[k][at.lane]).collect()).collect();
        let mut place = |point: (usize, usize)| {
            let next = self.points.len();
            let index = if is_root { next } else { *self.placed.entry(point).or_insert(next) };
            self.points.extend((index == next).then_some(point));
            index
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
            Branch { parents, weights, level: self.level(&shape.integrals[k].level, &nodes, false) }
        };
        Level { count: lanes.len(), fixed, sites, integrals: (0..shape.integrals.len()).map(branch).collect() }
    }
}
