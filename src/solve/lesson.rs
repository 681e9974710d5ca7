//! One grade's training: its points, its steps, and its checks on the validation points.

use rayon::prelude::*;

use super::course::{Course, Trained};
use super::descent::{STRETCH, descend};
use super::features::{self, steepness};
use super::plan::GradePlan;
use super::run::{Flow, Run};
use super::survey::State;
use crate::collocation::balance::Balance;
use crate::collocation::block::Block;
use crate::collocation::cloud::Cloud;
use crate::collocation::coverage::Coverage;
use crate::network::grade::{Grade, Source};
use crate::numerics::random::Random;
use crate::operator::constraint::Role;
use crate::solution::summary::Trainer;
use crate::train::gauss_newton::Descent;
use crate::train::gradient::objective::Objective;
use crate::train::rows::Rows;
use crate::train::sampled::{self, Settings};

/// One grade's training, and the best that it has been on the validation points.
pub struct Lesson<'a> {
    course: &'a Course<'a>,
    plan: &'a GradePlan,
    frozen: &'a State,
    coverage: Coverage,
    balance: Balance,
    validation: Rows,
    pub inherited: f64,
    pub best: (Grade, Vec<f64>, f64),
    checks_without_gain: usize,
    points: usize,
}

impl<'a> Lesson<'a> {
    /// The grade is scaled to the residual that it inherits, unless it `is_primed`: fitted already to the first guess.
    pub fn new(
        run: &mut Run,
        course: &'a Course<'a>,
        frozen: &'a State,
        plan: &'a GradePlan,
        mut grade: Grade,
        is_primed: bool,
    ) -> Self {
        let (judge, weights) = (course.judge, grade.flatten().len());
        let start = if is_primed {
            State { stack: frozen.stack.with(grade.clone()), ..frozen.clone() }
        } else {
            frozen.clone()
        };
        let (coverage, balance) =
            (Coverage::even(&judge.frame, course.points(plan, weights)), course.balance(&start, &mut run.random));
        let mut blocks =
            judge.blocks(&judge.clouds(&coverage, &mut run.random), &Coverage { fineness: 1.3, ..coverage.clone() });
        balance.weigh(judge, &coverage, &mut blocks);
        let validation = Rows::new(judge, &frozen.stack, &grade, blocks);
        let inherited = validation.residual_norms(&validation.map(|_, part| part.base.clone()), &frozen.parameters).0;
        let is_first = frozen.stack.grades.is_empty();
        if plan.trainer != Trainer::Sampled && !is_primed {
            let share =
                if is_first || course.targets.is_some_and(|targets| targets.are_logits) || !inherited.is_normal() {
                    1.0
                } else {
                    inherited.min(1.0)
                };
            grade.scales = balance.scales.iter().map(|scale| scale * share).collect();
        }
        if let Some(targets) = course.targets.filter(|_| is_first) {
            grade.output.biases =
                targets.offsets.iter().zip(&grade.scales).map(|(offset, scale)| offset / scale).collect();
        }
        let best = (grade, frozen.parameters.clone(), f64::INFINITY);
        Self { course, plan, frozen, coverage, balance, validation, inherited, best, checks_without_gain: 0, points: 0 }
    }

    pub fn result(self) -> Trained {
        let (grade, parameters, residual) = self.best;
        Trained {
            state: State { stack: self.frozen.stack.with(grade), parameters },
            inherited: self.inherited,
            residual,
            points: self.points,
        }
    }

    /// What the loss is measured against, so that penalties mean the same for every grade.
    fn loss_scale(&self) -> f64 {
        let is_plain =
            self.frozen.stack.grades.is_empty() || self.course.targets.is_some_and(|targets| targets.are_logits);
        if is_plain || !self.inherited.is_normal() { 1.0 } else { self.inherited }
    }

    fn rows(&mut self, run: &mut Run, clouds: &[Cloud]) -> Rows {
        let mut blocks: Vec<Block> = self.course.patch.blocks(clouds, &self.coverage);
        self.balance.weigh(self.course.patch, &self.coverage, &mut blocks);
        let rows = Rows::new(self.course.patch, &self.frozen.stack, &self.best.0, blocks);
        (self.points, run.solution.collocation.0) = (rows.count(), rows.sample(4000));
        rows
    }

    /// Judges the grade on the validation points, and keeps it if it is the best yet. Tells whether to go on.
    fn check(&mut self, run: &mut Run, (grade, parameters): (Grade, Vec<f64>), action: String) -> bool {
        let residual = self.validation.residual_norms(&self.validation.jets(&grade), &parameters).0;
        // With l1 the aim is the penalised fit, which the last iterate is nearest to.
        let is_best =
            residual < self.best.2 || (residual.is_finite() && self.plan.l1.iter().any(|&penalty| penalty > 0.0));
        self.checks_without_gain = if residual < self.best.2 { 0 } else { self.checks_without_gain + 1 };
        let state = State { stack: self.frozen.stack.with(grade.clone()), parameters: parameters.clone() };
        run.note(self.plan.trainer, &state, action, (residual, f64::NAN), is_best);
        if is_best {
            self.best = (grade, parameters, residual);
        }
        (self.plan.enough..f64::INFINITY).contains(&residual)
            && self.plan.patience.is_none_or(|patience| self.checks_without_gain < patience)
    }

    pub fn teach(&mut self, run: &mut Run) -> Flow<()> {
        if self.plan.trainer == Trainer::GaussNewton {
            return self.by_gauss_newton(run);
        }
        let clouds = match self.best.0.feed.source.filter(|_| self.plan.trainer == Trainer::Sampled) {
            Some(Source::Hidden(grade)) => {
                features::clouds(self.course.patch, (&self.frozen.stack, grade), &self.coverage, &mut run.random)
            }
            _ => self.course.patch.clouds(&self.coverage, &mut run.random),
        };
        let (grade, rows) = (self.best.0.clone(), self.rows(run, &clouds));
        if self.plan.trainer == Trainer::Sampled {
            let ridge = self.plan.l2.last().map_or(0.0, |l2| l2.sqrt()).max(1e-13);
            let settings = Settings {
                ridge,
                parameter_ridge: 1e-8,
                most_factors: 20,
                scales: &self.balance.scales,
                clock: &run.clock,
                seed: run.random.seed(),
            };
            let fit = sampled::fit(&rows, grade, &self.frozen.parameters, None, &settings)?;
            self.check(run, (fit.grade, fit.parameters), "least squares".to_owned());
            return Ok(());
        }
        let (backend, grades) = (run.backend.clone(), [grade]);
        let objective = Objective::new(&backend, &rows, &grades, &self.frozen.parameters, self.loss_scale());
        descend(run, self.plan, &objective, &self.frozen.parameters, |run, (mut grades, parameters), action| {
            self.check(run, (grades.swap_remove(0), parameters), action)
        })
    }

    fn by_gauss_newton(&mut self, run: &mut Run) -> Flow<()> {
        let l2: Vec<f64> = self.plan.l2.iter().map(|l2| l2 * self.loss_scale().powi(2)).collect();
        let mut descent = Descent::new(self.best.0.clone(), &self.frozen.parameters, &l2, self.loss_scale());
        for done in (0..self.plan.steps).step_by(STRETCH) {
            let state =
                State { stack: self.frozen.stack.with(descent.grade.clone()), parameters: descent.parameters.clone() };
            let clouds = self.redraw(&state, done > 0, &mut run.random);
            let rows = self.rows(run, &clouds);
            let (stretch, mut taken) = (STRETCH.min(self.plan.steps - done), 0);
            while taken < stretch && run.clock.check().map(|()| descent.step(&rows).is_some())? {
                taken += 1;
            }
            if !self.check(run, (descent.grade.clone(), descent.parameters.clone()), format!("step {}", done + taken))
                || taken == 0
            {
                break;
            }
        }
        Ok(())
    }

    /// Fresh points, since a fit cheats between fixed ones. Half follow the residual and the steepness of the features.
    fn redraw(&self, state: &State, adapts: bool, random: &mut Random) -> Vec<Cloud> {
        let patch = self.course.patch;
        let mut clouds = patch.clouds(&self.coverage, random);
        let wide = Coverage { oversampling: 5.0 * self.coverage.oversampling, ..self.coverage.clone() };
        for (index, constraint) in
            patch.constraints.iter().enumerate().filter(|(_, c)| adapts && c.role == Role::Equation && c.is_local())
        {
            let mut pools = vec![Cloud::default(); index];
            pools.push(patch.sampler(&wide).draw(constraint, random));
            let blocks = patch.blocks(&pools, &wide);
            let residual_of = |block: &Block| block.residual(&patch.jets(&state.stack, block), &state.parameters);
            let residual: Vec<f64> = blocks.par_iter().flat_map_iter(residual_of).collect();
            let steep = steepness(&state.stack, state.stack.grades.len() - 1, &pools[index]);
            let [residual_sum, steep_sum] =
                [&residual, &steep].map(|values| values.iter().map(|value| value.abs()).sum::<f64>());
            let interest: Vec<f64> =
                residual.iter().zip(&steep).map(|(r, s)| r.abs() / residual_sum + s / steep_sum).collect();
            if interest.iter().all(|value| value.is_finite()) {
                clouds[index] = pools[index].thinned(&interest, clouds[index].count(), random);
            }
        }
        clouds
    }
}
