//! The names of a problem: all that is needed to make sense of its solution.

use std::ops::Range;
use std::sync::Arc;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::expression::detached::{Detached, Names};
use crate::expression::known::Known;
use crate::geometry::domain::Domain;
use crate::geometry::region::Region;
use crate::geometry::wall::Extent;

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Unknown {
    /// Empty for one that stands for an integral, and is not the user's.
    pub name: String,
    /// A complex unknown has two parts: the real one, then the imaginary one.
    pub complex: bool,
    /// The axes that it does not depend on.
    #[serde(default, skip_serializing_if = "is_default")]
    pub absent: Vec<usize>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Signature {
    pub title: String,
    pub domain: Domain,
    pub unknowns: Vec<Unknown>,
    /// With their first guesses.
    pub parameters: IndexMap<String, f64>,
    /// As text, so that fields can use them later. A name is followed by its arguments, if it has any.
    pub definitions: IndexMap<String, String>,
    pub source: Option<Source>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub vocabulary: Vocabulary,
    #[serde(default, skip_serializing_if = "is_default")]
    pub form: Form,
}

/// What else a field may name.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Vocabulary {
    pub shapes: IndexMap<String, Region>,
    pub functions: IndexMap<String, Arc<Known>>,
    /// The definitions that were made in Rust: a shape, and the real and imaginary part of each entry.
    pub formulas: IndexMap<String, (Vec<usize>, Detached)>,
    /// What integrals over space are taken over.
    pub extents: Vec<Extent>,
}

/// How the unknowns are made of the network's components.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Form {
    /// A part of an unknown, an axis, and its formula before that axis starts.
    pub histories: Vec<(usize, usize, Detached)>,
    /// A part, an unbounded axis, and the power of the distance that the network's value is multiplied by.
    pub growth: Vec<(usize, usize, u8)>,
    /// A test that changes across every interface. With one, each part has two components: where it fails, and where it holds.
    pub sides: Option<Detached>,
    /// Whether that goes for planes across an axis too. Patches meet on those, and need no second component.
    pub parts_planes: bool,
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
    /// The bytes of each mesh in the same way, in Base64.
    #[serde(default, skip_serializing_if = "is_default")]
    pub meshes: IndexMap<String, String>,
}

impl Signature {
    /// The real parts of the unknowns, which statements are written in.
    pub fn parts(&self) -> usize {
        self.unknowns.iter().map(|unknown| 1 + usize::from(unknown.complex)).sum()
    }

    /// Each unknown with its parts.
    pub fn written_spans(&self) -> impl Iterator<Item = (&Unknown, Range<usize>)> {
        self.unknowns.iter().scan(0, |next, unknown| {
            let start = std::mem::replace(next, *next + 1 + usize::from(unknown.complex));
            Some((unknown, start..*next))
        })
    }

    /// The components that each part has.
    pub fn sides(&self) -> usize {
        1 + usize::from(self.form.sides.is_some())
    }

    /// The outputs of the network.
    pub fn components(&self) -> usize {
        self.parts() * self.sides()
    }

    /// Each unknown with its components.
    pub fn spans(&self) -> impl Iterator<Item = (&Unknown, Range<usize>)> {
        self.written_spans().map(|(unknown, span)| (unknown, span.start * self.sides()..span.end * self.sides()))
    }

    /// The unknown that a component belongs to.
    pub fn unknown_of(&self, component: usize) -> &Unknown {
        self.spans().find(|(_, span)| span.contains(&component)).map_or(&self.unknowns[0], |(unknown, _)| unknown)
    }

    /// Pairs of a part and an axis that it does not depend on.
    pub fn constant_along(&self) -> Vec<(usize, usize)> {
        let pairs = |(unknown, span): (&'_ Unknown, Range<usize>)| {
            span.flat_map(|part| unknown.absent.iter().map(move |&axis| (part, axis))).collect::<Vec<_>>()
        };
        self.written_spans().flat_map(pairs).collect()
    }

    pub fn named_unknowns(&self) -> impl Iterator<Item = &Unknown> {
        self.unknowns.iter().filter(|unknown| !unknown.name.is_empty())
    }

    /// A field for each part: the unknowns, or their real and imaginary parts.
    pub fn part_names(&self) -> Vec<String> {
        let parts = |Unknown { name, complex, .. }: &Unknown| {
            if *complex { vec![format!("re({name})"), format!("im({name})")] } else { vec![name.clone()] }
        };
        self.named_unknowns().flat_map(parts).collect()
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        let coordinates = self.domain.coordinates.iter().map(|coordinate| &coordinate.name);
        let unknowns = self.named_unknowns().map(|unknown| &unknown.name);
        let Vocabulary { functions, formulas, .. } = &self.vocabulary;
        let plain =
            coordinates.chain(unknowns).chain(self.parameters.keys()).chain(functions.keys()).chain(formulas.keys());
        plain
            .map(String::as_str)
            .chain(self.definitions.keys().map(|head| head.split('(').next().unwrap_or(head).trim()))
    }

    /// Whether one that was read from a file fits together.
    pub fn is_sound(&self) -> bool {
        let (Vocabulary { shapes, functions, formulas, extents }, dimension) =
            (&self.vocabulary, self.domain.dimension());
        let known = Names { coordinates: dimension, ..Names::default() };
        let all =
            Names { components: self.parts(), parameters: self.parameters.len(), extents: extents.len(), ..known };
        let outlines =
            extents.iter().filter_map(|extent| if let Extent::Outline(region) = extent { Some(region) } else { None });
        let is_sound = |c: &crate::Coordinate| {
            c.low < c.high
                && c.stretch
                    .map_or(c.length().is_finite(), |stretch| stretch.core[0] <= stretch.core[1] && stretch.scale > 0.0)
        };
        let entries = |shape: &[usize]| shape.iter().try_fold(2usize, |size, &length| size.checked_mul(length));
        self.components() > 0
            && self.domain.coordinates.iter().all(is_sound)
            && shapes
                .values()
                .chain(outlines)
                .chain([&self.domain.region])
                .all(|region| self.domain.admit(region).is_ok())
            && self.unknowns.iter().flat_map(|unknown| &unknown.absent).all(|&axis| axis < dimension)
            && functions
                .values()
                .all(|known| known.grid.as_ref().is_none_or(|grid| grid.samples.knots.len() == known.arguments.len()))
            && formulas.values().all(|(shape, formula)| formula.is_sound(all) && entries(shape) == Some(formula.len()))
            && self.form.histories.iter().all(|(_, axis, formula)| *axis < dimension && formula.is_sound(known))
            && self.form.sides.as_ref().is_none_or(|test| test.is_sound(known))
    }
}
