//! Writes an evaluation as CSV, as a NumPy array or as a legacy VTK file, a chunk at a time.

use std::io::{BufWriter, Write};
use std::path::Path;

use super::evaluation::{Evaluation, Points};
use crate::error::{Error, Fault, Result};
use crate::report::tables::{cell, digits};
use crate::solution::Task;

pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

pub fn to_file(evaluation: &Evaluation, path: &Path) -> Result<()> {
    let write = match extension(path).as_str() {
        "csv" => csv,
        "npy" => npy,
        "vtk" => vtk,
        _ => {
            return Err(Fault::Setting
                .error(format!("cannot tell the format of {}", path.display()), "end its name in .csv, .npy or .vtk"));
        }
    };
    replace_file(path, |out| write(evaluation, out, path))
}

/// The file appears whole, or the old one stays.
pub fn replace_file(path: &Path, write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    let (failed, folder) =
        (Error::writing(path), path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new(".")));
    let mut file = tempfile::Builder::new().make_in(folder, |name| std::fs::File::create_new(name)).map_err(&failed)?;
    write(&mut BufWriter::new(&mut file))?;
    file.persist(path).map(drop).map_err(|error| failed(error.error))
}

pub fn csv(evaluation: &Evaluation, out: &mut dyn Write, path: &Path) -> Result<()> {
    let (solution, failed) = (evaluation.solution, Error::writing(path));
    // Names that come from a table may hold anything; a field is an expression, and keeps its text.
    let heading = |name: &String| cell(name, solution.task != Task::Equations);
    let headings: Vec<String> =
        solution.coordinates().iter().map(|c| &c.name).chain(&evaluation.names).map(heading).collect();
    let mut text = headings.join(",") + "\n";
    for points in evaluation.chunks(false) {
        let columns = evaluation.columns(&points)?;
        for (row, point) in points.chunks_exact(solution.coordinates().len()).enumerate() {
            let label = evaluation.gives_labels().then(|| cell(&solution.labels()[columns[0][row] as usize], true));
            let values = columns.iter().skip(usize::from(label.is_some())).map(|column| digits(column[row]));
            text += &point.iter().map(|&x| digits(x)).chain(label).chain(values).collect::<Vec<_>>().join(",");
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

/// A grid of up to three coordinates stays a grid. Anything else is a cloud of vertices, whose further coordinates become fields.
fn vtk(evaluation: &Evaluation, out: &mut dyn Write, path: &Path) -> Result<()> {
    let (coordinates, count) = (evaluation.solution.coordinates(), evaluation.count());
    let mut put = |bytes: &[u8]| out.write_all(bytes).and_then(|()| out.flush()).map_err(Error::writing(path));
    let doubles = |values: &mut dyn Iterator<Item = f64>| values.flat_map(f64::to_be_bytes).collect::<Vec<u8>>();
    put(b"# vtk DataFile Version 3.0\nmultigrade\nBINARY\n")?;
    if let Points::Grid(counts) = &evaluation.points
        && counts.len() <= 3
    {
        let sizes = [0, 1, 2].map(|axis| counts.get(axis).copied().unwrap_or(1));
        put(format!("DATASET RECTILINEAR_GRID\nDIMENSIONS {} {} {}", sizes[0], sizes[1], sizes[2]).as_bytes())?;
        for (axis, letter) in ["X", "Y", "Z"].iter().enumerate() {
            put(format!("\n{letter}_COORDINATES {} double\n", sizes[axis]).as_bytes())?;
            put(&doubles(
                &mut (0..sizes[axis]).map(|k| coordinates.get(axis).map_or(0.0, |c| c.node(k, sizes[axis]))),
            ))?;
        }
    } else {
        put(format!("DATASET UNSTRUCTURED_GRID\nPOINTS {count} double\n").as_bytes())?;
        for points in evaluation.chunks(true) {
            put(&doubles(
                &mut points
                    .chunks_exact(coordinates.len())
                    .flat_map(|point| [0, 1, 2].map(|axis| point.get(axis).copied().unwrap_or(0.0))),
            ))?;
        }
        let runs = || (0..count as i32).step_by(1 << 16).map(|start| start..(count as i32).min(start + (1 << 16)));
        put(format!("\nCELLS {count} {}\n", 2 * count).as_bytes())?;
        runs().try_for_each(|run| {
            put(&run.flat_map(|vertex| [1, vertex]).flat_map(i32::to_be_bytes).collect::<Vec<u8>>())
        })?;
        put(format!("\nCELL_TYPES {count}\n").as_bytes())?;
        runs().try_for_each(|run| put(&1i32.to_be_bytes().repeat(run.len())))?;
    }
    put(format!("\nPOINT_DATA {count}").as_bytes())?;
    for (index, name) in coordinates
        .iter()
        .map(|c| &c.name)
        .chain(&evaluation.names)
        .enumerate()
        .filter(|(index, _)| *index >= coordinates.len().min(3))
    {
        let escape = |byte: u8| {
            if byte.is_ascii_graphic() && byte != b'%' { char::from(byte).to_string() } else { format!("%{byte:02X}") }
        };
        put(format!("\nSCALARS {} double 1\nLOOKUP_TABLE default\n", name.bytes().map(escape).collect::<String>())
            .as_bytes())?;
        for points in evaluation.chunks(true) {
            let values = match index.checked_sub(coordinates.len()) {
                Some(column) => evaluation.column(column, &points)?,
                None => points.iter().skip(index).step_by(coordinates.len()).copied().collect(),
            };
            put(&doubles(&mut values.into_iter()))?;
        }
    }
    put(b"\n")
}
