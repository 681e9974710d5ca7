//! A problem file, read with the tables that it names.

use std::path::Path;

use super::document::Item;
use super::{schedule, statement};
use crate::error::{Fault, Result, suggest};
use crate::limits;
use crate::operator::Operator;
use crate::operator::problem::Problem;
use crate::operator::signature::Source;
use crate::solution::Solution;
use crate::solve::options::Options;
use crate::text::read_text;

const KEYS: [&str; 16] = [
    "title",
    "unknowns",
    "equations",
    "conditions",
    "domain",
    "periodic",
    "define",
    "complex",
    "shapes",
    "region",
    "parameters",
    "guess",
    "data",
    "exact",
    "solve",
    "grade",
];

/// A problem written as text, which is an [`Operator`] like any other. `docs/problem-files.md` gives the format.
///
/// ```
/// let text = r#"
///     unknowns = ["y"]
///     equations = ["y'' + y = 0"]
///     conditions = ["y(0) = 0", "y'(0) = 1"]
///     domain = { x = [0, "pi"] }
///     solve = { tolerance = 1e-10 }
/// "#;
/// let problem = multigrade::ProblemFile::parse("sine.toml", text)?;
/// let solution = multigrade::solve(&problem, &problem.options())?;
/// assert!((solution.field("y")?.at(&[1.0])? - 1f64.sin()).abs() < 1e-9);
/// # Ok::<(), multigrade::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct ProblemFile {
    source: Source,
    root: Item,
    options: Options,
}

impl ProblemFile {
    /// Reads a file. Tables are looked for beside it.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Self::parse(&path.display().to_string(), &read_text(path, limits::PROBLEM_BYTES)?)
    }

    /// Reads text as if it were the file `file`.
    pub fn parse(file: &str, text: &str) -> Result<Self> {
        let mut problem =
            Self::of_source(Source { file: file.to_owned(), text: text.to_owned(), ..Source::default() })?;
        for table in problem.root.list_under("data") {
            table.known_entries(&["file", "sigma"])?;
            let name = table.require("file", "file = \"observations.csv\"")?;
            let path = Path::new(file).with_file_name("").join(name.text()?);
            let text = read_text(&path, limits::DATA_BYTES).map_err(|error| error.at(name.place.clone()))?;
            problem.source.tables.insert(name.text()?.to_owned(), text);
        }
        Ok(problem)
    }

    /// The problem that a solution was solved from, tables included, for [`refine`](crate::refine).
    pub fn of_solution(solution: &Solution) -> Result<Self> {
        let remedy = "fit a table again with `fit` or `classify`; refine an `Operator` from Rust";
        Self::of_source(
            solution
                .signature
                .source
                .clone()
                .ok_or_else(|| Fault::Setting.error("this solution did not come from a problem file", remedy))?,
        )
    }

    fn of_source(source: Source) -> Result<Self> {
        limits::check("bytes in a problem file", source.text.len(), limits::PROBLEM_BYTES)?;
        let root = Item::parse(&source.file, &source.text)?;
        root.known_entries(&KEYS)?;
        Ok(Self { options: schedule::options(&root)?, source, root })
    }

    /// Replaces a definition, or a parameter's first guess, by an expression.
    pub fn set(&mut self, name: &str, value: &str) -> Result<()> {
        let known = || {
            ["define", "parameters"]
                .into_iter()
                .flat_map(|key| self.root.section(key).unwrap_or_default())
                .map(|item| item.key.as_str())
        };
        if !known().any(|known| known == name) {
            return Err(Fault::Name.error(
                format!("`{name}` cannot be set: it is not in [define] or [parameters]"),
                suggest(name, known()),
            ));
        }
        self.source.settings.insert(name.to_owned(), value.to_owned());
        Ok(())
    }

    #[cfg(feature = "cli")]
    pub(crate) fn source(&self) -> &Source {
        &self.source
    }

    /// The settings in the file's `[solve]` and `[[grade]]` tables.
    pub fn options(&self) -> Options {
        self.options.clone()
    }
}

impl Operator for ProblemFile {
    fn state(&self, problem: &Problem) {
        if let Err(error) = statement::state(&self.root, &self.source, problem) {
            problem.fail(error);
        }
    }
}
