//! An expression split into what is fixed once its points are known, and what changes with the solution.

use std::sync::Arc;

use super::function::Unary;
use super::graph::{Graph, Id, Node, ONE, Order};
use super::humps::humps;
use super::level::Level;
use super::tape::{Formula, Tape};
use crate::error::{Fault, Result};
use crate::limits;

/// The remedy for a place that moves with the solution.
pub const FIX_THE_BOUNDARY: &str = "write it with coordinates and constants. For a boundary that moves with an unknown, \
    change to a coordinate in which it stands still, as `multigrade new melting-front` does";

/// What the changing part of a program reads.
#[derive(Clone, Debug)]
pub enum Leaf {
    Probe { component: usize, order: Order, site: usize },
    Parameter(usize),
    Integral(Box<Integral>),
}

#[derive(Clone, Debug)]
pub struct Integral {
    pub body: Program,
    pub range: Range,
}

#[derive(Clone, Debug)]
pub enum Range {
    Line(Line),
    /// As in [`Node::Total`], with the surfaces on which the integrand has kinks, and a point that has the time at
    /// which it reads the unknowns.
    Space {
        first: usize,
        extent: usize,
        switches: Vec<Arc<Level>>,
        moment: Formula,
    },
}

#[derive(Clone, Debug)]
pub struct Line {
    pub variable: usize,
    /// Whether it stands for an unbounded range.
    pub is_improper: bool,
    /// The lower and the upper limit.
    pub limits: Formula,
    /// The integrand with numbers for the unknowns: it shows oscillation and singularities.
    pub kernel: Formula,
    /// Functions whose zeros are kinks of the integrand.
    pub switches: Vec<Formula>,
    /// Formulas that are large where the integrand may be narrow.
    pub humps: Vec<Formula>,
    /// The axes along which the variable moves an unknown, each with the unknown's coordinate there.
    pub arguments: Vec<(usize, Formula)>,
}

#[derive(Clone, Debug)]
pub struct Program {
    /// The subexpressions that do not change. The tapes read the leaves and then these.
    pub fixed: Formula,
    /// For each place where the solution is read, its coordinates.
    pub sites: Vec<Formula>,
    pub leaves: Vec<Leaf>,
    pub value: Tape,
    /// The value, then its derivative with respect to each leaf.
    pub slopes: Tape,
    pub is_linear: bool,
}

impl Program {
    pub fn new(graph: &mut Graph, root: Id, dimension: usize) -> Result<Self> {
        Self::nested(graph, root, dimension, 0)
    }

    fn nested(graph: &mut Graph, root: Id, dimension: usize, depth: usize) -> Result<Self> {
        limits::check("nested integrals", depth, limits::NESTED_INTEGRALS)?;
        let mut inputs = graph.leaves(root);
        inputs.retain(|&id| graph.is_live(id));
        let mut outputs = vec![root];
        outputs.extend(inputs.iter().map(|&leaf| graph.partial(root, leaf)));

        let (mut places, mut leaves): (Vec<Vec<Id>>, _) = (Vec::new(), Vec::new());
        for &id in &inputs {
            leaves.push(match graph.node(id).clone() {
                Node::Probe(probe) => {
                    let argument = |axis| probe.argument(axis).unwrap_or_else(|| graph.insert(Node::Variable(axis)));
                    let place: Vec<Id> = (0..dimension).map(argument).collect();
                    require_fixed(graph, &place, "the point where an unknown is evaluated")?;
                    let site = places.iter().position(|known| *known == place).unwrap_or_else(|| {
                        places.push(place);
                        places.len() - 1
                    });
                    Leaf::Probe { component: probe.component, order: probe.order, site }
                }
                Node::Integral { body, variable, from, to } => {
                    require_fixed(graph, &[from, to], "a limit of an integral")?;
                    let range = Range::Line(Line::new(graph, body, variable, [from, to]));
                    Leaf::Integral(Box::new(Integral { range, body: Self::nested(graph, body, dimension, depth + 1)? }))
                }
                Node::Total { body, first, extent } => {
                    let own: Vec<(usize, Id)> =
                        (0..dimension).map(|axis| (first + axis, graph.variable(axis))).collect();
                    let switches = graph.switches(body);
                    let level = |switch: Id| {
                        let switch = graph.substitute(switch, &own);
                        Level::new(graph, switch).map(Arc::new)
                    };
                    let (switches, probes) = (switches.into_iter().filter_map(level).collect(), graph.probes(body));
                    let is_outer = |id: &Id| !(first..first + dimension).any(|own| graph.uses_variable(*id, own));
                    let place = |&(_, own): &(usize, Id), axis| {
                        probes.first().and_then(|probe| probe.argument(axis)).filter(is_outer).unwrap_or(own)
                    };
                    let moment: Vec<Id> = own.iter().zip(0..).map(|(own, axis)| place(own, axis)).collect();
                    let range = Range::Space { first, extent, switches, moment: Formula::new(graph, &moment) };
                    Leaf::Integral(Box::new(Integral { range, body: Self::nested(graph, body, dimension, depth + 1)? }))
                }
                Node::Parameter(index) => Leaf::Parameter(index),
                _ => unreachable!("only probes, integrals and parameters are live leaves"),
            });
        }

        let mut fixed = graph.reach(&outputs, |id| graph.is_live(id) && graph.node(id).is_arithmetic());
        fixed.retain(|&id| !graph.is_live(id) && graph.value(id).is_none());
        inputs.extend(&fixed);
        let linear_body = |leaf: &Leaf| !matches!(leaf, Leaf::Integral(integral) if !integral.body.is_linear);
        // A jump in the unknown has a constant slope, yet is not linear.
        let jumps = graph.under(root).any(|node| match *node {
            Node::Select(test, ..) | Node::Unary(Unary::Sign | Unary::Floor, test) => graph.is_live(test),
            _ => false,
        });
        Ok(Self {
            fixed: Formula::new(graph, &fixed),
            sites: places.iter().map(|place| Formula::new(graph, place)).collect(),
            value: Tape::new(graph, &[root], &inputs),
            slopes: Tape::new(graph, &outputs, &inputs),
            is_linear: !jumps && outputs[1..].iter().all(|&id| !graph.is_live(id)) && leaves.iter().all(linear_body),
            leaves,
        })
    }

    pub fn integrals(&self) -> impl Iterator<Item = &Integral> {
        self.leaves.iter().filter_map(|leaf| if let Leaf::Integral(integral) = leaf { Some(&**integral) } else { None })
    }

    pub fn is_improper(&self) -> bool {
        self.integrals().any(|integral| matches!(integral.range, Range::Line(Line { is_improper: true, .. })))
    }

    pub fn has_totals(&self) -> bool {
        self.integrals().any(|integral| matches!(integral.range, Range::Space { .. }) || integral.body.has_totals())
    }

    pub fn has_integrals(&self) -> bool {
        self.integrals().next().is_some()
    }
}

impl Line {
    fn new(graph: &mut Graph, body: Id, variable: usize, limits: [Id; 2]) -> Self {
        let (mut kernel, switches, probes) = (graph.skeleton(body), graph.switches(body), graph.probes(body));
        if graph.improper.contains(&variable) && !probes.is_empty() {
            // Whether it converges is up to the unknowns, which are taken to make it die away.
            let square = graph.variable(variable);
            let square = graph.unary(Unary::Power(2), square);
            let gap = graph.sub(square, ONE);
            let exponent = graph.div(ONE, gap);
            let decay = graph.unary(Unary::Exp, exponent);
            kernel = graph.mul(kernel, decay);
        }
        let (humps, mut moves) =
            (humps(graph, body), probes.iter().flat_map(|probe| probe.at.clone()).collect::<Vec<_>>());
        moves.sort_unstable();
        moves.dedup();
        let own = |&id: &Id| graph.uses_variable(id, variable).then(|| Formula::new(graph, &[id]));
        let is_bounded = |hump: &Formula| {
            let at_end = |end: f64| hump.run(1, |_| std::slice::from_ref(&end))[0][0].abs();
            !graph.improper.contains(&variable) || [-1.0, 1.0].into_iter().all(|end| at_end(end) < 1.0 / f64::EPSILON)
        };
        Self {
            variable,
            is_improper: graph.improper.contains(&variable),
            limits: Formula::new(graph, &limits),
            kernel: Formula::new(graph, &[kernel]),
            switches: switches.iter().filter_map(own).collect(),
            humps: humps.iter().filter_map(own).filter(is_bounded).collect(),
            arguments: moves.iter().filter_map(|(axis, id)| Some((*axis, own(id)?))).collect(),
        }
    }
}

fn require_fixed(graph: &Graph, ids: &[Id], what: &str) -> Result<()> {
    if ids.iter().any(|&id| graph.is_live(id)) {
        let cause = format!("{what} depends on an unknown, a parameter or an integral");
        return Err(Fault::Statement.error(cause, FIX_THE_BOUNDARY));
    }
    Ok(())
}
