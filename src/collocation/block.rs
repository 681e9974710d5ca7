//! Some rows of one statement, with all worked out that does not depend on the solution.

use std::collections::HashMap;
use std::sync::Arc;

use faer::Mat;

use super::cloud::Cloud;
use super::coverage::Coverage;
use super::lanes::Lanes;
use super::quadrature::{self, Demands};
use super::totals;
use crate::expression::graph::Node;
use crate::expression::program::{Integral, Leaf, Program, Range};
use crate::expression::tape::Tape;
use crate::network::jet::JetSet;
use crate::operator::constraint::{Constraint, Totals};

/// An unremarkable value for an unknown, by which a statement can be tried before it is solved.
pub const STAND_IN: f64 = 0.61;

/// A program's fixed values over its lanes.
pub struct Level {
    pub count: usize,
    pub fixed: Vec<Vec<f64>>,
    /// For each site, the index of each lane's point.
    pub sites: Vec<Vec<usize>>,
    pub integrals: Vec<Branch>,
}

/// The nodes of one integral.
pub struct Branch {
    pub parents: Vec<usize>,
    pub weights: Vec<f64>,
    pub level: Level,
}

pub struct Block {
    /// Of the constraint among the statements.
    pub index: usize,
    pub constraint: Arc<Constraint>,
    pub cloud: Cloud,
    /// All the points at which the solution is read. Those of each top-level site lie together, in row order.
    pub points: Vec<f64>,
    pub root: Level,
    /// A factor on each row.
    pub weights: Vec<f64>,
}

fn depth(program: &Program) -> usize {
    program.integrals().map(|integral| 1 + depth(&integral.body)).max().unwrap_or(0)
}

impl Block {
    /// As many rows as keep a tile of jets in the cache.
    pub fn rows_for(constraint: &Constraint) -> usize {
        match depth(&constraint.program) {
            _ if constraint.totals.is_some() => 1,
            0 if constraint.set.slots() <= 8 => 128,
            0 => 64,
            1 => 32,
            _ => 8,
        }
    }

    pub fn new(index: usize, constraint: Arc<Constraint>, cloud: Cloud, coverage: &Coverage) -> Self {
        let most_panels = [0, 2000, 8, 2][depth(&constraint.program)];
        let mut builder = Builder {
            demands: Demands { coverage, most_panels },
            totals: constraint.totals.as_deref(),
            points: Vec::new(),
            shared: HashMap::new(),
        };
        let root = builder.level(&constraint.program, &Lanes::of(&cloud), true);
        let points = builder.points;
        Self { index, constraint, weights: vec![1.0; cloud.count()], cloud, points, root }
    }

    /// Drops all but its statement and the number of its rows.
    pub fn release(&mut self) {
        (self.cloud, self.points, self.weights) = (self.cloud.select(&[]), Vec::new(), Vec::new());
        self.root = Level { count: self.rows(), fixed: Vec::new(), sites: Vec::new(), integrals: Vec::new() };
    }

    pub fn rows(&self) -> usize {
        self.root.count
    }

    pub fn point_count(&self) -> usize {
        self.points.len() / self.cloud.dimension
    }

    pub fn set(&self) -> &JetSet {
        &self.constraint.set
    }

    /// The weighted residual of each row.
    pub fn residual(&self, jets: &Mat<f64>, parameters: &[f64]) -> Vec<f64> {
        let values =
            self.evaluate(&self.constraint.program, &self.root, jets, parameters, false).outputs.swap_remove(0);
        values.iter().zip(&self.weights).map(|(value, weight)| value * weight).collect()
    }

    /// For each row, whether it is no number when the unknowns are unremarkable.
    pub fn is_undefined(&self, components: usize, parameters: usize) -> Vec<bool> {
        let jets = Mat::full(self.point_count() * self.set().slots(), components, STAND_IN);
        self.residual(&jets, &vec![STAND_IN; parameters]).iter().map(|value| value.is_nan()).collect()
    }

    /// Whether the quadrature has found an integral with no finite value.
    pub fn diverges(&self) -> bool {
        self.root.integrals.iter().any(|branch| branch.weights.iter().any(|weight| weight.is_nan()))
    }

    pub fn evaluate(
        &self,
        program: &Program,
        level: &Level,
        jets: &Mat<f64>,
        parameters: &[f64],
        slopes: bool,
    ) -> Evaluated {
        let (mut branches, mut inner) = (level.integrals.iter(), Vec::new());
        let read = |leaf: &Leaf| match leaf {
            Leaf::Parameter(index) => vec![parameters[*index]],
            Leaf::Probe { component, order, site } => {
                let values = &jets.col_as_slice(*component)[self.set().slot(order) * self.point_count()..];
                level.sites[*site].iter().map(|&point| values[point]).collect()
            }
            Leaf::Integral(integral) => {
                let branch = branches.next().expect("a level has a branch for each integral");
                let (body, mut sums) =
                    (self.evaluate(&integral.body, &branch.level, jets, parameters, slopes), vec![0.0; level.count]);
                for ((&parent, weight), value) in branch.parents.iter().zip(&branch.weights).zip(&body.outputs[0]) {
                    sums[parent] += weight * value;
                }
                inner.push(body);
                sums
            }
        };
        let leaves: Vec<Vec<f64>> = program.leaves.iter().map(read).collect();
        let inputs: Vec<&[f64]> = leaves.iter().chain(&level.fixed).map(Vec::as_slice).collect();
        let tape: &Tape = if slopes { &program.slopes } else { &program.value };
        Evaluated { outputs: tape.run(level.count, &inputs), inner }
    }
}

/// A tape's outputs over a level, and those of the integrands under it.
pub struct Evaluated {
    pub outputs: Vec<Vec<f64>>,
    pub inner: Vec<Evaluated>,
}

struct Builder<'a> {
    demands: Demands<'a>,
    totals: Option<&'a Totals>,
    points: Vec<f64>,
    /// Quadrature points already placed, by their bits.
    shared: HashMap<Vec<u64>, usize>,
}

impl Builder<'_> {
    fn level(&mut self, program: &Program, lanes: &Lanes, is_root: bool) -> Level {
        let sites = program
            .sites
            .iter()
            .map(|site| self.site(&site.run(lanes.count, |node| lanes.source(node)), is_root))
            .collect();
        let branch = |integral: &Integral| {
            let (parents, weights, own) = self.nodes(&integral.range, lanes);
            let inherit =
                |(node, values): &(Node, Vec<f64>)| (node.clone(), parents.iter().map(|&lane| values[lane]).collect());
            let values = lanes.values.iter().map(inherit).chain(own.values).collect();
            Branch { level: self.level(&integral.body, &Lanes { count: own.count, values }, false), parents, weights }
        };
        let integrals = program.integrals().map(branch).collect();
        Level { count: lanes.count, fixed: program.fixed.run(lanes.count, |node| lanes.source(node)), sites, integrals }
    }

    /// For each node of an integral: its lane, its weight, and the values of the integral's own variables.
    fn nodes(&self, range: &Range, lanes: &Lanes) -> (Vec<usize>, Vec<f64>, Lanes) {
        let (first, extent, switches, moment) = match range {
            Range::Line(line) => {
                let nodes = quadrature::nodes(line, lanes, self.demands);
                let own = Lanes {
                    count: nodes.parents.len(),
                    values: vec![(Node::Variable(line.variable), nodes.positions)],
                };
                return (nodes.parents, nodes.weights, own);
            }
            Range::Space { first, extent, switches, moment } => (*first, *extent, switches, moment),
        };
        let totals = self.totals.expect("a statement knows where its totals are taken");
        let (dimension, mut parents) = (totals.domain.dimension(), Vec::new());
        let mut all = Cloud { dimension, ..Cloud::default() };
        let places = moment.run(lanes.count, |node| lanes.source(node));
        for lane in 0..lanes.count {
            let point: Vec<f64> = places.iter().map(|place| place[lane]).collect();
            all.append(totals::rule(totals, extent, switches, &point, self.demands.coverage));
            parents.resize(all.count(), lane);
        }
        let renamed = |(node, values): (Node, Vec<f64>)| match node {
            Node::Variable(axis) => Some((Node::Variable(first + axis), values)),
            Node::Normal(axis) => Some((Node::Variable(first + dimension + axis), values)),
            _ => None,
        };
        let own =
            Lanes { count: all.count(), values: Lanes::of(&all).values.into_iter().filter_map(renamed).collect() };
        (parents, all.measure, own)
    }

    fn site(&mut self, coordinates: &[Vec<f64>], is_root: bool) -> Vec<usize> {
        let mut key = Vec::new();
        let place = |lane: usize| {
            let next = self.points.len() / coordinates.len();
            if !is_root {
                key.clear();
                key.extend(coordinates.iter().map(|values| values[lane].to_bits()));
                if let Some(&known) = self.shared.get(&key) {
                    return known;
                }
                self.shared.insert(key.clone(), next);
            }
            self.points.extend(coordinates.iter().map(|values| values[lane]));
            next
        };
        (0..coordinates[0].len()).map(place).collect()
    }
}
