//! The one reader of tables. It finds the separator and the header, and never drops a cell or reads one as zero.

use std::collections::BTreeSet;
use std::path::Path;

use super::layout::{Layout, folded, is_comment, name_and_unit, split};
use super::{numbers, workbook};
use crate::error::{Error, Fault, Place, Result, suggest};
use crate::limits;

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
    /// The lines that have been left out as incomplete.
    dropped: BTreeSet<usize>,
}

impl Table {
    /// Reads text in UTF-8, UTF-16 or Windows-1252, or the first sheet of an .xlsx, .xls or .ods workbook.
    /// Names that you `expect` help to tell the header from a title.
    pub fn read(path: impl AsRef<Path>, expect: &[&str]) -> Result<Self> {
        Self::parse(&path.as_ref().display().to_string(), workbook::table_text(path.as_ref())?, expect)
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
        let is_numbers = |line: &str| {
            line.split([',', ';', '|', ' ', '\t']).all(|cell| cell.is_empty() || numbers::parse(cell).is_some())
        };
        let is_named = |(layout, fit): &(Layout, f64)| *fit > 1.0 || !is_numbers(lines[layout.header_line - 1]);
        let Some((layout, _)) =
            layouts.filter(is_named).max_by(|a, b| a.1.total_cmp(&b.1).then(a.0.names.len().cmp(&b.0.names.len())))
        else {
            let remedy =
                "put a line of column names, one for each column, above the rows; with decimal commas, separate by `;`";
            let first = lines.iter().find(|line| !is_comment(line) && !line.trim().is_empty());
            let cause = if first.is_some_and(|line| is_numbers(line)) {
                "the table has no header: its first line holds numbers"
            } else {
                "no header matches the rows of the table"
            };
            return Err(Fault::Table.error(cause, remedy).at(Place::new(file, 1, 1)));
        };
        limits::check("columns in a table", layout.names.len(), limits::TABLE_COLUMNS)?;
        Ok(Self { file: file.to_owned(), text, layout, dropped: BTreeSet::new() })
    }

    pub(crate) fn title(&self) -> String {
        Path::new(&self.file).file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    /// The names in the header.
    pub fn names(&self) -> &[String] {
        &self.layout.names
    }

    /// The same without their units, and without the column that only numbers the rows.
    pub(crate) fn plain_names(&self) -> Vec<&str> {
        self.names().iter().skip(usize::from(self.has_index())).map(|name| name_and_unit(name).0).collect()
    }

    /// Whether its first column is the index that pandas writes, or the row names that R does.
    pub(crate) fn has_index(&self) -> bool {
        self.names().len() > 1 && ["", "Unnamed: 0"].contains(&self.names()[0].as_str())
    }

    /// Says so, if a line has been read as units and not as a row.
    pub(crate) fn note_on_units(&self) -> Option<String> {
        let line = self.layout.units_line?;
        Some(format!(
            "line {line} of {} is read as units: {}",
            self.file,
            split(self.text.lines().nth(line - 1)?, self.layout.separator).join(", ")
        ))
    }

    /// Leaves out the rows that lack a cell in one of these columns, and says how many.
    pub(crate) fn drop_incomplete(&mut self, columns: &[usize]) -> Result<usize> {
        let mut dropped = BTreeSet::new();
        self.each_row(|line, cells| {
            dropped.extend(
                columns
                    .iter()
                    .any(|&column| cells.get(column).is_none_or(|cell| numbers::is_missing(cell)))
                    .then_some(line),
            );
            Ok(())
        })?;
        self.dropped = dropped;
        Ok(self.dropped.len())
    }

    /// One column as it is written, empty cells included, with the line of each.
    pub(crate) fn cells(&self, column: usize) -> Result<Vec<(String, usize)>> {
        let mut found = Vec::new();
        self.each_row(|line, cells| {
            found.push((cells.get(column).map_or(String::new(), ToString::to_string), line));
            Ok(())
        })?;
        Ok(found)
    }

    /// The columns whose first rows hold more text than numbers.
    pub(crate) fn text_columns(&self) -> Vec<usize> {
        let first = self
            .text
            .lines()
            .skip(self.layout.units_line.unwrap_or(self.layout.header_line))
            .filter(|line| !is_comment(line));
        let rows: Vec<_> = first.take(SAMPLE_LINES).map(|line| split(line, self.layout.separator)).collect();
        let is_text = |column: &usize| {
            let given = || rows.iter().filter_map(|row| row.get(*column)).filter(|cell| !numbers::is_missing(cell));
            given().count() > 2 * given().filter(|cell| numbers::parse(cell).is_some()).count()
        };
        (0..self.names().len()).filter(is_text).collect()
    }

    /// The index of a column. Case, spaces and a unit in brackets count only where they tell two columns apart.
    pub fn column(&self, name: &str) -> Result<usize> {
        let matching = |same: &dyn Fn(&str) -> bool| {
            (0..self.names().len()).filter(|&k| same(&self.names()[k])).collect::<Vec<_>>()
        };
        let (plain, unit) = name_and_unit(name);
        let without_unit = |other: &str, same: &dyn Fn(&str) -> bool| {
            let (other, own) = name_and_unit(other);
            same(other) && unit.zip(own).is_none_or(|(unit, own)| unit == own)
        };
        let ways: [&dyn Fn(&str) -> bool; 4] = [
            &|other| other == name.trim(),
            &|other| without_unit(other, &|other| other == plain),
            &|other| folded(other) == folded(name),
            &|other| without_unit(other, &|other| folded(other) == folded(plain)),
        ];
        match ways.into_iter().map(matching).find(|found| !found.is_empty()).unwrap_or_default()[..] {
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
        for (index, line) in self
            .text
            .trim_end_matches(['\u{1a}', '\n'])
            .lines()
            .enumerate()
            .skip(self.layout.units_line.unwrap_or(self.layout.header_line))
        {
            let cells = split(line, self.layout.separator);
            // A row may start with a label such as `#1`, so only a line that cannot be a row is a comment.
            if cells.is_empty()
                || self.dropped.contains(&(index + 1))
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

    pub(crate) fn bad_cell(&self, line: usize, row: usize, column: usize, what: &str, remedy: &str) -> Error {
        Fault::Table
            .error(format!("row {}, column `{}`, {what}", row + 1, self.names()[column]), remedy)
            .at(Place::new(&self.file, line, column + 1))
    }
}
