//! The figures of a solved equation.

use rayon::prelude::*;

use super::figure::{Figure, Mark, Panel, Scale, Series};
use super::observations;
use super::plot::{CUTS, resolution};
use super::view::{Resolution, View};
use super::written::Written;
use crate::solution::Solution;
use crate::solution::field::Field;
use crate::solution::selection::Selection;

/// The most unknowns, or equations, that are drawn.
const MOST: usize = 6;
/// The times on a slider.
const FRAMES: usize = 11;

pub fn figures(solution: &Solution, written: &Written) -> Vec<Figure> {
    let mut figures: Vec<Figure> =
        written.unknowns.par_iter().take(MOST).filter_map(|field| unknown(solution, field)).collect();
    figures.extend(
        written
            .observed
            .iter()
            .take(MOST)
            .filter_map(|(field, points, values)| observations::figure(solution, field, points, values)),
    );
    let sizes = |fields: &[Field], prefix: &str, label: &str| {
        let panels = |field: &Field| {
            let view = View { resolution: resolution(&[field], Resolution::COARSE), ..View::whole(solution) };
            view.panels(&format!("{prefix}{}", field.name()), Scale::logarithmic(label), &|points| {
                field.masked(points).map(|values| values.into_iter().map(f64::abs).collect())
            })
        };
        fields.par_iter().take(MOST - 1).flat_map_iter(|field| panels(field).unwrap_or_default()).collect::<Vec<_>>()
    };
    let residuals =
        sizes(&written.residuals, "", "|left − right|").into_iter().chain(collocation(&View::whole(solution)));
    figures.extend(Figure::of_any(
        "residual",
        "The residual, and a sample of the collocation points",
        residuals.collect(),
    ));
    figures.extend(Figure::of_any(
        "error",
        "The true error",
        sizes(&written.errors, "True error of ", "|computed − exact|"),
    ));
    figures
}

/// An evolution in the plane has frames too, and one on a line has profiles.
fn unknown(solution: &Solution, field: &Field) -> Option<Figure> {
    let (name, varying) = (field.name(), field.varies.iter().filter(|&&varies| varies).count());
    let time =
        solution.coordinates().iter().position(|c| c.is_time()).filter(|&time| field.varies[time] && varying > 1);
    let has_frames = time.is_some() && varying > 2 && solution.signature.domain.space_axes().count() > 1;
    let view =
        View::new(solution, Selection::whole(solution), &field.varies, if has_frames { FRAMES } else { CUTS }).ok()?;
    let view = View {
        resolution: resolution(&[field], if varying > 2 { Resolution::COARSE } else { Resolution::FINE }),
        ..view
    };
    let draw = |view: &View| view.panels(name, Scale::linear(name), &|points| field.masked(points)).ok();
    let mut figure = Figure::new(&format!("field-{name}"), &format!("The solution: {name}"), draw(&view)?);
    if has_frames {
        figure.frames = figure.panels.clone();
        figure.panels = figure.frames.iter().step_by(FRAMES / 2).cloned().collect();
    } else if let Some(time) = time.filter(|_| varying == 2) {
        let mut selection = view.selection.clone();
        selection.0[time] =
            crate::solution::selection::Span::Fixed((0..5).map(|k| selection.0[time].node(k, 5)).collect());
        figure.panels.extend(draw(&View::new(solution, selection, &field.varies, 1).ok()?)?);
    }
    Some(figure)
}

fn collocation(view: &View) -> Option<Panel> {
    let coordinates = view.solution.coordinates();
    let outward = |point: &[f64], axis: usize| {
        coordinates[axis].stretch.map_or(point[axis], |stretch| stretch.outward(point[axis]))
    };
    let place = |point: &[f64]| [view.axes[0], view.axes[view.axes.len() - 1]].map(|axis| outward(point, axis));
    let mut points: Vec<[f64; 2]> = view.solution.collocation.0.chunks_exact(coordinates.len()).map(place).collect();
    let y = if view.axes.len() == 1 {
        points.sort_by(|a, b| a[0].total_cmp(&b[0]));
        points.iter_mut().enumerate().for_each(|(rank, point)| point[1] = rank as f64 + 1.0);
        Scale::count("points up to here")
    } else {
        view.scale(1)
    };
    let series = (!points.is_empty()).then(|| vec![Series::new("", Mark::Specks, points)])?;
    Some(Panel { is_spatial: view.is_spatial(), ..Panel::of_series("Collocation points", view.scale(0), y, series) })
}
