//! Holds the verdict and the error estimate against the truth, on generated problems.
//!
//! `cargo bench --bench verdict -- FIRST COUNT` prints the table in `docs/benchmarks.md` for those seeds, and fails on
//! a false claim. With one seed alone it prints that problem.

#[path = "../tests/suite/generator.rs"]
mod generator;

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use generator::{Case, Judgement};
use multigrade::Result;

const FIRST_SEED: u64 = 400_000;
const PROBLEMS: u64 = 2000;
/// A claim is false if the true error is this many times the tolerance.
const FALSE_CLAIM: f64 = 10.0;

/// Whether each problem was spoiled, and what became of it, for seeds taken from `next` up to `end`.
fn work(next: &AtomicU64, end: u64) -> Result<Vec<(bool, Judgement)>> {
    let seeds = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed)).take_while(|&seed| seed < end);
    let run = |seed: u64| {
        let (case, started) = (Case::new(seed), Instant::now());
        let judgement = case.judge()?;
        eprintln!("seed {seed}, spoiled {}, {:.2} s: {judgement:?}", case.is_spoiled, started.elapsed().as_secs_f64());
        Ok((case.is_spoiled, judgement))
    };
    seeds.map(run).collect()
}

fn row(label: &str, among: &[Judgement], counts: impl Fn(&Judgement) -> bool) -> usize {
    let count = among.iter().filter(|judgement| counts(judgement)).count();
    println!("| {label} | {count} of {} | {:.1}% |", among.len(), 100.0 * count as f64 / among.len() as f64);
    count
}

fn main() -> Result<()> {
    let (first, count) = match std::env::args().filter_map(|word| word.parse().ok()).collect::<Vec<u64>>()[..] {
        [seed] => {
            print!("{}", Case::new(seed).text);
            return Ok(());
        }
        [first, count] => (first, count),
        _ => (FIRST_SEED, PROBLEMS),
    };
    let (next, cores) = (AtomicU64::new(first), std::thread::available_parallelism().map_or(1, usize::from));
    let parts: Result<Vec<_>> = std::thread::scope(|scope| {
        let workers: Vec<_> = (0..cores).map(|_| scope.spawn(|| work(&next, first + count))).collect();
        workers.into_iter().map(|worker| worker.join().expect("a solve does not panic")).collect()
    });
    let all = parts?.concat();
    let chosen = |keeps: &dyn Fn(bool, &Judgement) -> bool| -> Vec<Judgement> {
        all.iter().filter(|(is_spoiled, judgement)| keeps(*is_spoiled, judgement)).map(|pair| pair.1).collect()
    };
    let (spoiled, sound) = (chosen(&|is_spoiled, _| is_spoiled), chosen(&|is_spoiled, _| !is_spoiled));
    let claims = chosen(&|is_spoiled, judgement| !is_spoiled && judgement.is_claimed);

    println!("| counted | number | share |\n|---|---|---|");
    let wrong = row("spoiled problems claimed", &spoiled, |run| run.is_claimed)
        + row("false claims on sound problems", &claims, |run| run.error > FALSE_CLAIM);
    row("sound problems solved", &sound, |run| run.is_claimed);
    row("claims with a true error within twice the tolerance", &claims, |run| run.error <= 2.0);
    row("claims with an estimate within a factor of 3", &claims, |run| {
        (run.estimate / run.error).ln().abs() <= 3f64.ln()
    });
    assert_eq!(wrong, 0, "`converged` was claimed falsely");
    Ok(())
}
