//! Finds the separator and the header of a table, and cuts its lines into cells.

use std::borrow::Cow;

use super::numbers;

/// A longer cell under the header is no unit.
const LONGEST_UNIT: usize = 16;

pub struct Layout {
    /// `None` for runs of spaces.
    pub separator: Option<u8>,
    pub names: Vec<String>,
    /// Counted from 1.
    pub header_line: usize,
    /// The line of units under it, if there is one.
    pub units_line: Option<usize>,
}

pub fn is_comment(line: &str) -> bool {
    line.trim_start().starts_with(['#', '%'])
}

/// A line's cells, trimmed, without the empty ones at its end.
pub fn split(line: &str, separator: Option<u8>) -> Vec<Cow<'_, str>> {
    let mut cells: Vec<Cow<str>> = match separator {
        _ if line.contains('"') => {
            let line = if separator.is_none() {
                line.trim().replace('\t', " ")
            } else {
                line.replace(", \"", ",\"").replace("; \"", ";\"")
            };
            let mut reader = csv::ReaderBuilder::new()
                .has_headers(false)
                .buffer_capacity(256)
                .delimiter(separator.unwrap_or(b' '))
                .from_reader(line.trim_start_matches(' ').as_bytes());
            let record = reader.records().next().and_then(|record| record.ok()).unwrap_or_default();
            record
                .iter()
                .filter(|cell| separator.is_some() || !cell.is_empty())
                .map(|cell| cell.trim().to_owned().into())
                .collect()
        }
        Some(separator) => line.split(char::from(separator)).map(|cell| cell.trim().into()).collect(),
        None => line.split_whitespace().map(Into::into).collect(),
    };
    cells.truncate(cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
    cells
}

pub fn folded(name: &str) -> String {
    name.split(|c: char| c.is_whitespace() || c == '_')
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join(" ")
        .to_lowercase()
}

impl Layout {
    /// The layout under one separator, and how well it fits: the share of cells that are numbers.
    pub fn under(separator: Option<u8>, lines: &[&str], expected: &[&str]) -> Option<(Self, f64)> {
        let bare = |line: usize| lines[line].trim_start_matches(['#', '%']);
        let mut cells: Vec<_> = (0..lines.len()).map(|line| split(bare(line), separator)).collect();
        let counts: Vec<usize> =
            cells.iter().map(|cells| cells.iter().filter(|cell| numbers::parse(cell).is_some()).count()).collect();
        let are_plain: Vec<bool> =
            (0..lines.len()).map(|line| !is_comment(lines[line]) && !cells[line].is_empty()).collect();
        let (numeric, plain) = (|line: usize| counts[line], |line: &usize| are_plain[*line]);
        let data: Vec<usize> = (0..lines.len()).filter(plain).filter(|&line| numeric(line) > 0).collect();
        let frequency = |width: usize| data.iter().filter(|&&line| cells[line].len() == width).count();
        let width = data.iter().map(|&line| cells[line].len()).max_by_key(|&width| (frequency(width), width));
        if let (Some(width), Some(&first)) = (width, data.first()) {
            // R writes the name of each row, in quotes, and none for their column.
            let has_row_names = data.iter().all(|&line| lines[line].starts_with('"'));
            for (line, cells) in cells.iter_mut().enumerate().take(first) {
                if separator.is_none() && cells.len() > width {
                    *cells = join_words(bare(line), std::mem::take(cells), width);
                } else if has_row_names && cells.len() + 1 == width && lines[line].starts_with('"') {
                    cells.insert(0, "".into());
                }
            }
        }
        let is_named = |cell: &Cow<str>, name: &str| {
            [&**cell, name_and_unit(cell).0].map(folded).contains(&folded(name_and_unit(name).0))
        };
        let names_one = |line: &usize| cells[*line].iter().any(|cell| expected.iter().any(|name| is_named(cell, name)));
        // A title may hold a number or two, but is not mostly numbers.
        let first_row = data.iter().copied().find(|&line| {
            !names_one(&line)
                && 2 * numeric(line) >= cells[line].len()
                && (Some(cells[line].len()) == width
                    && (numeric(line) == cells[line].len() || separator.is_some() || line > 0))
        });
        let above =
            || (0..first_row.or(data.last().copied()).unwrap_or(lines.len())).filter(|&line| !cells[line].is_empty());
        let as_wide = |line: &usize| width.is_none_or(|width| cells[*line].len() == width);
        let header = (above().filter(plain).filter(as_wide).find(names_one))
            .or(above().filter(plain).filter(|line| cells[*line].len() >= width.unwrap_or(0)).rfind(names_one))
            .or(above().filter(plain).rfind(as_wide))
            .or(above().rfind(as_wide))?;
        let below: Vec<usize> = (header + 1..lines.len()).filter(plain).take(2).collect();
        let units = Some(&below)
            .filter(|below| below.len() == 2 && are_units(&cells[below[0]], &cells[below[1]]))
            .map(|below| below[0]);
        let body = || (units.unwrap_or(header) + 1..lines.len()).filter(plain);
        let share = body().map(numeric).sum::<usize>() as f64
            / body().map(|line| cells[line].len().max(cells[header].len())).sum::<usize>().max(1) as f64;
        let names = cells[header].iter().map(|cell| cell.to_string()).collect();
        Some((
            Self { separator, names, header_line: header + 1, units_line: units.map(|line| line + 1) },
            share + f64::from(names_one(&header)),
        ))
    }
}

/// A name, and the unit in brackets that follows it.
pub fn name_and_unit(header: &str) -> (&str, Option<&str>) {
    let header = header.split(" @ ").next().unwrap_or(header).trim();
    let opening = header.find(['(', '[']).filter(|&start| start > 0 && header.ends_with([')', ']']));
    opening
        .map_or((header, None), |start| (header[..start].trim_end(), Some(header[start + 1..header.len() - 1].trim())))
}

/// Between spaces, a name may have several words: those up to a wider gap, or else a unit in brackets.
fn join_words<'a>(line: &'a str, words: Vec<Cow<'a, str>>, width: usize) -> Vec<Cow<'a, str>> {
    let spaced: Vec<Cow<str>> =
        line.split("  ").map(str::trim).filter(|name| !name.is_empty()).map(Into::into).collect();
    if spaced.len() == width {
        return spaced;
    }
    let mut names: Vec<Cow<str>> = Vec::new();
    for word in words {
        let is_open = |name: &str| name.matches(['(', '[']).count() > name.matches([')', ']']).count();
        match names.last_mut().filter(|last| word.starts_with(['(', '[']) || is_open(last)) {
            Some(last) => *last = format!("{last} {word}").into(),
            None => names.push(word),
        }
    }
    names
}

/// Whether the cells of a line are units for the numbers in the `next`.
fn are_units(cells: &[Cow<str>], next: &[Cow<str>]) -> bool {
    let above_numbers =
        || cells.iter().zip(next).filter(|(_, below)| numbers::parse(below).is_some()).map(|pair| pair.0);
    let is_unit = |cell: &Cow<str>| {
        numbers::parse(cell).is_none() && !numbers::is_missing(cell) && cell.chars().count() <= LONGEST_UNIT
    };
    above_numbers().any(is_unit) && above_numbers().all(|cell| is_unit(cell) || ["", "-", "1"].contains(&&**cell))
}
