//! The command line.

mod arguments;
mod catalogue;
mod cells;
mod console;
mod eval;
mod evaluation;
mod export;
mod learn;
mod outcome;
mod plot;
mod solve;
mod sweep;
mod sweep_table;
mod vtk;
mod vtu;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use self::arguments::{Arguments, Command};
use self::console::{complain, print};
use crate::error::{Error, Result};
use crate::input::problem_file::ProblemFile;
use crate::ranks;
pub use crate::ranks::launched_rank;

const BAD_INPUT: u8 = 2;
const OTHER_FAILURE: u8 = 1;

/// Runs the command that the process was given.
pub fn main() -> ExitCode {
    ExitCode::from(with_arguments(std::env::args_os()))
}

/// Runs a command line, whose first word is the program, and gives its exit code.
pub fn with_arguments(words: impl IntoIterator<Item = std::ffi::OsString>) -> u8 {
    console::honour_nohup();
    run(Arguments::parse_from(words).command).unwrap_or_else(|error| match &error {
        // `mpirun` passes on the code of the rank that says why.
        Error::OnAnotherRank => 0,
        // The reader has seen enough, as `head` has.
        Error::Write { source, .. } if source.kind() == std::io::ErrorKind::BrokenPipe => 0,
        _ => {
            complain(&error);
            if matches!(error, Error::Input(_)) { BAD_INPUT } else { OTHER_FAILURE }
        }
    })
}

fn run(command: Command) -> Result<u8> {
    match command {
        Command::Solve(arguments) => return ranks::launched(|| solve::solve(&arguments)),
        Command::Refine(arguments) => return ranks::launched(|| solve::refine(&arguments)),
        Command::Fit(arguments) => return learn::run(&arguments, false),
        Command::Classify(arguments) => return learn::run(&arguments, true),
        Command::Sweep(arguments) => return sweep::run(&arguments),
        Command::Check { file, set } => print(&crate::check(&with_settings(ProblemFile::read(file)?, &set)?)?)?,
        Command::Eval(arguments) => eval::run(&arguments)?,
        Command::Plot(arguments) => plot::run(&arguments)?,
        Command::New { name } => catalogue::run(name.as_deref())?,
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "multigrade", &mut script);
            print(&String::from_utf8_lossy(&script))?;
        }
    }
    Ok(0)
}

fn with_settings(mut problem: ProblemFile, settings: &[(String, String)]) -> Result<ProblemFile> {
    settings.iter().try_for_each(|(name, value)| problem.set(name, value))?;
    Ok(problem)
}
