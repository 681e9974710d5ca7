//! What passes from slab to slab besides the solution: its size so far, and its error.
//!
//! The error of each slab is its wider grade plus the linearised response to the error of the slabs before. So the
//! estimate holds whatever those pass on, amplified or damped.

use serde::{Deserialize, Serialize};

use crate::network::stack::Window;
use crate::numerics::dense::largest;
use crate::operator::system::System;
use crate::settings::MOST_CARRIED;
use crate::solve::estimate::norm::{Measure, part_norms};
use crate::solve::strategy::patches::pass::Pass;

#[derive(Clone, Serialize, Deserialize)]
pub struct Totals {
    /// For each component, its norm over the slabs so far as a mean over the whole span, and that of its error.
    pub sizes: Vec<f64>,
    errors: Vec<f64>,
    pub residual: f64,
    /// Whether each component has been zero to rounding throughout.
    pub vanishing: Vec<bool>,
    /// The error on each slab. Only the last is kept whole, unless a delay, a memory or a target reads the others.
    pub carried: Vec<Window>,
    /// The largest size of an unknown on each slab.
    pub heights: Vec<f64>,
}

impl Totals {
    pub fn new(components: usize) -> Self {
        let zeros = vec![0.0; components];
        Self {
            sizes: zeros.clone(),
            errors: zeros,
            residual: 0.0,
            vanishing: vec![true; components],
            carried: Vec::new(),
            heights: Vec::new(),
        }
    }

    /// Whether totals read from a file fit a problem.
    pub fn is_sound(&self, system: &System) -> bool {
        let (dimension, components) = (system.domain().dimension(), system.components());
        [self.sizes.len(), self.errors.len(), self.vanishing.len()] == [components; 3]
            && self.carried.iter().all(|window| window.stack.is_sound(dimension, components))
    }

    pub fn estimate(&self, system: &System) -> f64 {
        let sizes = part_norms(&system.signature, &self.sizes);
        largest(self.errors.iter().zip(sizes).map(|(error, size)| error / size.max(f64::MIN_POSITIVE)))
            .max(f64::EPSILON)
    }

    /// The totals with a finished slab, and its relative error with all that it inherits.
    pub fn with(&self, pass: &Pass, time: usize) -> (Self, f64) {
        let (slab, space, estimate, mut next) = (pass.rows.slab, &pass.rows.space, &pass.estimate, self.clone());
        let error = estimate.inherited.plus(estimate.saturation, &estimate.change);
        let errors: Vec<f64> =
            estimate.norm.measure(space, &error).1.iter().map(|error| error.hypot(estimate.unexplained)).collect();

        let root = (slab.bounds.width(time) / slab.system.domain().coordinates[time].length()).sqrt();
        for (component, error) in errors.iter().enumerate() {
            next.sizes[component] = next.sizes[component].hypot(root * estimate.norm.own[component]);
            next.errors[component] = next.errors[component].hypot(root * error * estimate.norm.sizes[component]);
            next.vanishing[component] &= pass.fitted.scaling.scales.vanishing[component];
        }
        next.residual = next.residual.hypot(root * estimate.residual_norms[0]);
        next.heights.push(largest(estimate.norm.own.iter().copied()));
        if slab.system.targets.is_empty() && slab.constraints.iter().all(|constraint| constraint.reads_only_now(time)) {
            next.carried.clear();
        }
        next.carried.push(Window {
            start: slab.bounds.low[time],
            end: slab.bounds.high[time],
            stack: pass.alone(&estimate.inherited.plus(estimate.saturation.min(MOST_CARRIED), &estimate.change)).stack,
        });
        // A component that has decayed is judged against what it has been.
        let against_whole = errors.iter().zip(&estimate.norm.sizes).zip(&next.sizes);
        let error = largest(against_whole.map(|((error, own), so_far)| error * own / own.max(*so_far)));
        (next, error)
    }
}
