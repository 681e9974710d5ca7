//! A problem file, read with the tables that it names.

use std::path::Path;
use std::sync::Arc;

use super::document::Item;
use super::functions::Functions;
use super::meshes::{self, Meshes};
use super::{schedule, statement};
use crate::error::{Fault, Result, suggest};
use crate::expression::known::{Code, Known};
use crate::limits;
use crate::operator::Operator;
use crate::operator::problem::Problem;
use crate::operator::signature::Source;
use crate::solution::Solution;
use crate::solve::options::Options;
use crate::text::read_text;

const KEYS: [&str; 20] = [
    "title",
    "unknowns",
    "equations",
    "conditions",
    "domain",
    "periodic",
    "time",
    "family",
    "tables",
    "define",
    "complex",
    "meshes",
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
    functions: Functions,
    meshes: Meshes,
}

impl ProblemFile {
    /// Reads a file. Tables are looked for beside it.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Self::parse(&path.display().to_string(), &read_text(path, limits::PROBLEM_BYTES)?)
    }

    /// Reads text as if it were the file `file`.
    pub fn parse(file: &str, text: &str) -> Result<Self> {
        Self::parse_with_tables(file, text, [])
    }

    /// The same, with the text of some tables given under the names that it knows them by, in place of files.
    pub fn parse_with_tables(
        file: &str,
        text: &str,
        tables: impl IntoIterator<Item = (String, String)>,
    ) -> Result<Self> {
        let source = Source {
            file: file.to_owned(),
            text: text.to_owned(),
            tables: tables.into_iter().collect(),
            ..Source::default()
        };
        let mut problem = Self::of_source(source)?;
        let observed = problem.root.list_under("data").iter().map(|table| (table, "sigma"));
        for (table, option) in
            observed.chain(problem.root.section("tables")?.iter().map(|table| (table, "interpolation")))
        {
            table.known_entries(&["file", option])?;
            let name = table.require("file", "file = \"table.csv\"")?;
            if problem.source.tables.contains_key(name.text()?) {
                continue;
            }
            let path = Path::new(file).with_file_name("").join(name.text()?);
            let text = super::workbook::table_text(&path).map_err(|error| error.at(name.place.clone()))?;
            problem.source.tables.insert(name.text()?.to_owned(), text);
        }
        Ok(problem)
    }

    /// The problem that a solution was solved from, tables included, for [`refine`](crate::refine).
    pub fn of_solution(solution: &Solution) -> Result<Self> {
        let remedy = "fit a table again with `fit` or `classify`; refine an `Operator` from Rust";
        let source = solution.signature.source.clone();
        let problem = Self::of_source(
            source.ok_or_else(|| Fault::Setting.error("this solution did not come from a problem file", remedy))?,
        )?;
        let coded = solution.signature.vocabulary.functions.values().filter(|known| known.is_code());
        Ok(Self { functions: coded.map(|known| (known.name.clone(), Known::clone(known))).collect(), ..problem })
    }

    /// Gives a known function as code, which takes a column of values for each of `arguments` and gives a column.
    /// It is used as a table is. See [`Problem::function`] for what it must be like.
    pub fn set_function(
        &mut self,
        name: &str,
        arguments: &[&str],
        code: impl Fn(&[&[f64]]) -> Vec<f64> + Send + Sync + 'static,
    ) {
        let arguments = arguments.iter().map(|&name| name.to_owned()).collect();
        self.functions.insert(
            name.to_owned(),
            Known { name: name.to_owned(), arguments, code: Code(Some(Arc::new(code))), ..Known::default() },
        );
    }

    fn of_source(mut source: Source) -> Result<Self> {
        limits::check("bytes in a problem file", source.text.len(), limits::PROBLEM_BYTES)?;
        let root = Item::parse(&source.file, &source.text)?;
        if let Some(item) = root.entries()?.iter().find(|item| schedule::KEYS.contains(&item.key.as_str())) {
            let remedy = format!("move it under `[solve]`, or write `solve = {{ {} = ... }}`", item.key);
            return Err(Fault::Name
                .error(format!("`{}` is a setting of the solve, and no top-level key", item.key), remedy)
                .at(item.key_place.clone()));
        }
        root.known_entries(&KEYS)?;
        Ok(Self {
            options: schedule::options(&root)?,
            meshes: meshes::read(&root, &mut source)?,
            source,
            root,
            functions: Functions::new(),
        })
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

    /// The file, and those that it names.
    #[cfg(feature = "cli")]
    pub(crate) fn files(&self) -> Vec<std::path::PathBuf> {
        let own = Path::new(&self.source.file);
        self.source
            .tables
            .keys()
            .chain(self.source.meshes.keys())
            .map(|name| own.with_file_name("").join(name))
            .chain([own.to_owned()])
            .collect()
    }

    /// The cells of the mesh that is its region, if there is one.
    #[cfg(feature = "cli")]
    pub(crate) fn own_cells(&self, domain: &crate::geometry::domain::Domain) -> Option<super::mesh::Cells> {
        let mesh = meshes::placed(self.meshes.get(self.root.get("region")?.text().ok()?.trim())?, domain);
        mesh.0.cells(domain.space_axes().count()).filter(|_| !mesh.1)
    }

    /// The settings in the file's `[solve]` and `[[grade]]` tables.
    pub fn options(&self) -> Options {
        self.options.clone()
    }
}

impl Operator for ProblemFile {
    fn state(&self, problem: &Problem) {
        if let Err(error) = statement::state(&self.root, &self.source, (&self.functions, &self.meshes), problem) {
            problem.fail(error);
        }
    }
}
