//! `sweep`: one problem over many settings. Each run has a folder named for all that decides its result.

use std::path::{Path, PathBuf};
use std::time::Duration;

use super::arguments::Sweep;
use super::console::{print, tell};
use super::outcome::{INTERRUPTED, NOT_SOLVED, Recorder, default_folder, write_all};
use crate::error::{Error, Result};
use crate::input::problem_file::ProblemFile;
use crate::limits;
use crate::report::figure::{Figure, Mark, Panel, Scale, Series};
use crate::report::tables::{self, Rows, figure, row};
use crate::solution::Solution;
use crate::solution::folder::Folder;
use crate::solution::summary::{Status, Summary};
use crate::solve::options::Options;

/// One combination of settings; its runs differ in the seed alone.
#[derive(Clone)]
struct Variant {
    /// Each swept setting with its value.
    settings: Vec<(String, String)>,
    problem: ProblemFile,
    options: Options,
}

pub fn run(arguments: &Sweep) -> Result<u8> {
    let (variants, root) =
        (variants(arguments)?, arguments.out.clone().unwrap_or_else(|| default_folder(&arguments.file, "sweep")));
    let runs: Vec<(&Variant, u64)> =
        variants.iter().flat_map(|variant| (0..arguments.seeds).map(move |seed| (variant, seed))).collect();
    let ((shard, shards), mut code) = (arguments.shard.unwrap_or((1, 1)), 0);
    for (index, &(variant, seed)) in runs.iter().enumerate().skip(shard - 1).step_by(shards) {
        let folder = variant.folder(&root, seed);
        let (status, note) = match Solution::load(&folder).ok() {
            Some(done) if done.status() != Status::Interrupted => (done.status(), " before"),
            earlier => {
                let (earlier, options) =
                    (earlier.filter(|_| variant.options.schedule.is_empty()), variant.options.clone().seed(seed));
                (
                    super::solve::run(
                        &variant.problem,
                        earlier.as_ref(),
                        &options,
                        Recorder::new(&folder, true),
                        &arguments.resources,
                    )?
                    .status(),
                    "",
                )
            }
        };
        if !arguments.resources.quiet {
            tell(&format!(
                "run {} of {} ({}): {status}{note}",
                index + 1,
                runs.len(),
                [variant.label(), format!("seed {seed}")].join(" ").trim()
            ));
        }
        if status == Status::Interrupted {
            return Ok(INTERRUPTED);
        }
        code = if status.is_success() { code } else { NOT_SOLVED };
    }
    gather(arguments, &root, &runs).map(|()| code)
}

/// Splits at the commas outside brackets.
fn values(text: &str) -> Vec<&str> {
    let mut depth = 0;
    let separates = |c: char| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == ',' && depth == 0
    };
    text.split(separates).map(str::trim).collect()
}

fn variants(arguments: &Sweep) -> Result<Vec<Variant>> {
    let sizes = arguments.set.iter().map(|(_, list)| values(list).len()).chain([
        arguments.tolerance.len(),
        arguments.schedule.len(),
        arguments.seeds as usize,
    ]);
    limits::check(
        "runs in a sweep",
        sizes.fold(1, |total: usize, size| total.saturating_mul(size.max(1))),
        limits::SWEEP_RUNS,
    )?;
    let problem = ProblemFile::read(&arguments.file)?;
    let mut variants =
        vec![Variant { settings: Vec::new(), options: arguments.resources.apply(problem.options()), problem }];
    let mut cross =
        |name: &str, values: Vec<String>, change: &dyn Fn(&mut Variant, usize) -> Result<()>| -> Result<()> {
            let with = |variant: &Variant, index: usize| {
                let mut variant = variant.clone();
                variant.settings.push((name.to_owned(), values[index].clone()));
                change(&mut variant, index).map(|()| variant)
            };
            if !values.is_empty() {
                variants = variants
                    .iter()
                    .flat_map(|variant| (0..values.len()).map(|index| with(variant, index)))
                    .collect::<Result<_>>()?;
            }
            Ok(())
        };
    for (name, list) in &arguments.set {
        cross(name, values(list).into_iter().map(str::to_owned).collect(), &|variant, index| {
            variant.problem.set(name, values(list)[index])
        })?;
    }
    cross(
        "schedule",
        arguments.schedule.iter().map(|path| path.display().to_string()).collect(),
        &|variant, index| {
            let path = &arguments.schedule[index];
            variant.options.schedule = if path == Path::new("auto") { Vec::new() } else { crate::read_schedule(path)? };
            Ok(())
        },
    )?;
    cross(
        "tolerance",
        arguments.tolerance.iter().map(|tolerance| format!("{tolerance:e}")).collect(),
        &|variant, index| {
            variant.options.tolerance = Some(arguments.tolerance[index]);
            Ok(())
        },
    )?;
    variants.iter().try_for_each(|variant| variant.options.validate().and(crate::check(&variant.problem).map(drop)))?;
    Ok(variants)
}

impl Variant {
    fn label(&self) -> String {
        self.settings.iter().map(|(name, value)| format!("{name}={value}")).collect::<Vec<_>>().join(" ")
    }

    fn folder(&self, root: &Path, seed: u64) -> PathBuf {
        let (source, options) = (self.problem.source(), &self.options);
        let schedule: Vec<_> =
            options.schedule.iter().map(|plan| crate::GradePlan { place: None, ..plan.clone() }).collect();
        let identity = format!(
            "{:?}",
            (
                &source.text,
                &source.settings,
                &source.tables,
                options.tolerance,
                options.max_seconds,
                options.max_grades,
                options.device,
                schedule
            )
        );
        let label: String = self
            .label()
            .chars()
            .take(60)
            .map(|c| if c.is_ascii_alphanumeric() || "=.-".contains(c) { c } else { '_' })
            .collect();
        root.join("runs")
            .join(format!("{label}_seed={seed}_{:08x}", crc32fast::hash(identity.as_bytes())).trim_start_matches('_'))
    }
}

/// Tabulates and plots every finished run, those of other shards included.
fn gather(arguments: &Sweep, root: &Path, runs: &[(&Variant, u64)]) -> Result<()> {
    let mut folder = Folder::open(root);
    // Shards that end together take turns.
    for _ in 0..600 {
        if matches!(folder, Err(Error::Busy { .. })) {
            std::thread::sleep(Duration::from_millis(100));
            folder = Folder::open(root);
        }
    }
    let summary = |&(variant, seed): &(&'_ Variant, u64)| {
        Solution::load(variant.folder(root, seed)).ok().map(|solution| solution.summary)
    };
    let done: Vec<(&Variant, u64, Summary)> = runs
        .iter()
        .filter_map(|run| Some((run.0, run.1, summary(run).filter(|s| s.status != Status::Interrupted)?)))
        .collect();
    let columns = ["seed", "status", "estimated_error", "true_error", "residual", "seconds", "grades", "folder"];
    let mut rows: Rows =
        vec![runs[0].0.settings.iter().map(|(name, _)| name.as_str()).chain(columns).map(str::to_owned).collect()];
    let mut series: Vec<Series> = Vec::new();
    for (variant, seed, s) in &done {
        let (place, seconds) = (variant.folder(Path::new(""), *seed), format!("{:.3}", s.seconds));
        let figures = row([
            seed,
            &s.status,
            &figure(s.estimated_error),
            &figure(s.true_error),
            &figure(s.residual),
            &seconds,
            &s.grades.len(),
            &place.display(),
        ]);
        rows.push(variant.settings.iter().map(|(_, value)| value.clone()).chain(figures).collect());
        // Tolerances trace out one curve of error against time, so they share a colour.
        let label = variant.label().split("tolerance=").next().unwrap_or_default().trim().to_owned();
        if series.last().is_none_or(|last| last.label != label) {
            series.push(Series::new(&label, Mark::Dots, []));
        }
        series
            .last_mut()
            .into_iter()
            .for_each(|last| last.points.extend(s.true_error.or(s.estimated_error).map(|error| [s.seconds, error])));
    }
    let y = Scale::logarithmic(if done.iter().all(|run| run.2.true_error.is_some()) {
        "true error"
    } else {
        "estimated error"
    });
    let plot = Figure::new(
        "sweep",
        "",
        vec![Panel {
            title: "Error against time".to_owned(),
            x: Scale::logarithmic("seconds"),
            y,
            map: None,
            series,
            is_spatial: false,
        }],
    );
    write_all(
        &mut folder?,
        &[
            ("sweep.csv".to_owned(), tables::csv(&rows)),
            ("sweep.png".to_owned(), plot.png()),
            ("sweep.svg".to_owned(), plot.svg().into_bytes()),
        ],
    )?;
    if arguments.resources.json {
        let entry = |(variant, seed, s): &(&Variant, u64, Summary)| {
            let settings: indexmap::IndexMap<_, _> = variant.settings.iter().cloned().collect();
            serde_json::json!({ "settings": settings, "seed": seed, "summary": super::outcome::json(s) })
        };
        return print(&format!("{:#}\n", serde_json::json!({ "runs": done.iter().map(entry).collect::<Vec<_>>() })));
    }
    let widths: Vec<usize> = (0..rows[0].len() - 1)
        .map(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0))
        .collect();
    let line = |row: &Vec<String>| {
        row.iter()
            .zip(&widths)
            .map(|(cell, &width)| format!("{cell:width$}  "))
            .collect::<String>()
            .trim_end()
            .to_owned()
            + "\n"
    };
    print(&format!(
        "{}{} of {} runs are finished; saved in {}\n",
        rows.iter().map(line).collect::<String>(),
        done.len(),
        runs.len(),
        root.display()
    ))
}
