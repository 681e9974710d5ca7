//! The true error of each partial sum, where the exact solution is given. Nothing here is used to solve.

use faer::Mat;
use rayon::prelude::*;

use super::norm::part_norms;
use crate::collocation::coverage::Coverage;
use crate::collocation::statements::Statements;
use crate::discretisation::space::layer_shares;
use crate::geometry::rules::Geometry;
use crate::network::jet::JetSet;
use crate::network::stack::Window;
use crate::numerics::dense::largest;
use crate::numerics::random::Random;
use crate::operator::system::System;
use crate::solution::Solution;
use crate::solution::summary::finite;

/// The points on which grades that span the domain are compared.
const POINTS: f64 = 12_000.0;

/// Some points, one after another, and the root of what each counts for.
type Points = (Vec<f64>, Vec<f64>);

fn points_of(system: &System, axis: usize, window: &Window, windows: usize) -> Vec<Points> {
    let dimension = system.domain().dimension();
    let Some(grade) = window.stack.patch_grades.last() else {
        let mut statements = Statements::whole(system);
        (statements.low[axis], statements.high[axis]) = (window.start, window.end);
        let coverage = Coverage::even(&window.stack.frame, (POINTS / windows as f64).max(90.0) as usize);
        let cloud = statements.sampler(&coverage).interior(&mut Random::new(0));
        let parts = cloud.points.chunks(512 * dimension).zip(cloud.measure.chunks(512));
        return parts.map(|(points, measure)| (points.to_vec(), measure.iter().map(|m| m.sqrt()).collect())).collect();
    };
    let geometry = Geometry::new(system.domain(), &system.switches);
    let rule = |patch: &crate::network::patch::Patch| {
        geometry.volume(&patch.bounds, patch.sines.map(|n| n + 2), &|point| geometry.holds(point))
    };
    let rules: Vec<_> = grade.patches.par_iter().map(rule).collect();
    let patches: Vec<_> = grade.patches.iter().zip(&rules).map(|(patch, rule)| (patch.bounds, rule.total())).collect();
    let shares = layer_shares(&patches, &grade.locator.hull(), 1.0);
    let points = |(rule, share): (&crate::geometry::rule::Rule, f64)| {
        let total = rule.total();
        (rule.flat(dimension), rule.weights.iter().map(|weight| (weight * share / total).sqrt()).collect())
    };
    rules.iter().zip(shares).map(points).collect()
}

/// For each component: the norm of the exact solution on a window, and then that of each partial sum's error.
fn norms(system: &System, window: &Window, parts: &[Points]) -> Mat<f64> {
    let (dimension, depth) = (system.domain().dimension(), window.stack.depth());
    let stacks: Vec<_> = (1..=depth).map(|count| window.stack.first(count)).collect();
    let on_part = |(points, roots): &Points| {
        let values: Vec<Mat<f64>> = stacks.iter().map(|stack| stack.jets(points, &JetSet::values())).collect();
        let mut norms = Mat::<f64>::zeros(1 + depth, system.components());
        for (component, exact) in system.exact.iter().enumerate().filter_map(|(c, exact)| Some((c, exact.as_ref()?))) {
            let counts = |row: &usize| {
                let point = &points[row * dimension..][..dimension];
                system.supports_point(component, point)
                    && system.near_sources.as_ref().is_none_or(|test| test.at(point)[0] == 0.0)
            };
            let (rows, exact): (Vec<usize>, _) =
                ((0..roots.len()).filter(counts).collect(), exact.over(points, dimension));
            for level in 0..=depth {
                let miss = |row: usize| {
                    roots[row] * (exact[row] - level.checked_sub(1).map_or(0.0, |k| values[k][(row, component)]))
                };
                norms[(level, component)] = faer::Col::from_iter(rows.iter().map(|&row| miss(row))).norm_l2();
            }
        }
        norms
    };
    let parts: Vec<Mat<f64>> = parts.par_iter().map(on_part).collect();
    Mat::from_fn(1 + depth, system.components(), |level, c| {
        parts.iter().map(|part| part[(level, c)]).fold(0.0, f64::hypot)
    })
}

/// Fills in the true error of the solution, and of each of its grades on that grade's window.
pub fn measure(system: &System, solution: &mut Solution) {
    if system.exact.iter().all(Option::is_none) {
        return;
    }
    let relative = |exact: &[f64], errors: &[f64]| {
        let sizes = part_norms(&system.signature, exact);
        finite(largest(errors.iter().zip(sizes).map(|(error, size)| error / if size > 0.0 { size } else { 1.0 })))
    };
    let row = |norms: &Mat<f64>, level: usize| norms.row(level).iter().copied().collect::<Vec<_>>();
    let (time, mut records) = (&system.domain().coordinates[solution.axis], solution.summary.grades.iter_mut());
    let mut totals = [(); 2].map(|()| vec![0.0; system.components()]);
    for window in &solution.windows {
        let norms = norms(system, window, &points_of(system, solution.axis, window, solution.windows.len()));
        for (level, record) in (1..norms.nrows()).zip(&mut records) {
            record.true_error = relative(&row(&norms, 0), &row(&norms, level));
        }
        let root = ((window.end - window.start) / time.length()).sqrt();
        for (totals, level) in totals.iter_mut().zip([0, norms.nrows() - 1]) {
            totals
                .iter_mut()
                .zip(row(&norms, level))
                .for_each(|(total, norm)| *total = f64::hypot(*total, root * norm));
        }
    }
    let is_whole = solution.windows.last().is_some_and(|last| last.end >= time.high);
    solution.summary.true_error = relative(&totals[0], &totals[1]).filter(|_| is_whole);
}
