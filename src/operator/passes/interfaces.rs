//! The conditions that hold across an interface, from the equations read as distributions.
//!
//! A derivative of something that jumps has a delta on the interface, and the deltas of an equation must cancel. That
//! is the continuity of the flux. Each derivative of an unknown below those in the flux is continuous as well.

use super::crossings::{Interface, Search, kept_derivatives};
use super::sides;
use crate::error::Result;
use crate::expression::function::Binary;
use crate::expression::graph::{Graph, Id, Node, ONE, Probe, ZERO};
use crate::expression::switches::SHORTEST;
use crate::geometry::domain::Domain;
use crate::geometry::wall::Wall;
use crate::operator::draft::Draft;
use crate::operator::stated::{On, Role, Stated};

/// The lower side of a seam at zero is read this far below it, where its distance from the upper patch cannot underflow.
const JUST_BELOW: f64 = 1e-200;

pub struct Joins {
    pub seams: Vec<(usize, f64)>,
    /// The test that changes across each interface that patches cannot meet on.
    pub sides: Option<Id>,
    /// The conditions on those, which read the two sides' components already.
    pub parted: Vec<Stated>,
}

/// One interface, and what it takes to read either side of it.
struct Across<'a> {
    interface: &'a Interface,
    /// The axes that cross it, each with the slope of its function, in a norm that is one on the box.
    normal: Vec<(usize, Id)>,
    /// The coordinates a hair to its near side, and to its far side.
    sides: [Vec<(usize, Id)>; 2],
    /// Where the unknowns are read on each side, if patches meet on it.
    faces: Option<[(usize, Id); 2]>,
    test: Option<Id>,
    /// For each part of the unknowns, how many derivatives across it are continuous.
    smoothness: Vec<usize>,
}

pub fn join(draft: &mut Draft, domain: &Domain, supports: &[Id], spans_domain: bool) -> Result<Joins> {
    let equations: Vec<Stated> =
        draft.with_role(Role::Equation).filter(|stated| stated.on.is_none()).cloned().collect();
    let (graph, mut search) = (&mut draft.graph, Search { domain, found: Vec::new() });
    equations
        .iter()
        .try_for_each(|stated| search.take_in(graph, stated).map_err(|error| error.at(stated.place.clone())))?;
    let is_parted = |interface: &Interface| spans_domain || matches!(interface.wall, Wall::Interface(_));
    let flip = |test: Option<Id>, interface: &Interface| {
        let (is_near, test) = (graph.binary(Binary::Less, interface.function, ZERO), test.unwrap_or(ONE));
        let other = graph.select(test, ZERO, ONE);
        Some(graph.select(is_near, other, test))
    };
    let test = search.found.iter().filter(|interface| is_parted(interface)).fold(None, flip);
    let mut joins = Joins { seams: Vec::new(), sides: test, parted: Vec::new() };
    for interface in &search.found {
        if let Wall::Seam { axis, level } = interface.wall {
            if spans_domain && level == domain.coordinates[axis].low {
                return Err(equations[0].refuse(
                    "jumps where a periodic coordinate wraps round, which needs patches",
                    "shift the domain, or leave the method to the solver",
                ));
            }
            joins.seams.push((axis, level));
        }
        let across =
            Across::new(graph, domain, interface, test.filter(|_| is_parted(interface)), (&equations, supports.len()));
        let conditions = across.conditions(graph, &equations, supports)?;
        if is_parted(interface) { &mut joins.parted } else { &mut draft.statements }.extend(conditions);
    }
    draft.signature.form.parts_planes = spans_domain && !joins.seams.is_empty();
    Ok(joins)
}

impl<'a> Across<'a> {
    fn new(
        graph: &mut Graph,
        domain: &Domain,
        interface: &'a Interface,
        test: Option<Id>,
        (equations, parts): (&[Stated], usize),
    ) -> Self {
        let slopes = (0..domain.dimension()).map(|axis| (axis, graph.derivative(interface.function, axis)));
        let slopes: Vec<(usize, Id)> = slopes.filter(|&(_, slope)| slope != ZERO).collect();
        let spans: Vec<Id> =
            slopes.iter().map(|&(axis, slope)| graph.times(domain.coordinates[axis].length(), slope)).collect();
        let size = graph.length(&spans);
        let normal: Vec<(usize, Id)> = slopes.into_iter().map(|(axis, slope)| (axis, graph.div(slope, size))).collect();
        let plane = |sign: f64| match interface.wall {
            Wall::Seam { axis, level } if sign < 0.0 && level == domain.coordinates[axis].low => {
                Some(domain.coordinates[axis].high)
            }
            Wall::Seam { level, .. } => Some(level),
            _ => None,
        };
        let sides = [-1.0, 1.0].map(|sign| {
            let step = |&(axis, slope): &(usize, Id)| {
                let c = &domain.coordinates[axis];
                let start = plane(sign).map(|level| graph.constant(level)).unwrap_or_else(|| graph.variable(axis));
                let step = graph
                    .times(2.0 * sign * SHORTEST * c.length() * c.length().max(c.low.abs()).max(c.high.abs()), slope);
                (axis, graph.add(start, step))
            };
            normal.iter().map(step).collect()
        });
        let levels = plane(-1.0).zip(plane(1.0)).filter(|_| test.is_none());
        let faces = levels.map(|(lower, upper)| {
            [lower.next_down() - JUST_BELOW, upper].map(|level| (normal[0].0, graph.constant(level)))
        });
        let mut across = Self { interface, normal, sides, faces, test, smoothness: vec![0; parts] };
        let mut depths = vec![1; parts];
        for stated in equations {
            let plain = graph.pointwise(stated.residual);
            for probe in graph.probes(plain) {
                across.smoothness[probe.component] = across.smoothness[probe.component].max(across.order(&probe));
            }
            for (of, depth) in across.nested(graph, stated.residual) {
                graph.probes(of).iter().for_each(|probe| depths[probe.component] = depths[probe.component].max(depth));
            }
        }
        across.smoothness.iter_mut().zip(depths).for_each(|(order, depth)| *order = order.saturating_sub(depth));
        across
    }

    fn slope(&self, axis: usize) -> Option<Id> {
        self.normal.iter().find(|(own, _)| *own == axis).map(|&(_, slope)| slope)
    }

    fn order(&self, probe: &Probe) -> usize {
        probe.order.iter().filter(|&&axis| self.slope(axis).is_some()).count()
    }

    /// What `root` differentiates across the interface, of the unknowns, each with the derivatives that stand over it.
    fn nested(&self, graph: &Graph, root: Id) -> Vec<(Id, usize)> {
        let (mut found, mut next) = (vec![(root, 0)], 0);
        while let Some(&(root, depth)) = found.get(next) {
            for (_, of, axis) in kept_derivatives(graph, graph.leaves(root)) {
                found.extend(
                    (self.slope(axis).is_some() && graph.is_live(of) && !found.contains(&(of, depth + 1)))
                        .then_some((of, depth + 1)),
                );
            }
            next += 1;
        }
        found.split_off(1)
    }

    fn on_side(&self, graph: &mut Graph, root: Id, side: usize) -> Id {
        let (root, moved) = (graph.pointwise(root), &self.sides[side]);
        graph.rewrite(root, |graph, node| match node {
            Node::Variable(variable) => moved.iter().find(|(axis, _)| axis == variable).map(|&(_, id)| id),
            Node::Probe(probe) => Some(match (self.test, self.faces) {
                (Some(test), _) => {
                    let there = graph.substitute(test, &probe.moved(moved).at);
                    sides::either(graph, probe, there)
                }
                (None, faces) => graph.probe(probe.moved(faces.as_ref().map_or(&[], |faces| &faces[side..=side]))),
            }),
            _ => None,
        })
    }

    fn jump(&self, graph: &mut Graph, root: Id) -> Id {
        let [near, far] = [0, 1].map(|side| self.on_side(graph, root, side));
        graph.sub(far, near)
    }

    /// The strength of the delta that `root` has on the interface.
    fn singular_part(&self, graph: &mut Graph, root: Id) -> Id {
        let mut terms = Vec::new();
        let mut deltas = self.interface.deltas.clone();
        deltas.sort_unstable();
        deltas.dedup();
        for leaf in graph.leaves(root).into_iter().chain(deltas) {
            let (lower, axis) = match graph.node(leaf).clone() {
                Node::Derivative { of, axis } => (Some(of), axis),
                Node::Probe(mut probe)
                    if self.order(&probe) > self.smoothness[probe.component]
                        && self.normal.iter().all(|&(axis, _)| probe.argument(axis).is_none()) =>
                {
                    let last = probe.order.iter().rposition(|&axis| self.slope(axis).is_some()).unwrap_or(0);
                    let axis = probe.order.remove(last);
                    (Some(graph.probe(probe)), axis)
                }
                Node::Unary(..) => (None, self.normal[0].0),
                _ => continue,
            };
            let Some(slope) = self.slope(axis) else { continue };
            let strength = match lower {
                Some(lower) => {
                    let jump = self.jump(graph, lower);
                    graph.mul(jump, slope)
                }
                None => {
                    let argument = graph.node(leaf).operands()[0];
                    let own: Vec<Id> = self.normal.iter().map(|&(axis, _)| graph.derivative(argument, axis)).collect();
                    let [whole, own] = [self.normal.iter().map(|pair| pair.1).collect(), own]
                        .map(|slopes: Vec<Id>| graph.length(&slopes));
                    graph.div(whole, own)
                }
            };
            // A factor that jumps itself is taken at its mean.
            let coefficient = graph.partial(root, leaf);
            let both = [0, 1].map(|side| self.on_side(graph, coefficient, side));
            let sum = graph.add(both[0], both[1]);
            let mean = graph.times(0.5, sum);
            terms.push(graph.mul(mean, strength));
        }
        graph.sum(terms)
    }

    fn conditions(&self, graph: &mut Graph, equations: &[Stated], supports: &[Id]) -> Result<Vec<Stated>> {
        let mut found: Vec<(Id, Id, &Stated)> = Vec::new();
        for stated in equations {
            let flux = self.singular_part(graph, stated.residual);
            if !graph.is_live(flux)
                && graph
                    .find(stated.residual, super::sources::is_delta)
                    .iter()
                    .any(|delta| self.interface.deltas.contains(delta))
            {
                return Err(
                    stated.refuse("has a `delta` that no derivative of an unknown can balance", "check its coordinate")
                );
            }
            found.push((flux, stated.filter, stated));
            for (of, _) in self.nested(graph, stated.residual) {
                if !self.nested(graph, of).is_empty() {
                    found.push((self.singular_part(graph, of), stated.filter, stated));
                }
            }
        }
        for (part, &support) in supports.iter().enumerate() {
            let mut value = graph.probe(Probe::of(part, Vec::new()));
            let owner = equations
                .iter()
                .find(|stated| graph.probes(stated.residual).iter().any(|probe| probe.component == part));
            for owner in std::iter::repeat_n(owner, self.smoothness[part]).flatten() {
                found.push((self.jump(graph, value), support, owner));
                let term = |&(axis, slope): &(usize, Id)| {
                    let derivative = graph.derivative(value, axis);
                    graph.mul(slope, derivative)
                };
                let terms = self.normal.iter().map(term).collect();
                value = graph.sum(terms);
            }
        }
        found.retain(|&(residual, ..)| graph.is_unknown(residual));
        let condition = |(residual, filter, owner): (Id, Id, &Stated)| {
            let [near, far] = [0, 1].map(|side| self.on_side(graph, filter, side));
            let stated = Stated::implied(Role::Interface, residual, format!("{}, across an interface", owner.text));
            Stated {
                on: Some(On::Wall(self.interface.wall.clone())),
                filter: graph.mul(near, far),
                place: owner.place.clone(),
                ..stated
            }
        };
        Ok(found.into_iter().map(condition).collect())
    }
}
