//! The errors of the whole crate. A problem that is read but not solved is a `Status`, not an error.

use std::fmt;
use std::path::{Path, PathBuf};

/// A result whose error is this crate's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// Why a call could not do its work.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A problem, table, setting or saved solution is at fault.
    #[error(transparent)]
    Input(Box<InputError>),
    /// A file or folder could not be written.
    #[error("cannot write {}: {source}\n  help: check the path, its permissions and the free space", path.display())]
    Write {
        /// What was being written.
        path: PathBuf,
        /// The operating system's reason.
        source: std::io::Error,
    },
    /// Another run holds the output folder.
    #[error("another run is using {}\n  help: wait for it to end, or choose another folder", folder.display())]
    Busy {
        /// The locked folder.
        folder: PathBuf,
    },
    /// Another rank of the same `mpirun` has failed, and tells why.
    #[error("another rank has failed")]
    OnAnotherRank,
    /// The processor asked for cannot be used.
    #[error("cannot use the {device}: {cause}\n  help: {remedy}")]
    Device {
        /// `GPU` or `CPU`.
        device: &'static str,
        /// What went wrong.
        cause: String,
        /// What to do about it.
        remedy: &'static str,
    },
}

/// A fault in what the user gave.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub struct InputError {
    /// The kind of fault.
    pub fault: Fault,
    /// Where it is, if it came from a text.
    pub place: Option<Place>,
    /// What is wrong.
    pub cause: String,
    /// What to do about it.
    pub remedy: String,
}

/// The kinds of bad input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// A file is missing, unreadable or not text.
    Unreadable,
    /// Text does not follow the grammar.
    Syntax,
    /// A name or key is unknown, repeated or circular.
    Name,
    /// An interval, shape or region is empty or malformed, or a point lies outside it.
    Domain,
    /// A statement cannot be imposed as written.
    Statement,
    /// A table has a bad cell, row or column.
    Table,
    /// A setting is out of range.
    Setting,
    /// One of the stated limits is passed.
    Limit,
    /// A saved solution is damaged, or from a later release.
    Saved,
}

/// A position in a text.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    /// The file, or the option, that held the text.
    pub file: String,
    /// Counted from 1.
    pub line: usize,
    /// In characters, counted from 1.
    pub column: usize,
}

impl Place {
    pub(crate) fn new(file: &str, line: usize, column: usize) -> Self {
        Self { file: file.to_owned(), line, column }
    }

    pub(crate) fn of_byte(file: &str, text: &str, byte: usize) -> Self {
        let before = &text[..text.floor_char_boundary(byte)];
        let line_start = before.rfind('\n').map_or(0, |end| end + 1);
        Self::new(file, before.matches('\n').count() + 1, before[line_start..].chars().count() + 1)
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(Place { file, line, column }) = &self.place {
            write!(out, "{file}:{line}:{column}: ")?;
        }
        write!(out, "{}\n  help: {}", self.cause, self.remedy)
    }
}

impl Fault {
    pub(crate) fn error(self, cause: impl Into<String>, remedy: impl Into<String>) -> Error {
        Error::Input(Box::new(InputError { fault: self, place: None, cause: cause.into(), remedy: remedy.into() }))
    }
}

impl Error {
    /// Places an error that has no place yet, so the innermost one wins.
    pub(crate) fn at(mut self, place: impl Into<Option<Place>>) -> Self {
        if let Self::Input(input) = &mut self
            && input.place.is_none()
        {
            input.place = place.into();
        }
        self
    }

    pub(crate) fn writing(path: &Path) -> impl Fn(std::io::Error) -> Self + '_ {
        move |source| Self::Write { path: path.to_owned(), source }
    }
}

/// The remedy for a misspelt name: the nearest known one, or else the list.
pub(crate) fn suggest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<&str> = known.into_iter().collect();
    let distance = |other: &str| strsim::damerau_levenshtein(&name.to_lowercase(), &other.to_lowercase());
    match known.iter().min_by_key(|other| distance(other)) {
        Some(nearest) if distance(nearest) <= name.chars().count().div_ceil(3).min(name.len().saturating_sub(1)) => {
            format!("did you mean `{nearest}`?")
        }
        Some(_) => format!("the known names are {}", known[..known.len().min(20)].join(", ")),
        None => "declare it first".to_owned(),
    }
}
