//! `solve` and `refine`.

use std::path::Path;

use super::arguments::{Refine, Resources, Solve};
use super::outcome::{Recorder, announce, default_folder};
use crate::disk;
use crate::error::Result;
use crate::input::problem_file::ProblemFile;
use crate::ranks;
use crate::solution::Solution;
use crate::solution::folder::SOLUTION;
use crate::solve::options::Options;

pub fn solve(arguments: &Solve) -> Result<u8> {
    let read = || {
        let problem = super::with_settings(ProblemFile::read(&arguments.file)?, &arguments.set)?;
        Ok((arguments.resources.apply(arguments.aim.apply(arguments.by_hand.apply(problem.options())?)), problem))
    };
    let (options, problem) = ranks::together(read())?;
    let folder = arguments.out.clone().unwrap_or_else(|| default_folder(&arguments.file, "run"));
    let inputs = problem.files().into_iter().chain(arguments.by_hand.schedule.clone());
    let recorder = Recorder::new(&folder, arguments.resources.quiet).sparing(inputs);
    share(&problem, None, options, (recorder, &folder), &arguments.resources)
}

pub fn refine(arguments: &Refine) -> Result<u8> {
    let own = if arguments.dir.is_dir() { &arguments.dir } else { disk::folder_of(&arguments.dir) };
    let folder = arguments.out.as_deref().unwrap_or(own);
    let mut recorder = Recorder::new(folder, arguments.resources.quiet).sparing([&arguments.dir]);
    recorder.continues = disk::is_same(&arguments.dir, folder) || disk::is_same(&arguments.dir, &folder.join(SOLUTION));
    // The first reading refuses a folder with no solution, before a lock is left in it.
    let problem =
        ranks::together(Solution::load(&arguments.dir).and_then(|solution| ProblemFile::of_solution(&solution)))?;
    ranks::together(if ranks::own() == 0 { recorder.folder().map(drop) } else { Ok(()) })?;
    let earlier = ranks::together(Solution::load(&arguments.dir))?;
    let options = arguments.resources.apply(arguments.aim.apply(Options { tolerance: None, ..problem.options() }));
    share(&problem, Some(&earlier), options, (recorder, folder), &arguments.resources)
}

/// The first rank alone writes and speaks.
fn share(
    problem: &ProblemFile,
    earlier: Option<&Solution>,
    mut options: Options,
    (recorder, folder): (Recorder, &Path),
    resources: &Resources,
) -> Result<u8> {
    if ranks::count() > 1 {
        // The same bits take the same number of threads.
        let cores = options.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
        options.threads = Some(-ranks::largest([-(cores as f64)])[0] as usize);
    }
    if ranks::own() > 0 {
        drop(recorder);
        return advance(problem, earlier, &options, &mut ()).map(|_| 0);
    }
    announce(&run(problem, earlier, &options, recorder, resources)?, folder, resources)
}

fn advance(
    problem: &ProblemFile,
    earlier: Option<&Solution>,
    options: &Options,
    observer: &mut dyn crate::Observer,
) -> Result<Solution> {
    match earlier {
        Some(earlier) => crate::refine(problem, earlier, options, observer),
        None => crate::solve_observed(problem, options, observer),
    }
}

/// Solves or refines, saving as it goes, and then writes the files that go beside the solution.
pub fn run(
    problem: &ProblemFile,
    earlier: Option<&Solution>,
    options: &Options,
    mut recorder: Recorder,
    resources: &Resources,
) -> Result<Solution> {
    let solution = advance(problem, earlier, options, &mut recorder)?;
    let report = (!resources.no_report).then(|| options.in_pool(|| solution.report(problem))).transpose()?;
    recorder.finish(&solution, report.as_ref()).map(|()| solution)
}
