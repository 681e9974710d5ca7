//! The time and the memory of whole solves with about 30,000 and 300,000 weights in two coordinates, on one thread.
//!
//! `cargo bench --bench scaling` prints the table in `docs/benchmarks.md`. The memory figure needs Linux.

use std::process::Command;

use multigrade::{Options, Problem};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Wave numbers whose solutions take about those weights.
const WAVE_NUMBERS: [f64; 2] = [125.0, 400.0];

/// Solves Poisson's equation, and prints a row of the table.
fn measure(k: f64) -> Result<()> {
    let poisson = |problem: &Problem| {
        let (x, y) = (problem.coordinate("x", 0.0, 1.0), problem.coordinate("y", 0.0, 1.0));
        let (u, wave) = (problem.unknown("u"), (k * x).sin() * (k * y).cos());
        problem.equation(u.laplacian(), -2.0 * k * k * wave);
        problem.condition(u, wave).on_boundary();
    };
    let solution = multigrade::solve(&poisson, &Options::default().tolerance(1e-6).threads(1))?;
    let (summary, status) = (solution.summary(), std::fs::read_to_string("/proc/self/status")?);
    let last = summary.grades.last().filter(|_| summary.status.is_success()).ok_or(summary.message.clone())?;
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).ok_or("no peak memory was reported")?;
    let gigabytes = peak.trim_end_matches("kB").trim().parse::<f64>()? * 1024.0 / 1e9;
    println!("| {k} | {} | {} | {:.1} | {gigabytes:.2} |", last.patches, last.weights, summary.seconds);
    Ok(())
}

fn main() -> Result<()> {
    if let Some(k) = std::env::args().find_map(|word| word.parse().ok()) {
        return measure(k);
    }
    println!("| wave number | patches | weights | seconds | peak GB |\n|---|---|---|---|---|");
    for k in WAVE_NUMBERS {
        // A fresh process has a peak of its own.
        if !Command::new(std::env::current_exe()?).arg(k.to_string()).status()?.success() {
            return Err(format!("the solve with wave number {k} failed").into());
        }
    }
    Ok(())
}
