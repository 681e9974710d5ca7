//! `eval`: which points, which columns, and their values a chunk at a time.

use std::ops::Range;
use std::path::Path;

use super::arguments::Eval;
use super::console::{standard_output, tell};
use super::export;
use crate::error::{Fault, Place, Result};
use crate::input::table::Table;
use crate::limits;
use crate::solution::field::Field;
use crate::solution::{Solution, Task};

const CHUNK: usize = 16_384;

pub enum Points {
    /// One point after another.
    Listed(Vec<f64>),
    /// The count along each coordinate.
    Grid(Vec<usize>),
}

pub struct Evaluation<'a> {
    pub solution: &'a Solution,
    pub points: Points,
    /// The names of the columns after the coordinates.
    pub names: Vec<String>,
    /// Empty for a classifier's own columns: its label's index, and then the probabilities.
    fields: Vec<Field<'a>>,
}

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

impl Evaluation<'_> {
    pub fn count(&self) -> usize {
        match &self.points {
            Points::Listed(points) => points.len() / self.solution.coordinates().len(),
            Points::Grid(counts) => counts.iter().product(),
        }
    }

    pub fn gives_labels(&self) -> bool {
        self.fields.is_empty()
    }

    /// The points in chunks. On a grid the last coordinate runs fastest, or the first if `transposed`.
    pub fn chunks(&self, transposed: bool) -> impl Iterator<Item = Vec<f64>> {
        let size = (CHUNK * 4 / self.solution.coordinates().len().max(4)).max(256);
        (0..self.count()).step_by(size).map(move |start| self.chunk(start..self.count().min(start + size), transposed))
    }

    fn chunk(&self, rows: Range<usize>, transposed: bool) -> Vec<f64> {
        let coordinates = self.solution.coordinates();
        let counts = match &self.points {
            Points::Listed(points) => {
                return points[rows.start * coordinates.len()..rows.end * coordinates.len()].to_vec();
            }
            Points::Grid(counts) => counts,
        };
        let stride =
            |axis: usize| if transposed { &counts[..axis] } else { &counts[axis + 1..] }.iter().product::<usize>();
        rows.flat_map(|row| {
            coordinates.iter().enumerate().map(move |(axis, c)| c.node(row / stride(axis) % counts[axis], counts[axis]))
        })
        .collect()
    }

    /// One column at `points`; not a number outside the region.
    pub fn column(&self, index: usize, points: &[f64]) -> Result<Vec<f64>> {
        if self.gives_labels() {
            Ok(self.columns(points)?.swap_remove(index))
        } else {
            self.fields[index].masked(points)
        }
    }

    pub fn columns(&self, points: &[f64]) -> Result<Vec<Vec<f64>>> {
        if !self.gives_labels() {
            return self.fields.iter().map(|field| field.masked(points)).collect();
        }
        let probabilities = self.solution.predictions(points);
        let labels = crate::learn::scores::likeliest(&probabilities).into_iter().map(|label| label as f64).collect();
        Ok([labels]
            .into_iter()
            .chain((0..probabilities.ncols()).map(|label| probabilities.col_as_slice(label).to_vec()))
            .collect())
    }
}
