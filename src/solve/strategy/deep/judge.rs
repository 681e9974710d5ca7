//! Judges a sampled grade on fresh points: its residual, the error that this leaves, and whether the statements pin
//! the solution down.

use super::sampled::Fitted;
use crate::collocation::balance::Balance;
use crate::collocation::statements::Statements;
use crate::numerics::dense::largest;
use crate::settings::{
    BOUND_SLACK, GAIN_MARGIN, LEAST_DATA_WEIGHT, RIDGE_RESIDUAL, ROUNDING_RESIDUAL, UNDETERMINED, WIDTH_GROWTH,
    WIDTH_PAYS,
};
use crate::solution::summary::{GradeRecord, Trainer, finite};
use crate::solution::targets::{self, Totals};
use crate::solve::estimate::norm::part_norms;
use crate::solve::estimate::observations;
use crate::solve::estimate::spanning::TargetNorm;
use crate::solve::grades::{Candidate, Outcome};
use crate::solve::run::Run;
use crate::solve::sum::State;
use crate::solve::validation::{Validation, column_norms};
use crate::solve::verdict::diagnosis::{self, Freedom};
use crate::train::rows::Rows;
use crate::train::sampled::Fit;
use crate::train::sensitivity::{Norm, SampledNorm, WeakestMode, weakest_mode};

pub struct Judged {
    rows: Rows,
    fit: Fit,
    /// Its residual over the one that it inherited.
    pub fall: f64,
    pub error: f64,
    gain: f64,
    pub worst: String,
    vanishing: Vec<bool>,
    /// Each target's norms and error.
    targets: (Vec<Totals>, Vec<f64>),
    pub failure: Option<Outcome>,
    /// The weight of the observations for the next grade.
    pub data_weight: f64,
}

pub fn judge(
    statements: &Statements,
    run: &mut Run,
    frozen: &State,
    fitted: Fitted,
    last: Option<&Judged>,
) -> (Judged, Option<Candidate>) {
    let Fitted { rows, fit, ridge, data_weight, mut validation, before } = fitted;
    let state = State { stack: frozen.stack.with(fit.grade.clone()), parameters: fit.parameters.clone() };
    let after = validation.read(&state);
    // The new sum knows the sizes better, so both are judged by its weights.
    let balance = Balance { data_weight, ..validation.balance(statements, &after) };
    balance.weigh(statements, &mut validation.blocks);
    let (inherited, residual) = (validation.residual(&before), validation.residual(&after));
    let norms = part_norms(&statements.system.signature, &column_norms(&after.values));
    let norms: Vec<f64> = (0..norms.len())
        .map(|c| if balance.scales.vanishing[c] { balance.scales.sizes[c] } else { norms[c] })
        .collect();
    let mut judged = Judged {
        rows,
        fit,
        fall: residual.norm / inherited.norm.max(f64::MIN_POSITIVE),
        error: f64::INFINITY,
        gain: f64::INFINITY,
        worst: String::new(),
        vanishing: balance.scales.vanishing,
        targets: Default::default(),
        failure: None,
        data_weight,
    };
    let (fit, fall) = (&judged.fit, judged.fall);
    let Some(factor) = &fit.factor else {
        judged.failure = validation.undefined(statements, &before).map(Outcome::Undefined).or(Some(Outcome::Stalled));
        return (judged, None);
    };
    let (interior, on_targets) =
        (&validation.interior, TargetNorm::new(statements, &frozen.stack, &fit.grade, &fit.parameters));
    let on_unknowns = SampledNorm::new(
        (&frozen.stack, &fit.grade),
        &interior.cloud.points,
        &interior.weights,
        &norms,
        &fit.parameters,
    );
    let norm: &dyn Norm = on_targets.as_ref().map_or(&on_unknowns, |targets| targets);
    let mode = weakest_mode(factor, norm, &mut run.random);
    // A freedom that does not touch the targets still moves them by its rounding. Such a gain is a bound that never settles.
    let is_rounding = on_targets.is_some() && largest(on_unknowns.measure(&mode.values).1) * ROUNDING_RESIDUAL > 1.0;

    // The grade shows what change goes with the residual that it removed, and so with the one that it leaves.
    let shifts = fit.parameters.iter().zip(&frozen.parameters).map(|(new, old)| new - old);
    let moved = norm.measure(&fit.grade.output.weights.iter().copied().chain(shifts).collect::<Vec<_>>()).1;
    let removed = inherited.distance(&residual).max(f64::MIN_POSITIVE);
    let bound = largest([mode.gain * data_weight * residual.norm]).max(residual.norm / 10.0);
    let error = |moved: f64| {
        let observed = moved * residual.norm / removed;
        let error = if fit.settled {
            (GAIN_MARGIN * observed).min(bound.max(observed)).max(bound / BOUND_SLACK)
        } else {
            bound.max(observed)
        };
        error.max(f64::EPSILON)
    };
    let mut errors: Vec<f64> = moved.into_iter().map(error).collect();
    if let Some(targets) = on_targets {
        errors.iter_mut().zip(&targets.quadrature).for_each(|(error, quadrature)| *error = error.hypot(*quadrature));
        judged.targets = (targets.totals, errors.clone());
    }
    (judged.error, judged.gain, judged.worst) = (largest(errors), mode.gain, validation.worst(statements, &residual));

    let is_free = fit.loose.contains(&true) || mode.gain * RIDGE_RESIDUAL * ridge >= UNDETERMINED;
    let is_confirmed = last.is_some_and(|last| is_rounding || mode.gain < WIDTH_GROWTH.powi(2) * last.gain);
    let is_pinned = !is_free && mode.gain * residual.norm < UNDETERMINED;
    judged.failure = if is_free && residual.norm < UNDETERMINED.powi(3) && last.is_some() {
        Some(freedom(statements, frozen, fit, &mode, (&validation, &norms)))
    } else {
        (residual.norm < ROUNDING_RESIDUAL && fall * WIDTH_PAYS > 1.0).then_some(Outcome::Rounding)
    };
    // Noisy observations must pull on the equations by less than the residual that is still sought.
    let pull = (residual.norm.max(1e-2 * run.options.target()) * data_weight / (100.0 * residual.misfit)).sqrt();
    if fit.settled && pull.is_finite() {
        judged.data_weight = pull.clamp(LEAST_DATA_WEIGHT, 1.0);
    }

    let meets = fit.settled && is_confirmed && is_pinned && judged.error <= run.options.target();
    let helps = residual.total() < inherited.total() || meets;
    let record = GradeRecord {
        estimated_error: finite(judged.error),
        ..run.record(&state, Trainer::Sampled, judged.rows.count(), residual.norm)
    };
    run.note_grade(&record, "sampled units on the features".to_owned(), helps);
    (judged, Some(Candidate { state, record, helps, meets }))
}

fn freedom(
    statements: &Statements,
    frozen: &State,
    fit: &Fit,
    mode: &WeakestMode,
    (validation, norms): (&Validation, &[f64]),
) -> Outcome {
    let mut change = fit.grade.clone();
    change.output.weights = mode.values[..change.output.weights.len()].to_vec();
    let stack = frozen.stack.alone(change);
    let sizes = column_norms(&validation.interior.values(|points, set| stack.jets(points, set)));
    let component =
        (0..sizes.len()).max_by(|&a, &b| (sizes[a] / norms[a]).total_cmp(&(sizes[b] / norms[b]))).unwrap_or(0);
    let parameters: Vec<f64> = fit.loose.iter().map(|&loose| f64::from(loose)).collect();
    Outcome::Undetermined(diagnosis::undetermined(
        statements.system,
        &Freedom { stack: &stack, component, parameters: &parameters },
    ))
}

impl Judged {
    pub fn report(&self, statements: &Statements, run: &mut Run) {
        let (Self { rows, fit, .. }, summary) = (self, &mut run.solution.summary);
        (run.vanishing, run.solution.collocation.0) = (self.vanishing.clone(), rows.sample(4000));
        targets::report(summary, &statements.system.targets, &self.targets.0, &self.targets.1);
        let Some(factor) = fit.factor.as_ref().filter(|_| statements.system.has_data()) else { return };
        let residuals = rows.map(|index, part| part.block.residual(&fit.jets[index], &fit.parameters));
        let blocks = rows.parts.iter().zip(&residuals).map(|(part, residual)| (&part.block, &residual[..], 1.0));
        summary.parameters.values_mut().zip(&fit.parameters).for_each(|(slot, value)| *slot = *value);
        observations::report(summary, blocks, &factor.last_spreads(fit.parameters.len()));
    }
}
