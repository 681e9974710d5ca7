//! Reads `[tables]`: known functions given on a line or a grid.

use indexmap::IndexMap;

use super::document::Item;
use super::table::Table;
use crate::error::{Fault, Place, Result};
use crate::expression::grid::{Grid, Interpolation, Samples};
use crate::expression::known::Known;
use crate::limits;
use crate::numerics::brief;
use crate::operator::signature::Source;

const INTERPOLATIONS: [(&str, Interpolation); 3] =
    [("linear", Interpolation::Linear), ("cubic", Interpolation::Cubic), ("step", Interpolation::Step)];

/// The functions that a caller gives beside a file.
pub type Functions = IndexMap<String, Known>;

pub fn read(root: &Item, source: &Source, given: &Functions) -> Result<Vec<(Known, Place)>> {
    let tables = root.section("tables")?.iter().map(|item| Ok((tabulated(item, source)?, item.key_place.clone())));
    tables.chain(given.values().map(|known| Ok((known.clone(), root.place.clone())))).collect()
}

fn tabulated(item: &Item, source: &Source) -> Result<Known> {
    let (name, file) = (&item.key, item.require("file", "file = \"k.csv\"")?.text()?);
    let interpolation =
        item.get("interpolation").map_or(Ok(Interpolation::Linear), |item| item.choice(&INTERPOLATIONS))?;
    let table = Table::parse(file, source.tables.get(file).cloned().unwrap_or_default(), &[name])?;
    let mut columns: Vec<&str> = table.plain_names();
    let own = table
        .column(name)
        .ok()
        .and_then(|own| columns.iter().position(|column| table.column(column).ok() == Some(own)));
    let values = columns.remove(own.unwrap_or(columns.len() - 1));
    if !(1..=limits::TABLE_ARGUMENTS).contains(&columns.len()) {
        let cause = format!("the table of `{name}` has {} columns beside its values", columns.len());
        return Err(table.at_header(
            cause,
            format!("give one for each argument, from 1 to {}", limits::TABLE_ARGUMENTS),
            0,
        ));
    }
    let (cells, lines) = table.rows(&[&columns[..], &[values]].concat())?;
    let rows = || cells.chunks_exact(columns.len() + 1);
    let levels = |argument: usize| {
        let mut levels: Vec<f64> = rows().map(|row| row[argument] + 0.0).collect();
        levels.sort_by(f64::total_cmp);
        levels.dedup();
        levels
    };
    let knots: Vec<Vec<f64>> = (0..columns.len()).map(levels).collect();
    let refuse =
        |cause: String, remedy: &str, line: usize| Fault::Table.error(cause, remedy).at(Place::new(file, line, 1));
    let place = |row: &[f64]| {
        knots.iter().zip(row).map(|(levels, x)| levels.partition_point(|level| level < x)).collect::<Vec<_>>()
    };
    let describe = |place: &[usize]| {
        columns
            .iter()
            .zip(&knots)
            .zip(place)
            .map(|((name, levels), &k)| format!("{name} = {}", brief(levels[k])))
            .collect::<Vec<_>>()
            .join(", ")
    };
    let mut sorted: Vec<(Vec<usize>, f64, usize)> =
        rows().zip(&lines).map(|(row, &line)| (place(row), row[columns.len()], line)).collect();
    sorted.sort_by(|a, b| a.0.cmp(&b.0));
    sorted.dedup_by(|later, earlier| (&later.0, later.1) == (&earlier.0, earlier.1));
    if let Some(pair) = sorted.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        let cause = format!("`{name}` has two values at {}", describe(&pair[0].0));
        return Err(refuse(cause, "keep one; for a jump, set `interpolation = \"step\"`", pair[1].2));
    }
    let expected = |index: usize| {
        let stride = |argument: usize| {
            knots[argument + 1..].iter().fold(1, |size: usize, levels| size.saturating_mul(levels.len()))
        };
        (0..knots.len()).map(|argument| index / stride(argument) % knots[argument].len()).collect::<Vec<_>>()
    };
    let missing = (0..sorted.len()).find(|&index| sorted[index].0 != expected(index));
    if let Some(index) = missing.or(Some(sorted.len()).filter(|&next| expected(next).iter().any(|&k| k > 0))) {
        let cause = format!("the table of `{name}` is no grid: it has no row at {}", describe(&expected(index)));
        return Err(refuse(
            cause,
            "give a row for each combination of the arguments, and no further columns; fit scattered points with `multigrade fit`",
            lines[0],
        ));
    }
    let samples = Samples { knots, values: sorted.iter().map(|row| row.1).collect(), interpolation };
    let grid = Grid::try_from(samples)
        .map_err(|remedy| refuse(format!("the table of `{name}` is too short"), remedy, lines[0]))?;
    Ok(Known {
        name: name.clone(),
        arguments: columns.into_iter().map(str::to_owned).collect(),
        grid: Some(grid),
        ..Known::default()
    })
}
