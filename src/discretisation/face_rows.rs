//! The rows of an element's faces across one axis, kept as products of a part along the face and a factor across it.

use faer::{Mat, MatMut};

use super::cell::Width;
use super::faces::Trace;
use super::space::Element;
use crate::network::tabulation::PerAxis;
use crate::numerics::dense::{add_scaled, column_mut, multiply_add};
use crate::numerics::vectorised;

pub struct FaceRows<'a> {
    element: &'a Element,
    /// The units that are constant across the faces.
    pub along: Vec<PerAxis>,
    /// For each of the element's units, its place among those, and its index across.
    parts: Vec<(usize, usize)>,
    pub traces: Vec<Trace<'a>>,
}

impl<'a> FaceRows<'a> {
    pub fn new(element: &'a Element, width: Width, axis: usize) -> Self {
        let along: Vec<PerAxis> = element.units(width).iter().copied().filter(|unit| unit[axis] == 0).collect();
        let part = |unit: &PerAxis| {
            let flat: PerAxis = std::array::from_fn(|k| if k == axis { 0 } else { unit[k] });
            (along.partition_point(|other| *other < flat), unit[axis])
        };
        Self { element, parts: element.units(width).iter().map(part).collect(), along, traces: Vec::new() }
    }

    fn first_column(&self, trace: &Trace) -> usize {
        self.element.components.partition_point(|&other| other < trace.component) * self.parts.len()
    }

    /// Adds the rows of one face.
    pub fn add_rows(&self, mut out: MatMut<f64>) {
        for trace in &self.traces {
            for (column, &(along, across)) in (self.first_column(trace)..).zip(&self.parts) {
                add_scaled(
                    &mut column_mut(&mut out, column)[trace.first_row..],
                    trace.across[across],
                    trace.along.col_as_slice(along),
                );
            }
        }
    }

    /// Adds the Gram matrix of all the traces, each taken as rows of its own, to a lower triangle.
    pub fn add_gram(&self, mut gram: MatMut<f64>) {
        let mut sums: Vec<(&Trace, Mat<f64>)> = Vec::new();
        for trace in &self.traces {
            let known =
                sums.iter().position(|(other, _)| (other.component, other.across) == (trace.component, trace.across));
            sums.extend(known.is_none().then(|| (trace, Mat::zeros(self.along.len(), self.along.len()))));
            let index = known.unwrap_or(sums.len() - 1);
            multiply_add(sums[index].1.as_mut(), 1.0, trace.along.transpose(), trace.along.as_ref());
        }
        // Columns that share their part along the face share these products too.
        let mut by_along: Vec<usize> = (0..self.parts.len()).collect();
        by_along.sort_by_key(|&unit| self.parts[unit]);
        let mut products = vec![0.0; self.parts.len()];
        for columns in by_along.chunk_by(|&a, &b| self.parts[a].0 == self.parts[b].0) {
            for (trace, sum) in &sums {
                let (first, sum) = (self.first_column(trace), sum.col_as_slice(self.parts[columns[0]].0));
                products
                    .iter_mut()
                    .zip(&self.parts)
                    .skip(columns[0])
                    .for_each(|(out, &(along, across))| *out = sum[along] * trace.across[across]);
                vectorised(
                    #[inline(always)]
                    || {
                        for &unit in columns {
                            let out = &mut column_mut(&mut gram, first + unit)[first + unit..];
                            add_scaled(out, trace.across[self.parts[unit].1], &products[unit..]);
                        }
                    },
                );
            }
        }
    }
}
