//! Where patches must shrink, and how far.
//!
//! At a corner, a solution goes as a power of the distance. Two grades give that power, which foretells how many
//! halvings are needed and how the units may fall towards the corner (Guo and Babuska, 1986).

use super::corners::{Corner, place};
use super::counts::Counts;
use crate::discretisation::cell::Cell;
use crate::discretisation::space::Space;
use crate::settings::{LEAST_POWER, SINGULAR_UNIT};
use crate::solve::estimate::wider::Estimate;
use crate::spatial::bounds::{AXES, Bounds};

/// A corner, an edge or a face at which the solution is singular, and the widest that patches there may be.
pub struct Focus {
    pub place: Bounds,
    pub widths: [f64; AXES],
    /// The power, if it is known, and the patch that showed it.
    pub power_law: Option<(f64, Bounds)>,
}

impl Focus {
    /// The halves of a cell that is too wide for it.
    pub fn parts(&self, mut cell: Cell, counts: &Counts) -> Vec<Cell> {
        let bounds = cell.bounds;
        for (axis, (power, seen)) in bounds.axes().filter_map(|axis| Some((axis, self.power_law?))) {
            let share = (bounds.width(axis) / seen.width(axis)).powf(power);
            cell.counts[axis] = cell.counts[axis].min(counts.for_share(axis, share));
        }
        cell.halved(bounds.axes().filter(|&axis| bounds.width(axis) > self.widths[axis]))
    }
}

/// A patch that is singular at one of its corners.
struct Sighting {
    cell: Bounds,
    corner: Bounds,
    /// The size of its rough weights.
    roughness: f64,
}

/// Those of the last grade.
#[derive(Default)]
pub struct Sightings(Vec<Sighting>);

impl Sightings {
    /// Takes in a grade. For each corner that was singular in the one before too, gives the depth at which all such
    /// corners together should cause an error of `goal`.
    pub fn foretell(
        &mut self,
        space: &Space,
        estimate: &Estimate,
        corners: &[Option<Corner>],
        goal: f64,
    ) -> Vec<Focus> {
        let sighted = |element: usize| {
            let (cell, decays) = (*space.elements[element].bounds(), &estimate.decays[element]);
            let squares = decays.iter().flat_map(|decay| decay.layers.iter().skip(SINGULAR_UNIT));
            Some(Sighting { cell, corner: place(&cell, corners[element]?), roughness: squares.sum::<f64>().sqrt() })
        };
        let earlier = std::mem::replace(&mut self.0, (0..space.elements.len()).filter_map(sighted).collect());
        let mut known: Vec<(&Sighting, f64)> = Vec::new();
        for now in &self.0 {
            let is_same = |then: &&Sighting| then.corner == now.corner && then.cell.hull(&now.cell) == then.cell;
            let power = |then: &Sighting| (now.roughness / then.roughness).log(now.cell.width(0) / then.cell.width(0));
            let power =
                earlier.iter().find(is_same).map(power).filter(|power| power.is_finite() && *power > LEAST_POWER);
            let is_new = known.iter().all(|(other, _)| other.corner != now.corner);
            known.extend(power.filter(|_| is_new).map(|power| (now, power)));
        }
        let focus = |&(&Sighting { cell, corner, .. }, power): &(&Sighting, f64)| {
            let square: f64 = space.locator.touching(&corner).into_iter().flat_map(|k| estimate.indicators[k]).sum();
            // Below a power of one, a halving still about halves the error, since the norm hears ever less of the patch.
            let halvings = (((square * known.len() as f64).sqrt() / goal).log2() / power.max(1.0)).round();
            let widths = std::array::from_fn(|axis| 1.5 * cell.width(axis) / halvings.exp2());
            Focus { place: corner, widths, power_law: Some((power, cell)) }
        };
        known.iter().map(focus).collect()
    }
}
