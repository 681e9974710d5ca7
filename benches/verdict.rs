//! Holds the error estimate against the true error, on every built-in problem whose solution is known.
//!
//! `cargo bench --bench verdict` prints the table in `docs/benchmarks.md`, and fails on a false claim.

use multigrade::{Options, ProblemFile, Result, Status};

const SEEDS: u64 = 2;
/// Below this, the true error is mostly rounding.
const ROUNDING: f64 = 1e-13;

type Setting = fn(Options) -> Options;

#[derive(Default)]
struct Tally {
    runs: usize,
    converged: usize,
    false_claims: usize,
    /// The estimate over the true error.
    ratios: Vec<f64>,
}

fn main() -> Result<()> {
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/problems"));
    let paths = folder.into_iter().flatten().flatten().map(|entry| entry.path());
    let mut known: Vec<_> =
        paths.filter(|path| std::fs::read_to_string(path).is_ok_and(|text| text.contains("[exact]"))).collect();
    known.sort();
    let settings: [(&str, Setting); 4] = [
        ("tolerance 1e-3", |options| options.tolerance(1e-3)),
        ("tolerance 1e-6", |options| options.tolerance(1e-6)),
        ("the file's tolerance", |options| options),
        ("the file's, cut at 0.1 s", |options| options.max_seconds(0.1)),
    ];
    println!(
        "| setting | runs | converged | false claims | estimate within 10x | lowest ratio | median | highest |\n|---|---|---|---|---|---|---|---|"
    );
    let mut false_claims = 0;
    for (label, setting) in settings {
        let mut tally = Tally::default();
        for (path, seed) in known.iter().flat_map(|path| (0..SEEDS).map(move |seed| (path, seed))) {
            let problem = ProblemFile::read(path)?;
            let summary = multigrade::solve(&problem, &setting(problem.options()).seed(seed))?.summary().clone();
            let (claims, error) = (summary.status == Status::Converged, summary.true_error.unwrap_or(f64::INFINITY));
            tally.runs += 1;
            tally.converged += usize::from(claims);
            tally.false_claims += usize::from(claims && Some(error / 10.0) > summary.tolerance);
            tally.ratios.extend(summary.estimated_error.filter(|_| error > ROUNDING).map(|estimate| estimate / error));
            eprintln!(
                "{label}, {}, seed {seed}: {} in {:.1} s, error {error:.1e}, estimate {:.1e}",
                path.display(),
                summary.status,
                summary.seconds,
                summary.estimated_error.unwrap_or(f64::NAN)
            );
        }
        tally.ratios.sort_by(f64::total_cmp);
        let Tally { runs, converged, ratios, .. } = &tally;
        let (close, count) = (ratios.iter().filter(|ratio| (0.1..=10.0).contains(*ratio)).count(), ratios.len());
        let [lowest, median, highest] = [0, count / 2, count - 1].map(|rank| ratios[rank]);
        println!(
            "| {label} | {runs} | {converged} | {} | {close} of {count} | {lowest:.2} | {median:.1} | {highest:.0} |",
            tally.false_claims
        );
        false_claims += tally.false_claims;
    }
    assert_eq!(false_claims, 0, "`converged` was claimed with a true error above ten times the tolerance");
    Ok(())
}
