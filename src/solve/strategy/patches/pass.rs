//! One partition, fitted and judged, and what it tells the user.

use super::counts::Counts;
use super::refinement::Findings;
use crate::discretisation::cell::Width;
use crate::discretisation::jacobian::Jacobian;
use crate::discretisation::rows::{Discretisation, Group};
use crate::discretisation::space::Weights;
use crate::least_squares::{Factor, Matrix};
use crate::numerics::dense::{dot, largest};
use crate::operator::constraint::Role;
use crate::settings::NEIGHBOURHOOD;
use crate::solution::summary::{GradeRecord, finite};
use crate::solution::targets;
use crate::solve::estimate::norm::Measure;
use crate::solve::estimate::observations;
use crate::solve::estimate::wider::Estimate;
use crate::solve::run::Run;
use crate::solve::sum::State;
use crate::solve::verdict::diagnosis::{self, Freedom};
use crate::train::newton::Fitted;

/// About as many points as the report draws.
const POINTS_SHOWN: f64 = 4000.0;

pub struct Pass<'a> {
    /// The wider grade's rows, and the grade itself linearised on them.
    pub rows: Discretisation<'a>,
    pub fitted: Fitted,
    pub estimate: Estimate,
    /// The solution with its wider grade.
    pub wider: Weights,
    /// For each element, the waves of the equations that it cannot hold.
    pub waves: Vec<[Option<f64>; 3]>,
}

impl Pass<'_> {
    pub fn findings<'f>(&'f self, counts: &'f Counts, fixed: Option<usize>) -> Findings<'f> {
        Findings { space: &self.rows.space, wider: &self.wider, estimate: &self.estimate, counts, fixed, corners: &[] }
    }

    pub fn jacobian(&self) -> Jacobian<'_> {
        Jacobian::new(&self.rows, &self.fitted.linears, &self.fitted.scaling)
    }

    /// A state that has `weights` as its only grade.
    pub fn alone(&self, weights: &Weights) -> State {
        let stack = self.rows.slab.empty_stack().with_patches(self.rows.space.grade(weights, Width::Wider));
        State { stack, parameters: weights.parameters.clone() }
    }

    /// The error of the unknowns that have the highest derivatives. Others, such as a pressure, follow from them.
    pub fn leading_error(&self) -> f64 {
        let errors = self.estimate.errors.iter().zip(self.rows.slab.system.multipliers());
        largest(errors.filter(|(_, is_multiplier)| !is_multiplier).map(|(error, _)| *error))
    }

    /// The relative misfit of the observations.
    pub fn misfit(&self) -> f64 {
        let tables = self.rows.statements.iter().enumerate().filter(|(_, own)| own.block.constraint.role == Role::Data);
        let squares = tables.map(|(index, _)| self.rows.plain_square(Group::Statement(index), &self.estimate.residual));
        squares.sum::<f64>().sqrt() / self.fitted.scaling.easing.data_weight
    }

    pub fn record(&self, run: &Run, grade: usize) -> GradeRecord {
        let elements = &self.rows.space.elements;
        let units = elements.iter().map(|element| element.units(Width::Own).len()).sum();
        GradeRecord {
            window: run.window,
            grade,
            residual: finite(self.estimate.residual_norms[0]),
            estimated_error: finite(self.estimate.error()),
            seconds: run.seconds(),
            ..GradeRecord::of_patches(elements.len(), units, self.rows.space.columns(Width::Own), self.rows.rows())
        }
    }

    /// Names the statement with the largest residual, and the point where it peaks.
    pub fn worst(&self) -> String {
        let (rows, mut totals) = (&self.rows, vec![(0.0, 0.0, 0, 0); self.rows.slab.constraints.len()]);
        let plain = |index: usize| {
            &self.estimate.residual[rows.span(Group::Statement(index))][..rows.statements[index].block.rows()]
        };
        let peaks = rows.of_statements(|index, own| {
            let densities = plain(index).iter().zip(&own.block.weights).map(|(value, root)| (value / root).abs());
            densities.enumerate().fold((0, 0.0), |peak, next| if next.1 > peak.1 { next } else { peak })
        });
        for (index, own) in rows.statements.iter().enumerate().filter(|(_, own)| !own.block.constraint.role.is_soft()) {
            let ((row, density), total) = (peaks[index], &mut totals[own.block.index]);
            total.0 += dot(plain(index), plain(index));
            *total = if density > total.1 { (total.0, density, index, row) } else { *total };
        }
        let worst = totals.iter().filter(|total| total.1 > 0.0).max_by(|a, b| a.0.total_cmp(&b.0));
        worst.map_or(String::new(), |&(_, _, index, row)| {
            rows.of_statement(index, |own| diagnosis::largest_in(rows.slab.system, &own.block, row))
        })
    }

    /// What the weakest change of the solution says is missing.
    pub fn freedom(&self) -> String {
        let (slab, space, weakest) = (self.rows.slab, &self.rows.space, &self.estimate.weakest);
        let (_, parts) = self.estimate.norm.measure(space, &weakest.change);
        let parts: Vec<f64> = parts.iter().map(|part| part / largest(parts.iter().copied())).collect();
        let component = (0..space.components()).max_by(|&a, &b| parts[a].total_cmp(&parts[b])).unwrap_or(0);
        let stack = self.alone(&weakest.change).stack;
        diagnosis::undetermined(
            slab.system,
            &Freedom { stack: &stack, component, parameters: &parts[space.components()..] },
        )
    }

    pub fn report(&self, run: &mut Run, factor: Option<&dyn Factor>) {
        let (rows, scaling, system) = (&self.rows, &self.fitted.scaling, self.rows.slab.system);
        (run.worst, run.vanishing) = (self.worst(), scaling.scales.vanishing.clone());
        run.solution.summary.warnings.retain(|warning| !warning.contains(" is unbounded near "));
        if let Some((totals, errors)) = &self.estimate.targets {
            targets::report(&mut run.solution.summary, &system.targets, totals, errors);
        }
        for pole in self.estimate.poles.iter().filter(|_| system.targets.is_empty()) {
            let (name, place) = (
                &system.signature.unknown_of(pole.component).name,
                diagnosis::rough_place(system.domain(), &pole.point),
            );
            let reach = 100.0 * NEIGHBOURHOOD;
            run.warn(format!("`{name}` is unbounded near {place}, so it is judged only farther from there than {reach}% of the domain"));
        }
        let share = rows.slab.bounds.share_of(&crate::spatial::bounds::Bounds::of_domain(system.domain()));
        let step = (rows.rows() as f64 / (POINTS_SHOWN * share)) as usize | 1;
        let points = rows.of_statements(|index, own| {
            let (first, points) =
                (rows.span(Group::Statement(index)).start, own.block.cloud.points.chunks_exact(rows.slab.dimension()));
            points.skip(first.next_multiple_of(step) - first).step_by(step).flatten().copied().collect::<Vec<_>>()
        });
        let sample = &mut run.solution.collocation.0;
        sample.truncate(if rows.slab.past.is_empty() { 0 } else { sample.len() });
        sample.extend(points.concat());

        let Some(factor) = factor.filter(|_| system.has_data()) else { return };
        let jacobian = self.jacobian();
        let (width, border) = (jacobian.layout().width(), jacobian.layout().border);
        let spread = |(column, scale): (usize, &f64)| {
            factor.solve_normal(&(0..width).map(|k| f64::from(k == column)).collect::<Vec<_>>())[column].sqrt() * scale
        };
        let spreads: Vec<f64> = (width - border..).zip(&jacobian.parameter_scales).map(spread).collect();
        let blocks = rows.statements.iter().enumerate().map(|(index, own)| {
            (&own.block, &self.estimate.residual[rows.span(Group::Statement(index))], scaling.statements[index])
        });
        run.solution
            .summary
            .parameters
            .values_mut()
            .zip(&self.fitted.weights.parameters)
            .for_each(|(slot, value)| *slot = *value);
        observations::report(&mut run.solution.summary, blocks, &spreads);
    }
}
