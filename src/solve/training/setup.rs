//! Sets a grade up from its plan, and has it trained.

use super::fitting::Fitting;
pub use super::fitting::{Targets, Training};
use super::trainers::trainer;
use super::units::Spread;
use crate::collocation::balance::Balance;
use crate::collocation::cloud::Cloud;
use crate::collocation::coverage::Coverage;
use crate::collocation::statements::Statements;
use crate::error::Result;
use crate::limits;
use crate::network::activation::Activation;
use crate::network::grade::{Feed, Grade, Source};
use crate::network::layer::Layer;
use crate::numerics::random::Random;
use crate::operator::constraint::Role;
use crate::solution::summary::Trainer;
use crate::solve::grades::Candidate;
use crate::solve::plan::{GradePlan, Stacking};
use crate::solve::run::{Flow, Run, Stop};
use crate::solve::sum::{State, Sum};
use crate::solve::validation::Validation;

impl<'a> Training<'a> {
    pub fn of_equations(statements: &'a Statements<'a>) -> Self {
        Self { statements, judge: statements, targets: None }
    }

    pub fn empty_sum(&self) -> Sum {
        Sum::new(State { stack: self.statements.empty_stack(), parameters: self.statements.system.first_parameters() })
    }

    pub fn train(&self, run: &mut Run, frozen: &State, plan: &GradePlan) -> Flow<Candidate> {
        let mut grade = self.blank_grade(frozen, plan, &mut run.random)?;
        let is_primed =
            frozen.stack.grades.is_empty() && !self.statements.system.guess.is_empty() && !self.statements.is_linear();
        if is_primed {
            let guess = self.statements.of_guess();
            let training = Training::of_equations(&guess);
            let mut priming = Fitting::new(run, &training, frozen, plan, grade, false);
            trainer(plan.trainer).train(run, &mut priming)?;
            grade = priming.best.0;
        }
        let fitting = Fitting::new(run, self, frozen, plan, grade, is_primed);
        fit(run, fitting)
    }

    /// Trains on from a grade that is not yet frozen, with its layers widened to the plan's. The new units start silent.
    /// Also gives the residual that it starts from, since one on other points or with other weights cannot be compared.
    pub fn widen(&self, run: &mut Run, frozen: &State, plan: &GradePlan, narrow: &State) -> Flow<(Candidate, f64)> {
        let (mut grade, old) =
            (self.blank_grade(frozen, plan, &mut run.random)?, &narrow.stack.grades[frozen.stack.grades.len()]);
        for (layer, old) in grade.layers.iter_mut().chain([&mut grade.output]).zip(old.all_layers()) {
            for (weights, old) in layer.weights.chunks_exact_mut(layer.inputs).zip(old.weights.chunks_exact(old.inputs))
            {
                weights.fill(0.0);
                weights[..old.len()].copy_from_slice(old);
            }
            layer.biases[..old.units()].copy_from_slice(&old.biases);
        }
        grade.scales.clone_from(&old.scales);
        let start = State { parameters: narrow.parameters.clone(), ..frozen.clone() };
        let mut fitting = Fitting::new(run, self, &start, plan, grade, true);
        let before = fitting.residual();
        fitting.best.2 = before;
        Ok((fit(run, fitting)?, before))
    }

    /// The weights of the statements, as they stand for `state`.
    pub fn balance(&self, state: &State, random: &mut Random) -> Balance {
        if let Some(targets) = self.targets {
            return Balance::unit(self.statements, &targets.scales);
        }
        let validation = Validation::fresh(self.statements, &Coverage::even(&self.statements.frame, 600), random);
        validation.balance(self.statements, &validation.read(state))
    }

    pub fn feed(frozen_grades: usize, plan: &GradePlan) -> Feed {
        let source = frozen_grades.checked_sub(1).and_then(|last| match plan.stacking {
            Stacking::Hidden => Some(Source::Hidden(last)),
            Stacking::Output => Some(Source::Output(last)),
            Stacking::None => None,
        });
        let source = plan.source.or(source);
        Feed { source, coordinates: plan.coordinates || source.is_none(), squares: plan.squares }
    }

    pub fn points(&self, plan: &GradePlan, weights: usize) -> usize {
        plan.points.unwrap_or(match plan.trainer {
            Trainer::Sampled => 5 * plan.widths[plan.widths.len() - 1] + 100,
            Trainer::GaussNewton => (6 * weights).clamp(300, 20_000),
            _ => {
                if self.statements.dimension() == 1 {
                    512
                } else {
                    2048
                }
            }
        })
    }

    /// Refuses a plan whose matrices would not fit in memory, given the width of what feeds it.
    pub fn admit(&self, plan: &GradePlan, inputs: usize) -> Result<()> {
        let components = self.statements.system.components();
        let sizes: Vec<usize> = [inputs].into_iter().chain(plan.widths.iter().copied()).chain([components]).collect();
        let weights: usize = sizes.windows(2).map(|pair| (pair[0] + 1) * pair[1]).sum();
        let solved = match plan.trainer {
            Trainer::Sampled => sizes[sizes.len() - 2] * components,
            Trainer::GaussNewton => weights,
            _ => 0,
        };
        let rows = |c: &std::sync::Arc<crate::operator::constraint::Constraint>| {
            c.observations
                .as_ref()
                .map_or(if c.role == Role::Equation { self.points(plan, weights) } else { 0 }, |table| table.rows())
        };
        let per_row = |slots: usize| inputs * slots + if plan.trainer == Trainer::GaussNewton { weights } else { 0 };
        let cached = self
            .statements
            .constraints
            .iter()
            .map(|c| rows(c) * per_row(c.set.slots()) * if c.program.has_integrals() { 50 } else { 1 })
            .sum();
        limits::check("weights in a grade", weights, limits::TRAINED_WEIGHTS)
            .and(limits::check("weights in one least-squares solve", solved, limits::SOLVED_WEIGHTS))
            .and(limits::check("points times inputs of a grade", cached, limits::CACHED_VALUES))
            .map_err(|error| error.at(plan.place.clone()))
    }

    fn blank_grade(&self, frozen: &State, plan: &GradePlan, random: &mut Random) -> Result<Grade> {
        let (stack, feed) = (&frozen.stack, Self::feed(frozen.stack.grades.len(), plan));
        let (mut inputs, mut layers) = (stack.feed_width(feed), Vec::new());
        self.admit(plan, inputs)?;
        for (index, &units) in plan.widths.iter().enumerate() {
            let mut layer = Layer::glorot(
                inputs,
                units,
                plan.activation(index),
                plan.scale.filter(|_| index == 0).unwrap_or(1.0),
                random,
            );
            if index == 0 && plan.trainer == Trainer::Sampled {
                let cloud = self
                    .statements
                    .clouds(&Coverage::even(&stack.frame, 500), random)
                    .into_iter()
                    .max_by_key(Cloud::count)
                    .unwrap_or_default();
                let some: Vec<usize> = (0..500).map(|_| random.below(cloud.count())).collect();
                let dimension = stack.frame.dimension() as f64;
                let size = plan.scale.unwrap_or(
                    0.25 * (units as f64).powf(1.0 / dimension).max(8.0 / dimension.sqrt())
                        / if feed.source.is_some() { 2.0 } else { 1.0 },
                );
                let spread = Spread {
                    frozen: size.min(plan.scale.unwrap_or(4.0)),
                    coordinates: size,
                    coordinate_inputs: usize::from(feed.coordinates) * stack.frame.inputs(feed.squares),
                    relevance: Vec::new(),
                };
                layer = spread.layer(&stack.feed(feed, &cloud.select(&some).points), units, plan.activation(0), random);
            } else if plan.trainer == Trainer::GaussNewton {
                // A narrow layer needs steeper units, spread over the domain, than a wide one does.
                layer = Layer::glorot(
                    inputs,
                    units,
                    layer.activation,
                    plan.scale.filter(|_| index == 0).unwrap_or(if index == 0 { 2.0 } else { 1.0 }),
                    random,
                );
                layer.biases.iter_mut().for_each(|bias| *bias = random.uniform(-0.5, 0.5));
            }
            inputs = units;
            layers.push(layer);
        }
        let mut grade = Grade::new(feed, layers, Vec::new(), vec![1.0; stack.components]);
        if plan.trainer != Trainer::Sampled {
            grade.output = Layer::glorot(
                inputs,
                stack.components,
                Activation::Identity,
                if stack.grades.is_empty() { 0.5 } else { 0.05 },
                random,
            );
        }
        Ok(grade)
    }
}

fn fit(run: &mut Run, mut fitting: Fitting) -> Flow<Candidate> {
    let outcome = trainer(fitting.plan.trainer).train(run, &mut fitting);
    let trained = fitting.result(run);
    // A long training that is cut short is still worth keeping.
    match outcome {
        Err(Stop::Halt(_)) if !run.options.schedule.is_empty() => Ok(trained),
        other => other.map(|()| trained),
    }
}
