//! Finds the corners of patches at which a solution is singular.
//!
//! One patch may show it by itself, where its roughest units pile up. Where several meet, least squares spread the
//! roughness among them, and it shows in their residuals together.

use crate::discretisation::rows::{Discretisation, Group};
use crate::numerics::dense::add_scaled;
use crate::operator::constraint::Role;
use crate::settings::{LEANING, STUBBORN, WIDER_BY};
use crate::solve::estimate::wider::Estimate;
use crate::spatial::bounds::{AXES, Bounds};

/// An end of each axis: 0 for the lower, and 1 for the upper.
pub type Corner = [usize; AXES];

pub fn place(cell: &Bounds, corner: Corner) -> Bounds {
    cell.axes().fold(*cell, |place, axis| place.flattened(axis, [cell.low, cell.high][corner[axis]][axis]))
}

/// For each element, its singular corner, if it has one.
pub fn singular_corners(rows: &Discretisation, estimate: &Estimate) -> Vec<Option<Corner>> {
    let (space, centroids) = (&rows.space, residual_centroids(rows, &estimate.residual));
    // A corner that only halving has made is nothing to the problem.
    let is_stated = |index: usize, corner: Corner| {
        let cell = &space.elements[index].cell;
        cell.bounds.axes().all(|axis| cell.is_first_edge(axis, corner[axis]))
    };
    let by_units = |index: usize| {
        let corner = space.elements[index].bounds().axes().try_fold([0; AXES], |mut corner, axis| {
            let decay = &estimate.decays[index][axis];
            corner[axis] = decay.end.filter(|_| !decay.is_smooth)?;
            Some(corner)
        })?;
        // The units of a cut patch pile up wherever it is empty.
        (!space.elements[index].is_cut() || is_stated(index, corner)).then_some(corner)
    };
    let leant_on = |index: usize| centroids[index].map(|centroid| usize::from(centroid > 0.0));
    let by_residuals = |index: usize| {
        let (cell, corner) = (&space.elements[index].cell, leant_on(index));
        if !is_stated(index, corner) {
            return None;
        }
        let point = place(&cell.bounds, corner);
        let round = space.locator.touching(&point);
        let agrees =
            |&k: &usize| !space.elements[k].is_cut() && place(space.elements[k].bounds(), leant_on(k)) == point;
        let lean = |&k: &usize| cell.bounds.axes().map(|axis| centroids[k][axis].abs()).fold(1.0, f64::min);
        let [before, after] = estimate.implied.each_ref().map(|squares| round.iter().map(|&k| squares[k]).sum::<f64>());
        let rate = (before / after).ln() / (2 * WIDER_BY[rows.slab.dimension() - 1]) as f64;
        (round.iter().all(agrees) && round.iter().map(lean).sum::<f64>() > LEANING && rate < STUBBORN).then_some(corner)
    };
    (0..space.elements.len()).map(|index| by_residuals(index).or_else(|| by_units(index))).collect()
}

/// Where the square of the equations' residual is centred on each element, from -1 to 1 along each axis.
fn residual_centroids(rows: &Discretisation, residual: &[f64]) -> Vec<[f64; AXES]> {
    let moments = rows.of_statements(|index, own| {
        let (cell, mut moments, mut total) = (rows.space.elements[own.owner].bounds(), [0.0; AXES], 0.0);
        if own.block.constraint.role == Role::Equation && own.across.is_none() {
            let points = own.block.cloud.points.chunks_exact(rows.slab.dimension());
            for (point, value) in points.zip(&residual[rows.span(Group::Statement(index))]) {
                cell.axes().for_each(|axis| moments[axis] += value * value * cell.scaled(axis, point[axis]));
                total += value * value;
            }
        }
        (moments, total)
    });
    let mut sums = vec![([0.0; AXES], f64::MIN_POSITIVE); rows.space.elements.len()];
    for (own, (moments, total)) in rows.statements.iter().zip(moments) {
        add_scaled(&mut sums[own.owner].0, 1.0, &moments);
        sums[own.owner].1 += total;
    }
    sums.into_iter().map(|(moments, total)| moments.map(|moment| moment / total)).collect()
}
