//! The builder's names: coordinates, unknowns, parameters, shapes and definitions.

use super::draft::{Draft, Problem};
use super::expr::Expr;
use super::signature::Unknown;
use super::tensor::{IntoTensor, Tensor};
use crate::error::Fault;
use crate::expression::graph::{Id, Node, Probe, ZERO};
use crate::geometry::domain::{Coordinate, Kind};
use crate::geometry::region::Region;

impl Problem {
    /// Gives the problem a title, for its report.
    pub fn title(&self, title: &str) {
        title.clone_into(&mut self.draft().signature.title);
    }

    /// Declares a coordinate, whose bounds may be infinite. The one named `t` is time: it has no part in boundaries,
    /// Laplacians or shapes.
    pub fn coordinate(&self, name: &str, low: f64, high: f64) -> Expr<'_> {
        self.add_coordinate(Coordinate::new(name, low, high))
    }

    /// Declares a coordinate in which the solution is exactly periodic.
    pub fn periodic_coordinate(&self, name: &str, low: f64, high: f64) -> Expr<'_> {
        self.add_coordinate(Coordinate { periodic: true, ..Coordinate::new(name, low, high) })
    }

    /// Declares a real function of all the coordinates, to be found.
    pub fn unknown(&self, name: &str) -> Expr<'_> {
        self.add_unknown(Unknown { name: name.to_owned(), complex: false, absent: Vec::new() })
    }

    /// Declares a complex function of all the coordinates, to be found.
    pub fn complex_unknown(&self, name: &str) -> Expr<'_> {
        self.add_unknown(Unknown { name: name.to_owned(), complex: true, absent: Vec::new() })
    }

    /// Declares a real number to be found, such as an eigenvalue or a material constant.
    pub fn parameter(&self, name: &str, first_guess: f64) -> Expr<'_> {
        self.claim(name);
        if !first_guess.is_finite() {
            self.fail(Fault::Setting.error(format!("the first guess of `{name}` is not finite"), "give a number"));
        }
        let index = self.draft().signature.parameters.insert_full(name.to_owned(), first_guess).0;
        self.real(|graph| graph.insert(Node::Parameter(index)))
    }

    /// Makes a coordinate time, in the place of `t`. Call it before taking any gradient or Laplacian.
    pub fn time(&self, coordinate: Expr<'_>) {
        for c in self.draft().signature.domain.coordinates.iter_mut().filter(|c| c.is_time()) {
            c.kind = Some(Kind::Space);
        }
        self.set_kind(coordinate, Kind::Time);
    }

    /// Says that a coordinate only indexes a family of problems, and so has no part in boundaries or gradients.
    pub fn family(&self, coordinate: Expr<'_>) {
        self.set_kind(coordinate, Kind::Family);
    }

    /// Declares a real function of only some of the coordinates, to be found. Declare all the coordinates first.
    pub fn unknown_of<'p>(&'p self, name: &str, coordinates: &[Expr<'p>]) -> Expr<'p> {
        self.add_unknown(Unknown { name: name.to_owned(), complex: false, absent: self.other_axes(coordinates) })
    }

    /// The same for a complex function.
    pub fn complex_unknown_of<'p>(&'p self, name: &str, coordinates: &[Expr<'p>]) -> Expr<'p> {
        self.add_unknown(Unknown { name: name.to_owned(), complex: true, absent: self.other_axes(coordinates) })
    }

    /// Names an expression or a tensor, so that the fields of the solution can use it, even once it has been saved.
    pub fn define<'p, T: IntoTensor<'p> + Clone>(&'p self, name: &str, value: T) -> T {
        self.claim(name);
        let Tensor { shape, entries } = value.clone().into_tensor(self);
        let parts: Vec<Id> = entries.iter().flat_map(|entry| [entry.re, entry.im]).collect();
        let formula = self.graph(|graph| graph.detach(&parts));
        self.draft().signature.vocabulary.formulas.insert(name.to_owned(), (shape, formula));
        value
    }

    /// Names a shape, so that the fields of the solution can integrate over it.
    pub fn shape(&self, name: &str, shape: Region) -> Region {
        let admitted = self.draft().signature.domain.admit(&shape);
        admitted.unwrap_or_else(|error| self.fail(error));
        self.draft().signature.vocabulary.shapes.insert(name.to_owned(), shape.clone());
        shape
    }
}

impl Problem {
    /// The coordinate, unknown or parameter of this name.
    pub(crate) fn declared(&self, name: &str) -> Option<Expr<'_>> {
        let mut draft = self.draft();
        let Draft { graph, signature, .. } = &mut *draft;
        let mut probe = |component| graph.probe(Probe::of(component, Vec::new()));
        if let Some((unknown, span)) = signature.written_spans().find(|(unknown, _)| unknown.name == name) {
            let re = probe(span.start);
            return Some(Expr { problem: self, re, im: if unknown.complex { probe(span.start + 1) } else { ZERO } });
        }
        let coordinate = signature.domain.coordinates.iter().position(|c| c.name == name).map(Node::Variable);
        let node = coordinate.or(signature.parameters.get_index_of(name).map(Node::Parameter))?;
        Some(Expr { problem: self, re: graph.insert(node), im: ZERO })
    }

    /// A definition that was made in Rust.
    pub(crate) fn defined(&self, name: &str) -> Option<Tensor<'_>> {
        let (shape, formula) = self.draft().signature.vocabulary.formulas.get(name)?.clone();
        let parts = self.graph(|graph| graph.attach(&formula));
        Some(Tensor {
            shape,
            entries: parts.chunks(2).map(|part| Expr { problem: self, re: part[0], im: part[1] }).collect(),
        })
    }

    fn set_kind(&self, coordinate: Expr<'_>, kind: Kind) {
        let axis = coordinate.variable().unwrap_or(usize::MAX);
        self.draft().signature.domain.coordinates.get_mut(axis).into_iter().for_each(|c| c.kind = Some(kind));
    }

    fn other_axes(&self, coordinates: &[Expr<'_>]) -> Vec<usize> {
        let own: Vec<usize> = coordinates.iter().filter_map(|coordinate| coordinate.variable()).collect();
        (0..self.draft().signature.domain.dimension()).filter(|axis| !own.contains(axis)).collect()
    }

    pub(crate) fn claim(&self, name: &str) {
        if self.draft().signature.names().any(|known| known == name) {
            self.fail(Fault::Name.error(format!("`{name}` is declared twice"), "give each thing its own name"));
        }
    }

    fn add_coordinate(&self, coordinate: Coordinate) -> Expr<'_> {
        self.claim(&coordinate.name);
        let Coordinate { name, low, high, .. } = &coordinate;
        let is_unbounded =
            high - low == f64::INFINITY && (low.is_infinite() || high.is_infinite()) && !coordinate.periodic;
        if !(is_unbounded || ((high - low).is_normal() && high - low > 1e-12 * high.abs().max(low.abs()))) {
            let cause = format!(
                "the interval of `{name}`, [{low}, {high}], is empty, too short to resolve, or periodic and unbounded"
            );
            self.fail(Fault::Domain.error(cause, "give [low, high] with low below high"));
        }
        let axis = self.draft().signature.domain.dimension();
        self.draft().signature.domain.coordinates.push(coordinate);
        self.axis(axis)
    }

    fn add_unknown(&self, unknown: Unknown) -> Expr<'_> {
        self.claim(&unknown.name);
        let name = unknown.name.clone();
        self.draft().signature.unknowns.push(unknown);
        let constant_along = self.draft().signature.constant_along();
        self.graph(|graph| graph.constant_along = constant_along);
        self.declared(&name).unwrap_or(self.i())
    }
}
