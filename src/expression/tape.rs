//! Straight-line arithmetic taken from the graph, run over many lanes at once.

use std::collections::HashMap;
use std::sync::Arc;

use super::function::{Binary, Unary, select};
use super::graph::{Graph, Id, Node};
use super::interval::Interval;
use super::known::{Known, Reading};

const LANES: usize = 128;

/// Operands are earlier steps.
#[derive(Clone, Debug)]
pub enum Step {
    Input(usize),
    Constant(f64),
    Unary(Unary, usize),
    Binary(Binary, usize, usize),
    Select(usize, usize, usize),
    Known(Arc<Known>, Reading, Vec<usize>),
}

#[derive(Clone, Debug)]
pub struct Tape {
    pub steps: Vec<Step>,
    pub outputs: Vec<usize>,
}

impl Tape {
    /// Every node that is not arithmetic must be among `inputs`, or under one of them.
    pub fn new(graph: &Graph, outputs: &[Id], inputs: &[Id]) -> Self {
        let inputs: HashMap<Id, usize> = inputs.iter().enumerate().map(|(index, &id)| (id, index)).collect();
        let ids = graph.reach(outputs, |id| !inputs.contains_key(&id));
        let place = |id: Id| ids.partition_point(|&other| other < id);
        let step = |&id: &Id| match (inputs.get(&id), graph.node(id)) {
            (Some(&index), _) => Step::Input(index),
            (_, &Node::Unary(function, a)) => Step::Unary(function, place(a)),
            (_, &Node::Binary(operation, a, b)) => Step::Binary(operation, place(a), place(b)),
            (_, &Node::Select(a, b, c)) => Step::Select(place(a), place(b), place(c)),
            (_, Node::Known { function, reading, arguments }) => Step::Known(
                graph.functions[*function].clone(),
                reading.clone(),
                arguments.iter().map(|&id| place(id)).collect(),
            ),
            _ => Step::Constant(graph.value(id).unwrap_or(f64::NAN)),
        };
        Self { steps: ids.iter().map(step).collect(), outputs: outputs.iter().map(|&id| place(id)).collect() }
    }

    /// Each input has one value for each lane, or one for all.
    pub fn run(&self, lanes: usize, inputs: &[&[f64]]) -> Vec<Vec<f64>> {
        let mut outputs: Vec<Vec<f64>> = self.outputs.iter().map(|_| Vec::with_capacity(lanes)).collect();
        let stride = LANES.min(lanes);
        let mut scratch = vec![0.0; self.steps.len() * stride];
        for start in (0..lanes).step_by(LANES) {
            let count = stride.min(lanes - start);
            for (index, step) in self.steps.iter().enumerate() {
                let (earlier, rest) = scratch.split_at_mut(index * stride);
                let (out, operand) = (&mut rest[..count], |step: usize| &earlier[step * stride..][..count]);
                match *step {
                    Step::Input(input) if inputs[input].len() == 1 => out.fill(inputs[input][0]),
                    Step::Input(input) => out.copy_from_slice(&inputs[input][start..start + count]),
                    Step::Constant(value) => out.fill(value),
                    Step::Unary(function, a) => combine(out, operand(a), operand(a), |a, _| function.apply(a)),
                    Step::Binary(Binary::Add, a, b) => combine(out, operand(a), operand(b), |a, b| a + b),
                    Step::Binary(Binary::Sub, a, b) => combine(out, operand(a), operand(b), |a, b| a - b),
                    Step::Binary(Binary::Mul, a, b) => combine(out, operand(a), operand(b), |a, b| a * b),
                    Step::Binary(other, a, b) => combine(out, operand(a), operand(b), |a, b| other.apply(a, b)),
                    Step::Known(ref known, ref reading, ref arguments) => {
                        let columns: Vec<&[f64]> = arguments.iter().map(|&argument| operand(argument)).collect();
                        out.copy_from_slice(&known.read(reading, &columns));
                    }
                    Step::Select(test, a, b) => {
                        (0..count).for_each(|k| out[k] = select(operand(test)[k], operand(a)[k], operand(b)[k]));
                    }
                }
            }
            for (output, &step) in outputs.iter_mut().zip(&self.outputs) {
                output.extend_from_slice(&scratch[step * stride..][..count]);
            }
        }
        outputs
    }
}

#[inline(always)]
fn combine(out: &mut [f64], left: &[f64], right: &[f64], operation: impl Fn(f64, f64) -> f64) {
    for ((out, &a), &b) in out.iter_mut().zip(left).zip(right) {
        *out = operation(a, b);
    }
}

/// Expressions of the variables, the normal and the observations alone.
#[derive(Clone, Debug)]
pub struct Formula {
    tape: Tape,
    sources: Vec<Node>,
}

impl Formula {
    pub fn new(graph: &Graph, outputs: &[Id]) -> Self {
        let mut inputs = graph.reach(outputs, |id| graph.node(id).is_arithmetic());
        inputs.retain(|&id| !graph.node(id).is_arithmetic());
        let sources = inputs.iter().map(|&id| graph.node(id).clone()).collect();
        Self { tape: Tape::new(graph, outputs, &inputs), sources }
    }

    pub fn run<'a>(&self, lanes: usize, source: impl Fn(&Node) -> &'a [f64]) -> Vec<Vec<f64>> {
        self.tape.run(lanes, &self.sources.iter().map(source).collect::<Vec<_>>())
    }

    /// The variables that it reads, or `None` if it reads anything else.
    pub fn variables(&self) -> Option<Vec<usize>> {
        self.sources
            .iter()
            .map(|node| if let Node::Variable(variable) = node { Some(*variable) } else { None })
            .collect()
    }

    /// Bounds on its first output over a box of the coordinates.
    pub fn enclose(&self, low: &[f64], high: &[f64]) -> Interval {
        self.enclose_by(|node| match *node {
            Node::Variable(axis) if axis < low.len() => Interval { low: low[axis], high: high[axis] },
            _ => Interval::ALL,
        })
    }

    /// The same, from bounds on each thing that it reads.
    pub fn enclose_by(&self, source: impl Fn(&Node) -> Interval) -> Interval {
        let mut values: Vec<Interval> = Vec::with_capacity(self.tape.steps.len());
        for step in &self.tape.steps {
            values.push(match *step {
                Step::Input(input) => source(&self.sources[input]),
                Step::Constant(value) => Interval::point(value),
                Step::Unary(function, a) => values[a].unary(function),
                Step::Binary(Binary::Mul, a, b) if a == b => values[a].unary(Unary::Power(2)),
                Step::Binary(operation, a, b) => values[a].binary(operation, values[b]),
                Step::Select(test, a, b) => values[test].select(values[a], values[b]),
                Step::Known(ref known, ref reading, ref arguments) => {
                    known.enclose(reading, &arguments.iter().map(|&argument| values[argument]).collect::<Vec<_>>())
                }
            });
        }
        values[self.tape.outputs[0]]
    }

    /// The first output at points that lie one after another.
    pub fn over(&self, points: &[f64], dimension: usize) -> Vec<f64> {
        let columns: Vec<Vec<f64>> =
            (0..dimension).map(|axis| points.iter().skip(axis).step_by(dimension).copied().collect()).collect();
        let source = |node: &Node| match *node {
            Node::Variable(axis) if axis < dimension => &columns[axis][..],
            _ => &[f64::NAN],
        };
        self.run(points.len() / dimension, source).swap_remove(0)
    }

    /// The first output at `point`, moved along an axis to each of `levels`.
    pub fn along(&self, point: &[f64], axis: usize, levels: &[f64]) -> Vec<f64> {
        let source = |node: &Node| match *node {
            Node::Variable(variable) if variable == axis => levels,
            Node::Variable(variable) if variable < point.len() => &point[variable..=variable],
            _ => &[f64::NAN],
        };
        self.run(levels.len(), source).swap_remove(0)
    }

    /// The outputs at one point, for a formula of the coordinates.
    pub fn at(&self, point: &[f64]) -> Vec<f64> {
        let source = |node: &Node| match *node {
            Node::Variable(axis) if axis < point.len() => &point[axis..=axis],
            _ => &[f64::NAN],
        };
        self.run(1, source).concat()
    }
}
