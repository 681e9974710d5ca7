use std::f64::consts::PI;

use faer::Mat;

use super::cell::{Cell, Width};
use super::jacobian::Jacobian;
use super::rows::Discretisation;
use super::scaling::{Easing, Scaling};
use super::slab::Slab;
use super::space::Weights;
use crate::ProblemFile;
use crate::geometry::rules::Geometry;
use crate::least_squares::{Matrix, gram_by_rows};
use crate::numerics::dense::{dot, norm};
use crate::numerics::random::Random;
use crate::operator::system::System;

/// A region with a nonlinear system, periodicity, and an integral with a delay and a parameter.
const PROBLEMS: [&str; 3] = [
    "unknowns = ['u', 'v']\nregion = 'box - disc(0.3, 0.4, 0.2)'\nconditions = ['u_n = v on boundary', 'v = x on boundary']
    equations = ['laplacian(u) = u*v_x', 'v_xx + (2 + x*y)*v_yy = sin(u)']\ndomain = { x = [0, 1], y = [0, 1] }",
    "unknowns = ['u']\nperiodic = ['x']\nequations = ['u_t + u*u_x + u_xxx = 0']\nconditions = ['u(t=0) = cos(2*pi*x)']
    domain = { x = [0, 1], t = [0, 1] }",
    "unknowns = ['u']\nequations = ['u_x = k*u(x/2) + integral(exp(x*s)*u(s)^2, s, 0, x)']
    conditions = ['u(0) = 1', 'u(1) = 3']\nparameters.k = 2\ndomain.x = [0, 1]",
];

fn system(text: &str) -> System {
    System::new(&ProblemFile::parse("test", text).unwrap()).unwrap()
}

/// Patches of two sizes, so that some faces meet several others.
fn uneven_cells(slab: &Slab) -> Vec<Cell> {
    let whole = Cell::new(slab.bounds, std::array::from_fn(|axis| if axis < slab.dimension() { 7 } else { 1 }));
    let [left, right] = whole.halves(0);
    [left.halved(0..slab.dimension()), vec![right]].concat()
}

/// Hands over each problem's Jacobian at a smooth function, with that function.
fn each_jacobian(check: impl Fn(&Jacobian, &Weights, &mut Random)) {
    for text in PROBLEMS {
        let system = system(text);
        let geometry = Geometry::new(system.domain(), &system.switches);
        let slab = Slab::whole(&system, &geometry);
        let (rows, dimension) = (Discretisation::new(&slab, &uneven_cells(&slab)), slab.dimension());
        let smooth = |points: &[f64]| {
            let wave = |row: usize, c: usize| {
                (points[row * dimension] + 0.5 * points[(row + 1) * dimension - 1] + c as f64).cos()
            };
            Mat::from_fn(points.len() / dimension, system.components(), wave)
        };
        let weights = rows.space.project(Width::Own, &system.first_parameters(), smooth);
        let linears = rows.linearise(&weights, 1.0);
        let scaling =
            Scaling::new(&rows, &linears, &weights.parameters, &rows.space.norms(&weights), None, Easing::NONE);
        check(&Jacobian::new(&rows, &linears, &scaling), &weights, &mut Random::new(1));
    }
}

fn noise(count: usize, random: &mut Random) -> Vec<f64> {
    (0..count).map(|_| random.normal()).collect()
}

#[test]
fn the_jacobian_matches_finite_differences() {
    each_jacobian(|jacobian, weights, random| {
        let (columns, step) = (noise(jacobian.layout().width(), random), 1e-6);
        let [ahead, behind] =
            [step, -step].map(|step| jacobian.residual(&weights.plus(step, &jacobian.change(&columns))));
        let exact = jacobian.apply(&columns);
        let misses: Vec<f64> =
            (0..jacobian.rows.rows()).map(|k| (ahead[k] - behind[k]) / (2.0 * step) - exact[k]).collect();
        assert!(norm(&misses) < 1e-7 * norm(&exact));
    });
}

#[test]
fn the_transpose_is_the_adjoint() {
    each_jacobian(|jacobian, _, random| {
        let columns = noise(jacobian.layout().width(), random);
        let image = jacobian.apply(&columns);
        let rows = noise(image.len(), random);
        assert!(
            (dot(&image, &rows) - dot(&columns, &jacobian.apply_transposed(&rows))).abs()
                < 1e-12 * norm(&image) * norm(&rows)
        );
    });
}

#[test]
fn the_gram_matrix_by_sum_factorisation_is_that_of_the_rows() {
    each_jacobian(|jacobian, _, _| {
        let layout = jacobian.layout();
        for (block, columns) in layout.columns.iter().enumerate() {
            let parts = layout.links.iter().enumerate();
            let links: Vec<(usize, usize)> =
                parts.filter_map(|(k, link)| Some((k, link.blocks.iter().position(|&b| b == block)?))).collect();
            let size = columns + layout.border;
            let (mut quick, mut plain) = (Mat::zeros(size, size), Mat::zeros(size, size));
            jacobian.add_gram(block, &links, quick.as_mut());
            gram_by_rows(jacobian, block, &links, plain.as_mut());
            let miss = Mat::from_fn(size, size, |i, j| if i >= j { quick[(i, j)] - plain[(i, j)] } else { 0.0 });
            assert!(miss.norm_max() < 1e-11 * plain.norm_max());
        }
    });
}

#[test]
fn rules_on_cut_patches_add_up_to_the_area() {
    let system = system(PROBLEMS[0]);
    let geometry = Geometry::new(system.domain(), &system.switches);
    let cells = uneven_cells(&Slab::whole(&system, &geometry));
    let area: f64 = cells
        .iter()
        .map(|cell| {
            geometry.volume(&cell.bounds, [16, 16, 1], &|point| geometry.holds(point)).total()
                * cell.bounds.share_of(&cells[0].bounds.hull(&cells[4].bounds))
        })
        .sum();
    assert!((area - (1.0 - PI * 0.04)).abs() < 1e-4, "{area}");
}
