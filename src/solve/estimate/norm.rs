//! The relative norm that the tolerance refers to, on patches.

use rayon::prelude::*;

use crate::collocation::scales::Scales;
use crate::discretisation::space::{Space, Weights};
use crate::numerics::dense::{dot, largest};
use crate::operator::signature::Signature;
use crate::settings::{LEAST_PART, VANISHING};

/// What the error of a real or an imaginary part is relative to: its own size, unless it is all but absent from the whole.
pub fn part_norm(own: f64, whole: f64) -> f64 {
    if own < 10.0 * VANISHING * whole { whole } else { own.max(LEAST_PART * whole) }
}

/// `part_norm` for each component.
pub fn part_norms(signature: &Signature, norms: &[f64]) -> Vec<f64> {
    let of_unknown = |span: std::ops::Range<usize>| {
        let whole = norms[span.clone()].iter().copied().fold(0.0, f64::hypot);
        span.map(move |component| part_norm(norms[component], whole))
    };
    signature.spans().flat_map(|(_, span)| of_unknown(span)).collect()
}

pub trait Measure {
    /// Half the gradient of the sum of the squared relative sizes of `change`, and those sizes.
    fn measure(&self, space: &Space, change: &Weights) -> (Weights, Vec<f64>);
}

pub struct Norm {
    /// For each component, what each element counts for.
    pub shares: Vec<Vec<f64>>,
    /// The root mean square of each component, or its scale if it vanishes.
    pub own: Vec<f64>,
    /// What each component's error, and each parameter's, is relative to.
    pub sizes: Vec<f64>,
    parameters: Vec<f64>,
}

impl Norm {
    /// `sizes` are the root mean squares of a solution on each element.
    pub fn new(
        signature: &Signature,
        shares: Vec<Vec<f64>>,
        sizes: &[Vec<f64>],
        parameters: &[f64],
        (scales, least): (&Scales, &[f64]),
    ) -> Self {
        let own = |(component, shares): (usize, &Vec<f64>)| match scales.vanishing[component] {
            true => scales.sizes[component],
            false => {
                shares.iter().zip(sizes).map(|(share, sizes)| share.sqrt() * sizes[component]).fold(0.0, f64::hypot)
            }
        };
        let own: Vec<f64> = shares.iter().enumerate().map(own).collect();
        let sizes = part_norms(signature, &own)
            .into_iter()
            .zip(least)
            .map(|(own, least)| own.max(*least).max(f64::MIN_POSITIVE));
        let parameters = parameters.iter().map(|&value| if value == 0.0 { 1.0 } else { value.abs() }).collect();
        Self { shares, sizes: sizes.collect(), own, parameters }
    }

    pub fn of(&self, space: &Space, change: &Weights) -> f64 {
        largest(self.measure(space, change).1)
    }
}

impl Measure for Norm {
    /// The sizes are those of the components, and then of the parameters.
    fn measure(&self, space: &Space, change: &Weights) -> (Weights, Vec<f64>) {
        let on_element = |(index, weights): (usize, &Vec<f64>)| {
            let (element, mut slopes, mut squares) =
                (&space.elements[index], Vec::with_capacity(weights.len()), Vec::new());
            for (component, size) in self.sizes.iter().enumerate() {
                let relative: Vec<f64> =
                    element.tensor(weights, component).iter().map(|weight| weight / size).collect();
                let (share, product) = (self.shares[component][index], element.mass(&relative, component));
                squares.push(share * dot(&relative, &product).abs());
                slopes.extend(product.iter().map(|value| share * value / size));
            }
            (slopes, squares)
        };
        let (elements, squares): (Vec<Vec<f64>>, Vec<Vec<f64>>) =
            change.elements.par_iter().enumerate().map(on_element).unzip();
        let shifts = || change.parameters.iter().zip(&self.parameters);
        let sizes =
            (0..self.sizes.len()).map(|component| squares.iter().map(|squares| squares[component]).sum::<f64>().sqrt());
        let sizes = sizes.chain(shifts().map(|(shift, size)| shift.abs() / size)).collect();
        (Weights { elements, parameters: shifts().map(|(shift, size)| shift / size / size).collect() }, sizes)
    }
}
