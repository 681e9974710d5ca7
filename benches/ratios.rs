//! Holds whole grades against the bare linear algebra in them, and measures how they scale with threads and points.
//!
//! `cargo bench --bench ratios` prints the table in `docs/benchmarks.md`. The memory figure needs Linux.

use std::hint::black_box;
use std::process::Command;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, Mat, Par, Side};
use multigrade::{GradePlan, Observer, Options, ProblemFile, Solution, Trainer};
use rand::{Rng, SeedableRng};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const POISSON: &str = include_str!("../problems/poisson.toml");
const BURGERS: &str = include_str!("../problems/burgers.toml");
const HELMHOLTZ: &str = include_str!("compare/cases/helmholtz-200.toml");
const WIDTH: usize = 1500;
/// Each ratio is the median of this many, whose two sides are measured one straight after the other.
const REPEATS: usize = 5;

/// Ends a run once it has a grade, before the further solve that would estimate its error.
struct FirstGrade(Arc<AtomicBool>);

impl Observer for FirstGrade {
    fn checkpoint(&mut self, solution: &Solution) -> multigrade::Result<()> {
        self.0.store(!solution.summary().grades.is_empty(), Ordering::Relaxed);
        Ok(())
    }
}

/// The seconds and the rows of one grade, from drawing its points to judging it on fresh ones.
fn grade(problem: &str, plan: GradePlan) -> Result<(f64, usize)> {
    let flag = Arc::new(AtomicBool::new(false));
    let options = Options::default().schedule([plan]).threads(1).interrupt(flag.clone());
    let solution = multigrade::solve_observed(&ProblemFile::parse("bench", problem)?, &options, &mut FirstGrade(flag))?;
    let record = solution.summary().grades.first().ok_or("the grade was dropped")?;
    Ok((record.seconds, record.points))
}

fn sampled(points: usize) -> Result<(f64, usize)> {
    grade(POISSON, GradePlan::new(Trainer::Sampled, [WIDTH]).points(points))
}

fn noise(rows: usize, columns: usize) -> Mat<f64> {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(0);
    Mat::from_fn(rows, columns, |_, _| random.random::<f64>() - 0.5)
}

fn seconds<T>(work: impl FnOnce() -> T) -> f64 {
    let started = Instant::now();
    black_box(work());
    started.elapsed().as_secs_f64()
}

fn sampled_and_qr() -> Result<[f64; 2]> {
    let (whole, rows) = sampled(5 * WIDTH)?;
    let matrix = noise(rows, WIDTH);
    Ok([whole, seconds(|| matrix.qr())])
}

fn step_and_cholesky() -> Result<[f64; 2]> {
    const STEPS: usize = 100;
    const WEIGHTS: usize = 3 * 10 + 3 * 11 * 10 + 11;
    let (whole, rows) = grade(BURGERS, GradePlan::new(Trainer::GaussNewton, [10; 4]).steps(STEPS).points(2400))?;
    let (jacobian, mut gram) = (noise(rows, WEIGHTS), Mat::zeros(WEIGHTS, WEIGHTS));
    let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    let mut bare = || {
        matmul(&mut gram, lower, Accum::Replace, jacobian.transpose(), full, &jacobian, full, 1.0, Par::Seq);
        gram.llt(Side::Lower)
    };
    Ok([whole, (0..STEPS).map(|_| seconds(&mut bare)).sum()].map(|total| total / STEPS as f64))
}

fn helmholtz(threads: usize) -> multigrade::Result<f64> {
    let problem = ProblemFile::parse("helmholtz", HELMHOLTZ)?;
    Ok(multigrade::solve(&problem, &problem.options().threads(threads))?.summary().seconds)
}

fn in_turn_and_side_by_side() -> Result<[f64; 2]> {
    let (first, second) = std::thread::scope(|scope| {
        let other = scope.spawn(|| helmholtz(1));
        (helmholtz(1), other.join().expect("a solve does not panic"))
    });
    Ok([2.0 * helmholtz(1)?, first?.max(second?)])
}

/// The peak of a fresh process that fits one sampled grade.
fn megabytes(points: usize) -> Result<f64> {
    let output = Command::new(std::env::current_exe()?).args(["memory", &points.to_string()]).output()?;
    let status = String::from_utf8(output.stdout)?;
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).ok_or("no peak memory was reported")?;
    Ok(peak.trim_end_matches("kB").trim().parse::<f64>()? / 1024.0)
}

fn row(label: &str, unit: &str, measure: impl Fn() -> Result<[f64; 2]>) -> Result<()> {
    let mut pairs = (0..REPEATS).map(|_| measure()).collect::<Result<Vec<_>>>()?;
    pairs.sort_by(|a, b| (a[0] / a[1]).total_cmp(&(b[0] / b[1])));
    let [first, second] = pairs[REPEATS / 2];
    let decimals = (2.0 - second.log10().floor()).max(0.0) as usize;
    println!("| {label} | {first:.decimals$} {unit} | {second:.decimals$} {unit} | {:.2} |", first / second);
    Ok(())
}

fn main() -> Result<()> {
    if let [_, mode, points] = &std::env::args().collect::<Vec<_>>()[..]
        && mode == "memory"
    {
        sampled(points.parse()?)?;
        print!("{}", std::fs::read_to_string("/proc/self/status")?);
        return Ok(());
    }
    faer::set_global_parallelism(Par::Seq);
    println!("| comparison | first | second | ratio |\n|---|---|---|---|");
    row("a sampled grade, and faer's QR of a matrix of its size", "s", sampled_and_qr)?;
    row("a Levenberg-Marquardt step, and its Gram product and Cholesky", "s", step_and_cholesky)?;
    row("a sampled grade on 75,000 points and on 7,500", "s", || Ok([sampled(50 * WIDTH)?.0, sampled(5 * WIDTH)?.0]))?;
    row("the peak memory of the same", "MB", || Ok([megabytes(50 * WIDTH)?, megabytes(5 * WIDTH)?]))?;
    row("Helmholtz at wave number 200 on one thread and on two", "s", || Ok([helmholtz(1)?, helmholtz(2)?]))?;
    row("what the machine allows: two one-thread solves in turn and side by side", "s", in_turn_and_side_by_side)
}
