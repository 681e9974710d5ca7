//! Reads STL, as text and as binary, through `stl_io`.

use std::io::Cursor;

use super::elements::{Element, Elements, Kind};
use crate::error::{Fault, Place, Result};

/// The bytes of a binary file's title, of all that comes before its facets, and of a facet.
const TITLE: usize = 80;
const HEADER: usize = 84;
const FACET: usize = 50;

pub fn read(file: &str, bytes: &[u8]) -> Result<Elements> {
    let stated =
        bytes.get(TITLE..).and_then(|rest| rest.first_chunk()).map(|&count| u32::from_le_bytes(count) as usize);
    // A binary file's title may start as text does.
    let is_binary = stated.is_some_and(|count| bytes.len() == HEADER + count * FACET) || bytes.contains(&0);
    let bytes = if is_binary {
        [&[0; TITLE], bytes.get(TITLE..).unwrap_or_default()].concat()
    } else {
        // The reader takes one solid, in small letters, with a name.
        let text = String::from_utf8_lossy(bytes).to_lowercase();
        let lines = text.lines().map(|line| line.trim_start_matches(['\u{feff}', ' ', '\t']));
        let facets = lines.filter(|line| !line.starts_with("solid") && !line.starts_with("endsolid"));
        ["solid mesh"]
            .into_iter()
            .chain(facets)
            .chain(text.contains("endsolid").then_some("endsolid mesh\n"))
            .collect::<Vec<_>>()
            .join("\n")
            .into_bytes()
    };
    let (mut source, mut mesh) = (Cursor::new(&bytes), Elements::default());
    let refuse = |done: usize, cause: String| {
        let place = Place::new(file, if is_binary { 1 } else { 2 + 7 * done }, 1);
        Fault::Domain
            .error(
                format!("facet {} cannot be read as STL: {cause:.100}", done + 1),
                "copy the file whole, or export it again as STL or from Gmsh",
            )
            .at(place)
    };
    let explain = |error: std::io::Error| {
        if error.kind() == std::io::ErrorKind::UnexpectedEof {
            "the file is cut off".to_owned()
        } else {
            error.to_string()
        }
    };
    for (index, triangle) in
        stl_io::create_stl_reader(&mut source).map_err(|error| refuse(0, explain(error)))?.enumerate()
    {
        let corners = triangle.map_err(|error| refuse(index, explain(error)))?.vertices;
        if !corners.iter().flat_map(|corner| corner.0).all(f32::is_finite) {
            return Err(refuse(index, "a corner is not at a finite point".to_owned()));
        }
        // By way of the shortest digits, so that a wall at 0.1 is at the 0.1 of a problem file.
        mesh.vertices.extend(corners.map(|corner| corner.0.map(|x| x.to_string().parse().unwrap_or(f64::from(x)))));
        mesh.elements.push(Element { kind: Kind::Triangle, corners: (3 * index..3 * index + 3).collect() });
    }
    Ok(mesh)
}
