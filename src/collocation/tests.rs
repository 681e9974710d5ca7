use std::f64::consts::PI;

use super::coverage::Coverage;
use super::statements::Statements;
use crate::numerics::dense::dot;
use crate::numerics::random::Random;
use crate::operator::system::System;
use crate::{Problem, ProblemFile, Region};

fn on_region(dimension: usize, region: &Region) -> System {
    System::new(&|problem: &Problem| {
        ["x", "y", "z"].iter().take(dimension).for_each(|name| _ = problem.coordinate(name, -1.0, 1.0));
        problem.region(region.clone());
        problem.equation(problem.unknown("u"), 0.0).on_boundary();
    })
    .unwrap()
}

#[test]
fn the_flux_of_the_position_through_the_boundary_gives_the_volume() {
    let whole = Region::whole_box;
    for (dimension, region, volume) in [
        (2, whole() - Region::disc([0.3, 0.2], 0.1), 4.0 - PI * 0.01),
        (2, whole() - Region::rectangle([-2.0, -2.0], [0.0, 0.0]), 3.0),
        (2, Region::ellipse([1.0, 0.0], [0.8, 0.5]), PI * 0.2),
        (2, Region::polygon(&[[-0.5, -0.5], [0.0, 0.9], [0.7, -0.5]]), 0.84),
        (2, Region::disc([0.0, 0.0], 0.5) + Region::rectangle([0.0, -0.5], [0.8, 0.5]), PI / 8.0 + 0.8),
        (3, Region::cuboid([-0.8; 3], [0.9; 3]) - Region::ball([0.1, 0.0, 0.2], 0.5), 1.7f64.powi(3) - PI / 6.0),
        (3, Region::disc([0.0, 0.0], 0.7) & whole(), 2.0 * PI * 0.49),
    ] {
        let system = on_region(dimension, &region);
        let (statements, constraint, mut flux) = (Statements::whole(&system), &system.constraints[0], 0.0);
        let coverage = Coverage::even(&statements.frame, 400_000);
        for wall in constraint.walls.as_ref().unwrap() {
            let cloud = statements.sampler(&coverage).on_wall(wall, &constraint.axes, &|_| true, &mut Random::new(1));
            for (row, normal) in cloud.normals.chunks(dimension).enumerate() {
                assert!((dot(normal, normal) - 1.0).abs() < 1e-14);
                flux += cloud.measure[row] * dot(cloud.point(row), normal);
            }
        }
        assert!((flux / dimension as f64 / volume - 1.0).abs() < 2e-3, "{region:?}: {flux}");
    }
}

#[test]
fn a_tiny_hole_gets_its_share_of_the_points() {
    let system = on_region(2, &(Region::whole_box() - Region::disc([0.0, 0.0], 1e-4)));
    let statements = Statements::whole(&system);
    let cloud = statements.clouds(&Coverage::even(&statements.frame, 300), &mut Random::new(0)).remove(0);
    assert!(cloud.points.chunks(2).filter(|point| point[0].hypot(point[1]) < 2e-4).count() * 8 > cloud.count());
}

/// The integral, and the closed form that it should equal, at many values of x.
fn quadrature_error(integral: &str, closed_form: &str) -> f64 {
    let text = format!("unknowns = ['u']\nequations = ['u + {integral} = {closed_form}']\ndomain = {{ x = [0, 1] }}");
    let system = System::new(&ProblemFile::parse("test", &text).unwrap()).unwrap();
    let statements = Statements::whole(&system);
    let coverage = Coverage::even(&statements.frame, 40);
    let blocks = statements.blocks(&statements.clouds(&coverage, &mut Random::new(0)), &coverage);
    let errors =
        blocks.iter().flat_map(|block| block.residual(&statements.empty_stack().jets(&block.points, block.set()), &[]));
    errors.map(f64::abs).max_by(f64::total_cmp).unwrap()
}

#[test]
fn quadrature_matches_closed_forms() {
    for (integral, closed_form, bound) in [
        ("integral(exp(s*x), s, 0, 2)*x", "exp(2*x) - 1", 1e-14),
        ("integral(s^2, s, 1, x)", "(x^3 - 1)/3", 1e-15),
        ("integral(cos(900*abs(x - s)), s, 0, 1)", "(sin(900*x) + sin(900*(1 - x)))/900", 1e-13),
        ("integral(if(s < x^2, 1, 3), s, 0, 1)", "3 - 2*x^2", 1e-14),
        ("integral(1/sqrt(x - s), s, 0, x)", "2*sqrt(x)", 1e-9),
        ("integral(s^(-0.9), s, 0, 1)", "10", 1e-10),
        ("integral(log(abs(x - s)), s, 0, 1)", "x*log(x) + (1 - x)*log(1 - x) - 1", 1e-9),
        ("integral(integral(a*b, b, 0, a), a, 0, x)", "x^4/8", 1e-15),
        ("diff(integral(sin(x*s), s, 0, x), x)*x^2", "2*x^2*sin(x^2) + cos(x^2) - 1", 1e-14),
    ] {
        let error = quadrature_error(integral, closed_form);
        assert!(error < bound, "{integral}: {error:e}");
    }
}

#[test]
fn narrow_parts_of_an_integrand_are_integrated() {
    for (integrand, whole) in [
        ("exp(-((s - 0.3137)/1e-5)^2)/1e-5", "sqrt(pi)"),
        ("exp(-((s - x)/1e-4)^2)/1e-4", "sqrt(pi)"),
        ("1e-6/(1e-12 + (s - 0.71)^2)", "atan(1.29e6) + atan(1.71e6)"),
        ("if(abs(s - 0.3137) < 1e-4, 1e4, 0)", "2"),
    ] {
        let error = quadrature_error(&format!("integral({integrand} + u(0.5), s, -1, 2)"), whole);
        assert!(error < 1e-8, "{integrand}: {error}");
    }
}
