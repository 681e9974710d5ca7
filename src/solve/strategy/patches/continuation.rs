//! Leads Newton's method to a solution that it cannot reach alone, by continuation in an artificial viscosity.
//!
//! The highest derivatives of the nonlinear equations are multiplied by a factor. It rises until the problem is easy,
//! and then falls back to one in steps that adapt, each started from the last, while the partition follows.

use super::start::Start;
use crate::settings::{LEVELS, MOST_VISCOSITY, ROUGH_TRIES, VISCOSITY_STEPS};

/// How a fit ended.
pub enum Attempt {
    /// Near enough to a solution to start from.
    Good(Start),
    /// At rest, but unresolved. Tells whether it came to rest easily.
    Rough(bool),
    Lost,
    Undefined,
}

pub struct Continuation {
    pub viscosity: f64,
    pub start: Start,
    /// The viscosity of the last good solution, which is then the start.
    anchor: Option<f64>,
    step: f64,
    tries: usize,
    restarts: usize,
    has_viscosity: bool,
    /// Whether the start is the user's, so that a rough fit is no reason to leave it.
    is_chosen: bool,
}

impl Continuation {
    pub fn new(start: Start, has_viscosity: bool, is_chosen: bool) -> Self {
        Self {
            viscosity: 1.0,
            start,
            anchor: None,
            step: VISCOSITY_STEPS[0],
            tries: 0,
            restarts: 0,
            has_viscosity,
            is_chosen,
        }
    }

    /// Sets the next viscosity and start. Tells whether there is any left to try.
    pub fn advance(&mut self, attempt: Attempt, scales: &[f64]) -> bool {
        let [_, longest, shortest] = VISCOSITY_STEPS;
        let can_ease = self.has_viscosity && self.viscosity < MOST_VISCOSITY;
        self.tries += 1;
        match (attempt, self.anchor) {
            (Attempt::Good(start), _) => {
                self.step = if self.tries == 1 { (self.step * self.step.sqrt()).min(longest) } else { self.step };
                (self.start, self.anchor, self.tries) = (start, Some(self.viscosity), 0);
                self.viscosity =
                    Some(self.viscosity / self.step).filter(|next| *next > self.step.powf(0.2)).unwrap_or(1.0);
            }
            (Attempt::Rough(_), Some(anchor)) if self.tries <= ROUGH_TRIES || anchor == 1.0 => {}
            (_, Some(1.0)) => return self.tries <= ROUGH_TRIES,
            (_, Some(anchor)) => {
                (self.step, self.tries) = ((anchor / self.viscosity).sqrt(), 1);
                self.viscosity = anchor / self.step;
                return self.step > shortest;
            }
            (Attempt::Rough(is_easy), None) if is_easy || self.is_chosen || !can_ease => {}
            (Attempt::Lost, None) if self.is_chosen && self.tries < ROUGH_TRIES => {}
            (Attempt::Rough(_) | Attempt::Lost, None) if can_ease => self.viscosity *= longest,
            (_, None) => {
                let Some(level) = LEVELS.get(self.restarts) else { return false };
                (self.start, self.restarts) =
                    (Start::Level(scales.iter().map(|scale| level * scale).collect()), self.restarts + 1);
                (self.viscosity, self.is_chosen) = (1.0, false);
            }
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Follows a branch that Newton's method reaches from afar only above `easy`, or from within a factor of two,
    /// and that ends at `fold`. Gives the least viscosity that was solved.
    fn follow(easy: f64, fold: f64) -> f64 {
        let (mut continuation, mut solved) = (Continuation::new(Start::Guess, true, false), f64::INFINITY);
        loop {
            let viscosity = continuation.viscosity;
            let is_reached = viscosity >= fold && (viscosity >= easy || solved <= 2.0 * viscosity);
            solved = if is_reached { viscosity } else { solved };
            let attempt = if is_reached { Attempt::Good(Start::Guess) } else { Attempt::Lost };
            if solved == 1.0 || !continuation.advance(attempt, &[1.0]) {
                return solved;
            }
        }
    }

    #[test]
    fn it_reaches_the_true_problem_or_stops_at_a_fold() {
        assert_eq!(follow(300.0, 0.0), 1.0);
        assert!((1.7..1.9).contains(&follow(50.0, 1.7)));
    }
}
