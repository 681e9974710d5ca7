//! `solve` and `refine`.

use std::path::Path;

use super::arguments::{Refine, Resources, Solve};
use super::outcome::{Recorder, announce, default_folder};
use crate::error::Result;
use crate::input::problem_file::ProblemFile;
use crate::solution::Solution;
use crate::solve::options::Options;

pub fn solve(arguments: &Solve) -> Result<u8> {
    let problem = super::with_settings(ProblemFile::read(&arguments.file)?, &arguments.set)?;
    let options = arguments.resources.apply(arguments.aim.apply(arguments.by_hand.apply(problem.options())?));
    let folder = arguments.out.clone().unwrap_or_else(|| default_folder(&arguments.file, "run"));
    let recorder = Recorder::new(&folder, arguments.resources.quiet);
    announce(&run(&problem, None, &options, recorder, &arguments.resources)?, &folder, &arguments.resources)
}

pub fn refine(arguments: &Refine) -> Result<u8> {
    // The first reading refuses a folder with no solution, before a lock is left in it.
    let problem = ProblemFile::of_solution(&Solution::load(&arguments.dir)?)?;
    let own = if arguments.dir.is_dir() { &arguments.dir } else { arguments.dir.parent().unwrap_or(Path::new(".")) };
    let folder = arguments.out.as_deref().unwrap_or(own);
    let mut recorder = Recorder::new(folder, arguments.resources.quiet);
    recorder.folder()?;
    let earlier = Solution::load(&arguments.dir)?;
    let options = arguments.resources.apply(arguments.aim.apply(Options { tolerance: None, ..problem.options() }));
    announce(&run(&problem, Some(&earlier), &options, recorder, &arguments.resources)?, folder, &arguments.resources)
}

/// Solves or refines, saving as it goes, and then writes the files that go beside the solution.
pub fn run(
    problem: &ProblemFile,
    earlier: Option<&Solution>,
    options: &Options,
    mut recorder: Recorder,
    resources: &Resources,
) -> Result<Solution> {
    let solution = match earlier {
        Some(earlier) => crate::refine(problem, earlier, options, &mut recorder)?,
        None => crate::solve_observed(problem, options, &mut recorder)?,
    };
    let report = (!resources.no_report).then(|| options.in_pool(|| solution.report(problem))).transpose()?;
    recorder.finish(&solution, report.as_ref()).map(|()| solution)
}
