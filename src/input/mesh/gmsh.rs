//! Reads Gmsh's formats 2.2 and 4.1, as text and as binary.

use std::collections::HashMap;

use super::elements::{Element, Elements, Kind};
use crate::error::{Error, Fault, Place, Result};

const EXPORT_AGAIN: &str = "export it again from Gmsh, as version 2.2 or 4.1";

struct Reader<'a> {
    file: &'a str,
    bytes: &'a [u8],
    at: usize,
    section: &'a str,
    is_binary: bool,
    is_swapped: bool,
    /// The bytes of a count in a binary file.
    count_size: usize,
    mesh: Elements,
    /// The index of each node, by its number.
    nodes: HashMap<i64, usize>,
    /// The physical groups of each entity, by its dimension and its number.
    entities: HashMap<(usize, i64), Vec<i64>>,
}

pub fn read(file: &str, bytes: &[u8]) -> Result<Elements> {
    let (nodes, entities, mesh) = Default::default();
    let mut reader = Reader {
        file,
        bytes,
        at: 0,
        section: "",
        is_binary: false,
        is_swapped: false,
        count_size: 4,
        mesh,
        nodes,
        entities,
    };
    let mut is_old = true;
    while let Some(word) = reader.word() {
        reader.section =
            word.strip_prefix('$').ok_or_else(|| reader.refuse("a section should start here", EXPORT_AGAIN))?;
        reader.rest_of_line();
        match reader.section {
            "MeshFormat" => is_old = reader.format()?,
            "PhysicalNames" => reader.names()?,
            "Entities" => reader.entities()?,
            "PartitionedEntities" => {
                return Err(reader.refuse("the mesh is partitioned", "export it without partitions"));
            }
            "Nodes" if is_old => reader.old_nodes()?,
            "Nodes" => reader.nodes()?,
            "Elements" if is_old => reader.old_elements()?,
            "Elements" => reader.elements()?,
            _ => {}
        }
        let end = format!("$End{}", reader.section);
        let found = bytes[reader.at..].windows(end.len()).position(|window| window == end.as_bytes());
        reader.at = found.map_or(bytes.len(), |offset| reader.at + offset + end.len());
        found.ok_or_else(|| reader.cut_off())?;
    }
    Ok(reader.mesh)
}

impl<'a> Reader<'a> {
    fn refuse(&self, cause: &str, remedy: &str) -> Error {
        let before = &self.bytes[..self.at];
        let column = before.iter().rev().take_while(|&&byte| byte != b'\n').count();
        let cause = if self.is_binary { format!("{cause}, at byte {}", self.at) } else { cause.to_owned() };
        Fault::Domain.error(cause, remedy).at(Place::new(
            self.file,
            before.iter().filter(|&&byte| byte == b'\n').count() + 1,
            column.max(1),
        ))
    }

    fn cut_off(&self) -> Error {
        self.refuse(&format!("the file is cut off within ${}", self.section), "copy it whole, or export it again")
    }

    fn word(&mut self) -> Option<&'a str> {
        let rest = self.bytes[self.at..].trim_ascii_start();
        let word = rest.split(u8::is_ascii_whitespace).next().filter(|word| !word.is_empty())?;
        self.at = self.bytes.len() - rest.len() + word.len();
        Some(std::str::from_utf8(word).unwrap_or("?"))
    }

    fn rest_of_line(&mut self) -> &'a [u8] {
        let line = self.bytes[self.at..].split_inclusive(|&byte| byte == b'\n').next().unwrap_or_default();
        self.at += line.len();
        line
    }

    fn text<T: std::str::FromStr>(&mut self) -> Result<T> {
        let word = self.word().ok_or_else(|| self.cut_off())?;
        word.parse().map_err(|_| {
            self.refuse(&format!("`{word:.20}` stands where ${} needs a number", self.section), EXPORT_AGAIN)
        })
    }

    fn raw<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut bytes = *self.bytes[self.at..].first_chunk().ok_or_else(|| self.cut_off())?;
        self.at += N;
        if self.is_swapped {
            bytes.reverse();
        }
        Ok(bytes)
    }

    fn integer(&mut self) -> Result<i64> {
        if self.is_binary { self.raw().map(|bytes| i32::from_le_bytes(bytes).into()) } else { self.text() }
    }

    fn count(&mut self) -> Result<i64> {
        if self.is_binary && self.count_size == 8 { self.raw().map(i64::from_le_bytes) } else { self.integer() }
    }

    fn real(&mut self) -> Result<f64> {
        if self.is_binary { self.raw().map(f64::from_le_bytes) } else { self.text() }
    }

    /// Nothing is set aside beforehand, so a false count costs no more than the file's own length.
    fn many<T>(&mut self, count: i64, read: fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        (0..count).map(|_| read(self)).collect()
    }

    /// Tells whether it is version 2.
    fn format(&mut self) -> Result<bool> {
        let (version, is_binary, size) = (self.text::<f64>()?, self.text::<u8>()? == 1, self.text::<usize>()?);
        let is_old = (2.0..3.0).contains(&version);
        if !is_old && version != 4.1 {
            return Err(self.refuse(&format!("the file has version {version} of Gmsh's format"), EXPORT_AGAIN));
        }
        self.rest_of_line();
        (self.is_binary, self.count_size) = (is_binary, if is_old { 4 } else { size });
        self.is_swapped = is_binary && self.integer()? != 1;
        Ok(is_old)
    }

    fn names(&mut self) -> Result<()> {
        for _ in 0..self.text::<usize>()? {
            let key = (self.text()?, self.text()?);
            let name = String::from_utf8_lossy(self.rest_of_line()).trim().trim_matches('"').to_owned();
            self.mesh.names.insert(key, name);
        }
        Ok(())
    }

    fn entities(&mut self) -> Result<()> {
        for (dimension, count) in self.many(4, Self::count)?.into_iter().enumerate() {
            for _ in 0..count {
                let (number, _, groups) =
                    (self.integer()?, self.many(if dimension == 0 { 3 } else { 6 }, Self::real)?, self.count()?);
                let groups = self.many(groups, Self::integer)?;
                let sides = if dimension == 0 { 0 } else { self.count()? };
                self.many(sides, Self::integer)?;
                self.entities.insert((dimension, number), groups);
            }
        }
        Ok(())
    }

    fn node(&mut self, number: i64) -> Result<()> {
        let point = [self.real()?, self.real()?, self.real()?];
        if !point.iter().all(|x| x.abs() < 1e50) {
            return Err(self.refuse(&format!("node {number} is not at a finite point"), EXPORT_AGAIN));
        }
        self.nodes.insert(number, self.mesh.vertices.len());
        self.mesh.vertices.push(point);
        Ok(())
    }

    fn old_nodes(&mut self) -> Result<()> {
        let count: usize = self.text()?;
        self.rest_of_line();
        (0..count).try_for_each(|_| self.integer().and_then(|number| self.node(number)))
    }

    fn nodes(&mut self) -> Result<()> {
        for _ in 0..self.many(4, Self::count)?[0] {
            let (header, count) = (self.many(3, Self::integer)?, self.count()?);
            for number in self.many(count, Self::count)? {
                self.node(number)?;
                self.many(if header[2] == 0 { 0 } else { header[0] }, Self::real)?;
            }
        }
        Ok(())
    }

    fn element(&mut self, kind: i64, groups: &[i64]) -> Result<()> {
        const KINDS: [Kind; 7] = [
            Kind::Segment,
            Kind::Triangle,
            Kind::Quadrangle,
            Kind::Tetrahedron,
            Kind::Hexahedron,
            Kind::Prism,
            Kind::Pyramid,
        ];
        let kind = match kind {
            1..=7 => KINDS[kind as usize - 1],
            15 => Kind::Vertex,
            _ => {
                return Err(self.refuse(
                    &format!("elements of Gmsh's type {kind} are not supported"),
                    "export it with elements of the first order (`-order 1`)",
                ));
            }
        };
        let (dimension, count, _) = kind.facts();
        let index = |reader: &Self, number: i64| {
            reader.nodes.get(&number).copied().ok_or_else(|| {
                reader.refuse(&format!("an element has the node {number}, which the file lacks"), EXPORT_AGAIN)
            })
        };
        let corners = self
            .many(count as i64, Self::count)?
            .into_iter()
            .map(|number| index(self, number))
            .collect::<Result<_>>()?;
        for group in groups.iter().filter(|&&group| group != 0).take(64) {
            self.mesh.groups.entry((dimension, group.saturating_abs())).or_default().push(self.mesh.elements.len());
        }
        self.mesh.elements.push(Element { kind, corners });
        Ok(())
    }

    fn old_elements(&mut self) -> Result<()> {
        let (count, mut block) = (self.text::<usize>()?, vec![0; 3]);
        self.rest_of_line();
        for _ in 0..count {
            // A binary file gives the type and the number of tags once for a run of elements.
            if self.is_binary && block[1] <= 0 {
                block = self.many(3, Self::integer)?;
            }
            self.integer()?;
            let (kind, tags) = if self.is_binary { (block[0], block[2]) } else { (self.integer()?, self.integer()?) };
            let tags = self.many(tags, Self::integer)?;
            self.element(kind, &tags[..tags.len().min(1)])?;
            block[1] -= 1;
        }
        Ok(())
    }

    fn elements(&mut self) -> Result<()> {
        for _ in 0..self.many(4, Self::count)?[0] {
            let (header, count) = (self.many(3, Self::integer)?, self.count()?);
            let groups = self.entities.get(&(header[0] as usize, header[1])).cloned().unwrap_or_default();
            (0..count).try_for_each(|_| self.count().and_then(|_| self.element(header[2], &groups)))?;
        }
        Ok(())
    }
}
