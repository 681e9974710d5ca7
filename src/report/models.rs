//! The figures of a regression or a classifier.

use super::fields::{Resolution, View, field_figure};
use super::figure::{Figure, Map, Mark, Panel, Scale, Series};
use crate::learn::dataset::Dataset;
use crate::learn::scores::likeliest;
use crate::solution::Solution;

const MOST_ROWS: usize = 2500;

pub fn figures(model: &Solution, data: &Dataset) -> Vec<Figure> {
    let rows: Vec<usize> = (0..data.rows()).step_by(data.rows().div_ceil(MOST_ROWS)).collect();
    if data.labels.is_empty() { regression(model, data, &rows) } else { classifier(model, data, &rows) }
}

fn regression(model: &Solution, data: &Dataset, rows: &[usize]) -> Vec<Figure> {
    let predicted = model.predictions(&data.points(rows));
    let figure = |(target, name): (usize, &&str)| {
        let mut panels = if data.dimension() <= 2 {
            field_figure(model, name).map_or(Vec::new(), |figure| figure.panels)
        } else {
            Vec::new()
        };
        for panel in &mut panels {
            let spot = |&row: &usize| {
                if data.dimension() == 1 {
                    [data.inputs[row], data.wanted(row, target)]
                } else {
                    [data.inputs[2 * row], data.inputs[2 * row + 1]]
                }
            };
            panel.series.iter_mut().for_each(|curve| curve.label = "prediction".to_owned());
            panel.series.insert(
                0,
                Series::new(if data.dimension() == 1 { "data" } else { "" }, Mark::Specks, rows.iter().map(spot)),
            );
        }
        let pairs = rows.iter().enumerate().map(|(index, &row)| [data.wanted(row, target), predicted[(index, target)]]);
        let (x, y) = (Scale::linear(&format!("{name} in the table")), Scale::linear("predicted"));
        panels.push(Panel {
            title: "Prediction against data".to_owned(),
            x,
            y,
            map: None,
            series: vec![Series::new("", Mark::Dots, pairs)],
            is_spatial: false,
        });
        Figure::new(&format!("fit-{name}"), &format!("The data and the prediction: {name}"), panels)
    };
    model.unknowns().iter().enumerate().take(6).map(figure).collect()
}

fn classifier(model: &Solution, data: &Dataset, rows: &[usize]) -> Vec<Figure> {
    let (summary, labels, mut figures) = (model.summary(), model.labels(), Vec::new());
    if let Some(scores) = summary.validation.as_ref().or(summary.training.as_ref()) {
        let values = scores.confusion.iter().rev().flatten().map(|&count| count as f64).collect();
        let map = Map {
            bounds: [[0.0; 2]; 2],
            columns: labels.len(),
            values,
            colour: Scale::count("rows"),
            is_annotated: labels.len() <= 16,
        };
        let downwards: Vec<String> = labels.iter().rev().cloned().collect();
        let (x, y) = (Scale::categories("predicted label", labels), Scale::categories("true label", &downwards));
        let title =
            if summary.validation.is_some() { "On the validation rows" } else { "On the training rows" }.to_owned();
        figures.push(Figure::new(
            "confusion",
            "The confusion matrix",
            vec![Panel { title, x, y, map: Some(map), series: Vec::new(), is_spatial: false }],
        ));
    }
    if data.dimension() == 2 {
        let decide =
            |points: &[f64]| Ok(likeliest(&model.predictions(points)).into_iter().map(|label| label as f64).collect());
        let view = View { solution: model, resolution: Resolution::FINE, has_slices: false };
        let mut panels = view
            .panels("Decision regions", Scale::categories(&data.target_names[0], labels), decide)
            .unwrap_or_default();
        let members = |label: usize| {
            rows.iter()
                .filter(move |&&row| data.outputs[row] == label as f64)
                .map(|&row| [data.inputs[2 * row], data.inputs[2 * row + 1]])
        };
        panels.iter_mut().for_each(|panel| {
            panel.series =
                (0..labels.len()).map(|label| Series::new("", Mark::Category(label), members(label))).collect()
        });
        figures.push(Figure::new("regions", "The decision regions, with the data", panels));
    }
    figures
}
