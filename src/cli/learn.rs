//! `fit` and `classify`.

use super::arguments::Learn;
use super::outcome::{Recorder, announce, default_folder};
use crate::error::{Fault, Result};
use crate::input::table::Table;
use crate::learn::dataset::Dataset;
use crate::solve::options::Options;

pub fn run(arguments: &Learn, classifies: bool) -> Result<u8> {
    let options = arguments.by_hand.apply(Options { validation: arguments.validation, ..Options::default() })?;
    let options = arguments.resources.apply(arguments.aim.apply(options));
    let data = read(arguments, classifies)?;
    let folder = arguments.out.clone().unwrap_or_else(|| default_folder(&arguments.table, "run"));
    let mut recorder = Recorder::new(&folder, arguments.resources.quiet);
    let model = crate::fit_observed(&data, &options, &mut recorder)?;
    let report = (!arguments.resources.no_report).then(|| options.in_pool(|| model.report_on(&data))).transpose()?;
    recorder.finish(&model, report.as_ref())?;
    announce(&model, &folder, &arguments.resources)
}

fn read(arguments: &Learn, classifies: bool) -> Result<Dataset> {
    let expected: Vec<&str> = arguments.target.iter().flat_map(|name| name.split(',').chain([name.as_str()])).collect();
    let table = Table::read(&arguments.table, &expected)?;
    let [targets, features, ignored] =
        [&arguments.target, &arguments.features, &arguments.ignore].map(|given| names(&table, given));
    if classifies && targets.len() != 1 {
        return Err(Fault::Setting.error("a classifier has one column of labels", "give one `--target`"));
    }
    let left_out = targets.iter().chain(&ignored).map(|name| table.column(name)).collect::<Result<Vec<_>>>()?;
    let chosen = if features.is_empty() {
        Ok((0..table.names().len()).collect())
    } else {
        features.iter().map(|name| table.column(name)).collect::<Result<Vec<_>>>()
    };
    let chosen: Vec<usize> = chosen?.into_iter().filter(|column| !left_out.contains(column)).collect();
    if let Some(&unnamed) = chosen.iter().find(|&&column| table.names()[column].is_empty()) {
        return Err(table.at_header(
            format!("column {} has no name", unnamed + 1),
            "name it, or leave it out with `--ignore ''`".to_owned(),
            unnamed,
        ));
    }
    if chosen.is_empty() {
        return Err(table.at_header(
            "no column is left to predict from".to_owned(),
            "check the separator, `--features` and `--ignore`".to_owned(),
            0,
        ));
    }
    let inputs: Vec<&str> = chosen.iter().map(|&column| table.names()[column].as_str()).collect();
    let data = if classifies {
        let (points, lines) = table.rows(&inputs)?;
        Dataset::of_labels(points, lines.len(), &table.labels(targets[0])?)?
    } else {
        let (values, lines) = table.rows(&[&inputs[..], &targets].concat())?;
        let part = |columns: std::ops::Range<usize>| {
            values.chunks_exact(inputs.len() + targets.len()).flat_map(|row| &row[columns.clone()]).copied().collect()
        };
        Dataset::of_rows(part(0..inputs.len()), part(inputs.len()..inputs.len() + targets.len()), [lines.len(); 2])?
    };
    let title = arguments.table.file_name().unwrap_or_default().to_string_lossy().into_owned();
    Dataset { title, ..data }.named(&inputs, &targets)
}

/// Names may also be joined by commas, unless a column is called so.
fn names<'a>(table: &Table, given: &'a [String]) -> Vec<&'a str> {
    given
        .iter()
        .flat_map(
            |name| {
                if table.column(name).is_ok() { vec![name.trim()] } else { name.split(',').map(str::trim).collect() }
            },
        )
        .collect()
}
