//! `eval`: which points and which columns.

use std::path::{Path, PathBuf};

use super::arguments::Eval;
use super::console::{standard_output, tell};
use super::evaluation::{Evaluation, Points};
use super::{export, vtu};
use crate::disk;
use crate::error::{Fault, Place, Result};
use crate::input::table::Table;
use crate::limits;
use crate::solution::folder::SOLUTION;
use crate::solution::selection::Selection;
use crate::solution::{Solution, Task};
use crate::solve::options::Options;

/// The points along a free coordinate, where `--at` comes without `--grid`.
const USUAL_COUNT: usize = 101;

pub fn load(folder: &Path, grades: Option<usize>) -> Result<Solution> {
    let solution = Solution::load(folder)?;
    if !solution.status().is_success() {
        tell(&format!("warning: this run ended as `{}`: {}", solution.status(), solution.summary().message));
    }
    match grades {
        Some(count) if count == 0 || count > solution.depth() => Err(Fault::Setting.error(
            format!("`--grades {count}` is out of range"),
            format!("give a number from 1 to {}", solution.depth()),
        )),
        Some(count) => Ok(solution.partial_sum(count)),
        None => Ok(solution),
    }
}

/// Refuses an output that is one of the command's own inputs.
pub fn spare<'a>(output: Option<&Path>, inputs: impl IntoIterator<Item = &'a PathBuf>) -> Result<()> {
    match output.filter(|output| inputs.into_iter().any(|input| disk::is_same(input, output))) {
        Some(output) => Err(Fault::Setting.error(
            format!("`--output` would replace {}, which this command reads", output.display()),
            "choose another name for the output",
        )),
        None => Ok(()),
    }
}

pub fn run(arguments: &Eval) -> Result<()> {
    spare(arguments.output.as_deref(), arguments.points.iter().chain([&arguments.dir, &arguments.dir.join(SOLUTION)]))?;
    Options { threads: arguments.threads, ..Options::default() }.in_pool(|| evaluate(arguments))
}

fn evaluate(arguments: &Eval) -> Result<()> {
    let solution = load(&arguments.dir, arguments.grades)?;
    let (names, fields) = match &solution.task {
        Task::Classification { target, labels } if arguments.field.is_empty() => {
            ([target.clone()].into_iter().chain(labels.iter().map(|label| format!("p({label})"))).collect(), Vec::new())
        }
        _ => {
            let names =
                if arguments.field.is_empty() { solution.signature.part_names() } else { arguments.field.clone() };
            let fields = names.iter().map(|name| solution.fields(name)).collect::<Result<Vec<_>>>()?.concat();
            (fields.iter().map(|field| field.name().to_owned()).collect(), fields)
        }
    };
    let (selection, format) =
        (Selection::parse(&solution, &arguments.at)?, arguments.output.as_deref().map(disk::extension));
    if arguments.keep_columns && format.as_deref().is_some_and(|format| format != "csv") {
        return Err(Fault::Setting.error("`--keep-columns` needs CSV", "end the output's name in .csv"));
    }
    let (points, carried) = match &arguments.points {
        Some(path) => listed(&solution, &selection, path, arguments.keep_columns.then_some(&names))?,
        None if format.as_deref() == Some("vtu") => {
            return vtu::of_region(&solution, selection, (names, fields), arguments);
        }
        None if arguments.grid.is_empty() && arguments.at.is_empty() => {
            return Err(
                Fault::Setting.error("`eval` has no points", "give `--points FILE`, `--grid N` or `--at NAME=VALUE`")
            );
        }
        None => (Points::Grid(selection.clone(), counts(&solution, &selection, &arguments.grid)?), Vec::new()),
    };
    let evaluation = Evaluation { solution: &solution, points, names, fields, carried };
    match &arguments.output {
        Some(path) => export::to_file(&evaluation, path),
        None => export::csv(&evaluation, &mut std::io::BufWriter::new(std::io::stdout().lock()), standard_output()),
    }
}

type Carried = Vec<(String, Vec<String>)>;

/// The rows of a table at each slice, and its other columns if they are to stand beside some `results`.
fn listed(
    solution: &Solution,
    selection: &Selection,
    path: &Path,
    results: Option<&Vec<String>>,
) -> Result<(Points, Carried)> {
    let (free, whole) = (selection.free(), Selection::whole(solution));
    if free.iter().any(|&axis| selection.0[axis] != whole.0[axis]) {
        return Err(Fault::Setting.error("a range in `--at` needs a grid", "give `--grid` in place of `--points`"));
    }
    let (table, names): (_, Vec<&str>) = (
        Table::read(path, &solution.inputs())?,
        free.iter().map(|&axis| solution.coordinates()[axis].name.as_str()).collect(),
    );
    let ((values, lines), mut points) = (solution.read_columns(&table, &names)?, Vec::new());
    for mut point in selection.slices() {
        for (row, &line) in values.chunks_exact(free.len()).zip(&lines) {
            free.iter().zip(row).for_each(|(&axis, &x)| point[axis] = x);
            if !solution.covers(&point) {
                return Err(solution.outside(&point).at(Place::new(&path.display().to_string(), line, 1)));
            }
            points.extend(&point);
        }
        limits::check("values in a table of points", points.len(), limits::CACHED_VALUES)?;
    }
    let taken: Vec<usize> = solution.inputs().iter().filter_map(|name| table.column(name).ok()).collect();
    let carry = |(column, name): (usize, &String)| {
        let name = if results.is_some_and(|results| results.contains(name)) {
            format!("{name} (table)")
        } else {
            name.clone()
        };
        Ok((name, table.cells(column)?.into_iter().map(|(cell, _)| cell).collect()))
    };
    let others = table.names().iter().enumerate().filter(|(column, _)| results.is_some() && !taken.contains(column));
    Ok((Points::Listed(points), others.map(carry).collect::<Result<_>>()?))
}

/// The count along every coordinate, from those along the free ones.
pub fn counts(solution: &Solution, selection: &Selection, given: &[usize]) -> Result<Vec<usize>> {
    let free = selection.free().len();
    let given =
        if given.len() <= 1 { vec![given.first().copied().unwrap_or(USUAL_COUNT); free] } else { given.to_vec() };
    if !solution.categories.is_empty() {
        return Err(Fault::Setting.error("a model with a column of text has no grid", "give `--points FILE`"));
    } else if given.len() != free || given.contains(&0) {
        return Err(Fault::Setting.error(
            "`--grid` does not fit the solution",
            format!("give a positive count for each of its {free} free coordinates"),
        ));
    }
    let mut given = given.into_iter();
    let counts: Vec<usize> =
        selection.0.iter().map(|span| span.values().map_or_else(|| given.next().unwrap_or(1), <[f64]>::len)).collect();
    limits::check(
        "points in a grid",
        counts.iter().fold(1, |total: usize, &count| total.saturating_mul(count)),
        limits::GRID_POINTS,
    )
    .map(|()| counts)
}
