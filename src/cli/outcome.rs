//! What a run leaves behind: its folder, its verdict on the console, and its exit code.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::time::Instant;

use super::console::{Progress, print, tell};
use crate::error::Result;
use crate::report::{Report, tables};
use crate::solution::folder::Folder;
use crate::solution::summary::{Scores, Status, Step, Summary};
use crate::solution::{Solution, Task};
use crate::solve::run::Observer;

pub const NOT_SOLVED: u8 = 3;
pub const INTERRUPTED: u8 = 130;
/// With more grades than this, the console gives their number and not each one.
const MOST_GRADES_LISTED: usize = 12;

pub fn default_folder(input: &Path, suffix: &str) -> PathBuf {
    format!("{}-{suffix}", input.file_stem().unwrap_or_default().to_string_lossy()).into()
}

/// Shows progress, and saves each checkpoint.
pub struct Recorder {
    path: PathBuf,
    /// Opened at the first checkpoint, so that bad input leaves nothing behind.
    folder: Option<Folder>,
    inputs: Vec<PathBuf>,
    /// Whether the run goes on from the solution in the folder, and so displaces none.
    pub continues: bool,
    has_begun: bool,
    progress: Progress,
    next_save: Instant,
}

impl Recorder {
    pub fn new(path: &Path, quiet: bool) -> Self {
        Self {
            path: path.to_owned(),
            folder: None,
            inputs: Vec::new(),
            continues: false,
            has_begun: false,
            progress: Progress::new(quiet),
            next_save: Instant::now(),
        }
    }

    /// Names the files that the command reads.
    pub fn sparing(self, inputs: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        Self { inputs: inputs.into_iter().map(Into::into).collect(), ..self }
    }

    pub fn folder(&mut self) -> Result<&mut Folder> {
        let mut folder = self.folder.take().map_or_else(|| Folder::open(&self.path), Ok)?;
        folder.inputs.clone_from(&self.inputs);
        Ok(self.folder.insert(folder))
    }

    pub fn finish(mut self, solution: &Solution, report: Option<&Report>) -> Result<()> {
        self.progress = Progress::new(true);
        let (folder, summary) = (self.folder()?, solution.summary());
        folder.save(solution)?;
        let mut files = vec![
            ("summary.json".to_owned(), format!("{:#}\n", json(summary)).into_bytes()),
            ("grades.csv".to_owned(), tables::csv(&tables::grades(summary))),
            ("steps.csv".to_owned(), tables::csv(&tables::steps(summary))),
        ];
        files.extend(
            solution
                .signature
                .source
                .iter()
                .map(|source| ("problem.toml".to_owned(), source.text.clone().into_bytes())),
        );
        files.extend(report.into_iter().flat_map(Report::files));
        write_all(folder, &files)
    }
}

pub fn write_all(folder: &mut Folder, files: &[(String, Vec<u8>)]) -> Result<()> {
    for (name, bytes) in files {
        if !folder.write(name, bytes)? {
            tell(&format!(
                "warning: the folder holds a {name} that multigrade did not write, or that this command reads, which is left as it is"
            ));
        }
    }
    Ok(())
}

impl Observer for Recorder {
    fn step(&mut self, step: &Step) {
        self.progress.step(step);
    }

    fn checkpoint(&mut self, solution: &Solution) -> Result<()> {
        let summary = solution.summary();
        let digits = summary
            .estimated_error
            .zip(summary.tolerance)
            .map_or(0.0, |(error, tolerance)| error.ln() / tolerance.ln());
        self.progress.advance(if solution.progress() < 1.0 { solution.progress() } else { digits });
        if !std::mem::replace(&mut self.has_begun, true) {
            if self.continues {
                self.folder()?.remove(|name| name.starts_with("plots/") || name == "report.html")?;
            } else if let Some(name) = self.folder()?.make_way()? {
                self.progress.tell(&format!(
                    "note: this run replaces the solution in {}, which is kept there as {name}",
                    self.path.display()
                ));
            }
        }
        // Where windows come faster than the disk takes them, a few are saved together.
        let start = Instant::now();
        if start >= self.next_save
            || summary.status != Status::Interrupted
            || (solution.windows.len() == 1 && summary.grades.last().is_some_and(|last| last.finished))
        {
            self.folder()?.save(solution)?;
            self.next_save = start + if summary.grades.is_empty() { start.elapsed() } else { 8 * start.elapsed() };
        }
        Ok(())
    }
}

/// The summary without its steps, which `steps.csv` holds.
pub fn json(summary: &Summary) -> serde_json::Value {
    let mut value = serde_json::json!(summary);
    value.as_object_mut().map(|object| object.shift_remove("steps"));
    value
}

/// Prints the verdict, and gives the exit code.
pub fn announce(solution: &Solution, folder: &Path, resources: &super::arguments::Resources) -> Result<u8> {
    let summary = solution.summary();
    let verdict = format!("{}: {}", summary.status, summary.message);
    if !resources.quiet && summary.grades.len() <= MOST_GRADES_LISTED && solution.windows.len() == 1 {
        summary.grades.iter().for_each(|grade| tell(&format!("{:6.1} s  {grade}", grade.seconds)));
    }
    summary.warnings.iter().for_each(|warning| tell(&format!("warning: {warning}")));
    if !summary.status.is_success() || (resources.json && !resources.quiet) {
        tell(&verdict);
    }
    let mut text = if summary.status.is_success() { format!("{verdict}\n") } else { String::new() };
    for (name, value) in
        tables::figures(solution).into_iter().chain([("saved in".to_owned(), folder.display().to_string())])
    {
        let _ = writeln!(text, "  {name:<22} {value}");
    }
    if let (Task::Classification { .. }, Some(scores)) =
        (&solution.task, summary.validation.as_ref().or(summary.training.as_ref()))
    {
        text += &confusion(solution.labels(), scores);
    }
    let printed = print(&if resources.json { format!("{:#}\n", json(summary)) } else { text });
    match summary.status {
        Status::Interrupted => Ok(INTERRUPTED),
        status if status.is_success() => printed.map(|()| 0),
        _ => Ok(NOT_SOLVED),
    }
}

fn confusion(labels: &[String], scores: &Scores) -> String {
    let width = labels.iter().map(|label| label.chars().count()).max().unwrap_or(0).max(scores.rows.to_string().len());
    let line = |cells: &Vec<String>| {
        format!("  {}\n", cells.iter().map(|cell| format!("{cell:>width$}")).collect::<Vec<_>>().join(" "))
    };
    format!(
        "  confusion matrix (true labels down, predicted across)\n{}",
        tables::confusion(labels, scores).iter().map(line).collect::<String>()
    )
}
