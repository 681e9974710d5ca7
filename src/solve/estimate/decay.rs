//! How fast a solution's weights fall off along an axis of a patch, which tells a smooth solution from a singular one.

use crate::discretisation::cell::Width;
use crate::discretisation::space::Element;
use crate::settings::{ALGEBRAIC, CUT_DECAY, LOPSIDED, SMOOTH_DECAY};

#[derive(Default)]
pub struct Decay {
    /// For each unit along the axis, the sum of the squares of the relative weights that have it.
    pub layers: Vec<f64>,
    /// In the logarithm of a weight, for each unit.
    pub rate: f64,
    /// Whether that is faster than the power law of a singularity.
    pub is_smooth: bool,
    /// The end at which the roughest units pile up, if they do.
    pub end: Option<usize>,
}

impl Decay {
    /// The weights are relative to `sizes`, and the rate is known to be no more than `fastest`.
    pub fn new(element: &Element, weights: &[f64], sizes: &[f64], axis: usize, fastest: f64) -> Self {
        if element.bounds().is_flat(axis) {
            return Self { is_smooth: true, ..Self::default() };
        }
        let count = element.sines[axis];
        let (mut layers, step) = (vec![0.0; count], element.sines[axis + 1..].iter().product::<usize>());
        let (last, first) = (count - 2, (count - 2).saturating_sub((count / 3).max(4)).max(1));
        let mut products = [0.0; 3];
        for (component, unit, place) in element.each_column(Width::Wider) {
            let weight = weights[place] / sizes[component];
            layers[unit[axis]] += weight * weight;
            if unit[axis] > first {
                let before = weights[place - step] / sizes[component];
                products =
                    [products[0] + weight * before, products[1] + weight * weight, products[2] + before * before];
            }
        }
        // Even and odd units are taken in pairs, since a symmetric solution has only half of them.
        let from = |index: usize| layers[index..].iter().sum::<f64>();
        let rate = ((from(first) / from(last)).ln() / (2 * (last - first)) as f64).max(0.0).min(fastest);
        let middle = f64::midpoint(first as f64, last as f64);
        // The single further unit of three coordinates lowers a residual too little to tell.
        let by_residual = element.is_cut() && element.sines[axis] > element.cell.counts[axis] + 1;
        let correlation = products[0] / products[1].sqrt() / products[2].sqrt();
        Self {
            rate,
            is_smooth: rate >= if by_residual { CUT_DECAY } else { SMOOTH_DECAY.max(ALGEBRAIC / middle) },
            end: (correlation.abs() > LOPSIDED).then_some(usize::from(correlation > 0.0)),
            layers,
        }
    }
}
