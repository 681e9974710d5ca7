//! The units of a regression on few inputs: a lattice of frequencies over the whole range, and finer ones at foci.

use std::f64::consts::FRAC_PI_2;

use crate::network::frame::Frame;
use crate::network::packet::Packet;

/// Above this many inputs, frequencies are drawn at random and not set on a lattice.
pub const LATTICE_DIMENSIONS: usize = 3;
/// How far the frequencies crowd towards the edge of their band, as a quadrature's nodes would.
const CROWDING: f64 = 0.75 * FRAC_PI_2;
/// A lattice is cut to a ball of this squared radius: its corners add least.
const BALL: f64 = 1.15;

/// A place with finer units of its own.
#[derive(Clone, Debug, PartialEq)]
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
    const STEP: f64 = 0.7;
    /// The highest wave number of a new focus, times its radius. The envelope adds to the band.
    pub const WAVE: f64 = Self::STEP * Self::FIRST_DETAIL as f64 / 2.0 + 2.0;

    /// The distance of a point along the local axes, in radii.
    pub fn distance(&self, point: &[f64]) -> f64 {
        let along = |axis: usize| Some(((point[axis] - self.centre[axis]) / self.radius[axis]?).powi(2));
        (0..point.len()).filter_map(along).sum::<f64>().sqrt()
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Lattice {
    /// The degrees of freedom along each axis.
    pub count: f64,
    pub foci: Vec<Focus>,
    /// The accuracy to which the units should reproduce any slow function. A finer one takes lower frequencies.
    pub precision: f64,
}

impl Lattice {
    pub fn first(dimension: usize) -> Self {
        Self { count: [5.0, 4.0, 3.0][dimension - 1], foci: Vec::new(), precision: 1e-8 }
    }

    /// With about `growth` times as many units over the whole range.
    pub fn widened(&self, frame: &Frame, growth: f64) -> Self {
        Self { count: (self.count * growth.powf(1.0 / frame.dimension() as f64)).max(self.count + 1.0), ..self.clone() }
    }

    /// The highest frequency, for inputs scaled to [-1, 1]. It is the band whose prolate singular values fall to
    /// `precision` within `count` units: few units act as polynomials, many as a Fourier series.
    fn bandwidth(&self) -> f64 {
        1.35 * self.count * self.precision.powf(1.0 / self.count)
    }

    /// The highest wave number along each axis that is to be had everywhere.
    pub fn waves(&self, frame: &Frame) -> Vec<f64> {
        frame.radius.iter().map(|radius| self.bandwidth().max(0.5 * self.count) / radius).collect()
    }

    /// The same at one point, where foci add to it.
    pub fn waves_at(&self, frame: &Frame, point: &[f64]) -> Vec<f64> {
        let mut waves = self.waves(frame);
        for focus in &self.foci {
            let fading = (focus.distance(point) / 1.5).max(1.0);
            for (wave, radius) in waves.iter_mut().zip(&focus.radius) {
                *wave = radius.map_or(*wave, |radius| wave.max(Focus::WAVE / (radius * fading)));
            }
        }
        waves
    }

    pub fn units(&self, frame: &Frame) -> usize {
        self.packets(frame).iter().map(Packet::units).sum()
    }

    pub fn packets(&self, frame: &Frame) -> Vec<Packet> {
        [None].into_iter().chain(self.foci.iter().map(Some)).map(|focus| self.packet(frame, focus)).collect()
    }

    /// The frequencies along one axis, each with how far out it lies in its band.
    fn line(&self, detail: Option<usize>) -> Vec<(f64, f64)> {
        let count = detail.unwrap_or(self.count.round() as usize);
        let entry = |index: usize| {
            let offset = index as f64 - (count - 1) as f64 / 2.0;
            let place = 2.0 * offset / count as f64;
            let global = self.bandwidth() * (CROWDING * place).sin() / CROWDING.sin();
            (if detail.is_some() { Focus::STEP * offset } else { global }, place)
        };
        (0..count).map(entry).collect()
    }

    /// The lattice over the whole range, or that of one focus.
    pub fn packet(&self, frame: &Frame, focus: Option<&Focus>) -> Packet {
        let radius: Vec<Option<f64>> =
            focus.map_or_else(|| vec![None; frame.dimension()], |focus| focus.radius.clone());
        let mut lattice = vec![(Vec::new(), 0.0)];
        for radius in &radius {
            let (line, is_cut) =
                (self.line(radius.and(focus).map(|focus| focus.detail)), focus.is_none() || radius.is_some());
            let extend = |(frequency, distance): &(Vec<f64>, f64)| {
                let longer = |&(w, place): &(f64, f64)| {
                    ([frequency.as_slice(), &[w]].concat(), distance + f64::from(is_cut) * place * place)
                };
                line.iter().map(longer).filter(|(_, distance)| *distance <= BALL).collect::<Vec<_>>()
            };
            lattice = lattice.iter().flat_map(extend).collect();
        }
        // A frequency and its negative give the same pair of units.
        lattice.retain(|(frequency, _)| frequency.iter().find(|&&w| w != 0.0).is_none_or(|&w| w > 0.0));
        Packet {
            centre: (0..radius.len())
                .map(|axis| focus.filter(|_| radius[axis].is_some()).map_or(frame.centre[axis], |f| f.centre[axis]))
                .collect(),
            local: radius.iter().map(Option::is_some).collect(),
            radius: radius.iter().zip(&frame.radius).map(|(local, whole)| local.unwrap_or(*whole)).collect(),
            frequencies: lattice.into_iter().flat_map(|(frequency, _)| frequency).collect(),
        }
    }
}
