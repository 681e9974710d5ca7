//! The names of a problem: all that is needed to make sense of its solution.

use std::ops::Range;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::geometry::domain::Domain;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Unknown {
    pub name: String,
    /// A complex unknown takes two components: its real part, then its imaginary part.
    pub complex: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Signature {
    pub title: String,
    pub domain: Domain,
    pub unknowns: Vec<Unknown>,
    /// With their first guesses.
    pub parameters: IndexMap<String, f64>,
    /// As text, so that fields can use them later.
    pub definitions: IndexMap<String, String>,
    pub source: Option<Source>,
}

/// All that a problem file was read from, so that a saved run can state its problem again.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Source {
    pub file: String,
    pub text: String,
    /// Definitions and first guesses replaced from outside the file.
    pub settings: IndexMap<String, String>,
    /// The text of each table, by the name that the file gives it.
    pub tables: IndexMap<String, String>,
}

impl Signature {
    pub fn components(&self) -> usize {
        self.unknowns.iter().map(|unknown| 1 + usize::from(unknown.complex)).sum()
    }

    /// Each unknown with its components.
    pub fn spans(&self) -> impl Iterator<Item = (&Unknown, Range<usize>)> {
        self.unknowns.iter().scan(0, |next, unknown| {
            let start = std::mem::replace(next, *next + 1 + usize::from(unknown.complex));
            Some((unknown, start..*next))
        })
    }

    /// The unknown that a component is, or is a part of.
    pub fn name_of(&self, component: usize) -> &str {
        self.spans().find(|(_, span)| span.contains(&component)).map_or("", |(unknown, _)| &unknown.name)
    }

    /// A field for each component: the unknowns, or their real and imaginary parts.
    #[cfg(feature = "report")]
    pub fn component_names(&self) -> Vec<String> {
        let parts = |Unknown { name, complex }: &Unknown| {
            if *complex { vec![format!("re({name})"), format!("im({name})")] } else { vec![name.clone()] }
        };
        self.unknowns.iter().flat_map(parts).collect()
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        let coordinates = self.domain.coordinates.iter().map(|coordinate| &coordinate.name);
        let unknowns = self.unknowns.iter().map(|unknown| &unknown.name);
        coordinates.chain(unknowns).chain(self.parameters.keys()).chain(self.definitions.keys()).map(String::as_str)
    }
}
