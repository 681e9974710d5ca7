//! An expression split into what is fixed once its points are known, and what changes with the solution.

use super::graph::{Graph, Id, Node, Order};
use super::humps::humps;
use super::tape::{Formula, Tape};
use crate::error::{Fault, Result};
use crate::limits;

/// What the changing part of a program reads.
#[derive(Clone, Debug)]
pub enum Leaf {
    Probe { component: usize, order: Order, site: usize },
    Parameter(usize),
    Integral(Box<Integral>),
}

#[derive(Clone, Debug)]
pub struct Integral {
    pub variable: usize,
    pub body: Program,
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
        let mut inputs = graph.reach(&[root], |id| graph.node(id).is_arithmetic());
        inputs.retain(|&id| graph.is_live(id) && !graph.node(id).is_arithmetic());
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
                    let (kernel, switches, probes) = (graph.skeleton(body), graph.switches(body), graph.probes(body));
                    let mut humps = humps(graph, body);
                    humps.retain(|&id| graph.uses_variable(id, variable));
                    let switches = switches.into_iter().filter(|&id| graph.uses_variable(id, variable));
                    let mut moves: Vec<_> = probes.iter().flat_map(|probe| &probe.at).collect();
                    moves.sort_unstable();
                    moves.dedup();
                    Leaf::Integral(Box::new(Integral {
                        variable,
                        limits: Formula::new(graph, &[from, to]),
                        kernel: Formula::new(graph, &[kernel]),
                        switches: switches.map(|id| Formula::new(graph, &[id])).collect(),
                        humps: humps.into_iter().map(|id| Formula::new(graph, &[id])).collect(),
                        arguments: moves
                            .into_iter()
                            .filter(|(_, id)| graph.uses_variable(*id, variable))
                            .map(|&(axis, id)| (axis, Formula::new(graph, &[id])))
                            .collect(),
                        body: Self::nested(graph, body, dimension, depth + 1)?,
                    }))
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
            Node::Select(test, ..) | Node::Unary(super::function::Unary::Sign, test) => graph.is_live(test),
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

    pub fn has_integrals(&self) -> bool {
        self.integrals().next().is_some()
    }
}

fn require_fixed(graph: &Graph, ids: &[Id], what: &str) -> Result<()> {
    if ids.iter().any(|&id| graph.is_live(id)) {
        let cause = format!("{what} depends on an unknown, a parameter or an integral");
        return Err(
            Fault::Statement.error(cause, "write it with coordinates and constants, changing variables if need be")
        );
    }
    Ok(())
}
