//! The folder of a run. Files are replaced whole or not at all, one run writes at a time, and only its own files.

use std::fs::{self, File, TryLockError};
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use super::{Solution, format};
use crate::disk;
use crate::error::{Error, Fault, Result};
use crate::text::read_bytes;

pub const SOLUTION: &str = "solution.json";
/// Locked by the run that writes, and lists each file written with its checksum.
const LEDGER: &str = ".multigrade";
/// Where a displaced solution goes: the first that may be written.
#[cfg(feature = "cli")]
const PREVIOUS: [&str; 2] = ["previous.json", "previous-2.json"];
const PARTIAL: &str = ".multigrade-partial";

pub struct Folder {
    path: PathBuf,
    ledger: File,
    entries: String,
    /// What the command reads, which it must not replace.
    pub inputs: Vec<PathBuf>,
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
        let folder = Self {
            path: path.to_owned(),
            ledger,
            entries: String::from_utf8_lossy(&entries).into_owned(),
            inputs: Vec::new(),
        };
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
            Ok(_) if self.inputs.iter().any(|input| disk::is_same(input, &self.path.join(name))) => false,
            Ok(bytes) => self.entries.contains(&entry(name, &bytes)),
            Err(_) => fs::symlink_metadata(self.path.join(name)).is_err(),
        }
    }

    /// Makes way for a new solution. One that did what was asked is copied aside, and the name of the copy is given.
    /// The files that describe it go, unless they have been changed.
    #[cfg(feature = "cli")]
    pub fn make_way(&mut self) -> Result<Option<&'static str>> {
        let old = fs::read(self.path.join(SOLUTION)).unwrap_or_default();
        let mut kept = None;
        for name in PREVIOUS.into_iter().filter(|_| format::decode(&old, "").is_ok_and(|old| old.status().is_success()))
        {
            kept = if kept.is_none() && self.write(name, &old)? { Some(name) } else { kept };
        }
        self.remove(|name| !PREVIOUS.contains(&name)).map(|()| kept)
    }

    /// Removes those of its own files whose names are `chosen`.
    #[cfg(feature = "cli")]
    pub fn remove(&self, chosen: impl Fn(&str) -> bool) -> Result<()> {
        let names: std::collections::BTreeSet<&str> =
            self.entries.lines().filter_map(|line| Some(line.split_once(' ')?.1)).collect();
        let is_within =
            |name: &str| Path::new(name).components().all(|part| matches!(part, std::path::Component::Normal(_)));
        for name in names.into_iter().filter(|name| chosen(name) && is_within(name) && self.may_replace(name)) {
            let path = self.path.join(name);
            if path.exists() {
                fs::remove_file(&path).map_err(Error::writing(&path))?;
            }
        }
        Ok(())
    }

    pub fn save(&mut self, solution: &Solution) -> Result<()> {
        self.replace(SOLUTION, &format::encode(solution).map_err(Error::writing(&self.path))?)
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
        self.replace(name, bytes).map(|()| true)
    }

    fn replace(&self, name: &str, bytes: &[u8]) -> Result<()> {
        let target = self.path.join(name);
        fs::create_dir_all(disk::folder_of(&target)).map_err(Error::writing(&target))?;
        disk::replace(&target, &self.path.join(PARTIAL), |out| out.write_all(bytes).map_err(Error::writing(&target)))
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

    /// The bytes of its saved form.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        format::encode(self).map_err(Error::writing(Path::new(SOLUTION)))
    }

    /// Opens such bytes.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        format::decode(bytes, SOLUTION)
    }

    /// Opens the solution saved in a folder, or the solution file itself.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let file = if path.as_ref().is_dir() { path.as_ref().join(SOLUTION) } else { path.as_ref().to_owned() };
        let bytes = read_bytes(&file, crate::limits::DATA_BYTES)?;
        let command = match file.extension().and_then(|extension| extension.to_str()) {
            Some("toml") => Some(("a problem file", "solve")),
            Some("csv" | "txt" | "xlsx" | "ods") => Some(("a table", "fit")),
            _ => None,
        };
        if let Some((kind, command)) = command.filter(|_| !bytes.starts_with(format::OPENING.as_bytes())) {
            let run = format!("{}-run", file.file_stem().unwrap_or_default().to_string_lossy());
            let remedy = if Path::new(&run).is_dir() {
                format!("give the folder of its run, `{run}`")
            } else {
                format!("run `multigrade {command}` on it first, and give the folder that this writes, `{run}`")
            };
            return Err(Fault::Saved.error(format!("{} is {kind}, not a run", file.display()), remedy));
        }
        format::decode(&bytes, &file.display().to_string())
    }
}
