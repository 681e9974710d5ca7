//! An operator compiled: all that the solver knows of a problem.

use std::sync::Arc;

use super::Operator;
use super::constraint::{Constraint, Role};
use super::draft::{Draft, Problem, refuse_overflow};
use super::jumps::refuse_jump;
use super::signature::Signature;
use crate::error::{Error, Fault, Place, Result};
use crate::expression::graph::{Graph, Id, Node, ONE, Probe, ZERO};
use crate::expression::tape::Formula;
use crate::geometry::domain::Domain;
use crate::limits;

#[derive(Clone)]
pub struct System {
    pub signature: Signature,
    pub constraints: Vec<Arc<Constraint>>,
    /// For each component, the test of where its equations hold, if they do not hold everywhere.
    pub supports: Vec<Option<Formula>>,
    /// Statements that the first guess, and nothing else, satisfies.
    pub guess: Vec<Arc<Constraint>>,
    /// The same as a formula for each component.
    pub first_guess: Vec<Option<Formula>>,
    /// For each component. Read only once the solve has ended.
    pub exact: Vec<Option<Formula>>,
    /// Functions at whose zeros the equations switch from one formula to another.
    pub switches: Vec<Formula>,
    pub region_place: Option<Place>,
}

impl System {
    pub fn new(operator: &dyn Operator) -> Result<Self> {
        let problem = Problem::new();
        operator.state(&problem);
        let mut draft = problem.finish()?;
        check_declarations(&draft)?;
        let mut constraints = Vec::new();
        for stated in &draft.statements {
            let (graph, domain) = (&mut draft.graph, &draft.signature.domain);
            let placed = |error: Error| error.at(stated.place.clone());
            if !stated
                .residual
                .iter()
                .any(|&part| graph.under(part).any(|node| matches!(node, Node::Probe(_) | Node::Parameter(_))))
            {
                let cause = format!("`{}` says nothing about any unknown", stated.text);
                return Err(placed(Fault::Statement.error(cause, "remove it, or check its names")));
            }
            for part in stated.residual.into_iter().filter(|&part| part != ZERO) {
                constraints.push(Arc::new(Constraint::compile(graph, domain, stated, part).map_err(placed)?));
            }
            for &(differentiated, axis) in stated.derivatives.iter().filter(|_| stated.role == Role::Equation) {
                refuse_jump(graph, domain, differentiated, axis, stated.filter).map_err(placed)?;
            }
            refuse_overflow(graph).map_err(placed)?;
        }
        check_use(&draft)?;
        let components = draft.signature.components();
        let formulas = |known: &[(usize, Id)]| {
            let find = |component| {
                known.iter().find(|pair| pair.0 == component).map(|&(_, id)| Formula::new(&draft.graph, &[id]))
            };
            (0..components).map(find).collect()
        };
        Ok(Self {
            exact: formulas(&draft.exact),
            first_guess: formulas(&draft.guess),
            supports: (0..components).map(|component| support(&mut draft, component)).collect(),
            guess: guess(&mut draft)?,
            switches: switches(&mut draft),
            region_place: place_of(&draft, "region"),
            constraints,
            signature: draft.signature,
        })
    }

    pub fn domain(&self) -> &Domain {
        &self.signature.domain
    }

    pub fn components(&self) -> usize {
        self.signature.components()
    }

    pub fn with_role(&self, role: Role) -> impl Iterator<Item = &Arc<Constraint>> {
        self.constraints.iter().filter(move |constraint| constraint.role == role)
    }

    pub fn has_data(&self) -> bool {
        self.with_role(Role::Data).next().is_some()
    }

    /// A checksum of all that it states, by which saved progress is known to belong to it.
    pub fn fingerprint(&self) -> u32 {
        crc32fast::hash(format!("{:?}", (&self.constraints, self.domain())).as_bytes())
    }

    pub fn first_parameters(&self) -> Vec<f64> {
        self.signature.parameters.values().copied().collect()
    }

    pub fn supports_point(&self, component: usize, point: &[f64]) -> bool {
        self.supports[component].as_ref().is_none_or(|test| test.at(point)[0] != 0.0)
    }
}

/// The condition `component = value` everywhere.
pub fn equals(graph: &mut Graph, component: usize, value: Id, dimension: usize) -> Result<Arc<Constraint>> {
    let unknown = graph.insert(Node::Probe(Probe { component, order: Vec::new(), at: Vec::new() }));
    let residual = graph.sub(unknown, value);
    let constraint = Constraint::everywhere(graph, residual, Role::Equation, dimension)?;
    Ok(Arc::new(Constraint { text: "the first guess".to_owned(), ..constraint }))
}

fn place_of(draft: &Draft, name: &str) -> Option<Place> {
    draft.places.iter().find(|(known, _)| known == name).map(|(_, place)| place.clone())
}

fn check_declarations(draft: &Draft) -> Result<()> {
    let Signature { domain, unknowns, parameters, .. } = &draft.signature;
    if domain.coordinates.is_empty() || unknowns.is_empty() || draft.statements.is_empty() {
        return Err(
            Fault::Statement.error("the problem is incomplete", "give a coordinate, an unknown and an equation")
        );
    }
    if draft.statements.iter().any(|stated| stated.role != Role::Data) {
        limits::check("coordinates", domain.dimension(), limits::COORDINATES)?;
        limits::check("unknowns and parameters", unknowns.len() + parameters.len(), limits::UNKNOWNS)?;
    }
    limits::check("statements", draft.statements.len(), limits::STATEMENTS)?;
    domain.admit(&draft.signature.domain.region).map_err(|error| error.at(place_of(draft, "region")))?;
    for table in draft.statements.iter().filter_map(|stated| stated.observations.as_ref()) {
        let finite = table.points.iter().chain(table.columns.iter().flatten()).all(|value| value.is_finite());
        let sigma_sound = table.sigma.is_none_or(|sigma| sigma.is_normal() && sigma > 0.0);
        if table.rows() == 0 || table.points.len() != table.rows() * domain.dimension() || !finite || !sigma_sound {
            let remedy = "give one point, with all its coordinates, for each value; all finite, and sigma positive";
            return Err(Fault::Table.error("the observations are malformed", remedy));
        }
    }
    Ok(())
}

fn check_use(draft: &Draft) -> Result<()> {
    let nodes = |wanted: &dyn Fn(Role) -> bool| {
        let roots: Vec<Id> =
            draft.statements.iter().filter(|stated| wanted(stated.role)).flat_map(|stated| stated.residual).collect();
        draft.graph.reach(&roots, |_| true).into_iter().map(|id| draft.graph.node(id)).collect::<Vec<_>>()
    };
    let only_data = draft.statements.iter().all(|stated| stated.role == Role::Data);
    let (in_equations, anywhere) = (nodes(&|role| role == Role::Equation || only_data), nodes(&|_| true));
    let unused = |what: &str, name: &str| {
        let error = Fault::Statement
            .error(format!("no equation uses the {what} `{name}`"), "use it in an equation, or remove it");
        Err(error.at(place_of(draft, name)))
    };
    for (unknown, span) in draft.signature.spans() {
        if !in_equations.iter().any(|node| matches!(node, Node::Probe(probe) if span.contains(&probe.component))) {
            return unused("unknown", &unknown.name);
        }
    }
    match draft.signature.parameters.keys().enumerate().find(|(index, _)| !anywhere.contains(&&Node::Parameter(*index)))
    {
        Some((_, name)) => unused("parameter", name),
        None => Ok(()),
    }
}

fn support(draft: &mut Draft, component: usize) -> Option<Formula> {
    let mut test = ZERO;
    for stated in draft.statements.iter().filter(|stated| stated.role == Role::Equation) {
        if stated.residual.iter().any(|&part| draft.graph.probes(part).iter().any(|probe| probe.component == component))
        {
            test = draft.graph.insert(Node::Select(stated.filter, ONE, test));
        }
    }
    (test != ONE && test != ZERO).then(|| Formula::new(&draft.graph, &[test]))
}

fn guess(draft: &mut Draft) -> Result<Vec<Arc<Constraint>>> {
    let components = if draft.guess.is_empty() { 0 } else { draft.signature.components() };
    let statement = |component| {
        let value = draft.guess.iter().find(|(guessed, _)| *guessed == component).map_or(ZERO, |&(_, id)| id);
        equals(&mut draft.graph, component, value, draft.signature.domain.dimension())
    };
    (0..components).map(statement).collect()
}

fn switches(draft: &mut Draft) -> Vec<Formula> {
    let roots: Vec<Id> =
        draft.statements.iter().flat_map(|stated| [stated.residual[0], stated.residual[1], stated.filter]).collect();
    let switches: Vec<Id> = roots.into_iter().flat_map(|root| draft.graph.switches(root)).collect();
    switches.into_iter().map(|switch| Formula::new(&draft.graph, &[switch])).collect()
}
