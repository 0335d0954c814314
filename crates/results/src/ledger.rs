//! The record, in a folder of results, of the files there that ergonet wrote.
//!
//! A file is entered before it is written, and one that is not entered is never replaced or
//! removed. Entries are appended, so processes that share a folder lose none of each other's.

use std::collections::BTreeSet;
use std::fs::{self, OpenOptions};
use std::io::{self, Write};
use std::path::{Component, Path, PathBuf};
use std::time::Duration;

use crate::files::{is_absent, remove_file, remove_partial_files, sync};
use crate::{
    Error, PLOTS_FOLDER, SUMMARY_FILE, check_format, release_1, write_atomically, write_durably,
};

const LEDGER_FILE: &str = "ergonet-files.txt";
const LEDGER_FORMAT: u32 = 1;
/// The version follows it, on the first line.
const HEADING: &str = "# The files here that ergonet wrote, and may replace. Format ";

/// The files in one folder that are ergonet's, by their paths from there, with `/` between parts.
#[derive(Debug)]
pub struct Ledger {
    folder: PathBuf,
    entered: BTreeSet<String>,
    /// Those of release 1, which kept no ledger.
    recognised: BTreeSet<String>,
}

/// Writes the result file `name` into `folder`, whole or not at all, and never over a user's file.
pub fn write_result(
    folder: &Path,
    name: &str,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Error> {
    write_atomically(&Ledger::read(folder)?.enter(name)?, fill)
}

/// Like [`write_result`], for a value as JSON that people can read.
pub fn write_json(folder: &Path, name: &str, value: &impl serde::Serialize) -> Result<(), Error> {
    write_result(folder, name, |out| {
        serde_json::to_writer_pretty(&mut *out, value)?;
        writeln!(out)
    })
}

impl Ledger {
    /// Reads it, and changes nothing. The folder need not exist.
    pub fn read(folder: &Path) -> Result<Self, Error> {
        let path = folder.join(LEDGER_FILE);
        let text = match fs::read(&path) {
            Err(cause) if is_absent(&cause) => Vec::new(),
            read => read.map_err(|cause| Error::read(&path, cause))?,
        };
        // A power cut can leave zeros where the last lines were.
        let text = String::from_utf8_lossy(&text).replace('\0', "");
        if let Some(first) = text.lines().next() {
            let format = first.strip_prefix(HEADING).and_then(|format| format.parse().ok());
            let format = format.ok_or_else(|| Error::Foreign { path: path.clone() })?;
            check_format(&path, format, LEDGER_FORMAT)?;
        }
        let names = text.lines().filter(|line| !line.starts_with('#') && stays_inside(line));
        let entered: BTreeSet<String> = names.map(str::to_owned).collect();
        let recognised = release_1::files(folder, |name| entered.contains(name));
        Ok(Self { folder: folder.to_owned(), entered, recognised })
    }

    /// Those of ergonet's files that are there.
    pub fn files(&self) -> impl Iterator<Item = &str> {
        self.entered.union(&self.recognised).map(String::as_str).filter(|name| self.exists(name))
    }

    /// Whether this file is there, and is ergonet's.
    pub fn holds(&self, name: &str) -> bool {
        self.knows(name) && self.exists(name)
    }

    /// Refuses a name that a user's file has.
    pub fn check(&self, name: &str) -> Result<(), Error> {
        if !self.knows(name) && self.exists(name) {
            return Err(Error::Foreign { path: self.folder.join(name) });
        }
        Ok(())
    }

    /// `stem.extension`, with a number after the stem if a user's file has that name.
    pub fn free_name(&self, stem: &str, extension: &str) -> String {
        let (mut name, mut number) = (format!("{stem}.{extension}"), 1);
        while self.check(&name).is_err() {
            number += 1;
            name = format!("{stem}~{number}.{extension}");
        }
        name
    }

    /// Enters a file that is about to be written, makes its folder, and gives its path.
    pub fn enter(&mut self, name: &str) -> Result<PathBuf, Error> {
        self.check(name)?;
        self.record((!self.entered.contains(name)).then_some(name))?;
        let path = self.folder.join(name);
        let parent = path.parent().unwrap_or(&self.folder);
        fs::create_dir_all(parent).map_err(|cause| Error::write(parent, cause))?;
        Ok(path)
    }

    /// Removes the chosen ones of ergonet's files, and the subfolders that this leaves empty.
    pub fn remove(&mut self, is_chosen: impl Fn(&str) -> bool) -> Result<(), Error> {
        self.record(None)?;
        let (chosen, kept): (BTreeSet<String>, _) =
            self.entered.iter().cloned().partition(|name| is_chosen(name));
        if chosen.is_empty() {
            return Ok(());
        }
        // The summary goes first, since it marks the tables as complete.
        for name in chosen.get(SUMMARY_FILE).into_iter().chain(&chosen) {
            remove_file(&self.folder.join(name))?;
            if let Some((subfolder, _)) = name.rsplit_once('/') {
                let _ = fs::remove_dir(self.folder.join(subfolder));
            }
        }
        self.entered = kept;
        let ledger = self.folder.join(LEDGER_FILE);
        match self.entered.is_empty() {
            true => remove_file(&ledger),
            false => {
                write_durably(&ledger, |out| write!(out, "{}{}", heading(), lines(&self.entered)))
            }
        }
    }

    /// Like [`remove_partial_files`], here and in ergonet's subfolders.
    pub fn remove_partial_files(&self, wait: Duration) -> Result<(), Error> {
        let subfolders = self.entered.iter().filter_map(|name| Some(name.rsplit_once('/')?.0));
        let subfolders: BTreeSet<&str> = subfolders.chain(["", PLOTS_FOLDER]).collect();
        subfolders.iter().try_for_each(|name| remove_partial_files(&self.folder.join(name), wait))
    }

    /// Puts the files on disk, with the ledger and their names, so that they outlast a power cut.
    pub fn sync(&self) -> Result<(), Error> {
        let names = self.files().chain(self.exists(LEDGER_FILE).then_some(LEDGER_FILE));
        let files: Vec<PathBuf> = names.map(|name| self.folder.join(name)).collect();
        let folders: BTreeSet<&Path> = files.iter().filter_map(|file| file.parent()).collect();
        files.iter().map(PathBuf::as_path).chain(folders).try_for_each(sync)
    }

    /// Release 1's files are entered too, since what gives them away may be about to change.
    fn record(&mut self, name: Option<&str>) -> Result<(), Error> {
        let mut new = std::mem::take(&mut self.recognised);
        new.extend(name.map(str::to_owned));
        if !new.is_empty() {
            let ledger = self.folder.join(LEDGER_FILE);
            append(&ledger, &new).map_err(|cause| Error::write(&ledger, cause))?;
            self.entered.append(&mut new);
        }
        Ok(())
    }

    fn knows(&self, name: &str) -> bool {
        self.entered.contains(name) || self.recognised.contains(name)
    }

    fn exists(&self, name: &str) -> bool {
        self.folder.join(name).symlink_metadata().is_ok()
    }
}

/// A folder may come from anybody, and its ledger must not speak for files elsewhere.
fn stays_inside(name: &str) -> bool {
    !name.is_empty()
        && Path::new(name).components().all(|part| matches!(part, Component::Normal(_)))
}

fn heading() -> String {
    format!("{HEADING}{LEDGER_FORMAT}\n")
}

fn lines(names: &BTreeSet<String>) -> String {
    names.iter().flat_map(|name| [name, "\n"]).collect()
}

fn append(ledger: &Path, names: &BTreeSet<String>) -> io::Result<()> {
    let mut file = OpenOptions::new().create(true).append(true).open(ledger)?;
    let is_new = fs::read(ledger)?.iter().all(|byte| *byte == 0);
    let heading = if is_new { heading() } else { String::new() };
    file.write_all((heading + &lines(names)).as_bytes())
}
