//! Builds and fits one sampled grade from a design.

use super::design::Design;
use super::features;
use super::run::{Flow, Run};
use super::survey::State;
use crate::collocation::balance::Balance;
use crate::collocation::cloud::Cloud;
use crate::collocation::coverage::Coverage;
use crate::collocation::patch::Patch;
use crate::network::grade::{Feed, Grade, Source};
use crate::network::jet::JetSet;
use crate::numerics::random::Random;
use crate::train::rows::{Jets, Rows};
use crate::train::sampled::{self, Fit, Settings};

/// Where Newton's iteration starts.
#[derive(Clone)]
pub enum Start {
    /// The frozen sum plus a constant for each component.
    Level(Vec<f64>),
    /// The end of the last window.
    Held,
    At(State),
}

impl Start {
    pub fn zero(patch: &Patch) -> Self {
        Self::Level(vec![0.0; patch.system.components()])
    }
}

/// What stays the same through the trials of one grade.
pub struct Bench<'a> {
    pub patch: &'a Patch<'a>,
    pub base: State,
    /// The frozen grade whose hidden layer the new one may read.
    pub features: Option<usize>,
    /// A frozen sampled grade whose units the new one repeats, so that it can undo that grade's error exactly.
    pub carried: Option<Grade>,
    pub ridge: f64,
}

pub struct Trial {
    pub state: State,
    pub rows: Rows,
    pub fit: Fit,
}

impl Bench<'_> {
    fn feed(&self) -> Feed {
        Feed { source: self.features.map(Source::Hidden), coordinates: true }
    }

    /// The weights that a trial of `design` solves for.
    pub fn columns(&self, design: &Design) -> usize {
        (design.units(&self.patch.frame) + self.carried.as_ref().map_or(0, Grade::width)) * self.base.stack.components
    }

    pub fn coverage(&self, design: &Design) -> Coverage {
        let mut coverage = design.coverage(&self.patch.frame);
        coverage.oversampling *=
            if design.lean.is_some() { 2.2 } else { 1.0 } * (60.0 / coverage.units).clamp(1.0, 1.5);
        coverage
    }

    /// Points for each statement.
    pub fn clouds(&self, design: &Design, coverage: &Coverage, random: &mut Random) -> Vec<Cloud> {
        match self.features.filter(|_| design.lean.is_some()) {
            Some(grade) => features::clouds(self.patch, (&self.base.stack, grade), coverage, random),
            None => self.patch.clouds(coverage, random),
        }
    }

    fn blank_grade(&self, design: &Design, centres: &Cloud, random: &mut Random) -> Grade {
        let frame = &self.patch.frame;
        let mut layer = design.lean.and_then(|_| {
            design.layer(frame, &self.base.stack.feed(self.feed(), &centres.points, &JetSet::values()), random)
        });
        let mut packets = design.packets(frame, random);
        if let Some(carried) = &self.carried {
            packets.extend(carried.packets.iter().filter(|old| !packets.contains(old)).cloned().collect::<Vec<_>>());
            if let (Some(layer), [old]) = (&mut layer, &carried.layers[..])
                && (carried.feed, old.activation) == (self.feed(), layer.activation)
            {
                layer.weights.extend(&old.weights);
                layer.biases.extend(&old.biases);
            }
        }
        let feed = if layer.is_some() { self.feed() } else { Feed::COORDINATES };
        Grade::new(feed, layer.into_iter().collect(), packets, vec![1.0; self.base.stack.components])
    }

    pub fn fit(
        &self,
        run: &mut Run,
        design: &Design,
        balance: &Balance,
        start: &Start,
        most_factors: usize,
    ) -> Flow<Trial> {
        let (patch, coverage) = (self.patch, self.coverage(design));
        let clouds = self.clouds(design, &coverage, &mut run.random);
        let centres = clouds.iter().max_by_key(|cloud| cloud.count()).expect("a system has a statement");
        let mut grade = self.blank_grade(design, centres, &mut run.random);
        let mut blocks = patch.blocks(&clouds, &coverage);
        balance.weigh(patch, &coverage, &mut blocks);
        let rows = Rows::new(patch, &self.base.stack, &grade, blocks);
        run.clock.check()?;

        let mut parameters = &self.base.parameters;
        let warm: Option<Jets> = match start {
            _ if patch.is_linear() => None,
            Start::Level(levels) => {
                grade.output.biases.clone_from(levels);
                None
            }
            Start::Held => {
                Some(rows.map(|_, part| part.block.without_past(patch.held_jets(&part.block.points, part.block.set()))))
            }
            Start::At(state) => {
                parameters = &state.parameters;
                Some(rows.map(|_, part| patch.jets(&state.stack, &part.block) - &part.base))
            }
        };
        let settings = Settings {
            ridge: self.ridge,
            parameter_ridge: (1e-3 * balance.data_weight).min(1e-8),
            most_factors,
            scales: &balance.scales,
            clock: &run.clock,
            seed: run.random.seed(),
        };
        let fit = sampled::fit(&rows, grade, parameters, warm.as_ref(), &settings)?;
        Ok(Trial {
            state: State { stack: self.base.stack.with(fit.grade.clone()), parameters: fit.parameters.clone() },
            rows,
            fit,
        })
    }
}
