//! Fits the output layer of a grade whose hidden units are fixed, by Gauss-Newton steps on a QR factorisation.
//!
//! One factor serves for as long as it preconditions well. Steps are damped by backtracking, and then by a ridge.
//! A wide grade is fitted on a sketch of its rows, and then finished on the rows themselves.

use faer::MatMut;
use rayon::prelude::*;

use super::reduce;
use super::rows::{Jets, Rows};
use crate::clock::{Clock, Halt};
use crate::collocation::linear::Linear;
use crate::network::grade::Grade;
use crate::numerics::dense::{add_scaled, column, column_mut, dot, norm};
use crate::numerics::qr::Triangle;
use crate::numerics::random::Random;
use crate::numerics::sketch::Sketch;
use crate::operator::constraint::Role;

/// A unit that the statements hardly see is still not let grow past this many times the solution over the ridge.
const SMALLEST_COLUMN: f64 = 1e-6;

/// A narrower factor is cheap as it is. A wider sketch would take gigabytes.
const SKETCHED_COLUMNS: std::ops::Range<usize> = 300..8000;

pub struct Settings<'a> {
    /// The ridge on columns of unit norm.
    pub ridge: f64,
    /// The damping of the parameters' steps, which keeps them still along any direction that no statement sees.
    pub parameter_ridge: f64,
    pub most_factors: usize,
    /// The size of each component.
    pub scales: &'a [f64],
    pub clock: &'a Clock,
    pub seed: u64,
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
    /// For each parameter, whether nothing but the damping holds it.
    pub loose: Vec<bool>,
}

#[derive(Clone)]
struct Iterate {
    /// The output weights, then the parameters.
    values: Vec<f64>,
    jets: Jets,
    /// The residual's norm with the ridge, and that of the equations and conditions alone.
    merit: f64,
    strict: f64,
}

struct Newton<'a> {
    rows: &'a Rows,
    grade: &'a Grade,
    /// The jets when the output weights are zero.
    origin: Jets,
    sketch: Option<&'a Sketch>,
    settings: &'a Settings<'a>,
    /// The ridge on each value.
    penalty: Vec<f64>,
}

/// `grade` has unit scales.
pub fn fit(rows: &Rows, mut grade: Grade, parameters: &[f64], settings: &Settings) -> Result<Fit, Halt> {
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
    let (sketch, penalty) = (sketch_for(rows, values.len(), settings.seed), vec![0.0; values.len()]);
    let mut newton = Newton { rows, grade: &grade, origin, sketch: sketch.as_ref(), settings, penalty };
    let start = newton.rate(values, jets);
    let (mut end, factor, settled) = newton.iterate(start)?;
    if let Some(factor) = factor.as_ref().filter(|_| newton.sketch.take().is_some()) {
        end = newton.finish(end, factor)?;
    }
    let parameters = end.values.split_off(grade.output.weights.len());
    let spreads = factor.as_ref().map_or(Vec::new(), |factor| factor.last_spreads(parameters.len()));
    let loose = spreads
        .iter()
        .zip(&newton.penalty[end.values.len()..])
        .map(|(spread, damping)| spread * damping > 0.05)
        .collect();
    grade.output.weights = end.values;
    Ok(Fit { grade, parameters, jets: end.jets, factor, settled, loose })
}

/// A sketch, if it makes the fit much cheaper. Observations are left whole, since their factor gives the standard errors.
pub(super) fn sketch_for(rows: &Rows, columns: usize, seed: u64) -> Option<Sketch> {
    let height = (8 * columns / 5 + 400) / 16 * 16 + 8;
    let pays = 2 * rows.count() > 3 * height
        && SKETCHED_COLUMNS.contains(&columns)
        && rows.parts.iter().all(|part| part.block.constraint.role != Role::Data);
    pays.then(|| Sketch::new(&rows.heights(), height, &mut Random::new(seed)))
}

impl Newton<'_> {
    fn weights(&self) -> usize {
        self.grade.output.weights.len()
    }

    fn rate(&self, values: Vec<f64>, jets: Jets) -> Iterate {
        let parameters = &values[self.weights()..];
        let (total, strict) = match self.sketch {
            Some(sketch) => {
                let size = norm(&sketch.apply(&self.rows.map(|k, part| part.block.residual(&jets[k], parameters))));
                (size, size)
            }
            None => self.rows.residual_norms(&jets, parameters),
        };
        let ridge = values
            .iter()
            .zip(&self.penalty)
            .take(self.weights())
            .fold(0.0, |sum, (value, p)| sum + (value * p).powi(2));
        let merit = (total * total + ridge).sqrt();
        Iterate {
            values,
            jets,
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
        self.rate(values, jets)
    }

    /// The iterate `length` of the way along a step, whose jets are `change`.
    fn advance(&self, from: &Iterate, step: &[f64], change: &Jets, length: f64) -> Iterate {
        let mut values = from.values.clone();
        add_scaled(&mut values, length, step);
        self.rate(values, self.rows.map(|index, _| &from.jets[index] + &change[index] * length))
    }

    fn iterate(&mut self, mut current: Iterate) -> Result<(Iterate, Option<Triangle>, bool), Halt> {
        let is_linear = self.rows.parts.iter().all(|part| part.block.constraint.program.is_linear);
        let (mut last_factor, mut sluggish, mut damping) = (None, 0, 1e-3);
        for _ in 0..self.settings.most_factors {
            let Some((factor, sizes)) = self.factorise(&current)? else { break };
            self.settings.clock.check()?;
            current = self.rate(current.values, current.jets);

            let (step, promised) = (factor.solution(0), factor.misfit());
            let full = self.take(&current, &step);
            let at_rest = current.merit.powi(2) - promised.powi(2) <= (0.3 * current.strict).powi(2);
            if is_linear || at_rest {
                let better = if is_linear || full.merit < current.merit { full } else { current };
                return Ok((better, Some(factor), true));
            }
            let (full, settled) = self.polish(full, &factor)?;
            let before = current.merit;
            if full.merit < before {
                if settled {
                    return Ok((full, Some(factor), true));
                }
                current = full;
            } else {
                let change = self.rows.combine(self.grade, &step);
                let mut shorter = (1..=10).map(|k| self.advance(&current, &step, &change, 0.5f64.powi(k)));
                let mut next = shorter.find(|next| next.merit < before).unwrap_or_else(|| current.clone());
                if next.merit > 0.8 * before {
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

    /// Sets the ridge by the norms of the columns. Gives their sizes, and the ridge's right-hand side for a step from `at`.
    fn set_ridge(&mut self, norms: Vec<f64>, at: &Iterate) -> (Vec<f64>, Vec<f64>) {
        let (weights, settings) = (self.weights(), self.settings);
        let size = |(j, norm): (usize, f64)| match () {
            () if j < weights => norm.max(SMALLEST_COLUMN / settings.scales[j / self.grade.width()]),
            () if norm > 0.0 => norm,
            () => 1.0,
        };
        let sizes: Vec<f64> = norms.into_iter().enumerate().map(size).collect();
        let ridge = |j: usize| sizes[j] * if j < weights { settings.ridge } else { settings.parameter_ridge };
        self.penalty = (0..sizes.len()).map(ridge).collect();
        let pull = (0..sizes.len()).map(|j| if j < weights { -self.penalty[j] * at.values[j] } else { 0.0 }).collect();
        (sizes, pull)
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
        let mut last_decrement = f64::INFINITY;
        while current.merit.is_finite() {
            self.settings.clock.check()?;
            let (step, decrement) = factor.solve_normal(self.descent(&current));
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

    /// Minus half the gradient of the squared merit.
    fn descent(&self, at: &Iterate) -> Vec<f64> {
        let (weights, parameters) = at.values.split_at(self.weights());
        let mut slopes =
            self.rows.pull_back(self.grade, (&at.jets, parameters), self.sketch, |_, linear| linear.residual.clone());
        slopes.iter_mut().zip(weights).zip(&self.penalty).for_each(|((slope, value), p)| *slope += p * p * value);
        slopes.into_iter().map(|slope| -slope).collect()
    }

    /// Conjugate gradients on the whole rows, with the sketch's factor as preconditioner. A sketch smears the residual
    /// of a singular spot over the domain, where it would spoil the solution and hide the spot from the search.
    fn finish(&self, start: Iterate, factor: &Triangle) -> Result<Iterate, Halt> {
        const PROBE: f64 = 0.3;
        // A pass over units that read frozen features costs several times as much.
        let worthwhile = if self.grade.layers.is_empty() { 0.97 } else { 0.8 };
        let mut current = self.rate(start.values, start.jets);
        let (mut direction, mut last_decrement) = (vec![0.0; current.values.len()], f64::INFINITY);
        for _ in 0..12 {
            self.settings.clock.check()?;
            let descent = self.descent(&current);
            let (mut step, decrement) = factor.solve_normal(descent.clone());
            add_scaled(&mut step, (decrement / last_decrement).powi(2), &direction);
            (direction, last_decrement) = (step, decrement);
            let (change, slope) = (self.rows.combine(self.grade, &direction), dot(&descent, &direction));
            let rise = self.advance(&current, &direction, &change, PROBE).merit.powi(2) - current.merit.powi(2);
            let next =
                self.advance(&current, &direction, &change, slope * PROBE * PROBE / (rise + 2.0 * PROBE * slope));
            let goes_on = next.merit < worthwhile * current.merit;
            if next.merit < current.merit {
                current = next;
            }
            if !goes_on {
                break;
            }
        }
        Ok(current)
    }

    /// The factor of the rows linearised at `at`, with the ridge, and the sizes of its columns. `None` if they are not finite.
    fn factorise(&mut self, at: &Iterate) -> Result<Option<(Triangle, Vec<f64>)>, Halt> {
        let (heights, columns, clock) = (self.rows.heights(), at.values.len(), self.settings.clock);
        let Some(sketch) = self.sketch else {
            let factor = reduce::into_factor(Triangle::new(columns, 1), &heights, clock, self.linearised(at))?;
            return Ok(factor.map(|mut factor| {
                let (sizes, pull) = self.set_ridge(factor.column_norms(), at);
                factor.absorb_ridge(&self.penalty, &pull);
                (factor, sizes)
            }));
        };
        let Some(mut rows) = reduce::into_sketch(sketch, (&heights, columns + 1), clock, self.linearised(at))? else {
            return Ok(None);
        };
        let norms = (0..columns).into_par_iter().map(|j| norm(column(rows.view(), j))).collect();
        let (sizes, pull) = self.set_ridge(norms, at);
        let mut factor = Triangle::of_ridge(&self.penalty, &pull);
        reduce::absorb(&mut factor, rows.view_mut(), clock)?;
        Ok(Some((factor, sizes)))
    }

    fn linearised(&self, at: &Iterate) -> impl reduce::Writer {
        let (weights, width, columns) = (self.weights(), self.grade.width(), at.values.len());
        move |index: usize, mut out: MatMut<f64>| {
            let part = &self.rows.parts[index];
            let linear = Linear::new(&part.block, &at.jets[index], &at.values[weights..]);
            out.fill(0.0);
            self.grade.visit_hidden(self.rows.inputs(part), |first, tile| {
                for (component, start) in (first..weights).step_by(width).enumerate() {
                    linear.add_response(component, tile, out.as_mut().get_mut(.., start..start + tile.ncols()));
                }
            });
            out.as_mut().get_mut(.., weights..columns).copy_from(&linear.parameters);
            let side = column_mut(&mut out, columns);
            add_scaled(side, -1.0, &linear.residual);
            linear.is_finite() && dot(side, side).is_finite()
        }
    }
}
