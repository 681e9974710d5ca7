//! Reads files as text, in whichever encoding and with whichever line ends they were saved.

use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Fault, Place, Result};

pub fn read_bytes(path: &Path, limit: usize) -> Result<Vec<u8>> {
    let unreadable = |error: std::io::Error| {
        Fault::Unreadable
            .error(format!("cannot read {}: {error}", path.display()), "check the path and its permissions")
    };
    let (file, mut bytes) = (std::fs::File::open(path).map_err(unreadable)?, Vec::new());
    let stated = file.metadata().map_or(0, |metadata| metadata.len());
    if stated <= limit as u64 {
        bytes.reserve(stated as usize + 1);
        file.take(limit as u64 + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    }
    if stated.max(bytes.len() as u64) > limit as u64 {
        return Err(Fault::Limit.error(
            format!("{} is past the limit of {limit} bytes", path.display()),
            "check that it is the right file",
        ));
    }
    Ok(bytes)
}

pub fn read_text(path: &Path, limit: usize) -> Result<String> {
    decode(read_bytes(path, limit)?, &path.display().to_string())
}

/// UTF-8, UTF-16 with or without a byte-order mark, or else Windows-1252. Every line of the result ends in `\n`.
pub fn decode(bytes: Vec<u8>, file: &str) -> Result<String> {
    let zeros = |parity: usize| bytes.iter().take(400).skip(parity).step_by(2).filter(|&&byte| byte == 0).count();
    let unmarked =
        [(1, UTF_16LE), (0, UTF_16BE)].into_iter().find(|(parity, _)| 4 * zeros(*parity) > bytes.len().min(400));
    let text = match Encoding::for_bom(&bytes).map(|(encoding, _)| encoding).or(unmarked.map(|(_, encoding)| encoding))
    {
        Some(encoding) => encoding.decode(&bytes).0.into_owned(),
        None => String::from_utf8(bytes).or_else(|error| from_code_page(error.as_bytes(), file))?,
    };
    if let Some(byte) = text.find('\0') {
        let error = Fault::Unreadable.error("this is not a text file", "save it as text: a table as CSV, in UTF-8");
        return Err(error.at(Place::of_byte(file, &text, byte)));
    }
    Ok(if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text })
}

/// A file that is mostly UTF-8 is damaged, and reading it as Windows-1252 would garble the rest unseen.
fn from_code_page(bytes: &[u8], file: &str) -> Result<String> {
    let accents: usize = bytes.utf8_chunks().map(|chunk| chunk.valid().chars().filter(|c| !c.is_ascii()).count()).sum();
    if accents < bytes.utf8_chunks().filter(|chunk| !chunk.invalid().is_empty()).count() {
        return Ok(WINDOWS_1252.decode(bytes).0.into_owned());
    }
    let sound = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
    Err(Fault::Unreadable
        .error("the file mixes UTF-8 with another encoding", "save it again as UTF-8")
        .at(Place::of_byte(file, sound, sound.len())))
}
