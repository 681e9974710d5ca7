//! `sweep`: one problem over many settings. Each run has a folder named for all that decides its result.

use std::path::{Path, PathBuf};

use super::arguments::Sweep;
use super::console::tell;
use super::outcome::{INTERRUPTED, NOT_SOLVED, Recorder, default_folder};
use super::sweep_table::{self, Finished};
use crate::error::Result;
use crate::input::problem_file::ProblemFile;
use crate::limits;
use crate::solution::Solution;
use crate::solution::selection::list as list_of;
use crate::solution::summary::Status;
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
        let mut recorder = Recorder::new(&folder, true);
        let (status, note) = match Solution::load(&folder).ok() {
            Some(done) if done.status() != Status::Interrupted => (done.status(), " before"),
            earlier => {
                let (earlier, options) =
                    (earlier.filter(|_| variant.options.schedule.is_empty()), variant.options.clone().seed(seed));
                recorder.continues = earlier.is_some();
                (
                    super::solve::run(&variant.problem, earlier.as_ref(), &options, recorder, &arguments.resources)?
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
        // A field that cannot be read is refused at the first run, and not after the last.
        if !arguments.field.is_empty() && index < shards {
            numbers(&Solution::load(&folder)?, &arguments.field)?;
        }
        code = if status.is_success() { code } else { NOT_SOLVED };
    }
    let names: Vec<&str> = variants[0].settings.iter().map(|(name, _)| name.as_str()).collect();
    sweep_table::write(arguments, &root, &names, runs.len(), || finished(arguments, &root, &runs)).map(|()| code)
}

fn variants(arguments: &Sweep) -> Result<Vec<Variant>> {
    let sizes = arguments.set.iter().map(|(_, list)| list_of(list).len()).chain([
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
        cross(name, list_of(list).into_iter().map(str::to_owned).collect(), &|variant, index| {
            variant.problem.set(name, list_of(list)[index])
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
        let identity = identity + &source.meshes.values().cloned().collect::<String>();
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

/// Every finished run, those of other shards included.
fn finished(arguments: &Sweep, root: &Path, runs: &[(&Variant, u64)]) -> Result<Vec<Finished>> {
    let read = |&(variant, seed): &(&Variant, u64)| {
        let solution =
            Solution::load(variant.folder(root, seed)).ok().filter(|done| done.status() != Status::Interrupted)?;
        let (settings, folder) = (variant.settings.clone(), variant.folder(Path::new(""), seed));
        Some(numbers(&solution, &arguments.field).map(|fields| Finished {
            settings,
            seed,
            folder,
            fields,
            summary: solution.summary,
        }))
    };
    runs.iter().filter_map(read).collect()
}

fn numbers(solution: &Solution, fields: &[String]) -> Result<Vec<f64>> {
    fields.iter().map(|text| solution.field(text)?.number()).collect()
}
