//! Composite Gauss rules for integrals, cut at kinks, graded towards singular ends and narrow humps,
//! and refined until the kernel is resolved.
//!
//! The rows of a block share one grid of panels, so most of their nodes coincide and the network is evaluated once there.

use std::collections::VecDeque;

use super::coverage::Coverage;
use super::lanes::Lanes;
use crate::expression::graph::Node;
use crate::expression::interval::Interval;
use crate::expression::program::Line;
use crate::expression::tape::Formula;
use crate::numerics::dense::dot;
use crate::numerics::gauss;
use crate::numerics::roots::sign_changes;

const PANEL_NODES: usize = 16;
/// The radians of oscillation that one panel integrates to rounding.
const PANEL_PHASE: f64 = 12.0;
const GRADING: f64 = 4.0;
/// A hump is narrow if its bound is this many times its mean. The even panels find a broader one.
const NARROW: f64 = 20.0;
/// A zero this near a cut, against the line, is that cut found again.
const SAME_KINK: f64 = 1e-13;
/// The most edges that one hump adds to a line.
const MOST_EDGES: usize = 300;
/// A panel integrates a hump well enough to this share of its height.
const HUMP_ACCURACY: f64 = 1e-12;

pub struct Nodes {
    pub parents: Vec<usize>,
    pub positions: Vec<f64>,
    pub weights: Vec<f64>,
}

/// What a rule must resolve besides the kernel.
#[derive(Clone, Copy)]
pub struct Demands<'a> {
    pub coverage: &'a Coverage,
    pub most_panels: usize,
}

/// One lane's integral.
struct Lane<'a> {
    integral: &'a Line,
    lanes: &'a Lanes,
    lane: usize,
    sign: f64,
    /// The lower end, the kinks and the upper end, in order.
    cuts: Vec<f64>,
    /// The edges of panels that its narrow humps call for.
    edges: Vec<f64>,
}

/// Whether the kernel is singular at the lower end, at the kinks and at the upper end.
type Singular = [bool; 3];

pub fn nodes(integral: &Line, lanes: &Lanes, demands: Demands) -> Nodes {
    let limits = integral.limits.run(lanes.count, |node| lanes.source(node));
    let mut lines: Vec<Lane> =
        (0..lanes.count).map(|lane| Lane::new(integral, lanes, lane, limits[0][lane], limits[1][lane])).collect();
    let ends = || lines.iter().flat_map(|line| &line.cuts).copied().filter(|end| end.is_finite());
    let (low, high) = (ends().fold(f64::INFINITY, f64::min), ends().fold(f64::NEG_INFINITY, f64::max));
    for line in &mut lines {
        line.edges = integral.humps.iter().flat_map(|hump| line.edges_for(hump, [low, high])).collect();
    }
    let grid = |panels: usize| (1..panels).map(|k| low + (high - low) * k as f64 / panels as f64).collect::<Vec<_>>();

    let samples: Vec<&Lane> =
        lines.iter().step_by(lines.len().div_ceil(3).max(1)).filter(|line| line.span() > 0.0).collect();
    let singular = [0, 1, 2].map(|kind| samples.iter().any(|line| line.is_singular(kind)));
    let totals = |panels| {
        samples.iter().map(|line| line.kernel_total(&line.rule(&grid(panels), singular, 1.0))).collect::<Vec<_>>()
    };
    let (mut panels, mut coarse) = (1, totals(1));
    let floor = if singular.contains(&true) { 1e-11 } else { 1e-13 };
    while panels < demands.most_panels {
        let finer = totals(2 * panels + 1);
        if !coarse.iter().zip(&finer).any(|(a, b)| (a.0 - b.0).abs() > floor * b.1) {
            break;
        }
        panels = (panels * 3).div_ceil(2);
        coarse = totals(panels);
    }

    let coverage = demands.coverage;
    let wave = integral.arguments.iter().map(|&(axis, _)| coverage.waves[axis]).fold(0.0, f64::max);
    let wanted = (panels as f64 + wave * (high - low) / PANEL_PHASE).min(demands.most_panels as f64);
    let even = grid((wanted.floor() * coverage.fineness).ceil() as usize);

    let mut nodes = Nodes { parents: Vec::new(), positions: Vec::new(), weights: Vec::new() };
    for line in &lines {
        for (position, weight) in line.rule(&line.with_breaks(even.clone(), coverage), singular, coverage.fineness) {
            nodes.parents.push(line.lane);
            nodes.positions.push(position);
            nodes.weights.push(line.sign * weight);
        }
    }
    nodes
}

fn panel(from: f64, to: f64) -> impl Iterator<Item = (f64, f64)> {
    gauss::rule(PANEL_NODES).iter().map(move |(node, weight)| (from + (to - from) * node, (to - from) * weight))
}

impl<'a> Lane<'a> {
    fn new(integral: &'a Line, lanes: &'a Lanes, lane: usize, from: f64, to: f64) -> Self {
        let (low, high) = if to < from { (to, from) } else { (from, to) };
        let mut line = Self {
            integral,
            lanes,
            lane,
            sign: if to < from { -1.0 } else { 1.0 },
            cuts: vec![low, high],
            edges: Vec::new(),
        };
        // The ends of a narrow window, as in `abs(s - a) < w`, show only once its middle is a cut.
        for _ in 0..integral.switches.len().min(2) {
            let within = |pair: &[f64]| {
                let kinks = integral
                    .switches
                    .iter()
                    .flat_map(|switch| sign_changes(pair[0], pair[1], 32, |s| line.evaluate(switch, s)));
                let margin = if line.cuts.len() > 2 { SAME_KINK * (high - low) } else { 0.0 };
                kinks.filter(|&kink| pair[0] + margin < kink && kink < pair[1] - margin).collect::<Vec<_>>()
            };
            let mut kinks: Vec<f64> = line.cuts.windows(2).flat_map(within).collect();
            kinks.extend(line.cuts.drain(1..line.cuts.len() - 1));
            kinks.sort_by(f64::total_cmp);
            kinks.dedup();
            line.cuts.splice(1..1, kinks);
        }
        line
    }

    fn span(&self) -> f64 {
        self.cuts[self.cuts.len() - 1] - self.cuts[0]
    }

    fn kind(&self, cut: usize) -> usize {
        if cut == 0 { 0 } else { 1 + usize::from(cut + 1 == self.cuts.len()) }
    }

    fn evaluate(&self, formula: &Formula, positions: &[f64]) -> Vec<f64> {
        let source = |node: &Node| match node {
            Node::Variable(variable) if *variable == self.integral.variable => positions,
            other => self.lanes.source(other).get(self.lane..=self.lane).unwrap_or(&[f64::NAN]),
        };
        formula.run(positions.len(), source).swap_remove(0)
    }

    /// Bisects `whole`, which all lines share, until each panel on this line sees and integrates a narrow hump.
    fn edges_for(&self, hump: &Formula, whole: [f64; 2]) -> Vec<f64> {
        let bound = |[low, high]: [f64; 2]| {
            let source = |node: &Node| match node {
                Node::Variable(variable) if *variable == self.integral.variable => Interval { low, high },
                other => self.lanes.source(other).get(self.lane).map_or(Interval::ALL, |&value| Interval::point(value)),
            };
            hump.enclose_by(source).magnitude()
        };
        let mean = |[low, high]: [f64; 2]| {
            let (positions, weights): (Vec<f64>, Vec<f64>) = panel(low, high).unzip();
            dot(&self.evaluate(hump, &positions), &weights).abs() / (high - low)
        };
        let ends = [self.cuts[0], self.cuts[self.cuts.len() - 1]];
        let (highest, mut edges) = (bound(ends), Vec::new());
        let mut pending = VecDeque::from_iter((highest.is_finite() && highest > NARROW * mean(ends)).then_some(whole));
        while let Some([from, to]) = pending.pop_front().filter(|_| edges.len() < MOST_EDGES) {
            let ([low, high], middle) = ([from.max(ends[0]), to.min(ends[1])], f64::midpoint(from, to));
            let (height, seen, centre) = (bound([low, high]), mean([low, high]), f64::midpoint(low, high));
            let miss = (f64::midpoint(mean([low, centre]), mean([centre, high])) - seen).abs();
            let is_unresolved = height > NARROW * seen || miss > HUMP_ACCURACY * highest;
            if low < high && height > f64::EPSILON * highest && is_unresolved {
                edges.push(middle);
                pending.extend([[from, middle], [middle, to]]);
            }
        }
        edges
    }

    /// Adds the places where an unknown's argument passes a break of the coverage, taking the argument to be linear.
    fn with_breaks(&self, mut breaks: Vec<f64>, coverage: &Coverage) -> Vec<f64> {
        let ends = [self.cuts[0], self.cuts[self.cuts.len() - 1]];
        for (axis, argument) in &self.integral.arguments {
            let (there, levels) = (self.evaluate(argument, &ends), coverage.breaks[*axis].iter());
            let rate = (ends[1] - ends[0]) / (there[1] - there[0]);
            let is_plain = there == ends || !rate.is_finite();
            breaks.extend(levels.map(|&level| if is_plain { level } else { ends[0] + (level - there[0]) * rate }));
        }
        breaks
    }

    /// The kernel's integral by a rule, and that of its absolute value.
    fn kernel_total(&self, rule: &[(f64, f64)]) -> (f64, f64) {
        let values = self.evaluate(&self.integral.kernel, &rule.iter().map(|node| node.0).collect::<Vec<_>>());
        rule.iter()
            .zip(values)
            .fold((0.0, 0.0), |(sum, size), (node, value)| (sum + node.1 * value, size + (node.1 * value).abs()))
    }

    /// A smooth kernel gives the same on a short panel as on its two halves.
    fn is_singular(&self, kind: usize) -> bool {
        let rough = |cut: f64, neighbour: f64| {
            let end = cut + 1e-3 * (neighbour - cut);
            let halves: Vec<_> =
                panel(cut, f64::midpoint(cut, end)).chain(panel(f64::midpoint(cut, end), end)).collect();
            let (whole, (split, size)) =
                (self.kernel_total(&panel(cut, end).collect::<Vec<_>>()).0, self.kernel_total(&halves));
            (whole - split).abs() > 1e-10 * size
        };
        self.cuts.windows(2).enumerate().any(|(index, pair)| {
            (self.kind(index) == kind && rough(pair[0], pair[1]))
                || (self.kind(index + 1) == kind && rough(pair[1], pair[0]))
        })
    }

    fn rule(&self, breaks: &[f64], singular: Singular, fineness: f64) -> Vec<(f64, f64)> {
        let span = self.span();
        if !span.is_finite() {
            return vec![(0.0, f64::NAN)];
        }
        let poles: Vec<f64> =
            (0..self.cuts.len()).filter(|&cut| singular[self.kind(cut)]).map(|cut| self.cuts[cut]).collect();
        // Nearer than this, `x - s` is mostly rounding.
        let tip = |pole: f64| (1e-9 * pole.abs()).max(1e-13 * span).max(f64::MIN_POSITIVE) / fineness.powi(4);
        let mut edges = [breaks, &self.edges].concat();
        for &pole in &poles {
            let distances = std::iter::successors(Some(tip(pole)), |distance| Some(distance * GRADING));
            edges.extend(
                distances
                    .take_while(|&distance| distance < span)
                    .flat_map(|distance| [pole - distance, pole + distance]),
            );
        }
        let clear = |edge: f64| poles.iter().all(|&pole| (edge - pole).abs() > 0.5 * tip(pole));
        edges.retain(|&edge| self.cuts[0] < edge && edge < self.cuts[0] + span && clear(edge));
        edges.extend(&self.cuts);
        edges.sort_by(f64::total_cmp);
        edges.dedup();
        let mut rule = Vec::with_capacity(edges.len() * PANEL_NODES);
        for pair in edges.windows(2) {
            match (poles.contains(&pair[0]), poles.contains(&pair[1])) {
                (false, false) => rule.extend(panel(pair[0], pair[1])),
                (true, _) => rule.push(self.tip_node(pair[0], pair[1])),
                (false, true) => rule.push(self.tip_node(pair[1], pair[0])),
            }
        }
        rule
    }

    /// One node for the last sliver, exact for the power law that the kernel follows there.
    fn tip_node(&self, pole: f64, edge: f64) -> (f64, f64) {
        let middle = f64::midpoint(pole, edge);
        let values = self.evaluate(&self.integral.kernel, &[middle, edge]);
        let nearer = (edge - pole) / (middle - pole);
        let power = Some((values[0] / values[1]).abs().log(nearer)).filter(|power| power.is_finite()).unwrap_or(0.0);
        (middle, if power > 0.999 { f64::NAN } else { (edge - pole).abs() * nearer.powf(-power) / (1.0 - power) })
    }
}
