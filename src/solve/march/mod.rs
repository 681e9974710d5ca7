//! Solves an initial-value problem in adaptive windows, each a stack of grades.
//!
//! A shadow of the error marches alongside. It takes in each window's own error and is carried through the linearised
//! equations, so the estimate holds whatever earlier windows pass on, amplified or damped.

mod failure;
mod shadow;

use serde::{Deserialize, Serialize};

use crate::collocation::patch::Patch;
use crate::limits;
use crate::network::stack::{Stack, Window};
use crate::numerics::brief;
use crate::numerics::roots::sign_changes;
use crate::operator::constraint::Axis;
use crate::operator::system::System;
use crate::solution::summary::{GradeRecord, Status, finite};
use crate::solve::automatic::{Resume, ridge_for};
use crate::solve::design::Design;
use crate::solve::ladder::{Ladder, Outcome};
use crate::solve::run::{Ending, Flow, Run};
use crate::solve::survey::{State, largest};
use crate::solve::trial::{Bench, Start};
use crate::solve::verdict;

/// The shadow has outgrown the linearisation, and the solution its meaning, at this relative size.
const HORIZON: f64 = 0.1;

/// All that passes from one window to the next, besides the solution.
#[derive(Clone, Serialize, Deserialize)]
pub struct Progress {
    length: f64,
    /// The tolerance of each window by itself.
    tolerance: f64,
    discount: f64,
    /// For each component, the integral of its square so far, and that of its shadow's.
    energy: Vec<f64>,
    error: Vec<f64>,
    squared_residual: f64,
    /// The size of the solution in the first window.
    first_size: f64,
    last_shadow: Option<Stack>,
    /// The design of each window of a partial differential equation, from which a further grade starts.
    designs: Vec<Design>,
}

struct March<'a> {
    system: &'a System,
    axis: usize,
    windows: Vec<Window>,
    shadows: Vec<Window>,
    records: Vec<GradeRecord>,
    design: Design,
    progress: Progress,
}

/// A window that is done.
struct Piece {
    window: Window,
    record: Option<GradeRecord>,
    shadow: Stack,
    /// The root mean square of each component, and of its shadow.
    sizes: [Vec<f64>; 2],
    residual: f64,
    /// The relative error with all that the window inherits.
    inherited: f64,
}

/// The times at which a coefficient or a source switches. Windows end there.
pub fn switch_times(system: &System, axis: usize) -> Vec<f64> {
    let (time, patch) = (&system.domain().coordinates[axis], Patch::whole(system));
    let roots = |switch: &crate::expression::tape::Formula, corner: &[f64]| {
        let at = |t: f64| switch.at(&[&corner[..axis], &[t], &corner[axis + 1..]].concat())[0];
        sign_changes(time.low, time.high, 4000, |times| times.iter().map(|&t| at(t)).collect())
    };
    let shared = |switch| Some(roots(switch, &patch.low)).filter(|found| *found == roots(switch, &patch.frame.centre));
    let mut times: Vec<f64> = system.switches.iter().filter_map(shared).flatten().collect();
    times.retain(|t| (t - time.low).min(time.high - t) > 1e-12 * time.length());
    times.sort_by(f64::total_cmp);
    times
}

/// Digits are cheap in one coordinate, and leave room for amplification.
fn window_tolerance(run: &Run) -> f64 {
    (run.options.target() * if run.system.domain().dimension() == 1 { 1e-4 } else { 0.2 }).clamp(1e-14, 1e-4)
}

pub fn solve(run: &mut Run, axis: usize, resume: Resume, goes_on: bool) -> Flow<Ending> {
    let mut march = March::new(run, axis, resume, goes_on);
    let whole = (!goes_on).then(|| (run.solution.clone(), run.worst.clone()));
    let mut failure = march.extend(run)?;
    for _ in 0..3 {
        let (estimate, depth) =
            (march.estimate(), march.windows.iter().map(|window| window.stack.grades.len()).max().unwrap_or(0));
        if failure.is_some() || estimate <= run.options.target() {
            break;
        }
        let tighter = (march.progress.tolerance * (run.options.target() / estimate / 3.0).min(0.3))
            .min(window_tolerance(run))
            .max(march.least_tolerance());
        if depth >= run.options.grade_limit() {
            failure = Some(verdict::out_of_grades());
        } else if tighter < 0.5 * march.progress.tolerance || (goes_on && march.progress.first_size == 0.0) {
            march.deepen(run, tighter)?;
        }
    }
    let ending = match failure {
        Some(failure) => failure,
        None if march.estimate() <= run.options.target() => return Ok(Ending::new(Status::Converged, "")),
        None => Ending::new(
            Status::Stalled,
            "the error that the windows pass on, with rounding, stays above the tolerance. Loosen it, or shorten the span.",
        ),
    };
    // The attempt on the whole span is the better one to keep if it came closer.
    if let Some((whole, _)) =
        whole.filter(|(whole, _)| whole.summary.estimated_error.is_some_and(|error| error < march.estimate().min(1e-3)))
    {
        let steps = std::mem::take(&mut run.solution.summary.steps);
        run.solution = whole;
        run.solution.summary.steps = steps;
    }
    Ok(ending)
}

impl<'a> March<'a> {
    fn new(run: &Run<'a>, axis: usize, resume: Resume, goes_on: bool) -> Self {
        let (system, components) = (run.system, run.system.components());
        let patch = Patch::whole(system);
        let (windows, records) = if goes_on {
            (run.solution.windows.clone(), run.solution.summary.grades.clone())
        } else {
            Default::default()
        };
        let fresh = Progress {
            length: (patch.high[axis] - patch.low[axis]) / 8.0,
            tolerance: window_tolerance(run),
            discount: 0.3,
            energy: vec![0.0; components],
            // Windows whose history is lost have an unknown error.
            error: vec![if windows.is_empty() { 0.0 } else { 1e300 }; components],
            squared_residual: 0.0,
            first_size: 0.0,
            last_shadow: None,
            designs: Vec::new(),
        };
        let sound = |saved: &Progress| {
            [saved.energy.len(), saved.error.len()] == [components; 2] && saved.length > 0.0 && saved.tolerance > 0.0
        };
        let progress = resume.march.filter(sound).unwrap_or(fresh);
        let mut shadows: Vec<Window> =
            windows.iter().map(|window| Window { stack: window.stack.first(0), ..*window }).collect();
        if let (Some(last), Some(saved)) = (shadows.last_mut(), &progress.last_shadow) {
            last.stack = Some(saved)
                .filter(|saved| saved.is_sound(patch.dimension(), components))
                .unwrap_or(&last.stack)
                .clone();
        }
        let mut first = Design::first(patch.dimension(), Some(axis), progress.tolerance);
        first.counts[axis] = progress.usual_count(patch.dimension());
        let design = resume.design.filter(|design| design.suits(&patch.frame)).unwrap_or(first);
        Self { system, axis, windows, shadows, records, design, progress }
    }

    fn time(&self) -> &'a crate::geometry::domain::Coordinate {
        &self.system.domain().coordinates[self.axis]
    }

    fn is_ode(&self) -> bool {
        self.system.domain().dimension() == 1
    }

    fn least_tolerance(&self) -> f64 {
        if self.is_ode() { 1e-14 } else { 1e-12 }
    }

    fn reached(&self) -> f64 {
        self.windows.last().map_or(self.time().low, |window| window.end)
    }

    /// The relative error of the whole; infinite while part of the span is unsolved.
    fn estimate(&self) -> f64 {
        if self.reached() < self.time().high { f64::INFINITY } else { self.estimate_so_far() }
    }

    fn estimate_so_far(&self) -> f64 {
        let Progress { energy, error, .. } = &self.progress;
        let ratio = |(_, span): (_, std::ops::Range<usize>)| {
            (error[span.clone()].iter().sum::<f64>() / energy[span].iter().sum::<f64>().max(1e-300)).sqrt()
        };
        largest(self.system.signature.spans().map(ratio)).max(f64::EPSILON)
    }

    /// Adds windows until the end of the span, or says why it cannot.
    fn extend(&mut self, run: &mut Run) -> Flow<Option<Ending>> {
        let (time, switches) = (self.time(), switch_times(self.system, self.axis));
        let mut refusals = 0;
        while self.reached() < time.high {
            let start = self.reached();
            let stop = switches.iter().copied().find(|&t| t > start + 1e-13 * time.length()).unwrap_or(time.high);
            let length = self.progress.length;
            let end = if start + 1.2 * length >= stop { stop } else { start + length.min((stop - start) / 2.0) };
            if self.windows.len() >= limits::WINDOWS {
                let reason = format!(
                    "{} windows reach only {} = {}. Shorten the span.",
                    limits::WINDOWS,
                    time.name,
                    brief(start)
                );
                return Ok(Some(Ending::new(Status::Budget, reason)));
            }
            run.window = self.windows.len() + 1;
            let patch = Patch::window(self.system, self.axis, &self.windows, end)?;
            let start_from = if self.windows.is_empty() { self.initial_state(run, &patch)? } else { Start::Held };
            let mut ladder = self.ladder(run, &patch, State::empty(&patch), start_from);
            let outcome = self.climb(run, &mut ladder)?;
            let (mut design, discount) = (ladder.design.clone(), ladder.discount);
            let piece = match outcome {
                Some(Outcome::Met | Outcome::Floor) => self.piece(run, &ladder),
                _ => None,
            };
            let (trials, margin) = (ladder.trials(), ladder.tolerance / ladder.estimate());
            let shortest = (1e-11 * start.abs()).max(1e-20 * time.length());
            let is_stuck =
                piece.is_none() && (end - start < shortest || refusals >= if self.is_ode() { 60 } else { 7 });
            if is_stuck {
                return Ok(Some(self.stuck(run, &ladder, outcome)));
            }
            let stretch = self.progress.usual_count(patch.dimension()) / design.counts[self.axis];
            drop(ladder);
            if piece.is_some() && !self.is_ode() {
                self.progress.designs.push(design.clone());
            }
            design.counts[self.axis] = self.progress.usual_count(patch.dimension());
            design.foci.retain(|focus| focus.radius[self.axis].is_none());
            self.design = design;
            let Some(piece) = piece else {
                refusals += 1;
                self.progress.length = (end - start) * 0.4;
                continue;
            };
            let easy = trials == 1 && (margin > 5.0 || outcome == Some(Outcome::Floor));
            self.progress.length = if end == stop { length } else { end - start }
                * stretch
                * if easy { if margin > 100.0 { 1.6 } else { 1.25 } } else { 1.0 };
            (self.progress.discount, refusals) = (discount, 0);
            let (inherited, size) = (piece.inherited, largest(piece.sizes[0].iter().copied()));
            self.take(piece);
            self.publish(run, &[], &[])?;
            if inherited > HORIZON || size > 1e140 {
                return Ok(Some(self.lost(size)));
            }
        }
        Ok(None)
    }

    /// The initial conditions, held still in time.
    fn initial_state(&self, run: &mut Run, patch: &Patch) -> Flow<Start> {
        let (mut initial, mut design) = (patch.clone(), self.design.clone());
        initial.constraints.retain(|constraint| constraint.axes[self.axis] != Axis::Free);
        design.counts[self.axis] = 1.0;
        if patch.is_linear() || !design.is_lattice() {
            return Ok(Start::zero(patch));
        }
        crate::solve::start::meeting(run, &initial, &design, 1e-10).map(Start::At)
    }

    fn ladder<'p>(&self, run: &mut Run, patch: &'p Patch<'p>, base: State, start: Start) -> Ladder<'p> {
        let carried = base.stack.grades.last().map(|grade| (**grade).clone());
        let bench =
            Bench { patch, base, features: None, carried, ridge: ridge_for(self.progress.tolerance).max(1e-14) };
        let mut ladder = Ladder::new(run, bench, self.design.clone(), start, self.progress.tolerance);
        ladder.least_norms = self.progress.energy.iter().map(|energy| (energy / self.time().length()).sqrt()).collect();
        ladder.confirming_points *= (patch.high[self.axis] - patch.low[self.axis]) / self.time().length();
        (ladder.discount, ladder.allows_foci) = (self.progress.discount, !self.is_ode());
        ladder
    }

    /// `None` means that the window is too long.
    fn climb(&self, run: &mut Run, ladder: &mut Ladder) -> Flow<Option<Outcome>> {
        let usual = self.progress.usual_count(self.system.domain().dimension());
        loop {
            if let Some(outcome) = ladder.step(run)? {
                return Ok(Some(outcome));
            }
            let is_lost = !ladder.is_settled() && ladder.trials() >= if self.is_ode() { 1 } else { 3 };
            if is_lost || ladder.design.counts[self.axis] > 1.7 * usual {
                return Ok(None);
            }
        }
    }

    /// Saves the windows so far, followed by any that a pass has yet to reach.
    fn publish(&self, run: &mut Run, later: &[Window], later_records: &[GradeRecord]) -> Flow<()> {
        run.solution.axis = self.axis;
        run.solution.windows = [&self.windows, later].concat();
        run.solution.summary.grades = [&self.records, later_records].concat();
        if later.is_empty() {
            run.solution.summary.estimated_error = finite(self.estimate());
            run.solution.summary.residual =
                finite((self.progress.squared_residual / (self.reached() - self.time().low)).sqrt());
            Resume { design: Some(self.design.clone()), march: Some(self.progress.clone()), is_trusted: false }
                .store(run);
        }
        Ok(run.checkpoint()?)
    }

    /// Goes through the windows again, and adds a grade to each.
    fn deepen(&mut self, run: &mut Run, tolerance: f64) -> Flow<()> {
        let (windows, records) = (std::mem::take(&mut self.windows), std::mem::take(&mut self.records));
        let zeros = vec![0.0; self.system.components()];
        self.shadows.clear();
        self.progress = Progress {
            tolerance,
            energy: zeros.clone(),
            error: zeros,
            squared_residual: 0.0,
            first_size: 0.0,
            ..self.progress.clone()
        };
        for (index, window) in windows.iter().enumerate() {
            run.window = index + 1;
            let patch = Patch::window(self.system, self.axis, &self.windows, window.end)?;
            let own = self.progress.designs.get(index).filter(|design| design.suits(&patch.frame));
            self.design =
                own.cloned().unwrap_or(Design { precision: Design::precision_for(tolerance), ..self.design.clone() });
            let base = State { stack: window.stack.clone(), parameters: Vec::new() };
            let mut ladder = self.ladder(run, &patch, base, Start::zero(&patch));
            // A finished window cannot be shortened, so a kink inside it takes local units.
            (ladder.accepts_level, ladder.allows_foci) = (true, true);
            if self.is_ode() {
                ladder.most_columns = ladder.columns() + 400 * self.system.components();
            }
            while ladder.step(run)?.is_none() {}
            let Some(piece) = self.piece(run, &ladder) else {
                self.windows.extend_from_slice(&windows[index..]);
                self.records.extend(records.iter().filter(|record| record.window > index).cloned());
                self.progress.error.fill(1e300);
                return self.publish(run, &[], &[]);
            };
            let design = ladder.design.clone();
            drop(ladder);
            self.progress.designs.get_mut(index).into_iter().for_each(|own| own.clone_from(&design));
            self.design = design;
            self.records.extend(records.iter().filter(|record| record.window == index + 1).cloned());
            self.take(piece);
            self.publish(
                run,
                &windows[index + 1..],
                &records[records.partition_point(|record| record.window <= index + 1)..],
            )?;
        }
        Ok(())
    }
}

impl Progress {
    /// The degrees of freedom in time that a window is meant to have.
    fn usual_count(&self, dimension: usize) -> f64 {
        if dimension == 1 { 28.0 } else { (-1.5 * self.tolerance.log10()).round().clamp(7.0, 15.0) }
    }
}
