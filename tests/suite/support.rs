use std::f64::consts::PI;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use multigrade::{Options, ProblemFile, Solution, Status};
use proptest::test_runner::{Config, RngSeed};
use rand::{Rng, SeedableRng};

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn built_in(name: &str) -> ProblemFile {
    ProblemFile::read(repository(&format!("problems/{name}.toml"))).unwrap()
}

pub fn parse(text: &str) -> ProblemFile {
    ProblemFile::parse("test.toml", text).unwrap()
}

pub fn solve(text: &str) -> Solution {
    let problem = parse(text);
    multigrade::solve(&problem, &problem.options()).unwrap()
}

pub fn aim(tolerance: f64) -> Options {
    Options::default().tolerance(tolerance)
}

/// Converged, and within what that promises of the exact solution.
#[track_caller]
pub fn assert_kept_promise(solution: &Solution) {
    let summary = solution.summary();
    assert_eq!(summary.status, Status::Converged, "{}", summary.message);
    assert!(
        summary.true_error.unwrap() <= 10.0 * summary.tolerance.unwrap(),
        "{:?}, {}",
        summary.true_error,
        summary.message
    );
}

pub fn at(solution: &Solution, field: &str, point: &[f64]) -> f64 {
    solution.field(field).unwrap().at(point).unwrap()
}

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() }
}

pub fn noise(seed: u64) -> impl FnMut() -> f64 {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
    move || random.sample(rand_distr::StandardNormal)
}

/// An empty folder in which the command is run.
pub struct Desk(pub tempfile::TempDir);

impl Desk {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_multigrade"));
        command.args(line.split_whitespace()).current_dir(self.0.path());
        command
    }

    /// Standard output and standard error of a command that ends with `code`.
    #[track_caller]
    pub fn run(&self, line: &str, code: i32) -> (String, String) {
        let Output { status, stdout, stderr } = self.command(line).output().unwrap();
        let texts = (String::from_utf8(stdout).unwrap(), String::from_utf8(stderr).unwrap());
        assert_eq!(status.code(), Some(code), "{line}: {texts:?}");
        texts
    }
}

/// The solution of the built-in Burgers problem, by the Cole-Hopf integral.
pub fn cole_hopf(x: f64, t: f64) -> f64 {
    let (nu, offsets) = (0.01 / PI, (-4000..=4000).map(|k| f64::from(k) * 4e-4));
    let weight = |s: f64| (-(PI * (x - s)).cos() / (2.0 * PI * nu) - s * s / (4.0 * nu * t)).exp();
    -offsets.clone().map(|s| (PI * (x - s)).sin() * weight(s)).sum::<f64>() / offsets.map(weight).sum::<f64>()
}

pub fn bits(solution: &Solution, field: &str, points: &[f64]) -> Vec<u64> {
    solution.field(field).unwrap().values(points).unwrap().into_iter().map(f64::to_bits).collect()
}
