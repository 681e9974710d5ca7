//! The trained grades of the deep strategy: their widths, their points and their trainer.

use crate::collocation::statements::Statements;
use crate::network::grade::Source;
use crate::settings::{
    FEATURE_LAYERS, FEATURE_PATIENCE, FEATURE_POINTS, FEATURE_RESIDUAL, FEATURE_STEPS, FEWEST_POINTS, FIRST_GAIN,
    FIRST_LAYER, GRADE_PAYS, IDLE_STAGES, LATER_LAYERS, MOST_NEWTON_WEIGHTS, POINTS_PER_WEIGHT, STAGE_GAIN,
    STAGE_GROWTH, STAGE_PATIENCE, STAGE_STEPS, TRAINED_BEYOND,
};
use crate::solution::summary::Trainer;
use crate::solve::grades::Candidate;
use crate::solve::plan::{GradePlan, Stacking};
use crate::solve::run::{Flow, Run};
use crate::solve::sum::Sum;
use crate::solve::training::setup::Training;
use crate::spatial::bounds::AXES;

/// A trained grade that is not yet frozen.
pub struct Draft {
    pub candidate: Candidate,
    stage: usize,
    /// The stages in a row that have not paid.
    idle_stages: usize,
    /// Whether a wider one is likely to pay.
    pub may_widen: bool,
}

impl Draft {
    /// The first stage of a grade on top of `sum`, or the one after `narrow`.
    pub fn after(narrow: Option<Self>, statements: &Statements, run: &mut Run, sum: &Sum) -> Flow<Self> {
        let (training, stage) =
            (Training::of_equations(statements), narrow.as_ref().map_or(0, |narrow| narrow.stage + 1));
        let plan = plan(statements, sum, stage, run.options.target());
        let (candidate, before) = match &narrow {
            Some(narrow) => training.widen(run, &sum.state, &plan, &narrow.candidate.state)?,
            None => (training.train(run, &sum.state, &plan)?, f64::INFINITY),
        };
        let after = candidate.record.residual.unwrap_or(f64::INFINITY);
        let idle_stages =
            narrow.as_ref().filter(|_| after * GRADE_PAYS >= before).map_or(0, |narrow| narrow.idle_stages + 1);
        let is_affordable = self::plan(statements, sum, stage + 1, 0.0).trainer == Trainer::GaussNewton;
        let may_widen =
            statements.dimension() > AXES && is_affordable && idle_stages < IDLE_STAGES && after >= plan.enough;
        Ok(match narrow {
            Some(narrow) if !candidate.helps => Self { may_widen: false, ..narrow },
            _ => Self { candidate, stage, idle_stages, may_widen },
        })
    }
}

fn plan(statements: &Statements, sum: &Sum, stage: usize, tolerance: f64) -> GradePlan {
    let (dimension, stack) = (statements.dimension(), &sum.state.stack);
    let source = super::sampled::features(sum);
    let stacking = source.map_or(Stacking::None, |_| Stacking::Hidden);
    if dimension <= AXES {
        let plan = GradePlan::new(Trainer::GaussNewton, FEATURE_LAYERS).points(FEATURE_POINTS * dimension);
        return GradePlan { enough: FEATURE_RESIDUAL, ..plan.steps(FEATURE_STEPS).patience(FEATURE_PATIENCE) };
    }
    let inputs = source.map_or(0, |grade| stack.grades[grade].width()) + stack.frame.inputs(true);
    let width = |first: f64| (first * STAGE_GROWTH.powi(stage as i32)).round() as usize;
    let first = width((FIRST_LAYER[0] * (FIRST_LAYER[1] / inputs as f64).sqrt()).clamp(FIRST_LAYER[2], FIRST_LAYER[0]));
    let widths: Vec<usize> = [first].into_iter().chain(LATER_LAYERS.map(width)).collect();
    let sizes: Vec<usize> = [inputs].into_iter().chain(widths.iter().copied()).chain([stack.components]).collect();
    let weights: usize = sizes.windows(2).map(|pair| (pair[0] + 1) * pair[1]).sum();
    let (trainer, steps) = if weights <= MOST_NEWTON_WEIGHTS {
        (Trainer::GaussNewton, STAGE_STEPS[0])
    } else {
        (Trainer::Lbfgs, STAGE_STEPS[1])
    };
    let plan = GradePlan::new(trainer, widths).stacking(stacking).coordinates(true).scale(FIRST_GAIN).steps(steps);
    let plan = plan
        .points(((POINTS_PER_WEIGHT * weights as f64) as usize).max(FEWEST_POINTS))
        .patience(STAGE_PATIENCE * steps / STAGE_STEPS[0]);
    GradePlan {
        squares: true,
        source: source.map(Source::Hidden),
        enough: tolerance / TRAINED_BEYOND,
        least_gain: STAGE_GAIN,
        ..plan
    }
}
