//! The figures of a solved equation.

use super::fields::{Resolution, View, field_figure};
use super::figure::{Figure, Mark, Panel, Scale, Series};
use crate::operator::constraint::{Axis, Role};
use crate::operator::system::System;
use crate::solution::Solution;

/// The most unknowns, or equations, that are drawn.
const MOST: usize = 6;

pub fn figures(solution: &Solution, system: &System) -> Vec<Figure> {
    let names = solution.signature.component_names();
    let view = View { solution, resolution: Resolution::COARSE, has_slices: false };
    let supported = |component: usize, points: &[f64], values: Vec<f64>| -> Vec<f64> {
        let each = points.chunks_exact(solution.coordinates().len()).zip(values);
        each.map(|(point, value)| if system.supports_point(component, point) { value } else { f64::NAN }).collect()
    };
    let unknown = |(component, name): (usize, &String)| {
        let field = solution.field(name).ok().filter(|_| system.supports[component].is_some());
        let Some(field) = field else { return field_figure(solution, name).ok() };
        let panels = View { has_slices: true, ..view }
            .panels(name, Scale::linear(name), |points| Ok(supported(component, points, field.masked(points)?)));
        Some(Figure::new(&format!("field-{name}"), &format!("The solution: {name}"), panels.ok()?))
    };
    let mut figures: Vec<Figure> = names.iter().enumerate().take(MOST).filter_map(unknown).collect();

    let mut panels = Vec::new();
    let fills_domain = |axes: &[Axis]| axes.iter().all(|axis| *axis == Axis::Free);
    for equation in
        system.with_role(Role::Equation).filter(|e| e.walls.is_none() && fills_domain(&e.axes)).take(MOST - 1)
    {
        let view = View {
            resolution: if equation.program.has_integrals() { Resolution::SPARSE } else { Resolution::COARSE },
            ..view
        };
        let holds = |point: &[f64]| equation.filter.as_ref().is_none_or(|test| test.at(point)[0] > 0.0);
        panels.extend(
            view.panels(&equation.text, Scale::logarithmic("|left - right|"), |points| {
                solution.evaluate_where(equation, points, holds)
            })
            .unwrap_or_default(),
        );
    }
    panels.extend(collocation(&view));
    figures.extend(
        (!panels.is_empty())
            .then(|| Figure::new("residual", "The residual, and a sample of the collocation points", panels)),
    );

    let error = |(component, name): (usize, &String)| {
        let (exact, field) = (system.exact[component].as_ref()?, solution.field(name).ok()?);
        let difference = |points: &[f64]| {
            let each = field.masked(points)?.into_iter().zip(points.chunks_exact(solution.coordinates().len()));
            Ok(supported(component, points, each.map(|(value, point)| value - exact.at(point)[0]).collect()))
        };
        view.panels(&format!("True error of {name}"), Scale::logarithmic("|computed - exact|"), difference).ok()
    };
    let panels: Vec<Panel> = names.iter().enumerate().take(MOST).filter_map(error).flatten().collect();
    figures.extend((!panels.is_empty()).then(|| Figure::new("error", "The true error", panels)));
    figures
}

fn collocation(view: &View) -> Option<Panel> {
    let (coordinates, [across, up, _]) = (view.solution.coordinates(), view.axes());
    let mut points: Vec<[f64; 2]> =
        view.solution.collocation.0.chunks_exact(coordinates.len()).map(|point| [point[across], point[up]]).collect();
    let y = if coordinates.len() == 1 {
        points.sort_by(|a, b| a[0].total_cmp(&b[0]));
        points.iter_mut().enumerate().for_each(|(rank, point)| point[1] = rank as f64 + 1.0);
        Scale::count("points up to here")
    } else {
        Scale::linear(&coordinates[up].name)
    };
    let series = (!points.is_empty()).then(|| vec![Series::new("", Mark::Specks, points)])?;
    Some(Panel {
        title: "Collocation points".to_owned(),
        x: Scale::linear(&coordinates[across].name),
        y,
        map: None,
        series,
        is_spatial: view.is_spatial(),
    })
}
