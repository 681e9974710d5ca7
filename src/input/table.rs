//! The one reader of tables. It finds the separator and the header, and never drops a cell or reads one as zero.

use std::path::Path;

use super::numbers;
use crate::error::{Error, Fault, Place, Result, suggest};
use crate::limits;
use crate::text::read_text;

/// The lines at the top of a file from which its layout is judged.
const SAMPLE_LINES: usize = 200;

/// A table with a header, as spreadsheets and programs save them.
///
/// ```
/// let table = multigrade::Table::parse("heat.csv", "# run 7\nX ; Y\n0,5 ; 1.0D-3\n".replace("1.0D", "1,0D"), &["x"])?;
/// assert_eq!(table.numbers(&["x", "y"])?, nalgebra::dmatrix![0.5, 0.001]);
/// # Ok::<(), multigrade::Error>(())
/// ```
pub struct Table {
    file: String,
    text: String,
    layout: Layout,
}

struct Layout {
    /// `None` for runs of spaces.
    separator: Option<u8>,
    names: Vec<String>,
    /// Counted from 1.
    header_line: usize,
}

fn is_comment(line: &str) -> bool {
    line.trim_start().starts_with(['#', '%'])
}

/// A line's cells, trimmed, without the empty ones at its end.
fn split(line: &str, separator: Option<u8>) -> Vec<std::borrow::Cow<'_, str>> {
    let mut cells: Vec<std::borrow::Cow<str>> = match separator {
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

fn folded(name: &str) -> String {
    name.split(|c: char| c.is_whitespace() || c == '_')
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join(" ")
        .to_lowercase()
}

impl Layout {
    /// The layout under one separator, and how well it fits: the share of cells that are numbers.
    fn under(separator: Option<u8>, lines: &[&str], expected: &[&str]) -> Option<(Self, f64)> {
        let cells: Vec<_> = lines.iter().map(|line| split(line.trim_start_matches(['#', '%']), separator)).collect();
        let numeric = |line: usize| cells[line].iter().filter(|cell| numbers::parse(cell).is_some()).count();
        let plain = |line: &usize| !is_comment(lines[*line]) && !cells[*line].is_empty();
        let data: Vec<usize> = (0..lines.len()).filter(plain).filter(|&line| numeric(line) > 0).collect();
        let frequency = |width: usize| data.iter().filter(|&&line| cells[line].len() == width).count();
        let width = data.iter().map(|&line| cells[line].len()).max_by_key(|&width| (frequency(width), width));
        let names_one =
            |line: &usize| cells[*line].iter().any(|cell| expected.iter().any(|name| folded(name) == folded(cell)));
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
        let body = || (header + 1..lines.len()).filter(plain);
        let share = body().map(numeric).sum::<usize>() as f64
            / body().map(|line| cells[line].len().max(cells[header].len())).sum::<usize>().max(1) as f64;
        let names = cells[header].iter().map(|cell| cell.to_string()).collect();
        Some((Self { separator, names, header_line: header + 1 }, share + f64::from(names_one(&header))))
    }
}

impl Table {
    /// Reads a file in UTF-8, UTF-16 or Windows-1252. Names that you `expect` help to tell the header from a title.
    pub fn read(path: impl AsRef<Path>, expect: &[&str]) -> Result<Self> {
        Self::parse(&path.as_ref().display().to_string(), read_text(path.as_ref(), limits::DATA_BYTES)?, expect)
    }

    /// Reads text; `file` is its name in messages.
    pub fn parse(file: &str, text: String, expect: &[&str]) -> Result<Self> {
        let comments = text.lines().take_while(|line| is_comment(line) || line.trim().is_empty()).count();
        let lines: Vec<&str> = text.lines().take(comments + SAMPLE_LINES).collect();
        limits::check(
            "bytes in one line of a table",
            lines.iter().map(|line| line.len()).max().unwrap_or(0),
            limits::PROBLEM_BYTES,
        )?;
        let layouts = [None, Some(b','), Some(b'|'), Some(b';'), Some(b'\t')]
            .into_iter()
            .filter_map(|separator| Layout::under(separator, &lines, expect));
        let Some((layout, _)) = layouts.max_by(|a, b| a.1.total_cmp(&b.1).then(a.0.names.len().cmp(&b.0.names.len())))
        else {
            let remedy =
                "put a line of column names, one for each column, above the rows; with decimal commas, separate by `;`";
            return Err(Fault::Table
                .error("no header matches the rows of the table", remedy)
                .at(Place::new(file, 1, 1)));
        };
        limits::check("columns in a table", layout.names.len(), limits::TABLE_COLUMNS)?;
        Ok(Self { file: file.to_owned(), text, layout })
    }

    /// The names in the header.
    pub fn names(&self) -> &[String] {
        &self.layout.names
    }

    /// The index of a column. Case and spaces count only where they tell two columns apart.
    pub fn column(&self, name: &str) -> Result<usize> {
        let matching = |same: &dyn Fn(&str) -> bool| {
            (0..self.names().len()).filter(|&k| same(&self.names()[k])).collect::<Vec<_>>()
        };
        let (exact, wanted) = (matching(&|other| other == name.trim()), folded(name));
        match (if exact.is_empty() { matching(&|other| folded(other) == wanted) } else { exact })[..] {
            [index] => Ok(index),
            [] => Err(self.at_header(
                format!("the table has no column `{name}`"),
                suggest(name, self.names().iter().map(String::as_str)),
                0,
            )),
            [_, second, ..] => {
                Err(self.at_header(format!("two columns are named `{name}`"), "rename one of them".to_owned(), second))
            }
        }
    }

    /// The named columns, with a row for each row of the table.
    pub fn numbers(&self, names: &[&str]) -> Result<nalgebra::DMatrix<f64>> {
        let (values, lines) = self.rows(names)?;
        Ok(nalgebra::DMatrix::from_row_slice(lines.len(), names.len(), &values))
    }

    /// One column as text.
    pub fn labels(&self, name: &str) -> Result<Vec<String>> {
        let (column, mut labels) = (self.column(name)?, Vec::new());
        self.each_row(|line, cells| {
            let label = cells.get(column).filter(|cell| !cell.is_empty());
            labels.push(
                label
                    .ok_or_else(|| {
                        self.bad_cell(line, labels.len(), column, "is empty", "give it a label, or remove the row")
                    })?
                    .to_string(),
            );
            Ok(())
        })?;
        Ok(labels)
    }

    pub(crate) fn at_header(&self, cause: String, remedy: String, column: usize) -> Error {
        Fault::Table.error(cause, remedy).at(Place::new(&self.file, self.layout.header_line, column + 1))
    }

    /// The named columns row after row, and the line of each row.
    pub(crate) fn rows(&self, names: &[&str]) -> Result<(Vec<f64>, Vec<usize>)> {
        let columns = names.iter().map(|name| self.column(name)).collect::<Result<Vec<_>>>()?;
        if let Some(shared) = (0..columns.len()).find(|&k| columns[..k].contains(&columns[k])) {
            return Err(self.at_header(
                format!("`{}` needs a column of its own", names[shared]),
                "add one with exactly that name".to_owned(),
                columns[shared],
            ));
        }
        let (mut values, mut lines) = (Vec::new(), Vec::new());
        let (mut first_comma, mut has_point, mut is_decimal) = (None, false, self.layout.separator == Some(b';'));
        self.each_row(|line, cells| {
            for &column in &columns {
                let cell = cells.get(column).map_or("", |cell| cell);
                let bad = |what: &str| {
                    self.bad_cell(line, lines.len(), column, what, "give a plain finite number, or remove the row")
                };
                values.push(numbers::parse(cell).ok_or_else(|| {
                    if cell.is_empty() {
                        bad("is empty")
                    } else {
                        bad(&format!("holds `{cell}`, which is not a number"))
                    }
                })?);
                has_point |= cell.contains('.');
                if cell.contains(',') {
                    is_decimal |= !numbers::may_group_thousands(cell);
                    first_comma.get_or_insert_with(|| (line, lines.len(), column, cell.to_owned()));
                }
            }
            lines.push(line);
            Ok(())
        })?;
        match first_comma.filter(|_| has_point || !is_decimal) {
            Some((line, row, column, cell)) => {
                let what = format!("holds `{cell}`, whose comma may mark decimals or thousands");
                Err(self.bad_cell(
                    line,
                    row,
                    column,
                    &what,
                    "use one decimal mark throughout, and no thousands separator",
                ))
            }
            None => Ok((values, lines)),
        }
    }

    fn each_row(&self, mut visit: impl FnMut(usize, &[std::borrow::Cow<str>]) -> Result<()>) -> Result<()> {
        let (width, mut rows) = (self.names().len(), 0);
        for (index, line) in
            self.text.trim_end_matches(['\u{1a}', '\n']).lines().enumerate().skip(self.layout.header_line)
        {
            let cells = split(line, self.layout.separator);
            // A row may start with a label such as `#1`, so only a line that cannot be a row is a comment.
            if cells.is_empty()
                || (is_comment(line)
                    && (cells.len() != width || cells.iter().all(|cell| numbers::parse(cell).is_none())))
            {
                continue;
            }
            // Between spaces, a missing cell would shift the others unseen.
            if cells.len() > width || (cells.len() < width && self.layout.separator.is_none()) {
                let cause = format!("row {} has {} cells, and the header has {width}", rows + 1, cells.len());
                let error = Fault::Table
                    .error(cause, "give every row one cell for each column; with decimal commas, separate by `;`");
                return Err(error.at(Place::new(&self.file, index + 1, cells.len().min(width) + 1)));
            }
            visit(index + 1, &cells)?;
            rows += 1;
        }
        if rows == 0 {
            Err(self.at_header("the table has no rows".to_owned(), "add some under the header".to_owned(), 0))
        } else {
            Ok(())
        }
    }

    fn bad_cell(&self, line: usize, row: usize, column: usize, what: &str, remedy: &str) -> Error {
        Fault::Table
            .error(format!("row {}, column `{}`, {what}", row + 1, self.names()[column]), remedy)
            .at(Place::new(&self.file, line, column + 1))
    }
}
