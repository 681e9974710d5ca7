//! How finely a grade resolves the domain, and so where points and quadrature nodes must go.

use serde::{Deserialize, Serialize};

use crate::network::frame::Frame;
use crate::network::stack::Stack;

/// A place with finer units of its own.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Focus {
    pub centre: Vec<f64>,
    /// The envelope's radius on each axis; `None` where the focus spans the whole axis.
    pub radius: Vec<Option<f64>>,
    /// Its degrees of freedom along each local axis.
    pub detail: usize,
}

impl Focus {
    pub const FIRST_DETAIL: usize = 8;
    /// The spacing of its frequencies, times its radius.
    pub const STEP: f64 = 0.7;

    /// The highest wave number of a focus, times its radius. The envelope adds to the band.
    pub fn wave(detail: usize) -> f64 {
        Self::STEP * detail as f64 / 2.0 + 2.0
    }

    /// The distance of a point along the local axes, in radii.
    pub fn distance(&self, frame: &Frame, point: &[f64]) -> f64 {
        let along =
            |axis: usize| Some((frame.offset(axis, point[axis], self.centre[axis]) / self.radius[axis]?).powi(2));
        (0..point.len()).filter_map(along).sum::<f64>().sqrt()
    }
}

#[derive(Clone, Debug)]
pub struct Coverage {
    /// The units that span the whole domain.
    pub units: f64,
    /// Their degrees of freedom along each axis.
    pub counts: Vec<f64>,
    /// Their highest wave number along each axis.
    pub waves: Vec<f64>,
    pub foci: Vec<Focus>,
    /// Points for each degree of freedom.
    pub oversampling: f64,
    /// Above 1, integrals take another and a finer rule.
    pub fineness: f64,
}

impl Coverage {
    /// About `points` points inside the domain, for units with no particular shape.
    pub fn even(frame: &Frame, points: usize) -> Self {
        let (oversampling, dimension) = (3.0, frame.dimension());
        let units = points as f64 / oversampling;
        let count = units.powf(1.0 / dimension as f64).max(3.0);
        Self {
            units,
            counts: vec![count; dimension],
            waves: frame.radius.iter().map(|radius| count.min(40.0) / radius).collect(),
            foci: Vec::new(),
            oversampling,
            fineness: 1.0,
        }
    }

    /// Enough to integrate a finished stack, and to show where its points lay.
    pub fn of_stack(stack: &Stack) -> Self {
        let mut coverage = Self::even(&stack.frame, 1200);
        let has_layers = stack.grades.iter().any(|grade| !grade.layers.is_empty());
        coverage.waves =
            stack.frame.radius.iter().map(|radius| if has_layers { 600.0 } else { 12.0 } / radius).collect();
        for packet in stack.grades.iter().flat_map(|grade| &grade.packets) {
            let radius =
                packet.local.iter().zip(&packet.radius).map(|(&local, &radius)| local.then_some(radius)).collect();
            coverage.foci.extend(packet.local.contains(&true).then(|| Focus {
                centre: packet.centre.clone(),
                radius,
                detail: Focus::FIRST_DETAIL,
            }));
            for (axis, frequency) in
                (0..packet.centre.len()).cycle().zip(&packet.frequencies).filter(|(axis, _)| !packet.local[*axis])
            {
                coverage.waves[axis] = coverage.waves[axis].max(2.0 * frequency.abs() / packet.radius[axis]);
            }
        }
        coverage
    }

    /// The highest wave number to be had at `point`, along each axis.
    pub fn waves_at(&self, frame: &Frame, point: &[f64]) -> Vec<f64> {
        let mut waves = self.waves.clone();
        for focus in &self.foci {
            let fading = (focus.distance(frame, point) / 1.5).max(1.0);
            for (wave, radius) in waves.iter_mut().zip(&focus.radius) {
                *wave = radius.map_or(*wave, |radius| wave.max(Focus::wave(Focus::FIRST_DETAIL) / (radius * fading)));
            }
        }
        waves
    }
}
