//! Checks each delta, and spreads a product of them, which is a source at a point or on a line, over a narrow kernel.
//!
//! The kernel has no second moment, so away from it the solution changes by the fourth power of its width.

use std::f64::consts::PI;

use crate::error::Result;
use crate::expression::function::{Binary, Unary};
use crate::expression::graph::{Graph, Id, Node, ONE, ZERO};
use crate::expression::program::FIX_THE_BOUNDARY;
use crate::geometry::domain::Domain;
use crate::numerics::brief;
use crate::operator::draft::{Draft, refuse_overflow};
use crate::operator::stated::{Role, Stated};
use crate::settings::{SOURCE_REACH, SOURCE_WIDTH};

pub fn is_delta(node: &Node) -> bool {
    matches!(node, Node::Unary(Unary::Delta, _))
}

pub fn spread_points(draft: &mut Draft, tolerance: f64) -> Result<()> {
    let share = (SOURCE_WIDTH[0] * tolerance.powf(0.25)).min(SOURCE_WIDTH[1]);
    let Draft { graph, signature, statements, warnings, near_sources, .. } = draft;
    for stated in statements {
        if graph.find(stated.residual, is_delta).is_empty() {
            continue;
        }
        check(graph, stated)?;
        let mut terms = Vec::new();
        for (coefficient, deltas) in expand(graph, stated, stated.residual, Vec::new())? {
            let is_point = deltas.len() > 1;
            if is_point
                && graph.probes(coefficient).iter().any(|probe| {
                    probe.at.is_empty() && !graph.constant_along.iter().any(|pair| pair.0 == probe.component)
                })
            {
                return Err(stated.refuse(
                    "multiplies an unknown by a point source, where it is unbounded",
                    "give the source a strength that does not depend on it",
                ));
            }
            let (mut term, mut is_near) = (coefficient, ONE);
            for delta in deltas {
                let [factor, reaches] =
                    if is_point { kernel(graph, &signature.domain, delta, share) } else { [delta, ONE] };
                (term, is_near) = (graph.mul(term, factor), graph.mul(is_near, reaches));
            }
            terms.push(term);
            if is_point {
                *near_sources = Some(graph.add(near_sources.unwrap_or(ZERO), is_near));
            }
        }
        stated.residual = graph.sum(terms);
    }
    let reach = brief(format!("{:.0e}", 100.0 * SOURCE_REACH * share).parse().unwrap_or(share));
    warnings.extend(near_sources.map(|_| format!("a point source is spread over {reach}% of the domain, and the solution is that of the point only farther from it")));
    Ok(())
}

fn check(graph: &Graph, stated: &Stated) -> Result<()> {
    let reads_delta = |&leaf: &Id| !graph.find(leaf, is_delta).is_empty();
    if stated.role != Role::Equation || stated.on.is_some() {
        Err(stated.refuse("has a `delta` outside an equation in the region", "put a narrow Gaussian in its place"))
    } else if graph.leaves(stated.residual).iter().any(reads_delta) {
        Err(stated.refuse(
            "differentiates or integrates a `delta`",
            "take that by hand; a dipole is a jump between two unknowns",
        ))
    } else if graph.find(stated.residual, is_delta).into_iter().any(|delta| graph.is_live(delta)) {
        Err(stated.refuse("has a `delta` whose place depends on an unknown or a parameter", FIX_THE_BOUNDARY))
    } else {
        Ok(())
    }
}

/// The terms of `root`, which has been divided by the deltas `taken`: each a coefficient and its deltas.
fn expand(graph: &mut Graph, stated: &Stated, mut root: Id, taken: Vec<Id>) -> Result<Vec<(Id, Vec<Id>)>> {
    let mut terms = Vec::new();
    while let Some(&delta) = graph.find(root, is_delta).first() {
        let coefficient = graph.partial(root, delta);
        let axes = |delta: Id| graph.find(delta, |node| matches!(node, Node::Variable(_)));
        let is_repeated = graph.find(coefficient, is_delta).contains(&delta)
            || taken.iter().any(|&other| axes(other).len() == 1 && axes(other) == axes(delta));
        if is_repeated || coefficient == ZERO {
            let remedy = "a `delta` may only multiply a term; for a point, write `delta(x - a)*delta(y - b)`";
            return Err(stated.refuse("squares a `delta`, or takes a function of one, which has no meaning", remedy));
        }
        refuse_overflow(graph)?;
        terms.extend(expand(graph, stated, coefficient, [&taken[..], &[delta]].concat())?);
        root = graph.replace(root, &[(delta, ZERO)]);
    }
    terms.push((root, taken));
    Ok(terms)
}

/// What stands in for a delta, and the test of where that reaches.
fn kernel(graph: &mut Graph, domain: &Domain, delta: Id, share: f64) -> [Id; 2] {
    let argument = graph.node(delta).operands()[0];
    let moves = |axis: &usize| graph.uses_variable(argument, *axis);
    let mut axes: Vec<usize> = domain.space_axes().filter(moves).collect();
    let measured: Vec<usize> =
        if axes.is_empty() { (0..domain.dimension()).filter(moves).collect() } else { domain.space_axes().collect() };
    if axes.is_empty() {
        axes.clone_from(&measured);
    }
    let shortest = measured.iter().map(|&axis| domain.coordinates[axis].length()).fold(f64::INFINITY, f64::min);
    let slopes: Vec<Id> = axes.into_iter().map(|axis| graph.derivative(argument, axis)).collect();
    let rate = graph.length(&slopes);
    let width = graph.times(share * if shortest.is_finite() { shortest } else { 1.0 }, rate);
    let scaled = graph.div(argument, width);
    let square = graph.unary(Unary::Power(2), scaled);
    let exponent = graph.unary(Unary::Neg, square);
    let (bell, shape) = (graph.unary(Unary::Exp, exponent), graph.plus(exponent, 1.5));
    let (height, mass) = (graph.mul(shape, bell), graph.times(PI.sqrt(), width));
    let farthest = graph.constant(SOURCE_REACH.powi(2));
    [graph.div(height, mass), graph.binary(Binary::Less, square, farthest)]
}
