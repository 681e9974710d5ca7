//! Writes files so that each appears whole or not at all, and is on the disk when the call returns.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;

use crate::error::{Error, Result};

/// Writes `partial`, and then gives it the name `path`, in the same folder or under it.
pub fn replace(path: &Path, partial: &Path, write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    let failed = Error::writing(path);
    let attempt = || {
        let mut out = BufWriter::new(File::create(partial).map_err(&failed)?);
        write(&mut out)?;
        out.flush()
            .and_then(|()| out.get_ref().sync_all())
            .and_then(|()| fs::rename(partial, path))
            .map_err(&failed)?;
        // Some systems cannot open or sync a folder, and need neither.
        match File::open(folder_of(path)).map(|folder| folder.sync_all()) {
            Ok(Err(error))
                if !matches!(error.kind(), std::io::ErrorKind::InvalidInput | std::io::ErrorKind::Unsupported) =>
            {
                Err(failed(error))
            }
            _ => Ok(()),
        }
    };
    attempt().inspect_err(|_| drop(fs::remove_file(partial)))
}

/// The same, by way of a name of its own.
#[cfg(feature = "report")]
pub fn replace_file(path: &Path, write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    let partial = tempfile::Builder::new().make_in(folder_of(path), |name| File::create_new(name));
    replace(path, &partial.map_err(Error::writing(path))?.into_temp_path(), write)
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."))
}

/// Whether two paths lead to one file that exists.
pub fn is_same(first: &Path, second: &Path) -> bool {
    fs::canonicalize(first).is_ok_and(|first| fs::canonicalize(second).is_ok_and(|second| first == second))
}

#[cfg(feature = "report")]
pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}
