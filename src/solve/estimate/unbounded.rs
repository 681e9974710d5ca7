//! Finds the points at which an unknown grows without bound, as the pressure does in the corner of a driven cavity.

use crate::discretisation::cell::Width;
use crate::discretisation::slab::Slab;
use crate::discretisation::space::{Space, Weights};
use crate::expression::interval::Interval;
use crate::network::jet::JetSet;
use crate::settings::{NEIGHBOURHOOD, POINT_SIZE, POWER_LAW, UNRESOLVED};
use crate::spatial::bounds::{Bounds, Point};

#[derive(Clone, Copy, Debug)]
pub struct Pole {
    pub component: usize,
    pub point: Point,
}

/// The box that distances are measured against. It has no extent in time.
fn in_space(slab: &Slab) -> Bounds {
    slab.time.filter(|_| slab.dimension() > 1).map_or(slab.bounds, |time| slab.bounds.flattened(time, 0.0))
}

/// A pole is a tiny patch that has not resolved its solution, round which that varies as an inverse power of the distance.
/// `errors` are root mean squares on each element.
pub fn poles(slab: &Slab, space: &Space, weights: &Weights, errors: &[Vec<f64>]) -> Vec<Pole> {
    let (whole, frame, mut poles) = (in_space(slab), slab.frame(), Vec::<Pole>::new());
    let extent = |index: usize| {
        whole.axes().map(|axis| space.elements[index].bounds().width(axis) / whole.width(axis)).fold(0.0, f64::max)
    };
    let mut suspects: Vec<usize> = (0..space.elements.len()).filter(|&index| extent(index) < POINT_SIZE).collect();
    if suspects.is_empty() {
        return poles;
    }
    let grade = space.grade(weights, Width::Own);
    let by_component = (0..space.components()).map(|c| errors.iter().map(|errors| errors[c]).collect::<Vec<_>>());
    for (component, errors) in by_component.enumerate() {
        suspects.sort_by(|&a, &b| errors[b].total_cmp(&errors[a]));
        let mut seen: Vec<Point> = Vec::new();
        for &index in &suspects {
            let (cell, point) = (space.elements[index].bounds(), space.elements[index].bounds().centre());
            if seen.iter().any(|other| cell.distance(other, &whole) < NEIGHBOURHOOD) {
                continue;
            }
            seen.push(point);
            let variation = |reach: f64| {
                let round = |reach: f64| {
                    let step = move |k: usize, axis: usize| (k / 3usize.pow(axis as u32) % 3) as f64 - 1.0;
                    let moved = move |k: usize| -> Point {
                        std::array::from_fn(|axis| {
                            point[axis] + step(k, axis) * reach * extent(index) * whole.width(axis)
                        })
                    };
                    (0..27).map(moved).filter(move |moved| *moved != point && slab.geometry.domain.contains(moved))
                };
                let points: Vec<f64> = round(reach)
                    .chain(round(3.0 * reach))
                    .flat_map(|point| point.into_iter().take(slab.dimension()))
                    .collect();
                Interval::around(grade.jets(&frame, &points, &JetSet::values()).col(component).iter().copied()).width()
            };
            let rings = [1.0, 3.0, 9.0].map(variation);
            if errors[index] > UNRESOLVED * rings[0]
                && rings.windows(2).all(|pair| POWER_LAW.contains(&(pair[0] / pair[1])))
            {
                poles.push(Pole { component, point });
            }
        }
    }
    poles
}

/// The shares of the norm, without the elements that lie wholly near a pole.
pub fn shares_outside(slab: &Slab, space: &Space, poles: &[Pole]) -> Vec<Vec<f64>> {
    let (whole, mut shares) = (in_space(slab), space.shares.clone());
    for Pole { component, point } in poles {
        let near = Bounds { low: *point, high: *point };
        for (share, element) in shares[*component].iter_mut().zip(&space.elements) {
            let Bounds { low, high } = element.bounds();
            *share *= f64::from(near.distance(low, &whole).max(near.distance(high, &whole)) > NEIGHBOURHOOD);
        }
    }
    shares
}
