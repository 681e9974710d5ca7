//! The rows of the statements: where each is taken, and which patches it reads there.

use std::sync::Arc;

use faer::{Mat, MatMut};
use rayon::prelude::*;

use super::cell::{Ball, Width, place};
use super::holders::Holders;
use super::moments::slow_moments;
use super::sites::{Sited, sites};
use super::slab::Slab;
use super::space::{Element, Space, Weights};
use crate::collocation::block::Block;
use crate::collocation::coverage::{Coverage, panel_breaks};
use crate::collocation::linear::{Coupling, Linear};
use crate::network::gram::add_product_gram;
use crate::network::patch::{Owned, deal, highest_orders};
use crate::network::stack::{Window, fill_from_windows};
use crate::network::tabulation::{PerAxis, Summand, Tabulation, per_axis};
use crate::numerics::dense::multiply_add;
use crate::operator::constraint::{Constraint, Role};
use crate::settings::{FINER_RULE, HAIR};
use crate::spatial::bounds::{AXES, Bounds, padded};

/// The points of a block that lie in one element, with its units there.
pub struct Read {
    pub element: usize,
    table: Tabulation,
    points: Vec<usize>,
    components: Vec<usize>,
}

/// A derivative that a statement reads.
struct Derivative {
    component: usize,
    slot: usize,
    order: PerAxis,
}

/// Some rows of one statement. The block's weights are the roots of its rule's.
pub struct StatementRows {
    pub block: Block,
    /// If not, other ranks hold the rows, and this has only their number, their measure and their elements.
    pub is_held: bool,
    pub measure: f64,
    /// The element at whose scale the rows are weighed.
    pub owner: usize,
    /// The axis that the set of the rows lies across, if there is one.
    pub across: Option<usize>,
    /// As in [`Sited`].
    pub share: f64,
    pub reads: Vec<Read>,
    /// The elements that it reads, in order.
    pub elements: Vec<usize>,
    /// The combinations of the block's rows that follow them as rows of their own.
    pub moments: Mat<f64>,
    derivatives: Vec<Derivative>,
    /// The points that lie in earlier slabs, and the jets there.
    earlier: Vec<usize>,
    known: Option<Mat<f64>>,
}

pub fn all_rows(
    slab: &Slab,
    space: &Space,
    constraints: &[Arc<Constraint>],
    width: Width,
    holders: &Holders,
) -> Vec<StatementRows> {
    let mut coverage = Coverage::even(&slab.frame(), 1);
    if constraints.iter().any(|constraint| constraint.program.has_integrals()) {
        let own = space.elements.iter().map(|element| (*element.bounds(), element.sines));
        let earlier =
            slab.past.iter().flat_map(|window| window.stack.patch_grades.last()).flat_map(|grade| &grade.patches);
        let patches: Vec<(Bounds, PerAxis)> = own.chain(earlier.map(|patch| (patch.bounds, patch.units))).collect();
        coverage.waves.fill(0.0);
        coverage.fineness = if width == Width::Wider { FINER_RULE } else { 1.0 };
        coverage.breaks = (0..slab.dimension()).map(|axis| panel_breaks(&patches, axis)).collect();
        coverage.patches = patches;
    }
    let sited = |(index, constraint): (usize, &Arc<Constraint>)| {
        // An integral's rows are taken a few at a time, since each has many points under it.
        let most = if constraint.program.has_integrals() { Block::rows_for(constraint) } else { usize::MAX };
        let chunks = |sited: Sited| {
            if sited.cloud.count() <= most {
                return vec![(index, sited)];
            }
            let rows: Vec<usize> = (0..sited.cloud.count()).collect();
            rows.chunks(most).map(|rows| (index, Sited { cloud: sited.cloud.select(rows), ..sited })).collect()
        };
        sites(slab, space, constraint, width)
            .into_iter()
            .filter(|sited| sited.cloud.count() > 0)
            .flat_map(chunks)
            .collect::<Vec<_>>()
    };
    let sited: Vec<(usize, Sited)> = constraints.iter().enumerate().flat_map(sited).collect();
    sited
        .into_par_iter()
        .map(|(index, sited)| {
            StatementRows::new(slab, space, (index, &constraints[index]), sited, &coverage).kept_by(holders)
        })
        .collect()
}

impl StatementRows {
    fn new(
        slab: &Slab,
        space: &Space,
        (index, constraint): (usize, &Arc<Constraint>),
        Sited { cloud, owner, across, share }: Sited,
        coverage: &Coverage,
    ) -> Self {
        let dimension = slab.dimension();
        let mut block = Block::new(index, constraint.clone(), cloud, coverage);
        block.weights = block.cloud.measure.iter().map(|measure| measure.sqrt()).collect();
        let is_uniform = slab.system.supports.iter().all(Option::is_none);
        let is_in_place = block.points == block.cloud.points
            && (is_uniform || (constraint.role == Role::Equation && across.is_none()))
            && constraint.role != Role::Interface;
        let (mut earlier, components) = (Vec::new(), space.components());
        let dealt = match owner.filter(|_| is_in_place) {
            Some(patch) => {
                vec![Owned {
                    patch,
                    points: (0..block.rows()).collect(),
                    components: space.elements[patch].components.clone(),
                }]
            }
            None => {
                // Only a branch that is not taken reaches outside, and it must still read something finite.
                block.points.chunks_exact_mut(dimension).for_each(|point| slab.system.domain().bring_in(point));
                let is_past = |point: &[f64]| {
                    slab.time.is_some_and(|time| !slab.past.is_empty() && point[time] < slab.bounds.low[time])
                };
                let points = block.points.chunks_exact(dimension).enumerate();
                earlier.extend(points.clone().filter(|pair| is_past(pair.1)).map(|pair| pair.0));
                let holds = |element: usize, component: usize| space.elements[element].components.contains(&component);
                deal(&space.locator, points.filter(|pair| !is_past(pair.1)), (components, is_uniform), holds)
            }
        };
        let read = |Owned { patch, points, components }: Owned| {
            let (element, near) = (&space.elements[patch], space.elements[patch].bounds().inset(-HAIR));
            let inside = |&point: &usize| {
                let point = padded(&block.points[point * dimension..][..dimension]);
                std::array::from_fn(|axis| point[axis].clamp(near.low[axis], near.high[axis]))
            };
            let inside: Vec<[f64; AXES]> = points.iter().map(inside).collect();
            let shape = [element.sines, element.sines, highest_orders(block.set())];
            Read {
                element: patch,
                table: Tabulation::new(element.bounds(), shape, inside.iter().map(|p| &p[..])),
                points,
                components,
            }
        };
        let is_read = |owned: &Owned| constraint.probes.iter().any(|probe| owned.components.contains(&probe.component));
        let reads: Vec<Read> = dealt.into_iter().filter(is_read).map(read).collect();
        let owner = owner.or(reads.first().map(|read| read.element)).unwrap_or(0);
        let mut elements: Vec<usize> =
            reads.iter().map(|read| read.element).chain(reads.is_empty().then_some(owner)).collect();
        elements.sort_unstable();
        elements.dedup();
        let mut wanted: Vec<(usize, usize)> =
            constraint.probes.iter().map(|probe| (probe.component, block.set().slot(&probe.order))).collect();
        wanted.sort_unstable();
        wanted.dedup();
        let derivative = |(component, slot): (usize, usize)| Derivative {
            component,
            slot,
            order: per_axis(&block.set().orders[slot]),
        };
        let derivatives = wanted.into_iter().map(derivative).collect();
        let mut rows = Self {
            is_held: true,
            measure: block.cloud.measure.iter().sum(),
            block,
            owner,
            across,
            share,
            reads,
            elements,
            moments: Mat::new(),
            derivatives,
            earlier,
            known: None,
        };
        let is_imposed = matches!(constraint.role, Role::Equation | Role::Condition);
        rows.moments = if (is_imposed && rows.is_pointwise()) || constraint.role == Role::Interface {
            slow_moments(&rows.block.cloud, space.elements[owner].cell.counts)
        } else {
            Mat::zeros(rows.block.rows(), 0)
        };
        rows.known = slab.time.and_then(|time| rows.jets_in(slab.past, time, components));
        rows
    }

    /// Observations are few, and every rank keeps them for its report.
    fn kept_by(mut self, holders: &Holders) -> Self {
        if self.block.constraint.role == Role::Data || self.elements.iter().any(|&element| holders.is_ours(element)) {
            return self;
        }
        self.block.release();
        let moments = Mat::zeros(0, self.moments.ncols());
        Self { is_held: false, reads: Vec::new(), moments, earlier: Vec::new(), known: None, ..self }
    }

    /// The jets of earlier slabs at the points that lie in them, if there are any.
    pub fn jets_in(&self, past: &[Window], time: usize, components: usize) -> Option<Mat<f64>> {
        (!self.earlier.is_empty()).then(|| {
            let mut jets = Mat::zeros(self.block.point_count() * self.block.set().slots(), components);
            fill_from_windows(
                past,
                time,
                &self.block.points,
                self.earlier.iter().copied(),
                self.block.set(),
                &mut jets,
            );
            jets
        })
    }

    /// Continuation multiplies the highest derivatives of each nonlinear equation by `viscosity`.
    pub fn gain(&self, order: PerAxis, viscosity: f64) -> f64 {
        let constraint = &self.block.constraint;
        if constraint.takes_viscosity() && order.iter().sum::<usize>() == constraint.set.highest() {
            viscosity
        } else {
            1.0
        }
    }

    /// The jets of a change of the solution, which is zero in earlier slabs.
    pub fn jets_of_change(&self, space: &Space, weights: &Weights, viscosity: f64) -> Mat<f64> {
        let count = self.block.point_count();
        let mut jets = Mat::zeros(count * self.block.set().slots(), space.components());
        for read in &self.reads {
            let mut values = vec![0.0; read.points.len()];
            for Derivative { component, slot, order } in
                self.derivatives.iter().filter(|d| read.components.contains(&d.component))
            {
                let tensor = space.elements[read.element].tensor(&weights.elements[read.element], *component);
                read.table.evaluate(tensor, *order, &mut values);
                let (out, gain) =
                    (&mut jets.col_as_slice_mut(*component)[slot * count..], self.gain(*order, viscosity));
                read.points.iter().zip(&values).for_each(|(&point, value)| out[point] = gain * value);
            }
        }
        jets
    }

    pub fn jets(&self, space: &Space, weights: &Weights, viscosity: f64) -> Mat<f64> {
        let jets = self.jets_of_change(space, weights, viscosity);
        self.known.as_ref().into_iter().fold(jets, |jets, known| jets + known)
    }

    /// The transpose of `jets_of_change` for one read: adds to the element's weights.
    pub fn project(&self, read: &Read, seed: &Mat<f64>, viscosity: f64, size: usize, weights: &mut [f64]) {
        for Derivative { component, slot, order } in
            self.derivatives.iter().filter(|d| read.components.contains(&d.component))
        {
            let (seed, gain) =
                (&seed.col_as_slice(*component)[slot * self.block.point_count()..], self.gain(*order, viscosity));
            let values: Vec<f64> = read.points.iter().map(|&point| gain * seed[point]).collect();
            read.table.project(&values, *order, &mut weights[component * size..][..size]);
        }
    }

    pub fn rows(&self) -> usize {
        self.block.rows() + self.moments.ncols()
    }

    /// Whether each row reads one element, at its own point alone.
    pub fn is_pointwise(&self) -> bool {
        matches!(&self.reads[..], [read] if read.points.len() == self.block.rows())
            && self.block.point_count() == self.block.rows()
            && !self.block.constraint.program.has_integrals()
    }

    /// How the squares of its plain rows are shared among the axes along which they vary fast.
    pub fn roughness(&self, element: &Element, rows: &[f64]) -> [f64; AXES] {
        let mut sums = [0.0; AXES];
        if self.is_pointwise() {
            let (values, mut moments): (Vec<f64>, _) = (
                rows.iter().zip(&self.block.weights).map(|(row, root)| row * root).collect(),
                vec![0.0; element.size()],
            );
            self.reads[0].table.project(&values, [0; AXES], &mut moments);
            for &unit in
                element.units(Width::Wider).iter().filter(|unit| self.across.is_none_or(|axis| unit[axis] == 0))
            {
                let (square, degrees) = (
                    moments[place(unit, element.sines)].powi(2),
                    Ball { counts: element.sines, time: None }.squares(unit),
                );
                (0..AXES).for_each(|axis| sums[axis] += square * degrees[axis].powi(2));
            }
        }
        sums
    }

    /// Adds the Gram matrix of its plain rows on an element, if their points let it be formed without them.
    pub fn add_gram(
        &self,
        (element, width): (&Element, Width),
        (linear, viscosity): (&Linear, f64),
        factors: &[f64],
        gram: MatMut<f64>,
    ) -> bool {
        let summands = linear.terms.iter().filter_map(|term| {
            let (Coupling::Direct { slopes, .. }, order) =
                (&term.coupling, per_axis(&self.block.set().orders[term.slot]))
            else {
                return None;
            };
            let factor = factors[term.component] * self.gain(order, viscosity);
            Some((element.components.iter().position(|&c| c == term.component)?, Summand { order, slopes, factor }))
        });
        let summands: Vec<(usize, Summand)> = summands.collect();
        self.is_pointwise()
            && !summands.is_empty()
            && add_product_gram(&self.reads[0].table, &summands, element.units(width), gram)
    }

    /// Adds the rows from `first` on, in the columns of one element. `factors` has one for each component.
    /// Unless the statement is pointwise, it must be all the rows.
    pub fn add_rows(
        &self,
        (index, element, width): (usize, &Element, Width),
        (linear, viscosity): (&Linear, f64),
        factors: &[f64],
        first: usize,
        mut out: MatMut<f64>,
    ) {
        let units = element.units(width);
        for read in self.reads.iter().filter(|read| read.element == index) {
            for term in linear.terms.iter().filter(|term| read.components.contains(&term.component)) {
                let Some(position) = element.components.iter().position(|&c| c == term.component) else { continue };
                let (order, mut out) = (
                    per_axis(&self.block.set().orders[term.slot]),
                    out.as_mut().subcols_mut(position * units.len(), units.len()),
                );
                let factor = factors[term.component] * self.gain(order, viscosity);
                match &term.coupling {
                    Coupling::Direct { slopes, .. } if self.is_pointwise() => {
                        read.table.add_rows(&Summand { order, slopes, factor }, units, first, out);
                    }
                    Coupling::Direct { start, slopes } => {
                        let values = read.table.rows(order, units);
                        let rows = read
                            .points
                            .iter()
                            .enumerate()
                            .filter_map(|(k, point)| Some((k, point.checked_sub(*start)?)));
                        for (k, row) in rows.filter(|pair| pair.1 < slopes.len()) {
                            (0..units.len())
                                .for_each(|unit| out[(row, unit)] += factor * slopes[row] * values[(k, unit)]);
                        }
                    }
                    Coupling::Spread(matrix) => {
                        let gathered = Mat::from_fn(matrix.nrows(), read.points.len(), |row, k| {
                            factor * matrix[(row, read.points[k])]
                        });
                        multiply_add(out, 1.0, gathered.as_ref(), read.table.rows(order, units).as_ref());
                    }
                }
            }
        }
    }
}
