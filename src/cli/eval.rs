//! `eval`: which points and which columns.

use std::path::Path;

use super::arguments::Eval;
use super::console::{standard_output, tell};
use super::evaluation::{Evaluation, Points};
use super::export;
use crate::error::{Fault, Place, Result};
use crate::input::table::Table;
use crate::limits;
use crate::solution::{Solution, Task};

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

pub fn default_fields(solution: &Solution) -> Vec<String> {
    solution.signature.component_names()
}

pub fn run(arguments: &Eval) -> Result<()> {
    let solution = load(&arguments.dir, arguments.grades)?;
    let (names, fields) = match &solution.task {
        Task::Classification { target, labels } if arguments.field.is_empty() => {
            ([target.clone()].into_iter().chain(labels.iter().map(|label| format!("p({label})"))).collect(), Vec::new())
        }
        _ => {
            let names = if arguments.field.is_empty() { default_fields(&solution) } else { arguments.field.clone() };
            let fields = names.iter().map(|name| solution.field(name)).collect::<Result<_>>()?;
            (names, fields)
        }
    };
    let points =
        arguments.points.as_ref().map_or_else(|| grid(&solution, &arguments.grid), |path| listed(&solution, path))?;
    let evaluation = Evaluation { solution: &solution, points, names, fields };
    match &arguments.output {
        Some(path) => export::to_file(&evaluation, path),
        None => export::csv(&evaluation, &mut std::io::BufWriter::new(std::io::stdout().lock()), standard_output()),
    }
}

fn listed(solution: &Solution, path: &Path) -> Result<Points> {
    let names: Vec<&str> = solution.coordinates().iter().map(|coordinate| coordinate.name.as_str()).collect();
    let (points, lines) = Table::read(path, &names)?.rows(&names)?;
    match points.chunks_exact(names.len()).zip(lines).find(|(point, _)| !solution.covers(point)) {
        Some((point, line)) => Err(solution.outside(point).at(Place::new(&path.display().to_string(), line, 1))),
        None => Ok(Points::Listed(points)),
    }
}

fn grid(solution: &Solution, counts: &[usize]) -> Result<Points> {
    let dimension = solution.coordinates().len();
    let counts = if counts.len() == 1 { vec![counts[0]; dimension] } else { counts.to_vec() };
    if counts.len() != dimension || counts.contains(&0) {
        return Err(Fault::Setting.error(
            "`--grid` does not fit the solution",
            format!("give a positive count for each of its {dimension} coordinates"),
        ));
    }
    limits::check(
        "points in a grid",
        counts.iter().fold(1, |total: usize, &count| total.saturating_mul(count)),
        limits::GRID_POINTS,
    )?;
    Ok(Points::Grid(counts))
}
