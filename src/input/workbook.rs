//! Reads the first sheet of a workbook as the text of a table.

use std::collections::BTreeMap;
use std::io::Cursor;
use std::path::Path;

use calamine::{Data, Reader, Sheets};

use crate::error::{Fault, Result};
use crate::limits;
use crate::text::{decode, read_bytes};

/// How an archive (.xlsx, .ods) and a compound file (.xls) start.
const SIGNATURES: [&[u8]; 2] = [b"PK\x03\x04", b"\xd0\xcf\x11\xe0"];

type Cells = BTreeMap<(u32, u32), Data>;

/// The text of a table, whether its file is text or a workbook.
pub fn table_text(path: &Path) -> Result<String> {
    let (bytes, file) = (read_bytes(path, limits::DATA_BYTES)?, path.display().to_string());
    if !SIGNATURES.iter().any(|signature| bytes.starts_with(signature)) {
        return decode(bytes, &file);
    }
    let cells = std::panic::catch_unwind(|| first_sheet(&bytes).map_err(|error| error.to_string()));
    let cells = cells.unwrap_or_else(|_| Err("it is damaged".to_owned())).map_err(|cause| {
        Fault::Unreadable
            .error(format!("cannot read {file} as a workbook: {cause}"), "save it again as .xlsx, .ods or CSV")
    })?;
    let first_column = cells.keys().map(|place| place.1).min().unwrap_or(0);
    let (mut text, mut reached) = (String::new(), (0, first_column));
    for (&(row, column), cell) in &cells {
        limits::check("columns in a table", column as usize, limits::TABLE_COLUMNS)?;
        limits::check("bytes in a table", text.len() + row as usize, limits::DATA_BYTES)?;
        let from = if row == reached.0 { reached.1 } else { first_column };
        text += &("\n".repeat((row - reached.0) as usize) + &"\t".repeat((column - from) as usize));
        text += &match cell {
            // A serial number would pass for a measurement.
            Data::DateTime(date) if !date.is_duration() => {
                let (year, month, day, hour, minute, second, _) = date.to_ymd_hms_milli();
                format!("{year}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}")
            }
            _ => cell.to_string().replace(|c: char| c.is_control(), " ").replace('"', "'"),
        };
        reached = (row, column);
    }
    Ok(text + "\n")
}

fn first_sheet(bytes: &[u8]) -> std::result::Result<Cells, calamine::Error> {
    let (mut workbook, mut cells) = (calamine::open_workbook_auto_from_rs(Cursor::new(bytes))?, Cells::new());
    for name in workbook.sheet_names() {
        if let Sheets::Xlsx(workbook) = &mut workbook {
            // Cell by cell, since one stray cell far away would make the whole range huge.
            let Ok(mut reader) = workbook.worksheet_cells_reader(&name) else { continue };
            while let Some(cell) = reader.next_cell()? {
                cells.insert(cell.get_position(), cell.get_value().clone().into());
            }
        } else {
            let range = workbook.worksheet_range(&name)?;
            let (top, left) = range.start().unwrap_or_default();
            cells.extend(
                range.used_cells().map(|(row, column, cell)| ((top + row as u32, left + column as u32), cell.clone())),
            );
        }
        cells.retain(|_, cell| *cell != Data::Empty);
        if !cells.is_empty() {
            break;
        }
    }
    Ok(cells)
}
