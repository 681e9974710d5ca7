//! The table and the plots of a sweep.

use std::path::{Path, PathBuf};
use std::time::Duration;

use indexmap::IndexMap;

use super::arguments::Sweep;
use super::console::print;
use super::outcome::{json, write_all};
use crate::error::{Error, Result};
use crate::report::figure::{Figure, Mark, Panel, Scale, Series};
use crate::report::tables::{self, Rows, digits, figure, row};
use crate::solution::folder::Folder;
use crate::solution::summary::Summary;

/// Swept values that span this factor get a logarithmic axis.
const WIDE_SPAN: f64 = 100.0;

pub struct Finished {
    pub settings: Vec<(String, String)>,
    pub seed: u64,
    pub folder: PathBuf,
    pub fields: Vec<f64>,
    pub summary: Summary,
}

/// A series for each combination of the settings other than `along`.
fn series(done: &[Finished], along: &str, mark: Mark, point: impl Fn(&Finished) -> Option<[f64; 2]>) -> Vec<Series> {
    let mut groups: IndexMap<String, Vec<[f64; 2]>> = IndexMap::new();
    for run in done {
        let others: Vec<String> = run
            .settings
            .iter()
            .filter(|(name, _)| name != along)
            .map(|(name, value)| format!("{name}={value}"))
            .collect();
        groups.entry(others.join(" ")).or_default().extend(point(run));
    }
    groups.values_mut().for_each(|points| points.sort_by(|a, b| a[0].total_cmp(&b[0])));
    groups.into_iter().map(|(label, points)| Series::new(&label, mark, points)).collect()
}

/// A field against the first setting that is swept over numbers, or else against the seed.
fn field_figure(done: &[Finished], names: &[&str], (index, field): (usize, &String)) -> Figure {
    let value = |run: &Finished, k: usize| run.settings[k].1.parse::<f64>().ok();
    let swept = (0..names.len()).find(|&k| {
        done.iter().all(|run| value(run, k).is_some()) && done.iter().any(|run| value(run, k) != value(&done[0], k))
    });
    let (along, x) = (swept.map_or("seed", |k| names[k]), |run: &Finished| {
        swept.and_then(|k| value(run, k)).unwrap_or(run.seed as f64)
    });
    let is_logarithmic =
        done.iter().all(|run| x(run) > 0.0) && done.iter().any(|a| done.iter().any(|b| x(a) >= WIDE_SPAN * x(b)));
    let series = series(done, along, Mark::LineAndDots, |run| {
        run.summary.status.is_success().then(|| [x(run), run.fields[index]])
    });
    Figure::new(
        &format!("sweep-{field}"),
        "",
        vec![Panel::of_series(field, Scale { is_logarithmic, ..Scale::linear(along) }, Scale::linear(field), series)],
    )
}

pub fn write(
    arguments: &Sweep,
    root: &Path,
    names: &[&str],
    planned: usize,
    finished: impl FnOnce() -> Result<Vec<Finished>>,
) -> Result<()> {
    let mut folder = Folder::open(root);
    // Shards that end together take turns.
    for _ in 0..600 {
        if matches!(folder, Err(Error::Busy { .. })) {
            std::thread::sleep(Duration::from_millis(100));
            folder = Folder::open(root);
        }
    }
    let (mut folder, done) = (folder?, finished()?);
    let columns = ["seed", "status", "estimated_error", "true_error", "residual", "seconds", "grades", "folder"];
    let fields = arguments.field.iter().map(String::as_str);
    let mut rows: Rows = vec![names.iter().copied().chain(fields).chain(columns).map(str::to_owned).collect()];
    for Finished { settings, seed, folder, fields, summary: s } in &done {
        let [estimated, known, residual] = [s.estimated_error, s.true_error, s.residual].map(figure);
        let figures = row([
            seed,
            &s.status,
            &estimated,
            &known,
            &residual,
            &format!("{:.3}", s.seconds),
            &s.grades.len(),
            &folder.display(),
        ]);
        rows.push(
            settings
                .iter()
                .map(|(_, value)| value.clone())
                .chain(fields.iter().map(|&value| digits(value)))
                .chain(figures)
                .collect(),
        );
    }
    // Tolerances trace out one curve of error against time, so they share a colour.
    let errors = series(&done, "tolerance", Mark::Dots, |run| {
        Some([run.summary.seconds, run.summary.true_error.or(run.summary.estimated_error)?])
    });
    let y = if done.iter().all(|run| run.summary.true_error.is_some()) { "true error" } else { "estimated error" };
    let errors = Panel::of_series("Error against time", Scale::logarithmic("seconds"), Scale::logarithmic(y), errors);
    let mut files = vec![("sweep.csv".to_owned(), tables::csv(&rows))];
    for plot in arguments.field.iter().enumerate().map(|field| field_figure(&done, names, field)).chain([Figure::new(
        "sweep",
        "",
        vec![errors],
    )]) {
        files.extend([
            (format!("{}.png", plot.name), plot.png()),
            (format!("{}.svg", plot.name), plot.svg().into_bytes()),
        ]);
    }
    write_all(&mut folder, &files)?;
    if arguments.resources.json {
        let entry = |run: &Finished| {
            let settings: IndexMap<_, _> = run.settings.iter().cloned().collect();
            let fields: IndexMap<_, _> = arguments.field.iter().zip(&run.fields).collect();
            serde_json::json!({ "settings": settings, "seed": run.seed, "fields": fields, "summary": json(&run.summary) })
        };
        return print(&format!("{:#}\n", serde_json::json!({ "runs": done.iter().map(entry).collect::<Vec<_>>() })));
    }
    let widths: Vec<usize> = (0..rows[0].len() - 1)
        .map(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0))
        .collect();
    let line = |row: &Vec<String>| {
        row.iter()
            .zip(&widths)
            .map(|(cell, &width)| format!("{cell:width$}  "))
            .collect::<String>()
            .trim_end()
            .to_owned()
            + "\n"
    };
    print(&format!(
        "{}{} of {} runs are finished; saved in {}\n",
        rows.iter().map(line).collect::<String>(),
        done.len(),
        planned,
        root.display()
    ))
}
