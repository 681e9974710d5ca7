//! Places finer units where the residual peaks, and where the coefficients foretell a boundary layer.

use super::design::Design;
use super::survey::{Residual, Survey};
use crate::collocation::balance::{Balance, TermSize, Terms};
use crate::collocation::coverage::{Coverage, Focus};
use crate::collocation::patch::Patch;
use crate::geometry::shape::Shape;
use crate::network::jet::JetSet;
use crate::network::stack::Stack;
use crate::operator::constraint::{Axis, Role};

/// How much finer each focus is than the units around it.
const ZOOM: f64 = 2.5;
/// Under diffusion, times shrink faster than lengths.
const TIME_ZOOM: f64 = 4.0;
/// An envelope on a periodic axis must vanish before it meets itself.
const WIDEST_PERIODIC: f64 = 1.0 / 6.7;

/// The rows of a survey by falling residual, each with its point and its share of the squared norm.
#[derive(Default)]
pub struct Peaks {
    rows: Vec<(Vec<f64>, f64)>,
    /// The share of the rows that hold four fifths of the squared norm.
    pub spread: f64,
}

impl Peaks {
    pub fn new(survey: &Survey, residual: &Residual) -> Self {
        let mut rows = Vec::new();
        for (block, values) in survey.blocks.iter().zip(&residual.rows) {
            let constraint = &block.constraint;
            if constraint.role != Role::Data && (constraint.axes.contains(&Axis::Free) || constraint.walls.is_some()) {
                rows.extend(
                    values
                        .iter()
                        .enumerate()
                        .map(|(row, value)| (block.cloud.point(row).to_vec(), value * value, block.cloud.measure[row])),
                );
            }
        }
        Self::of(rows)
    }

    /// From points with their squared residuals and their measures.
    pub fn of(mut rows: Vec<(Vec<f64>, f64, f64)>) -> Self {
        rows.sort_by(|a, b| b.1.total_cmp(&a.1));
        let (total, whole) = rows.iter().fold((0.0, 0.0), |sums, row| (sums.0 + row.1, sums.1 + row.2));
        let holding = |share: f64| {
            rows.iter()
                .scan(0.0, |sum, row| Some(std::mem::replace(sum, *sum + row.1)))
                .take_while(|sum| *sum < share * total)
                .count()
        };
        let spread = rows[..holding(0.8)].iter().map(|row| row.2).sum::<f64>() / whole;
        Self {
            rows: rows[..holding(0.98)].iter().map(|(point, square, _)| (point.clone(), square / total)).collect(),
            spread,
        }
    }

    /// Gives more frequencies to the foci around which the residual lies.
    pub fn enrich(&self, patch: &Patch, design: &Design) -> Design {
        let (mut enriched, mut masses) = (design.clone(), vec![0.0; design.foci.len()]);
        let size = |focus: &Focus| {
            focus.radius.iter().zip(&patch.frame.radius).map(|(local, whole)| local.unwrap_or(*whole)).product::<f64>()
        };
        for (point, share) in &self.rows {
            let around = design.foci.iter().enumerate().filter(|(_, focus)| focus.distance(&patch.frame, point) < 3.0);
            around
                .min_by(|a, b| size(a.1).total_cmp(&size(b.1)))
                .into_iter()
                .for_each(|(finest, _)| masses[finest] += share);
        }
        let (highest, total) =
            masses.iter().fold((0.0, 0.0), |(highest, total), mass| (mass.max(highest), total + mass));
        for (focus, _) in enriched
            .foci
            .iter_mut()
            .zip(masses)
            .filter(|(focus, mass)| total > 0.4 && *mass > 0.04 * highest && focus.detail < 40)
        {
            focus.detail += (focus.detail / 3).max(4);
        }
        enriched
    }

    /// Adds foci at the highest peaks, `depth` of them nested at each, until the design has `most_units`.
    pub fn refine(
        &self,
        patch: &Patch,
        design: &Design,
        (stack, balance): (&Stack, Option<&Balance>),
        depth: usize,
        most_units: usize,
    ) -> Design {
        let (frame, coverage) = (&patch.frame, design.coverage(&patch.frame));
        let (mut refined, mut left) = (design.clone(), self.rows.iter().collect::<Vec<_>>());
        let (mut units, mut highest) = (design.units(frame), 0.0);
        let order = |axis: usize| patch.system.orders_along(axis).into_iter().max().unwrap_or(0);
        for _ in 0..60 {
            let Some((peak, _)) = left.first() else { break };
            let (mut focus, finer) = around(patch, design, &coverage, stack, peak);
            let (near, far): (Vec<_>, Vec<_>) = left.iter().partition(|(point, _)| focus.distance(frame, point) < 2.0);
            let mass: f64 = near.iter().map(|row: &&(Vec<f64>, f64)| row.1).sum();
            left = far;
            highest = mass.max(highest);
            // Peaks as high as the first are worth going over the budget for: one left out would cap the gain.
            let budget = if mass > 0.25 * highest { 2 * most_units } else { most_units };
            if units >= budget
                || mass < 0.08 * highest
                || focus.radius.iter().zip(&frame.radius).any(|(r, whole)| r.is_some_and(|r| r < 1e-13 * whole))
            {
                continue;
            }
            for axis in (0..peak.len()).filter(|_| depth == 1) {
                let pull = near
                    .iter()
                    .map(|(point, share)| share * share * frame.offset(axis, point[axis], peak[axis]))
                    .sum::<f64>();
                focus.centre[axis] += pull / near.iter().map(|row| row.1 * row.1).sum::<f64>();
            }
            let unsnapped = focus.centre.clone();
            snap(patch, &mut focus);
            // A peak much narrower than its focus gets nested ones at once, the more where its centre is certain.
            let across = Focus {
                radius: (0..peak.len()).map(|axis| focus.radius[axis].filter(|_| finer.contains(&axis))).collect(),
                ..focus.clone()
            };
            let width = near.iter().map(|(point, share)| share * across.distance(frame, point)).sum::<f64>() / mass;
            let levels = 1 + ((0.5 / width).log(ZOOM) as usize).min(if focus.centre == unsnapped { 1 } else { 3 });
            // Near an edge the global units already see far finer than their wavelength, so a first focus must go deeper to gain.
            let is_first_at_edge =
                focus.centre != unsnapped && coverage.waves_at(frame, &focus.centre) == coverage.waves;
            for _ in 0..depth.max(levels).max(if is_first_at_edge { 3 } else { 1 }) {
                let mut placed = focus.clone();
                if let Some((time, balance)) = design.time.filter(|t| finer.contains(t) && finer.len() > 1).zip(balance)
                {
                    let lasts = Focus::wave(Focus::FIRST_DETAIL) / pace(patch, balance, &coverage, &focus, time);
                    let spans = lasts > frame.radius[time] && may_span(design, time);
                    let longer = |radius: f64| radius.max(lasts.min(frame.radius[time]));
                    placed.radius[time] = focus.radius[time].filter(|_| !spans).map(longer);
                }
                units += design.packet(frame, Some(&placed)).units();
                refined.foci.push(placed);
                let is_parabolic = |axis: usize| {
                    design.time == Some(axis)
                        && finer.len() > 1
                        && order(axis) < finer.iter().map(|&other| order(other)).max().unwrap_or(0)
                };
                finer.iter().for_each(|&axis| {
                    focus.radius[axis] =
                        focus.radius[axis].map(|radius| radius / if is_parabolic(axis) { TIME_ZOOM } else { ZOOM })
                });
            }
        }
        refined
    }
}

/// The highest frequency in time that the equations give to the waves of a focus in space.
/// A feature lasts that long, however rough in time a fit that does not resolve it may look.
fn pace(patch: &Patch, balance: &Balance, coverage: &Coverage, focus: &Focus, time: usize) -> f64 {
    let wave = |axis: usize| focus.radius[axis].map_or(coverage.waves[axis], |r| Focus::wave(Focus::FIRST_DETAIL) / r);
    let size = |term: &TermSize| {
        let in_space = term.order.iter().filter(|&&axis| axis != time).map(|&axis| wave(axis));
        term.coefficient * balance.scales[term.component] * in_space.product::<f64>()
    };
    let order = |term: &TermSize| term.order.iter().filter(|&&axis| axis == time).count();
    let of_equation = |terms: &Terms| {
        let highest = terms.sizes.iter().map(order).max().filter(|&highest| highest > 0)?;
        let total = |wanted: usize| terms.sizes.iter().filter(|term| order(term) == wanted).map(size).sum::<f64>();
        Some((total(0) / total(highest)).powf(1.0 / highest as f64))
    };
    let equations = patch.constraints.iter().zip(&balance.terms).filter(|(c, _)| c.role == Role::Equation);
    let paces = equations.filter_map(|(_, terms)| of_equation(terms));
    paces.reduce(f64::max).filter(|pace| pace.is_normal()).unwrap_or(f64::INFINITY)
}

/// Singularities sit on corners and on the edges of the box, where a peak is always a little off.
fn snap(patch: &Patch, focus: &mut Focus) {
    let domain = patch.system.domain();
    for (axis, radius) in focus.radius.iter().enumerate() {
        let reach = radius.map_or(0.0, |radius| 0.6 * radius.min(0.1 * patch.frame.radius[axis]));
        let near = |end: &f64| patch.frame.offset(axis, focus.centre[axis], *end).abs() < reach;
        focus.centre[axis] = [patch.low[axis], patch.high[axis]].into_iter().find(near).unwrap_or(focus.centre[axis]);
    }
    let moved = |corner: &[f64; 2]| {
        let mut point = focus.centre.clone();
        domain.space_axes().zip(corner).for_each(|(axis, x)| point[axis] = *x);
        (focus.distance(&patch.frame, &point), point)
    };
    let corners = domain.region.leaves().into_iter().flatten().flat_map(Shape::corners).map(moved);
    let nearest = corners
        .filter(|(distance, point)| *distance < 1.0 && domain.contains(point))
        .min_by(|a, b| a.0.total_cmp(&b.0));
    focus.centre = nearest.map_or(focus.centre.clone(), |(_, point)| point);
}

/// A focus at `point`, and the axes along which it is finer: those where the solution is roughest at its present scale.
fn around(patch: &Patch, design: &Design, coverage: &Coverage, stack: &Stack, point: &[f64]) -> (Focus, Vec<usize>) {
    let (frame, waves) = (&patch.frame, coverage.waves_at(&patch.frame, point));
    let roughness: Vec<f64> =
        (0..point.len()).map(|axis| roughness(patch, stack, point, axis, 0.8 / waves[axis])).collect();
    let roughest = roughness.iter().copied().fold(0.0, f64::max);
    let finer: Vec<usize> =
        (0..point.len()).filter(|&axis| roughness[axis] >= 0.1 * roughest || roughness[axis].is_nan()).collect();
    let radius = |axis: usize| {
        let is_finer = finer.contains(&axis);
        let spans = !is_finer && waves[axis] < 1.2 * coverage.waves[axis] && may_span(design, axis);
        let widest = frame.radius[axis] * if frame.periodic[axis] { WIDEST_PERIODIC } else { 1.0 };
        (!spans)
            .then(|| (Focus::wave(Focus::FIRST_DETAIL) / (waves[axis] * if is_finer { ZOOM } else { 1.0 })).min(widest))
    };
    (
        Focus { centre: point.to_vec(), radius: (0..point.len()).map(radius).collect(), detail: Focus::FIRST_DETAIL },
        finer,
    )
}

/// A focus that spans an axis repeats all the global frequencies along it, which is dear if there are many.
fn may_span(design: &Design, axis: usize) -> bool {
    design.counts[axis] <= 2.0 * Focus::FIRST_DETAIL as f64
}

/// Sixth differences along an axis, each component against its own size.
fn roughness(patch: &Patch, stack: &Stack, point: &[f64], axis: usize, step: f64) -> f64 {
    const STENCIL: [f64; 7] = [1.0, -6.0, 15.0, -20.0, 15.0, -6.0, 1.0];
    let step = step.min(patch.frame.radius[axis] / 4.0);
    let first = point[axis] - 3.5 * step;
    let first =
        if patch.frame.periodic[axis] { first } else { first.min(patch.high[axis] - 7.0 * step).max(patch.low[axis]) };
    let line: Vec<f64> =
        (0..8).flat_map(|k| [&point[..axis], &[first + f64::from(k) * step], &point[axis + 1..]].concat()).collect();
    let values = stack.jets(&[line, patch.frame.centre.clone(), patch.high.clone()].concat(), &JetSet::values());
    let component = |c: usize| {
        let difference = |from: usize| crate::numerics::dense::dot(&STENCIL, &values.col_as_slice(c)[from..from + 7]);
        difference(0).hypot(difference(1)) / values.col(c).norm_max().max(f64::MIN_POSITIVE)
    };
    (0..values.ncols()).map(component).sum()
}

/// Nested foci at the ends of each axis along which the highest derivative matters only at a scale not yet resolved.
pub fn edge_layers(patch: &Patch, design: &Design, balance: &Balance) -> Vec<Focus> {
    let (coverage, mut foci) = (design.coverage(&patch.frame), Vec::new());
    for axis in
        (0..patch.dimension()).filter(|&axis| !patch.frame.periodic[axis] && patch.system.domain().region.is_box())
    {
        let equations =
            patch.constraints.iter().zip(&balance.terms).filter(|(constraint, _)| constraint.role == Role::Equation);
        let layer_wave = |terms: &Terms| {
            let pure = || {
                terms
                    .sizes
                    .iter()
                    .filter(|size| size.coefficient > 0.0 && size.order.iter().all(|&along| along == axis))
            };
            let top = pure().max_by_key(|size| size.order.len())?;
            let lower = pure().filter(|size| size.component == top.component && size.order.len() < top.order.len());
            lower
                .map(|size| {
                    (size.coefficient / top.coefficient).powf(1.0 / (top.order.len() - size.order.len()) as f64)
                })
                .reduce(f64::max)
        };
        let wanted = equations
            .filter_map(|(_, terms)| layer_wave(terms))
            .fold(0.0, f64::max)
            .min(1e12 / patch.frame.radius[axis]);
        for end in [patch.low[axis], patch.high[axis]].into_iter().take(if design.time == Some(axis) { 1 } else { 2 }) {
            let mut centre = patch.frame.centre.clone();
            centre[axis] = end;
            let mut wave = coverage.waves_at(&patch.frame, &centre)[axis];
            let unresolved = wanted > 4.0 * wave;
            while unresolved && wave < 2.0 * wanted {
                wave *= ZOOM;
                let radius = (0..patch.dimension())
                    .map(|other| (other == axis).then(|| Focus::wave(Focus::FIRST_DETAIL) / wave))
                    .collect();
                foci.push(Focus { centre: centre.clone(), radius, detail: Focus::FIRST_DETAIL });
            }
        }
    }
    foci
}

/// Nested foci at re-entrant corners, and on holes that are smaller than the units can resolve.
pub fn at_shapes(patch: &Patch, design: &Design) -> Vec<Focus> {
    const CORNER_LEVELS: i32 = 5;
    let (domain, coverage, mut foci) = (patch.system.domain(), design.coverage(&patch.frame), Vec::new());
    let mut nest = |place: &[f64], finest: &dyn Fn(f64) -> f64| {
        let mut centre = patch.frame.centre.clone();
        let axes: Vec<usize> = domain.space_axes().take(place.len()).collect();
        axes.iter().zip(place).for_each(|(&axis, x)| centre[axis] = *x);
        let is_inside =
            |&axis: &usize| (patch.low[axis]..=patch.high[axis]).contains(&centre[axis]) && !patch.frame.periodic[axis];
        let mut radius =
            Focus::wave(Focus::FIRST_DETAIL) / axes.iter().map(|&axis| coverage.waves[axis]).fold(0.0, f64::max);
        let (finest, is_new) = (finest(radius), !design.foci.iter().any(|focus| focus.centre == centre));
        while is_new && axes.iter().all(is_inside) && radius > finest {
            radius /= ZOOM;
            let radius = (0..centre.len()).map(|axis| axes.contains(&axis).then_some(radius)).collect();
            foci.push(Focus { centre: centre.clone(), radius, detail: Focus::FIRST_DETAIL + 2 });
        }
    };
    for shape in domain.region.leaves().into_iter().flatten() {
        shape
            .corners()
            .iter()
            .filter(|corner| domain.is_reentrant(**corner))
            .for_each(|corner| nest(corner, &|first| 1.01 * first / ZOOM.powi(CORNER_LEVELS)));
        match shape {
            Shape::Ellipse { centre, radii } if radii[0].max(radii[1]) < 0.2 * patch.frame.radius[0] => {
                nest(centre, &|_| 2.0 * radii[0].max(radii[1]))
            }
            Shape::Ball { centre, radius } if *radius < 0.2 * patch.frame.radius[0] => nest(centre, &|_| 2.0 * radius),
            _ => {}
        }
    }
    foci
}
