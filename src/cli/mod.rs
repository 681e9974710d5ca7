//! The command line.

mod arguments;
mod catalogue;
mod console;
mod eval;
mod evaluation;
mod export;
mod learn;
mod outcome;
mod solve;
mod sweep;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use self::arguments::{Arguments, Command};
use self::console::{complain, print};
use crate::error::{Error, Result};
use crate::input::problem_file::ProblemFile;

const BAD_INPUT: u8 = 2;
const OTHER_FAILURE: u8 = 1;

/// Runs the command that the process was given.
pub fn main() -> ExitCode {
    ExitCode::from(run(Arguments::parse().command).unwrap_or_else(|error| match &error {
        // The reader has seen enough, as `head` has.
        Error::Write { source, .. } if source.kind() == std::io::ErrorKind::BrokenPipe => 0,
        _ => {
            complain(&error);
            if matches!(error, Error::Input(_)) { BAD_INPUT } else { OTHER_FAILURE }
        }
    }))
}

fn run(command: Command) -> Result<u8> {
    match command {
        Command::Solve(arguments) => return solve::solve(&arguments),
        Command::Refine(arguments) => return solve::refine(&arguments),
        Command::Fit(arguments) => return learn::run(&arguments, false),
        Command::Classify(arguments) => return learn::run(&arguments, true),
        Command::Sweep(arguments) => return sweep::run(&arguments),
        Command::Check { file, set } => print(&crate::check(&with_settings(ProblemFile::read(file)?, &set)?)?)?,
        Command::Eval(arguments) => eval::run(&arguments)?,
        Command::Plot(arguments) => outcome::plot(&arguments)?,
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
