//! Reads a `[[data]]` table: a column for each coordinate, one for each quantity observed, and any for
//! their noise.

use super::document::Item;
use super::layout::name_and_unit;
use super::table::Table;
use crate::error::{Place, Result, suggest};
use crate::language::scope::Scope;
use crate::language::snippet::Snippet;
use crate::operator::constraint::Observations;
use crate::operator::signature::Source;

pub fn observe(entry: &Item, source: &Source, scope: &Scope) -> Result<()> {
    let file = entry.require("file", "file = \"observations.csv\"")?.text()?;
    let sigma = entry.get("sigma").map(|item| {
        let sigma = scope.number(&item.snippet()?)?;
        if sigma > 0.0 { Ok(sigma) } else { Err(item.wrong("a positive number")) }
    });
    let (sigma, coordinates) = (sigma.transpose()?, scope.coordinate_names());
    let coordinates: Vec<&str> = coordinates.iter().map(String::as_str).collect();
    let table = Table::parse(file, source.tables.get(file).cloned().unwrap_or_default(), &coordinates)?;
    let (points, lines) = table.rows(&coordinates)?;
    let taken = coordinates.iter().map(|name| table.column(name)).collect::<Result<Vec<_>>>()?;
    let names: Vec<String> =
        scope.problem.draft().signature.names().skip(coordinates.len()).map(str::to_owned).collect();
    let quantity = |header: &'_ str| {
        let is_it = |name: &&String| table.column(name).ok() == table.column(header).ok();
        let (plain, is_spaced) = (name_and_unit(header).0, header.contains(" (") || header.contains(" ["));
        let known = names.iter().find(|name| *name == plain).or(names.iter().find(is_it)).map(String::as_str);
        // `T (K)` has a unit, where `re(h)` is an expression.
        let readings = if is_spaced { [known, Some(header), Some(plain)] } else { [Some(header), known, Some(plain)] };
        readings.into_iter().flatten().find_map(|name| {
            let value = scope.expression(&Snippet::alone(file, name)).ok()?;
            scope.problem.graph(|graph| graph.is_live(value.re)).then(|| (name.to_owned(), value))
        })
    };
    let others = table
        .names()
        .iter()
        .enumerate()
        .skip(usize::from(table.has_index()))
        .filter(|(column, _)| !taken.contains(column));
    let (observed, mut unused): (Vec<_>, Vec<_>) =
        others.map(|(column, header)| (column, header, quantity(header))).partition(|entry| entry.2.is_some());
    if observed.is_empty() {
        return Err(match unused.first() {
            Some(&(column, header, _)) => {
                let cause = format!("the column `{header}` names no unknown, and no definition that uses one");
                table.at_header(cause, suggest(name_and_unit(header).0, names.iter().map(String::as_str)), column)
            }
            None => table.at_header(
                "the table observes nothing".to_owned(),
                "add a column named after an unknown or a definition".to_owned(),
                0,
            ),
        });
    }
    for (column, header, (name, quantity)) in
        observed.iter().filter_map(|(column, header, found)| Some((column, header, found.as_ref()?)))
    {
        let is_observed = |column: &usize| observed.iter().any(|entry| entry.0 == *column);
        let noise = [format!("sigma_{name}"), format!("{name}_sigma"), "sigma".to_owned()]
            .into_iter()
            .find_map(|name| table.column(&name).ok().filter(|column| !is_observed(column) && !taken.contains(column)));
        unused.retain(|entry| Some(entry.0) != noise);
        let mut observations = Observations {
            points: points.clone(),
            columns: vec![table.rows(&[header])?.0],
            sigma,
            lines: lines.clone(),
            ..Observations::default()
        };
        if let Some(noise) = noise {
            let each = table.rows(&[&table.names()[noise]])?.0;
            if let Some(row) = each.iter().position(|sigma| !(sigma.is_normal() && *sigma > 0.0)) {
                return Err(table.bad_cell(
                    lines[row],
                    row,
                    noise,
                    "is not positive",
                    "give the standard deviation of the row's noise",
                ));
            }
            observations.set_noise(&each);
        }
        let place = Place::new(file, lines[0], column + 1);
        scope.problem.observe_table(*quantity, observations).named(name).placed(place.clone());
        scope.problem.verify().map_err(|error| error.at(place))?;
    }
    let ignored = unused
        .iter()
        .map(|(_, header, _)| format!("the column `{header}` of {file} names no unknown, and is not used"));
    scope.problem.draft().warnings.extend(ignored.chain(table.note_on_units()));
    Ok(())
}
