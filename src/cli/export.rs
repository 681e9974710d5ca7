//! Writes an evaluation as CSV or as a NumPy array, a chunk at a time.

use std::io::Write;
use std::path::Path;

use super::evaluation::Evaluation;
use crate::disk::{extension, replace_file};
use crate::error::{Error, Fault, Result};
use crate::report::tables::{cell, digits};
use crate::solution::Task;

pub fn to_file(evaluation: &Evaluation, path: &Path) -> Result<()> {
    let write = match extension(path).as_str() {
        "csv" => csv,
        "npy" => npy,
        "vtk" => super::vtk::write,
        "vtu" => super::vtu::write,
        _ => {
            return Err(Fault::Setting.error(
                format!("cannot tell the format of {}", path.display()),
                "end its name in .csv, .npy, .vtk or .vtu",
            ));
        }
    };
    replace_file(path, |out| write(evaluation, out, path))
}

pub fn csv(evaluation: &Evaluation, out: &mut dyn Write, path: &Path) -> Result<()> {
    let (solution, failed) = (evaluation.solution, Error::writing(path));
    // Names that come from a table may hold anything; a field is an expression, and keeps its text.
    let own = solution
        .inputs()
        .into_iter()
        .chain(evaluation.names.iter().map(String::as_str))
        .map(|name| cell(name, solution.task != Task::Equations));
    let headings: Vec<String> = own.chain(evaluation.carried.iter().map(|(name, _)| cell(name, true))).collect();
    let categories: Vec<_> = solution.coordinates().iter().map(|c| solution.category_of(&c.name)).collect();
    let input = |(&x, category): (&f64, &Option<(&str, &str)>)| {
        category.map_or(Some(digits(x)), |(_, value)| (x == 1.0).then(|| cell(value, true)))
    };
    let (mut text, mut rows) = (headings.join(",") + "\n", 0..);
    for points in evaluation.chunks(false) {
        let columns = evaluation.columns(&points)?;
        for ((row, point), overall) in points.chunks_exact(solution.coordinates().len()).enumerate().zip(&mut rows) {
            let carried = evaluation.carried.iter().map(|(_, cells)| cell(&cells[overall % cells.len()], true));
            let label = evaluation.gives_labels().then(|| cell(&solution.labels()[columns[0][row] as usize], true));
            let values = columns.iter().skip(usize::from(label.is_some())).map(|column| digits(column[row]));
            text += &point
                .iter()
                .zip(&categories)
                .filter_map(input)
                .chain(label)
                .chain(values)
                .chain(carried)
                .collect::<Vec<_>>()
                .join(",");
            text.push('\n');
        }
        out.write_all(std::mem::take(&mut text).as_bytes()).map_err(&failed)?;
    }
    out.flush().map_err(failed)
}

/// One array of doubles, with the rows and columns of the CSV.
fn npy(evaluation: &Evaluation, out: &mut dyn Write, path: &Path) -> Result<()> {
    let (dimension, failed) = (evaluation.solution.coordinates().len(), Error::writing(path));
    let header = format!(
        "{{'descr': '<f8', 'fortran_order': False, 'shape': ({}, {})}}",
        evaluation.count(),
        dimension + evaluation.names.len()
    );
    out.write_all(&[b"\x93NUMPY\x01\x00\x76\x00", format!("{header:<117}\n").as_bytes()].concat()).map_err(&failed)?;
    for points in evaluation.chunks(false) {
        let columns = &evaluation.columns(&points)?;
        let rows = points
            .chunks_exact(dimension)
            .enumerate()
            .flat_map(|(row, point)| point.iter().copied().chain(columns.iter().map(move |column| column[row])));
        out.write_all(&rows.flat_map(f64::to_le_bytes).collect::<Vec<u8>>()).map_err(&failed)?;
    }
    out.flush().map_err(failed)
}
