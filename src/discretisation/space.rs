//! The functions that a partition can hold, their weights, and their norms.

use faer::Mat;
use rayon::prelude::*;

use super::cell::{Cell, Width, place};
use super::slab::Slab;
use crate::geometry::rule::Rule;
use crate::network::patch::{Patch, PatchGrade};
use crate::network::tabulation::{PerAxis, Tabulation};
use crate::numerics::dense::{add_scaled, dot};
use crate::settings::{FINEST_HEARD, LAYER_SHARE, NEARLY_WHOLE};
use crate::spatial::bounds::{Bounds, Point};
use crate::spatial::locator::Locator;

/// A cell with its units worked out.
pub struct Element {
    pub cell: Cell,
    pub sines: PerAxis,
    /// The components whose equations hold somewhere in it.
    pub components: Vec<usize>,
    /// The share of the cell where each component's do.
    pub fills: Vec<f64>,
    units: [Vec<PerAxis>; 2],
    /// Where the region cuts it: the units on a rule for the inside, and the rule's weights for each component.
    inside: Option<(Tabulation, Vec<Vec<f64>>)>,
}

impl Element {
    /// `None` if the cell is outside the region.
    fn new(slab: &Slab, cell: Cell) -> Option<Self> {
        let (system, sines) = (slab.system, cell.sines());
        let rule = slab.geometry.volume(&cell.bounds, cell.nodes(Width::Wider), &|point| slab.geometry.holds(point));
        let supported = |component: usize| -> Vec<f64> {
            let weight = |(point, weight): (&Point, &f64)| weight * f64::from(system.supports_point(component, point));
            rule.points.iter().zip(&rule.weights).map(weight).collect()
        };
        let mut weights: Vec<Vec<f64>> = (0..system.components()).map(supported).collect();
        let fills: Vec<f64> = weights.iter().map(|weights| weights.iter().sum()).collect();
        let components: Vec<usize> = (0..fills.len()).filter(|&component| fills[component] > 0.0).collect();
        components.iter().for_each(|&c| weights[c].iter_mut().for_each(|weight| *weight /= fills[c]));
        let is_cut = components.iter().any(|&component| fills[component] < NEARLY_WHOLE);
        let inside = is_cut.then(|| (Tabulation::new(&cell.bounds, [sines, sines, [0; 3]], rule.slices()), weights));
        let units = [cell.counts, sines].map(|counts| slab.ball(counts).units());
        (!components.is_empty()).then_some(Self { cell, sines, components, fills, units, inside })
    }

    pub fn bounds(&self) -> &Bounds {
        &self.cell.bounds
    }

    pub fn is_cut(&self) -> bool {
        self.inside.is_some()
    }

    pub fn units(&self, width: Width) -> &[PerAxis] {
        &self.units[width as usize]
    }

    /// The size of one component's tensor of weights.
    pub fn size(&self) -> usize {
        self.sines.iter().product()
    }

    pub fn columns(&self, width: Width) -> usize {
        self.components.len() * self.units(width).len()
    }

    /// For each column: its component, its unit, and the place of its weight among the element's.
    pub fn each_column(&self, width: Width) -> impl Iterator<Item = (usize, PerAxis, usize)> {
        self.components.iter().flat_map(move |&component| {
            self.units(width)
                .iter()
                .map(move |&unit| (component, unit, component * self.size() + place(unit, self.sines)))
        })
    }

    pub fn tensor<'w>(&self, weights: &'w [f64], component: usize) -> &'w [f64] {
        &weights[component * self.size()..][..self.size()]
    }

    /// The mass matrix of the inside, over its measure, times a component's weights. On a whole box it is the identity.
    pub fn mass(&self, tensor: &[f64], component: usize) -> Vec<f64> {
        let Some((table, weights)) = &self.inside else { return tensor.to_vec() };
        let (mut values, mut product) = (vec![0.0; table.points()], vec![0.0; tensor.len()]);
        table.evaluate(tensor, [0; 3], &mut values);
        values.iter_mut().zip(&weights[component]).for_each(|(value, weight)| *value *= weight);
        table.project(&values, [0; 3], &mut product);
        product
    }

    /// The root mean square of a component over the inside.
    pub fn rms(&self, weights: &[f64], component: usize) -> f64 {
        let tensor = self.tensor(weights, component);
        let largest = tensor.iter().fold(f64::MIN_POSITIVE, |largest, weight| largest.max(weight.abs()));
        let scaled: Vec<f64> = tensor.iter().map(|weight| weight / largest).collect();
        largest * dot(&scaled, &self.mass(&scaled, component)).abs().sqrt()
    }
}

/// A function in a [`Space`], and values of the parameters.
#[derive(Clone)]
pub struct Weights {
    /// For each element, the tensor of each component in turn.
    pub elements: Vec<Vec<f64>>,
    pub parameters: Vec<f64>,
}

impl Weights {
    pub fn plus(&self, factor: f64, other: &Self) -> Self {
        let mut sum = self.clone();
        sum.elements.iter_mut().zip(&other.elements).for_each(|(sum, other)| add_scaled(sum, factor, other));
        add_scaled(&mut sum.parameters, factor, &other.parameters);
        sum
    }
}

pub struct Space {
    pub elements: Vec<Element>,
    pub locator: Locator,
    /// For each component, what each element counts for in its mean square.
    pub shares: Vec<Vec<f64>>,
    dimension: usize,
}

impl Space {
    pub fn new(slab: &Slab, cells: &[Cell]) -> Self {
        let elements: Vec<Element> = cells.par_iter().filter_map(|&cell| Element::new(slab, cell)).collect();
        let (locator, dimension) = (Locator::new(elements.iter().map(|element| element.cell.bounds)), slab.dimension());
        // A multiplier is as rough as the slopes of the others, and no smaller patch brings it nearer.
        let multipliers = slab.system.multipliers();
        let shares = |component: usize| {
            let patches: Vec<(Bounds, f64)> =
                elements.iter().map(|element| (element.cell.bounds, element.fills[component])).collect();
            layer_shares(&patches, &slab.bounds, if multipliers[component] { 0.0 } else { slab.layers })
        };
        Self { shares: (0..slab.system.components()).map(shares).collect(), elements, locator, dimension }
    }

    pub fn components(&self) -> usize {
        self.shares.len()
    }

    pub fn cells(&self) -> Vec<Cell> {
        self.elements.iter().map(|element| element.cell).collect()
    }

    pub fn columns(&self, width: Width) -> usize {
        self.elements.iter().map(|element| element.columns(width)).sum()
    }

    pub fn zeros(&self, parameters: usize) -> Weights {
        let elements = self.elements.iter().map(|element| vec![0.0; self.components() * element.size()]).collect();
        Weights { elements, parameters: vec![0.0; parameters] }
    }

    /// The nearest function of this width to one whose values at a list of points can be had.
    pub fn project(&self, width: Width, parameters: &[f64], values: impl Fn(&[f64]) -> Mat<f64> + Sync) -> Weights {
        let project = |element: &Element| {
            let (all, mut kept) =
                (moments(&element.cell, self.dimension, &values), vec![0.0; self.components() * element.size()]);
            element.each_column(width).for_each(|(_, _, place)| kept[place] = all[place]);
            kept
        };
        Weights { elements: self.elements.par_iter().map(project).collect(), parameters: parameters.to_vec() }
    }

    /// The root mean square of each component on each element.
    pub fn sizes(&self, weights: &Weights) -> Vec<Vec<f64>> {
        let sizes = |(element, weights): (&Element, &Vec<f64>)| {
            (0..self.components()).map(|c| element.rms(weights, c)).collect()
        };
        self.elements.par_iter().zip(&weights.elements).map(sizes).collect()
    }

    /// The root mean square of each component.
    pub fn norms(&self, weights: &Weights) -> Vec<f64> {
        let sizes = self.sizes(weights);
        let norm = |(component, shares): (usize, &Vec<f64>)| {
            shares.iter().zip(&sizes).map(|(share, sizes)| share.sqrt() * sizes[component]).fold(0.0, f64::hypot)
        };
        self.shares.iter().enumerate().map(norm).collect()
    }

    pub fn grade(&self, weights: &Weights, width: Width) -> PatchGrade {
        let patch = |(element, weights): (&Element, &Vec<f64>)| {
            let units = element.cell.counts_at(width);
            let size = |component| if element.components.contains(&component) { units.iter().product() } else { 0 };
            let mut kept: Vec<Vec<f64>> = (0..self.components()).map(|component| vec![0.0; size(component)]).collect();
            element
                .each_column(width)
                .for_each(|(component, unit, from)| kept[component][place(unit, units)] = weights[from]);
            Patch { bounds: element.cell.bounds, sines: element.sines, units, weights: kept }
        };
        PatchGrade {
            patches: self.elements.iter().zip(&weights.elements).map(patch).collect(),
            locator: self.locator.clone(),
        }
    }
}

/// The inner products of a function with all the units of a cell, one component after another.
pub fn moments(cell: &Cell, dimension: usize, values: impl Fn(&[f64]) -> Mat<f64>) -> Vec<f64> {
    let (rule, sines) = (Rule::grid(&cell.bounds, cell.nodes(Width::Wider)), cell.sines());
    let (table, values) =
        (Tabulation::new(&cell.bounds, [sines, sines, [0; 3]], rule.slices()), values(&rule.flat(dimension)));
    let mut moments = vec![0.0; values.ncols() * sines.iter().product::<usize>()];
    for (component, tensor) in moments.chunks_exact_mut(sines.iter().product()).enumerate() {
        // A guess may be undefined outside the region.
        let weighted = |(value, weight): (&f64, &f64)| if value.is_finite() { value * weight } else { 0.0 };
        table.project(
            &values.col_as_slice(component).iter().zip(&rule.weights).map(weighted).collect::<Vec<_>>(),
            [0; 3],
            tensor,
        );
    }
    moments
}

/// What patches, each filled to some share, count for in a norm. Part goes by volume. The rest goes to all patches
/// alike, down to a finest size, so that thin layers and corners are heard.
pub fn layer_shares(patches: &[(Bounds, f64)], whole: &Bounds, layers: f64) -> Vec<f64> {
    let kind = usize::from(whole.axes().count() > 1);
    let heard = |bounds: &Bounds| {
        whole
            .axes()
            .map(|axis| 1.0 / (1.0 + (FINEST_HEARD[kind] * whole.width(axis) / bounds.width(axis)).powi(2)))
            .product::<f64>()
    };
    let parts: Vec<[f64; 2]> =
        patches.iter().map(|(bounds, fill)| [fill * bounds.share_of(whole), fill * heard(bounds)]).collect();
    let [volume, count] = [0, 1].map(|part| parts.iter().map(|parts| parts[part]).sum::<f64>().max(f64::MIN_POSITIVE));
    let layers = layers * LAYER_SHARE[kind];
    parts.iter().map(|parts| (1.0 - layers) * parts[0] / volume + layers * parts[1] / count).collect()
}

/// The most that an element counts for in the norm of any component.
pub fn largest_share(shares: &[Vec<f64>], element: usize) -> f64 {
    shares.iter().map(|shares| shares[element]).fold(0.0, f64::max)
}
