//! Shapes from mesh files. Only their geometry is used: the outline of the cells, and the named parts.

mod elements;
mod gmsh;
mod stl;

use std::collections::HashMap;
use std::path::Path;

use indexmap::{IndexMap, IndexSet};

use self::elements::{Element, Elements};
use crate::error::{Error, Fault, Place, Result, suggest};
use crate::geometry::region::Region;
use crate::geometry::sheets::by_edge;
use crate::limits;
use crate::numerics::brief;
use crate::spatial::bounds::{Bounds, Point};
use crate::spatial::facets::Facets;
use crate::spatial::locator::Locator;
use crate::text::read_bytes;

/// Points nearer than this share of a mesh's size are one, since exporters round to single precision.
const ROUNDED: f64 = 4e-7;

/// A mesh from Gmsh (2.2 or 4.1) or STL, in text or binary, as regions for [`Problem::region`](crate::Problem::region),
/// [`Statement::on`](crate::Statement::on) and [`Problem::inside`](crate::Problem::inside).
#[derive(Clone, Debug)]
pub struct Mesh {
    /// That of its space.
    dimension: usize,
    vertices: Vec<Point>,
    /// Those that fill it, unless the file holds a surface alone.
    #[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "only the command writes cells"))]
    cells: Vec<Element>,
    /// The vertices of each facet in turn.
    outline: Vec<usize>,
    /// The same for each physical group, and whether it is a volume.
    parts: IndexMap<String, (Vec<usize>, bool)>,
}

fn sorted(corners: &[usize]) -> Vec<usize> {
    let mut key = corners.to_vec();
    key.sort_unstable();
    key
}

/// Each once, however its corners are ordered, and none that has a corner twice.
fn distinct<'a>(elements: impl Iterator<Item = &'a Element>) -> Vec<&'a Element> {
    let mut seen = IndexSet::new();
    elements
        .filter(|element| {
            Some(sorted(&element.corners))
                .filter(|key| key.is_sorted_by(|a, b| a < b))
                .is_some_and(|key| seen.insert(key))
        })
        .collect()
}

/// A quadrangle is cut from its lowest corner, so that all who share it cut it alike.
fn simplices(corners: &[usize]) -> Vec<usize> {
    let first = (0..corners.len()).min_by_key(|&k| corners[k]).unwrap_or(0);
    if corners.len() < 4 { corners.to_vec() } else { [0, 1, 2, 0, 2, 3].map(|k| corners[(first + k) % 4]).to_vec() }
}

/// The sides of cells that no two of them share, or else the elements themselves.
fn facets_of(elements: &[&Element], dimension: usize) -> Vec<usize> {
    let mut sides: IndexMap<Vec<usize>, Vec<usize>> = IndexMap::new();
    for Element { kind, corners } in elements {
        let own = kind.sides().iter().map(|side| side.iter().map(|&k| corners[k]).collect::<Vec<_>>());
        for side in if kind.facts().0 == dimension { own.collect() } else { vec![corners.clone()] } {
            if sides.swap_remove(&sorted(&side)).is_none() {
                sides.insert(sorted(&side), side);
            }
        }
    }
    sides.values().flat_map(|side| simplices(side)).collect()
}

/// Makes one of the vertices that lie together. STL repeats each for every facet.
fn weld(mesh: &mut Elements) {
    let mut places: IndexMap<[u64; 3], usize> = IndexMap::new();
    let same: Vec<usize> = mesh
        .vertices
        .iter()
        .enumerate()
        .map(|(index, vertex)| *places.entry(vertex.map(|x| (x + 0.0).to_bits())).or_insert(index))
        .collect();
    let (kept, at) = (places.into_values().collect::<Vec<_>>(), |index: usize| Bounds {
        low: mesh.vertices[index],
        high: mesh.vertices[index],
    });
    let (locator, mut joined) = (Locator::new(kept.iter().map(|&index| at(index))), HashMap::new());
    let reach = ROUNDED * locator.hull().axes().map(|axis| locator.hull().width(axis)).fold(0.0, f64::max);
    for &index in &kept {
        if !joined.contains_key(&index) {
            let near =
                Bounds { low: mesh.vertices[index].map(|x| x - reach), high: mesh.vertices[index].map(|x| x + reach) };
            locator.touching(&near).into_iter().for_each(|other| _ = joined.entry(kept[other]).or_insert(index));
        }
    }
    mesh.elements
        .iter_mut()
        .flat_map(|element| &mut element.corners)
        .for_each(|corner| *corner = joined[&same[*corner]]);
}

impl Mesh {
    /// Reads a file, and tells its format from what it holds.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        Self::parse(&path.as_ref().display().to_string(), &read_bytes(path.as_ref(), limits::MESH_BYTES)?)
    }

    /// Reads the bytes of a file; `file` is its name in messages.
    pub fn parse(file: &str, bytes: &[u8]) -> Result<Self> {
        let unmarked = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes);
        let is_gmsh = unmarked.trim_ascii_start().starts_with(b"$MeshFormat");
        let mut mesh = if is_gmsh { gmsh::read(file, unmarked)? } else { stl::read(file, bytes)? };
        let refuse =
            |cause: String, remedy: &str| -> Error { Fault::Domain.error(cause, remedy).at(Place::new(file, 1, 1)) };
        let empty = || {
            refuse(
                "the mesh has no elements that enclose anything".to_owned(),
                "mesh it before the export. Gmsh saves only physical groups, if there are any, so put the surface or the volume in one.",
            )
        };
        let highest = mesh
            .elements
            .iter()
            .map(|element| element.kind.facts().0)
            .max()
            .filter(|&highest| highest > 0)
            .ok_or_else(empty)?;
        weld(&mut mesh);
        let first = mesh.vertices[mesh.elements[0].corners[0]][2];
        let is_planar = highest < 3
            && mesh
                .elements
                .iter()
                .flat_map(|element| &element.corners)
                .all(|&corner| mesh.vertices[corner][2] == first);
        let dimension = if is_planar { 2 } else { 3 };
        mesh.vertices.iter_mut().filter(|_| is_planar).for_each(|vertex| vertex[2] = 0.0);
        let whole = distinct(
            mesh.elements.iter().filter(|element| element.kind.facts().0 == highest && highest + 1 >= dimension),
        );
        let outline = facets_of(&whole, dimension);
        limits::check("facets in a mesh", outline.len() / dimension, limits::FACETS)?;
        let facets = Facets::of_some(dimension, &mesh.vertices, outline.iter().copied()).ok_or_else(empty)?;
        if let Some((edge, sharing)) = by_edge(&facets).into_iter().filter(|(_, sharing)| sharing.len() % 2 == 1).min()
        {
            let [from, to] = edge.map(|vertex| {
                facets.corners.vertices[vertex][..dimension].iter().map(|&x| brief(x)).collect::<Vec<_>>().join(", ")
            });
            let place = if dimension == 2 {
                format!("it ends at ({from})")
            } else {
                format!("the edge from ({from}) to ({to}) belongs to {} of its facets", sharing.len())
            };
            return Err(refuse(
                format!("the surface is not closed: {place}"),
                "fill its holes in the program that made it, and export it again",
            ));
        }
        let mut parts: IndexMap<String, (Vec<usize>, bool)> = IndexMap::new();
        for (key, members) in mesh.groups.iter().filter(|(key, _)| key.0 + 1 >= dimension) {
            let name = mesh.names.get(key).map_or_else(
                || format!("{}_{}", ["point", "curve", "surface", "volume"][key.0], key.1),
                |name| name.replace(|c: char| !c.is_alphanumeric(), "_"),
            );
            parts.entry(name).or_insert_with(|| {
                (
                    facets_of(&distinct(members.iter().map(|&member| &mesh.elements[member])), dimension),
                    key.0 == dimension,
                )
            });
        }
        limits::check("physical groups in a mesh", parts.len(), limits::SHAPES)?;
        let cells = whole.into_iter().filter(|_| highest == dimension).cloned().collect();
        Ok(Self { dimension, vertices: mesh.vertices, cells, outline, parts })
    }

    /// With every length multiplied by `factor`, as from millimetres to metres.
    #[must_use]
    pub fn scaled(mut self, factor: f64) -> Self {
        self.vertices.as_flattened_mut().iter_mut().for_each(|x| *x *= factor);
        self
    }

    /// With the vertices that are on a face of a box, to rounding, put exactly there. Tells too whether any is beyond it.
    pub(crate) fn snapped(mut self, ranges: &[[f64; 2]]) -> (Self, bool) {
        let (mut is_beyond, size) =
            (false, self.vertices.as_flattened().iter().fold(0.0, |size: f64, x| size.max(x.abs())));
        for (x, range) in self.vertices.iter_mut().flat_map(|vertex| vertex.iter_mut().zip(ranges).take(self.dimension))
        {
            *x = range.iter().copied().find(|level| (level - *x).abs() < ROUNDED * size).unwrap_or(*x);
            is_beyond |= !(range[0]..=range[1]).contains(x);
        }
        (self, is_beyond)
    }

    fn shape(&self, indices: &[usize], is_solid: bool) -> Result<Region> {
        let facets = Facets::of_some(self.dimension, &self.vertices, indices.iter().copied());
        facets.map(|facets| Region::of_facets(facets, is_solid)).ok_or_else(|| {
            Fault::Domain.error("the mesh, or this part of it, is empty", "check its elements and its scale")
        })
    }

    /// All that it encloses.
    pub fn region(&self) -> Result<Region> {
        self.shape(&self.outline, true)
    }

    /// The names of its physical groups, with `_` for any character that a name cannot have.
    pub fn names(&self) -> Vec<&str> {
        self.parts.keys().map(String::as_str).collect()
    }

    /// A physical group: a volume, or a part of a boundary.
    pub fn part(&self, name: &str) -> Result<Region> {
        let (indices, is_solid) = self
            .parts
            .get(name)
            .ok_or_else(|| Fault::Name.error(format!("the mesh has no part `{name}`"), suggest(name, self.names())))?;
        self.shape(indices, *is_solid)
    }

    /// Its points and its cells, each with VTK's number for its kind, if they fill a space of this dimension.
    #[cfg(feature = "cli")]
    pub(crate) fn cells(&self, dimension: usize) -> Option<Cells> {
        let mut used = IndexSet::new();
        let cell = |Element { kind, corners }: &Element| {
            let mut corners: Vec<usize> = corners.iter().map(|&corner| used.insert_full(corner).0).collect();
            // VTK goes round a prism the other way.
            if *kind == elements::Kind::Prism {
                corners = [0, 2, 1, 3, 5, 4].map(|k| corners[k]).to_vec();
            }
            (kind.facts().2, corners)
        };
        let cells = Some(self.cells.iter().map(cell).collect::<Vec<_>>())
            .filter(|cells| !cells.is_empty() && dimension == self.dimension)?;
        Some((used.into_iter().map(|index| self.vertices[index]).collect(), cells))
    }
}

#[cfg(feature = "cli")]
pub type Cells = (Vec<Point>, Vec<(u8, Vec<usize>)>);
