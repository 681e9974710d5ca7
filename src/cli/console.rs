//! The standard streams and Ctrl-C. Nothing here panics when a stream is closed.

use std::io::{IsTerminal, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use crate::error::{Error, Result};
use crate::solution::summary::Step;

const BAR_STEPS: f64 = 1000.0;

pub fn standard_output() -> &'static Path {
    Path::new("standard output")
}

pub fn print(text: &str) -> Result<()> {
    std::io::stdout()
        .write_all(text.as_bytes())
        .and_then(|()| std::io::stdout().flush())
        .map_err(Error::writing(standard_output()))
}

/// A line on standard error. Control characters from users' files are not passed to the terminal.
pub fn tell(line: &str) {
    let _ = writeln!(std::io::stderr(), "{}", line.replace(|c: char| c.is_control() && c != '\n', " "));
}

pub fn complain(error: &Error) {
    let coloured = std::io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    let _ = write!(std::io::stderr(), "{}", if coloured { "\x1b[1;31merror\x1b[0m: " } else { "error: " });
    tell(&error.to_string());
}

/// Set by the first Ctrl-C. A second one ends the process at once, which the saved files survive.
pub fn interrupt_flag() -> Arc<AtomicBool> {
    static FLAG: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| {
        let _ = ctrlc::set_handler(|| {
            if FLAG.swap(true, Ordering::Relaxed) {
                std::process::exit(130);
            }
        });
        Arc::default()
    });
    FLAG.clone()
}

/// A bar on a terminal, and plain lines anywhere else.
pub struct Progress {
    bar: Option<ProgressBar>,
    quiet: bool,
    last_line: f64,
    last_grade: usize,
}

impl Progress {
    pub fn new(quiet: bool) -> Self {
        let bar = (!quiet && std::io::stderr().is_terminal()).then(|| {
            let style = ProgressStyle::with_template("{elapsed:>4} [{bar:20}] {wide_msg}")
                .unwrap_or_else(|_| ProgressStyle::default_bar());
            let bar = ProgressBar::new(BAR_STEPS as u64).with_style(style.progress_chars("=> "));
            bar.enable_steady_tick(Duration::from_millis(200));
            bar
        });
        Self { bar, quiet, last_line: f64::NEG_INFINITY, last_grade: 0 }
    }

    pub fn step(&mut self, step: &Step) {
        let window = if step.window > 1 { format!("slab {}, ", step.window) } else { String::new() };
        let figure =
            |name: &str, value: Option<f64>| value.map_or(String::new(), |value| format!(", {name} {value:.1e}"));
        let (residual, error) = (figure("residual", step.residual), figure("estimated error", step.estimated_error));
        let line = format!(
            "{window}grade {}: {}, width {} ({}){residual}{error}",
            step.grade, step.trainer, step.width, step.action
        );
        if let Some(bar) = &self.bar {
            bar.set_message(line);
        } else if !self.quiet && step.kept && (step.seconds >= self.last_line + 0.5 || step.grade != self.last_grade) {
            tell(&format!("{:6.1} s  {line}", step.seconds));
            (self.last_line, self.last_grade) = (step.seconds, step.grade);
        }
    }

    pub fn advance(&self, share: f64) {
        self.bar.iter().for_each(|bar| bar.set_position((share.clamp(0.0, 1.0) * BAR_STEPS) as u64));
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}
