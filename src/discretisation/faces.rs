//! Continuity across the faces of patches, periodic seams and the start of a slab included.
//!
//! Each unknown must agree there, with its normal derivatives below the order of the equations along that axis. A
//! jump is measured by its moments against the face's own units, as in a mortar method, with the slow ones weighted more.

use std::collections::BTreeMap;
use std::ops::Range;

use faer::{Mat, MatRef};
use rayon::prelude::*;

use super::cell::Width;
use super::holders::Holders;
use super::moments::moment_weight;
use super::slab::Slab;
use super::space::{Space, Weights};
use crate::network::jet::JetSet;
use crate::network::stack::Stack;
use crate::network::tabulation::{PerAxis, Tabulation, per_axis};
use crate::numerics::dense::{add_scaled, as_column, as_column_mut, multiply, multiply_add};
use crate::operator::constraint::Role;
use crate::operator::system::System;
use crate::settings::SLOW_MOMENT;
use crate::spatial::bounds::{Bounds, Point};

pub struct Side {
    pub element: usize,
    sign: f64,
    table: Tabulation,
}

/// A derivative that must agree across a face.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Jump {
    pub component: usize,
    pub order: PerAxis,
}

/// The normal derivatives below each equation's order, and the derivatives along the face that its flux holds. Those
/// agree anyway where the others do, but their slow moments must do so closely.
fn jumps_across(system: &System, axis: usize) -> Vec<Jump> {
    let mut jumps = Vec::new();
    for probe in
        system.with_role(Role::Equation).chain(system.with_role(Role::Prior)).flat_map(|constraint| &constraint.probes)
    {
        let (component, order) = (probe.component, per_axis(&probe.order));
        for lower in 0..order[axis] {
            jumps.push(Jump { component, order: std::array::from_fn(|k| if k == axis { lower } else { 0 }) });
            jumps.push(Jump { component, order: std::array::from_fn(|k| if k == axis { lower } else { order[k] }) });
        }
    }
    jumps.sort_unstable();
    jumps.dedup();
    jumps
}

pub struct Face {
    pub axis: usize,
    pub bounds: Bounds,
    /// The elements that it joins, each once.
    pub elements: Vec<usize>,
    /// The start of a slab has only one, and a face that other ranks hold has none.
    pub sides: Vec<Side>,
    pub jumps: Vec<Jump>,
    /// From values at the points to moments.
    moments: Mat<f64>,
    /// The weight that each of them has in it.
    emphasis: Vec<f64>,
    /// At the start of a slab: the points, and each derivative there in the slab before.
    earlier: Option<(Vec<f64>, Vec<Vec<f64>>)>,
}

pub fn all_faces(slab: &Slab, space: &Space, width: Width, holders: &Holders) -> Vec<Face> {
    let jumps: Vec<Vec<Jump>> = (0..slab.dimension()).map(|axis| jumps_across(slab.system, axis)).collect();
    let all: Vec<usize> = (0..space.components()).collect();
    let groups = all.chunks(if slab.system.supports.iter().all(Option::is_none) { all.len() } else { 1 });
    let below = |upper: usize| {
        let (cell, mut faces) = (space.elements[upper].bounds(), Vec::new());
        for (axis, components) in (0..slab.dimension()).flat_map(|axis| groups.clone().map(move |group| (axis, group)))
        {
            let jumps: Vec<Jump> =
                jumps[axis].iter().copied().filter(|jump| components.contains(&jump.component)).collect();
            let (face, is_first) = (cell.flattened(axis, cell.low[axis]), cell.low[axis] == slab.bounds.low[axis]);
            let level = if is_first && slab.system.domain().coordinates[axis].periodic {
                slab.bounds.high[axis]
            } else {
                cell.low[axis]
            };
            let (wanted, mut neighbours) = (face.flattened(axis, level), Vec::new());
            match slab
                .past
                .last()
                .and_then(|last| last.stack.patch_grades.last())
                .filter(|_| is_first && slab.time == Some(axis))
            {
                _ if jumps.is_empty() || slab.system.seams.contains(&(axis, cell.low[axis])) => {}
                Some(grade) => {
                    neighbours.extend(
                        grade
                            .locator
                            .touching(&wanted)
                            .into_iter()
                            .map(|k| (None, grade.patches[k].bounds, grade.patches[k].units)),
                    );
                }
                None => {
                    let elements = space.locator.touching(&wanted).into_iter().map(|k| (k, &space.elements[k]));
                    neighbours.extend(
                        elements.map(|(k, element)| (Some(k), *element.bounds(), element.cell.counts_at(width))),
                    );
                }
            }
            for (lower, other, units) in neighbours.into_iter().filter(|neighbour| neighbour.1.high[axis] == level) {
                let Some(common) = wanted.overlap(&other) else { continue };
                let own = space.elements[upper].cell.counts_at(width);
                let neighbour =
                    Neighbour { element: lower, bounds: other, units: std::array::from_fn(|k| units[k].max(own[k])) };
                faces.extend(Face::new(
                    slab,
                    space,
                    (upper, &neighbour),
                    (axis, common.flattened(axis, cell.low[axis])),
                    &jumps,
                ));
            }
        }
        faces
    };
    (0..space.elements.len()).into_par_iter().flat_map_iter(below).map(|face| face.kept_by(holders)).collect()
}

/// The patch on the lower side of a face, which is no element if it belongs to the slab before.
struct Neighbour {
    element: Option<usize>,
    bounds: Bounds,
    /// The more units of the two sides.
    units: PerAxis,
}

impl Face {
    fn new(
        slab: &Slab,
        space: &Space,
        (upper, lower): (usize, &Neighbour),
        (axis, bounds): (usize, Bounds),
        jumps: &[Jump],
    ) -> Option<Self> {
        let (element, moved) = (&space.elements[upper], |point: &Point, level: f64| {
            std::array::from_fn(|k| if k == axis { level } else { point[k] })
        });
        let counts = std::array::from_fn(|k| if bounds.is_flat(k) { 1 } else { lower.units[k] });
        let beside =
            [bounds.low[axis] + element.bounds().hair(axis), lower.bounds.high[axis] - lower.bounds.hair(axis)];
        let is_inner = |point: &Point| {
            beside
                .map(|level| moved(point, level))
                .iter()
                .all(|side| slab.geometry.holds(side) && slab.system.supports_point(jumps[0].component, side))
        };
        let rule = slab.geometry.volume(&bounds, counts, &is_inner);
        let has_it = |element: usize| space.elements[element].components.contains(&jumps[0].component);
        if rule.points.is_empty() || !has_it(upper) || !lower.element.is_none_or(has_it) {
            return None;
        }
        let mut modes = slab.ball(counts).units();
        let fewer = lower.element.map_or(element.cell.counts, |index| {
            std::array::from_fn(|k| space.elements[index].cell.counts[k].min(element.cell.counts[k]))
        });
        let weight = |mode: &PerAxis| moment_weight(*mode, fewer);
        modes.sort_by(|a, b| weight(b).total_cmp(&weight(a)).then(a.iter().sum::<usize>().cmp(&b.iter().sum())));
        let mut basis = Tabulation::new(&bounds, [counts, counts, [0; 3]], rule.slices()).rows([0; 3], &modes);
        basis.row_iter_mut().zip(&rule.weights).for_each(|(mut row, weight)| row *= weight.sqrt());
        if (rule.total() - 1.0).abs() > 1e-12 || rule.points.len() != counts.iter().product::<usize>() {
            basis = basis.qr().compute_thin_Q();
        }
        let mut moments =
            Mat::from_fn(basis.ncols(), basis.nrows(), |mode, point| basis[(point, mode)] * rule.weights[point].sqrt());

        let emphasis: Vec<f64> = modes[..moments.nrows()].iter().map(weight).collect();
        moments.row_iter_mut().zip(&emphasis).for_each(|(mut row, &weight)| row *= weight);
        let side = |index: usize, sign: f64, level: f64| {
            let element = &space.elements[index];
            let highest = std::array::from_fn(|k| jumps.iter().map(|jump| jump.order[k]).max().unwrap_or(0));
            let points: Vec<Point> = rule.points.iter().map(|point| moved(point, level)).collect();
            let table = Tabulation::new(
                element.bounds(),
                [element.sines, element.sines, highest],
                points.iter().map(|p| &p[..]),
            );
            Side { element: index, sign, table }
        };
        let other = lower.element.map(|index| side(index, -1.0, lower.bounds.high[axis]));
        let sides = [side(upper, 1.0, bounds.low[axis])].into_iter().chain(other).collect();
        let elements = [upper].into_iter().chain(lower.element.filter(|&lower| lower != upper)).collect();
        let mut face = Self { axis, bounds, elements, sides, jumps: jumps.to_vec(), moments, emphasis, earlier: None };
        if let Some(last) = slab.past.last().filter(|_| lower.element.is_none()) {
            let points = rule.flat(slab.dimension());
            face.earlier = Some((points.clone(), face.derivatives_in(&last.stack, &points)));
        }
        Some(face)
    }

    fn kept_by(self, holders: &Holders) -> Self {
        if self.elements.iter().any(|&element| holders.is_ours(element)) {
            return self;
        }
        Self { sides: Vec::new(), moments: Mat::zeros(self.moments.nrows(), 0), earlier: None, ..self }
    }

    fn derivatives_in(&self, stack: &Stack, points: &[f64]) -> Vec<Vec<f64>> {
        let order = |jump: &Jump| (0..3).flat_map(|axis| vec![axis; jump.order[axis]]).collect::<Vec<_>>();
        let set = JetSet::new(self.jumps.iter().map(order)).expect("the equations have higher derivatives than these");
        let (jets, count) = (stack.jets(points, &set), self.moments.ncols());
        self.jumps
            .iter()
            .map(|jump| jets.col_as_slice(jump.component)[set.slot(&order(jump)) * count..][..count].to_vec())
            .collect()
    }

    fn is_normal(&self, jump: &Jump) -> bool {
        jump.order[self.axis] == jump.order.iter().sum::<usize>()
    }

    /// Each jump with its index, its rows, and the moments that they are.
    fn each_jump(&self) -> impl Iterator<Item = (usize, Jump, Range<usize>, MatRef<'_, f64>)> {
        let slow = self.emphasis.partition_point(|&weight| weight > SLOW_MOMENT);
        self.jumps.iter().enumerate().scan(0, move |end, (index, jump)| {
            let count = if self.is_normal(jump) { self.emphasis.len() } else { slow };
            *end += count;
            Some((index, *jump, *end - count..*end, self.moments.subrows(0, count)))
        })
    }

    pub fn rows(&self) -> usize {
        self.each_jump().map(|(_, _, rows, _)| rows.len()).sum()
    }

    /// The mean square of the jumps that its rows stand for.
    pub fn plain_square(&self, rows: &[f64]) -> f64 {
        let normal = self.each_jump().filter(|(_, jump, ..)| self.is_normal(jump));
        normal
            .flat_map(|(_, _, span, _)| rows[span].iter().zip(&self.emphasis))
            .map(|(row, weight)| (row / weight).powi(2))
            .sum()
    }

    /// Its rows for a function, with `factors` on its jumps. A change of the solution has no earlier values.
    pub fn residual(&self, space: &Space, weights: &Weights, factors: &[f64], is_change: bool, out: &mut [f64]) {
        let mut values = vec![0.0; self.moments.ncols()];
        for (index, Jump { component, order }, span, moments) in self.each_jump() {
            let mut jump = vec![0.0; values.len()];
            for side in &self.sides {
                let tensor = space.elements[side.element].tensor(&weights.elements[side.element], component);
                side.table.evaluate(tensor, order, &mut values);
                add_scaled(&mut jump, side.sign, &values);
            }
            self.earlier
                .iter()
                .filter(|_| !is_change)
                .for_each(|earlier| add_scaled(&mut jump, -1.0, &earlier.1[index]));
            multiply_add(as_column_mut(&mut out[span]), factors[index], moments, as_column(&jump));
        }
    }

    /// Adds its rows' change when the slab before changes by `change`.
    pub fn add_inherited(&self, change: &Stack, factors: &[f64], out: &mut [f64]) {
        let Some((points, _)) = &self.earlier else { return };
        for ((index, _, span, moments), values) in self.each_jump().zip(self.derivatives_in(change, points)) {
            multiply_add(as_column_mut(&mut out[span]), -factors[index], moments, as_column(&values));
        }
    }

    /// The transpose of `residual` for one side: adds to its element's weights.
    pub fn project(&self, side: &Side, rows: &[f64], factors: &[f64], size: usize, weights: &mut [f64]) {
        for (index, Jump { component, order }, span, moments) in self.each_jump() {
            let mut values = vec![0.0; self.moments.ncols()];
            multiply_add(
                as_column_mut(&mut values),
                side.sign * factors[index],
                moments.transpose(),
                as_column(&rows[span]),
            );
            side.table.project(&values, order, &mut weights[component * size..][..size]);
        }
    }

    /// Its rows on one side, jump by jump, with `scales` on the components.
    pub fn traces<'f>(&'f self, side: &'f Side, along: &[PerAxis], factors: &[f64], scales: &[f64]) -> Vec<Trace<'f>> {
        let mut on_face = BTreeMap::new();
        let trace = |(index, Jump { component, order }, span, moments): (usize, Jump, Range<usize>, MatRef<f64>)| {
            let tangential = std::array::from_fn(|axis| if axis == self.axis { 0 } else { order[axis] });
            let values = on_face.entry(tangential).or_insert_with(|| {
                let mut rows = Mat::zeros(moments.nrows(), along.len());
                multiply(rows.as_mut(), moments, side.table.rows(tangential, along).as_ref());
                rows
            });
            let factor = side.sign * factors[index] * scales[component] / side.table.factors_along(self.axis, 0)[0];
            Trace {
                component,
                first_row: span.start,
                along: &*values * factor,
                across: side.table.factors_along(self.axis, order[self.axis]),
            }
        };
        self.each_jump().map(trace).collect()
    }
}

/// The rows of one jump on one side. A unit's column is that of its part along the face times its factor across it.
pub struct Trace<'a> {
    pub component: usize,
    pub first_row: usize,
    pub along: Mat<f64>,
    pub across: &'a [f64],
}
