//! One grade of a schedule chosen by hand.

use crate::error::{Fault, Place, Result};
use crate::limits;
use crate::network::activation::Activation;
use crate::network::grade::Source;
use crate::solution::summary::Trainer;

/// What a grade reads of the one before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stacking {
    /// Its last hidden layer, as in section 5 of the paper.
    #[default]
    Hidden,
    /// Its output, as in section 3.
    Output,
    /// Nothing: the grade reads the coordinates alone.
    None,
}

/// The shape of a grade and how to train it. A setting that its trainer has no use for is ignored.
///
/// ```
/// use multigrade::{Activation, GradePlan, Options, Trainer};
///
/// let options = Options::default().schedule([
///     GradePlan::new(Trainer::Adam, [32, 32]).activations([Activation::Sin]).epochs(50).l1([1e-5]),
///     GradePlan::new(Trainer::Sampled, [400]),
/// ]);
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct GradePlan {
    pub(crate) trainer: Trainer,
    pub(crate) widths: Vec<usize>,
    pub(crate) activations: Vec<Activation>,
    pub(crate) stacking: Stacking,
    pub(crate) coordinates: bool,
    /// What it reads, if that is not of the grade before.
    pub(crate) source: Option<Source>,
    /// Whether it reads the squares of the coordinates too.
    pub(crate) squares: bool,
    pub(crate) steps: usize,
    pub(crate) epochs: usize,
    pub(crate) batch: usize,
    pub(crate) rate: f64,
    pub(crate) decay: f64,
    pub(crate) patience: Option<usize>,
    /// A check gains only if it divides the residual of the last that did by more than this.
    pub(crate) least_gain: f64,
    /// Training ends once the residual is below this.
    pub(crate) enough: f64,
    pub(crate) l1: Vec<f64>,
    pub(crate) l2: Vec<f64>,
    pub(crate) points: Option<usize>,
    pub(crate) scale: Option<f64>,
    pub(crate) place: Option<Place>,
}

impl GradePlan {
    /// A grade with hidden layers of these widths.
    pub fn new(trainer: Trainer, widths: impl Into<Vec<usize>>) -> Self {
        Self {
            trainer,
            widths: widths.into(),
            activations: vec![if trainer == Trainer::Sampled { Activation::Sin } else { Activation::Tanh }],
            stacking: Stacking::Hidden,
            coordinates: matches!(trainer, Trainer::Sampled | Trainer::GaussNewton),
            source: None,
            squares: false,
            steps: 200,
            epochs: 100,
            batch: 32,
            rate: 0.01,
            decay: 0.01,
            patience: None,
            least_gain: 1.0,
            enough: 0.0,
            l1: Vec::new(),
            l2: Vec::new(),
            points: None,
            scale: None,
            place: None,
        }
    }

    /// One for each hidden layer, or one for all. By default sine for a sampled grade, and tanh for the others.
    pub fn activations(self, activations: impl Into<Vec<Activation>>) -> Self {
        Self { activations: activations.into(), ..self }
    }

    /// What it reads of the grade before.
    pub fn stacking(self, stacking: Stacking) -> Self {
        Self { stacking, ..self }
    }

    /// Whether it reads the coordinates beside that. By default sampled and Gauss-Newton grades do.
    pub fn coordinates(self, coordinates: bool) -> Self {
        Self { coordinates, ..self }
    }

    /// The steps of L-BFGS or Gauss-Newton. By default 200.
    pub fn steps(self, steps: usize) -> Self {
        Self { steps, ..self }
    }

    /// Adam's passes over the rows. By default 100.
    pub fn epochs(self, epochs: usize) -> Self {
        Self { epochs, ..self }
    }

    /// The rows in one of Adam's mini-batches. By default 32.
    pub fn batch(self, batch: usize) -> Self {
        Self { batch, ..self }
    }

    /// Adam's first learning rate. By default 0.01.
    pub fn rate(self, rate: f64) -> Self {
        Self { rate, ..self }
    }

    /// The rate after `n` batches is `rate / (1 + decay * n)`. By default 0.01.
    pub fn decay(self, decay: f64) -> Self {
        Self { decay, ..self }
    }

    /// Stops once this many checks in a row have found no gain on the validation points.
    pub fn patience(self, checks: usize) -> Self {
        Self { patience: Some(checks), ..self }
    }

    /// The l1 penalty on each layer's weights, the output layer last, or one for all. Gradient grades only.
    pub fn l1(self, penalties: impl Into<Vec<f64>>) -> Self {
        Self { l1: penalties.into(), ..self }
    }

    /// The l2 penalty, given in the same way. A sampled grade takes the last as its ridge.
    pub fn l2(self, penalties: impl Into<Vec<f64>>) -> Self {
        Self { l2: penalties.into(), ..self }
    }

    /// The collocation points of each equation. By default they follow from the size of the grade.
    pub fn points(self, points: usize) -> Self {
        Self { points: Some(points), ..self }
    }

    /// The size of the first layer's initial weights: for a sampled grade, its highest frequency.
    pub fn scale(self, scale: f64) -> Self {
        Self { scale: Some(scale), ..self }
    }

    pub(crate) fn activation(&self, layer: usize) -> Activation {
        self.activations[layer.min(self.activations.len() - 1)]
    }

    pub(crate) fn is_gradient(&self) -> bool {
        matches!(self.trainer, Trainer::Adam | Trainer::Lbfgs)
    }

    pub(crate) fn validate(&self) -> Result<()> {
        let layers = self.widths.len();
        let penalty = |values: &[f64]| {
            [0, 1, layers + 1].contains(&values.len()) && values.iter().all(|v| v.is_finite() && *v >= 0.0)
        };
        let per_layer = "one value, or one for each hidden layer and the output layer, none negative";
        [
            require(layers > 0 && !self.widths.contains(&0), "widths", "one or more positive widths"),
            limits::check("layers in a grade", layers, limits::LAYERS),
            limits::check("the width of a layer", self.widths.iter().copied().max().unwrap_or(0), limits::WIDTH),
            require([1, layers].contains(&self.activations.len()), "activations", "one, or one for each hidden layer"),
            require(self.batch > 0 && self.epochs > 0 && self.steps > 0, "batch, epochs or steps", "1 or more"),
            require(self.rate.is_finite() && self.rate > 0.0, "rate", "a positive number"),
            require(self.decay.is_finite() && self.decay >= 0.0, "decay", "zero or a positive number"),
            require(penalty(&self.l1), "l1", per_layer),
            require(penalty(&self.l2), "l2", per_layer),
            require(
                self.is_gradient() || self.l1.iter().all(|&v| v == 0.0),
                "l1",
                "it to an `adam` or `lbfgs` grade only",
            ),
            require(self.points != Some(0), "points", "1 or more"),
            limits::check("points", self.points.unwrap_or(0), limits::POINTS),
            require(self.scale.is_none_or(|scale| scale.is_finite() && scale > 0.0), "scale", "a positive number"),
        ]
        .into_iter()
        .collect::<Result<()>>()
        .map_err(|error| error.at(self.place.clone()))
    }
}

pub(crate) fn require(holds: bool, setting: &str, wanted: &str) -> Result<()> {
    if holds {
        Ok(())
    } else {
        Err(Fault::Setting.error(format!("`{setting}` is out of range"), format!("give {wanted}")))
    }
}
