//! The paper's own stacking: a trained shallow network on the frozen hidden layer of the last, and then sampled
//! grades of growing width on its features, for as long as width pays.

use crate::collocation::balance::Balance;
use crate::collocation::coverage::Coverage;
use crate::collocation::statements::Statements;
use crate::geometry::bounds::AXES;
use crate::limits;
use crate::network::activation::Activation;
use crate::network::grade::{Feed, Grade, Source};
use crate::network::jet::JetSet;
use crate::numerics::dense::largest;
use crate::settings::{
    BOUND_SLACK, FEATURE_LAYERS, FEATURE_PATIENCE, FEATURE_POINTS, FEATURE_RESIDUAL, FEATURE_STEPS, FIRST_WIDTH,
    LEAST_DATA_WEIGHT, MOST_SAMPLED, RIDGE, RIDGE_RESIDUAL, ROUNDING_RESIDUAL, SLOW_BAND, UNDETERMINED, WIDTH_GROWTH,
    WIDTH_PAYS,
};
use crate::solution::summary::{GradeRecord, Trainer, finite};
use crate::solve::estimate::norm::part_norms;
use crate::solve::estimate::observations;
use crate::solve::grades::{Candidate, Outcome, Strategy};
use crate::solve::plan::GradePlan;
use crate::solve::run::{Flow, Run};
use crate::solve::sum::{State, Sum};
use crate::solve::training::features;
use crate::solve::training::setup::Training;
use crate::solve::training::units::{Spread, drawn_packet, usual_band};
use crate::solve::validation::{Validation, column_norms};
use crate::solve::verdict::diagnosis::{self, Freedom};
use crate::train::rows::Rows;
use crate::train::sampled::{self, Fit, Settings};
use crate::train::sensitivity::{SampledNorm, weakest_mode};

/// The fresh points that judge a grade, unless each is an integral.
const VALIDATION_POINTS: f64 = 10_000.0;

#[derive(Clone, Copy, PartialEq)]
enum Next {
    Trained,
    /// With this many units, those of the sampled grade before included.
    Sampled(usize),
}

/// A sampled grade that has been judged.
struct Judged {
    rows: Rows,
    fit: Fit,
    /// Its residual over the one that it inherited.
    fall: f64,
    gain: f64,
    worst: String,
    vanishing: Vec<bool>,
    failure: Option<Outcome>,
}

pub struct Deep<'a> {
    statements: &'a Statements<'a>,
    next: Option<Next>,
    last: Option<Judged>,
    /// The grades in a row that have not helped.
    failures: usize,
    /// Whether new units on the coordinates are slow ones, since the usual have stopped paying.
    is_slow: bool,
    data_weight: f64,
}

impl<'a> Deep<'a> {
    pub fn new(statements: &'a Statements<'a>) -> Self {
        Self { statements, next: None, last: None, failures: 0, is_slow: false, data_weight: 1.0 }
    }

    fn features(sum: &Sum) -> Option<usize> {
        sum.records.iter().rposition(|record| record.trainer != Trainer::Sampled)
    }

    /// The last sampled grade, whose units the next repeats so that it can undo that grade's error exactly.
    fn carried(sum: &Sum) -> Option<&Grade> {
        sum.records
            .iter()
            .rposition(|record| record.trainer == Trainer::Sampled)
            .map(|index| &*sum.state.stack.grades[index])
    }

    /// The width of the next sampled grade on the present features.
    fn wider(sum: &Sum) -> usize {
        let is_on_them = sum.records.last().is_some_and(|record| record.trainer == Trainer::Sampled);
        let (first, carried) = (FIRST_WIDTH[usize::from(Self::features(sum).is_some())], Self::carried(sum));
        match carried {
            Some(grade) if is_on_them => (grade.width() as f64 * WIDTH_GROWTH) as usize,
            _ => first + carried.map_or(0, |grade| grade.packets.iter().map(|packet| packet.units()).sum()),
        }
    }

    fn blank_grade(&self, run: &mut Run, sum: &Sum, width: usize, centres: &[f64]) -> Grade {
        let (stack, frame, carried) = (&sum.state.stack, &self.statements.frame, Self::carried(sum));
        let feed = Feed { source: Self::features(sum).map(Source::Hidden), coordinates: true };
        let mut packets = carried.map_or(Vec::new(), |grade| grade.packets.clone());
        let layer = carried.filter(|grade| grade.feed == feed).and_then(|grade| match &grade.layers[..] {
            [layer] if layer.activation == Activation::Sin => Some(layer),
            _ => None,
        });
        let kept = layer.map_or(0, |layer| layer.units()) + packets.iter().map(|packet| packet.units()).sum::<usize>();
        let (fresh, mut layers) = (width.saturating_sub(kept).max(2), Vec::from_iter(layer.cloned()));
        if feed.source.is_none() {
            let share = if self.is_slow { SLOW_BAND } else { 1.0 };
            packets.push(drawn_packet(frame, fresh / 2, share * usual_band(frame, width), &mut run.random));
        } else {
            let mut new = Spread::for_width(frame, width).layer(
                &stack.feed(feed, centres, &JetSet::values()),
                fresh,
                Activation::Sin,
                &mut run.random,
            );
            if let Some(old) = layers.pop() {
                new.weights.extend(old.weights);
                new.biases.extend(old.biases);
            }
            layers.push(new);
        }
        Grade::new(feed, layers, packets, vec![1.0; stack.components])
    }

    fn sample(&mut self, run: &mut Run, sum: &Sum, width: usize) -> Flow<Option<Candidate>> {
        let (statements, frozen, features) = (self.statements, &sum.state, Self::features(sum));
        let coverage = Coverage::even(&statements.frame, width * if features.is_some() { 6 } else { 3 } + 100);
        let clouds = |coverage: &Coverage, run: &mut Run| match features {
            Some(grade) => features::clouds(statements, (&frozen.stack, grade), coverage, &mut run.random),
            None => statements.clouds(coverage, &mut run.random),
        };
        let points =
            if statements.system.has_integrals() { width.min(600) } else { width.max(VALIDATION_POINTS as usize) };
        let finer = Coverage { fineness: 1.3, ..Coverage::even(&statements.frame, points) };
        let mut validation = Validation::new(statements, &finer, &clouds(&finer, run), &mut run.random);
        let before = validation.read(frozen);
        let balance = Balance { data_weight: self.data_weight, ..validation.balance(statements, &before) };
        balance.weigh(statements, &mut validation.blocks);
        let inherited = validation.residual(&before).norm;

        let clouds = clouds(&coverage, run);
        let centres = clouds.iter().max_by_key(|cloud| cloud.count()).map_or(&[][..], |cloud| &cloud.points);
        let (grade, mut blocks) = (self.blank_grade(run, sum, width, centres), statements.blocks(&clouds, &coverage));
        balance.weigh(statements, &mut blocks);
        let (rows, ridge) = (Rows::new(&frozen.stack, &grade, blocks), (RIDGE[0] * inherited.min(0.1)).max(RIDGE[1]));
        let parameter_ridge = (1e-3 * self.data_weight).min(1e-8);
        let settings = Settings {
            ridge,
            parameter_ridge,
            most_factors: 8,
            scales: &balance.scales.sizes,
            clock: &run.clock,
            seed: run.random.seed(),
        };
        let fit = sampled::fit(&rows, grade, &frozen.parameters, &settings)?;
        let state = State { stack: frozen.stack.with(fit.grade.clone()), parameters: fit.parameters.clone() };
        let after = validation.read(&state);

        // The new sum knows the sizes better, so both are judged by its weights.
        let balance = Balance { data_weight: self.data_weight, ..validation.balance(statements, &after) };
        balance.weigh(statements, &mut validation.blocks);
        let (inherited, residual) = (validation.residual(&before), validation.residual(&after));
        let norms = part_norms(&statements.system.signature, &column_norms(&after.values));
        let norms: Vec<f64> = (0..norms.len())
            .map(|c| if balance.scales.vanishing[c] { balance.scales.sizes[c] } else { norms[c] })
            .collect();
        let Some(factor) = &fit.factor else {
            let failure = validation.undefined(statements, &before).map(Outcome::Undefined).or(Some(Outcome::Stalled));
            self.last = Some(Judged {
                rows,
                fit,
                fall: 1.0,
                gain: f64::INFINITY,
                worst: String::new(),
                vanishing: Vec::new(),
                failure,
            });
            return Ok(None);
        };
        let norm = SampledNorm::new(
            &validation.interior.cloud.points,
            &validation.interior.weights,
            &norms,
            &state.parameters,
        );
        let mode = weakest_mode(&frozen.stack, &fit.grade, factor, &norm, &mut run.random);

        // The grade's size measures the error of the sum before it, and the fall of the residual scales that down.
        let fall = residual.norm / inherited.norm.max(f64::MIN_POSITIVE);
        let scaled = before.distance(&after.values, &after.parameters, &norms) / (1.0 / fall - 1.0).max(1.0);
        let bound = largest([mode.gain * self.data_weight * residual.norm]).max(residual.norm / 10.0);
        let error = if fit.settled {
            (2.0 * scaled).min(bound.max(scaled)).max(bound / BOUND_SLACK)
        } else {
            bound.max(scaled)
        }
        .max(f64::EPSILON);
        let is_free = fit.loose.contains(&true) || mode.gain * RIDGE_RESIDUAL * ridge >= UNDETERMINED;
        let is_confirmed = self.last.as_ref().is_some_and(|last| mode.gain < WIDTH_GROWTH.powi(2) * last.gain);
        let is_pinned = !is_free && mode.gain * residual.norm < UNDETERMINED;
        let failure = match () {
            () if is_free && residual.norm < UNDETERMINED.powi(3) && self.last.is_some() => {
                let mut change = fit.grade.clone();
                change.output.weights = mode.values[..change.output.weights.len()].to_vec();
                let mut stack = frozen.stack.with(change);
                stack.grades[..sum.records.len()]
                    .iter_mut()
                    .for_each(|grade| std::sync::Arc::make_mut(grade).scales.fill(0.0));
                let sizes = column_norms(&validation.interior.values(|points, set| stack.jets(points, set)));
                let component = (0..sizes.len())
                    .max_by(|&a, &b| (sizes[a] / norms[a]).total_cmp(&(sizes[b] / norms[b])))
                    .unwrap_or(0);
                let parameters: Vec<f64> = fit.loose.iter().map(|&loose| f64::from(loose)).collect();
                Some(Outcome::Undetermined(diagnosis::undetermined(
                    statements.system,
                    &Freedom { stack: &stack, component, parameters: &parameters },
                )))
            }
            () => (residual.norm < ROUNDING_RESIDUAL && fall * WIDTH_PAYS > 1.0).then_some(Outcome::Rounding),
        };
        // Noisy observations must pull on the equations by less than the residual that is still sought.
        let pull =
            (residual.norm.max(1e-2 * run.options.target()) * self.data_weight / (100.0 * residual.misfit)).sqrt();
        self.data_weight =
            if fit.settled && pull.is_finite() { pull.clamp(LEAST_DATA_WEIGHT, 1.0) } else { self.data_weight };

        let meets = fit.settled && is_confirmed && is_pinned && error <= run.options.target();
        let helps = residual.total() < inherited.total() || meets;
        let record = GradeRecord {
            estimated_error: finite(error),
            ..run.record(&state, Trainer::Sampled, rows.count(), residual.norm)
        };
        run.note_grade(
            &record,
            if features.is_some() { "sampled units on the features" } else { "sampled units" }.to_owned(),
            helps,
        );
        let (worst, vanishing) = (validation.worst(statements, &residual), balance.scales.vanishing);
        self.last = Some(Judged { rows, fit, fall, gain: mode.gain, worst, vanishing, failure });
        Ok(Some(Candidate { state, record, helps, meets }))
    }
}

impl Strategy for Deep<'_> {
    fn propose(&mut self, run: &mut Run, sum: &mut Sum) -> Flow<Option<Outcome>> {
        let (statements, components) = (self.statements, self.statements.system.components());
        if let Some(last) = self.last.as_mut().filter(|_| self.next != Some(Next::Trained)) {
            run.worst.clone_from(&last.worst);
            if let Some(failure) = last.failure.take() {
                return Ok(Some(failure));
            }
        }
        let most = (MOST_SAMPLED / components).min(limits::WIDTH);
        let (width, has_room) =
            (Self::wider(sum).min(most), Self::carried(sum).is_none_or(|grade| grade.width() * 6 < most * 5));
        let pays = self
            .last
            .as_ref()
            .is_none_or(|last| last.fall * WIDTH_PAYS < 1.0 || last.fit.residual < run.options.target());
        self.next = Some(match self.next {
            _ if self.failures > 2 => return Ok(Some(Outcome::Stalled)),
            // Few coordinates are the patches' ground, so whoever asks for this strategy there wants learned features.
            None if sum.records.is_empty() && (statements.dimension() <= AXES || !statements.is_linear()) => {
                Next::Trained
            }
            Some(Next::Sampled(_)) if !pays && has_room && !self.is_slow && Self::features(sum).is_none() => {
                self.is_slow = true;
                Next::Sampled(width)
            }
            Some(Next::Sampled(_)) if !pays => Next::Trained,
            _ if !has_room => return Ok(Some(Outcome::OutOfWidth)),
            _ => Next::Sampled(width),
        });
        Ok(None)
    }

    fn fit(&mut self, run: &mut Run, sum: &mut Sum) -> Flow<Option<Candidate>> {
        let candidate = match self.next {
            Some(Next::Sampled(width)) => self.sample(run, sum, width)?,
            _ => {
                let points = FEATURE_POINTS * self.statements.dimension().min(AXES);
                let plan = GradePlan::new(Trainer::GaussNewton, FEATURE_LAYERS).points(points);
                let plan = plan.steps(FEATURE_STEPS).patience(FEATURE_PATIENCE);
                Some(Training::of_equations(self.statements).train(
                    run,
                    &sum.state,
                    &GradePlan { enough: FEATURE_RESIDUAL, ..plan },
                )?)
            }
        };
        self.failures = if candidate.as_ref().is_some_and(|candidate| candidate.helps) { 0 } else { self.failures + 1 };
        Ok(candidate)
    }

    fn report(&self, run: &mut Run) {
        let Some(Judged { rows, fit, vanishing, .. }) = self.last.as_ref().filter(|_| self.next != Some(Next::Trained))
        else {
            return;
        };
        (run.vanishing, run.solution.collocation.0) = (vanishing.clone(), rows.sample(4000));
        let Some(factor) = fit.factor.as_ref().filter(|_| self.statements.system.has_data()) else { return };
        let residuals = rows.map(|index, part| part.block.residual(&fit.jets[index], &fit.parameters));
        let blocks = rows.parts.iter().zip(&residuals).map(|(part, residual)| (&part.block, &residual[..], 1.0));
        run.solution.summary.parameters.values_mut().zip(&fit.parameters).for_each(|(slot, value)| *slot = *value);
        observations::report(&mut run.solution.summary, blocks, &factor.last_spreads(fit.parameters.len()));
    }
}
