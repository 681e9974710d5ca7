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

/// The handler of Ctrl-C takes a hang-up too. Under `nohup` that must stay ignored, so it is blocked before any thread starts.
pub fn honour_nohup() {
    #[cfg(unix)]
    {
        use nix::sys::signal::{SigSet, Signal};
        let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
        let ignored =
            status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
        // Where the system does not say, `nohup` shows by having taken the output off the terminal.
        if ignored.map_or_else(|| !std::io::stdout().is_terminal(), |mask| mask & 1 == 1) {
            let _ = SigSet::from(Signal::SIGHUP).thread_block();
        }
    }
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
        let bar = (!quiet && crate::ranks::own() == 0 && std::io::stderr().is_terminal()).then(|| {
            let style = ProgressStyle::with_template("{elapsed:>4} [{bar:10}] {wide_msg}")
                .unwrap_or_else(|_| ProgressStyle::default_bar());
            let bar = ProgressBar::new(BAR_STEPS as u64).with_style(style.progress_chars("=> "));
            bar.enable_steady_tick(Duration::from_millis(200));
            bar
        });
        Self { bar, quiet, last_line: f64::NEG_INFINITY, last_grade: 0 }
    }

    pub fn step(&mut self, step: &Step) {
        let line = step.to_string();
        if let Some(bar) = &self.bar {
            bar.set_message(line);
        } else if !self.quiet && step.kept && (step.seconds >= self.last_line + 0.5 || step.grade != self.last_grade) {
            tell(&format!("{:6.1} s  {line}", step.seconds));
            (self.last_line, self.last_grade) = (step.seconds, step.grade);
        }
    }

    pub fn tell(&self, line: &str) {
        match &self.bar {
            Some(bar) => bar.suspend(|| tell(line)),
            None => tell(line),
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
