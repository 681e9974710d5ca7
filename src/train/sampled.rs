//! Fits the output layer of a grade whose hidden units are fixed, by Gauss-Newton steps on a QR factorisation.
//!
//! One factor serves for as long as it preconditions well. Steps are damped by backtracking, and then by a ridge.

use faer::{Mat, MatMut};
use rayon::prelude::*;

use super::clock::{Clock, Halt};
use super::rows::{Jets, Rows};
use crate::collocation::linear::Linear;
use crate::network::grade::Grade;
use crate::numerics::dense::{add_scaled, column_mut, dot};
use crate::numerics::qr::{SLAB_ROWS, Triangle};

/// A unit that the statements hardly see is still not let grow past this many times the solution over the ridge.
const SMALLEST_COLUMN: f64 = 1e-6;

pub struct Settings<'a> {
    /// The ridge on columns of unit norm.
    pub ridge: f64,
    /// The damping of the parameters' steps, which keeps them still along any direction that no statement sees.
    pub parameter_ridge: f64,
    pub most_factors: usize,
    /// The size of each component.
    pub scales: &'a [f64],
    pub clock: &'a Clock,
}

pub struct Fit {
    pub grade: Grade,
    pub parameters: Vec<f64>,
    /// The sum's jets on the training rows.
    pub jets: Jets,
    /// The last factor, ridge included; `None` if the rows were not finite at the start.
    pub factor: Option<Triangle>,
    /// Whether Newton's iteration came to rest.
    pub settled: bool,
    pub residual: f64,
    /// For each parameter, whether nothing but the damping holds it.
    pub loose: Vec<bool>,
}

#[derive(Clone)]
struct Iterate {
    /// The output weights, then the parameters.
    values: Vec<f64>,
    jets: Jets,
    /// How much of the warm start is still in `jets`. It has to reach zero.
    borrowed: f64,
    /// The residual's norm with the ridge, and that of the equations and conditions alone.
    merit: f64,
    strict: f64,
}

struct Newton<'a> {
    rows: &'a Rows,
    grade: &'a Grade,
    /// The jets when the output weights are zero.
    origin: Jets,
    warm: Option<&'a Jets>,
    settings: &'a Settings<'a>,
    /// The ridge on each value.
    penalty: Vec<f64>,
}

/// `grade` has unit scales. `warm` is a better start, as jets to add to the frozen sum.
pub fn fit(
    rows: &Rows,
    mut grade: Grade,
    parameters: &[f64],
    warm: Option<&Jets>,
    settings: &Settings,
) -> Result<Fit, Halt> {
    let values = [&grade.output.weights, parameters].concat();
    grade.output.weights.fill(0.0);
    let origin: Jets = if grade.output.biases.iter().any(|&bias| bias != 0.0) {
        rows.jets(&grade)
    } else {
        rows.map(|_, part| part.base.clone())
    };
    let mut jets = origin.clone();
    if values[..grade.output.weights.len()].iter().any(|&weight| weight != 0.0) {
        jets.iter_mut().zip(rows.combine(&grade, &values)).for_each(|(jets, own)| *jets += own);
    }
    let mut newton = Newton { rows, grade: &grade, origin, warm, settings, penalty: vec![0.0; values.len()] };
    jets.iter_mut().zip(warm.into_iter().flatten()).for_each(|(jets, warm)| *jets += warm);
    let start = newton.rate(values, jets, f64::from(warm.is_some()));
    let (mut end, factor, settled) = newton.iterate(start)?;
    let parameters = end.values.split_off(grade.output.weights.len());
    let spreads = factor.as_ref().map_or(Vec::new(), |factor| factor.last_spreads(parameters.len()));
    let loose = spreads
        .iter()
        .zip(&newton.penalty[end.values.len()..])
        .map(|(spread, damping)| spread * damping > 0.05)
        .collect();
    grade.output.weights = end.values;
    Ok(Fit {
        grade,
        parameters,
        jets: end.jets,
        factor,
        settled: settled && end.borrowed == 0.0,
        residual: end.strict,
        loose,
    })
}

impl Newton<'_> {
    fn weights(&self) -> usize {
        self.grade.output.weights.len()
    }

    fn rate(&self, values: Vec<f64>, jets: Jets, borrowed: f64) -> Iterate {
        let (total, strict) = self.rows.residual_norms(&jets, &values[self.weights()..]);
        let ridge = values
            .iter()
            .zip(&self.penalty)
            .take(self.weights())
            .fold(0.0, |sum, (value, p)| sum + (value * p).powi(2));
        let merit = (total * total + ridge).sqrt();
        Iterate {
            values,
            jets,
            borrowed,
            merit: if merit.is_nan() { f64::INFINITY } else { merit },
            strict: strict.hypot(ridge.sqrt()),
        }
    }

    /// The iterate after a whole step. Its jets are computed afresh: a sum of updates would keep the rounding of large early ones.
    fn take(&self, from: &Iterate, step: &[f64]) -> Iterate {
        let mut values = from.values.clone();
        add_scaled(&mut values, 1.0, step);
        let jets = self
            .rows
            .combine(self.grade, &values)
            .into_iter()
            .zip(&self.origin)
            .map(|(jets, origin)| jets + origin)
            .collect();
        self.rate(values, jets, 0.0)
    }

    /// The iterate `length` of the way along a step, whose jets are `change`. The warm start fades by as much.
    fn advance(&self, from: &Iterate, step: &[f64], change: &Jets, length: f64) -> Iterate {
        let mut values = from.values.clone();
        add_scaled(&mut values, length, step);
        let moved = |index: usize, _: &_| {
            let jets = &from.jets[index] + &change[index] * length;
            match self.warm.filter(|_| from.borrowed != 0.0) {
                Some(warm) => jets - &warm[index] * (length * from.borrowed),
                None => jets,
            }
        };
        self.rate(values, self.rows.map(moved), from.borrowed * (1.0 - length))
    }

    fn iterate(&mut self, mut current: Iterate) -> Result<(Iterate, Option<Triangle>, bool), Halt> {
        let is_linear = self.rows.parts.iter().all(|part| part.block.constraint.program.is_linear);
        let (mut last_factor, mut sluggish, mut damping) = (None, 0, 1e-3);
        for _ in 0..self.settings.most_factors {
            let Some(mut factor) = self.factorise(&current)? else { break };
            let sizes = self.column_sizes(&factor);
            self.penalty = sizes
                .iter()
                .enumerate()
                .map(|(j, size)| {
                    size * if j < self.weights() { self.settings.ridge } else { self.settings.parameter_ridge }
                })
                .collect();
            let pull: Vec<f64> = (0..sizes.len())
                .map(|j| if j < self.weights() { -self.penalty[j] * current.values[j] } else { 0.0 })
                .collect();
            factor.absorb_ridge(&self.penalty, &pull);
            self.settings.clock.check()?;
            current = self.rate(current.values, current.jets, current.borrowed);

            let (step, promised) = (factor.solution(0), factor.misfit());
            let full = self.take(&current, &step);
            let at_rest =
                current.borrowed == 0.0 && current.merit.powi(2) - promised.powi(2) <= (0.3 * current.strict).powi(2);
            if is_linear || at_rest {
                let better = if is_linear || full.merit < current.merit { full } else { current };
                return Ok((better, Some(factor), true));
            }
            let (full, settled) = self.polish(full, &factor)?;
            let bar = if current.borrowed == 0.0 { current.merit } else { current.merit.max(2.0 * promised) };
            let before = current.merit;
            if full.merit < bar {
                if settled {
                    return Ok((full, Some(factor), true));
                }
                current = full;
            } else {
                let change = self.rows.combine(self.grade, &step);
                let mut shorter = (1..=10).map(|k| self.advance(&current, &step, &change, 0.5f64.powi(k)));
                let mut next = shorter.find(|next| next.merit < before).unwrap_or_else(|| current.clone());
                if current.borrowed == 0.0 && next.merit > 0.8 * before {
                    next = self.damp(&current, next, &factor, &sizes, &mut damping)?;
                }
                current = next;
            }
            sluggish = if (0.97 * before..=before).contains(&current.merit) { sluggish + 1 } else { 0 };
            last_factor = Some(factor);
            if sluggish == 4 || current.merit == before {
                break;
            }
        }
        Ok((current, last_factor, false))
    }

    fn column_sizes(&self, factor: &Triangle) -> Vec<f64> {
        let size = |(j, norm): (usize, f64)| match self
            .settings
            .scales
            .get(j / self.grade.width())
            .filter(|_| j < self.weights())
        {
            Some(scale) => norm.max(SMALLEST_COLUMN / scale),
            None if norm > 0.0 => norm,
            None => 1.0,
        };
        factor.column_norms().into_iter().enumerate().map(size).collect()
    }

    /// Levenberg-Marquardt steps of growing damping, for as long as they do better.
    fn damp(
        &self,
        from: &Iterate,
        mut best: Iterate,
        factor: &Triangle,
        sizes: &[f64],
        damping: &mut f64,
    ) -> Result<Iterate, Halt> {
        let (first, mut previous) = (*damping / 30.0, f64::INFINITY);
        for level in (0..8).map(|k| first * 6f64.powi(k)) {
            self.settings.clock.check()?;
            let mut damped = factor.clone();
            damped.absorb_ridge(&sizes.iter().map(|size| size * level).collect::<Vec<_>>(), &vec![0.0; sizes.len()]);
            let next = self.take(from, &damped.solution(0));
            if next.merit > previous && previous < from.merit {
                break;
            }
            previous = next.merit;
            if next.merit < best.merit {
                (best, *damping) = (next, level);
            }
        }
        Ok(best)
    }

    /// Steps on the true gradient with the old factor as preconditioner. Tells whether nothing is left to gain.
    fn polish(&self, mut current: Iterate, factor: &Triangle) -> Result<(Iterate, bool), Halt> {
        let (mut last_decrement, weights) = (f64::INFINITY, self.weights());
        while current.merit.is_finite() {
            self.settings.clock.check()?;
            let parameters = &current.values[weights..];
            let mut descent =
                self.rows.pull_back(self.grade, (&current.jets, parameters), |_, linear| linear.residual.clone());
            for (j, slope) in descent.iter_mut().enumerate() {
                *slope = -*slope - if j < weights { self.penalty[j].powi(2) * current.values[j] } else { 0.0 };
            }
            let (step, decrement) = factor.solve_normal(descent);
            if decrement <= 0.1 * current.strict + 3e-16 {
                return Ok((current, true));
            }
            if decrement.is_nan() || decrement > 0.6 * last_decrement {
                break;
            }
            last_decrement = decrement;
            let next = self.take(&current, &step);
            if next.merit > current.merit * (1.0 + 1e-9) {
                break;
            }
            current = next;
        }
        Ok((current, false))
    }

    /// The factor of the rows linearised at `at`, or `None` if they are not finite there.
    fn factorise(&self, at: &Iterate) -> Result<Option<Triangle>, Halt> {
        let (weights, width, columns) = (self.weights(), self.grade.width(), at.values.len());
        let write = |index: usize, mut out: MatMut<f64>| {
            let part = &self.rows.parts[index];
            let linear = Linear::new(&part.block, &at.jets[index], &at.values[weights..]).without_past(&part.block);
            out.fill(0.0);
            self.grade.visit_hidden(self.rows.inputs(part), |first, tile| {
                for (component, start) in (first..weights).step_by(width).enumerate() {
                    linear.add_response(component, tile, out.as_mut().get_mut(.., start..start + tile.ncols()));
                }
            });
            out.as_mut().get_mut(.., weights..columns).copy_from(&linear.parameters);
            let side = column_mut(&mut out, columns);
            add_scaled(side, -1.0, &linear.residual);
            if let Some(warm) = self.warm.filter(|_| at.borrowed != 0.0) {
                add_scaled(side, at.borrowed, &linear.response(&warm[index]));
            }
            linear.is_finite() && dot(side, side).is_finite()
        };
        let heights: Vec<usize> = self.rows.parts.iter().map(|part| part.block.rows()).collect();
        reduce(Triangle::new(columns, 1), &heights, self.settings.clock, write)
    }
}

/// Takes blocks of the given heights into `factor`, a slab at a time. `write` fills one and says if it is finite.
pub fn reduce(
    mut factor: Triangle,
    heights: &[usize],
    clock: &Clock,
    write: impl Fn(usize, MatMut<f64>) -> bool + Sync,
) -> Result<Option<Triangle>, Halt> {
    // A height just off a power of two keeps the columns out of each other's cache sets.
    let capacity = heights.iter().sum::<usize>().min(SLAB_ROWS.max(heights.iter().copied().max().unwrap_or(0)) + 8);
    let (mut slab, mut next) = (Mat::zeros(capacity, factor.columns()), 0);
    while next < heights.len() {
        clock.check()?;
        let (mut free, mut jobs) = (slab.as_mut(), Vec::new());
        while next < heights.len() && heights[next] <= free.nrows() {
            let (rows, rest) = free.split_at_row_mut(heights[next]);
            jobs.push((next, rows));
            (free, next) = (rest, next + 1);
        }
        let filled = capacity - free.nrows();
        if !jobs.into_par_iter().all(|(index, rows)| write(index, rows)) {
            return Ok(None);
        }
        factor.absorb(slab.get_mut(..filled, ..));
    }
    Ok(Some(factor))
}
