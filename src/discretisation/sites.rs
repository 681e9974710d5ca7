//! Where the rows of a statement lie on a partition.

use rayon::prelude::*;

use super::cell::Width;
use super::slab::Slab;
use super::space::{Element, Space};
use crate::collocation::cloud::Cloud;
use crate::geometry::rule::Rule;
use crate::network::patch::{Owned, deal, edges};
use crate::operator::constraint::{Axis, Constraint, Wall};
use crate::spatial::bounds::{Bounds, Point};

/// Rows still to be built.
pub struct Sited {
    pub cloud: Cloud,
    pub owner: Option<usize>,
    pub across: Option<usize>,
    /// The share of the slab, along the axes that the rows range over, that their measure is a share of.
    pub share: f64,
}

pub fn sites(slab: &Slab, space: &Space, constraint: &Constraint, width: Width) -> Vec<Sited> {
    let each = |on_element: &(dyn Fn(usize) -> Vec<Sited> + Sync)| {
        (0..space.elements.len()).into_par_iter().flat_map_iter(on_element).collect()
    };
    match (&constraint.observations, constraint.walls.as_deref()) {
        (Some(table), _) => observed(&Cloud::of_table(slab.dimension(), table), space),
        (None, None) if constraint.axes.contains(&Axis::Idle) => unowned(slab, space, constraint, width),
        (None, Some(&[Wall::Seam { axis, level }])) => {
            each(&|k| on_seam(slab, space, constraint, (k, width), (axis, level)))
        }
        (None, _) => each(&|k| owned(slab, space, constraint, (k, width))),
    }
}

/// The rows on the faces between an element and those below it. The thinner of each two owns them.
fn on_seam(
    slab: &Slab,
    space: &Space,
    constraint: &Constraint,
    (upper, width): (usize, Width),
    (axis, level): (usize, f64),
) -> Vec<Sited> {
    let (cell, whole) = (space.elements[upper].bounds(), Bounds::of_domain(slab.system.domain()));
    if cell.low[axis] != level {
        return Vec::new();
    }
    let (face, below) = (cell.flattened(axis, level), if level == whole.low[axis] { whole.high[axis] } else { level });
    let wanted = face.flattened(axis, below);
    let mut lower: Vec<usize> = space
        .locator
        .touching(&wanted)
        .into_iter()
        .filter(|&k| space.elements[k].bounds().high[axis] == below)
        .collect();
    let is_start = slab.time == Some(axis) && level == slab.bounds.low[axis];
    lower.extend(is_start.then_some(upper));
    let rows = |lower: usize| {
        let [other, own] = [lower, upper].map(|k| &space.elements[k]);
        let common = if is_start { face } else { wanted.overlap(other.bounds())?.flattened(axis, level) };
        let is_inner = |point: &Point| {
            let beside = [level + cell.hair(axis), below - other.bounds().hair(axis)];
            beside
                .into_iter()
                .all(|x| slab.geometry.holds(&std::array::from_fn(|k| if k == axis { x } else { point[k] })))
                && passes(constraint, point)
        };
        let nodes = std::array::from_fn(|k| own.cell.nodes(width)[k].max(other.cell.nodes(width)[k]));
        let (mut rule, owner) = (
            slab.geometry.volume(&common, nodes, &is_inner),
            if other.bounds().width(axis) < cell.width(axis) { lower } else { upper },
        );
        let part = common.share_of(space.elements[owner].bounds());
        rule.weights.iter_mut().for_each(|weight| *weight *= part);
        Some(Sited {
            cloud: Cloud::of_rule(&rule, slab.dimension()),
            owner: Some(owner),
            across: Some(axis),
            share: common.share_of(&slab.bounds) / part,
        })
    };
    lower.into_iter().filter_map(rows).collect()
}

fn passes(constraint: &Constraint, point: &Point) -> bool {
    constraint.filter.as_ref().is_none_or(|test| test.at(point)[0] > 0.0)
}

/// Whether a statement that is on no wall holds at a point.
fn holds(slab: &Slab, constraint: &Constraint, point: &Point) -> bool {
    let domain = slab.system.domain();
    let inside = || match domain.space_axes().all(|axis| constraint.axes[axis] == Axis::Free) {
        true => domain.holds(point),
        false => constraint.program.sites.iter().all(|site| domain.contains(&site.at(point))),
    };
    (domain.region.is_box() || inside()) && passes(constraint, point)
}

/// The rows of a statement that lie in one element.
fn owned(slab: &Slab, space: &Space, constraint: &Constraint, (index, width): (usize, Width)) -> Vec<Sited> {
    let (element, geometry) = (&space.elements[index], slab.geometry);
    let (cell, nodes, mut bounds, mut across) = (element.bounds(), element.cell.nodes(width), *element.bounds(), None);
    for axis in (0..slab.dimension()).filter(|axis| constraint.walls.is_none() || !geometry.space.contains(axis)) {
        if let Axis::Pinned(level) = constraint.axes[axis] {
            let mut point = slab.bounds.centre();
            point[axis] = level;
            geometry.domain.bring_in(&mut point);
            if !(cell.low[axis]..=cell.high[axis]).contains(&point[axis]) {
                return Vec::new();
            }
            (bounds, across) = (bounds.flattened(axis, point[axis]), Some(axis));
        }
    }
    let sited = |rule: Rule, across| Sited {
        cloud: Cloud::of_rule(&rule, slab.dimension()),
        owner: Some(index),
        across,
        share: bounds.share_of(&slab.bounds),
    };
    let Some(walls) = &constraint.walls else {
        let mut rule = geometry.volume(&bounds, nodes, &|point| holds(slab, constraint, point));
        if across.is_some() {
            // A slice may run between two elements, and then belongs to one.
            let is_ours = |&row: &usize| space.locator.nearest(&rule.points[row], |_| true) == Some(index);
            rule = rule.select((0..rule.points.len()).filter(is_ours));
        } else if slab.dimension() == 1 && slab.time.is_some() && !rule.points.is_empty() {
            // A kink that a delay brings could hide behind the last Gauss point.
            let (mut end, weight) = (cell.high, rule.weights[rule.weights.len() - 1]);
            end[0] -= cell.hair(0);
            rule.points.push(end);
            rule.weights.push(weight);
        }
        return vec![sited(rule, across)];
    };
    let on_wall = |wall: &Wall| {
        let across = if let Wall::Face { axis, .. } = *wall { Some(axis) } else { None };
        sited(geometry.wall(wall, (cell, &bounds), nodes, &|point| passes(constraint, point)), across)
    };
    walls.iter().map(on_wall).collect()
}

/// The rows of a statement that does not depend on some coordinate, and so has no place along it. Along the others
/// it takes every edge of the partition.
fn unowned(slab: &Slab, space: &Space, constraint: &Constraint, width: Width) -> Vec<Sited> {
    let mut boxes = vec![slab.bounds];
    for (axis, role) in constraint.axes.iter().enumerate() {
        let stretches: Vec<[f64; 2]> = match *role {
            Axis::Free => edges(space.elements.iter().map(Element::bounds), axis)
                .windows(2)
                .map(|pair| [pair[0], pair[1]])
                .collect(),
            Axis::Pinned(level) => vec![[level; 2]],
            Axis::Idle => vec![[slab.bounds.low[axis]; 2]],
        };
        boxes = boxes
            .iter()
            .flat_map(|bounds| stretches.iter().map(|&[low, high]| bounds.spanning(axis, low, high)))
            .collect();
    }
    let nodes = std::array::from_fn(|axis| {
        space.elements.iter().map(|element| element.cell.nodes(width)[axis]).max().unwrap_or(1)
    });
    let sited = |bounds: &Bounds| {
        let rule = Rule::grid(bounds, nodes);
        let rule = rule.select((0..rule.points.len()).filter(|&row| holds(slab, constraint, &rule.points[row])));
        Sited {
            cloud: Cloud::of_rule(&rule, slab.dimension()),
            owner: None,
            across: None,
            share: bounds.share_of(&slab.bounds),
        }
    };
    boxes.iter().map(sited).collect()
}

fn observed(table: &Cloud, space: &Space) -> Vec<Sited> {
    let points = table.points.chunks_exact(table.dimension).enumerate();
    let sited =
        |owned: Owned| Sited { cloud: table.select(&owned.points), owner: Some(owned.patch), across: None, share: 1.0 };
    deal(&space.locator, points, (1, true), |_, _| true).into_iter().map(sited).collect()
}
