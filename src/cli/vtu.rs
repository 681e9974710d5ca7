//! Writes fields as an unstructured grid for ParaView: on a problem's own mesh, on cells that follow its region, or at
//! listed points.

use std::io::Write;
use std::path::Path;

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;

use super::arguments::Eval;
use super::cells::{Cells, following};
use super::console::tell;
use super::evaluation::Evaluation;
use crate::disk::replace_file;
use crate::error::{Error, Fault, Result};
use crate::input::problem_file::ProblemFile;
use crate::limits;
use crate::report::page::escape;
use crate::solution::Solution;
use crate::solution::field::Field;
use crate::solution::selection::{Selection, Span};
use crate::spatial::bounds::{AXES, Point, padded};

/// The nodes of a grid that is not given, in one, two and three coordinates.
const USUAL_NODES: [f64; 3] = [1e3, 4e4, 1e5];

type Arrays = Vec<(String, Vec<f64>)>;

/// Listed points, as vertices.
pub fn write(evaluation: &Evaluation, out: &mut dyn Write, path: &Path) -> Result<()> {
    limits::check("points in a .vtu file", evaluation.count(), limits::CELL_POINTS)?;
    let (points, coordinates) =
        (evaluation.chunks(false).flatten().collect::<Vec<f64>>(), evaluation.solution.coordinates());
    let further = (AXES..coordinates.len()).map(|axis| {
        (coordinates[axis].name.clone(), points.iter().skip(axis).step_by(coordinates.len()).copied().collect())
    });
    let arrays: Arrays = further.chain(evaluation.names.iter().cloned().zip(evaluation.columns(&points)?)).collect();
    let points: Vec<Point> =
        points.chunks_exact(coordinates.len()).map(|point| padded(&point[..point.len().min(AXES)])).collect();
    put(&Cells { cells: (0..points.len()).map(|vertex| (1, vec![vertex])).collect(), points }, &arrays, out)
        .map_err(Error::writing(path))
}

pub fn of_region(
    solution: &Solution,
    mut selection: Selection,
    (names, fields): (Vec<String>, Vec<Field>),
    arguments: &Eval,
) -> Result<()> {
    let (coordinates, path) = (solution.coordinates(), arguments.output.clone().unwrap_or_default());
    let space: Vec<usize> = solution.signature.domain.space_axes().collect();
    for axis in selection
        .free()
        .into_iter()
        .filter(|axis| space.len() > 1 && !space.contains(axis) && arguments.grid.len() <= space.len())
    {
        let (name, end) = (&coordinates[axis].name, selection.0[axis].node(1, 2));
        tell(&format!("note: the values are at {name} = {end}; `--at {name}=A,B` chooses others"));
        selection.0[axis] = Span::Fixed(vec![end]);
    }
    let (free, slices): (_, Vec<_>) = (selection.free(), selection.slices().take(limits::SLICES + 1).collect());
    limits::check("slices", slices.len(), limits::SLICES)?;
    if !(1..=AXES).contains(&free.len()) || fields.is_empty() {
        return Err(Fault::Setting.error(
            "cells need one to three free coordinates, and fields that are numbers",
            "fix the others with `--at`, or give `--points`",
        ));
    }
    let placed = |slice: &[f64], position: &Point| {
        let mut point = slice.to_vec();
        free.iter().zip(position).for_each(|(&axis, &x)| point[axis] = x);
        point
    };
    let is_whole = arguments.grid.is_empty()
        && free == space
        && space.iter().all(|&axis| selection.0[axis] == Span::Free(coordinates[axis].view()));
    let own = ProblemFile::of_solution(solution)
        .ok()
        .filter(|_| is_whole)
        .and_then(|problem| problem.own_cells(&solution.signature.domain));
    let cells = match own {
        Some((points, cells)) => Cells { points, cells },
        None => {
            let usual = vec![USUAL_NODES[free.len() - 1].powf(1.0 / free.len() as f64) as usize];
            let counts = super::eval::counts(
                solution,
                &selection,
                if arguments.grid.is_empty() { &usual } else { &arguments.grid },
            )?;
            limits::check("points in a .vtu file", counts.iter().product(), limits::CELL_POINTS)?;
            let levels = |&axis: &usize| {
                (0..counts[axis].max(2)).map(|k| selection.0[axis].node(k, counts[axis].max(2))).collect()
            };
            following(&free.iter().map(levels).collect::<Vec<_>>(), |position| {
                solution.covers(&placed(&slices[0], position))
            })
        }
    };
    let mut arrays = Arrays::new();
    for slice in &slices {
        let (points, label): (Vec<f64>, _) = (
            cells.points.iter().flat_map(|position| placed(slice, position)).collect(),
            selection.label(solution, slice, |values| values.len() > 1),
        );
        for (name, field) in names.iter().zip(&fields) {
            arrays.push((
                if label.is_empty() { name.clone() } else { format!("{name} at {label}") },
                field.evaluate(&points)?,
            ));
        }
    }
    replace_file(&path, |out| put(&cells, &arrays, out).map_err(Error::writing(&path)))
}

fn put(Cells { points, cells }: &Cells, arrays: &Arrays, out: &mut dyn Write) -> std::io::Result<()> {
    let array = |kind: &str, attributes: &str, bytes: Vec<u8>| {
        let data = BASE64.encode([&(bytes.len() as u64).to_le_bytes()[..], &bytes].concat());
        format!("<DataArray type=\"{kind}\" {attributes} format=\"binary\">{data}</DataArray>\n")
    };
    let doubles = |values: &[f64]| values.iter().flat_map(|value| value.to_le_bytes()).collect();
    let whole =
        |values: &mut dyn Iterator<Item = usize>| values.flat_map(|value| (value as i64).to_le_bytes()).collect();
    let mut ends = cells.iter().scan(0, |end, (_, corners)| {
        *end += corners.len();
        Some(*end)
    });
    writeln!(
        out,
        "<?xml version=\"1.0\"?>\n<VTKFile type=\"UnstructuredGrid\" version=\"1.0\" byte_order=\"LittleEndian\" header_type=\"UInt64\">"
    )?;
    writeln!(out, "<UnstructuredGrid>\n<Piece NumberOfPoints=\"{}\" NumberOfCells=\"{}\">", points.len(), cells.len())?;
    writeln!(
        out,
        "<Points>\n{}</Points>\n<Cells>",
        array("Float64", "NumberOfComponents=\"3\"", doubles(points.as_flattened()))
    )?;
    write!(
        out,
        "{}",
        array("Int64", "Name=\"connectivity\"", whole(&mut cells.iter().flat_map(|cell| cell.1.iter().copied())))
    )?;
    write!(out, "{}", array("Int64", "Name=\"offsets\"", whole(&mut ends)))?;
    writeln!(
        out,
        "{}</Cells>\n<PointData>",
        array("UInt8", "Name=\"types\"", cells.iter().map(|cell| cell.0).collect())
    )?;
    for (name, values) in arrays {
        write!(
            out,
            "{}",
            array("Float64", &format!("Name=\"{}\"", escape(&name.replace(char::is_control, " "))), doubles(values))
        )?;
    }
    writeln!(out, "</PointData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>")
}
