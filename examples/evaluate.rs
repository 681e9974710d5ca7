//! Opens a saved run of two coordinates, and prints the seconds that its first unknown takes at a million points.
//!
//! `cargo run --release --example evaluate -- burgers-run`

use std::hint::black_box;
use std::time::Instant;

use multigrade::{Coordinate, Solution};

const SIDE: usize = 1000;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let solution = Solution::load(std::env::args().nth(1).ok_or("name the folder of a run")?)?;
    let [first, second] = solution.coordinates() else { return Err("the run must have two coordinates".into()) };
    let place = |axis: &Coordinate, index: usize| axis.low + (axis.high - axis.low) * index as f64 / (SIDE - 1) as f64;
    let points: Vec<f64> = (0..SIDE * SIDE).flat_map(|k| [place(first, k / SIDE), place(second, k % SIDE)]).collect();
    let field = solution.field(solution.unknowns()[0])?;
    black_box(field.values(&points)?);
    let started = Instant::now();
    black_box(field.values(&points)?);
    println!("{}", started.elapsed().as_secs_f64());
    Ok(())
}
