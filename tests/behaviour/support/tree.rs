//! What lies in a folder of results. The tests of sweeps share this file.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

pub const LEDGER: &str = "ergonet-files.txt";

/// Each file under `folder` with its content, but for the lock files.
pub fn tree(folder: &Path) -> BTreeMap<String, Vec<u8>> {
    let mut files = BTreeMap::new();
    for entry in folder.read_dir().unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        if entry.path().is_dir() {
            let inner = tree(&entry.path()).into_iter();
            files.extend(inner.map(|(inner, bytes)| (format!("{name}/{inner}"), bytes)));
        } else if !name.ends_with("lock") {
            files.insert(name, std::fs::read(entry.path()).unwrap());
        }
    }
    files
}

pub fn names(folder: &Path) -> BTreeSet<String> {
    tree(folder).into_keys().collect()
}

/// The files that the folder's ledger does not list.
pub fn unlisted(folder: &Path) -> Vec<String> {
    let ledger = std::fs::read_to_string(folder.join(LEDGER)).unwrap();
    let is_listed = |name: &str| name == LEDGER || ledger.lines().any(|line| line == name);
    names(folder).into_iter().filter(|name| !is_listed(name)).collect()
}
