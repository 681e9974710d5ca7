//! Curves and maps of any function over a part of a solution's domain.

use super::figure::{Mark, Panel, Scale, Series, range_of};
use super::map::Map;
use crate::error::{Fault, Result};
use crate::network::patch::edges;
use crate::solution::selection::{Selection, Span};
use crate::solution::{Solution, Task};

/// The points on each patch along a curve, so that a thin layer shows, and the most such patches.
const ON_PATCHES: [usize; 2] = [8, 2000];
/// A logarithmic axis that would start at zero starts this far below its end.
const LEAST_SHARE: f64 = 1e-6;

/// The points along a curve, and the nodes of a map.
#[derive(Clone, Copy, PartialEq)]
pub struct Resolution(usize, f64);

impl Resolution {
    pub const FINE: Self = Self(1500, 60_000.0);
    pub const COARSE: Self = Self(600, 10_000.0);
    /// For expressions with integrals, each of whose points costs hundreds.
    pub const SPARSE: Self = Self(96, 450.0);
}

pub type Function<'a> = &'a dyn Fn(&[f64]) -> Result<Vec<f64>>;

#[derive(Clone)]
pub struct View<'a> {
    pub solution: &'a Solution,
    pub selection: Selection,
    /// The one or two axes that are drawn.
    pub axes: Vec<usize>,
    pub resolution: Resolution,
    /// Whether each of them is logarithmic.
    pub log: [bool; 2],
}

impl<'a> View<'a> {
    /// Draws the first two free coordinates that something `varies` with, those of space first. The next is cut at
    /// `cuts` places, which for time include its ends, and any others are taken midway.
    pub fn new(solution: &'a Solution, mut selection: Selection, varies: &[bool], cuts: usize) -> Result<Self> {
        let (coordinates, free) = (solution.coordinates(), selection.free());
        let mut axes: Vec<usize> = free.iter().copied().filter(|&axis| varies[axis]).collect();
        axes.extend(free.first().filter(|_| axes.is_empty()));
        if axes.is_empty() {
            return Err(
                Fault::Setting.error("`--at` leaves no coordinate free to draw along", "leave one out, or use `eval`")
            );
        } else if axes.len() > 2 {
            axes.sort_by_key(|&axis| !coordinates[axis].is_space());
            axes[2..].sort_by_key(|&axis| !coordinates[axis].is_time());
        }
        for (rank, &axis) in axes.iter().enumerate().skip(2) {
            let (span, count) = (&selection.0[axis], if rank == 2 { cuts } else { 1 });
            let level = |k: usize| match count {
                1 if coordinates[axis].is_time() => span.node(1, 2),
                _ if coordinates[axis].is_time() => span.node(k, count),
                _ => span.node(k + 1, count + 2),
            };
            selection.0[axis] = Span::Fixed((0..count).map(level).collect());
        }
        axes.truncate(2);
        Ok(Self { solution, selection, axes, resolution: Resolution::COARSE, log: [false; 2] })
    }

    /// All of a solution, with one cut where it has more than two coordinates.
    pub fn whole(solution: &'a Solution) -> Self {
        Self::new(solution, Selection::whole(solution), &vec![true; solution.coordinates().len()], 1)
            .expect("a solution has a coordinate")
    }

    /// The scale of the first or the second axis that is drawn.
    pub fn scale(&self, k: usize) -> Scale {
        let (axis, is_logarithmic) = (self.axes[k], self.log[k]);
        let [low, high] = [0, 1].map(|end| self.selection.0[axis].node(end, 2));
        let first = self.edges(axis).into_iter().find(|&edge| edge > 0.0).unwrap_or(high);
        let low = if is_logarithmic && low <= 0.0 { first.min(LEAST_SHARE * high) } else { low };
        Scale { is_logarithmic, range: Some([low, high]), ..Scale::linear(&self.solution.coordinates()[axis].name) }
    }

    /// Where the slabs and the last patches end along an axis.
    fn edges(&self, axis: usize) -> Vec<f64> {
        let patches = self
            .solution
            .windows
            .iter()
            .filter_map(|window| window.stack.patch_grades.last())
            .flat_map(|grade| &grade.patches);
        let bounds: Vec<_> = patches.map(|patch| &patch.bounds).collect();
        let outward = |x: f64| self.solution.coordinates()[axis].stretch.map_or(x, |stretch| stretch.outward(x));
        if bounds.is_empty() { Vec::new() } else { edges(bounds.into_iter(), axis).into_iter().map(outward).collect() }
    }

    pub fn is_spatial(&self) -> bool {
        self.solution.task == Task::Equations
            && self.axes.len() == 2
            && self.log == [false; 2]
            && self.axes.iter().all(|&axis| self.solution.coordinates()[axis].is_space())
    }

    /// The points of a curve through a slice.
    pub fn line(&self, slice: &[f64]) -> Vec<f64> {
        let (scale, axis, count) = (self.scale(0), self.axes[0], self.resolution.0);
        let (range, edges) = (scale.range.unwrap_or_default(), self.edges(axis));
        let mut levels: Vec<f64> = (0..count).map(|k| scale.between(range, k as f64 / (count - 1) as f64)).collect();
        for pair in edges
            .windows(2)
            .step_by(edges.len().div_ceil(ON_PATCHES[1]).max(1))
            .filter(|_| self.resolution != Resolution::SPARSE)
        {
            levels.extend(
                (0..ON_PATCHES[0])
                    .map(|k| pair[0] + (pair[1] - pair[0]) * k as f64 / ON_PATCHES[0] as f64)
                    .filter(|x| (range[0]..range[1]).contains(x)),
            );
        }
        levels.sort_by(f64::total_cmp);
        levels.into_iter().flat_map(|x| [&slice[..axis], &[x], &slice[axis + 1..]].concat()).collect()
    }

    pub fn curve(&self, label: &str, slice: &[f64], function: Function) -> Result<Series> {
        let points = self.line(slice);
        Ok(Series::new(
            label,
            Mark::Line,
            points.chunks_exact(slice.len()).zip(function(&points)?).map(|(point, value)| [point[self.axes[0]], value]),
        ))
    }

    /// The width of a map against its height, as it will be drawn.
    pub fn aspect(&self) -> f64 {
        let [x, y] = [0, 1].map(|k| self.scale(k).range.map_or(1.0, |[low, high]| high - low));
        if self.is_spatial() { (x / y).clamp(0.025, 40.0) } else { 1.3 }
    }

    pub fn map(&self, slice: &[f64], colour: Scale, function: Function) -> Result<Map> {
        let (scales, nodes) = ([self.scale(0), self.scale(1)], self.resolution.1);
        let counts = [self.aspect(), self.aspect().recip()].map(|factor| ((nodes * factor).sqrt() as usize).max(8));
        let evaluate = |places: &[[f64; 2]]| {
            let mut points = slice.repeat(places.len());
            for (point, place) in points.chunks_exact_mut(slice.len()).zip(places) {
                (0..2).for_each(|k| {
                    point[self.axes[k]] = scales[k].between(scales[k].range.unwrap_or_default(), place[k])
                });
            }
            function(&points)
        };
        Map::sample(counts, self.resolution != Resolution::SPARSE, colour, evaluate)
    }

    /// A title, with the place of a slice.
    pub fn title(&self, name: &str, slice: &[f64]) -> String {
        let fixed = self.selection.0.len() - self.selection.free().len();
        let place = self.selection.label(self.solution, slice, |values| fixed <= 3 || values.len() > 1);
        match (place.is_empty(), fixed > 3) {
            (true, many) => format!("{name}{}", if many { ", on a slice" } else { "" }),
            (false, many) => format!("{name} at {place}{}", if many { ", on a slice" } else { "" }),
        }
    }

    /// One panel with a curve for each slice, or a map for each on one colour scale.
    pub fn panels(&self, name: &str, values: Scale, function: Function) -> Result<Vec<Panel>> {
        let slices: Vec<Vec<f64>> = self.selection.slices().collect();
        if self.axes.len() == 1 {
            let label = |slice: &[f64]| self.selection.label(self.solution, slice, |values| values.len() > 1);
            let series =
                slices.iter().map(|slice| self.curve(&label(slice), slice, function)).collect::<Result<_>>()?;
            let title = if slices.len() == 1 { self.title(name, &slices[0]) } else { name.to_owned() };
            return Ok(vec![Panel::of_series(&title, self.scale(0), values, series)]);
        }
        let mut maps =
            slices.iter().map(|slice| self.map(slice, values.clone(), function)).collect::<Result<Vec<_>>>()?;
        let all = maps
            .iter()
            .flat_map(|map| &map.values)
            .map(|&value| if values.is_logarithmic { value.abs() } else { value });
        let range = range_of(all.filter(|&value| !values.is_logarithmic || value > 0.0));
        maps.iter_mut().for_each(|map| map.colour.range = Some(range).filter(|_| range[0] <= range[1]));
        let panel = |(slice, map): (&Vec<f64>, Map)| Panel {
            map: Some(map),
            is_spatial: self.is_spatial(),
            ..Panel::of_series(&self.title(name, slice), self.scale(0), self.scale(1), Vec::new())
        };
        Ok(slices.iter().zip(maps).map(panel).collect())
    }
}
