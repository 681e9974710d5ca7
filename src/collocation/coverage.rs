//! How finely a grade resolves the domain, and so where points and quadrature nodes must go.

use crate::network::frame::Frame;
use crate::network::stack::{Stack, Window};
use crate::network::tabulation::PerAxis;
use crate::spatial::bounds::Bounds;

/// The units of a patch, along one axis, that one panel of a rule integrates with room for a kernel or a square.
const UNITS_IN_A_PANEL: usize = 12;

#[derive(Clone, Debug)]
pub struct Coverage {
    /// The units that span the whole domain.
    pub units: f64,
    /// Their degrees of freedom along each axis.
    pub counts: Vec<f64>,
    /// Their highest wave number along each axis.
    pub waves: Vec<f64>,
    /// For each axis, where the panels of an integral along it must end.
    pub breaks: Vec<Vec<f64>>,
    /// The boxes, with their units, that an integral over space must follow. None for grades that span the domain.
    pub patches: Vec<(Bounds, PerAxis)>,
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
            breaks: vec![Vec::new(); dimension],
            patches: Vec::new(),
            oversampling,
            fineness: 1.0,
        }
    }

    /// The points on the whole boundary, against those inside.
    pub fn boundary_share(&self) -> f64 {
        (6.0 / self.counts[0]).min(1.0)
    }

    /// Enough to integrate a finished solution.
    pub fn of_windows(windows: &[Window], time: usize) -> Self {
        let mut coverage = Self::even(&windows[0].stack.frame, 1200);
        coverage.waves.fill(0.0);
        let mut patches = Vec::new();
        for window in windows {
            coverage.breaks[time].push(window.start);
            match window.stack.patch_grades.last() {
                Some(grade) => patches.extend(grade.patches.iter().map(|patch| (patch.bounds, patch.units))),
                None => coverage.take_in(&window.stack, (windows.len() > 1).then_some(time)),
            }
        }
        for (axis, breaks) in coverage.breaks.iter_mut().enumerate().filter(|_| !patches.is_empty()) {
            breaks.extend(panel_breaks(&patches, axis));
        }
        Self { patches, ..coverage }
    }

    /// Makes room for the waves of a stack's layers and packets. Along `time` it spans one window only.
    fn take_in(&mut self, stack: &Stack, time: Option<usize>) {
        let has_layers = stack.grades.iter().any(|grade| !grade.layers.is_empty());
        for (axis, (&centre, &radius)) in stack.frame.centre.iter().zip(&stack.frame.radius).enumerate() {
            let mut wave = if has_layers { 600.0 } else { 12.0 } / radius;
            for packet in stack.grades.iter().flat_map(|grade| &grade.packets) {
                if packet.local[axis] {
                    self.breaks[axis]
                        .extend((-3..=3).map(|k| packet.centre[axis] + f64::from(k) * 1.6 * packet.radius[axis]));
                } else {
                    let frequencies = packet.frequencies.iter().skip(axis).step_by(packet.centre.len());
                    wave =
                        frequencies.fold(wave, |wave, frequency| wave.max(2.0 * frequency.abs() / packet.radius[axis]));
                }
            }
            if time == Some(axis) {
                self.breaks[axis].extend([-0.5, 0.0, 0.5].map(|share| centre + share * radius));
            } else {
                self.waves[axis] = self.waves[axis].max(wave);
            }
        }
    }
}

/// The ends of panels that follow patches with these boxes and units.
pub fn panel_breaks(patches: &[(Bounds, PerAxis)], axis: usize) -> Vec<f64> {
    let of_patch = |&(bounds, units): &(Bounds, PerAxis)| {
        let panels = units[axis].div_ceil(UNITS_IN_A_PANEL).next_power_of_two();
        (0..panels)
            .map(move |k| bounds.low[axis] + bounds.width(axis) * k as f64 / panels as f64)
            .chain([bounds.high[axis]])
    };
    let mut breaks: Vec<f64> = patches.iter().flat_map(of_patch).collect();
    breaks.sort_by(f64::total_cmp);
    breaks.dedup();
    breaks
}
