//! The figures of a regression or a classifier.

use super::Plot;
use super::figure::{Figure, Mark, Panel, Scale, Series};
use super::map::Map;
use super::view::View;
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
            model
                .plot(&Plot { fields: vec![name.to_string()], ..Plot::default() })
                .map_or(Vec::new(), |figure| figure.panels)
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
        panels.push(Panel::parity(name, pairs.collect()));
        Figure::new(&format!("fit-{name}"), &format!("The data and the prediction: {name}"), panels)
    };
    model.unknowns().iter().enumerate().take(6).map(figure).collect()
}

fn classifier(model: &Solution, data: &Dataset, rows: &[usize]) -> Vec<Figure> {
    let (summary, labels, mut figures) = (model.summary(), model.labels(), Vec::new());
    if let Some(scores) = summary.validation.as_ref().or(summary.training.as_ref()) {
        let counts = || {
            scores
                .confusion
                .iter()
                .rev()
                .flat_map(|row| row.iter().map(|&count| (count, row.iter().sum::<usize>().max(1))))
        };
        let shares = counts().map(|(count, all)| count as f64 / all as f64).collect();
        let texts = counts().map(|(count, _)| if count == 0 { String::new() } else { count.to_string() }).collect();
        let map = Map::of_table(
            labels.len(),
            shares,
            texts,
            Scale { range: Some([0.0, 1.0]), ..Scale::linear("share of the true label") },
        );
        let downwards: Vec<String> = labels.iter().rev().cloned().collect();
        let (x, y) = (Scale::categories("predicted label", labels), Scale::categories("true label", &downwards));
        let title = if summary.validation.is_some() { "On the validation rows" } else { "On the training rows" };
        let panel = Panel { map: Some(map), is_spatial: true, ..Panel::of_series(title, x, y, Vec::new()) };
        figures.push(Figure::new("confusion", "The confusion matrix", vec![panel]));
    }
    if data.dimension() == 2 {
        let decide =
            |points: &[f64]| Ok(likeliest(&model.predictions(points)).into_iter().map(|label| label as f64).collect());
        let mut panels = View::whole(model)
            .panels("Decision regions", Scale::categories(&data.target_names[0], labels), &decide)
            .unwrap_or_default();
        let members = |label: usize| {
            rows.iter()
                .filter(move |&&row| data.outputs[row] == label as f64)
                .map(|&row| [data.inputs[2 * row], data.inputs[2 * row + 1]])
        };
        panels.iter_mut().for_each(|panel| {
            panel.series = (0..labels.len()).map(|label| Series::new("", Mark::Dots, members(label))).collect()
        });
        figures.push(Figure::new("regions", "The decision regions, with the data", panels));
    }
    figures
}
