//! Writes an evaluation as a legacy VTK file, a chunk at a time.

use std::io::Write;
use std::path::Path;

use super::evaluation::{Evaluation, Points};
use crate::error::{Error, Result};

/// A grid of up to three coordinates stays a grid. Anything else is a cloud of vertices, whose further coordinates become fields.
pub fn write(evaluation: &Evaluation, out: &mut dyn Write, path: &Path) -> Result<()> {
    let (coordinates, count) = (evaluation.solution.coordinates(), evaluation.count());
    let mut put = |bytes: &[u8]| out.write_all(bytes).map_err(Error::writing(path));
    let doubles = |values: &mut dyn Iterator<Item = f64>| values.flat_map(f64::to_be_bytes).collect::<Vec<u8>>();
    put(b"# vtk DataFile Version 3.0\nmultigrade\nBINARY\n")?;
    if let Points::Grid(selection, counts) = &evaluation.points
        && counts.len() <= 3
    {
        let sizes = [0, 1, 2].map(|axis| counts.get(axis).copied().unwrap_or(1));
        put(format!("DATASET RECTILINEAR_GRID\nDIMENSIONS {} {} {}", sizes[0], sizes[1], sizes[2]).as_bytes())?;
        for (axis, letter) in ["X", "Y", "Z"].iter().enumerate() {
            put(format!("\n{letter}_COORDINATES {} double\n", sizes[axis]).as_bytes())?;
            put(&doubles(
                &mut (0..sizes[axis]).map(|k| selection.0.get(axis).map_or(0.0, |span| span.node(k, sizes[axis]))),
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
    // The reader takes one array of scalars unless it is told otherwise, and every array of a field.
    let arrays = coordinates.len().saturating_sub(3) + evaluation.names.len();
    put(format!("\nPOINT_DATA {count}\nFIELD fields {arrays}").as_bytes())?;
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
        put(format!("\n{} 1 {count} double\n", name.bytes().map(escape).collect::<String>()).as_bytes())?;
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
