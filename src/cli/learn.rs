//! `fit` and `classify`.

use super::arguments::Learn;
use super::outcome::{Recorder, announce, default_folder};
use crate::error::{Fault, Result};
use crate::input::table::Table;
use crate::learn::columns::Columns;
use crate::learn::dataset::Dataset;
use crate::solve::options::Options;

pub fn run(arguments: &Learn, classifies: bool) -> Result<u8> {
    let options = arguments.by_hand.apply(Options { validation: arguments.validation, ..Options::default() })?;
    let options = arguments.resources.apply(arguments.aim.apply(options));
    let data = read(arguments, classifies)?;
    let folder = arguments.out.clone().unwrap_or_else(|| default_folder(&arguments.table, "run"));
    let mut recorder = Recorder::new(&folder, arguments.resources.quiet)
        .sparing([&arguments.table].into_iter().chain(&arguments.by_hand.schedule));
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
    let columns = match targets[..] {
        [target] if classifies => Columns::classification(target),
        _ if classifies => {
            return Err(Fault::Setting.error("a classifier has one column of labels", "give one `--target`"));
        }
        _ => Columns::regression(&targets),
    };
    let data = Dataset::from_table(
        table,
        &columns.features(&features).ignore(&ignored).drop_incomplete(arguments.drop_incomplete),
    )?;
    Ok(Dataset { loss: arguments.loss.clone(), ..data })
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
