//! The ways to fit a grade that spans the domain.

use rayon::prelude::*;

use super::descent::{STRETCH, descend};
use super::features::{self, steepness};
use super::fitting::{Fitting, Train};
use crate::collocation::block::Block;
use crate::collocation::cloud::Cloud;
use crate::collocation::coverage::Coverage;
use crate::network::grade::Source;
use crate::numerics::random::Random;
use crate::operator::constraint::Role;
use crate::solution::summary::Trainer;
use crate::solve::run::{Flow, Run};
use crate::solve::sum::State;
use crate::spatial::bounds::AXES;
use crate::train::gauss_newton::Descent;
use crate::train::gradient::objective::Objective;
use crate::train::sampled::{self, Settings};

pub fn trainer(kind: Trainer) -> &'static dyn Train {
    match kind {
        Trainer::Sampled => &OutputLayer,
        Trainer::GaussNewton => &GaussNewton,
        Trainer::Adam | Trainer::Lbfgs => &Gradient,
    }
}

struct OutputLayer;

impl Train for OutputLayer {
    fn train(&self, run: &mut Run, fitting: &mut Fitting) -> Flow<()> {
        let (statements, grade) = (fitting.statements, fitting.best.0.clone());
        let clouds = match grade.feed.source {
            Some(Source::Hidden(source)) => {
                features::clouds(statements, (&fitting.frozen.stack, source), &fitting.coverage, &mut run.random)
            }
            _ => statements.clouds(&fitting.coverage, &mut run.random),
        };
        let rows = fitting.rows(run, &clouds);
        let settings = Settings {
            ridge: fitting.plan.l2.last().map_or(0.0, |l2| l2.sqrt()).max(1e-13),
            parameter_ridge: 1e-8,
            most_factors: 20,
            scales: &fitting.balance.scales.sizes,
            clock: &run.clock,
            seed: run.random.seed(),
        };
        let fit = sampled::fit(&rows, grade, &fitting.frozen.parameters, &settings)?;
        fitting.check(run, (fit.grade, fit.parameters), "least squares".to_owned());
        Ok(())
    }
}

struct Gradient;

impl Train for Gradient {
    fn train(&self, run: &mut Run, fitting: &mut Fitting) -> Flow<()> {
        let clouds = fitting.statements.clouds(&fitting.coverage, &mut run.random);
        let (backend, grades, rows) = (run.backend.clone(), [fitting.best.0.clone()], fitting.rows(run, &clouds));
        let objective = Objective::new(&backend, &rows, &grades, &fitting.frozen.parameters, fitting.loss_scale());
        descend(run, fitting.plan, &objective, &fitting.frozen.parameters, |run, (mut grades, parameters), action| {
            fitting.check(run, (grades.swap_remove(0), parameters), action)
        })
    }
}

struct GaussNewton;

impl Train for GaussNewton {
    fn train(&self, run: &mut Run, fitting: &mut Fitting) -> Flow<()> {
        let (plan, frozen) = (fitting.plan, fitting.frozen);
        let l2: Vec<f64> = plan.l2.iter().map(|l2| l2 * fitting.loss_scale().powi(2)).collect();
        let mut descent =
            Descent::new(fitting.best.0.clone(), &frozen.parameters, &l2, fitting.loss_scale().min(fitting.residual()));
        for done in (0..plan.steps).step_by(STRETCH) {
            let state =
                State { stack: frozen.stack.with(descent.grade.clone()), parameters: descent.parameters.clone() };
            let clouds = redraw(fitting, &state, done > 0 && fitting.statements.dimension() <= AXES, &mut run.random);
            let rows = fitting.rows(run, &clouds);
            let (stretch, mut taken) = (STRETCH.min(plan.steps - done), 0);
            while taken < stretch && run.clock.check().is_ok() && descent.step(&rows).is_some() {
                taken += 1;
            }
            let trained = (descent.grade.clone(), descent.parameters.clone());
            let goes_on = fitting.check(run, trained, format!("step {}", done + taken));
            run.clock.check()?;
            if !goes_on || taken == 0 {
                break;
            }
        }
        Ok(())
    }
}

/// Fresh points, since a fit cheats between fixed ones. If they adapt, half follow the residual and the steepness
/// of the features, which helps only in few coordinates.
fn redraw(fitting: &Fitting, state: &State, adapts: bool, random: &mut Random) -> Vec<Cloud> {
    let statements = fitting.statements;
    let mut clouds = statements.clouds(&fitting.coverage, random);
    let wide = Coverage { oversampling: 5.0 * fitting.coverage.oversampling, ..fitting.coverage.clone() };
    for (index, constraint) in
        statements.constraints.iter().enumerate().filter(|(_, c)| adapts && c.role == Role::Equation && c.is_local())
    {
        let mut pools = vec![Cloud::default(); index];
        pools.push(statements.sampler(&wide).draw(constraint, random));
        let blocks = statements.blocks(&pools, &wide);
        let residual_of =
            |block: &Block| block.residual(&state.stack.jets(&block.points, block.set()), &state.parameters);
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
