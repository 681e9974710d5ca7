//! TOML with the place of every key and value, read with typed accessors that fail with a remedy.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::error::{Error, Fault, Place, Result, suggest};
use crate::language::snippet::Snippet;

#[derive(Clone, Debug)]
enum Value {
    Text(String),
    /// As written, so that it reads as an expression too.
    Number(String),
    Flag(bool),
    List(Vec<Item>),
    Table(Vec<Item>),
    Other,
}

#[derive(Clone, Debug)]
pub struct Item {
    pub key: String,
    pub key_place: Place,
    pub place: Place,
    value: Value,
}

/// Respells, outside strings, what people type and TOML forbids: bare Greek keys, typeset minus signs and quotes.
fn tidy(text: &str) -> String {
    let (mut out, mut rest, mut closers): (_, _, Option<&[&str]>) = (String::with_capacity(text.len()), text, None);
    while let Some(next) = rest.chars().next() {
        let word = || &rest[..rest.find(|c: char| !(c.is_alphanumeric() || c == '_')).unwrap_or(rest.len())];
        let openers: [(&str, &'static [&'static str]); 6] = [
            ("\"\"\"", &["\"\"\""]),
            ("'''", &["'''"]),
            ("\"", &["\"", "\n"]),
            ("'", &["'", "\n"]),
            ("“", &["”", "\"", "\n"]),
            ("#", &["\n"]),
        ];
        let mut taken = &rest[..next.len_utf8()];
        let mut respelt = None;
        if let Some(ends) = closers {
            if next == '\\' && ends[0].starts_with('"') {
                taken = &rest[..rest.ceil_char_boundary(2)];
            } else if let Some(end) = ends.iter().find(|end| rest.starts_with(**end)) {
                (taken, closers, respelt) = (end, None, (*end == "”").then(|| "\"".to_owned()));
            }
        } else if let Some((opener, ends)) = openers.iter().find(|(opener, _)| rest.starts_with(opener)) {
            (taken, closers, respelt) = (opener, Some(*ends), (*opener == "“").then(|| "\"".to_owned()));
        } else if next.is_alphabetic() {
            taken = word();
            respelt = (!taken.is_ascii()).then(|| format!("\"{taken}\""));
        } else if matches!(next, '−' | '–' | '\u{a0}') {
            respelt = Some(if next == '\u{a0}' { " " } else { "-" }.to_owned());
        }
        out.push_str(respelt.as_deref().unwrap_or(taken));
        rest = &rest[taken.len()..];
    }
    out
}

struct Reader<'a> {
    file: &'a str,
    text: &'a str,
    line_starts: Vec<usize>,
}

impl Reader<'_> {
    fn place(&self, byte: usize) -> Place {
        let line = self.line_starts.partition_point(|&start| start <= byte);
        let before = &self.text[self.line_starts[line - 1]..self.text.floor_char_boundary(byte)];
        Place::new(self.file, line, before.chars().count() + 1)
    }

    fn table(&self, table: &DeTable) -> Value {
        let mut entries: Vec<_> = table.iter().collect();
        entries.sort_by_key(|(key, _)| key.span().start);
        Value::Table(
            entries.into_iter().map(|(key, value)| self.item(key.get_ref(), key.span().start, value)).collect(),
        )
    }

    fn item(&self, key: &str, key_start: usize, value: &Spanned<DeValue>) -> Item {
        let written = self.text.get(value.span()).unwrap_or_default();
        let quotes = ["\"\"\"\n", "'''\n", "\"\"\"", "'''", "\"", "'"]
            .iter()
            .find(|quote| written.starts_with(**quote))
            .map_or(0, |quote| quote.len());
        let content = match value.get_ref() {
            DeValue::String(text) => Value::Text(text.to_string()),
            DeValue::Integer(_) | DeValue::Float(_) => Value::Number(written.replace('_', "")),
            DeValue::Boolean(flag) => Value::Flag(*flag),
            DeValue::Array(items) => Value::List(items.iter().map(|item| self.item(key, key_start, item)).collect()),
            DeValue::Table(table) => self.table(table),
            DeValue::Datetime(_) => Value::Other,
        };
        Item {
            key: key.to_owned(),
            key_place: self.place(key_start),
            place: self.place(value.span().start + quotes),
            value: content,
        }
    }
}

impl Item {
    /// The table that a whole file is.
    pub fn parse(file: &str, text: &str) -> Result<Self> {
        let text = tidy(text);
        let reader = Reader {
            file,
            text: &text,
            line_starts: [0].into_iter().chain(text.match_indices('\n').map(|(end, _)| end + 1)).collect(),
        };
        let table = DeTable::parse(&text).map_err(|error| {
            let remedy =
                "the file is TOML: write `key = value`, with expressions in double quotes, as in `nu = \"0.01/pi\"`";
            Fault::Syntax
                .error(error.message().trim(), remedy)
                .at(reader.place(error.span().map_or(0, |span| span.start)))
        })?;
        Ok(Self {
            key: "the file".to_owned(),
            key_place: reader.place(0),
            place: reader.place(0),
            value: reader.table(table.get_ref()),
        })
    }

    pub fn wrong(&self, wanted: &str) -> Error {
        Fault::Syntax
            .error(format!("`{}` has the wrong kind of value", self.key), format!("give {wanted}"))
            .at(self.place.clone())
    }

    pub fn entries(&self) -> Result<&[Item]> {
        if let Value::Table(items) = &self.value {
            Ok(items)
        } else {
            Err(self.wrong(&format!("a table, headed `[{}]`", self.key)))
        }
    }

    /// The entries of a table whose keys must be among `known`.
    pub fn known_entries(&self, known: &[&str]) -> Result<&[Item]> {
        match self.entries()?.iter().find(|item| !known.contains(&item.key.as_str())) {
            Some(item) => Err(Fault::Name
                .error(format!("`{}` is not a known key", item.key), suggest(&item.key, known.iter().copied()))
                .at(item.key_place.clone())),
            None => self.entries(),
        }
    }

    pub fn get(&self, key: &str) -> Option<&Item> {
        self.entries().ok()?.iter().find(|item| item.key == key)
    }

    pub fn require(&self, key: &str, example: &str) -> Result<&Item> {
        self.get(key).ok_or_else(|| {
            Fault::Syntax
                .error(format!("`{key}` is missing"), format!("add it, as in `{example}`"))
                .at(self.place.clone())
        })
    }

    /// The entries of a table that may be absent.
    pub fn section(&self, key: &str) -> Result<&[Item]> {
        self.get(key).map_or(Ok(&[]), Self::entries)
    }

    /// A list's items; a lone value is a list of one.
    pub fn list(&self) -> &[Item] {
        if let Value::List(items) = &self.value { items } else { std::slice::from_ref(self) }
    }

    pub fn list_under(&self, key: &str) -> &[Item] {
        self.get(key).map_or(&[], Self::list)
    }

    pub fn text(&self) -> Result<&str> {
        if let Value::Text(text) = &self.value { Ok(text) } else { Err(self.wrong("text in double quotes")) }
    }

    pub fn snippet(&self) -> Result<Snippet> {
        match &self.value {
            Value::Text(text) | Value::Number(text) => Ok(Snippet { text: text.clone(), start: self.place.clone() }),
            _ => Err(self.wrong("a number, or an expression in double quotes")),
        }
    }

    pub fn number(&self) -> Result<f64> {
        self.parsed("a number")
    }

    pub fn whole<T: std::str::FromStr>(&self) -> Result<T> {
        self.parsed("a whole number, not negative")
    }

    fn parsed<T: std::str::FromStr>(&self, wanted: &str) -> Result<T> {
        if let Value::Number(text) | Value::Text(text) = &self.value { text.parse().ok() } else { None }
            .ok_or_else(|| self.wrong(wanted))
    }

    pub fn flag(&self) -> Result<bool> {
        if let Value::Flag(flag) = self.value { Ok(flag) } else { Err(self.wrong("true or false")) }
    }

    pub fn choice<T: Copy>(&self, choices: &[(&str, T)]) -> Result<T> {
        let text = self.text()?;
        choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(text)).map(|(_, value)| *value).ok_or_else(|| {
            Fault::Name
                .error(
                    format!("`{text}` is not a choice for `{}`", self.key),
                    suggest(text, choices.iter().map(|(name, _)| *name)),
                )
                .at(self.place.clone())
        })
    }
}
