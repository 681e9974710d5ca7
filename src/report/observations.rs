//! Observations over the fitted solution, and their misfits.

use indexmap::IndexMap;

use super::figure::{Figure, Mark, Panel, Scale, Series};
use super::view::View;
use crate::solution::Solution;
use crate::solution::field::Field;
use crate::solution::selection::{Selection, Span};

const MOST_ROWS: usize = 2500;
/// Observations on no more lines than this are drawn as profiles.
const MOST_LINES: usize = 7;

pub fn figure(solution: &Solution, field: &Field, points: &[f64], values: &[f64]) -> Option<Figure> {
    let (name, dimension, function) =
        (field.name(), solution.coordinates().len(), |points: &[f64]| field.masked(points));
    let rows: Vec<(&[f64], f64)> =
        points.chunks_exact(dimension).zip(values.iter().copied()).step_by(values.len().div_ceil(MOST_ROWS)).collect();
    let fitted = function(&rows.iter().flat_map(|row| row.0).copied().collect::<Vec<_>>()).ok()?;
    let lines_along = |axis: usize| {
        let mut lines: IndexMap<Vec<u64>, Vec<usize>> = IndexMap::new();
        for (index, (point, _)) in rows.iter().enumerate() {
            lines
                .entry((0..dimension).map(|k| if k == axis { 0 } else { point[k].to_bits() }).collect())
                .or_default()
                .push(index);
        }
        (axis, lines.into_values().collect::<Vec<_>>())
    };
    let (axis, lines) = (0..dimension).map(lines_along).min_by_key(|(_, lines)| lines.len())?;
    let dots = |colour: usize, line: &[usize], value: &dyn Fn(usize) -> f64| Series {
        colour: Some(colour),
        ..Series::new("", Mark::Dots, line.iter().map(|&row| [rows[row].0[axis], value(row)]))
    };
    let (x, misfit) = (Scale::linear(&solution.coordinates()[axis].name), |row: usize| rows[row].1 - fitted[row]);
    let (mut panels, mut misfits) = (Vec::new(), Vec::new());
    if lines.len() <= MOST_LINES {
        let mut series = Vec::new();
        for (colour, line) in lines.iter().enumerate() {
            let (mut selection, slice) = (Selection::whole(solution), rows[line[0]].0);
            (0..dimension).filter(|&k| k != axis).for_each(|k| selection.0[k] = Span::Fixed(vec![slice[k]]));
            let label = selection.label(solution, slice, |_| true);
            let curve = View::new(solution, selection, &field.varies, 1).ok()?.curve(&label, slice, &function).ok()?;
            series.extend([Series { colour: Some(colour), ..curve }, dots(colour, line, &|row| rows[row].1)]);
            misfits.push(dots(colour, line, &misfit));
        }
        panels.push(Panel::of_series("Observations (dots) and the fit", x.clone(), Scale::linear(name), series));
    } else {
        let view = View::whole(solution);
        panels = view.panels(&format!("Where {name} is observed"), Scale::linear(name), &function).ok()?;
        let places = rows.iter().map(|(point, _)| [0, 1].map(|k| point[view.axes[k]]));
        panels[0].series.push(Series { colour: Some(1), ..Series::new("", Mark::Dots, places) });
        panels.push(Panel::parity(name, rows.iter().zip(&fitted).map(|(row, &fitted)| [row.1, fitted]).collect()));
        misfits.push(dots(0, &lines.concat(), &misfit));
    }
    misfits.push(Series::new("", Mark::Ink, solution.coordinates()[axis].view().map(|x| [x, 0.0])));
    panels.push(Panel::of_series("Misfits", x, Scale::linear("observed − fitted"), misfits));
    Some(Figure::new(&format!("data-{name}"), &format!("The observations of {name}"), panels))
}
