//! Equilibration of the rows, from the linearised operator, so that neither units nor the sizes of patches matter.
//!
//! A statement is divided by the size of its terms at its patch's own scale, and then reads as a relative change of
//! the solution there. All rows of a patch are then weighted by the root of its volume times its stiffness, which
//! makes their sum of squares an energy norm.

use serde::{Deserialize, Serialize};

use super::faces::{Face, Jump};
use super::rows::{Discretisation, Group};
use super::space::{Weights, largest_share};
use super::statement::StatementRows;
use crate::collocation::linear::{Coupling, Linear};
use crate::collocation::scales::{Scales, TermTotals, table_shares};
use crate::network::tabulation::{PerAxis, per_axis};
use crate::numerics::dense::{as_column, as_column_mut, multiply};
use crate::operator::constraint::Role;
use crate::settings::{
    CUT_PENALTY, DAMPING, LOCAL_ERROR, PATCH_WAVE, PENALTY_POWER, PRIOR_WEIGHTS, PRIORS, TARGET_DAMPING,
};
use crate::spatial::bounds::{AXES, Bounds};

/// What continuation and a first guess change in a problem.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Easing {
    /// The factor on the highest derivatives of the nonlinear equations.
    pub viscosity: f64,
    /// The weight of the observations against the equations.
    pub data_weight: f64,
    /// A penalty on rough units, for a first guess that has no equations to meet.
    pub smoothing: f64,
    /// The weight on the bending of each unknown function, against the observations.
    pub priors: [f64; PRIORS],
}

impl Easing {
    pub const NONE: Self =
        Self { viscosity: 1.0, data_weight: 1.0, smoothing: 0.0, priors: [PRIOR_WEIGHTS[1]; PRIORS] };
}

/// One derivative in a statement, with the mean size of its coefficient, and the mean with signs.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Term {
    pub component: usize,
    pub order: PerAxis,
    pub coefficient: f64,
    pub signed: f64,
}

/// Means over some rows of a statement.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Terms {
    pub terms: Vec<Term>,
    parameters: f64,
    residual: f64,
}

fn wave(bounds: &Bounds, axis: usize) -> f64 {
    2.0 * PATCH_WAVE / bounds.width(axis)
}

impl Term {
    /// Its size for a solution of unit size that varies across `bounds`.
    fn size(&self, bounds: &Bounds) -> f64 {
        bounds.axes().fold(self.coefficient, |size, axis| size * wave(bounds, axis).powi(self.order[axis] as i32))
    }
}

impl Terms {
    fn new(rows: &StatementRows, linear: &Linear, parameters: &[f64], viscosity: f64) -> Self {
        let (roots, total) = (&rows.block.weights, rows.measure);
        let mean =
            |value: &dyn Fn(usize) -> f64| (0..roots.len()).map(|row| roots[row] * value(row)).sum::<f64>() / total;
        let term = |term: &crate::collocation::linear::Term| {
            let (coefficient, signed) = match &term.coupling {
                Coupling::Direct { slopes, .. } => (mean(&|row| slopes[row].abs()), mean(&|row| slopes[row])),
                Coupling::Spread(matrix) => {
                    let column =
                        |k: usize| matrix.col_as_slice(k).iter().zip(roots).map(|(a, b)| a.abs() * b).sum::<f64>();
                    ((0..matrix.ncols()).map(column).sum::<f64>() / total, 0.0)
                }
            };
            let order = per_axis(&rows.block.set().orders[term.slot]);
            let gain = rows.gain(order, viscosity);
            Term { component: term.component, order, coefficient: gain * coefficient, signed: gain * signed }
        };
        Self {
            terms: linear.terms.iter().map(term).collect(),
            parameters: mean(&|row| {
                parameters.iter().enumerate().map(|(k, p)| (linear.parameters[(row, k)] * p).abs()).sum()
            }),
            residual: mean(&|row| linear.residual[row].abs()),
        }
    }

    fn add(&mut self, share: f64, other: &Self) {
        self.terms.resize(other.terms.len(), Term { component: 0, order: [0; AXES], coefficient: 0.0, signed: 0.0 });
        for (sum, term) in self.terms.iter_mut().zip(&other.terms) {
            *sum = Term { coefficient: sum.coefficient + share * term.coefficient, ..*term };
        }
        self.parameters += share * other.parameters;
        self.residual += share * other.residual;
    }

    fn size_of(&self, chosen: impl Fn(&Term) -> bool, bounds: &Bounds, scales: &[f64]) -> f64 {
        self.terms.iter().filter(|term| chosen(term)).map(|term| term.size(bounds) * scales[term.component]).sum()
    }

    fn size(&self, bounds: &Bounds, scales: &[f64]) -> f64 {
        let all = self.size_of(|_| true, bounds, scales) + self.parameters;
        [all, self.residual].into_iter().find(|size| size.is_normal()).unwrap_or(1.0)
    }
}

pub struct Scaling {
    pub scales: Scales,
    pub easing: Easing,
    /// For each group of statement rows.
    pub terms: Vec<Terms>,
    pub statements: Vec<f64>,
    /// The part of each one's factor that is more than a division by its size.
    pub statement_weights: Vec<f64>,
    /// For each face, a factor on each of its jumps.
    pub faces: Vec<Vec<f64>>,
    /// The weight of each element's rows.
    pub elements: Vec<f64>,
    damping: f64,
}

impl Scaling {
    /// `norms` are the sizes of the components, and `earlier` the scales to keep if they are still about right.
    pub fn new(
        rows: &Discretisation,
        linears: &[Linear],
        parameters: &[f64],
        norms: &[f64],
        earlier: Option<&Scales>,
        easing: Easing,
    ) -> Self {
        let infer = |totals: &[TermTotals]| Scales::infer(&rows.slab.system.signature, totals, norms).steadied(earlier);
        Self::with_scales(rows, linears, parameters, easing, infer)
    }

    pub fn with_scales(
        rows: &Discretisation,
        linears: &[Linear],
        parameters: &[f64],
        easing: Easing,
        scales: impl FnOnce(&[TermTotals]) -> Scales,
    ) -> Self {
        let (slab, elements) = (rows.slab, &rows.space.elements);
        let terms = rows.of_statements(|index, own| Terms::new(own, &linears[index], parameters, easing.viscosity));
        let overall = overall_terms(rows, &terms);
        let totals = |terms: &Terms| {
            let mut nominal = vec![0.0; rows.space.components()];
            terms.terms.iter().for_each(|term| nominal[term.component] += term.size(&slab.bounds));
            TermTotals { nominal, residual: terms.residual }
        };
        let scales = scales(&overall.iter().map(totals).collect::<Vec<_>>());
        let overall: Vec<f64> = overall.iter().map(|terms| terms.size(&slab.bounds, &scales.sizes)).collect();
        let sizes: Vec<f64> = rows
            .statements
            .iter()
            .zip(&terms)
            .map(|(own, terms)| terms.size(elements[own.owner].bounds(), &scales.sizes))
            .collect();

        let mut equations = vec![Vec::new(); elements.len()];
        for (index, own) in
            rows.statements.iter().enumerate().filter(|(_, own)| own.block.constraint.role == Role::Equation)
        {
            equations[own.owner].push(index);
        }
        let weight = |(element, equations): (&super::space::Element, &Vec<usize>)| {
            let stiffness =
                equations.iter().map(|&k| sizes[k] / overall[rows.statements[k].block.index]).reduce(f64::max);
            (element.bounds().share_of(&slab.bounds) * stiffness.unwrap_or(1.0)).sqrt()
        };
        let weights: Vec<f64> = elements.iter().zip(&equations).map(weight).collect();
        // A jump, or a miss at the boundary, matters as much as the terms that carry it across.
        let across = |element: usize, axis: usize, (component, order): (usize, usize)| {
            let carries = |term: &Term| term.component == component && term.order[axis] > order;
            let share = |&k: &usize| terms[k].size_of(carries, elements[element].bounds(), &scales.sizes) / sizes[k];
            equations[element].iter().map(share).reduce(f64::max).filter(|&share| share > 0.0).unwrap_or(1.0).sqrt()
        };

        let tables = table_shares(&slab.constraints, &overall);
        let statement_weight = |(own, terms): (&StatementRows, &Terms)| match (own.block.constraint.role, own.across) {
            (Role::Data, _) => easing.data_weight * tables[own.block.index],
            (Role::Prior, _) => {
                easing.data_weight
                    * easing.priors[own.block.constraint.group.min(PRIORS - 1)]
                    * prior_share(rows, own).sqrt()
            }
            (_, None) => weights[own.owner],
            (_, Some(axis)) => {
                let shares = terms.terms.iter().map(|term| across(own.owner, axis, (term.component, term.order[axis])));
                weights[own.owner] * shares.reduce(f64::max).unwrap_or(1.0)
            }
        };
        let statement_weights: Vec<f64> = rows.statements.iter().zip(&terms).map(statement_weight).collect();
        let size = |k: usize| {
            if rows.statements[k].block.constraint.role.is_soft() {
                overall[rows.statements[k].block.index]
            } else {
                sizes[k]
            }
        };
        let face = |face: &Face| {
            let width = |&element: &usize| elements[element].bounds().width(face.axis);
            let thinner = face.elements.iter().copied().min_by(|a, b| width(a).total_cmp(&width(b))).unwrap_or(0);
            let (bounds, axis) = (elements[thinner].bounds(), face.axis);
            let weight = weights[thinner] * face.bounds.share_of(bounds).sqrt();
            let factor = |&Jump { component, order }: &Jump| {
                let unit = Term { component, order, coefficient: scales.sizes[component], signed: 0.0 };

                weight * across(thinner, axis, (component, order[axis])) / unit.size(bounds)
            };
            face.jumps.iter().map(factor).collect()
        };
        Self {
            statements: statement_weights.iter().enumerate().map(|(k, weight)| weight / size(k)).collect(),
            faces: rows.faces.iter().map(face).collect(),
            statement_weights,
            elements: weights,
            damping: if slab.system.targets.is_empty() { DAMPING } else { TARGET_DAMPING * easing.data_weight }
                .max(DAMPING),
            terms,
            scales,
            easing,
        }
    }

    /// Scales a statement's rows, and follows them by their slow moments.
    pub fn finish_rows(&self, rows: &Discretisation, index: usize, values: &[f64], out: &mut [f64]) {
        let (plain, moments) = out.split_at_mut(values.len());
        plain.iter_mut().zip(values).for_each(|(out, value)| *out = value * self.statements[index]);
        multiply(as_column_mut(moments), rows.statements[index].moments.transpose(), as_column(plain));
    }

    pub fn residual(&self, rows: &Discretisation, weights: &Weights) -> Vec<f64> {
        rows.fill(|group, out| match group {
            Group::Statement(index) => {
                let own = &rows.statements[index];
                let values =
                    own.block.residual(&own.jets(&rows.space, weights, self.easing.viscosity), &weights.parameters);
                self.finish_rows(rows, index, &values, out);
            }
            Group::Face(index) => rows.faces[index].residual(&rows.space, weights, &self.faces[index], false, out),
        })
    }

    /// For each element, the squared relative error that a residual implies there, as a share of the whole norm.
    pub fn local_squares(&self, rows: &Discretisation, residual: &[f64]) -> Vec<f64> {
        let mut squares = vec![0.0; self.elements.len()];
        for (index, own) in rows.statements.iter().enumerate().filter(|(_, own)| !own.block.constraint.role.is_soft()) {
            squares[own.owner] +=
                rows.plain_square(Group::Statement(index), residual) / self.statement_weights[index].powi(2);
        }
        for (index, face) in rows.faces.iter().enumerate() {
            let heavier = face
                .elements
                .iter()
                .copied()
                .max_by(|&a, &b| self.elements[a].total_cmp(&self.elements[b]))
                .unwrap_or(0);
            squares[heavier] += rows.plain_square(Group::Face(index), residual) / self.elements[heavier].powi(2);
        }
        squares
            .into_iter()
            .enumerate()
            .map(|(index, square)| LOCAL_ERROR.powi(2) * largest_share(&rows.space.shares, index) * square)
            .collect()
    }

    pub fn local_error(&self, rows: &Discretisation, residual: &[f64]) -> f64 {
        self.local_squares(rows, residual).iter().sum::<f64>().sqrt()
    }

    /// The damping of a step on an element. It does not grow with stiffness, or it would pin tiny patches in place.
    pub fn damping(&self, index: usize) -> f64 {
        self.damping * self.elements[index].min(1.0)
    }

    /// The penalty on a unit's weight. On a cut patch it holds down the rough units that the inside cannot tell apart.
    pub fn penalty(&self, rows: &Discretisation, index: usize, unit: PerAxis) -> f64 {
        let element = &rows.space.elements[index];
        if !element.is_cut() && self.easing.smoothing == 0.0 {
            return 0.0;
        }
        let roughness = rows.slab.ball(element.sines).squares(unit).iter().sum::<f64>().sqrt();
        let on_cut = f64::from(element.is_cut()) * CUT_PENALTY * roughness.powi(PENALTY_POWER);
        self.elements[index] * (on_cut + self.easing.smoothing * roughness.powi(3))
    }
}

/// The share of its set that some rows stand for.
fn prior_share(rows: &Discretisation, own: &StatementRows) -> f64 {
    let cell = rows.space.elements[own.owner].bounds();
    let on_wall =
        || cell.axes().map(|axis| rows.slab.bounds.width(axis) / cell.width(axis)).fold(f64::INFINITY, f64::min);
    match (own.across, &own.block.constraint.walls) {
        (Some(axis), _) => cell.flattened(axis, 0.0).share_of(&rows.slab.bounds),
        (None, walls) => own.share * if walls.is_some() { on_wall() } else { 1.0 },
    }
}

/// The mean terms of each statement over the whole slab.
fn overall_terms(rows: &Discretisation, terms: &[Terms]) -> Vec<Terms> {
    let measure = |own: &StatementRows| {
        let volume = rows.space.elements[own.owner].bounds().share_of(&rows.slab.bounds);
        own.measure * if own.block.constraint.role == Role::Data { 1.0 } else { volume }
    };
    let (mut totals, mut overall) =
        (vec![0.0; rows.slab.constraints.len()], vec![Terms::default(); rows.slab.constraints.len()]);
    rows.statements.iter().for_each(|own| totals[own.block.index] += measure(own));
    for (own, terms) in rows.statements.iter().zip(terms) {
        overall[own.block.index].add(measure(own) / totals[own.block.index], terms);
    }
    overall
}
