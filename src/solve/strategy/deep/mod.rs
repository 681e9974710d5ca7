//! The paper's own stacking. A shallow network is trained on the frozen hidden layer of the last, and widened for as
//! long as that pays. Sampled grades of growing width on its features then give the last digits, and the estimate.

mod judge;
mod sampled;
mod trained;

use std::collections::VecDeque;

use self::judge::Judged;
use self::trained::Draft;
use crate::collocation::statements::Statements;
use crate::limits;
use crate::settings::{GRADE_PAYS, LEAST_WIDTH_GROWTH, MOST_FAILURES, MOST_SAMPLED, WIDTH_PAYS, WITHIN_SAMPLING};
use crate::solution::summary::finite;
use crate::solve::grades::{Candidate, Outcome, Strategy};
use crate::solve::run::{Flow, Run};
use crate::solve::sum::Sum;

#[derive(Clone, Copy, PartialEq)]
enum Next {
    Trained,
    /// With this many units, those of the sampled grade before included.
    Sampled(usize),
}

pub struct Deep<'a> {
    statements: &'a Statements<'a>,
    next: Option<Next>,
    /// A trained grade that may still be widened.
    draft: Option<Draft>,
    /// Grades that are fitted, and wait their turn to be frozen.
    ready: VecDeque<Candidate>,
    last: Option<Judged>,
    /// The grades in a row that have not paid.
    failures: usize,
}

impl<'a> Deep<'a> {
    pub fn new(statements: &'a Statements<'a>) -> Self {
        Self { statements, next: None, draft: None, ready: VecDeque::new(), last: None, failures: 0 }
    }

    fn sample(&mut self, run: &mut Run, sum: &Sum, width: usize) -> Flow<Option<Candidate>> {
        let fitted =
            sampled::fit(self.statements, run, sum, width, self.last.as_ref().map_or(1.0, |last| last.data_weight))?;
        let (judged, candidate) = judge::judge(self.statements, run, &sum.state, fitted, self.last.as_ref());
        self.last = Some(judged);
        Ok(candidate)
    }

    /// One more stage of the trained grade, and a trial of a sampled grade on it, which tells how near the two come.
    fn train(&mut self, run: &mut Run, sum: &Sum) -> Flow<()> {
        let mut draft = Draft::after(self.draft.take(), self.statements, run, sum)?;
        if !draft.candidate.helps {
            self.ready.push_back(draft.candidate);
            return Ok(());
        }
        let mut trial = sum.clone();
        trial.freeze(draft.candidate.state.clone(), draft.candidate.record.clone());
        let has_room = trial.records.len() < run.options.grade_limit();
        let width = self.next_width(&trial);
        if sum.records.is_empty() && run.solution.summary.estimated_error.is_none() {
            run.publish(&trial)?;
        }
        let sampled = self.sample(run, &trial, width)?;
        let error = sampled.as_ref().and_then(|sampled| sampled.record.estimated_error).unwrap_or(f64::INFINITY);
        draft.candidate.record.estimated_error = self.last.as_ref().and_then(|last| finite(last.error / last.fall));
        trial.records[sum.records.len()] = draft.candidate.record.clone();
        // Where sampled units pay, the error falls at least as fast as their number grows.
        let headroom = WITHIN_SAMPLING.min(self.most_units() as f64 / width as f64);
        let is_in_reach = |last: &Judged| last.fall * WIDTH_PAYS < 1.0 && error <= headroom * run.options.target();
        // An estimate that is still to be confirmed does not end the widening, since a frozen grade cannot be widened.
        let is_settled = sampled.as_ref().is_some_and(|sampled| sampled.meets)
            || self.last.as_ref().is_some_and(|last| last.failure.is_some() || is_in_reach(last));
        if is_settled || !draft.may_widen {
            self.next = Some(Next::Sampled(width));
            self.ready.extend([draft.candidate].into_iter().chain(sampled));
            return Ok(());
        }
        // What a run that is cut short keeps.
        if let Some(sampled) =
            sampled.filter(|_| has_room && run.solution.summary.estimated_error.is_none_or(|kept| error < kept))
        {
            trial.freeze(sampled.state, sampled.record);
            self.report(run);
            run.publish(&trial)?;
        }
        self.draft = Some(draft);
        Ok(())
    }

    fn most_units(&self) -> usize {
        (MOST_SAMPLED / self.statements.system.components()).min(limits::WIDTH)
    }

    fn can_grow(&self, width: usize) -> bool {
        width as f64 * LEAST_WIDTH_GROWTH < self.most_units() as f64
    }

    fn next_width(&self, sum: &Sum) -> usize {
        Some(sampled::next_width(sum)).filter(|&width| self.can_grow(width)).unwrap_or(self.most_units())
    }
}

impl Strategy for Deep<'_> {
    fn propose(&mut self, run: &mut Run, sum: &mut Sum) -> Flow<Option<Outcome>> {
        if self.draft.is_some() || !self.ready.is_empty() {
            return Ok(None);
        }
        if let Some(last) = &mut self.last {
            run.worst.clone_from(&last.worst);
            if let Some(failure) = last.failure.take() {
                return Ok(Some(failure));
            }
        }
        let has_room = sampled::carried(sum).is_none_or(|grade| self.can_grow(grade.width()));
        // An estimate within the tolerance needs a wider grade to confirm it, whether or not that one helps.
        let near = if self.failures == 0 { WITHIN_SAMPLING } else { 1.0 } * run.options.target();
        let pays = self.last.as_ref().is_none_or(|last| last.fall * WIDTH_PAYS < 1.0 || last.error <= near);
        self.next = Some(match self.next {
            _ if self.failures >= MOST_FAILURES => {
                return Ok(Some(if has_room { Outcome::Stalled } else { Outcome::OutOfWidth }));
            }
            None if sum.records.is_empty() => Next::Trained,
            Some(Next::Sampled(_)) if !pays => Next::Trained,
            _ if !has_room => Next::Trained,
            _ => Next::Sampled(self.next_width(sum)),
        });
        Ok(None)
    }

    fn fit(&mut self, run: &mut Run, sum: &mut Sum) -> Flow<Option<Candidate>> {
        match self.next {
            _ if !self.ready.is_empty() => {}
            Some(Next::Sampled(width)) => {
                let sampled = self.sample(run, sum, width)?;
                self.ready.extend(sampled);
            }
            _ => self.train(run, sum)?,
        }
        let candidate = self.ready.pop_front();
        if let Some(candidate) = &candidate {
            let before = sum.records.last().and_then(|last| last.residual).unwrap_or(f64::INFINITY);
            let pays = candidate.helps && candidate.record.residual.is_some_and(|after| after * GRADE_PAYS < before);
            self.failures = if pays { 0 } else { self.failures + 1 };
        }
        Ok(candidate)
    }

    fn report(&self, run: &mut Run) {
        self.last.iter().for_each(|last| last.report(self.statements, run));
    }
}
