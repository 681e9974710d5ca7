//! Unbounded coordinates and integrals, brought onto finite intervals by a change of variable.
//!
//! The network holds a bounded function. Where a condition gives a derivative a limit that is not zero, as
//! `f'(inf) = 1` does, the unknown is that function times the same power of the distance.

use std::sync::Arc;

use crate::error::{Fault, Result};
use crate::expression::function::Unary;
use crate::expression::graph::{Graph, Id, Node, ONE, Probe, ZERO};
use crate::expression::humps::humps;
use crate::expression::tape::Formula;
use crate::geometry::domain::{Coordinate, Domain};
use crate::geometry::region::Region;
use crate::geometry::stretch::Stretch;
use crate::geometry::test::Test;
use crate::geometry::wall::Extent;
use crate::operator::draft::Draft;
use crate::operator::signature::Signature;
use crate::operator::stated::{Observations, On, Role};

/// Where a map leaves its core, this many derivatives of it are continuous.
const SMOOTH_ORDERS: usize = 2;

fn stretches(domain: &Domain) -> Vec<(usize, Stretch)> {
    domain.coordinates.iter().enumerate().filter_map(|(axis, c)| Some((axis, c.stretch?))).collect()
}

/// The solver's own domain, and the extents of integrals in it.
pub fn inner_geometry(signature: &Signature) -> (Domain, Vec<Extent>) {
    let inner = |c: &Coordinate| match c.stretch {
        Some(stretch) => Coordinate { low: stretch.inward(c.low), high: stretch.inward(c.high), ..c.clone() },
        None => c.clone(),
    };
    let (domain, extents) = (&signature.domain, &signature.vocabulary.extents);
    let coordinates = domain.coordinates.iter().map(inner).collect();
    (
        Domain { coordinates, region: inner_region(domain, &domain.region) },
        extents.iter().map(|extent| inner_extent(domain, extent)).collect(),
    )
}

fn inner_region(domain: &Domain, region: &Region) -> Region {
    let maps = stretches(domain);
    let inner = |test: &Test| {
        let mut graph = Graph::default();
        let root = graph.attach(&test.written)[0];
        let root = change_variables(&mut graph, &maps, root);
        Test::try_from(graph.detach(&[root])).unwrap_or_else(|_| test.clone())
    };
    if maps.is_empty() { region.clone() } else { region.with_tests(&inner) }
}

fn inner_extent(domain: &Domain, extent: &Extent) -> Extent {
    if let Extent::Outline(region) = extent { Extent::Outline(inner_region(domain, region)) } else { extent.clone() }
}

/// The core holds the shapes, and the scale is the largest length that the problem shows.
fn choose_maps(domain: &mut Domain) {
    let space: Vec<usize> = domain.space_axes().collect();
    let pieces: Vec<_> = domain.region.leaves().into_iter().flatten().flat_map(|shape| shape.pieces()).collect();
    let across = space
        .iter()
        .map(|&axis| domain.coordinates[axis].length())
        .filter(|length| length.is_finite())
        .fold(0.0, f64::max);
    for (axis, c) in domain.coordinates.iter_mut().enumerate().filter(|(_, c)| c.length().is_infinite()) {
        let place = space.iter().take(3).position(|&own| own == axis);
        let corners =
            place.into_iter().flat_map(|k| pieces.iter().flat_map(move |piece| piece.extent().map(|corner| corner[k])));
        let levels: Vec<f64> = corners
            .chain([c.low, c.high])
            .filter(|level| level.is_finite())
            .map(|level| level.clamp(c.low, c.high))
            .collect();
        let [low, high] = [f64::min, f64::max].map(|end| levels.iter().copied().reduce(end).unwrap_or(0.0));
        let margin = (high - low) / 2.0;
        let lengths = [high - low, if c.is_space() { across } else { 0.0 }, low.abs(), 1.0];
        let scale = lengths.into_iter().find(|length| length.is_normal()).unwrap_or(1.0);
        c.stretch = Some(Stretch { core: [(low - margin).max(c.low), (high + margin).min(c.high)], scale });
    }
}

fn is_at_infinity(graph: &Graph, probe: &Probe, axis: usize) -> Option<f64> {
    graph.value(probe.argument(axis)?).filter(|value| value.is_infinite())
}

fn find_growth(draft: &mut Draft) {
    let conditions: Vec<Id> = draft.with_role(Role::Condition).map(|stated| stated.residual).collect();
    for (root, (axis, _)) in conditions
        .into_iter()
        .flat_map(|root| stretches(&draft.signature.domain).into_iter().map(move |map| (root, map)))
    {
        let (graph, growth) = (&mut draft.graph, &mut draft.signature.form.growth);
        let far: Vec<Probe> =
            graph.probes(root).into_iter().filter(|probe| is_at_infinity(graph, probe, axis).is_some()).collect();
        let power = |probe: &Probe| probe.order.iter().filter(|&&along| along == axis).count() as u8;
        if let [probe] = &far[..]
            && power(probe) > 0
        {
            let id = graph.probe(probe.clone());
            let known = growth.iter().position(|entry| (entry.0, entry.1) == (probe.component, axis));
            if graph.replace(root, &[(id, ZERO)]) != ZERO {
                let earlier = known.map_or(0, |index| growth.remove(index).2);
                growth.push((probe.component, axis, power(probe).max(earlier)));
            }
        }
    }
}

fn power_of(signature: &Signature, part: usize, axis: usize) -> u8 {
    signature.form.growth.iter().find(|entry| (entry.0, entry.1) == (part, axis)).map_or(0, |entry| entry.2)
}

/// The factor between a part of an unknown and the network's value.
fn growth(graph: &mut Graph, signature: &Signature, part: usize, maps: &[(usize, Stretch)]) -> Id {
    maps.iter().fold(ONE, |product, &(axis, stretch)| {
        let x = graph.variable(axis);
        let distance = stretch.growth_of(graph, x);
        let factor = graph.unary(Unary::Power(power_of(signature, part, axis).into()), distance);
        graph.mul(product, factor)
    })
}

fn read_probe(graph: &mut Graph, signature: &Signature, probe: &Probe) -> Id {
    let (mut near, mut at, mut order, mut factor) = (Vec::new(), Vec::new(), probe.order.clone(), 1.0);
    for (axis, stretch) in stretches(&signature.domain) {
        let Some(end) = is_at_infinity(graph, probe, axis) else {
            let x = graph.variable(axis);
            at.push((axis, stretch.inward_of(graph, x)));
            near.push((axis, stretch));
            continue;
        };
        let (power, times) =
            (power_of(signature, probe.component, axis), order.iter().filter(|&&along| along == axis).count());
        factor *= match times.cmp(&power.into()) {
            std::cmp::Ordering::Greater => return ZERO,
            std::cmp::Ordering::Equal => (1..=power).map(|k| f64::from(k) * end.signum() / stretch.scale).product(),
            std::cmp::Ordering::Less => f64::INFINITY,
        };
        order.retain(|&along| along != axis);
        at.push((axis, graph.constant(stretch.inward(end))));
    }
    let (size, bounded) = (
        growth(graph, signature, probe.component, &near),
        graph.probe(Probe { at, ..Probe::of(probe.component, Vec::new()) }),
    );
    let value = graph.mul(size, bounded);
    let value = order.into_iter().fold(value, |value, axis| graph.derivative(value, axis));
    let value = graph.substitute(value, &probe.at);
    graph.times(factor, value)
}

/// The slope of a map at the variable that it replaces.
fn rate(graph: &mut Graph, variable: usize, stretch: Stretch) -> Id {
    let inner = graph.variable(variable);
    let outer = stretch.outward_of(graph, inner);
    graph.derivative(outer, variable)
}

/// Each variable stands from now on for its place on the finite interval.
fn change_variables(graph: &mut Graph, maps: &[(usize, Stretch)], root: Id) -> Id {
    let mut pairs = Vec::new();
    for &(variable, stretch) in maps {
        let x = graph.variable(variable);
        pairs.extend([(stretch.inward_of(graph, x), x), (x, stretch.outward_of(graph, x))]);
    }
    let root = graph.replace(root, &pairs);
    graph.rewrite(root, |graph, node| {
        let &Node::Derivative { axis, .. } = node else { return None };
        let (rate, inner) = (rate(graph, axis, maps.iter().find(|map| map.0 == axis)?.1), graph.insert(node.clone()));
        Some(graph.div(inner, rate))
    })
}

/// Reads the unknowns through the maps, and makes every integral a finite one.
pub fn read_stretched(graph: &mut Graph, signature: &Signature, root: Id) -> Id {
    let maps = stretches(&signature.domain);
    graph.rewrite(root, |graph, node| match *node {
        Node::Probe(ref probe) if !maps.is_empty() => Some(read_probe(graph, signature, probe)),
        Node::Total { body, first, extent } => {
            let space = maps.iter().filter(|map| signature.domain.coordinates[map.0].is_space());
            let own: Vec<(usize, Stretch)> = space.map(|&(axis, stretch)| (first + axis, stretch)).collect();
            let (body, is_inside) =
                (change_variables(graph, &own, body), signature.vocabulary.extents[extent] == Extent::Inside);
            let rates: Vec<Id> = own.iter().map(|&(variable, stretch)| rate(graph, variable, stretch)).collect();
            // A wall at infinity has no size. On any other, the map stretches the area, but not along the normal.
            let normals =
                signature.domain.space_axes().map(|axis| (first + axis, first + signature.domain.dimension() + axis));
            let slanted = |(position, normal): (usize, usize)| {
                let (normal, place) = (graph.variable(normal), own.iter().position(|map| map.0 == position));
                (normal, graph.div(normal, place.map_or(ONE, |k| rates[k])))
            };
            let slanted: Vec<(Id, Id)> = normals.filter(|_| !is_inside && !own.is_empty()).map(slanted).collect();
            let (body, area) = with_unit_normal(graph, body, &slanted);
            let body = rates.into_iter().chain([area]).fold(body, |body, factor| graph.mul(body, factor));
            Some(graph.insert(Node::Total { body, first, extent }))
        }
        Node::Integral { body, variable, from, to } => {
            let ends = [from, to].map(|limit| graph.value(limit).filter(|value| value.is_infinite()));
            ends[0].or(ends[1])?;
            let start =
                [from, to].into_iter().zip(ends).find(|(_, end)| end.is_none()).map_or(ZERO, |(limit, _)| limit);
            let (scale, unit) = (maps.first().map_or(1.0, |map| map.1.scale), Stretch { core: [0.0; 2], scale: 1.0 });
            let share = graph.variable(variable);
            let (beyond, rate) = (unit.outward_of(graph, share), rate(graph, variable, unit));
            let (distance, rate) = (graph.times(scale, beyond), graph.times(scale, rate));
            let place = graph.add(start, distance);
            let body = graph.substitute(body, &[(variable, place)]);
            let (body, [from, to]) =
                (graph.mul(body, rate), ends.map(|end| graph.constant(end.map_or(0.0, f64::signum))));
            graph.improper.push(variable);
            Some(graph.insert(Node::Integral { body, variable, from, to }))
        }
        _ => None,
    })
}

/// Puts the second of each pair, over the length of them all, in the place of the first. Gives that length too.
fn with_unit_normal(graph: &mut Graph, root: Id, slanted: &[(Id, Id)]) -> (Id, Id) {
    if slanted.is_empty() {
        return (root, ONE);
    }
    let length = graph.length(&slanted.iter().map(|pair| pair.1).collect::<Vec<_>>());
    let pairs: Vec<(Id, Id)> = slanted.iter().map(|&(normal, slanted)| (normal, graph.div(slanted, length))).collect();
    (graph.replace(root, &pairs), length)
}

pub fn stretch(draft: &mut Draft) -> Result<()> {
    choose_maps(&mut draft.signature.domain);
    find_growth(draft);
    let Draft { graph, signature, statements, guess, exact, near_sources, .. } = draft;
    let (domain, maps) = (&signature.domain, stretches(&signature.domain));
    let ends = inner_geometry(signature).0;
    for stated in statements.iter_mut() {
        let (written, is_improper) = (stated.residual, |node: &Node| matches!(node, Node::Integral { .. }));
        if maps.is_empty() && !graph.under(written).any(is_improper) {
            continue;
        }
        stated.residual = read_stretched(graph, signature, written);
        if maps.is_empty() {
            continue;
        }
        let plain = graph.pointwise(written);
        let has_core = maps.iter().any(|(_, stretch)| stretch.core[0] < stretch.core[1]);
        if has_core && graph.probes(plain).iter().any(|probe| probe.order.len() > SMOOTH_ORDERS + 1) {
            return Err(Fault::Limit
                .error("shapes in an unbounded domain take derivatives up to the third", "bound the domain")
                .at(stated.place.clone()));
        }
        let is_bounded = |graph: &Graph, hump: Id| {
            let (formula, middle): (_, Vec<f64>) =
                (Formula::new(graph, &[hump]), ends.coordinates.iter().map(|c| c.low + 0.4137 * c.length()).collect());
            let at_ends =
                |axis: usize| formula.along(&middle, axis, &[ends.coordinates[axis].low, ends.coordinates[axis].high]);
            maps.iter().flat_map(|map| at_ends(map.0)).all(|value| value.abs() < 1.0 / f64::EPSILON)
        };
        let mut found: Vec<Id> =
            humps(graph, plain).into_iter().map(|hump| change_variables(graph, &maps, hump)).collect();
        found.retain(|&hump| is_bounded(graph, hump));
        stated.humps = Some(found);
        [stated.residual, stated.filter] =
            [stated.residual, stated.filter].map(|root| change_variables(graph, &maps, root));
        let slanted = |axis: usize| {
            let (normal, map) = (graph.insert(Node::Normal(axis)), maps.iter().find(|map| map.0 == axis));
            let rate = map.map_or(ONE, |&(axis, stretch)| rate(graph, axis, stretch));
            (normal, graph.div(normal, rate))
        };
        let slanted: Vec<(Id, Id)> =
            domain.space_axes().filter(|_| !domain.region.tests().is_empty()).map(slanted).collect();
        stated.residual = with_unit_normal(graph, stated.residual, &slanted).0;
        if let Some(On::Part(extent)) = &mut stated.on {
            *extent = inner_extent(domain, extent);
        }
        if let Some(table) = &mut stated.observations {
            let inward = |(c, &x): (&Coordinate, &f64)| c.stretch.map_or(x, |stretch| stretch.inward(x));
            let points = domain.coordinates.iter().cycle().zip(&table.points).map(inward).collect();
            *table = Arc::new(Observations { points, ..Observations::clone(table) });
        }
    }
    // A bounded function meets `u'(inf) = 0` of itself.
    statements.retain(|stated| stated.residual != ZERO || stated.role == Role::Target);
    for (part, formula) in guess.iter_mut().chain(exact).filter(|_| !maps.is_empty()) {
        let size = growth(graph, signature, *part, &maps);
        let bounded = graph.div(*formula, size);
        *formula = change_variables(graph, &maps, bounded);
    }
    *near_sources = near_sources.map(|test| change_variables(graph, &maps, test));
    Ok(())
}

/// Towards infinity all the coefficients of an equation vanish or grow together, so each row is divided by their size.
pub fn equilibrate(draft: &mut Draft) {
    let Draft { graph, signature, statements, .. } = draft;
    let domain = inner_geometry(signature).0;
    for stated in statements.iter_mut().filter(|stated| stated.role == Role::Equation && !stretches(&domain).is_empty())
    {
        let leaves = graph.leaves(stated.residual);
        let coefficient = |leaf: Id| {
            let Node::Probe(probe) = graph.node(leaf).clone() else { return None };
            let slope = graph.partial(stated.residual, leaf);
            let slope = graph.skeleton(slope);
            Some(graph.times(probe.order.iter().map(|&axis| 1.0 / domain.coordinates[axis].length()).product(), slope))
        };
        let coefficients: Vec<Id> = leaves.into_iter().filter_map(coefficient).collect();
        let size = graph.length(&coefficients);
        if size != ZERO {
            let size = graph.plus(size, f64::MIN_POSITIVE.sqrt());
            stated.residual = graph.div(stated.residual, size);
        }
    }
}
