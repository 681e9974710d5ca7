//! An operator compiled: all that the solver knows of a problem.

use std::sync::Arc;

use super::constraint::{Constraint, Role};
use super::draft::{Draft, Problem, refuse_overflow};
use super::passes::{self, Lowered, Purpose};
use super::signature::Signature;
use super::stated::Stated;
use super::{Operator, usage};
use crate::error::{Place, Result};
use crate::expression::graph::{Graph, Id, Node, ONE, Probe, ZERO};
use crate::expression::known::Reading;
use crate::expression::level::Level;
use crate::expression::tape::Formula;
use crate::geometry::domain::Domain;
use crate::settings::DEFAULT_TOLERANCE;
use crate::spatial::bounds::AXES;

#[derive(Clone)]
pub struct System {
    pub signature: Signature,
    /// The solver's own, in which unbounded coordinates are finite.
    domain: Domain,
    pub constraints: Vec<Arc<Constraint>>,
    /// The quantities that the tolerance applies to, if it is not the unknowns.
    pub targets: Vec<Arc<Constraint>>,
    /// For each component, the test of where its equations hold, if they do not hold everywhere.
    pub supports: Vec<Option<Formula>>,
    /// Statements that the first guess, and nothing else, satisfies.
    pub guess: Vec<Arc<Constraint>>,
    /// The same as a formula for each component.
    pub first_guess: Vec<Option<Formula>>,
    /// For each component. Read only once the solve has ended.
    pub exact: Vec<Option<Formula>>,
    /// The surfaces on which the statements switch from one formula to another.
    pub switches: Vec<Arc<Level>>,
    /// The planes on which interface conditions replace continuity: an axis and a level.
    pub seams: Vec<(usize, f64)>,
    /// If there are point sources, the test of where they have been spread.
    pub near_sources: Option<Formula>,
    /// The statements that read a table at an unknown, as they are if it is undefined beyond its rows.
    pub within_tables: Vec<Arc<Constraint>>,
    pub region_place: Option<Place>,
    /// How each call by position was read.
    pub readings: Vec<String>,
    pub warnings: Vec<String>,
}

impl System {
    pub fn new(operator: &dyn Operator) -> Result<Self> {
        Self::for_purpose(operator, Purpose { tolerance: DEFAULT_TOLERANCE, spans_domain: false })
    }

    pub fn for_purpose(operator: &dyn Operator, purpose: Purpose) -> Result<Self> {
        let problem = Problem::new();
        operator.state(&problem);
        let mut draft = problem.finish()?;
        usage::check(&draft)?;
        let spans_domain = purpose.spans_domain || draft.signature.domain.dimension() > AXES;
        let Lowered { domain, extents, supports, seams } =
            passes::lower(&mut draft, Purpose { spans_domain, ..purpose })?;
        let region_place = draft.place_of("region");
        let Draft { mut graph, signature, statements, guess, exact, near_sources, readings, warnings, .. } = draft;
        let compile = |graph: &mut Graph, stated: &Stated| {
            let constraint = Constraint::compile(graph, (&domain, &extents), stated);
            refuse_overflow(graph).and(constraint).map(Arc::new).map_err(|error| error.at(stated.place.clone()))
        };
        let all = statements.iter().map(|stated| compile(&mut graph, stated)).collect::<Result<Vec<_>>>()?;
        let (targets, constraints) = all.into_iter().partition(|constraint| constraint.role == Role::Target);
        let strict: Vec<Stated> = statements.iter().filter_map(|stated| within_tables(&mut graph, stated)).collect();
        let guessed = |component: usize| {
            let value = guess.iter().find(|pair| pair.0 == component).map_or(ZERO, |pair| pair.1);
            let unknown = graph.probe(Probe::of(component, Vec::new()));
            Stated::new(Role::Equation, graph.sub(unknown, value), "the first guess".to_owned())
        };
        let guessed: Vec<Stated> =
            (0..if guess.is_empty() { 0 } else { signature.components() }).map(guessed).collect();
        let [guessed, strict] = [guessed, strict]
            .map(|all| all.iter().map(|stated| compile(&mut graph, stated)).collect::<Result<Vec<_>>>());
        let roots = statements
            .iter()
            .filter(|stated| !matches!(stated.role, Role::Target | Role::Interface))
            .flat_map(|stated| [stated.residual, stated.filter]);
        let mut switches: Vec<Id> = roots.flat_map(|root| graph.switches(root)).collect();
        switches.sort_unstable();
        switches.dedup();
        let switches = switches.into_iter().filter_map(|switch| Level::new(&mut graph, switch).map(Arc::new)).collect();
        let formulas = |known: &[(usize, Id)]| {
            let find =
                |component| known.iter().find(|pair| pair.0 == component).map(|pair| Formula::new(&graph, &[pair.1]));
            (0..signature.components()).map(find).collect()
        };
        Ok(Self {
            exact: formulas(&exact),
            first_guess: formulas(&guess),
            supports: supports.into_iter().map(|test| (test != ONE).then(|| Formula::new(&graph, &[test]))).collect(),
            guess: guessed?,
            within_tables: strict?,
            switches,
            seams,
            near_sources: near_sources.map(|test| Formula::new(&graph, &[test])),
            region_place,
            readings,
            warnings,
            constraints,
            targets,
            domain,
            signature,
        })
    }

    pub fn domain(&self) -> &Domain {
        &self.domain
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

fn within_tables(graph: &mut Graph, stated: &Stated) -> Option<Stated> {
    let is_held = |node: &Node| matches!(node, Node::Known { function, reading: Reading::Value { is_held: true, .. }, .. } if graph.functions[*function].grid.is_some());
    let held = graph.find(stated.residual, is_held);
    let strict = |&id: &Id| {
        let mut node = graph.node(id).clone();
        if let Node::Known { reading: Reading::Value { is_held, .. }, .. } = &mut node {
            *is_held = false;
        }
        (id, graph.insert(node))
    };
    let pairs: Vec<(Id, Id)> = held.iter().map(strict).collect();
    (!pairs.is_empty()).then(|| Stated { residual: graph.replace(stated.residual, &pairs), ..stated.clone() })
}
