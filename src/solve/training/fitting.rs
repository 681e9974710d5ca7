//! One grade's training: its points, its steps, and its checks on the validation points.

use crate::collocation::balance::Balance;
use crate::collocation::block::Block;
use crate::collocation::cloud::Cloud;
use crate::collocation::coverage::Coverage;
use crate::collocation::statements::Statements;
use crate::network::grade::Grade;
use crate::ranks;
use crate::solution::summary::Trainer;
use crate::solve::grades::Candidate;
use crate::solve::plan::GradePlan;
use crate::solve::run::{Flow, Run};
use crate::solve::sum::State;
use crate::train::rows::Rows;

/// A way to fit a grade. It shows its iterates to `Fitting::check`, which keeps the best.
pub trait Train {
    fn train(&self, run: &mut Run, fitting: &mut Fitting) -> Flow<()>;
}

/// What a table tells of its targets before any fit.
pub struct Targets {
    pub offsets: Vec<f64>,
    pub scales: Vec<f64>,
    /// Logits stay of order one however small the loss is.
    pub are_logits: bool,
}

/// The statements that a grade is fitted to and judged on.
#[derive(Clone, Copy)]
pub struct Training<'a> {
    pub statements: &'a Statements<'a>,
    /// The same statements on the rows held out; for equations, those themselves.
    pub judge: &'a Statements<'a>,
    pub targets: Option<&'a Targets>,
}

/// One grade's training, and the best that it has been on the validation points.
pub struct Fitting<'a> {
    pub statements: &'a Statements<'a>,
    targets: Option<&'a Targets>,
    pub plan: &'a GradePlan,
    pub frozen: &'a State,
    pub coverage: Coverage,
    pub balance: Balance,
    validation: Rows,
    inherited: f64,
    pub best: (Grade, Vec<f64>, f64),
    /// The residual at the last check that gained, and the checks since.
    mark: f64,
    checks_without_gain: usize,
    points: usize,
}

impl<'a> Fitting<'a> {
    /// The grade is scaled to the residual that it inherits, unless it `is_primed`: fitted already, to the first guess or when it was narrower.
    pub fn new(
        run: &mut Run,
        training: &'a Training<'a>,
        frozen: &'a State,
        plan: &'a GradePlan,
        mut grade: Grade,
        is_primed: bool,
    ) -> Self {
        let (judge, weights) = (training.judge, grade.size());
        let start = if is_primed {
            State { stack: frozen.stack.with(grade.clone()), ..frozen.clone() }
        } else {
            frozen.clone()
        };
        let (coverage, balance) =
            (Coverage::even(&judge.frame, training.points(plan, weights)), training.balance(&start, &mut run.random));
        let mut blocks =
            judge.blocks(&judge.clouds(&coverage, &mut run.random), &Coverage { fineness: 1.3, ..coverage.clone() });
        balance.weigh(judge, &mut blocks);
        let validation = Rows::new(&frozen.stack, &grade, blocks);
        let inherited = validation.residual_norms(&validation.map(|_, part| part.base.clone()), &frozen.parameters).0;
        let is_first = frozen.stack.grades.is_empty();
        if plan.trainer != Trainer::Sampled && !is_primed {
            let share =
                if is_first || training.targets.is_some_and(|targets| targets.are_logits) || !inherited.is_normal() {
                    1.0
                } else {
                    inherited.min(1.0)
                };
            grade.scales = balance.scales.sizes.iter().map(|scale| scale * share).collect();
        }
        if let Some(targets) = training.targets.filter(|_| is_first && !is_primed) {
            grade.output.biases =
                targets.offsets.iter().zip(&grade.scales).map(|(offset, scale)| offset / scale).collect();
        }
        let best = (grade, frozen.parameters.clone(), f64::INFINITY);
        Self {
            statements: training.statements,
            targets: training.targets,
            plan,
            frozen,
            coverage,
            balance,
            validation,
            inherited,
            best,
            mark: f64::INFINITY,
            checks_without_gain: 0,
            points: 0,
        }
    }

    /// The best grade, which helps if it has lowered the residual on the validation points.
    pub fn result(self, run: &Run) -> Candidate {
        let (grade, parameters, residual) = self.best;
        let state = State { stack: self.frozen.stack.with(grade), parameters };
        let helps = residual < self.inherited || (residual.is_finite() && !self.inherited.is_finite());
        Candidate { record: run.record(&state, self.plan.trainer, self.points, residual), state, helps, meets: false }
    }

    /// The residual of the grade as it stands.
    pub fn residual(&self) -> f64 {
        self.validation.residual_norms(&self.validation.jets(&self.best.0), &self.best.1).0
    }

    /// What the loss is measured against, so that penalties mean the same for every grade.
    pub fn loss_scale(&self) -> f64 {
        let is_plain = self.frozen.stack.grades.is_empty() || self.targets.is_some_and(|targets| targets.are_logits);
        if is_plain || !self.inherited.is_normal() { 1.0 } else { self.inherited }
    }

    pub fn rows(&mut self, run: &mut Run, clouds: &[Cloud]) -> Rows {
        let mut blocks: Vec<Block> = self.statements.blocks(clouds, &self.coverage);
        self.points = blocks.iter().map(Block::rows).sum();
        // Gauss-Newton steps add up the rows of all ranks.
        let mut turns = (0..ranks::count()).cycle();
        blocks.retain(|_| self.plan.trainer != Trainer::GaussNewton || turns.next() == Some(ranks::own()));
        self.balance.weigh(self.statements, &mut blocks);
        let rows = Rows::new(&self.frozen.stack, &self.best.0, blocks);
        run.solution.collocation.0 = rows.sample(4000);
        rows
    }

    /// Judges the grade on the validation points, and keeps it if it is the best yet. Tells whether to go on.
    pub fn check(&mut self, run: &mut Run, (grade, parameters): (Grade, Vec<f64>), action: String) -> bool {
        let residual = self.validation.residual_norms(&self.validation.jets(&grade), &parameters).0;
        // With l1 the aim is the penalised fit, which the last iterate is nearest to.
        let is_best =
            residual < self.best.2 || (residual.is_finite() && self.plan.l1.iter().any(|&penalty| penalty > 0.0));
        (self.mark, self.checks_without_gain) = if residual * self.plan.least_gain < self.mark {
            (residual, 0)
        } else {
            (self.mark, self.checks_without_gain + 1)
        };
        let state = State { stack: self.frozen.stack.with(grade.clone()), parameters: parameters.clone() };
        run.note(self.plan.trainer, &state, action, residual, is_best);
        if is_best {
            self.best = (grade, parameters, residual);
        }
        (self.plan.enough..f64::INFINITY).contains(&residual)
            && self.plan.patience.is_none_or(|patience| self.checks_without_gain < patience)
    }
}
