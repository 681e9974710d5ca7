//! The time budget and the request to stop, which every long loop consults.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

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
}

impl Clock {
    pub fn start(budget: Option<f64>, interrupt: Option<Arc<AtomicBool>>) -> Self {
        Self { start: Instant::now(), budget: budget.unwrap_or(f64::INFINITY), interrupt }
    }

    pub fn seconds(&self) -> f64 {
        self.start.elapsed().as_secs_f64()
    }

    pub fn check(&self) -> Result<(), Halt> {
        if self.interrupt.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            return Err(Halt::Interrupted);
        }
        if self.seconds() > self.budget { Err(Halt::OutOfTime) } else { Ok(()) }
    }
}
