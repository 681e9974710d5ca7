//! The time budget and the request to stop, which every long loop consults.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use crate::ranks;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    OutOfTime,
    OutOfMemory,
    Interrupted,
}

#[derive(Clone)]
pub struct Clock {
    start: Instant,
    budget: f64,
    interrupt: Option<Arc<AtomicBool>>,
    /// What the ranks have agreed to stop for.
    agreed: Arc<OnceLock<Halt>>,
}

impl Clock {
    pub fn start(budget: Option<f64>, interrupt: Option<Arc<AtomicBool>>) -> Self {
        Self { start: Instant::now(), budget: budget.unwrap_or(f64::INFINITY), interrupt, agreed: Arc::default() }
    }

    pub fn seconds(&self) -> f64 {
        self.start.elapsed().as_secs_f64()
    }

    /// Among several ranks, it tells only what they last agreed on, so that all stop at the same step.
    pub fn check(&self) -> Result<(), Halt> {
        if ranks::count() == 1 { self.look() } else { self.agreed.get().map_or(Ok(()), |&halt| Err(halt)) }
    }

    /// Lets the ranks compare their clocks. All must call it.
    pub fn agree(&self) {
        if ranks::count() > 1 {
            let halts = [Halt::Interrupted, Halt::OutOfTime];
            let seen = ranks::largest(halts.map(|halt| f64::from(self.look() == Err(halt))));
            halts.into_iter().zip(seen).filter(|pair| pair.1 > 0.0).for_each(|(halt, _)| _ = self.agreed.set(halt));
        }
    }

    fn look(&self) -> Result<(), Halt> {
        if self.interrupt.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            return Err(Halt::Interrupted);
        }
        if self.seconds() > self.budget { Err(Halt::OutOfTime) } else { Ok(()) }
    }
}
