//! Finds one sampled grade by trials of ever better designs, each judged on fresh points, and estimates its error.

mod assessment;
mod choice;

use crate::collocation::balance::Balance;
use crate::collocation::coverage::Coverage;
use crate::solution::summary::Trainer;
use crate::solve::design::Design;
use crate::solve::foci::Peaks;
use crate::solve::run::{Flow, Run};
use crate::solve::search::{Move, Search, WORTHWHILE};
use crate::solve::survey::{State, Survey};
use crate::solve::trial::{Bench, Start, Trial};
use crate::train::sensitivity::WeakestMode;

/// The most weights in one automatic grade.
pub const MOST_COLUMNS: usize = 7000;
/// The most quadrature nodes in one trial, which bounds its memory.
const MOST_NODES: usize = 25_000_000;
/// The bound on the error can be this many times too gloomy, and no estimate goes further below it.
const BOUND_SLACK: f64 = 100.0;
/// With a bound above this, the linearised operator does not pin the solution down.
const UNDETERMINED: f64 = 0.03;
/// A mode that only the ridge holds leaves a residual of up to this many times the ridge.
const RIDGE_RESIDUAL: f64 = 300.0;
/// Below this, the output weights grow until their rounding outweighs the gain.
pub const LEAST_RIDGE: f64 = 2e-15;
/// Constant starts for Newton's iteration, in units of each component's scale.
const LEVELS: [f64; 7] = [1.0, 0.0, -1.0, 0.3, 3.0, -3.0, 0.01];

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
            // Solving a differential equation smooths its residual, so its error lies further below the bound.
            discount: if order == 0 { 0.3 } else { 0.12 },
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

    pub fn meets_residual_cap(&self) -> bool {
        self.best.as_ref().is_none_or(|best| best.residual <= self.residual_cap)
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

    fn attempt(&mut self, run: &mut Run, choice: Move, design: Design) -> Flow<()> {
        let (patch, start, columns) = (self.bench.patch, self.starting_point(choice), self.bench.columns(&design));
        let most_factors = if self.bench.patch.is_window { 8 } else { (12_000 / columns).clamp(5, 60) };
        let trial = self.bench.fit(run, &design, &self.balance, &start, most_factors)?;
        let nodes: usize = trial.rows.parts.iter().map(|part| part.block.root.nodes()).sum();
        self.most_columns = self.most_columns.min(columns * MOST_NODES / nodes.max(1));
        let survey = self.survey(run, &design, if self.looks_closely { self.confirming_points } else { 200.0 });
        let reading = survey.read(patch, &trial.state);
        let residual = survey.residual(&reading);
        if self.best.is_none() {
            self.undefined =
                survey.undefined(patch, &reading).or(self.undefined.take().filter(|_| trial.fit.factor.is_none()));
        }
        let earlier = self.rungs.last().map(|rung| survey.residual(&survey.read(patch, &rung.state)));
        // A solution that ignores the observations can meet the equations very well.
        let leaves_data = earlier.as_ref().is_some_and(|earlier| {
            residual.misfit > 2.0 * earlier.misfit + 30.0 * earlier.norm * self.balance.data_weight + 1e-14
        });
        let before = earlier.map(|earlier| earlier.norm);
        let gain = before.map_or(f64::INFINITY, |before| (before.max(1e-18) / residual.norm.max(1e-18)).ln());
        let units = design.units(&patch.frame);
        let score = Search::score(gain, self.design.units(&patch.frame), units);
        let is_better = match (&self.best, trial.fit.settled) {
            _ if leaves_data || !residual.total().is_finite() || trial.fit.factor.is_none() => false,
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
}
