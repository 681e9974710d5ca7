//! A mesh's surface as a shape, which its sharp edges part into smooth pieces.

use std::collections::HashMap;
use std::sync::Arc;

use nalgebra::Vector3;
use serde::{Deserialize, Serialize};

use super::derived::Derived;
use super::piece::Piece;
use crate::spatial::facets::Facets;

/// Two facets meet at a corner, and not on a curve, if their normals differ by more than 25 degrees.
const SHARP: f64 = 0.9063;
/// Normals that agree to this are one, within the rounding of a file.
const FLAT: f64 = 1e-12;
/// A surface with more sharp pieces than this is rough all over, and is left as one.
const MOST_PIECES: usize = 500;

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Faceted {
    pub facets: Facets,
    /// Whether it has an inside, and is not only a part of a boundary.
    pub is_solid: bool,
    #[serde(skip)]
    pieces: Derived<Vec<Piece>>,
}

impl Faceted {
    pub fn new(facets: Facets, is_solid: bool) -> Self {
        Self { facets, is_solid, pieces: Derived::default() }
    }

    pub fn pieces(&self) -> &[Piece] {
        self.pieces.get(|| match sheets(&self.facets) {
            sheets if sheets.len() > MOST_PIECES => vec![Piece::Sheet(Arc::new(self.facets.clone()))],
            sheets => {
                sheets.into_iter().filter_map(|sheet| self.facets.subset(sheet.into_iter())).map(simplest).collect()
            }
        })
    }
}

/// The facets on each edge, or at each vertex of an outline.
pub fn by_edge(facets: &Facets) -> HashMap<[usize; 2], Vec<usize>> {
    let mut edges: HashMap<[usize; 2], Vec<usize>> = HashMap::new();
    (0..facets.count())
        .for_each(|facet| edges_of(facets, facet).for_each(|edge| edges.entry(edge).or_default().push(facet)));
    edges
}

fn edges_of(facets: &Facets, facet: usize) -> impl Iterator<Item = [usize; 2]> {
    let own = facets.indices(facet);
    (0..own.len()).map(move |k| [own[k], own[(k + own.len() - 2) % own.len()]]).map(|[a, b]| [a.min(b), a.max(b)])
}

fn sheets(facets: &Facets) -> Vec<Vec<usize>> {
    let (edges, mut is_taken, mut sheets) = (
        by_edge(facets),
        (0..facets.count()).map(|facet| facets.normal(facet) == Vector3::zeros()).collect::<Vec<_>>(),
        Vec::new(),
    );
    for first in 0..facets.count() {
        let (mut sheet, mut next) =
            (Vec::from_iter((!std::mem::replace(&mut is_taken[first], true)).then_some(first)), 0);
        while let Some(&facet) = sheet.get(next) {
            for &other in
                edges_of(facets, facet).map(|edge| &edges[&edge]).filter(|sharing| sharing.len() == 2).flatten()
            {
                // A needle's two sides have one normal too, and are told apart by lying on one side of their edge.
                let (normal, apart) = (facets.normal(facet), facets.middle(other) - facets.middle(facet));
                if !is_taken[other]
                    && normal.dot(&facets.normal(other)).abs() > SHARP
                    && normal.dot(&apart).abs() < SHARP * apart.norm()
                {
                    is_taken[other] = true;
                    sheet.push(other);
                }
            }
            next += 1;
        }
        sheets.extend((!sheet.is_empty()).then_some(sheet));
    }
    sheets
}

/// A straight sheet is a segment, and a rectangle along the axes a plate.
fn simplest(sheet: Facets) -> Piece {
    let (hull, normal) = (sheet.hull(), sheet.normal(0));
    let (low, high) = (Vector3::from(hull.low), Vector3::from(hull.high));
    let is_flat = (0..sheet.count()).all(|facet| sheet.normal(facet).cross(&normal).norm() < FLAT);
    let area: f64 = hull.axes().map(|axis| hull.width(axis)).product();
    match (0..3).find(|&axis| hull.is_flat(axis)) {
        _ if is_flat && sheet.dimension() == 2 && normal.x * normal.y > 0.0 => {
            Piece::Segment { from: [low.x, high.y].into(), to: [high.x, low.y].into() }
        }
        _ if is_flat && sheet.dimension() == 2 => Piece::Segment { from: low.xy(), to: high.xy() },
        Some(axis) if sheet.dimension() == 3 && (sheet.size() / area - 1.0).abs() < FLAT.sqrt() => {
            Piece::Plate { axis, level: low[axis], low, high }
        }
        _ => Piece::Sheet(Arc::new(sheet)),
    }
}
