//! Sweeps through the slabs of an evolution, and chooses the length and the partition of each new one.
//!
//! If the error that the slabs pass on ends above the tolerance, another sweep adds grades to each of them.

use serde::{Deserialize, Serialize};

use super::totals::Totals;
use crate::collocation::scales::Scales;
use crate::discretisation::cell::{Cell, Width};
use crate::discretisation::slab::Slab;
use crate::geometry::domain::Coordinate;
use crate::limits;
use crate::network::stack::Window;
use crate::numerics::dense::largest;
use crate::settings::{
    AHEAD, BLOW_UP, FIRST_INSTANTS, FIRST_RELIEF, FIRST_SLAB, FLOOR_ALLOWANCE, GOOD_START, HORIZON, LEAST_PART,
    LEAST_SLAB_TOLERANCE, LONGER_TRY, MOST_SWEEPS, NARROWEST, ODE_SLAB_SHARE, ROUNDING_STEP, SAFETY, SLAB_FACTORS,
    SLAB_SHARE, STEADY_SLABS, STRETCH, TELLING, WORTH_CHANGING,
};
use crate::solution::summary::{GradeRecord, Status, finite};
use crate::solution::targets;
use crate::solve::estimate::sampled;
use crate::solve::grades::{Outcome, add_grades};
use crate::solve::run::{Ending, Flow, Run};
use crate::solve::strategy::patches::counts::Counts;
use crate::solve::strategy::patches::landmarks::Landmarks;
use crate::solve::strategy::patches::pass::Pass;
use crate::solve::strategy::patches::{Goal, Patches, length_factor};
use crate::solve::sum::{State, Sum};
use crate::solve::verdict;
use crate::train::solver::Solver;

/// The shortest slab against the span, at a start where time itself has no rounding.
const SHORTEST: f64 = 1e-30;
/// Beyond this size, squares overflow.
const HUGE: f64 = 1e290;

/// Where a sweep stands. It is saved, so that `refine` can go on from there if the problem is still the same.
#[derive(Clone, Serialize, Deserialize)]
struct Progress {
    fingerprint: u32,
    /// The tolerance of the run, and that of each slab by itself.
    target: f64,
    tolerance: f64,
    /// The slabs that this sweep has finished.
    done: usize,
    length: f64,
    /// For each component, what its norm over the whole span is expected to reach.
    foreseen: Vec<f64>,
    totals: Totals,
}

struct March<'a> {
    whole: &'a Slab<'a>,
    landmarks: &'a Landmarks,
    axis: usize,
    solver: Solver,
    progress: Progress,
    /// The partition and the scales for the next new slab.
    cells: Vec<Cell>,
    scales: Option<Scales>,
    /// The length and the error of the last try at the next slab, and an error that shortening it cannot lower.
    refused: Option<(f64, f64)>,
    floor: f64,
    /// The slabs in a row that have had one length, and how many there may be before a longer one is tried.
    steady: (usize, usize),
    /// Whether a longer slab has been refused, so that the length now grows only by such tries.
    is_wary: bool,
    /// The slabs, with the records of each.
    windows: Vec<Window>,
    records: Vec<Vec<GradeRecord>>,
}

/// How a sweep ended short of the span's end.
enum Cut {
    /// The error has been carried to this relative size.
    Horizon(f64),
    Failed(Ending),
}

pub fn solve(run: &mut Run, whole: &Slab, landmarks: &Landmarks, mut solver: Solver, axis: usize) -> Flow<Ending> {
    solver.expects_repeats = true;
    let mut march = March::new(run, whole, landmarks, solver, axis);
    let is_new = march.windows.is_empty();
    let (target, least) = (run.options.target(), LEAST_SLAB_TOLERANCE[usize::from(whole.dimension() > 1)]);
    for sweep in 1.. {
        let cut = march.sweep(run)?;
        // A sweep that had nothing left to do has published nothing.
        march.publish(run, Some(march.windows.len()))?;
        let error = match cut {
            Some(Cut::Failed(_)) if is_new && sweep < MOST_SWEEPS && march.is_false_start() => {
                let tolerance = (SAFETY * march.progress.tolerance).max(least);
                // The failed slabs stay in the solution until the first new one replaces them.
                let failed = std::mem::take(&mut run.solution.windows);
                march = March::new(run, whole, landmarks, march.solver, axis);
                (run.solution.windows, march.progress.tolerance) = (failed, tolerance);
                continue;
            }
            Some(Cut::Failed(ending)) => return Ok(ending),
            Some(Cut::Horizon(error)) => error,
            None => run.solution.summary.estimated_error.unwrap_or(f64::INFINITY),
        };
        if cut.is_none() && error <= target {
            return Ok(Ending::new(Status::Converged, ""));
        }
        let tighter = (march.progress.tolerance * (SAFETY * SAFETY * target / error)).max(least);
        if sweep == MOST_SWEEPS || tighter > SAFETY * march.progress.tolerance {
            march.windows.truncate(march.progress.done);
            march.records.truncate(march.progress.done);
            march.publish(run, None)?;
            return Ok(march.lost(cut.is_some()));
        }
        let Progress { totals, foreseen, .. } = &march.progress;
        let foreseen = if cut.is_none() { totals.sizes.clone() } else { foreseen.clone() };
        march.progress = Progress {
            tolerance: tighter,
            done: 0,
            foreseen,
            totals: Totals::new(whole.system.components()),
            ..march.progress
        };
    }
    unreachable!("the sweeps are counted")
}

impl<'a> March<'a> {
    fn new(run: &mut Run, whole: &'a Slab<'a>, landmarks: &'a Landmarks, solver: Solver, axis: usize) -> Self {
        let (system, target, solution) = (whole.system, run.options.target(), &mut run.solution);
        let is_ode = whole.dimension() == 1;
        let (mut windows, mut records) = (solution.windows.clone(), Vec::new());
        if let [only] = &mut windows[..]
            && solution.axis != axis
        {
            (only.start, only.end) = (whole.bounds.low[axis], whole.bounds.high[axis]);
        }
        windows.retain(|window| window.stack.depth() > 0);
        records.extend(solution.summary.grades.chunk_by(|a, b| a.window == b.window).map(<[_]>::to_vec));
        records.resize(windows.len(), Vec::new());
        // A linear problem is first tried on the whole span, which shows how large its solution will be.
        let first_share = if whole.is_linear() { 1.0 } else { FIRST_SLAB[whole.dimension() - 1] };
        let fresh = Progress {
            fingerprint: system.fingerprint(),
            target,
            tolerance: (target * if is_ode { ODE_SLAB_SHARE } else { SLAB_SHARE })
                .max(LEAST_SLAB_TOLERANCE[usize::from(!is_ode)]),
            done: 0,
            length: windows.last().map_or(first_share * whole.bounds.width(axis), |last| last.end - last.start),
            foreseen: vec![0.0; system.components()],
            totals: Totals::new(system.components()),
        };
        let goes_on = |saved: &Progress| {
            (saved.fingerprint, saved.target, saved.foreseen.len()) == (fresh.fingerprint, target, system.components())
                && saved.done <= windows.len()
                && windows[..saved.done].iter().all(|window| !window.stack.patch_grades.is_empty())
                && saved.length > 0.0
                && saved.tolerance > 0.0
                && saved.totals.is_sound(system)
        };
        let progress = serde_json::from_value(solution.resume.clone()).ok().filter(goes_on).unwrap_or(fresh);
        Self {
            whole,
            landmarks,
            axis,
            solver,
            progress,
            cells: Vec::new(),
            scales: None,
            refused: None,
            floor: 0.0,
            steady: (0, STEADY_SLABS),
            is_wary: false,
            windows,
            records,
        }
    }

    fn time(&self) -> &'a Coordinate {
        &self.whole.system.domain().coordinates[self.axis]
    }

    fn reached(&self) -> f64 {
        self.windows[..self.progress.done].last().map_or(self.time().low, |window| window.end)
    }

    fn place(&self) -> String {
        format!("{} = {}", self.time().name, self.time().shown(self.reached()))
    }

    /// The end of a new slab. It stops at the next switch of a formula, and leaves no sliver before it.
    fn next_end(&self) -> f64 {
        let (time, start, length) = (self.time(), self.reached(), self.progress.length);
        let switches = self.landmarks.planes[self.axis].iter().copied();
        let ahead = |&level: &f64| {
            (level - start).min(time.high - level) > NARROWEST * level.abs().max(SHORTEST * time.length())
        };
        let stop = switches.into_iter().find(ahead).unwrap_or(time.high);
        if start + STRETCH * length >= stop { stop } else { start + length.min((stop - start) / 2.0) }
    }

    /// The start of the span, or the last switch of a formula.
    fn began(&self) -> f64 {
        self.landmarks.planes[self.axis]
            .iter()
            .copied()
            .filter(|&level| level <= self.reached())
            .fold(self.time().low, f64::max)
    }

    /// A slab is judged by its share of the whole norm, so the first instants after a start, where initial and boundary
    /// data may disagree, need not be right relative to themselves.
    fn relief(&self, end: f64) -> f64 {
        let began = self.began();
        let brevity = FIRST_INSTANTS * self.time().length() / (end - began);
        if self.whole.dimension() == 1 {
            1.0
        } else {
            (brevity.sqrt() * if self.reached() <= began { FIRST_RELIEF } else { 1.0 }).max(1.0)
        }
    }

    fn goal(&self, relief: f64, may_shorten: bool) -> Goal {
        let (Progress { tolerance, foreseen, totals, .. }, is_ode) = (&self.progress, self.whole.dimension() == 1);
        let least = |(foreseen, so_far): (&f64, &f64)| foreseen.max(*so_far) * if is_ode { LEAST_PART } else { 1.0 };
        Goal {
            tolerance: (tolerance * relief).min(tolerance.max(GOOD_START)).max(self.floor),
            least_norms: foreseen.iter().zip(&totals.sizes).map(least).collect(),
            counts: Counts::new(self.whole.system, *tolerance, Some(self.axis)),
            may_shorten,
        }
    }

    /// Whether a failure may be the fault of the first slabs. They may be rough, and an overshoot that they hand on can
    /// put a nonlinear equation where it degenerates.
    fn is_false_start(&self) -> bool {
        let is_early = self.reached() < self.time().low + FIRST_INSTANTS * self.time().length();
        let may_be_rough = self.progress.done > 0 && self.whole.dimension() > 1 && !self.whole.is_linear();
        is_early && may_be_rough && self.blow_up().is_none()
    }

    fn sweep(&mut self, run: &mut Run) -> Flow<Option<Cut>> {
        while self.reached() < self.time().high {
            if self.progress.done >= limits::WINDOWS {
                let reason = format!("{} slabs reach only {}. Shorten the span.", limits::WINDOWS, self.place());
                return Ok(Some(Cut::Failed(Ending::new(Status::Budget, reason))));
            }
            if let Some(cut) = self.advance(run)? {
                return Ok(Some(cut));
            }
        }
        Ok(None)
    }

    /// Tries one slab: adds grades to the next that there is, or else makes a new one.
    fn advance(&mut self, run: &mut Run) -> Flow<Option<Cut>> {
        let (axis, index, start) = (self.axis, self.progress.done, self.reached());
        let (is_new, end) =
            (index == self.windows.len(), self.windows.get(index).map_or_else(|| self.next_end(), |window| window.end));
        let is_shortest = end - start < 10.0 * (NARROWEST * start.abs()).max(SHORTEST * self.time().length());
        let relief = self.relief(end);
        let (goal, mut slab) = (
            self.goal(relief, is_new),
            self.whole.after(axis, [&self.windows[..index], &self.progress.totals.carried], end),
        );
        slab.layers = relief.powi(-4);
        let (tolerance, counts) = (goal.tolerance, goal.counts);
        let stack = self.windows.get(index).map_or_else(|| slab.empty_stack(), |window| window.stack.clone());
        let mut sum = Sum {
            state: State { stack, parameters: Vec::new() },
            records: self.records.get(index).cloned().unwrap_or_default(),
        };
        if let Some(grade) =
            slab.past.last().and_then(|last| last.stack.patch_grades.last()).filter(|_| self.cells.is_empty())
        {
            let at_end = grade.patches.iter().filter(|patch| patch.bounds.high[axis] == start);
            self.cells = at_end.map(Cell::of_patch).collect();
        }
        let spanning = |cell: &Cell| {
            let mut cell = Cell { bounds: cell.bounds.spanning(axis, start, end), ..*cell };
            cell.counts[axis] = counts.usual[axis];
            cell
        };
        run.window = index + 1;
        let mut patches = Patches::new(&slab, self.landmarks, &mut self.solver, goal);
        (patches.cells, patches.scales) = (self.cells.iter().map(spanning).collect(), self.scales.clone());
        let outcome = add_grades(run, &mut patches, &mut sum, |_, _| Ok(()))?;
        let last = patches.last.take();

        let pass = match (last, outcome) {
            (Some(Ok(pass)), Outcome::Met | Outcome::Rounding) if !sum.records.is_empty() => pass,
            (last, Outcome::TooLong(factor)) if !is_shortest => {
                // What was refused just after a start is nearly self-similar, and its error falls only slowly.
                let is_singular = self.refused.is_some() && relief > FIRST_RELIEF;
                self.progress.length =
                    if is_singular { factor.powi(2).max(SLAB_FACTORS[0]) } else { factor } * (end - start);
                let last_length =
                    self.windows[..index].last().map_or(f64::INFINITY, |window| window.end - window.start);
                // A linear slab of the same length reuses its factor, which is worth more than a longer step.
                let repeats_pay = slab.is_linear() && slab.dimension() > 1 && relief <= 1.0;
                let is_try = end - start > if repeats_pay { WORTH_CHANGING.sqrt() } else { LONGER_TRY } * last_length;
                if is_try && self.refused.is_none() {
                    self.is_wary = repeats_pay;
                    (self.progress.length, self.steady.1) = (self.progress.length.max(last_length), 2 * self.steady.1);
                }
                let last = last.and_then(Result::ok);
                if let Some(pass) = &last {
                    self.cells = pass.rows.space.cells();
                    foresee(&mut self.progress.foreseen, pass, (end - start) / self.whole.bounds.width(axis));
                }
                if let Some(pass) = last.filter(|pass| pass.fitted.settled) {
                    // Where equations are differentiated, as in constraints, a shorter slab magnifies rounding.
                    let error = pass.estimate.error();
                    let longer = self.refused.replace((end - start, error));
                    if let Some((length, least)) = longer.filter(|&(_, least)| {
                        least < error && error < ROUNDING_STEP.sqrt() && self.whole.dimension() == 1
                    }) {
                        (self.progress.length, self.floor) = (length, FLOOR_ALLOWANCE * least.max(self.floor));
                    }
                }
                return Ok(None);
            }
            (_, Outcome::NotFound | Outcome::Stalled | Outcome::Inconsistent)
                if is_new && !is_shortest && self.whole.dimension() == 1 =>
            {
                self.progress.length = (end - start) / 4.0;
                return Ok(None);
            }
            (last, outcome) => {
                let outcome = match last {
                    Some(Err(place)) => Outcome::Undefined(place),
                    last => {
                        last.iter().flatten().for_each(|pass| run.worst = pass.worst());
                        outcome
                    }
                };
                return Ok(Some(Cut::Failed(self.stuck(run, outcome))));
            }
        };
        let (totals, inherited) = self.progress.totals.with(&pass, axis);
        self.scales = Some(pass.fitted.scaling.scales.clone());
        self.cells = if is_new { next_cells(&pass, &counts, axis, tolerance) } else { Vec::new() };
        let factor = if is_new && self.floor == 0.0 { length_factor(&pass, axis, tolerance) } else { 1.0 };
        let factor = if (1.0 / WORTH_CHANGING.sqrt()..WORTH_CHANGING).contains(&factor) { 1.0 } else { factor };
        let factor = if self.is_wary { factor.min(1.0) } else { factor };
        self.steady.0 = if factor == 1.0 { self.steady.0 + 1 } else { 0 };
        let factor =
            if is_new && self.steady.0 >= self.steady.1 && self.floor == 0.0 { WORTH_CHANGING.powi(2) } else { factor };
        self.is_wary &= self.steady.0 < self.steady.1;
        self.steady = if self.steady.0 >= self.steady.1 { (0, self.steady.1) } else { self.steady };
        let is_cut_short = is_new && end - start < 0.9 * self.progress.length && factor >= 1.0;
        self.progress.length = (factor * (end - start)).max(if is_cut_short { self.progress.length } else { 0.0 });
        drop(pass);
        (self.progress.totals, self.refused, self.floor) = (totals, None, 0.0);

        sum.records.last_mut().into_iter().for_each(|record| record.estimated_error = finite(inherited));
        self.windows.splice(index..self.windows.len().min(index + 1), [Window { start, end, stack: sum.state.stack }]);
        self.records.splice(index..self.records.len().min(index + 1), [sum.records]);
        self.progress.done += 1;
        self.publish(run, Some(index))?;
        let is_huge = self.progress.totals.heights.last().is_some_and(|&height| height > HUGE);
        Ok(match () {
            () if is_huge => Some(Cut::Failed(self.lost(true))),
            () => (inherited > HORIZON.max(10.0 * tolerance)).then_some(Cut::Horizon(inherited)),
        })
    }

    /// Saves the slabs. If only one has changed, it says which.
    fn publish(&self, run: &mut Run, changed: Option<usize>) -> Flow<()> {
        let (solution, totals) = (&mut run.solution, &self.progress.totals);
        if self.windows.is_empty() {
            return Ok(());
        }
        let first = changed.filter(|_| solution.axis == self.axis).unwrap_or(0);
        solution.windows.truncate(first);
        solution.windows.extend_from_slice(&self.windows[first..]);
        solution.summary.grades.truncate(solution.summary.grades.partition_point(|record| record.window <= first));
        solution.summary.grades.extend(self.records[first..].iter().flatten().cloned());
        let is_whole = self.reached() >= self.time().high;
        solution.summary.residual = finite(totals.residual);
        (solution.axis, solution.resume) = (self.axis, serde_json::to_value(&self.progress).unwrap_or_default());
        let (system, mut error) = (self.whole.system, totals.estimate(self.whole.system));
        if is_whole && !system.targets.is_empty() {
            let (sizes, errors) = sampled::targets(system, solution, &totals.carried);
            targets::report(&mut solution.summary, &system.targets, &sizes, &errors);
            error = largest(errors);
        }
        solution.summary.estimated_error = finite(error).filter(|_| is_whole);
        run.vanishing.clone_from(&totals.vanishing);
        Ok(run.checkpoint()?)
    }

    fn blow_up(&self) -> Option<Ending> {
        let (heights, windows) = (&self.progress.totals.heights, &self.windows[..self.progress.done]);
        let (last, height) = (windows.last()?, heights.last()?);
        let earlier = windows
            .iter()
            .zip(heights)
            .take_while(|(window, _)| window.start < f64::midpoint(self.time().low, last.end));
        let is_sudden = last.end - last.start < BLOW_UP[1] * (last.end - self.time().low);
        let reason = format!(
            "the solution blows up near {}. End the domain before that, or check the signs in the equations.",
            self.place()
        );
        (is_sudden && earlier.into_iter().all(|(_, earlier)| *height > BLOW_UP[0] * earlier))
            .then(|| Ending::new(Status::IllPosed, reason))
    }

    fn lost(&self, is_cut: bool) -> Ending {
        let cause = match self.progress.totals.heights.last() {
            Some(&height) if height > HUGE => "the solution outgrows f64",
            _ => "errors are amplified so much, as in chaos or an instability, that the solution cannot be predicted",
        };
        let reason = match is_cut {
            true => format!("{cause} past {}. End the domain well before that.", self.place()),
            false => "the error that the slabs pass on, with rounding, stays above the tolerance. Loosen it, or shorten the span.".to_owned(),
        };
        self.blow_up().filter(|_| is_cut).unwrap_or_else(|| Ending::new(Status::Stalled, reason))
    }

    fn stuck(&self, run: &Run, outcome: Outcome) -> Ending {
        self.blow_up().unwrap_or_else(|| match outcome {
            Outcome::Undefined(_) | Outcome::Undetermined(_) | Outcome::OutOfGrades => verdict::of_outcome(run, outcome),
            _ => Ending::new(
                Status::Stalled,
                format!("no slab from {} on can be solved. Look for a singularity, a shock or conditions that disagree there.", self.place()),
            ),
        })
    }
}

/// Learns how large the solution will be from a refused slab over this share of the span, settled or not.
fn foresee(foreseen: &mut [f64], pass: &Pass, share: f64) {
    if pass.estimate.error() < TELLING && !pass.fitted.scaling.scales.vanishing.contains(&true) {
        foreseen.iter_mut().zip(&pass.estimate.norm.own).for_each(|(size, own)| *size = size.max(share.sqrt() * own));
    }
}

/// The partition for the slab after this one: finer where it was only just enough, and coarser where features have left.
fn next_cells(pass: &Pass, counts: &Counts, time: usize, tolerance: f64) -> Vec<Cell> {
    let (findings, cells) = (pass.findings(counts, Some(time)), pass.rows.space.cells());
    if pass.rows.slab.dimension() == 1 {
        return cells;
    }
    let in_space = findings.free_axes().map(|axis| pass.estimate.error_along(axis)).fold(0.0, f64::hypot);
    let finer = if in_space > AHEAD * tolerance {
        findings.refined(0.5 * AHEAD * tolerance, Vec::new())
    } else {
        cells.clone()
    };
    let is_taken: Vec<bool> = cells.iter().map(|cell| !finer.contains(cell)).collect();
    let mut next = findings.coarsened(pass.rows.slab, tolerance, &is_taken);
    next.extend(finer.iter().filter(|cell| !cells.contains(cell)));
    let weights: usize = next.iter().map(|cell| pass.rows.slab.ball(cell.counts).units().len()).sum();
    let saves = pass.rows.space.columns(Width::Own) as f64 / (weights * pass.rows.space.components()) as f64;
    if is_taken.contains(&true) || saves > WORTH_CHANGING.sqrt() { next } else { cells }
}
