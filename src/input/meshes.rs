//! Reads `[meshes]`, and names their shapes.

use std::path::Path;

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use indexmap::IndexMap;

use super::document::Item;
use super::mesh::Mesh;
use crate::error::{Fault, Result};
use crate::geometry::domain::Domain;
use crate::language::scope::is_name;
use crate::limits;
use crate::operator::problem::Problem;
use crate::operator::signature::Source;
use crate::text::read_bytes;

pub type Meshes = IndexMap<String, Mesh>;

/// A file that the source does not carry yet is taken into it.
pub fn read(root: &Item, source: &mut Source) -> Result<Meshes> {
    let one = |item: &Item| {
        item.known_entries(&["file", "scale"])?;
        let name = item.require("file", "file = \"part.msh\"")?;
        let bytes = match source.meshes.get(name.text()?) {
            Some(text) => BASE64.decode(text).unwrap_or_default(),
            None => read_bytes(&Path::new(&source.file).with_file_name("").join(name.text()?), limits::MESH_BYTES)
                .map_err(|error| error.at(name.place.clone()))?,
        };
        source.meshes.insert(name.text()?.to_owned(), BASE64.encode(&bytes));
        let scale = item.get("scale").map_or(Ok(1.0), |scale| {
            scale.number().and_then(|value| {
                if value.is_normal() && value > 0.0 { Ok(value) } else { Err(scale.wrong("a positive number")) }
            })
        })?;
        Ok((
            item.key.clone(),
            Mesh::parse(name.text()?, &bytes).map_err(|error| error.at(name.place.clone()))?.scaled(scale),
        ))
    };
    root.section("meshes")?.iter().map(one).collect()
}

pub fn placed(mesh: &Mesh, domain: &Domain) -> (Mesh, bool) {
    mesh.clone().snapped(
        &domain
            .space_axes()
            .map(|axis| [domain.coordinates[axis].low, domain.coordinates[axis].high])
            .collect::<Vec<_>>(),
    )
}

/// A part whose own name is taken, or is no name, has its mesh's in front.
pub fn declare(root: &Item, meshes: &Meshes, problem: &Problem) -> Result<()> {
    let is_free = |name: &str| {
        is_name(name)
            && !["box", "boundary"].contains(&name)
            && !problem.draft().signature.vocabulary.shapes.contains_key(name)
    };
    for (item, mesh) in root.section("meshes")?.iter().zip(meshes.values()) {
        let (key, (mesh, is_beyond)) = (&item.key, placed(mesh, &problem.draft().signature.domain));
        if !is_free(key) {
            return Err(Fault::Name
                .error(format!("`{key}` cannot name a mesh"), "choose another name")
                .at(item.key_place.clone()));
        }
        let warning = format!(
            "the mesh `{key}` reaches beyond the domain, which cuts it. If its units differ, give it a `scale`."
        );
        problem.draft().warnings.extend(is_beyond.then_some(warning));
        problem.shape(key, mesh.region().map_err(|error| error.at(item.place.clone()))?);
        for (name, part) in mesh.names().into_iter().filter_map(|name| Some((name, mesh.part(name).ok()?))) {
            let is_own = is_free(name)
                && !meshes.contains_key(name)
                && !problem.draft().signature.names().any(|other| other == name);
            problem.shape(&if is_own { name.to_owned() } else { format!("{key}_{name}") }, part);
        }
        problem.verify().map_err(|error| error.at(item.place.clone()))?;
    }
    Ok(())
}
