//! The saved form: JSON whose first line holds the version and a checksum of the rest. See `docs/saved-format.md`.

use serde::Deserialize;

use super::{Solution, Task};
use crate::error::{Error, Fault, Place, Result};

pub const OPENING: &str = r#"{"format":"multigrade-solution","#;
/// Version 2 added grades of patches, and version 3 the vocabulary and the form of a signature. Each version only adds to the last, so one reader serves them all.
const VERSION: u32 = 3;

#[derive(Deserialize)]
struct Header {
    version: u32,
    crc32: u32,
}

#[derive(Deserialize)]
struct Saved {
    solution: Solution,
}

pub fn encode(solution: &Solution) -> std::io::Result<Vec<u8>> {
    let mut body = serde_json::to_vec(solution)?;
    body.push(b'}');
    let header = format!("{OPENING}\"version\":{VERSION},\"crc32\":{},\"solution\":\n", crc32fast::hash(&body));
    Ok([header.as_bytes(), &body, b"\n"].concat())
}

pub fn decode(bytes: &[u8], file: &str) -> Result<Solution> {
    let damaged = |cause: &str, line: usize, column: usize| -> Error {
        Fault::Saved
            .error(format!("the saved solution is damaged: {cause}"), "restore it from a copy, or solve again")
            .at(Place::new(file, line, column))
    };
    let (first, body) = bytes.split_at(bytes.iter().position(|&byte| byte == b'\n').unwrap_or(bytes.len()));
    let header = serde_json::from_slice::<Header>(&[first, b"0}"].concat())
        .ok()
        .filter(|_| first.starts_with(OPENING.as_bytes()));
    let header = header.ok_or_else(|| damaged("its first line is not that of a multigrade solution", 1, 1))?;
    if !(1..=VERSION).contains(&header.version) {
        let cause = format!(
            "the solution has format version {}, and this release reads versions 1 to {VERSION}",
            header.version
        );
        return Err(Fault::Saved.error(cause, "install a later release of multigrade").at(Place::new(file, 1, 1)));
    }
    let Saved { solution } = serde_json::from_slice(bytes)
        .map_err(|error| damaged(&error.to_string(), error.line(), error.column().max(1)))?;
    if crc32fast::hash(body.trim_ascii()) != header.crc32 {
        return Err(damaged("its checksum does not match", 2, 1));
    }
    if is_consistent(&solution) { Ok(solution) } else { Err(damaged("its parts do not fit together", 2, 1)) }
}

fn is_consistent(solution: &Solution) -> bool {
    let Solution { signature, task, axis, windows, summary, .. } = solution;
    let (dimension, components) = (signature.domain.dimension(), signature.components());
    *axis < dimension
        && signature.is_sound()
        && signature.parameters.keys().eq(summary.parameters.keys())
        && !matches!(task, Task::Classification { labels, .. } if labels.len() != components)
        && !windows.is_empty()
        && windows.iter().all(|window| window.start < window.end && window.stack.is_sound(dimension, components))
        && windows.windows(2).all(|pair| pair[0].end == pair[1].start)
        && windows.iter().map(|window| window.stack.depth()).sum::<usize>() == summary.grades.len()
}
