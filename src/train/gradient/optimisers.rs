//! burn's Adam and L-BFGS, with penalties. The values and the optimisers' state stay on the device.

use burn::module::Param;
use burn::optim::{AdamConfig, AdamState, GradientsParams, LBFGSConfig, LineSearchFn, Optimizer};
use burn::tensor::Tensor;

use super::device::read;
use super::objective::{Objective, Selection};
use crate::clock::Clock;
use crate::numerics::lbfgs::{HISTORY, Lbfgs};

const EPSILON: f32 = 1e-8;
const SQUARE_MEMORY: f32 = 0.999;
/// Keeps a dead unit's moments out of the slow subnormal range.
const LEAST_SLOPE: f64 = 1e-100;
/// burn's L-BFGS ignores curvature below a fixed 1e-10, and so stalls on a small loss unless that is magnified.
const MAGNIFIED: f64 = 1e12;
/// What its line search is told of a loss that is no number.
const HOPELESS: f64 = 1e12;

/// Each value's penalties.
pub struct Penalties {
    l1: Option<Tensor<2>>,
    l2: Option<Tensor<2>>,
}

impl Penalties {
    pub fn new(objective: &Objective, l1: &[f64], l2: &[f64]) -> Self {
        let [l1, l2] = [l1, l2].map(|each| each.iter().any(|&value| value > 0.0).then(|| objective.backend.row(each)));
        Self { l1, l2 }
    }

    /// The loss over all rows with the l2 penalty, and its gradient.
    fn smooth(&self, objective: &Objective, values: &Tensor<2>, clock: &Clock) -> (f64, Tensor<2>) {
        let (loss, gradient) = objective.whole(values, clock);
        let Some(pull) = self.l2.clone().map(|l2| l2 * values.clone()) else { return (loss, gradient) };
        (loss + read((pull.clone() * values.clone()).sum_dim(1))[0], gradient + pull * 2.0)
    }
}

/// Adam (Kingma and Ba, 2015), followed by a proximal step for l1.
pub struct Adam {
    rule: burn::optim::Adam,
    state: Option<AdamState<2>>,
}

impl Adam {
    pub fn new() -> Self {
        Self { rule: AdamConfig::new().with_epsilon(EPSILON).with_beta_2(SQUARE_MEMORY).build(), state: None }
    }

    pub fn steps(&self) -> usize {
        self.state.as_ref().map_or(0, |state| state.momentum.time)
    }

    pub fn step(
        &mut self,
        objective: &Objective,
        selection: &Selection,
        penalties: &Penalties,
        rate: f64,
        values: Tensor<2>,
    ) -> Tensor<2> {
        let mut gradient = objective.evaluate(&values, selection).1 + LEAST_SLOPE;
        if let Some(l2) = &penalties.l2 {
            gradient = gradient + l2.clone() * values.clone() * 2.0;
        }
        let (moved, state) = self.rule.step(rate, values, gradient, self.state.take());
        self.state = state;
        let Some((l1, state)) = penalties.l1.as_ref().zip(self.state.as_ref()) else { return moved };
        let bias = 1.0 - f64::from(SQUARE_MEMORY).powf(self.steps() as f64);
        let shrinkage = l1.clone() * rate / ((state.momentum.moment_2.clone() / bias).sqrt() + EPSILON);
        (moved.clone().abs() - shrinkage).clamp_min(0.0) * moved.sign()
    }
}

/// Takes stretches of L-BFGS steps for as long as they lower the loss and `goes_on` agrees, which sees the values and
/// the steps so far after each. burn's has no place for an l1 penalty, so that alone takes the search on the host.
pub fn lbfgs(
    objective: &Objective,
    penalties: &Penalties,
    values: Tensor<2>,
    (steps, stretch): (usize, usize),
    clock: &Clock,
    mut goes_on: impl FnMut(&Tensor<2>, usize) -> bool,
) {
    let ends = (0..steps).step_by(stretch).map(|done| (stretch.min(steps - done), steps.min(done + stretch)));
    if let Some(l1) = penalties.l1.clone().map(read) {
        let smooth = |values: &[f64]| {
            let (loss, gradient) = penalties.smooth(objective, &objective.backend.row(values), clock);
            (loss, read(gradient))
        };
        let mut search = Lbfgs::new(smooth, read(values), &l1);
        for (length, done) in ends {
            let moved = (0..length).all(|_| search.step());
            if !(goes_on(&objective.backend.row(&search.values), done) && moved) {
                return;
            }
        }
        return;
    }
    let length = stretch.min(steps);
    let settings =
        LBFGSConfig::new().with_max_iter(length).with_max_eval(Some(5 * length + 20)).with_history_size(HISTORY);
    let mut search = settings
        .with_tolerance_grad(0.0)
        .with_tolerance_change(0.0)
        .with_line_search_fn(LineSearchFn::StrongWolfe)
        .init();
    let (mut values, mut least) = (Param::from_tensor(Tensor::from_inner(values)), f64::INFINITY);
    for (_, done) in ends {
        let loss;
        (values, loss) = search.step(1.0, values, |values: Param<Tensor<2>>| {
            let (mut slopes, (loss, gradient)) =
                (GradientsParams::new(), penalties.smooth(objective, &values.val().inner(), clock));
            let (loss, gradient) = if loss < HOPELESS { (loss, gradient) } else { (HOPELESS, gradient.zeros_like()) };
            slopes.register(values.id, gradient * MAGNIFIED);
            (loss * MAGNIFIED, slopes)
        });
        if !(goes_on(&values.val().inner(), done) && loss < least) {
            return;
        }
        least = loss;
    }
}
