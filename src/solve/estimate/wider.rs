//! The error of a grade of patches, measured by the size of one more grade with a few more units an axis.
//!
//! That is a hierarchical estimate (Bank and Smith, 1993).

use rayon::prelude::*;

use super::charges::Charges;
use super::decay::Decay;
use super::gain::{Weakest, weakest};
use super::norm::{Measure, Norm};
use super::targets::Targets;
use super::unbounded::{Pole, poles, shares_outside};
use crate::clock::{Clock, Halt};
use crate::discretisation::cell::Width;
use crate::discretisation::jacobian::Jacobian;
use crate::discretisation::rows::Discretisation;
use crate::discretisation::space::{Element, Weights};
use crate::numerics::dense::{add_scaled, largest};
use crate::numerics::random::Random;
use crate::settings::{DEFECT_CORRECTIONS, FORCING, GAIN_GROWTH, NOISE_CAP, SATURATION, WIDER_BY};
use crate::solution::targets::Totals;
use crate::spatial::bounds::AXES;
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
    /// The norms of each target and its relative error, where they are what the tolerance applies to.
    pub targets: Option<(Vec<Totals>, Vec<f64>)>,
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
    targets: Vec<Totals>,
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
        let targets = Targets::new(rows, weights);
        let weakest =
            weakest(&jacobian, factor, targets.as_ref().map_or(&norm as &dyn Measure, |targets| targets), random);
        Ok(Self { weakest, inherited, targets: targets.map_or(Vec::new(), |targets| targets.totals) })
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
        let targets = Targets::new(rows, &fitted.weights);
        let mut weakest =
            weakest(&wider, factor, targets.as_ref().map_or(&whole as &dyn Measure, |targets| targets), random);
        weakest.blur = if is_fresh { weakest.blur } else { weakest.blur.max(own.weakest.blur) };
        let poles = poles(slab, space, &fitted.weights, &space.sizes(&change));
        let norm = if poles.is_empty() { whole } else { norm_with(shares_outside(slab, space, &poles)) };

        // A slab passes all of its error on, so there the targets are judged only at the end.
        let (targets, (slopes, differences)) = (targets.filter(|_| slab.time.is_none()), norm.measure(space, &change));
        let (slopes, judged) = targets.as_ref().map_or((slopes, differences.clone()), |targets| {
            targets.judge(&wider, factor, &change, [&residual, &solved.residual], &own.targets)
        });
        let [before, after] = [&residual, &solved.residual].map(|residual| scaling.local_squares(rows, residual));
        let residual_norms = [&residual, &solved.residual].map(|residual| rows.norm_without_data(residual));
        let (difference, unexplained) = (largest(judged.iter().copied()), after.iter().sum::<f64>().sqrt());
        let explained = (1.0 - after.iter().sum::<f64>() / before.iter().sum::<f64>()).max(f64::EPSILON);
        let bound = 1.0
            + weakest.gain * crate::numerics::dense::norm(&solved.residual).min(NOISE_CAP * residual_norms[1])
                / difference;
        let saturation = (1.0 / explained.sqrt()).max(SATURATION / explained).min(bound);

        let charges = Charges::new(&wider, factor, [&residual, &solved.residual], (&change, &slopes), &norm);
        let corrected = fitted.weights.plus(1.0, &own.inherited).plus(1.0, &change);
        let decays = |(index, element): (usize, &Element)| {
            // The penalty on a cut patch hides how slowly its weights would fall, but its residual shows that.
            let by_residual = (before[index] / after[index]).ln() / (2 * WIDER_BY[slab.dimension() - 1]) as f64;
            let fastest = if element.is_cut() { by_residual.max(0.0) } else { f64::INFINITY };
            std::array::from_fn(|axis| Decay::new(element, &corrected.elements[index], &norm.sizes, axis, fastest))
        };
        let decays: Vec<[Decay; AXES]> = space.elements.par_iter().enumerate().map(decays).collect();
        let peaks = if targets.is_none() { charges.at_singularities(&decays, &norm) } else { Vec::new() };
        let at_peaks = peaks.as_flattened().iter().sum::<f64>().sqrt();
        let mut indicators = charges.indicators([&before, &after], difference, saturation);
        add_scaled(indicators.as_flattened_mut(), 1.0, peaks.as_flattened());
        let errors = |differences: &[f64]| {
            differences
                .iter()
                .map(|difference| (saturation * difference).hypot(unexplained).hypot(at_peaks).max(f64::EPSILON))
                .collect()
        };
        Ok(Self {
            errors: errors(&differences),
            targets: targets.map(|targets| (targets.totals, errors(&judged))),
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
        largest(self.targets.as_ref().map_or(&self.errors, |targets| &targets.1).iter().copied())
    }

    /// The part of the error that is caused along one axis.
    pub fn error_along(&self, axis: usize) -> f64 {
        self.indicators.iter().map(|indicator| indicator[axis]).sum::<f64>().sqrt()
    }

    pub fn is_gain_growing(&self, dimension: usize) -> bool {
        self.gain_ratio > GAIN_GROWTH.powi(WIDER_BY[dimension - 1].max(2) as i32)
    }
}
