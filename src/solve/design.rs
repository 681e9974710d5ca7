//! The design of a sampled grade: how many units, at which frequencies, and where.

use std::f64::consts::{FRAC_PI_2, PI};

use serde::{Deserialize, Serialize};

use crate::collocation::coverage::{Coverage, Focus};
use crate::network::activation::Activation;
use crate::network::frame::Frame;
use crate::network::layer::Layer;
use crate::network::packet::Packet;
use crate::numerics::random::Random;

/// Above this many coordinates, frequencies are drawn from a ball and not set on a lattice.
pub const LATTICE_DIMENSIONS: usize = 3;
/// How far the frequencies crowd towards the edge of their band, as a quadrature's nodes would.
const CROWDING: f64 = 0.75 * FRAC_PI_2;
/// A lattice is cut to a ball of this squared radius: its corners add least.
const BALL: f64 = 1.15;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Design {
    /// The degrees of freedom along each axis.
    pub counts: Vec<f64>,
    /// A factor on the frequencies of the coordinates, where they are drawn at random.
    pub band: f64,
    /// A factor on the weights of frozen features; `None` for units on the coordinates alone.
    pub lean: Option<f64>,
    pub foci: Vec<Focus>,
    pub oversampling: f64,
    /// The accuracy to which the units should reproduce any slow function. A finer one takes lower frequencies.
    pub precision: f64,
    /// The axis of time, which keeps the corners of the lattice because waves travel along them.
    pub time: Option<usize>,
}

/// One frequency along one axis, and how far out it lies in its band.
type Line = Vec<(f64, f64)>;

impl Design {
    pub fn first(dimension: usize, time: Option<usize>, tolerance: f64) -> Self {
        let count = match dimension {
            1 => 17.0,
            2 => 11.0,
            3 => 7.0,
            _ => 150f64.powf(1.0 / dimension as f64),
        };
        Self {
            counts: vec![count; dimension],
            band: 1.0,
            lean: None,
            foci: Vec::new(),
            oversampling: 3.0,
            precision: Self::precision_for(tolerance),
            time,
        }
    }

    pub fn precision_for(tolerance: f64) -> f64 {
        (1e-2 * tolerance).clamp(1e-16, 1e-8)
    }

    pub fn is_lattice(&self) -> bool {
        self.counts.len() <= LATTICE_DIMENSIONS && self.lean.is_none()
    }

    /// Whether a design read from a file can be built on this frame.
    pub fn suits(&self, frame: &Frame) -> bool {
        let sized = |length: usize| length == frame.dimension();
        sized(self.counts.len())
            && self.counts.iter().all(|&count| count >= 1.0)
            && self.counts.iter().product::<f64>() < 1e5
            && (1.0..100.0).contains(&self.oversampling)
            && self
                .foci
                .iter()
                .all(|focus| sized(focus.centre.len()) && sized(focus.radius.len()) && focus.detail < 100)
    }

    /// The highest frequency along an axis, for coordinates scaled to [-1, 1]. It is the band whose prolate
    /// singular values fall to `precision` within `count` units: few units act as polynomials, many as a Fourier series.
    fn bandwidth(&self, frame: &Frame, axis: usize) -> f64 {
        let count = self.counts[axis];
        match () {
            () if frame.periodic[axis] => PI * (count / 2.0).floor().max(1.0),
            () if self.counts.len() > LATTICE_DIMENSIONS => self.band * (0.5 + 0.25 * count),
            () => 1.35 * count * self.precision.powf(1.0 / count),
        }
    }

    pub fn coverage(&self, frame: &Frame) -> Coverage {
        let wave = |axis: usize| self.bandwidth(frame, axis).max(0.5 * self.counts[axis]) / frame.radius[axis];
        Coverage {
            units: self.global_units(frame) as f64,
            counts: self
                .counts
                .iter()
                .map(|&count| if self.counts.len() > LATTICE_DIMENSIONS { 1.6 * count } else { count })
                .collect(),
            waves: (0..frame.dimension()).map(wave).collect(),
            foci: self.foci.clone(),
            oversampling: self.oversampling,
            fineness: 1.0,
        }
    }

    fn global_units(&self, frame: &Frame) -> usize {
        if self.is_lattice() {
            self.packet(frame, None).units()
        } else {
            self.counts.iter().product::<f64>() as usize / 2 * 2
        }
    }

    pub fn units(&self, frame: &Frame) -> usize {
        self.global_units(frame) + self.foci.iter().map(|focus| self.packet(frame, Some(focus)).units()).sum::<usize>()
    }

    /// The units on the coordinates alone: those that span the domain, unless a layer stands in for them, and the foci.
    pub fn packets(&self, frame: &Frame, random: &mut Random) -> Vec<Packet> {
        let global = self
            .lean
            .is_none()
            .then(|| if self.is_lattice() { self.packet(frame, None) } else { self.drawn_packet(frame, random) });
        global.into_iter().chain(self.foci.iter().map(|focus| self.packet(frame, Some(focus)))).collect()
    }

    fn line(&self, frame: &Frame, axis: usize, detail: Option<usize>) -> Line {
        let whole = if frame.periodic[axis] {
            (self.counts[axis] / 2.0) as usize * 2 + 1
        } else {
            self.counts[axis].round() as usize
        };
        let count = detail.unwrap_or(whole);
        let entry = |index: usize| {
            let offset = index as f64 - (count - 1) as f64 / 2.0;
            let place = 2.0 * offset / count as f64;
            let frequency = match () {
                () if detail.is_some() => Focus::STEP * offset,
                () if frame.periodic[axis] => PI * offset,
                () => self.bandwidth(frame, axis) * (CROWDING * place).sin() / CROWDING.sin(),
            };
            (frequency, place)
        };
        (0..count).map(entry).collect()
    }

    /// The lattice over the whole domain, or that of one focus.
    pub fn packet(&self, frame: &Frame, focus: Option<&Focus>) -> Packet {
        let radius: Vec<Option<f64>> =
            focus.map_or_else(|| vec![None; frame.dimension()], |focus| focus.radius.clone());
        let mut lattice = vec![(Vec::new(), 0.0)];
        for (axis, radius) in radius.iter().enumerate() {
            let (line, is_cut) = (
                self.line(frame, axis, radius.and(focus).map(|focus| focus.detail)),
                if focus.is_some() { radius.is_some() } else { self.time != Some(axis) },
            );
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

    fn drawn_packet(&self, frame: &Frame, random: &mut Random) -> Packet {
        let (dimension, pairs) = (frame.dimension(), self.global_units(frame) / 2);
        let mut frequencies = vec![0.0; dimension];
        for _ in 1..pairs {
            let direction: Vec<f64> = (0..dimension).map(|_| random.normal()).collect();
            let length =
                random.uniform(0.0, 1.0).powf(1.0 / dimension as f64) / crate::numerics::dense::norm(&direction);
            for (axis, part) in direction.iter().enumerate() {
                let frequency = part * length * self.bandwidth(frame, axis);
                frequencies.push(if frame.periodic[axis] { PI * (1.5 * frequency / PI).round() } else { frequency });
            }
        }
        Packet {
            centre: frame.centre.clone(),
            radius: frame.radius.clone(),
            local: vec![false; dimension],
            frequencies,
        }
    }

    /// The layer on frozen features, if the design leans on them. `centres` has a row of inputs for each of some points.
    pub fn layer(&self, frame: &Frame, centres: &faer::Mat<f64>, random: &mut Random) -> Option<Layer> {
        let (lean, units) = (self.lean?, self.global_units(frame));
        let size = 0.1 * (units as f64).powf(1.0 / frame.dimension().max(2) as f64).max(20.0);
        let spread = Spread { frozen: lean * size, coordinates: self.band * size, coordinate_inputs: frame.inputs() };
        Some(spread.layer(centres, units, Activation::Sin, random))
    }
}

/// The sizes of random weights on frozen features and on the coordinates, which are the last inputs.
pub struct Spread {
    pub frozen: f64,
    pub coordinates: f64,
    pub coordinate_inputs: usize,
}

impl Spread {
    /// Each unit is centred on one row of `centres`. The first is constant.
    pub fn layer(&self, centres: &faer::Mat<f64>, units: usize, activation: Activation, random: &mut Random) -> Layer {
        let mut layer = Layer::zeros(centres.ncols(), units, activation);
        let frozen = layer.inputs - self.coordinate_inputs;
        layer.biases[0] = 1.0;
        for (weights, bias) in layer.weights.chunks_exact_mut(centres.ncols()).zip(&mut layer.biases).skip(1) {
            let (size, centre) =
                (self.frozen * random.uniform(0.1, 1.0) / (frozen as f64).sqrt(), random.below(centres.nrows()));
            *bias = if activation == Activation::Sin { random.uniform(-PI, PI) } else { 0.0 };
            for (input, weight) in weights.iter_mut().enumerate() {
                *weight =
                    if input < frozen { size * random.normal() } else { self.coordinates * random.uniform(-1.0, 1.0) };
                *bias -= *weight * centres[(centre, input)];
            }
        }
        layer
    }
}
