//! Finds narrow sources, pulses and steps in the formulas themselves, and halves patches until their points see them.
//!
//! Interval bounds show where a peak could hide, and branch and bound (Moore and Skelboe) looks for a point of it.

use std::collections::BinaryHeap;

use rayon::prelude::*;

use crate::discretisation::cell::{Cell, Width};
use crate::discretisation::slab::Slab;
use crate::expression::tape::Formula;
use crate::geometry::rule::Rule;
use crate::network::tabulation::PerAxis;
use crate::numerics::dense::dot;
use crate::operator::constraint::{Axis, Constraint, Role, Wall};
use crate::operator::peaks::Peak;
use crate::settings::{HAIR, HIDDEN_PEAK, MOST_FORETOLD, PEAK_QUADRATURE, PEAK_TAIL, ROUNDING_RESIDUAL, SEARCH_BOXES};
use crate::spatial::bounds::{AXES, Bounds, Point};

/// A peak, the statement that has it, and the height below which its tail does not matter.
type Watched<'a> = (&'a Constraint, &'a Peak, f64);

/// Halves cells until their points see every peak, and then until they integrate it to the tolerance.
pub fn uncover(slab: &Slab, cells: Vec<Cell>, tolerance: f64) -> Vec<Cell> {
    let (whole, most) = (Bounds::of_domain(slab.system.domain()), cells.len() + MOST_FORETOLD);
    let mut watched: Vec<Watched> = Vec::new();
    for (constraint, peak) in
        slab.constraints.iter().flat_map(|constraint| constraint.peaks.iter().map(move |peak| (&**constraint, peak)))
    {
        let highest = peak.formula.enclose(&whole.low, &whole.high).magnitude();
        watched.push((constraint, peak, if highest.is_finite() { PEAK_TAIL * tolerance * highest } else { 0.0 }));
    }
    let seen = halve_while(cells, most, |cell| {
        watched.iter().find_map(|&(constraint, peak, floor)| {
            let accept = |point: &Point| {
                slab.system.domain().contains(point)
                    && constraint.filter.as_ref().is_none_or(|test| test.at(point)[0] > 0.0)
            };
            let hidden =
                |bounds: Bounds| hidden_along(&peak.formula, (cell, &bounds), (floor, peak.is_switch), &accept);
            parts_within(constraint, &cell.bounds).into_iter().find_map(hidden)
        })
    });
    // Only an equation's peaks are integrated by the solution, and only bounded ones can be to the tolerance.
    watched.retain(|&(constraint, peak, floor)| {
        constraint.role == Role::Equation && constraint.filter.is_none() && !peak.is_switch && floor > 0.0
    });
    let integral = |peak: &Peak, cell: &Cell, nodes: PerAxis| {
        let rule = Rule::grid(&along_its_own_axes(&peak.formula, &cell.bounds), nodes);
        cell.bounds.share_of(&whole) * dot(&rule.weights, &peak.formula.over(rule.points.as_flattened(), AXES))
    };
    let total = |&(_, peak, _): &Watched| {
        seen.iter().map(|cell| integral(peak, cell, cell.nodes(Width::Own)).abs()).sum::<f64>()
    };
    let totals: Vec<f64> = watched.iter().map(total).collect();
    halve_while(seen, most, |cell| {
        watched.iter().zip(&totals).find_map(|(&(_, peak, floor), total)| {
            let allowed = PEAK_QUADRATURE * tolerance.max(ROUNDING_RESIDUAL) * total
                + f64::EPSILON * floor * cell.bounds.share_of(&whole);
            let (own, wider) = (cell.nodes(Width::Own), cell.nodes(Width::Wider));
            let (coarse, with_finer) = (integral(peak, cell, own), |axis: usize| {
                std::array::from_fn(|k| if k == axis { wider[k] } else { own[k] })
            });
            let is_coarse = |&axis: &usize| (integral(peak, cell, with_finer(axis)) - coarse).abs() > allowed;
            Some(along_its_own_axes(&peak.formula, &cell.bounds).axes().filter(is_coarse).collect::<Vec<_>>())
                .filter(|axes| !axes.is_empty())
        })
    })
}

fn halve_while(
    mut pending: Vec<Cell>,
    most: usize,
    axes_to_halve: impl Fn(&Cell) -> Option<Vec<usize>> + Sync + Send,
) -> Vec<Cell> {
    let mut done = Vec::new();
    while !pending.is_empty() && done.len() + pending.len() < most {
        let parts: Vec<Vec<Cell>> =
            pending.par_iter().map(|cell| cell.halved(axes_to_halve(cell).into_iter().flatten())).collect();
        let (whole, halved): (Vec<_>, Vec<_>) = parts.into_iter().partition(|parts| parts.len() == 1);
        done.extend(whole.concat());
        pending = halved.concat();
    }
    [done, pending].concat()
}

/// A box made flat along the axes that a formula does not read.
fn along_its_own_axes(formula: &Formula, bounds: &Bounds) -> Bounds {
    let used = formula.variables().unwrap_or_default();
    bounds
        .axes()
        .filter(|axis| !used.contains(axis))
        .fold(*bounds, |flat, axis| flat.flattened(axis, bounds.centre()[axis]))
}

/// The parts of a box where a statement holds, curved walls aside. A formula is never read anywhere else.
fn parts_within(constraint: &Constraint, cell: &Bounds) -> Vec<Bounds> {
    let slice = |bounds: Bounds, axis: usize, level: f64| {
        (bounds.low[axis]..=bounds.high[axis]).contains(&level).then(|| bounds.flattened(axis, level))
    };
    let pin = |bounds: Bounds, (axis, role): (usize, &Axis)| {
        if let Axis::Pinned(level) = *role { slice(bounds, axis, level) } else { Some(bounds) }
    };
    let Some(bounds) = constraint.axes.iter().enumerate().try_fold(*cell, pin) else { return Vec::new() };
    let on_face = |wall: &Wall| if let Wall::Face { axis, level } = *wall { slice(bounds, axis, level) } else { None };
    constraint.walls.as_ref().map_or(vec![bounds], |walls| walls.iter().filter_map(on_face).collect())
}

/// If `peak` hides between a cell's points, the axes along which they are too far apart.
fn hidden_along(
    peak: &Formula,
    (cell, bounds): (&Cell, &Bounds),
    (floor, is_switch): (f64, bool),
    accept: &dyn Fn(&Point) -> bool,
) -> Option<Vec<usize>> {
    let bounds = along_its_own_axes(peak, &bounds.inset(if is_switch { HAIR } else { 0.0 }));
    let highest = peak.enclose(&bounds.low, &bounds.high).magnitude();
    if highest <= floor {
        return None;
    }
    let mut points = Rule::grid(&bounds, cell.nodes(Width::Own)).points;
    let height_on = |points: &[Point]| {
        peak.over(points.as_flattened(), AXES).into_iter().fold(0.0, |seen: f64, value| seen.max(value.abs()))
    };
    if is_switch {
        // Rules follow a switch that crosses an edge, so only one that misses the corners too is hidden.
        points.extend(
            (0..8).map(|corner: usize| std::array::from_fn(|axis| [bounds.low, bounds.high][corner >> axis & 1][axis])),
        );
    }
    let seen = if is_switch {
        height_on(&points)
    } else {
        height_on(&points).min(height_on(&Rule::grid(&bounds, cell.nodes(Width::Wider)).points))
    };
    let bar = (HIDDEN_PEAK * seen).max(floor);
    let (witness, height) = search(peak, &bounds, bar, accept)?;
    let nearest = |axis: usize| {
        points
            .iter()
            .map(|point| point[axis])
            .min_by(|a, b| (a - witness[axis]).abs().total_cmp(&(b - witness[axis]).abs()))
    };
    let loses =
        |&axis: &usize| nearest(axis).is_some_and(|level| 2.0 * peak.along(&witness, axis, &[level])[0].abs() < height);
    let alone: Vec<usize> = bounds.axes().filter(loses).collect();
    Some(if alone.is_empty() { bounds.axes().collect() } else { alone })
}

/// A point at which `peak` is higher than `bar`, and its height. A pole is none, since its flanks are in plain sight.
fn search(peak: &Formula, whole: &Bounds, bar: f64, accept: &dyn Fn(&Point) -> bool) -> Option<(Point, f64)> {
    let (mut boxes, mut queue, mut best) = (Vec::new(), BinaryHeap::new(), None::<(Point, f64)>);
    let mut fresh = vec![*whole];
    while boxes.len() < SEARCH_BOXES {
        for bounds in fresh.drain(..) {
            // The bits of a positive number are in its order, and of equal bounds the newest box goes first.
            queue.push((peak.enclose(&bounds.low, &bounds.high).magnitude().to_bits(), boxes.len()));
            boxes.push(bounds);
        }
        let (highest, bounds) = queue.pop().map(|(bits, index)| (f64::from_bits(bits), boxes[index]))?;
        if highest <= best.map_or(bar, |best| 2.0 * best.1) {
            return best;
        }
        let (centre, height) = (bounds.centre(), peak.at(&bounds.centre())[0].abs());
        if height > best.map_or(bar, |best| best.1) && accept(&centre) {
            best = Some((centre, height));
        }
        let axis = bounds
            .axes()
            .max_by(|&a, &b| (bounds.width(a) / whole.width(a)).total_cmp(&(bounds.width(b) / whole.width(b))))?;
        if highest.is_infinite() && bounds.width(axis) < HAIR * whole.width(axis) {
            return None;
        }
        fresh.extend(bounds.split(axis, centre[axis]));
    }
    best.filter(|_| queue.peek().is_none_or(|&(bits, _)| f64::from_bits(bits).is_finite()))
}
