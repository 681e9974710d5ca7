//! The scaled rows linearised in the weights of one width, as a matrix for least squares.
//!
//! A column is a weight over its component's scale. After the rows of the statements and the faces comes one for each
//! column, which holds its penalty and a damping too slight to matter unless nothing else holds that column.

use faer::{Mat, MatMut};
use rayon::prelude::*;

use super::cell::Width;
use super::face_rows::FaceRows;
use super::rows::{Discretisation, Group};
use super::scaling::Scaling;
use super::space::Weights;
use super::statement::StatementRows;
use crate::collocation::linear::{Coupling, Linear, Term};
use crate::least_squares::{Layout, Link, Matrix, gram_by_rows};
use crate::numerics::dense::{
    add_gram, add_scaled, as_column, as_column_mut, multiply, multiply_add, norm, sum_vectors,
};
use crate::operator::constraint::Role;
use crate::settings::PARAMETER_DAMPING;
use crate::spatial::bounds::Point;

/// Rows formed at a time: few enough to stay in the cache, and just off a power of two.
const CHUNK: usize = 520;

/// With fewer units than this, forming the rows is quicker than using the products in them.
const PRODUCT_UNITS: usize = 90;

pub struct Jacobian<'a> {
    pub rows: &'a Discretisation<'a>,
    linears: &'a [Linear],
    pub scaling: &'a Scaling,
    pub width: Width,
    layout: Layout,
    starts: Vec<usize>,
    /// What a unit in each parameter's column stands for.
    pub parameter_scales: Vec<f64>,
    diagonal: Vec<f64>,
}

impl<'a> Jacobian<'a> {
    pub fn new(rows: &'a Discretisation<'a>, linears: &'a [Linear], scaling: &'a Scaling) -> Self {
        let width = rows.width;
        let link = |&group: &Group| Link { rows: rows.span(group).len(), blocks: rows.elements(group).to_vec() };
        let layout = Layout {
            columns: rows.space.elements.iter().map(|element| element.columns(width)).collect(),
            border: linears.first().map_or(0, |linear| linear.parameters.ncols()),
            links: rows.links.iter().map(link).collect(),
        };
        let parameter_scale = |k: usize| {
            let parts =
                rows.of_statements(|index, _| linears[index].parameters.col(k).norm_l2() * scaling.statements[index]);
            Some(1.0 / parts.into_iter().fold(0.0, f64::hypot)).filter(|scale| scale.is_normal()).unwrap_or(1.0)
        };
        let on_weights = rows.space.elements.iter().enumerate().flat_map(|(index, element)| {
            let damping = scaling.damping(index);
            element.each_column(width).map(move |(_, unit, _)| scaling.penalty(rows, index, unit).max(damping))
        });
        let on_parameters = PARAMETER_DAMPING * scaling.easing.data_weight;
        let diagonal = on_weights.chain((0..layout.border).map(|_| on_parameters)).collect();
        let parameter_scales = (0..layout.border).map(parameter_scale).collect();
        Self { rows, linears, scaling, width, starts: layout.starts(), layout, parameter_scales, diagonal }
    }

    /// The change of the solution that values of the columns stand for.
    pub fn change(&self, columns: &[f64]) -> Weights {
        let (mut change, scales) = (self.rows.space.zeros(0), &self.scaling.scales.sizes);
        for ((element, weights), &start) in self.rows.space.elements.iter().zip(&mut change.elements).zip(&self.starts)
        {
            element
                .each_column(self.width)
                .zip(&columns[start..])
                .for_each(|((component, _, place), value)| weights[place] = value * scales[component]);
        }
        let border = &columns[columns.len() - self.layout.border..];
        change.parameters = border.iter().zip(&self.parameter_scales).map(|(value, scale)| value * scale).collect();
        change
    }

    /// The transpose of `change`.
    pub fn gradient(&self, slopes: &Weights) -> Vec<f64> {
        let scales = &self.scaling.scales.sizes;
        let on_weights = self.rows.space.elements.iter().zip(&slopes.elements).flat_map(|(element, slopes)| {
            element.each_column(self.width).map(|(component, _, place)| slopes[place] * scales[component])
        });
        on_weights
            .chain(slopes.parameters.iter().zip(&self.parameter_scales).map(|(slope, scale)| slope * scale))
            .collect()
    }

    /// The residual of all its rows at a solution.
    pub fn residual(&self, weights: &Weights) -> Vec<f64> {
        let mut residual = self.scaling.residual(self.rows, weights);
        for (index, (element, weights)) in self.rows.space.elements.iter().zip(&weights.elements).enumerate() {
            let (damping, scales) = (self.scaling.damping(index), &self.scaling.scales.sizes);
            let penalised = element.each_column(self.width).zip(&self.diagonal[self.starts[index]..]);
            residual.extend(penalised.map(
                |((c, _, place), &entry)| if entry > damping { entry * (weights[place] / scales[c]) } else { 0.0 },
            ));
        }
        residual.resize(self.rows.rows() + self.diagonal.len(), 0.0);
        residual
    }

    /// The change of the residual when the earlier slabs change by their errors.
    pub fn inherited(&self) -> Vec<f64> {
        let (changes, time) = (self.rows.slab.past_errors, self.rows.slab.time.unwrap_or(0));
        let mut residual = self.rows.fill(|group, out| match group {
            Group::Statement(index) => {
                let jets = self.rows.statements[index].jets_in(changes, time, self.rows.space.components());
                jets.into_iter().for_each(|jets| {
                    self.scaling.finish_rows(self.rows, index, &self.linears[index].response(&jets), out)
                });
            }
            Group::Face(index) => {
                changes.last().into_iter().for_each(|last| {
                    self.rows.faces[index].add_inherited(&last.stack, &self.scaling.faces[index], out)
                });
            }
        });
        residual.resize(self.rows.rows() + self.diagonal.len(), 0.0);
        residual
    }

    /// Whether an evolution is of the same type at `weights` as where it was linearised: no coefficient of a
    /// derivative in time has turned against its patch's sign, where it would run backwards. One may turn back.
    pub fn keeps_type(&self, weights: &Weights) -> bool {
        let Some(time) = self.rows.slab.time.filter(|_| self.rows.slab.dimension() > 1) else { return true };
        let now = self.rows.linearise(weights, self.scaling.easing.viscosity);
        let keeps = |index: usize, rows: &StatementRows| {
            let (then, now) = (&self.linears[index], &now[index]);
            let is_rate = |term: &&Term| {
                rows.block.constraint.role == Role::Equation && rows.block.set().orders[term.slot].contains(&time)
            };
            then.terms.iter().zip(&now.terms).filter(|(term, _)| is_rate(term)).all(|(then, now)| {
                match (&then.coupling, &now.coupling) {
                    (Coupling::Direct { slopes: then, .. }, Coupling::Direct { slopes: now, .. }) => {
                        let sign = then.iter().sum::<f64>().signum();
                        then.iter().zip(now).all(|(a, b)| a * sign < 0.0 || b * sign >= 0.0)
                    }
                    _ => true,
                }
            })
        };
        !self.rows.of_statements(keeps).contains(&false)
    }

    /// The change of the statements' and the faces' rows when the solution changes.
    pub fn respond(&self, change: &Weights) -> Vec<f64> {
        let space = &self.rows.space;
        self.rows.fill(|group, out| match group {
            Group::Statement(index) => {
                let linear = &self.linears[index];
                let mut values = linear.response(&self.rows.statements[index].jets_of_change(
                    space,
                    change,
                    self.scaling.easing.viscosity,
                ));
                multiply_add(
                    as_column_mut(&mut values),
                    1.0,
                    linear.parameters.as_ref(),
                    as_column(&change.parameters),
                );
                self.scaling.finish_rows(self.rows, index, &values, out);
            }
            Group::Face(index) => self.rows.faces[index].residual(space, change, &self.scaling.faces[index], true, out),
        })
    }

    /// The norm of the rows' response to `columns`, and the share of it that is the damping's alone.
    pub fn response(&self, columns: &[f64]) -> (f64, f64) {
        let spans = self.starts.windows(2).enumerate();
        let damping = spans.map(|(index, span)| self.scaling.damping(index) * norm(&columns[span[0]..span[1]]));
        let (response, first) = (self.apply(columns), self.diagonal.len() - self.layout.border);
        let on_parameters = norm(&response[self.rows.rows() + first..]);
        (norm(&response), damping.fold(on_parameters, f64::hypot) / norm(&response))
    }

    fn sides_of(&self, face: usize, index: usize) -> FaceRows<'_> {
        let mut rows = FaceRows::new(&self.rows.space.elements[index], self.width, self.rows.faces[face].axis);
        self.take_sides(&mut rows, face, index, 1.0);
        rows
    }

    fn take_sides<'s>(&'s self, rows: &mut FaceRows<'s>, face: usize, index: usize, stretch: f64) {
        let (face, factors) = (
            &self.rows.faces[face],
            self.scaling.faces[face].iter().map(|factor| factor * stretch).collect::<Vec<_>>(),
        );
        for side in face.sides.iter().filter(|side| side.element == index) {
            rows.traces.extend(face.traces(side, &rows.along, &factors, &self.scaling.scales.sizes));
        }
    }

    /// The rows of a pointwise statement's slow moments.
    fn moment_rows(&self, statement: usize, index: usize) -> Mat<f64> {
        let (source, element) = (&self.rows.statements[statement], &self.rows.space.elements[index]);
        let (linear, mut rows) =
            (&self.linears[statement], Mat::zeros(self.layout.columns[index], source.moments.ncols()));
        for moment in 0..source.moments.ncols() {
            let mixed: Vec<f64> = source
                .moments
                .col_as_slice(moment)
                .iter()
                .map(|weight| weight * self.scaling.statements[statement])
                .collect();
            let seed =
                linear.pull_back(&mixed, (linear.points * source.block.set().slots(), self.rows.space.components()));
            let mut slopes = vec![0.0; self.rows.space.components() * element.size()];
            source.project(&source.reads[0], &seed, self.scaling.easing.viscosity, element.size(), &mut slopes);
            let columns = element
                .each_column(self.width)
                .map(|(component, _, place)| slopes[place] * self.scaling.scales.sizes[component]);
            rows.col_as_slice_mut(moment).iter_mut().zip(columns).for_each(|(out, value)| *out = value);
        }
        rows.transpose().to_owned()
    }

    /// Hands over a group's rows in the columns of one element, and in the border's if they go `with_border`.
    fn visit_rows(&self, group: Group, index: usize, with_border: bool, visit: &mut dyn FnMut(MatMut<f64>)) {
        let (space, scales) = (&self.rows.space, &self.scaling.scales.sizes);
        let (own, columns) = (self.layout.columns[index], self.layout.columns[index] + self.layout.border);
        match group {
            Group::Face(face) => {
                let mut rows = Mat::zeros(self.rows.faces[face].rows(), columns);
                self.sides_of(face, index).add_rows(rows.as_mut());
                visit(rows.as_mut());
            }
            Group::Statement(statement) => {
                let (source, linear, factor) =
                    (&self.rows.statements[statement], &self.linears[statement], self.scaling.statements[statement]);
                let (count, factors) =
                    (source.block.rows(), scales.iter().map(|scale| scale * factor).collect::<Vec<_>>());
                let (height, mut moments) = (
                    count.div_ceil(if source.is_pointwise() { count.div_ceil(CHUNK) } else { 1 }),
                    Mat::zeros(source.moments.ncols(), columns),
                );
                for first in (0..count).step_by(height) {
                    let taken = height.min(count - first);
                    let mut rows =
                        Mat::zeros(taken + if first + taken == count { moments.nrows() } else { 0 }, columns);
                    let (mut plain, mut last) = rows.split_at_row_mut(taken);
                    let linearised = (linear, self.scaling.easing.viscosity);
                    source.add_rows(
                        (index, &space.elements[index], self.width),
                        linearised,
                        &factors,
                        first,
                        plain.as_mut(),
                    );
                    for (k, scale) in self.parameter_scales.iter().enumerate().filter(|_| with_border) {
                        (0..taken).for_each(|row| {
                            plain[(row, own + k)] = linear.parameters[(first + row, k)] * factor * scale
                        });
                    }
                    multiply_add(
                        moments.as_mut(),
                        1.0,
                        source.moments.subrows(first, taken).transpose(),
                        plain.as_ref(),
                    );
                    let count = last.nrows();
                    last.copy_from(moments.subrows(0, count));
                    visit(rows.as_mut());
                }
            }
        }
    }
}

impl Matrix for Jacobian<'_> {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn centre(&self, block: usize) -> Point {
        self.rows.space.elements[block].bounds().centre()
    }

    fn holder(&self, block: usize) -> Option<usize> {
        self.rows.holders.of(block)
    }

    fn own_rows(&self, block: usize, visit: &mut dyn FnMut(MatMut<f64>)) {
        // Short groups are handed over together, since a product or a reflection of a few rows is slow.
        let total: usize = self.rows.own[block].iter().map(|&group| self.rows.span(group).len()).sum();
        let (mut batch, mut filled) =
            (Mat::zeros(total.min(CHUNK), self.layout.columns[block] + self.layout.border), 0);
        for &group in &self.rows.own[block] {
            self.visit_rows(group, block, true, &mut |rows| {
                if 2 * rows.nrows() > CHUNK {
                    return visit(rows);
                }
                if filled + rows.nrows() > batch.nrows() {
                    visit(batch.subrows_mut(0, std::mem::take(&mut filled)));
                }
                batch.subrows_mut(filled, rows.nrows()).copy_from(&rows);
                filled += rows.nrows();
            });
        }
        visit(batch.subrows_mut(0, filled));
    }

    fn add_gram(&self, block: usize, links: &[(usize, usize)], mut gram: MatMut<f64>) {
        let element = &self.rows.space.elements[block];
        if self.layout.border > 0 || element.units(self.width).len() < PRODUCT_UNITS {
            return gram_by_rows(self, block, links, gram);
        }
        let mut faces: Vec<FaceRows> =
            element.bounds().axes().map(|axis| FaceRows::new(element, self.width, axis)).collect();
        let linked =
            links.iter().map(|&(link, _)| (self.rows.links[link], self.layout.links[link].blocks.len() as f64));
        for (group, stretch) in self.rows.own[block].iter().map(|&group| (group, 1.0)).chain(linked) {
            match group {
                // A face that joins a patch to itself has both its sides in the same rows.
                Group::Face(face)
                    if self.rows.faces[face].sides.iter().filter(|side| side.element == block).count() == 1 =>
                {
                    self.take_sides(&mut faces[self.rows.faces[face].axis], face, block, stretch.sqrt());
                    continue;
                }
                Group::Statement(index) => {
                    let factors: Vec<f64> =
                        self.scaling.scales.sizes.iter().map(|scale| scale * self.scaling.statements[index]).collect();
                    let linearised = (&self.linears[index], self.scaling.easing.viscosity);
                    if self.rows.statements[index].add_gram((element, self.width), linearised, &factors, gram.as_mut())
                    {
                        add_gram(gram.as_mut(), 1.0, self.moment_rows(index, block).as_ref());
                        continue;
                    }
                }
                Group::Face(_) => {}
            }
            self.visit_rows(group, block, false, &mut |rows| add_gram(gram.as_mut(), stretch, rows.as_ref()));
        }
        faces.iter().for_each(|faces| faces.add_gram(gram.as_mut()));
    }

    fn is_delicate(&self, block: usize) -> bool {
        self.rows.space.elements[block].is_cut()
    }

    fn link_rows(&self, link: usize, part: usize) -> Mat<f64> {
        let mut whole = Mat::new();
        self.visit_rows(self.rows.links[link], self.layout.links[link].blocks[part], part == 0, &mut |rows| {
            whole = rows.to_owned()
        });
        whole
    }

    fn ridge(&self, block: Option<usize>) -> Vec<f64> {
        let span = block.map_or(self.diagonal.len() - self.layout.border..self.diagonal.len(), |k| {
            self.starts[k]..self.starts[k + 1]
        });
        self.diagonal[span].to_vec()
    }

    fn apply(&self, columns: &[f64]) -> Vec<f64> {
        let mut response = self.respond(&self.change(columns));
        response.extend(columns.iter().zip(&self.diagonal).map(|(value, entry)| value * entry));
        response
    }

    fn apply_transposed(&self, values: &[f64]) -> Vec<f64> {
        let (rows, border) = (self.rows, self.layout.border);
        let seed = |(index, source): (usize, &StatementRows)| {
            if !source.is_held {
                return (Mat::new(), Vec::new());
            }
            let (plain, moments) = values[rows.span(Group::Statement(index))].split_at(source.block.rows());
            let mut mixed = plain.to_vec();
            multiply_add(as_column_mut(&mut mixed), 1.0, source.moments.as_ref(), as_column(moments));
            mixed.iter_mut().for_each(|value| *value *= self.scaling.statements[index]);
            let (linear, mut parameters) = (&self.linears[index], vec![0.0; border]);
            if border > 0 && rows.speaks_for(Group::Statement(index)) {
                multiply(as_column_mut(&mut parameters), linear.parameters.transpose(), as_column(&mixed));
            }
            (
                linear.pull_back(&mixed, (linear.points * source.block.set().slots(), rows.space.components())),
                parameters,
            )
        };
        let (seeds, parameters): (Vec<Mat<f64>>, Vec<Vec<f64>>) =
            rows.statements.par_iter().enumerate().map(seed).unzip();
        let mut slopes = Weights { parameters: sum_vectors(border, parameters), ..rows.space.zeros(0) };
        slopes.elements.par_iter_mut().enumerate().filter(|(index, _)| rows.holders.is_ours(*index)).for_each(
            |(index, slopes)| {
                let size = rows.space.elements[index].size();
                for &group in rows.own[index].iter().chain(&rows.linked[index]) {
                    match group {
                        Group::Statement(k) => {
                            let reads = rows.statements[k].reads.iter().filter(|read| read.element == index);
                            reads.for_each(|read| {
                                rows.statements[k].project(read, &seeds[k], self.scaling.easing.viscosity, size, slopes)
                            });
                        }
                        Group::Face(k) => {
                            let sides = rows.faces[k].sides.iter().filter(|side| side.element == index);
                            sides.for_each(|side| {
                                rows.faces[k].project(
                                    side,
                                    &values[rows.span(group)],
                                    &self.scaling.faces[k],
                                    size,
                                    slopes,
                                )
                            });
                        }
                    }
                }
            },
        );
        let mut gradient = self.gradient(&slopes);
        rows.add_up(&mut gradient);
        let on_diagonal: Vec<f64> =
            values[rows.rows()..].iter().zip(&self.diagonal).map(|(value, entry)| value * entry).collect();
        add_scaled(&mut gradient, 1.0, &on_diagonal);
        gradient
    }
}
