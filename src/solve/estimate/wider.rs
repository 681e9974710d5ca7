//! The error of a grade of patches, measured by the size of one more grade with a few more units an axis.
//!
//! That is a hierarchical estimate (Bank and Smith, 1993). An adjoint solve then charges its square to the new units
//! whose absence caused it, wherever it shows (the dual weighted residual of Becker and Rannacher, 2001).

use rayon::prelude::*;

use super::decay::Decay;
use super::gain::{Weakest, weakest};
use super::norm::Norm;
use super::unbounded::{Pole, poles, shares_outside};
use crate::clock::{Clock, Halt};
use crate::discretisation::cell::Width;
use crate::discretisation::jacobian::Jacobian;
use crate::discretisation::rows::{Discretisation, Group};
use crate::discretisation::space::{Element, Weights};
use crate::geometry::bounds::AXES;
use crate::least_squares::Matrix;
use crate::numerics::dense::{add_scaled, largest};
use crate::numerics::random::Random;
use crate::settings::{DEFECT_CORRECTIONS, FORCING, GAIN_GROWTH, SATURATION, SINGULAR_PEAK, WIDER_BY};
use crate::train::newton::{Aim, Fitted, enough_for};
use crate::train::solver::Solver;

pub struct Estimate {
    /// The wider grade, which is the error as far as it can tell.
    pub change: Weights,
    /// The error that earlier slabs pass on to it.
    pub inherited: Weights,
    /// For each element and axis, of the solution with its wider grade.
    pub decays: Vec<[Decay; AXES]>,
    /// The factor from that to the whole error.
    pub saturation: f64,
    /// The error that the wider grade's own residual implies where it lies.
    pub unexplained: f64,
    /// For each element, the square of the same before the wider grade and after it.
    pub implied: [Vec<f64>; 2],
    /// The relative error of each component, and then of each parameter.
    pub errors: Vec<f64>,
    /// The share of the squared error that each element causes, by the axis along which it is short of units.
    pub indicators: Vec<[f64; AXES]>,
    /// The grade's scaled rows.
    pub residual: Vec<f64>,
    /// Their norm, observations aside, and the same with the wider grade.
    pub residual_norms: [f64; 2],
    pub norm: Norm,
    pub poles: Vec<Pole>,
    pub weakest: Weakest,
    /// The wider grade's gain over the grade's own.
    gain_ratio: f64,
}

/// What must be taken from a grade's own factor while that is at hand.
pub struct OwnFindings {
    weakest: Weakest,
    /// The grade's linearised response to the errors of earlier slabs.
    pub inherited: Weights,
}

impl OwnFindings {
    pub fn new(
        rows: &Discretisation,
        fitted: &Fitted,
        aim: &Aim,
        solver: &mut Solver,
        (clock, random): (&Clock, &mut Random),
    ) -> Result<Self, Halt> {
        let (space, weights) = (&rows.space, &fitted.weights);
        let norm = Norm::new(
            &rows.slab.system.signature,
            space.shares.clone(),
            &space.sizes(weights),
            &weights.parameters,
            (&fitted.scaling.scales, aim.least_norms),
        );
        let (jacobian, mut inherited) =
            (Jacobian::new(rows, &fitted.linears, &fitted.scaling), space.zeros(weights.parameters.len()));
        if !rows.slab.past_errors.is_empty() {
            let linears = (!rows.slab.is_linear()).then(|| rows.linearise(weights, fitted.scaling.easing.viscosity));
            let present = Jacobian::new(rows, linears.as_ref().unwrap_or(&fitted.linears), &fitted.scaling);
            let source = present.inherited();
            for _ in 0..if linears.is_some() { DEFECT_CORRECTIONS } else { 1 } {
                let mut residual = source.clone();
                add_scaled(&mut residual, 1.0, &present.respond(&inherited));
                inherited = inherited.plus(1.0, &jacobian.change(&solver.solve_roughly(&jacobian, residual, clock)?));
            }
        }
        let (factor, _) = solver.factor(Width::Own).expect("a fit keeps its factor");
        Ok(Self { weakest: weakest(&jacobian, factor, &norm, random), inherited })
    }
}

impl Estimate {
    /// `rows` are the wider grade's, and `fitted` is linearised on them. The wider grade starts from the earlier slabs
    /// less their errors, so that it measures the error that this slab adds.
    pub fn new(
        rows: &Discretisation,
        fitted: &Fitted,
        (aim, own): (&Aim, OwnFindings),
        solver: &mut Solver,
        (clock, random): (&Clock, &mut Random),
    ) -> Result<Self, Halt> {
        let (slab, space, scaling) = (rows.slab, &rows.space, &fitted.scaling);
        let sizes = space.sizes(&fitted.weights);
        let norm_with = |shares| {
            Norm::new(
                &slab.system.signature,
                shares,
                &sizes,
                &fitted.weights.parameters,
                (&scaling.scales, aim.least_norms),
            )
        };
        let (whole, wider) = (norm_with(space.shares.clone()), Jacobian::new(rows, &fitted.linears, scaling));
        let mut residual = wider.residual(&fitted.weights);
        if !slab.past_errors.is_empty() {
            [wider.inherited(), wider.respond(&own.inherited)]
                .iter()
                .for_each(|part| add_scaled(&mut residual, 1.0, part));
        }
        let solved = solver.solve(
            &wider,
            residual.clone(),
            |first, left| enough_for(aim.accuracy, left).max(FORCING * FORCING * first),
            clock,
        )?;
        let (change, (factor, is_fresh)) =
            (wider.change(&solved.step), solver.factor(Width::Wider).expect("a solve keeps its factor"));
        let mut weakest = weakest(&wider, factor, &whole, random);
        weakest.blur = if is_fresh { weakest.blur } else { weakest.blur.max(own.weakest.blur) };
        let poles = poles(slab, space, &fitted.weights, &space.sizes(&change));
        let norm = if poles.is_empty() { whole } else { norm_with(shares_outside(slab, space, &poles)) };

        let (slopes, differences) = norm.measure(space, &change);
        let [before, after] = [&residual, &solved.residual].map(|residual| scaling.local_squares(rows, residual));
        let residual_norms = [&residual, &solved.residual].map(|residual| rows.norm_without_data(residual));
        let (difference, unexplained) = (largest(differences.iter().copied()), after.iter().sum::<f64>().sqrt());
        let explained = (1.0 - after.iter().sum::<f64>() / before.iter().sum::<f64>()).max(f64::EPSILON);
        let bound = 1.0
            + weakest.gain * crate::numerics::dense::norm(&solved.residual).min(1e3 * residual_norms[1]) / difference;
        let saturation = (1.0 / explained.sqrt()).max(SATURATION / explained).min(bound);

        let (adjoint, gradient) = (factor.solve_normal(&wider.gradient(&slopes)), wider.apply_transposed(&residual));
        let (starts, response, mut aliased) =
            (wider.layout().starts(), wider.apply(&adjoint), vec![(0.0, [0.0; AXES]); space.elements.len()]);
        // The grade made the slow moments vanish on its own points, so what they are here is the error of its quadrature.
        for (index, own) in rows.statements.iter().enumerate() {
            let moments = rows.span(Group::Statement(index)).skip(own.block.rows());
            let (rough, sums) = (
                own.roughness(&space.elements[own.elements[0]], &residual[rows.span(Group::Statement(index))]),
                &mut aliased[own.owner],
            );
            sums.1 = std::array::from_fn(|axis| sums.1[axis] + rough[axis]);
            sums.0 += moments.map(|row| response[row] * (residual[row] - solved.residual[row])).sum::<f64>();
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
            let is_aliased = aliased.abs() > 0.1 * caused && rough.iter().sum::<f64>() > 0.0;
            let shares = if is_aliased { rough.map(|part| part / rough.iter().sum::<f64>()) } else { direction };
            (
                shares.map(|share| share * (caused + aliased.abs())),
                direction,
                element.components.iter().map(seen).sum::<f64>(),
            )
        };
        let parts: Vec<([f64; AXES], [f64; AXES], f64)> =
            (0..space.elements.len()).into_par_iter().map(of_element).collect();
        let corrected = fitted.weights.plus(1.0, &own.inherited).plus(1.0, &change);
        let decays = |(index, element): (usize, &Element)| {
            // The penalty on a cut patch hides how slowly its weights would fall, but its residual shows that.
            let by_residual = (before[index] / after[index]).ln() / (2 * WIDER_BY[slab.dimension() - 1]) as f64;
            let fastest = if element.is_cut() { by_residual.max(0.0) } else { f64::INFINITY };
            std::array::from_fn(|axis| Decay::new(element, &corrected.elements[index], &norm.sizes, axis, fastest))
        };
        let decays: Vec<[Decay; AXES]> = space.elements.par_iter().enumerate().map(decays).collect();
        // The values right beside a singularity count too, and there the error is far above its mean.
        let peak = |(index, decays): (usize, &[Decay; AXES])| {
            let ((_, direction, seen), share) =
                (&parts[index], norm.shares.iter().map(|shares| shares[index]).fold(f64::MIN_POSITIVE, f64::max));
            let is_singular = decays.iter().any(|decay| !decay.is_smooth && decay.end.is_some());
            let beyond_volume = (1.0 - space.elements[index].bounds().share_of(&slab.bounds) / share).max(0.0);
            direction.map(|part| {
                f64::from(is_singular && slab.time.is_none()) * SINGULAR_PEAK.powi(2) * beyond_volume * part * seen
            })
        };
        let peaks: Vec<[f64; AXES]> = decays.iter().enumerate().map(peak).collect();
        let at_peaks = peaks.as_flattened().iter().sum::<f64>().sqrt();
        let charged =
            parts.iter().flat_map(|part| part.0).sum::<f64>().max(difference * difference).max(f64::MIN_POSITIVE);
        let indicator = |(index, (caused, direction, seen)): (usize, &([f64; AXES], [f64; AXES], f64))| {
            // A residual that further units do not lower has only passed through, from where it is caused.
            let left = after[index] * (10.0 * (1.0 - after[index] / before[index])).clamp(0.0, 1.0);
            let own = |axis: usize| (caused[axis] * (difference * difference / charged)).max(direction[axis] * seen);
            std::array::from_fn(|axis| {
                saturation * saturation * own(axis) + direction[axis] * if left.is_nan() { 0.0 } else { left }
            })
        };
        let mut indicators: Vec<[f64; AXES]> = parts.iter().enumerate().map(indicator).collect();
        let factor = (saturation * difference).hypot(unexplained).powi(2)
            / indicators.as_flattened().iter().sum::<f64>().max(f64::MIN_POSITIVE);
        indicators
            .as_flattened_mut()
            .iter_mut()
            .zip(peaks.as_flattened())
            .for_each(|(indicator, peak)| *indicator = *indicator * factor + peak);
        Ok(Self {
            errors: differences
                .iter()
                .map(|difference| (saturation * difference).hypot(unexplained).hypot(at_peaks).max(f64::EPSILON))
                .collect(),
            indicators,
            gain_ratio: weakest.gain / own.weakest.gain,
            inherited: own.inherited,
            decays,
            change,
            saturation,
            unexplained,
            implied: [before, after],
            residual,
            residual_norms,
            norm,
            poles,
            weakest,
        })
    }

    pub fn error(&self) -> f64 {
        largest(self.errors.iter().copied())
    }

    /// The part of the error that is caused along one axis.
    pub fn error_along(&self, axis: usize) -> f64 {
        self.indicators.iter().map(|indicator| indicator[axis]).sum::<f64>().sqrt()
    }

    pub fn is_gain_growing(&self, dimension: usize) -> bool {
        self.gain_ratio > GAIN_GROWTH.powi(WIDER_BY[dimension - 1].max(2) as i32)
    }
}
