//! A solid of a mesh as a test of the coordinates. Its interfaces are the facets that have the domain on both sides.

use std::sync::Arc;

use nalgebra::Vector3;

use super::draft::Problem;
use super::expr::{Expr, IntoExpr};
use super::known::Function;
use crate::error::Fault;
use crate::expression::grid::{Grid, Interpolation, Samples};
use crate::expression::known::Known;
use crate::geometry::domain::Domain;
use crate::geometry::sheets::Faceted;
use crate::numerics::random::Random;
use crate::spatial::facets::Facets;
use crate::spatial::material::{Material, SKIN};

/// The most boxes that planes between materials may make.
const MOST_BOXES: usize = 100_000;
/// The scattered points that test, beside those at the facets, whether each box holds one material.
const PROBES: usize = 4096;

impl Problem {
    pub(super) fn inside_mesh<'p>(&'p self, mesh: &Faceted, space: &[Expr<'p>]) -> Expr<'p> {
        let (domain, outline) = (self.draft().signature.domain.clone(), &mesh.facets);
        if !mesh.is_solid {
            self.fail(
                Fault::Domain.error(
                    "this part of the mesh is a boundary, and has no inside",
                    "write `on NAME`, or name a volume",
                ),
            );
        }
        let is_inner = |&facet: &usize| beside(outline, facet).into_iter().all(|side| holds(&domain, side));
        let Some(interfaces) = outline.subset((0..outline.count()).filter(is_inner)) else {
            return f64::from(
                (0..outline.count())
                    .flat_map(|facet| beside(outline, facet))
                    .any(|side| holds(&domain, side) && outline.encloses(side)),
            )
            .into_expr(self);
        };
        let (material, space) = (Material { outline: outline.clone(), interfaces }, &space[..outline.dimension()]);
        let known =
            Known { name: "inside".to_owned(), arguments: vec![String::new(); space.len()], ..Known::default() };
        let read = |known: Known| Function { problem: self, known: Arc::new(known) }.of(space.iter().copied());
        match boxes(&domain, &material) {
            Some(grid) => read(Known { grid: Some(grid), ..known }),
            None => read(Known { material: Some(Arc::new(material)), ..known }).less_than(0.0),
        }
    }
}

fn beside(facets: &Facets, facet: usize) -> [Vector3<f64>; 2] {
    [-1.0, 1.0].map(|sign| facets.middle(facet) + facets.normal(facet) * (sign * SKIN * facets.diameter()))
}

fn holds(domain: &Domain, position: Vector3<f64>) -> bool {
    let mut point: Vec<f64> = domain.coordinates.iter().map(|c| f64::midpoint(c.view()[0], c.view()[1])).collect();
    domain.space_axes().zip(&position).for_each(|(axis, &x)| point[axis] = x);
    domain.holds(&point)
}

/// The test as a table of steps, if planes across the axes part the material from the rest. Patches can then meet on them.
fn boxes(domain: &Domain, Material { outline, interfaces }: &Material) -> Option<Grid> {
    let ranges = domain
        .space_axes()
        .take(outline.dimension())
        .map(|axis| [domain.coordinates[axis].low, domain.coordinates[axis].high]);
    let mut knots: Vec<Vec<f64>> = ranges.map(Vec::from).collect();
    for facet in 0..interfaces.count() {
        let [a, b, c] = interfaces.vertices(facet);
        let axis = (0..knots.len()).find(|&axis| {
            (a[axis] - b[axis]).abs().max((a[axis] - c[axis]).abs()) < 1e-5 * SKIN * outline.diameter()
        })?;
        knots[axis].push(a[axis]);
    }
    for levels in &mut knots {
        levels.sort_by(f64::total_cmp);
        levels.dedup_by(|later, earlier| *later - *earlier < 1e-4 * SKIN * outline.diameter());
    }
    let count = knots
        .iter()
        .try_fold(1usize, |count, levels| Some(count * levels.len()).filter(|&count| count <= MOST_BOXES))?;
    let (mut sobol, mut votes) = (Random::new(0).sobol(), vec![None; count]);
    let scattered = std::iter::repeat_with(|| {
        let mut position = Vector3::zeros();
        sobol.fill(position.as_mut_slice());
        knots
            .iter()
            .zip(&mut position)
            .for_each(|(levels, x)| *x = levels[0] + *x * (levels[levels.len() - 1] - levels[0]));
        position
    });
    for position in (0..outline.count())
        .flat_map(|facet| beside(outline, facet))
        .chain(scattered.take(PROBES))
        .filter(|&position| holds(domain, position))
    {
        let index = knots
            .iter()
            .zip(&position)
            .fold(0, |index, (levels, x)| index * levels.len() + levels.partition_point(|level| level <= x).max(1) - 1);
        let is_inside = outline.encloses(position);
        if *votes[index].get_or_insert(is_inside) != is_inside {
            return None;
        }
    }
    // A box beyond the domain is read on its lower faces, so it takes the material there.
    let strides: Vec<usize> = (0..knots.len()).map(|axis| knots[axis + 1..].iter().map(Vec::len).product()).collect();
    for index in 0..count {
        let step = |axis: usize| index / strides[axis] % knots[axis].len();
        let beyond = (0..knots.len()).filter(|&axis| step(axis) + 1 == knots[axis].len());
        let below =
            beyond.chain((0..knots.len()).filter(|&axis| step(axis) > 0)).find_map(|axis| votes[index - strides[axis]]);
        votes[index] = votes[index].or(below);
    }
    Samples {
        knots,
        values: votes.into_iter().map(|vote| f64::from(vote == Some(true))).collect(),
        interpolation: Interpolation::Step,
    }
    .try_into()
    .ok()
}
