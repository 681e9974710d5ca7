//! A grade of patches: on each box, an output layer over the sine units that all patches share.
//!
//! The grade also reads the frozen sum before it, with the weight -1, and so takes over from it exactly. The sum
//! then folds into one layer on each patch, which is what is kept here.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use faer::Mat;
use serde::{Deserialize, Serialize};

use super::frame::Frame;
use super::jet::JetSet;
use super::tabulation::{PerAxis, Tabulation, per_axis};
use crate::limits;
use crate::spatial::bounds::{AXES, Bounds, padded};
use crate::spatial::locator::Locator;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "SavedPatch", into = "SavedPatch")]
pub struct Patch {
    pub bounds: Bounds,
    /// The size of the hidden layer along each axis.
    pub sines: PerAxis,
    /// How many of its units, the smoothest, have weights.
    pub units: PerAxis,
    /// For each component a tensor over `units`, or nothing where its equations do not hold.
    pub weights: Vec<Vec<f64>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(from = "Vec<Patch>", into = "Vec<Patch>")]
pub struct PatchGrade {
    pub patches: Vec<Patch>,
    pub locator: Locator,
}

impl PartialEq for PatchGrade {
    fn eq(&self, other: &Self) -> bool {
        self.patches == other.patches
    }
}

impl From<Vec<Patch>> for PatchGrade {
    fn from(patches: Vec<Patch>) -> Self {
        Self { locator: Locator::new(patches.iter().map(|patch| patch.bounds)), patches }
    }
}

impl From<PatchGrade> for Vec<Patch> {
    fn from(grade: PatchGrade) -> Self {
        grade.patches
    }
}

/// The highest of some derivatives along each axis.
pub fn highest_orders(set: &JetSet) -> PerAxis {
    std::array::from_fn(|axis| set.orders.iter().map(|order| per_axis(order)[axis]).max().unwrap_or(0))
}

/// The points of a list that one patch answers for, for some of the components.
pub struct Owned {
    pub patch: usize,
    pub points: Vec<usize>,
    pub components: Vec<usize>,
}

/// Deals the `chosen` points out to their patches. `holds` tells whether a patch has a component; `is_uniform`,
/// whether all have all.
pub fn deal<'p>(
    locator: &Locator,
    chosen: impl Iterator<Item = (usize, &'p [f64])> + Clone,
    (components, is_uniform): (usize, bool),
    holds: impl Fn(usize, usize) -> bool,
) -> Vec<Owned> {
    let all: Vec<usize> = (0..components).collect();
    let mut dealt = Vec::new();
    for components in all.chunks(if is_uniform { components } else { 1 }) {
        let owner =
            |(index, point)| Some((locator.nearest(&padded(point), |patch| holds(patch, components[0]))?, index));
        let mut owners: Vec<(usize, usize)> = chosen.clone().filter_map(owner).collect();
        owners.sort_unstable();
        dealt.extend(owners.chunk_by(|a, b| a.0 == b.0).map(|group| Owned {
            patch: group[0].0,
            points: group.iter().map(|pair| pair.1).collect(),
            components: components.to_vec(),
        }));
    }
    dealt
}

impl PatchGrade {
    pub fn jets(&self, frame: &Frame, points: &[f64], set: &JetSet) -> Mat<f64> {
        let (dimension, components) = (frame.dimension(), self.patches[0].weights.len());
        let (count, mut points) = (points.len() / dimension, points.to_vec());
        let hull = self.locator.hull();
        for (axis, x) in (0..dimension).cycle().zip(&mut points) {
            if frame.periodic[axis] && !(hull.low[axis]..=hull.high[axis]).contains(x) {
                *x = frame.centre[axis] + frame.offset(axis, *x, frame.centre[axis]);
            }
            *x = x.clamp(hull.low[axis], hull.high[axis]);
        }
        let holds = |patch: usize, component: usize| !self.patches[patch].weights[component].is_empty();
        let is_uniform =
            components == 1 || self.patches.iter().flat_map(|patch| &patch.weights).all(|weights| !weights.is_empty());
        let mut jets = Mat::zeros(count * set.slots(), components);
        for owned in deal(&self.locator, points.chunks_exact(dimension).enumerate(), (components, is_uniform), holds) {
            let patch = &self.patches[owned.patch];
            // A point outside every patch, as past the edge of a material, takes the nearest value.
            let inside = |&point: &usize| {
                let point = padded(&points[point * dimension..][..dimension]);
                std::array::from_fn(|axis| point[axis].clamp(patch.bounds.low[axis], patch.bounds.high[axis]))
            };
            let inside: Vec<[f64; AXES]> = owned.points.iter().map(inside).collect();
            let shape = [patch.sines, patch.units, highest_orders(set)];
            let table = Tabulation::new(&patch.bounds, shape, inside.iter().map(|point| &point[..]));
            let mut values = vec![0.0; owned.points.len()];
            for &component in &owned.components {
                for (slot, order) in set.orders.iter().enumerate() {
                    table.evaluate(&patch.weights[component], per_axis(order), &mut values);
                    let out = &mut jets.col_as_slice_mut(component)[slot * count..];
                    owned.points.iter().zip(&values).for_each(|(&point, &value)| out[point] = value);
                }
            }
        }
        jets
    }

    /// The distinct ends of its patches along an axis, in order.
    pub fn edges(&self, axis: usize) -> Vec<f64> {
        edges(self.patches.iter().map(|patch| &patch.bounds), axis)
    }

    pub fn is_sound(&self, dimension: usize, components: usize) -> bool {
        let fits = |patch: &Patch| patch.bounds.axes().eq(0..dimension) && patch.weights.len() == components;
        !self.patches.is_empty() && self.patches.iter().all(fits)
    }
}

pub fn edges<'b>(boxes: impl Iterator<Item = &'b Bounds>, axis: usize) -> Vec<f64> {
    let mut edges: Vec<f64> = boxes.flat_map(|bounds| [bounds.low[axis], bounds.high[axis]]).collect();
    edges.sort_by(f64::total_cmp);
    edges.dedup();
    edges
}

/// Weights are little-endian bytes in Base64, which is half the size of their digits and far quicker.
#[derive(Serialize, Deserialize)]
struct SavedPatch {
    low: Vec<f64>,
    high: Vec<f64>,
    sines: Vec<usize>,
    units: Vec<usize>,
    weights: Vec<String>,
}

impl From<Patch> for SavedPatch {
    fn from(Patch { bounds, sines, units, weights }: Patch) -> Self {
        let dimension = bounds.axes().count();
        let encode =
            |weights: &Vec<f64>| STANDARD.encode(weights.iter().flat_map(|w| w.to_le_bytes()).collect::<Vec<u8>>());
        Self {
            low: bounds.low[..dimension].to_vec(),
            high: bounds.high[..dimension].to_vec(),
            sines: sines[..dimension].to_vec(),
            units: units[..dimension].to_vec(),
            weights: weights.iter().map(encode).collect(),
        }
    }
}

impl TryFrom<SavedPatch> for Patch {
    type Error = &'static str;

    fn try_from(SavedPatch { low, high, sines, units, weights }: SavedPatch) -> Result<Self, Self::Error> {
        const MISFIT: &str = "the parts of a patch do not fit together";
        let fits = |axis: usize| {
            (high[axis] - low[axis]).is_finite()
                && low[axis] < high[axis]
                && (1..=sines[axis]).contains(&units[axis])
                && sines[axis] <= limits::SINES
        };
        if low.len() > AXES || [high.len(), sines.len(), units.len()] != [low.len(); 3] || !(0..low.len()).all(fits) {
            return Err(MISFIT);
        }
        let decode = |text: &String| -> Result<Vec<f64>, Self::Error> {
            let bytes = STANDARD
                .decode(text)
                .ok()
                .filter(|bytes| [0, 8 * units.iter().product::<usize>()].contains(&bytes.len()));
            Ok(bytes.ok_or(MISFIT)?.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)).collect())
        };
        let [sines, units] =
            [&sines, &units].map(|counts| std::array::from_fn(|axis| counts.get(axis).copied().unwrap_or(1)));
        Ok(Self {
            bounds: Bounds::new(&low, &high),
            sines,
            units,
            weights: weights.iter().map(decode).collect::<Result<_, _>>()?,
        })
    }
}
