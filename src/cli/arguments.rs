//! The commands and their options.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};

use crate::input::schedule::METHODS;
use crate::solve::options::Options;
use crate::train::gradient::device::Device;

const EXAMPLES: &str = "\
Examples:
  multigrade new burgers                     write a problem file to start from
  multigrade solve burgers.toml              solve it into burgers-run/
  multigrade eval burgers-run --grid 101,11  evaluate the solution
  multigrade fit table.csv --target y        fit a column of a table

Exit codes: 0 done, 3 not solved, 130 interrupted, 2 bad input, 1 anything else.";

/// Solves differential, integral and functional equations to a stated tolerance, by multi-grade deep learning.
#[derive(Parser)]
#[command(name = "multigrade", version, after_help = EXAMPLES)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Solve a problem file, and save the solution with a report
    #[command(after_help = "Example:\n  multigrade solve burgers.toml --tolerance 1e-6 --set nu=0.1 --out thick")]
    Solve(Solve),
    /// Say how a problem file is understood, without solving it
    #[command(after_help = "Example:\n  multigrade check burgers.toml")]
    Check {
        /// The problem file
        file: PathBuf,
        /// Replace a definition, or a parameter's first guess
        #[arg(long, value_name = "NAME=VALUE", value_parser = setting)]
        set: Vec<(String, String)>,
    },
    /// Go on from a saved or interrupted run; finished grades stay as they are
    #[command(after_help = "Example:\n  multigrade refine burgers-run --tolerance 1e-10")]
    Refine(Refine),
    /// Evaluate a saved solution at points or on a grid
    #[command(
        after_help = "Examples:\n  multigrade eval burgers-run --points points.csv --field u --field u_x\n  multigrade eval burgers-run --grid 401,101 --output u.vtk"
    )]
    Eval(Eval),
    /// Draw fields of a saved solution, as PNG and SVG
    #[command(
        after_help = "Examples:\n  multigrade plot burgers-run --at t=0,0.5,1 --output u.svg\n  multigrade plot flow-run --field '[u, v]' --contours"
    )]
    Plot(Plot),
    /// Fit columns of a table to its other columns
    #[command(after_help = "Example:\n  multigrade fit runs.csv --target lift drag --ignore id")]
    Fit(Learn),
    /// Learn a column of labels from the other columns of a table
    #[command(after_help = "Example:\n  multigrade classify flowers.csv --target species")]
    Classify(Learn),
    /// Solve a problem over values, tolerances, schedules and seeds, into one table and one plot
    #[command(
        after_help = "Example:\n  multigrade sweep burgers.toml --set nu=0.1,0.01 --tolerance 1e-4,1e-8 --seeds 3 --shard 1/2"
    )]
    Sweep(Sweep),
    /// List the built-in problems, or write one out to start from
    #[command(after_help = "Example:\n  multigrade new burgers")]
    New {
        /// The problem to write, as NAME.toml in this folder
        name: Option<String>,
    },
    /// Print a shell's completion script
    #[command(
        after_help = "Example:\n  multigrade completions bash > ~/.local/share/bash-completion/completions/multigrade"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// What any run may spend, and how it reports.
#[derive(Args)]
pub struct Resources {
    /// Threads to use [default: all cores]
    #[arg(long, value_name = "N")]
    pub threads: Option<usize>,
    /// Stop after this long, keeping the best solution so far
    #[arg(long, value_name = "S", allow_negative_numbers = true)]
    pub max_seconds: Option<f64>,
    /// Stop before a grade would take more memory than this [default: 60% of what is free]
    #[arg(long, value_name = "GB", allow_negative_numbers = true)]
    pub max_memory: Option<f64>,
    /// The most grades in one stack
    #[arg(long, value_name = "N")]
    pub max_grades: Option<usize>,
    /// Where gradient grades are trained
    #[arg(long, value_parser = ["cpu", "gpu"], default_value = "cpu")]
    pub device: String,
    /// Print the summary as one JSON object
    #[arg(long)]
    pub json: bool,
    /// Show no progress
    #[arg(long, short)]
    pub quiet: bool,
    /// Skip the report and its plots
    #[arg(long)]
    pub no_report: bool,
}

#[derive(Args)]
pub struct Aim {
    /// The bound on the relative L2 error
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    pub tolerance: Option<f64>,
    /// The kind of grades that the automatic schedule adds to a problem
    #[arg(long, value_parser = METHODS.map(|(name, _)| name))]
    pub method: Option<String>,
    /// The seed of the random numbers
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
}

#[derive(Args)]
pub struct ByHand {
    /// A file of [[grade]] tables, in place of the automatic schedule
    #[arg(long, value_name = "FILE")]
    pub schedule: Option<PathBuf>,
    /// Train the schedule's layers as one deep network, for comparison
    #[arg(long)]
    pub single_grade: bool,
    /// End the schedule by training its last K grades together
    #[arg(long, value_name = "K")]
    pub unfreeze: Option<usize>,
}

#[derive(Args)]
pub struct Solve {
    /// The problem file
    pub file: PathBuf,
    /// The folder for the results [default: the file's name with -run, here]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Replace a definition, or a parameter's first guess
    #[arg(long, value_name = "NAME=VALUE", value_parser = setting)]
    pub set: Vec<(String, String)>,
    #[command(flatten)]
    pub aim: Aim,
    #[command(flatten)]
    pub by_hand: ByHand,
    #[command(flatten)]
    pub resources: Resources,
}

#[derive(Args)]
pub struct Refine {
    /// The folder of the run
    pub dir: PathBuf,
    /// Write to this folder, and leave DIR as it is
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    #[command(flatten)]
    pub aim: Aim,
    #[command(flatten)]
    pub resources: Resources,
}

#[derive(Args)]
#[command(group = clap::ArgGroup::new("where").args(["points", "grid"]))]
pub struct Eval {
    /// The folder of the run
    pub dir: PathBuf,
    /// A table with a column for each coordinate
    #[arg(long, value_name = "FILE")]
    pub points: Option<PathBuf>,
    /// Copy the other columns of that table into the result
    #[arg(long, requires = "points")]
    pub keep_columns: bool,
    /// Even points along each free coordinate; one number serves for all
    #[arg(long, value_name = "N,M", value_delimiter = ',')]
    pub grid: Vec<usize>,
    /// A slice (t=0.5), several (t=0,0.5,1) or a part of the range (x=0:0.2)
    #[arg(long, value_name = "NAME=VALUES")]
    pub at: Vec<String>,
    /// Threads to use [default: all cores]
    #[arg(long, value_name = "N")]
    pub threads: Option<usize>,
    /// An expression to evaluate [default: the unknowns]
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    pub field: Vec<String>,
    /// Sum only the first K grades
    #[arg(long, value_name = "K")]
    pub grades: Option<usize>,
    /// A .csv, .npy, .vtk or .vtu file [default: CSV on standard output]
    #[arg(long, value_name = "FILE")]
    pub output: Option<PathBuf>,
}

#[derive(Args)]
pub struct Plot {
    /// The folder of the run
    pub dir: PathBuf,
    /// An expression to draw [default: the unknowns]
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    pub field: Vec<String>,
    /// Sum only the first K grades
    #[arg(long, value_name = "K")]
    pub grades: Option<usize>,
    /// A slice (t=0.5), several (t=0,0.5,1) or a part of the range (x=0:0.2)
    #[arg(long, value_name = "NAME=VALUES")]
    pub at: Vec<String>,
    /// Draw the fields in one figure, as --output does
    #[arg(long)]
    pub together: bool,
    /// Put this expression on the horizontal axis, as in a phase plot
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    pub against: Option<String>,
    /// Make these axes logarithmic
    #[arg(long, value_name = "AXES", value_delimiter = ',', value_parser = ["x", "y", "colour"])]
    pub log: Vec<String>,
    /// Draw about this many contours on a map
    #[arg(long, value_name = "N", num_args = 0..=1, default_missing_value = "10")]
    pub contours: Option<usize>,
    /// Show a vector by arrows, in place of streamlines
    #[arg(long)]
    pub arrows: bool,
    /// Let a map fill its panel, in place of keeping true proportions
    #[arg(long)]
    pub stretch: bool,
    /// The title of each panel
    #[arg(long, value_name = "TEXT")]
    pub title: Option<String>,
    /// The size of the figure in points, of which an inch has 96
    #[arg(long, value_name = "WxH", value_parser = size)]
    pub size: Option<[u32; 2]>,
    /// The pixels of a PNG to the inch [default: 192]
    #[arg(long, value_name = "N")]
    pub dpi: Option<u32>,
    /// A .png or .svg file [default: both, in DIR/plots]
    #[arg(long, value_name = "FILE")]
    pub output: Option<PathBuf>,
}

#[derive(Args)]
pub struct Learn {
    /// The table, with a header
    pub table: PathBuf,
    /// The column or columns to predict
    #[arg(long, value_name = "COLUMN", required = true, num_args = 1..)]
    pub target: Vec<String>,
    /// Predict from these columns alone
    #[arg(long, value_name = "COLUMN", num_args = 1..)]
    pub features: Vec<String>,
    /// Leave these columns out
    #[arg(long, value_name = "COLUMN", num_args = 1..)]
    pub ignore: Vec<String>,
    /// Leave out rows with missing cells
    #[arg(long)]
    pub drop_incomplete: bool,
    /// Fit by this formula in `error`, `prediction` and `target` [default: error^2]
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    pub loss: Option<String>,
    /// The share of the rows held out to judge grades [default: 0.2]
    #[arg(long, value_name = "SHARE")]
    pub validation: Option<f64>,
    /// The folder for the results [default: the table's name with -run, here]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    #[command(flatten)]
    pub aim: Aim,
    #[command(flatten)]
    pub by_hand: ByHand,
    #[command(flatten)]
    pub resources: Resources,
}

#[derive(Args)]
pub struct Sweep {
    /// The problem file
    pub file: PathBuf,
    /// Values for a definition, or for a parameter's first guess
    #[arg(long, value_name = "NAME=A,B", value_parser = setting)]
    pub set: Vec<(String, String)>,
    /// Tolerances to solve to
    #[arg(long, visible_alias = "tolerances", value_name = "T,T", value_delimiter = ',')]
    pub tolerance: Vec<f64>,
    /// Files of [[grade]] tables; `auto` is the automatic schedule
    #[arg(long, visible_alias = "schedules", value_name = "FILE,FILE", value_delimiter = ',')]
    pub schedule: Vec<PathBuf>,
    /// A number to tabulate and plot for each run, such as u(x=0.5)
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    pub field: Vec<String>,
    /// How many seeds, from 0
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u64).range(1..))]
    pub seeds: u64,
    /// Do only share I of N, for I from 1 to N
    #[arg(long, value_name = "I/N", value_parser = shard)]
    pub shard: Option<(usize, usize)>,
    /// The folder for the results [default: the file's name with -sweep, here]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    #[command(flatten)]
    pub resources: Resources,
}

fn setting(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=')
        .map(|(name, value)| (name.trim().to_owned(), value.to_owned()))
        .ok_or("write NAME=VALUE, as in nu=0.1")
}

fn size(text: &str) -> Result<[u32; 2], &'static str> {
    let parts =
        text.split_once(['x', ',']).and_then(|(width, height)| Some([width.parse().ok()?, height.parse().ok()?]));
    parts.ok_or("write WIDTHxHEIGHT, as in 800x500")
}

fn shard(text: &str) -> Result<(usize, usize), &'static str> {
    let parts = text.split_once('/').and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()));
    parts.filter(|(index, count)| (1..=*count).contains(index)).ok_or("write I/N with I from 1 to N, as in 2/8")
}

impl Resources {
    pub fn apply(&self, options: Options) -> Options {
        Options {
            threads: self.threads,
            max_seconds: self.max_seconds.or(options.max_seconds),
            max_memory: self.max_memory.or(options.max_memory),
            max_grades: self.max_grades.or(options.max_grades),
            device: if self.device == "gpu" { Device::Gpu } else { Device::Cpu },
            interrupt: Some(super::console::interrupt_flag()),
            ..options
        }
    }
}

impl Aim {
    pub fn apply(&self, options: Options) -> Options {
        let method = METHODS
            .iter()
            .find(|(name, _)| Some(*name) == self.method.as_deref())
            .map_or(options.method, |pair| pair.1);
        Options {
            method,
            tolerance: self.tolerance.or(options.tolerance),
            seed: self.seed.unwrap_or(options.seed),
            ..options
        }
    }
}

impl ByHand {
    pub fn apply(&self, options: Options) -> crate::Result<Options> {
        Ok(Options {
            schedule: self.schedule.as_ref().map_or(Ok(options.schedule.clone()), crate::read_schedule)?,
            single_grade: self.single_grade || options.single_grade,
            unfreeze: self.unfreeze.unwrap_or(options.unfreeze),
            ..options
        })
    }
}
