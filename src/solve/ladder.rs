//! Finds one sampled grade by trials of ever better designs, each judged on fresh points, and estimates its error.

use super::design::Design;
use super::foci::{Peaks, at_shapes, edge_layers};
use super::run::{Flow, Run};
use super::search::{Move, Search, WORTHWHILE};
use super::survey::{Reading, Residual, State, Survey, largest};
use super::trial::{Bench, Start, Trial};
use crate::collocation::balance::Balance;
use crate::collocation::coverage::Coverage;
use crate::solution::summary::Trainer;
use crate::train::sensitivity::{Norm, WeakestMode, weakest_mode};

/// The most weights in one automatic grade.
pub const MOST_COLUMNS: usize = 7000;
/// The bound on the error can be this many times too gloomy, and no estimate goes further below it.
const BOUND_SLACK: f64 = 50.0;
/// With a bound above this, the linearised operator does not pin the solution down.
const UNDETERMINED: f64 = 0.03;
/// A mode that only the ridge holds leaves a residual of up to this many times the ridge.
const RIDGE_RESIDUAL: f64 = 300.0;
/// Below this, the output weights grow until their rounding outweighs the gain.
pub const LEAST_RIDGE: f64 = 2e-15;
/// Constant starts for Newton's iteration, in units of each component's scale.
const LEVELS: [f64; 6] = [1.0, -1.0, 0.3, 3.0, -3.0, 0.01];

/// The best trial so far, and what is known of it.
pub struct Best {
    pub trial: Trial,
    pub residual: f64,
    pub estimate: f64,
    /// The residual times the gain of the weakest mode.
    pub bound: f64,
    pub mode: WeakestMode,
    /// The sizes that errors are relative to.
    pub norms: Vec<f64>,
    /// The size of each component, or of the terms around it if it vanishes.
    pub scales: Vec<f64>,
    pub vanishing: Vec<bool>,
    /// The weight that the observations had in the fit.
    pub data_weight: f64,
    pub worst: String,
    pub is_confirmed: bool,
    peaks: Peaks,
    fresh_over_trained: f64,
}

impl Best {
    /// The share of the domain that holds most of the residual.
    pub fn spread(&self) -> f64 {
        self.peaks.spread
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Outcome {
    Met,
    /// The residual is at the level of rounding.
    Floor,
    Stalled,
    /// The next design would be too wide.
    Exhausted,
    /// The residual is tiny, and yet says little of the solution.
    Undetermined,
    /// Says where.
    Undefined(String),
}

/// An earlier solution, and how far the logarithm of the residual had fallen by then.
struct Rung {
    state: State,
    descent: f64,
    units: usize,
}

pub struct Ladder<'a> {
    pub bench: Bench<'a>,
    pub design: Design,
    pub balance: Balance,
    pub best: Option<Best>,
    pub tolerance: f64,
    /// Errors are never taken relative to less than this, for each component.
    pub least_norms: Vec<f64>,
    /// The estimate over the bound, for as long as there is no earlier trial to compare with.
    pub discount: f64,
    /// The residual must fall below this too.
    pub residual_cap: f64,
    /// The points that confirm a claim.
    pub confirming_points: f64,
    pub most_columns: usize,
    pub allows_foci: bool,
    pub allows_restarts: bool,
    /// Whether the first trial is kept even if it gains nothing on the frozen sum.
    pub accepts_level: bool,
    start: Start,
    search: Search,
    rungs: Vec<Rung>,
    /// A factor on the precision of designs: high derivatives magnify what the units cannot reproduce.
    caution: f64,
    restarts: usize,
    failed_leaps: usize,
    failures: usize,
    trials: usize,
    /// Set once a denser look has found what the usual points miss.
    looks_closely: bool,
    undefined: Option<String>,
}

impl<'a> Ladder<'a> {
    pub fn new(run: &mut Run, bench: Bench<'a>, design: Design, start: Start, tolerance: f64) -> Self {
        let patch = bench.patch;
        let survey = Survey::fresh(patch, &Coverage { oversampling: 1.0, ..bench.coverage(&design) }, &mut run.random);
        let reading = match &start {
            Start::Held => survey.read_held(patch),
            Start::At(state) => survey.read(patch, state),
            Start::Level(_) => survey.read(patch, &bench.base),
        };
        let order = patch.constraints.iter().map(|constraint| constraint.set.highest()).max().unwrap_or(0);
        let has_base = !bench.base.stack.grades.is_empty();
        Self {
            balance: survey.balance(patch, &reading),
            undefined: survey.undefined(patch, &reading),
            search: Search::new(
                &design,
                &patch.frame,
                !patch.is_window && bench.carried.is_none() && design.foci.is_empty(),
            ),
            rungs: has_base.then(|| Rung { state: bench.base.clone(), descent: 0.0, units: 0 }).into_iter().collect(),
            least_norms: vec![0.0; bench.base.stack.components],
            confirming_points: if patch.dimension() == 1 { 20_000.0 } else { 30_000.0 },
            best: None,
            discount: 0.3,
            residual_cap: f64::INFINITY,
            most_columns: MOST_COLUMNS,
            allows_foci: true,
            allows_restarts: true,
            accepts_level: false,
            caution: 0.01f64.powi(order.saturating_sub(2) as i32),
            restarts: 0,
            failed_leaps: 0,
            failures: 0,
            trials: 0,
            looks_closely: false,
            bench,
            design,
            start,
            tolerance,
        }
    }

    pub fn columns(&self) -> usize {
        self.bench.columns(&self.design)
    }

    pub fn trials(&self) -> usize {
        self.trials
    }

    pub fn estimate(&self) -> f64 {
        self.best.as_ref().map_or(f64::INFINITY, |best| best.estimate)
    }

    pub fn is_settled(&self) -> bool {
        self.best.as_ref().is_some_and(|best| best.trial.fit.settled)
    }

    pub fn is_undetermined(&self) -> bool {
        self.best.as_ref().is_some_and(|best| best.bound >= UNDETERMINED)
    }

    /// Whether some change of the solution is held by nothing but the ridge.
    pub fn is_singular(&self) -> bool {
        let is_near = |best: &&Best| self.bench.patch.is_linear() || (best.trial.fit.settled && best.residual < 1e-5);
        let is_loose = |best: &Best| {
            best.trial.fit.loose.contains(&true) || best.mode.gain * RIDGE_RESIDUAL * self.bench.ridge >= UNDETERMINED
        };
        self.best.as_ref().filter(is_near).is_some_and(is_loose)
    }

    /// Whether local units still promise more than a change of plan would.
    pub fn has_local_hope(&self) -> bool {
        let is_local = |choice| matches!(choice, Move::Focus | Move::Edges | Move::Dive | Move::Detail);
        let changes = |choice| self.propose(choice, 1.0).is_some_and(|next| next != self.design);
        self.search.ranked().into_iter().any(|(choice, score)| score >= 2.5 && is_local(choice) && changes(choice))
    }

    /// The weights that the tolerance would take if the residual kept falling as it lately has.
    pub fn forecast(&self) -> f64 {
        let units = self.design.units(&self.bench.patch.frame);
        let earlier = self
            .rungs
            .iter()
            .rfind(|rung| rung.units > 0 && 2 * rung.units <= units)
            .or(self.rungs.iter().find(|rung| rung.units > 0));
        let (Some(earlier), Some(last)) = (earlier, self.rungs.last()) else { return f64::INFINITY };
        let dimension = self.design.counts.len() as f64;
        let degree = |units: usize| (units as f64).powf(1.0 / dimension);
        let rate = (last.descent - earlier.descent) / (degree(units) - degree(earlier.units));
        let wanted = (degree(units) + (self.estimate() / self.tolerance).ln().max(0.0) / rate).powf(dimension);
        if rate > 0.0 { wanted * self.bench.base.stack.components as f64 } else { f64::INFINITY }
    }

    fn is_met(&self, best: &Best) -> bool {
        best.trial.fit.settled
            && best.estimate <= self.tolerance
            && best.bound < UNDETERMINED
            && best.residual <= self.residual_cap
    }

    /// Makes one trial. Gives the outcome once there is nothing more to try.
    pub fn step(&mut self, run: &mut Run) -> Flow<Option<Outcome>> {
        run.clock.check()?;
        let (chosen, design) = match self.choose() {
            Ok(choice) => choice,
            Err(outcome) => return Ok(Some(outcome)),
        };
        // A sensitive problem needs a residual far below its tolerance, and the ridge must not stand in the way.
        if self.best.as_ref().is_some_and(|best| best.residual < 100.0 * self.bench.ridge && best.bound < UNDETERMINED)
            && !self.bench.patch.is_window
        {
            self.bench.ridge = (self.bench.ridge / 100.0).max(LEAST_RIDGE);
            self.caution = self.caution.min(1e-3);
        }
        self.attempt(run, chosen, design)?;
        let Some(best) = &self.best else { return Ok(None) };
        let is_tiny = best.trial.fit.settled && best.residual < 1e-9 && self.failed_leaps + self.rungs.len() > 1;
        Ok(match () {
            () if self.is_met(best) && best.is_confirmed => Some(Outcome::Met),
            () if (is_tiny && best.bound >= UNDETERMINED) || (self.failures >= 2 && self.is_singular()) => {
                Some(Outcome::Undetermined)
            }
            () if best.trial.fit.settled
                && best.residual < [2e-15, 2e-14, 1e-13, 1e-13, 1e-12][self.failures.min(4)] =>
            {
                Some(Outcome::Floor)
            }
            () => None,
        })
    }

    fn choose(&mut self) -> Result<(Move, Design), Outcome> {
        let design = &self.design;
        self.trials += 1;
        if self.trials == 1 {
            return if self.columns() <= crate::limits::SOLVED_WEIGHTS {
                Ok((Move::Start, design.clone()))
            } else {
                Err(Outcome::Exhausted)
            };
        }
        if self.best.is_none() && self.undefined.is_some() {
            let hopeless = self.bench.patch.is_linear() || self.bench.patch.is_window || self.restarts == LEVELS.len();
            return if hopeless {
                Err(Outcome::Undefined(self.undefined.clone().unwrap_or_default()))
            } else {
                Ok((Move::Restart, design.clone()))
            };
        }
        let fits = |design: &Design| self.bench.columns(design) <= self.most_columns;
        let room = 0.97 * self.most_columns as f64 / self.columns() as f64;
        for (choice, score) in self.search.ranked().into_iter().filter(|_| self.trials < 300) {
            let wanted = (2.0 * self.estimate() / self.tolerance).ln().max(0.0) / score.min(8.0);
            let growth = wanted.exp().clamp(1.2, 1.7).min(room.max(1.15));
            if let Some(next) =
                self.propose(choice, growth).filter(|next| fits(next) && (next != design || choice == Move::Restart))
            {
                return Ok((choice, next));
            }
        }
        // Far from the answer a plateau may only mean too few units; near it, or where Newton fails, it is the end.
        let near = if self.columns() < 1500 && self.is_settled() && design.counts.len() == 1 { 1e-9 } else { 1e-3 };
        let is_near = self.best.as_ref().is_some_and(|best| best.residual < near);
        let patience = if is_near {
            2
        } else if self.is_settled() && self.residual_cap.is_infinite() {
            12
        } else {
            5
        };
        let leap = self.grown(Move::Leap, 1.7);
        match () {
            () if self.failed_leaps >= patience
                || self.trials >= 300
                || (self.failed_leaps > 1 && self.bench.columns(&leap) > 4000) =>
            {
                Err(Outcome::Stalled)
            }
            () if fits(&leap) => Ok((Move::Leap, leap)),
            () => Err(Outcome::Exhausted),
        }
    }

    /// The design after a move, if the move makes sense now.
    fn propose(&self, choice: Move, growth: f64) -> Option<Design> {
        let (patch, design, best) = (self.bench.patch, &self.design, self.best.as_ref()?);
        let is_lost = best.residual > 0.03 || !best.trial.fit.settled;
        let applies = match choice {
            Move::Focus => {
                self.allows_foci
                    && (best.peaks.spread < if is_lost { 0.05 } else { 0.15 }
                        || (self.failed_leaps > 0 && patch.is_linear()))
            }
            Move::Dive => self.allows_foci && best.peaks.spread < 0.01,
            Move::Edges => {
                self.allows_foci
                    && design.is_lattice()
                    && (best.trial.fit.settled && patch.is_linear() || best.residual < 0.1 || patch.dimension() == 1)
            }
            Move::MorePoints => best.fresh_over_trained > 4.0 && best.residual > 1e-13 && design.oversampling < 12.0,
            Move::Restart => {
                let is_free = self.allows_restarts
                    && !self.bench.patch.is_window
                    && patch.system.guess.is_empty()
                    && self.bench.base.stack.grades.is_empty();
                is_free
                    && !patch.is_linear()
                    && (is_lost || best.residual > 1e-4)
                    && self.restarts < LEVELS.len()
                    && self.columns() < 600
            }
            _ => true,
        };
        let most_units = (design.units(&patch.frame) as f64 * 1.4) as usize + 60;
        applies.then(|| match choice {
            Move::Focus => best.peaks.refine(patch, design, &best.trial.state.stack, 1, most_units),
            Move::Dive => best.peaks.refine(patch, design, &best.trial.state.stack, 3, most_units),
            Move::Detail => best.peaks.enrich(patch, design),
            Move::Edges => Design {
                foci: [design.foci.clone(), edge_layers(patch, design, &self.balance), at_shapes(patch, design)]
                    .concat(),
                ..design.clone()
            },
            _ => self.grown(choice, growth),
        })
    }

    /// Higher frequencies converge faster, so the band is kept as wide as the next few digits allow.
    fn grown(&self, choice: Move, growth: f64) -> Design {
        let mut design = choice.apply(&self.design, &self.bench.patch.frame, growth);
        if matches!(choice, Move::Widen | Move::WidenAlong(_) | Move::Leap) {
            let best = self.best.as_ref().filter(|_| !self.bench.patch.is_window);
            let next_digits = best.map_or(0.0, |best| 1e-6 * best.residual.min(0.1));
            design.precision = (Design::precision_for(self.tolerance).max(next_digits) * self.caution).max(1e-26);
        }
        design
    }

    fn starting_point(&mut self, choice: Move) -> Start {
        match &self.best {
            _ if choice == Move::Restart => {
                self.restarts += 1;
                Start::Level(self.balance.scales.iter().map(|scale| scale * LEVELS[self.restarts - 1]).collect())
            }
            Some(best) if best.residual < if best.trial.fit.settled { 0.03 } else { 1e-3 } => {
                Start::At(best.trial.state.clone())
            }
            _ => self.start.clone(),
        }
    }

    fn survey(&self, run: &mut Run, design: &Design, least_points: f64) -> Survey {
        let (patch, mut coverage) = (self.bench.patch, self.bench.coverage(design));
        // Each row of an integral costs as much as a hundred others.
        let least_points =
            if patch.system.has_integrals() { least_points.min(2.0 * coverage.units).min(600.0) } else { least_points };
        coverage.oversampling = if least_points > 500.0 { 3.0 } else { 1.5 };
        coverage.units = coverage.units.max(least_points / coverage.oversampling);
        coverage.fineness = 1.3;
        let clouds = self.bench.clouds(design, &coverage, &mut run.random);
        let mut survey = Survey::new(patch, &coverage, &clouds, &mut run.random);
        self.balance.weigh(patch, &coverage, &mut survey.blocks);
        survey
    }

    fn attempt(&mut self, run: &mut Run, choice: Move, design: Design) -> Flow<()> {
        let (patch, start, columns) = (self.bench.patch, self.starting_point(choice), self.bench.columns(&design));
        let most_factors = if self.bench.patch.is_window { 8 } else { (12_000 / columns).clamp(5, 60) };
        let trial = self.bench.fit(run, &design, &self.balance, &start, most_factors)?;
        let survey = self.survey(run, &design, if self.looks_closely { self.confirming_points } else { 200.0 });
        let reading = survey.read(patch, &trial.state);
        let residual = survey.residual(&reading);
        if self.best.is_none() {
            self.undefined =
                survey.undefined(patch, &reading).or(self.undefined.take().filter(|_| trial.fit.factor.is_none()));
        }
        let before = self.rungs.last().map(|rung| survey.residual(&survey.read(patch, &rung.state)).norm);
        let gain = before.map_or(f64::INFINITY, |before| (before.max(1e-18) / residual.norm.max(1e-18)).ln());
        let units = design.units(&patch.frame);
        let score = Search::score(gain, self.design.units(&patch.frame), units);
        let is_better = match (&self.best, trial.fit.settled) {
            _ if !residual.total().is_finite() || trial.fit.factor.is_none() => false,
            (None, _) => gain > 0.0 || self.accepts_level,
            (Some(best), true) if !best.trial.fit.settled => gain > -0.1,
            (Some(best), false) if best.trial.fit.settled => gain > 1.5,
            // The first trial was weighted before the size of the solution was known.
            (Some(best), _) if before.is_some_and(|before| before < 1e-3 * best.residual) => gain > -0.3,
            _ => gain > 0.1 && (score >= WORTHWHILE || choice == Move::Leap),
        };
        if matches!(choice, Move::Widen | Move::Leap) && gain < -0.7 && residual.norm < 1e-2 {
            self.caution *= 1e-3;
        }
        self.search.learn(choice, score, gain, is_better);
        self.failures = if is_better { 0 } else { self.failures + 1 };
        self.failed_leaps = match () {
            () if is_better && gain > 0.3 => 0,
            () => self.failed_leaps + usize::from(choice == Move::Leap),
        };
        let names: Vec<&str> = patch.system.domain().coordinates.iter().map(|c| c.name.as_str()).collect();
        let (state, figure) = (trial.state.clone(), residual.norm);
        if is_better || choice == Move::Leap {
            self.design = design;
        }
        if is_better {
            if choice == Move::Restart {
                self.start = start;
            }
            let descent = self.rungs.last().map_or(0.0, |rung| rung.descent + gain);
            // Widening a design that is wide already costs far more than a few local units.
            let was_first = self.best.is_none();
            self.accept(run, trial, survey, reading, residual, descent);
            if was_first
                && columns > 600
                && self.bench.patch.is_window
                && self.best.as_ref().is_some_and(|best| best.spread() < 0.15)
            {
                self.search.favour(Move::Focus);
            }
            self.rungs.push(Rung { state: state.clone(), descent, units });
        }
        run.note(
            Trainer::Sampled,
            &state,
            choice.describe(&names),
            (figure, if is_better { self.estimate() } else { f64::NAN }),
            is_better,
        );
        Ok(())
    }

    fn accept(
        &mut self,
        run: &mut Run,
        trial: Trial,
        survey: Survey,
        reading: Reading,
        residual: Residual,
        descent: f64,
    ) {
        let patch = self.bench.patch;
        let mut balance = survey.balance(patch, &reading);
        let norms: Vec<f64> =
            balance.scales.iter().zip(&self.least_norms).map(|(scale, least)| scale.max(*least)).collect();
        let norm = Norm {
            points: &survey.interior.cloud.points,
            weights: faer::Mat::from_fn(reading.values.nrows(), norms.len(), |row, c| {
                survey.interior.weights[(row, c)] / norms[c]
            }),
            parameters: reading
                .parameters
                .iter()
                .map(|&value| if value == 0.0 { 1.0 } else { 1.0 / value.abs() })
                .collect(),
        };
        let factor = trial.fit.factor.as_ref().expect("only a trial with a factor is accepted");
        let mode = weakest_mode(&self.bench.base.stack, &trial.fit.grade, factor, &norm, &mut run.random);
        let mut best = Best {
            residual: residual.norm,
            estimate: f64::INFINITY,
            bound: f64::INFINITY,
            data_weight: self.balance.data_weight,
            scales: balance.scales.clone(),
            vanishing: balance.vanishing.clone(),
            worst: String::new(),
            is_confirmed: self.looks_closely,
            peaks: Peaks::default(),
            fresh_over_trained: residual.norm / trial.fit.residual,
            trial,
            mode,
            norms,
        };
        self.assess(&mut best, &survey, &reading, &residual, descent);
        if self.is_met(&best) && !best.is_confirmed {
            let close = self.survey(run, &self.design, self.confirming_points);
            let reading = close.read(patch, &best.trial.state);
            let closer = close.residual(&reading);
            self.looks_closely = closer.norm > 3.0 * residual.norm;
            if closer.norm > 1.2 * residual.norm {
                self.assess(&mut best, &close, &reading, &closer, descent);
            }
            best.is_confirmed = true;
        }
        // Noisy observations must pull on the equations by less than the residual that is still sought.
        let misfit = residual.misfit / self.balance.data_weight;
        balance.data_weight =
            (residual.norm.max(1e-2 * self.tolerance).max(1e-14) / (100.0 * misfit)).sqrt().clamp(1e-7, 1.0);
        if !best.trial.fit.settled || !balance.data_weight.is_finite() {
            balance.data_weight = self.balance.data_weight;
        }
        (self.balance, self.best) = (balance, Some(best));
    }

    /// The change since an earlier rung measures that rung's error, and the ratio of the residuals scales it down.
    /// The linearised operator bounds the result from above and, more loosely, from below.
    fn assess(&mut self, best: &mut Best, survey: &Survey, reading: &Reading, residual: &Residual, descent: f64) {
        let patch = self.bench.patch;
        let from_rung = |rung: &Rung| {
            let earlier = survey.read(patch, &rung.state);
            earlier.distance(reading, patch, &best.norms)
                / (survey.residual(&earlier).norm / residual.norm.max(1e-18) - 1.0).max(1.0)
        };
        let reference = self.rungs.iter().rposition(|rung| descent - rung.descent >= 1.4);
        let others = reference.filter(|index| index + 1 < self.rungs.len()).and(self.rungs.last());
        let compared = reference.map(|index| largest([&self.rungs[index]].into_iter().chain(others).map(from_rung)));
        let reach = largest([best.mode.gain * best.data_weight.min(1.0) * residual.norm]).max(residual.norm / 10.0);
        let estimate = compared.map_or(self.discount * reach, |compared| {
            (2.0 * compared).min(reach.max(compared)).max(reach / BOUND_SLACK)
        });
        if compared.is_some() && reach > 0.0 {
            self.discount = (estimate / reach).min(1.0);
        }
        best.residual = residual.norm;
        best.estimate =
            if best.trial.fit.settled { estimate.max(f64::EPSILON) } else { estimate.max(reach).max(residual.norm) };
        best.bound = largest([best.mode.gain * residual.norm.max(RIDGE_RESIDUAL * self.bench.ridge)]);
        if best.trial.fit.loose.contains(&true) {
            (best.estimate, best.bound) = (best.estimate.max(1.0), f64::INFINITY);
        }
        (best.worst, best.peaks) = (survey.worst(patch, residual), Peaks::new(survey, residual, false));
    }
}
