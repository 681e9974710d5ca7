//! Which rank holds the rows of each element, by recursive coordinate bisection (Berger and Bokhari, 1987).

use std::ops::Range;

use super::cell::Width;
use super::slab::Slab;
use super::space::Space;
use crate::ranks;
use crate::spatial::bounds::{AXES, Bounds};
use crate::spatial::locator::Locator;

/// While the cubes of the elements' columns add up to less than this, every rank does all the work sooner than they
/// could confer.
const WORTH_SHARING: f64 = 1e8;

/// The rank of each element, unless every rank holds them all.
#[derive(Default)]
pub struct Holders(Option<Vec<usize>>);

impl Holders {
    pub fn new(slab: &Slab, space: &Space, width: Width) -> Self {
        let columns = || space.elements.iter().map(|element| element.columns(width) as f64);
        // Each row of an integral equation reads every element.
        let is_dense = slab.constraints.iter().any(|own| own.program.has_integrals() && !own.is_number());
        let is_small = columns().len() < 2 || columns().map(|count| count.powi(3)).sum::<f64>() < WORTH_SHARING;
        if ranks::count() == 1 || is_dense || is_small {
            return Self(None);
        }
        let boxes: Vec<Bounds> = space.elements.iter().map(|element| *element.bounds()).collect();
        let loads: Vec<f64> = columns().map(|count| count * count).collect();
        Self(Some(deal(&boxes, &loads, ranks::count())))
    }

    pub fn are_several(&self) -> bool {
        self.0.is_some()
    }

    pub fn of(&self, element: usize) -> Option<usize> {
        self.0.as_ref().map(|holders| holders[element])
    }

    pub fn is_ours(&self, element: usize) -> bool {
        self.of(element).is_none_or(|holder| holder == ranks::own())
    }
}

/// A rank for each box, so that all have about the same load and few neighbours on other ranks.
fn deal(boxes: &[Bounds], loads: &[f64], ranks: usize) -> Vec<usize> {
    let (locator, mut holders) = (Locator::new(boxes.iter().copied()), vec![0; boxes.len()]);
    let mut pending: Vec<(Vec<usize>, Range<usize>)> = vec![((0..boxes.len()).collect(), 0..ranks)];
    while let Some((members, ranks)) = pending.pop() {
        members.iter().for_each(|&member| holders[member] = ranks.start);
        if ranks.len() < 2 || members.len() < 2 {
            continue;
        }
        let middle = ranks.start + ranks.len() / 2;
        let share = (ranks.len() / 2) as f64 / ranks.len() as f64;
        let wanted = share * members.iter().map(|&member| loads[member]).sum::<f64>();
        let split = |axis: usize| {
            let key = |member: usize| [0, 1, 2].map(|turn| boxes[member].centre()[(axis + turn) % AXES]);
            let (mut lower, mut taken) = (members.clone(), 0.0);
            lower.sort_by(|&a, &b| key(a).partial_cmp(&key(b)).unwrap_or(a.cmp(&b)));
            let fits = |&&member: &&usize| {
                taken += loads[member];
                taken - loads[member] / 2.0 < wanted
            };
            let mut upper = lower.split_off(lower.iter().take_while(fits).count().clamp(1, members.len() - 1));
            upper.sort_unstable();
            [lower, upper]
        };
        let contacts = |[lower, upper]: &[Vec<usize>; 2]| {
            let touched = lower.iter().flat_map(|&member| locator.touching(&boxes[member]));
            touched.filter(|other| upper.binary_search(other).is_ok()).count()
        };
        let [lower, upper] = (0..AXES).map(split).min_by_key(contacts).expect("there are axes");
        pending.extend([(lower, ranks.start..middle), (upper, middle..ranks.end)]);
    }
    holders
}

#[cfg(test)]
mod tests {
    use super::*;

    fn strip(length: usize) -> Vec<Bounds> {
        let square = |x: f64, y: f64| Bounds::new(&[x, y], &[x + 1.0, y + 1.0]);
        (0..2 * length).map(|k| square((k % 2) as f64, (k / 2) as f64)).collect()
    }

    #[test]
    fn a_strip_is_cut_across_into_equal_loads() {
        assert_eq!(deal(&strip(6), &[1.0; 12], 3), [0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2]);
        assert_eq!(deal(&strip(4), &[3.0, 3.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0], 2), [0, 0, 1, 1, 1, 1, 1, 1]);
    }

    #[test]
    fn spare_ranks_hold_nothing() {
        assert_eq!(deal(&strip(1), &[1.0; 2], 5), [0, 2]);
    }
}
