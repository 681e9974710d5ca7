//! Solves the linearised rows of patch grades, and keeps each factor for as long as it preconditions well.

use std::sync::LazyLock;

use crate::clock::{Clock, Halt};
use crate::discretisation::cell::Width;
use crate::discretisation::jacobian::Jacobian;
use crate::least_squares::conjugate::{Solved, minimise};
use crate::least_squares::{Cost, Elimination, Factor, Layout, Matrix, Plan};
use crate::settings::{
    FORCING, FRESH_ITERATIONS, ITERATION_COST, ITERATION_OVERHEAD, MEMORY_OVERHEAD, MEMORY_SHARE, MOST_ITERATIONS,
    ROOMY_FACTOR,
};

struct Kept {
    layout: Layout,
    factor: Box<dyn Factor>,
    cost: Cost,
    /// Whether it is a factor of the present rows.
    is_fresh: bool,
    /// Whether it solved them in one iteration.
    is_exact: bool,
}

pub struct Solver {
    elimination: Elimination,
    quickest: Elimination,
    /// In bytes.
    pub memory: f64,
    /// For each width.
    kept: [Option<Kept>; 2],
    /// Whether later problems are likely to have the same rows, as the slabs of an evolution do.
    pub expects_repeats: bool,
}

/// The bytes that a run may take unless it is told otherwise.
pub fn usual_memory() -> f64 {
    const ASSUMED: u64 = 1 << 32;
    static AVAILABLE: LazyLock<u64> = LazyLock::new(|| {
        let Ok(mut system) = sysinfo::System::new() else { return ASSUMED };
        system.refresh_memory();
        let machine = Some(system.available_memory()).filter(|&bytes| bytes > 0).unwrap_or(ASSUMED);
        system.cgroup_limits().map_or(machine, |limits| machine.min(limits.total_memory.saturating_sub(limits.rss)))
    });
    MEMORY_SHARE * *AVAILABLE as f64
}

impl Solver {
    pub fn new(elimination: Elimination, memory: f64) -> Self {
        Self { elimination, quickest: elimination, memory, kept: [None, None], expects_repeats: false }
    }

    /// Says that the rows have been linearised anew, and whether they may be much as before.
    pub fn outdate(&mut self, may_repeat: bool) {
        if !may_repeat {
            self.kept = [None, None];
        }
        self.kept.iter_mut().flatten().for_each(|kept| kept.is_fresh = false);
    }

    /// Drops factors of earlier rows, or else gives up Cholesky's method. Tells whether there was either to do.
    pub fn sharpen(&mut self) -> bool {
        let is_outdated = self.factor(Width::Wider).is_some_and(|(_, is_fresh)| !is_fresh);
        let can_sharpen = is_outdated || self.elimination != Elimination::Householder;
        if can_sharpen {
            self.kept = [None, None];
        }
        if !is_outdated {
            self.elimination = Elimination::Householder;
        }
        can_sharpen
    }

    /// Goes back to the quickest elimination, after an iterate so far off that its rows say nothing of the next.
    pub fn relax(&mut self) {
        self.elimination = self.quickest;
    }

    /// The factor that the last solve of this width used, and whether it was made for it.
    pub fn factor(&self, width: Width) -> Option<(&dyn Factor, bool)> {
        self.kept[width as usize].as_ref().map(|kept| (&*kept.factor, kept.is_fresh))
    }

    /// The step that makes the linearised residual least. `enough` is as for [`minimise`].
    pub fn solve(
        &mut self,
        jacobian: &Jacobian,
        residual: Vec<f64>,
        enough: impl Fn(f64, f64) -> f64,
        clock: &Clock,
    ) -> Result<Solved, Halt> {
        let slot = jacobian.width as usize;
        if let Some(kept) = self.kept[slot].as_ref().filter(|kept| kept.layout == *jacobian.layout()) {
            let affordable = ((kept.cost.flops / (ITERATION_COST * kept.cost.kept + ITERATION_OVERHEAD)) as usize)
                .min(MOST_ITERATIONS);
            if kept.is_fresh || affordable > 2 {
                let most = if kept.is_fresh { FRESH_ITERATIONS } else { affordable };
                let solved = minimise((jacobian, &*kept.factor), residual.clone(), &enough, most, clock)?;
                if solved.converged || kept.is_fresh {
                    return Ok(solved);
                }
            }
        }
        loop {
            if let Some(kept) = self.factorise(jacobian, clock)? {
                let solved = minimise((jacobian, &*kept.factor), residual.clone(), &enough, FRESH_ITERATIONS, clock)?;
                if solved.is_usable || self.elimination == Elimination::Householder {
                    self.kept[slot] = Some(Kept { is_exact: solved.converged && solved.iterations <= 1, ..kept });
                    return Ok(solved);
                }
            }
            let has_delicate = (0..jacobian.layout().columns.len()).any(|block| jacobian.is_delicate(block));
            self.elimination = if has_delicate && self.elimination == Elimination::Cholesky {
                Elimination::Mixed
            } else {
                Elimination::Householder
            };
        }
    }

    /// The same to a modest relative accuracy, for a step that later ones will correct.
    pub fn solve_roughly(&mut self, jacobian: &Jacobian, residual: Vec<f64>, clock: &Clock) -> Result<Vec<f64>, Halt> {
        match self.kept[jacobian.width as usize].as_ref().filter(|kept| kept.is_fresh && kept.is_exact) {
            Some(kept) => Ok(kept
                .factor
                .solve_normal(&jacobian.apply_transposed(&residual))
                .into_iter()
                .map(|value| -value)
                .collect()),
            None => {
                let forcing = FORCING * jacobian.scaling.easing.data_weight;
                Ok(self.solve(jacobian, residual, |first, _| forcing * first, clock)?.step)
            }
        }
    }

    fn factorise(&mut self, jacobian: &Jacobian, clock: &Clock) -> Result<Option<Kept>, Halt> {
        let (slot, plan) = (jacobian.width as usize, Plan::new(jacobian, self.elimination));
        let bytes = |values: f64| MEMORY_OVERHEAD * values * size_of::<f64>() as f64;
        let needed = bytes(plan.cost.kept + plan.cost.transient);
        if needed > self.memory {
            return Err(Halt::OutOfMemory);
        }
        self.kept[slot] = None;
        let (spare, room) = (self.memory - needed, if self.expects_repeats { f64::INFINITY } else { ROOMY_FACTOR });
        self.kept[1 - slot].take_if(|other| bytes(other.cost.kept) > spare.min(room));
        let keep = |factor| Kept {
            layout: jacobian.layout().clone(),
            factor,
            cost: plan.cost,
            is_fresh: true,
            is_exact: false,
        };
        Ok(plan.factorise(jacobian, clock)?.map(keep))
    }
}
