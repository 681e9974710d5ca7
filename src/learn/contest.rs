//! The automatic strategy for a table. Rivals for the first grades compete on the validation rows, and further grades
//! are added to the winner for as long as they lower the loss there.

use std::collections::VecDeque;

use faer::Mat;

use super::dataset::Split;
use super::evidence::{self, Evidence};
use super::lattice::LATTICE_DIMENSIONS;
use super::trials::{Trial, Trials, on_top};
use super::{plans, scores};
use crate::network::grade::{Feed, Grade};
use crate::numerics::dense::largest;
use crate::solution::summary::{Scores, Trainer};
use crate::solve::grades::{Candidate, Outcome, Strategy};
use crate::solve::plan::Stacking;
use crate::solve::run::{Flow, Run};
use crate::solve::sum::{State, Sum};
use crate::train::ridge::in_row_space;

/// The root mean square error, against the targets' spread, at which rounding is all that is left.
const ROUNDING: f64 = 3e-14;
/// Below this error no trained grade can help.
const BEYOND_TRAINING: f64 = 1e-10;
/// Fewer rows than this cannot train a grade.
const FEWEST_TO_TRAIN: usize = 100;
/// A trained grade must cut the root of the loss to this share, or it may only have fitted the validation rows' luck.
const GAIN: f64 = 0.97;
/// A few held-out rows overturn what all rows have chosen only if they show this share of its error.
const DECISIVE: f64 = 0.3;
/// The pairs of sines in the grade of a small table, enough to come near the limit that chose their frequencies.
const WIDE: usize = 2000;
const MOST_GRADES: usize = 5;

/// The best so far.
struct Leader {
    sum: Sum,
    /// Its last grade, if that is sampled and has not seen every row.
    trial: Option<Trial>,
}

fn loss(sum: &Sum) -> f64 {
    sum.records.last().and_then(|last| last.residual).unwrap_or(f64::INFINITY)
}

pub struct Contest<'a> {
    trials: Trials<'a>,
    split: &'a Split,
    leader: Option<Leader>,
    /// The winner's grades, each with the sum up to it, once the contest is over.
    ready: Option<VecDeque<Candidate>>,
}

impl<'a> Contest<'a> {
    pub fn new(trials: Trials<'a>, split: &'a Split) -> Self {
        Self { trials, split, leader: None, ready: None }
    }

    fn least_loss(&self) -> f64 {
        self.leader.as_ref().map_or(f64::INFINITY, |leader| loss(&leader.sum))
    }

    /// Makes a rival the leader if its loss is below `share` of the least, and saves it in case the run is cut short.
    fn enter(&mut self, run: &mut Run, rival: Leader, share: f64) -> Flow<bool> {
        let wins = self.leader.is_none() || loss(&rival.sum) < share * self.least_loss();
        if wins {
            run.publish(&rival.sum)?;
            self.leader = Some(rival);
        }
        Ok(wins)
    }

    fn enter_sampled(&mut self, run: &mut Run, trial: Trial) -> Flow<bool> {
        let trial = self.trials.finish(run, trial)?;
        self.enter(run, Leader { sum: trial.sum(run), trial: Some(trial) }, 1.0)
    }

    fn trained(&self, run: &mut Run, mut sum: Sum, plan: &crate::solve::plan::GradePlan) -> Flow<Option<Sum>> {
        let Candidate { state, record, helps, .. } = self.trials.setup.train(run, &sum.state, plan)?;
        sum.freeze(state, record);
        Ok(helps.then_some(sum))
    }

    fn regress(&mut self, run: &mut Run) -> Flow<()> {
        let (data, empty, rows) = (self.trials.data, self.trials.setup.empty_sum(), self.trials.training.len());
        let enough = run.options.tolerance.map_or(ROUNDING, |tolerance| (0.5 * tolerance).max(ROUNDING));
        let linear = self.trials.linear(run)?;
        self.enter_sampled(run, linear)?;
        if self.least_loss() > enough {
            let has_few = data.dimension() <= LATTICE_DIMENSIONS;
            let trial = if has_few {
                self.trials.on_lattice(run, enough)?
            } else {
                self.trials.on_features(run, &empty, enough)?
            };
            self.enter_sampled(run, trial)?;
        }
        let may_train =
            self.least_loss() > enough.max(BEYOND_TRAINING) && rows >= FEWEST_TO_TRAIN && run.options.grade_limit() > 1;
        let plan = plans::features(data.dimension(), rows, data.components(), data.is_least_squares());
        if may_train && let Some(base) = self.trained(run, empty, &plan)? {
            self.enter(run, Leader { sum: base.clone(), trial: None }, GAIN)?;
            let trial = self.trials.on_features(run, &base, enough)?;
            self.enter_sampled(run, trial)?;
        }
        Ok(())
    }

    fn classify(&mut self, run: &mut Run) -> Flow<()> {
        let (empty, rows) = (self.trials.setup.empty_sum(), self.trials.training.len());
        let trial = self.trials.on_features(run, &empty, 0.0)?;
        self.enter_sampled(run, trial)?;
        for l2 in [1e-3, 1e-5] {
            if let Some(sum) = self.trained(run, empty.clone(), &plans::classifier(rows, &[128, 64], l2))? {
                self.enter(run, Leader { sum, trial: None }, GAIN)?;
            }
        }
        while let Some(leader) =
            self.leader.as_ref().filter(|leader| leader.sum.records.len() < run.options.grade_limit().min(MOST_GRADES))
        {
            let stacking = if leader.trial.is_some() { Stacking::Output } else { Stacking::Hidden };
            let plan = plans::classifier(rows, &[64], 1e-4).stacking(stacking).coordinates(true);
            let Some(sum) = self.trained(run, leader.sum.clone(), &plan)? else { break };
            if !self.enter(run, Leader { sum, trial: None }, GAIN)? {
                break;
            }
        }
        Ok(())
    }

    /// The grade of a small table, with the scores of its rows when each is left out, unless the leader beats it
    /// decisively on the validation rows.
    fn by_evidence(&self, run: &mut Run) -> Flow<Option<(Sum, Scores)>> {
        let (Trials { data, targets, setup, .. }, mut sum) = (&self.trials, self.trials.setup.empty_sum());
        let (all, frame): (Vec<usize>, _) = ((0..data.rows()).collect(), &setup.statements.frame);
        let inputs = sum.state.stack.feed(Feed::COORDINATES, &data.inputs).transpose().to_owned();
        let wanted = Mat::from_fn(data.components(), all.len(), |c, row| {
            (data.wanted(row, c) - targets.offsets[c]) / targets.scales[c]
        });
        let evidence = Evidence::maximise(&inputs, &wanted, &run.clock);
        let (packet, sizes) = evidence.packet(frame, WIDE, &mut run.random);
        let blank =
            self.trials.prepare(&sum, Grade::new(Feed::COORDINATES, Vec::new(), vec![packet], targets.scales.clone()));
        let rows = self.trials.rows(&all, &sum, &blank)?;
        let Some((grade, left_out)) = in_row_space(&rows, blank, &sizes, evidence.noise) else { return Ok(None) };
        let error_on = |rows: &[usize]| {
            largest([(rows.iter().map(|&row| left_out.row(row).squared_norm_l2()).sum::<f64>()
                / (rows.len() * left_out.ncols()) as f64)
                .sqrt()])
        };
        let judged = if self.split.validation.is_empty() { &all } else { &self.split.validation };
        let (state, stands) =
            (on_top(&sum, &grade), self.least_loss() > DECISIVE * error_on(judged).min(error_on(&all)));
        run.note(Trainer::Sampled, &state, "a scale for each input".to_owned(), error_on(&all), stands);
        sum.freeze(state.clone(), run.record(&state, Trainer::Sampled, all.len(), error_on(&all)));
        let predicted = Mat::from_fn(all.len(), data.components(), |row, c| {
            data.wanted(row, c) - left_out[(row, c)] * targets.scales[c]
        });
        Ok(stands.then(|| (sum, scores::of_predictions(&predicted, data, &all))))
    }

    /// The winner, with its last grade fitted to every row if it is sampled.
    fn winner(&mut self, run: &mut Run) -> Flow<Sum> {
        let (data, Split { training, validation }) = (self.trials.data, self.split);
        if data.labels.is_empty() {
            self.regress(run)?
        } else {
            self.classify(run)?
        }
        run.solution.summary.validation =
            (!validation.is_empty()).then(|| scores::of_rows(&run.solution, data, validation));
        if data.is_least_squares()
            && data.rows() <= evidence::MOST_ROWS
            && let Some((sum, scores)) = self.by_evidence(run)?
        {
            run.solution.summary.validation = Some(scores);
            return Ok(sum);
        }
        let Leader { sum, trial } = self.leader.take().expect("the first rival always leads");
        let Some(mut trial) = trial else { return Ok(sum) };
        self.trials.take_in(run, &mut trial, &[&training[self.trials.training.len()..], validation].concat())?;
        Ok(trial.sum(run))
    }
}

impl Strategy for Contest<'_> {
    fn propose(&mut self, _: &mut Run, _: &mut Sum) -> Flow<Option<Outcome>> {
        Ok(self.ready.as_ref().is_some_and(VecDeque::is_empty).then_some(Outcome::Completed))
    }

    fn fit(&mut self, run: &mut Run, _: &mut Sum) -> Flow<Option<Candidate>> {
        if self.ready.is_none() {
            let Sum { state, records } = self.winner(run)?;
            let up_to = |(index, record)| Candidate {
                state: State { stack: state.stack.first(index + 1), ..state.clone() },
                record,
                helps: true,
                meets: false,
            };
            self.ready = Some(records.into_iter().enumerate().map(up_to).collect());
        }
        Ok(self.ready.as_mut().and_then(VecDeque::pop_front))
    }
}
