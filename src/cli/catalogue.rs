//! `new`: the problems that are built in.

use std::io::Write;
use std::path::Path;

use super::console::print;
use crate::error::{Error, Fault, Result, suggest};

macro_rules! files {
    ($extension:literal: $($name:literal),*) => {
        &[$(($name, include_str!(concat!("../../problems/", $name, $extension)))),*]
    };
}

const PROBLEMS: &[(&str, &str)] = files!(".toml":
    "abel", "advection", "allen-cahn", "annulus", "arrhenius", "beam-si-units",
    "boundary-layer", "bratu", "burgers", "clamped-beam", "cooling-slab", "couette-torque",
    "decay-family", "delay", "delay-history", "drumhead", "eigenvalue", "fast-convection",
    "fredholm", "hammerstein", "heat-on-disc", "helmholtz", "inclusion", "inverse-diffusivity",
    "kdv", "kinked-function", "kovasznay", "l-shape", "layered-wall", "logistic",
    "measured-inflow", "melting-front", "nonlocal-heat", "oscillatory-function", "pantograph", "pendulum",
    "point-load", "poisson", "poisson-5d", "robertson", "schroedinger", "soliton",
    "two-materials", "unknown-source", "volterra", "wave"
);
/// The tables of the problems that have some.
const TABLES: &[(&str, &str)] = files!(".csv": "arrhenius", "inverse-diffusivity", "measured-inflow", "unknown-source");

pub fn run(name: Option<&str>) -> Result<()> {
    let Some(name) = name.map(|name| name.trim_end_matches(".toml")) else {
        let line = |(name, text): &(&str, &str)| {
            format!("{name:22}{}\n", text.lines().next().unwrap_or_default().trim_start_matches("# "))
        };
        return print(&PROBLEMS.iter().map(line).collect::<String>());
    };
    let named = |files: &[(&str, &'static str)], extension: &str| {
        files.iter().find(|file| file.0 == name).map(|file| (format!("{name}.{extension}"), file.1))
    };
    let Some(problem) = named(PROBLEMS, "toml") else {
        let remedy =
            format!("{} (`multigrade new` lists them all)", suggest(name, PROBLEMS.iter().map(|problem| problem.0)));
        return Err(Fault::Name.error(format!("`{name}` is not a built-in problem"), remedy));
    };
    let files: Vec<_> = [problem].into_iter().chain(named(TABLES, "csv")).collect();
    if let Some((taken, _)) = files.iter().find(|(file, _)| Path::new(file).exists()) {
        return Err(
            Fault::Setting.error(format!("{taken} is there already"), "move it away, or work in another folder")
        );
    }
    for (file, text) in &files {
        std::fs::File::create_new(file)
            .and_then(|mut out| out.write_all(text.as_bytes()))
            .map_err(Error::writing(Path::new(file)))?;
    }
    print(&format!("wrote {name}.toml; next: multigrade solve {name}.toml\n"))
}
