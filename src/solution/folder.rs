//! The folder of a run. Files are replaced whole or not at all, one run writes at a time, and only its own files.

use std::fs::{self, File, TryLockError};
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use super::{Solution, format};
use crate::error::{Error, Fault, Result};
use crate::text::read_bytes;

pub const SOLUTION: &str = "solution.json";
/// Locked by the run that writes, and lists each file written with its checksum.
const LEDGER: &str = ".multigrade";
const PARTIAL: &str = ".multigrade-partial";

pub struct Folder {
    path: PathBuf,
    ledger: File,
    entries: String,
}

impl Folder {
    pub fn open(path: &Path) -> Result<Self> {
        if path.exists() && !path.is_dir() {
            return Err(
                Fault::Setting.error(format!("{} is a file, not a folder", path.display()), "choose another folder")
            );
        }
        fs::create_dir_all(path).map_err(Error::writing(path))?;
        let name = path.join(LEDGER);
        let mut ledger =
            File::options().create(true).read(true).append(true).open(&name).map_err(Error::writing(&name))?;
        match ledger.try_lock() {
            Err(TryLockError::WouldBlock) => return Err(Error::Busy { folder: path.to_owned() }),
            // Some cluster file systems have no locks; replacing files whole still keeps them sound.
            Err(TryLockError::Error(_)) | Ok(()) => {}
        }
        let mut entries = Vec::new();
        ledger.read_to_end(&mut entries).map_err(Error::writing(&name))?;
        let folder = Self { path: path.to_owned(), ledger, entries: String::from_utf8_lossy(&entries).into_owned() };
        if !folder.may_replace(SOLUTION) {
            let cause = format!("{} was not written by multigrade", path.join(SOLUTION).display());
            return Err(Fault::Setting.error(cause, "move it away, or choose another folder"));
        }
        Ok(folder)
    }

    /// A file is the run's own while it is as a run left it. A solution is known by its first bytes.
    fn may_replace(&self, name: &str) -> bool {
        match fs::read(self.path.join(name)) {
            Ok(bytes) if name == SOLUTION => bytes.starts_with(format::OPENING.as_bytes()),
            Ok(bytes) => self.entries.contains(&entry(name, &bytes)),
            Err(_) => fs::symlink_metadata(self.path.join(name)).is_err(),
        }
    }

    /// Copies aside a solution that did what was asked, before a new run starts to replace it.
    #[cfg(feature = "cli")]
    pub fn keep_previous(&mut self) -> Result<()> {
        match fs::read(self.path.join(SOLUTION)) {
            Ok(bytes) if format::decode(&bytes, "").is_ok_and(|old| old.status().is_success()) => {
                self.write("previous.json", &bytes).map(drop)
            }
            _ => Ok(()),
        }
    }

    pub fn save(&mut self, solution: &Solution) -> Result<()> {
        self.replace(SOLUTION, &format::encode(solution).map_err(Error::writing(&self.path))?, true)
    }

    /// Writes a file beside the solution, unless one of the user's has that name. Tells whether it now holds `bytes`.
    #[cfg_attr(not(feature = "report"), expect(dead_code))]
    pub fn write(&mut self, name: &str, bytes: &[u8]) -> Result<bool> {
        if !self.may_replace(name) {
            return Ok(fs::read(self.path.join(name)).is_ok_and(|old| old == bytes));
        }
        let entry = entry(name, bytes);
        self.ledger.write_all(entry.as_bytes()).map_err(Error::writing(&self.path.join(LEDGER)))?;
        self.entries.push_str(&entry);
        self.replace(name, bytes, false).map(|()| true)
    }

    fn replace(&self, name: &str, bytes: &[u8], durable: bool) -> Result<()> {
        let (partial, target) = (self.path.join(PARTIAL), self.path.join(name));
        let write = || {
            fs::create_dir_all(target.parent().unwrap_or(&self.path))?;
            let mut file = File::create(&partial)?;
            file.write_all(bytes)?;
            if durable {
                file.sync_all()?;
            }
            fs::rename(&partial, &target)
        };
        write().inspect_err(|_| drop(fs::remove_file(&partial))).map_err(Error::writing(&target))
    }
}

fn entry(name: &str, bytes: &[u8]) -> String {
    format!("\n{:08x} {name}\n", crc32fast::hash(bytes))
}

impl Solution {
    /// Saves it in a folder, exact to the bit. A crash leaves the old solution or the new one, never half of either.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<()> {
        Folder::open(folder.as_ref())?.save(self)
    }

    /// Opens the solution saved in a folder, or the solution file itself.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let file = if path.as_ref().is_dir() { path.as_ref().join(SOLUTION) } else { path.as_ref().to_owned() };
        format::decode(&read_bytes(&file, crate::limits::DATA_BYTES)?, &file.display().to_string())
    }
}
