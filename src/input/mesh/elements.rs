//! The elements of a mesh file, whichever its format.

use indexmap::IndexMap;

use crate::spatial::bounds::Point;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Vertex,
    Segment,
    Triangle,
    Quadrangle,
    Tetrahedron,
    Hexahedron,
    Prism,
    Pyramid,
}

impl Kind {
    /// Its dimension, its corners and VTK's number for it.
    pub fn facts(self) -> (usize, usize, u8) {
        match self {
            Self::Vertex => (0, 1, 1),
            Self::Segment => (1, 2, 3),
            Self::Triangle => (2, 3, 5),
            Self::Quadrangle => (2, 4, 9),
            Self::Tetrahedron => (3, 4, 10),
            Self::Hexahedron => (3, 8, 12),
            Self::Prism => (3, 6, 13),
            Self::Pyramid => (3, 5, 14),
        }
    }

    /// The corners of each of its sides, in order round it.
    pub fn sides(self) -> &'static [&'static [usize]] {
        match self {
            Self::Vertex | Self::Segment => &[],
            Self::Triangle => &[&[0, 1], &[1, 2], &[2, 0]],
            Self::Quadrangle => &[&[0, 1], &[1, 2], &[2, 3], &[3, 0]],
            Self::Tetrahedron => &[&[0, 1, 2], &[0, 1, 3], &[0, 2, 3], &[1, 2, 3]],
            Self::Hexahedron => {
                &[&[0, 1, 2, 3], &[4, 5, 6, 7], &[0, 1, 5, 4], &[1, 2, 6, 5], &[2, 3, 7, 6], &[3, 0, 4, 7]]
            }
            Self::Prism => &[&[0, 1, 2], &[3, 4, 5], &[0, 1, 4, 3], &[1, 2, 5, 4], &[2, 0, 3, 5]],
            Self::Pyramid => &[&[0, 1, 2, 3], &[0, 1, 4], &[1, 2, 4], &[2, 3, 4], &[3, 0, 4]],
        }
    }
}

#[derive(Clone, Debug)]
pub struct Element {
    pub kind: Kind,
    pub corners: Vec<usize>,
}

#[derive(Debug, Default)]
pub struct Elements {
    pub vertices: Vec<Point>,
    pub elements: Vec<Element>,
    /// The elements of each physical group, by its dimension and its number.
    pub groups: IndexMap<(usize, i64), Vec<usize>>,
    pub names: IndexMap<(usize, i64), String>,
}
