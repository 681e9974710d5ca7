//! Charges the squared error to the new units whose absence caused it, wherever it shows, by one adjoint solve.
//!
//! This is the dual weighted residual of Becker and Rannacher (2001).

use rayon::prelude::*;

use super::decay::Decay;
use super::norm::Norm;
use crate::discretisation::cell::Width;
use crate::discretisation::jacobian::Jacobian;
use crate::discretisation::rows::{Discretisation, Group};
use crate::discretisation::space::{Weights, largest_share};
use crate::least_squares::{Factor, Matrix};
use crate::settings::{ALIASED, OWN_RESIDUAL, SINGULAR_PEAK};
use crate::spatial::bounds::AXES;

type ByAxis = [f64; AXES];

struct Charge {
    /// The squared error that the element causes anywhere.
    caused: ByAxis,
    /// The share of its new units that each axis has.
    direction: ByAxis,
    /// The squared error that those units show on the element itself.
    seen: f64,
}

pub struct Charges<'a> {
    rows: &'a Discretisation<'a>,
    elements: Vec<Charge>,
}

impl<'a> Charges<'a> {
    /// `change` is the wider grade, which takes `residual` to `left`, and `slopes` is the gradient of its norm.
    pub fn new(
        wider: &Jacobian<'a>,
        factor: &dyn Factor,
        [residual, left]: [&[f64]; 2],
        (change, slopes): (&Weights, &Weights),
        norm: &Norm,
    ) -> Self {
        let (rows, slab, space) = (wider.rows, wider.rows.slab, &wider.rows.space);
        let (adjoint, gradient) = (factor.solve_normal(&wider.gradient(slopes)), wider.apply_transposed(residual));
        let (starts, response, mut aliased) =
            (wider.layout().starts(), wider.apply(&adjoint), vec![(0.0, [0.0; AXES]); space.elements.len()]);
        let roughness = rows.of_statements(|index, own| {
            own.roughness(&space.elements[own.elements[0]], &residual[rows.span(Group::Statement(index))])
        });
        // The grade made the slow moments vanish on its own points, so what they are here is the error of its quadrature.
        for (index, own) in rows.statements.iter().enumerate() {
            let moments = rows.span(Group::Statement(index)).skip(own.block.rows());
            let (rough, sums) = (roughness[index], &mut aliased[own.owner]);
            sums.1 = std::array::from_fn(|axis| sums.1[axis] + rough[axis]);
            sums.0 += moments.map(|row| response[row] * (residual[row] - left[row])).sum::<f64>();
        }
        let of_element = |index: usize| {
            let (element, [mut caused, mut tail]) = (&space.elements[index], [[0.0; AXES]; 2]);
            let mut new_part = vec![0.0; change.elements[index].len()];
            for ((component, unit, place), column) in element.each_column(Width::Wider).zip(starts[index]..) {
                let squares = slab.ball(element.cell.counts).squares(unit);
                if squares.iter().sum::<f64>() > 1.0 {
                    new_part[place] = change.elements[index][place];
                    let (square, total) =
                        ((new_part[place] / norm.sizes[component]).powi(2), squares.iter().map(|s| s * s).sum::<f64>());
                    for (axis, share) in squares.map(|square| square * square / total).into_iter().enumerate() {
                        caused[axis] += share * adjoint[column] * gradient[column];
                        tail[axis] += share * square;
                    }
                }
            }
            let seen = |&c: &usize| {
                norm.shares[c][index]
                    * (element.rms(&new_part, c).min(element.rms(&change.elements[index], c)) / norm.sizes[c]).powi(2)
            };
            let total = tail.iter().sum::<f64>().max(f64::MIN_POSITIVE);
            let direction = tail.map(|tail| tail / total);
            let ((aliased, rough), caused) = (aliased[index], caused.iter().sum::<f64>().abs());
            let is_aliased = aliased.abs() > ALIASED * caused && rough.iter().sum::<f64>() > 0.0;
            let shares = if is_aliased { rough.map(|part| part / rough.iter().sum::<f64>()) } else { direction };
            Charge {
                caused: shares.map(|share| share * (caused + aliased.abs())),
                direction,
                seen: element.components.iter().map(seen).sum(),
            }
        };
        Self { rows, elements: (0..space.elements.len()).into_par_iter().map(of_element).collect() }
    }

    /// The values right beside a singularity count too, and there the error is far above its mean.
    pub fn at_singularities(&self, decays: &[[Decay; AXES]], norm: &Norm) -> Vec<ByAxis> {
        let (slab, elements) = (self.rows.slab, &self.rows.space.elements);
        let peak = |(index, Charge { direction, seen, .. }): (usize, &Charge)| {
            let share = largest_share(&norm.shares, index).max(f64::MIN_POSITIVE);
            let is_singular =
                slab.time.is_none() && decays[index].iter().any(|decay| !decay.is_smooth && decay.end.is_some());
            let beyond_volume = (1.0 - elements[index].bounds().share_of(&slab.bounds) / share).max(0.0);
            direction.map(|part| f64::from(is_singular) * SINGULAR_PEAK.powi(2) * beyond_volume * part * seen)
        };
        self.elements.iter().enumerate().map(peak).collect()
    }

    /// Shares out the squared error of a wider grade of size `difference`. `before` and `after` are the squared errors
    /// that the residual implies on each element.
    pub fn indicators(&self, [before, after]: [&[f64]; 2], difference: f64, saturation: f64) -> Vec<ByAxis> {
        let charged = self.elements.iter().flat_map(|charge| charge.caused).sum::<f64>();
        let charged = charged.max(difference * difference).max(f64::MIN_POSITIVE);
        let indicator = |(index, Charge { caused, direction, seen }): (usize, &Charge)| {
            // A residual that further units do not lower has only passed through, from where it is caused.
            let left = after[index] * ((1.0 - after[index] / before[index]) / OWN_RESIDUAL).clamp(0.0, 1.0);
            let own = |axis: usize| (caused[axis] * (difference * difference / charged)).max(direction[axis] * seen);
            std::array::from_fn(|axis| {
                saturation * saturation * own(axis) + direction[axis] * if left.is_nan() { 0.0 } else { left }
            })
        };
        let mut indicators: Vec<ByAxis> = self.elements.iter().enumerate().map(indicator).collect();
        let whole = (saturation * difference).powi(2) + after.iter().sum::<f64>();
        let factor = whole / indicators.as_flattened().iter().sum::<f64>().max(f64::MIN_POSITIVE);
        indicators.as_flattened_mut().iter_mut().for_each(|indicator| *indicator *= factor);
        indicators
    }
}
