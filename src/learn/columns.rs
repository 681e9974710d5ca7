//! Makes a dataset of a table: which columns are inputs, which of those are categories, and what looks amiss.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexMap;

use super::dataset::Dataset;
use crate::error::{Error, Fault, Result};
use crate::input::numbers::is_missing;
use crate::input::table::Table;
use crate::solution::Solution;

/// A column of text with more values than this, or with fewer than two rows for each, is no category.
const MOST_CATEGORIES: usize = 64;

/// Which columns of a table to learn from.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Columns {
    targets: Vec<String>,
    are_labels: bool,
    features: Vec<String>,
    ignored: Vec<String>,
    drops_incomplete: bool,
}

fn owned(names: &[&str]) -> Vec<String> {
    names.iter().map(|&name| name.to_owned()).collect()
}

impl Columns {
    /// A regression of these columns on the others.
    pub fn regression(targets: &[&str]) -> Self {
        Self { targets: owned(targets), ..Self::default() }
    }

    /// A classification by this column of labels.
    pub fn classification(target: &str) -> Self {
        Self { are_labels: true, ..Self::regression(&[target]) }
    }

    /// Takes these inputs alone, unless there are none.
    pub fn features(self, names: &[&str]) -> Self {
        Self { features: owned(names), ..self }
    }

    /// Leaves these columns out.
    pub fn ignore(self, names: &[&str]) -> Self {
        Self { ignored: owned(names), ..self }
    }

    /// Whether rows with a missing cell are left out, and not refused.
    pub fn drop_incomplete(self, drops_incomplete: bool) -> Self {
        Self { drops_incomplete, ..self }
    }

    fn inputs(&self, table: &Table) -> Result<Vec<usize>> {
        let find = |names: &[String]| names.iter().map(|name| table.column(name)).collect::<Result<Vec<_>>>();
        let (left_out, mut chosen) = ([find(&self.targets)?, find(&self.ignored)?].concat(), find(&self.features)?);
        if chosen.is_empty() {
            chosen.extend(usize::from(table.has_index())..table.names().len());
        }
        chosen.retain(|column| !left_out.contains(column));
        match chosen.iter().find(|&&column| table.names()[column].is_empty()) {
            Some(&unnamed) => Err(table.at_header(
                format!("column {} has no name", unnamed + 1),
                "name it, or leave it out with `--ignore ''`".to_owned(),
                unnamed,
            )),
            None if chosen.is_empty() => Err(table.at_header(
                "no column is left to predict from".to_owned(),
                "check the separator, `--features` and `--ignore`".to_owned(),
                0,
            )),
            None => Ok(chosen),
        }
    }
}

impl Dataset {
    /// The rows of a table. A column of text becomes one input, of ones and zeros, for each of its values.
    pub fn from_table(mut table: Table, columns: &Columns) -> Result<Self> {
        let (inputs, targets): (_, Vec<&str>) =
            (columns.inputs(&table)?, columns.targets.iter().map(String::as_str).collect());
        let mut warnings = Vec::from_iter(table.note_on_units());
        if columns.drops_incomplete {
            let used = targets.iter().map(|name| table.column(name)).chain(inputs.iter().copied().map(Ok));
            let dropped = table.drop_incomplete(&used.collect::<Result<Vec<_>>>()?)?;
            warnings
                .push(format!("{dropped} incomplete {} left out", if dropped == 1 { "row is" } else { "rows are" }));
        }
        let (text, mut categories, mut names) = (table.text_columns(), IndexMap::new(), Vec::new());
        for &column in &inputs {
            let name = &table.names()[column];
            if text.contains(&column) {
                let values = values_of(&table, column).map_err(offer_dropping)?;
                warnings.extend(twins(&values, name));
                names.extend(values.iter().map(|value| indicator(name, value)));
                categories.insert(name.clone(), values);
            } else {
                names.push(name.clone());
            }
        }
        let names: Vec<&str> = names.iter().map(String::as_str).collect();
        let numbers = if columns.are_labels { &[][..] } else { &targets };
        let (values, lines) = encode(&table, &[&names, numbers].concat(), &categories).map_err(offer_dropping)?;
        let part = |columns: std::ops::Range<usize>| {
            values.chunks_exact(names.len() + numbers.len()).flat_map(|row| &row[columns.clone()]).copied().collect()
        };
        let data = if columns.are_labels {
            Self::of_labels(values, lines.len(), &table.labels(targets[0]).map_err(offer_dropping)?)?
        } else {
            Self::of_rows(part(0..names.len()), part(names.len()..names.len() + targets.len()), [lines.len(); 2])?
        };
        let data = data.named(&names, &targets)?;
        warnings.extend(twins(&data.labels, targets[0]).chain(data.row_counters()));
        let blanks = data.labels.iter().filter(|label| is_missing(label));
        warnings.extend(blanks.map(|label| {
            format!("`{label}` is learned as a class. If it marks a missing label, use `--drop-incomplete`.")
        }));
        Ok(Self { title: table.title(), categories, warnings, ..data })
    }

    /// Warns of each input that only counts the rows of a table that is sorted by its target.
    fn row_counters(&self) -> Vec<String> {
        let targets: Vec<f64> = self.outputs.iter().step_by(self.target_names.len()).copied().collect();
        let is_sorted = match self.labels.len() {
            0 => targets.is_sorted() || targets.is_sorted_by(|a, b| a >= b),
            labels => targets.chunk_by(|a, b| a == b).count() == labels,
        };
        let counts_rows = |&(axis, _): &(usize, &String)| {
            let column = || self.inputs.iter().skip(axis).step_by(self.dimension());
            is_sorted
                && self.dimension() > 1
                && column().all(|x| x.fract() == 0.0)
                && column().is_sorted_by(|a, b| a < b)
        };
        let warn = |(_, name)| {
            format!(
                "`{name}` looks like an id, and gives the answer away, since the rows are sorted by the target. Leave it out with `--ignore {name}`."
            )
        };
        self.input_names.iter().enumerate().filter(counts_rows).map(warn).collect()
    }
}

fn indicator(column: &str, value: &str) -> String {
    format!("{column}={value}")
}

fn offer_dropping(mut error: Error) -> Error {
    if let Error::Input(input) = &mut error
        && (input.cause.ends_with("is empty") || input.cause.rsplit('`').nth(1).is_some_and(is_missing))
    {
        input.remedy = "fill it in, or leave such rows out with `--drop-incomplete`".to_owned();
    }
    error
}

/// The values of a column of text, if it is a category.
fn values_of(table: &Table, column: usize) -> Result<Vec<String>> {
    let (cells, name) = (table.cells(column)?, &table.names()[column]);
    if let Some(row) = cells.iter().position(|(cell, _)| cell.is_empty()) {
        return Err(table.bad_cell(cells[row].1, row, column, "is empty", ""));
    }
    let values: BTreeSet<&String> = cells.iter().map(|(cell, _)| cell).collect();
    let is_date =
        |cell: &str| cell.split(['-', '/', '.', ':', 'T', ' ']).filter(|part| part.parse::<u32>().is_ok()).count() >= 3;
    let kind = match () {
        () if values.iter().all(|cell| is_date(cell)) => "a date, not a number",
        () if values.len() > MOST_CATEGORIES.min(cells.len() / 2) => {
            "not a number, and the column has too many values to be a category"
        }
        () => return Ok(values.into_iter().cloned().collect()),
    };
    let remedy = format!(
        "leave it out with `--ignore {}`, or write it as numbers",
        if name.contains(' ') { format!("'{name}'") } else { name.clone() }
    );
    Err(table.bad_cell(cells[0].1, 0, column, &format!("holds `{}`, which is {kind}", cells[0].0), &remedy))
}

fn twins<'a>(values: &'a [String], column: &'a str) -> impl Iterator<Item = String> + 'a {
    let mut spellings: BTreeMap<String, Vec<&str>> = BTreeMap::new();
    values.iter().for_each(|value| spellings.entry(value.to_lowercase()).or_default().push(value));
    let warn = move |same: Vec<&str>| {
        format!(
            "`{}` in the column `{column}` differ only in case, and are kept apart. Spell them alike if they are one.",
            same.join("` and `")
        )
    };
    spellings.into_values().filter(|same| same.len() > 1).map(warn)
}

/// The named inputs, row after row, and the line of each row. Some of them indicate the values of `categories`.
fn encode(table: &Table, names: &[&str], categories: &IndexMap<String, Vec<String>>) -> Result<(Vec<f64>, Vec<usize>)> {
    let mut indicators = BTreeMap::new();
    for (name, values) in categories {
        let column = table.column(name)?;
        let cells = table.cells(column)?;
        if let Some(row) = cells.iter().position(|(cell, _)| !values.contains(cell)) {
            let what = format!("holds `{}`, which the model has not seen", cells[row].0);
            return Err(table.bad_cell(
                cells[row].1,
                row,
                column,
                &what,
                &format!("give one of {}", values.join(", ")),
            ));
        }
        indicators.extend(
            values
                .iter()
                .map(|value| (indicator(name, value), cells.iter().map(|(cell, _)| cell == value).collect::<Vec<_>>())),
        );
    }
    let (numbers, lines) =
        table.rows(&names.iter().copied().filter(|name| !indicators.contains_key(*name)).collect::<Vec<_>>())?;
    let (mut numbers, flags): (_, Vec<_>) =
        (numbers.into_iter(), names.iter().map(|name| indicators.get(*name)).collect());
    let cell = |index: usize| {
        flags[index % names.len()]
            .map_or_else(|| numbers.next().unwrap_or(f64::NAN), |flags| f64::from(flags[index / names.len()]))
    };
    Ok(((0..lines.len() * names.len()).map(cell).collect(), lines))
}

impl Solution {
    /// The points that the rows of a table stand for, with a column for each coordinate.
    pub fn points_in(&self, table: &Table) -> Result<nalgebra::DMatrix<f64>> {
        let names: Vec<&str> = self.coordinates().iter().map(|coordinate| coordinate.name.as_str()).collect();
        self.read_columns(table, &names)
            .map(|(points, lines)| nalgebra::DMatrix::from_row_slice(lines.len(), names.len(), &points))
    }

    pub(crate) fn read_columns(&self, table: &Table, names: &[&str]) -> Result<(Vec<f64>, Vec<usize>)> {
        if names.is_empty() {
            return Err(Fault::Setting.error("no coordinate is left for the table to give", "leave out `--points`"));
        }
        encode(table, names, &self.categories)
    }

    /// The column of text that a coordinate stands for, and its value there.
    pub(crate) fn category_of(&self, coordinate: &str) -> Option<(&str, &str)> {
        let mut pairs = self
            .categories
            .iter()
            .flat_map(|(name, values)| values.iter().map(move |value| (name.as_str(), value.as_str())));
        pairs.find(|(name, value)| indicator(name, value) == coordinate)
    }

    /// The columns that a table of points must have.
    pub fn inputs(&self) -> Vec<&str> {
        let mut names: Vec<&str> = self
            .coordinates()
            .iter()
            .map(|c| self.category_of(&c.name).map_or(c.name.as_str(), |pair| pair.0))
            .collect();
        names.dedup();
        names
    }
}
