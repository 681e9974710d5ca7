//! The hidden units that are tried on a table: linear ones, a lattice that is refined where the error is, and random
//! ones on the inputs or on learned features.

use super::foci::Peaks;
use super::lattice::Lattice;
use super::trials::{Trial, Trials, on_top};
use crate::network::activation::Activation;
use crate::network::grade::{Feed, Grade, Source};
use crate::network::layer::Layer;
use crate::solve::run::{Flow, Run};
use crate::solve::sum::Sum;
use crate::solve::training::units::Spread;

const MOST_UNITS: usize = 1600;

impl Trials<'_> {
    /// The plainest model, which the others must beat.
    pub fn linear(&self, run: &mut Run) -> Flow<Trial> {
        let inputs = self.data.dimension();
        let mut layer = Layer::zeros(inputs, inputs.min(MOST_UNITS) + 1, Activation::Identity);
        layer.biases[0] = 1.0;
        (0..layer.units() - 1).for_each(|input| layer.weights[(input + 1) * inputs + input] = 1.0);
        let grade = Grade::new(Feed::COORDINATES, vec![layer], Vec::new(), self.targets.scales.clone());
        self.fit(run, &self.setup.empty_sum(), grade, (1e-3, None), "linear")
    }

    fn most_units(&self) -> usize {
        (self.training.len() / 2).clamp(4, MOST_UNITS)
    }

    pub fn on_lattice(&self, run: &mut Run, enough: f64) -> Flow<Trial> {
        let (statements, base) = (self.setup.statements, self.setup.empty_sum());
        let fit = |run: &mut Run, lattice: &Lattice, action: &str, best: Option<&Trial>| {
            let grade = Grade::new(
                Feed::COORDINATES,
                Vec::new(),
                lattice.packets(&statements.frame),
                self.targets.scales.clone(),
            );
            self.fit(run, &base, grade, (1e-7, best), action)
        };
        let mut lattice = Lattice::first(statements.dimension());
        let (mut best, mut wider) = (fit(run, &lattice, "first trial", None)?, lattice.clone());
        // Widen until well past the best, since a plateau may only mean that an oscillation is not yet resolved.
        while best.error > enough
            && (best.error > 0.5 || wider.units(&statements.frame) < 2 * lattice.units(&statements.frame) + 30)
        {
            wider = wider.widened(&statements.frame, 1.3);
            wider.precision = (1e-3 * best.error.powi(2)).clamp(1e-15, 1e-3);
            if wider.units(&statements.frame) > self.most_units() {
                break;
            }
            let next = fit(run, &wider, "wider", Some(&best))?;
            // Slow gains on clean data mean kinks, which local units serve better.
            let is_slow = next.error < 0.05
                && next.error > 0.5 * best.error
                && wider.units(&statements.frame) > self.most_units() / 8;
            if next.error < 0.999 * best.error {
                (best, lattice) = (next, wider.clone());
            }
            if is_slow && self.peaks(&best).spread < 0.1 {
                break;
            }
        }
        while best.error > enough {
            let room = (self.most_units() / 2).min(lattice.units(&statements.frame) * 5 / 4 + 40);
            let mut finer =
                self.peaks(&best).refine(&statements.frame, &lattice, &on_top(&base, &best.grade).stack, room);
            // Units narrower than a few rows would swing freely between them.
            let spacing = 2.0 / (self.training.len() as f64).powf(1.0 / statements.dimension() as f64);
            finer.foci.retain(|focus| {
                focus
                    .radius
                    .iter()
                    .zip(&statements.frame.radius)
                    .all(|(local, whole)| local.is_none_or(|local| local > 3.0 * spacing * whole))
            });
            let richer = (self.peaks(&best).enrich(&statements.frame, &lattice), "richer local units");
            let (focused, widened) =
                ((finer, "local units at peaks"), (lattice.widened(&statements.frame, 1.4), "wider"));
            let mut gained = false;
            let choices: Vec<_> = [focused, richer, widened]
                .into_iter()
                .filter(|(next, _)| *next != lattice && next.units(&statements.frame) <= self.most_units() + 100)
                .collect();
            for (next, action) in choices {
                let candidate = fit(run, &next, action, Some(&best))?;
                if candidate.error < 0.98 * best.error {
                    (best, lattice, gained) = (candidate, next, true);
                    break;
                }
            }
            if !gained {
                break;
            }
        }
        Ok(best)
    }

    fn peaks(&self, best: &Trial) -> Peaks {
        Peaks::of(
            self.training
                .iter()
                .zip(self.squares(best))
                .map(|(&row, square)| (self.data.points(&[row]), square, 1.0))
                .collect(),
        )
    }

    /// Random units on the last frozen grade and the inputs. Their frequencies are chosen on a narrow layer.
    pub fn on_features(&self, run: &mut Run, base: &Sum, enough: f64) -> Flow<Trial> {
        let (stack, inputs) = (&base.state.stack, self.data.dimension());
        let feed = Feed::beside(stack.grades.len().checked_sub(1).map(Source::Hidden));
        let centres = stack.feed(feed, &self.data.points(&self.training[..self.training.len().min(1000)]));
        let fit = |run: &mut Run, [frozen, coordinates]: [f64; 2], units: usize, best: Option<&Trial>| {
            let spread = Spread {
                frozen,
                coordinates: coordinates / (inputs as f64).sqrt(),
                coordinate_inputs: inputs,
                relevance: Vec::new(),
            };
            let layer = spread.layer(&centres, units, Activation::Sin, &mut run.random);
            let grade = Grade::new(feed, vec![layer], Vec::new(), self.targets.scales.clone());
            self.fit(run, base, grade, (1e-3, best), "random units")
        };
        // A ridge lets a layer be wider than the table is long; a long table pays for width with time.
        let most = (2 * self.training.len()).min(if self.data.rows() > 200_000 { MOST_UNITS / 2 } else { MOST_UNITS });
        let (mut sizes, mut units) = ([2.0, 2.0], most.min(250));
        let mut best = fit(run, sizes, units, None)?;
        for (which, factor) in [(1, 0.5), (1, 2.0), (0, 2.0), (0, 0.5)]
            .into_iter()
            .filter(|(which, _)| *which == 1 || feed.source.is_some())
        {
            for _ in 0..6 {
                let mut next = sizes;
                next[which] *= factor;
                let candidate = fit(run, next, units, Some(&best))?;
                if candidate.error >= 0.99 * best.error {
                    break;
                }
                (best, sizes) = (candidate, next);
            }
        }
        while best.error > enough && units < most {
            (units, sizes) = ((2 * units).min(most), sizes.map(|size| 1.15 * size));
            let candidate = fit(run, sizes, units, Some(&best))?;
            if candidate.error >= 0.99 * best.error {
                break;
            }
            best = candidate;
        }
        Ok(best)
    }
}
