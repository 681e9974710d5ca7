//! A problem's statements as they were written, as fields of its solution.

use crate::error::Result;
use crate::expression::graph::{Graph, Id, Node, ONE, Probe, ZERO};
use crate::operator::Operator;
use crate::operator::constraint::Role;
use crate::operator::draft::{Draft, Problem};
use crate::solution::Solution;
use crate::solution::field::Field;

pub struct Written<'s> {
    /// Each part of each unknown, which is not a number where its equations do not hold.
    pub unknowns: Vec<Field<'s>>,
    /// The residual of each equation that fills the domain.
    pub residuals: Vec<Field<'s>>,
    /// The true error of each part that has an exact solution.
    pub errors: Vec<Field<'s>>,
    /// Each observed quantity, with its points and its values.
    pub observed: Vec<(Field<'s>, Vec<f64>, Vec<f64>)>,
}

impl<'s> Written<'s> {
    pub fn new(solution: &'s Solution, operator: &dyn Operator) -> Result<Self> {
        let problem = Problem::new();
        operator.state(&problem);
        let Draft { mut graph, statements, exact, .. } = problem.finish()?;
        let (nowhere, dimension) = (graph.constant(f64::NAN), solution.coordinates().len());
        let equations = || statements.iter().filter(|stated| stated.role == Role::Equation);
        let field = |graph: &mut Graph, test: Id, root: Id, name: &str| {
            let root = graph.select(if test == ZERO { ONE } else { test }, root, nowhere);
            solution.compile(graph, &solution.signature, root, name.to_owned()).ok()
        };
        let mut written =
            Self { unknowns: Vec::new(), residuals: Vec::new(), errors: Vec::new(), observed: Vec::new() };
        for (part, name) in solution.signature.part_names().iter().enumerate() {
            let own: Vec<Id> = equations()
                .filter(|stated| graph.probes(stated.residual).iter().any(|probe| probe.component == part))
                .map(|stated| stated.filter)
                .collect();
            let (test, value) = (
                own.into_iter().fold(ZERO, |test, filter| graph.select(filter, ONE, test)),
                graph.probe(Probe::of(part, Vec::new())),
            );
            written.unknowns.extend(field(&mut graph, test, value, name));
            let error = exact.iter().find(|pair| pair.0 == part).map(|pair| graph.sub(value, pair.1));
            written.errors.extend(error.and_then(|error| field(&mut graph, test, error, name)));
        }
        for stated in equations().filter(|stated| stated.on.is_none()) {
            let is_dear = graph.under(stated.residual).any(|node| matches!(node, Node::Total { .. }));
            if !is_dear && (0..dimension).all(|axis| graph.depends_on(stated.residual, axis)) {
                written.residuals.extend(field(&mut graph, stated.filter, stated.residual, &stated.text));
            }
        }
        for (stated, table) in statements.iter().filter_map(|stated| Some((stated, stated.observations.as_ref()?))) {
            let value = graph.rewrite(stated.residual, |_, node| matches!(node, Node::Observed(_)).then_some(ZERO));
            written.observed.extend(
                field(&mut graph, ONE, value, &stated.text)
                    .map(|field| (field, table.points.clone(), table.columns[0].clone())),
            );
        }
        Ok(written)
    }
}
