//! What all stored files have in common.

use std::fs::File;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::Path;
use std::time::Duration;

use tempfile::NamedTempFile;

use crate::Error;

const PARTIAL_PREFIX: &str = ".partial-ergonet-";
/// That of release 0.2.0 and earlier.
const OLD_PARTIAL_PREFIX: &str = ".partial-";
const PARTIAL_LETTERS: usize = 6;

/// Writes a file that is either whole or absent, whenever the process dies. In a folder of results,
/// use [`write_result`](crate::write_result).
pub fn write_atomically(
    path: &Path,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Error> {
    let written = write_partial(path, Box::new(fill)).and_then(|file| Ok(file.persist(path)?));
    written.map(drop).map_err(|cause| Error::write(path, cause))
}

/// Like [`write_atomically`], also if the machine dies. Once it returns, the file is on disk.
pub fn write_durably(
    path: &Path,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Error> {
    let written = write_partial(path, Box::new(fill)).and_then(|file| {
        where_supported(file.as_file().sync_all())?;
        Ok(file.persist(path)?)
    });
    written.map_err(|cause| Error::write(path, cause))?;
    sync(folder_of(path))
}

/// Boxed, so that what calls it is compiled once.
type Fill<'a> = Box<dyn FnOnce(&mut dyn Write) -> io::Result<()> + 'a>;

fn write_partial(path: &Path, fill: Fill<'_>) -> io::Result<NamedTempFile> {
    // `File::create` gives the usual permissions, where a temporary file would be private.
    let mut file = tempfile::Builder::new()
        .prefix(PARTIAL_PREFIX)
        .rand_bytes(PARTIAL_LETTERS)
        .make_in(folder_of(path), |path| File::create_new(path))?;
    let mut writer = BufWriter::with_capacity(1 << 16, file.as_file_mut());
    fill(&mut writer)?;
    writer.flush()?;
    drop(writer);
    Ok(file)
}

/// Whether a write leaves a file of this name behind when its process is killed.
fn is_partial(name: &str) -> bool {
    let after = |prefix| {
        let letters = name.strip_prefix(prefix).filter(|it| it.len() == PARTIAL_LETTERS);
        letters.filter(|it| it.bytes().all(|byte| byte.is_ascii_alphanumeric()))
    };
    // A user's `.partial-backup` or `.partial-Backup` has the old form too, but not its mixed case.
    let looks_drawn =
        |it: &str| it[1..].contains(char::is_uppercase) && it.contains(char::is_lowercase);
    after(PARTIAL_PREFIX).is_some() || after(OLD_PARTIAL_PREFIX).is_some_and(looks_drawn)
}

/// Removes the half-written files in `folder` that nothing has written to for so long. With no
/// such wait, nobody else may be writing there.
pub fn remove_partial_files(folder: &Path, wait: Duration) -> Result<(), Error> {
    for entry in folder.read_dir().into_iter().flatten().flatten() {
        let is_stale = |file: std::fs::Metadata| {
            let age = file.modified().ok().and_then(|written| written.elapsed().ok());
            file.is_file() && age.unwrap_or_default() >= wait
        };
        if entry.file_name().to_str().is_some_and(is_partial)
            && entry.metadata().is_ok_and(is_stale)
        {
            remove_file(&entry.path())?;
        }
    }
    Ok(())
}

/// Removes a file, if it is there.
pub fn remove_file(path: &Path) -> Result<(), Error> {
    match std::fs::remove_file(path) {
        Err(cause) if !is_absent(&cause) => Err(Error::write(path, cause)),
        _ => Ok(()),
    }
}

/// Whether a file could not be opened because it is not there.
pub fn is_absent(cause: &io::Error) -> bool {
    matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory)
}

/// Puts a file on disk, or the names in a folder. Somebody else may have removed it meanwhile.
pub fn sync(path: &Path) -> Result<(), Error> {
    match where_supported(File::open(path).and_then(|file| file.sync_all())) {
        Err(cause) if cause.kind() != ErrorKind::NotFound => Err(Error::write(path, cause)),
        _ => Ok(()),
    }
}

/// Some systems cannot sync a folder, or a file that is open for reading.
fn where_supported(synced: io::Result<()>) -> io::Result<()> {
    use ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    synced.or_else(|cause| match cause.kind() {
        InvalidInput | PermissionDenied | Unsupported => Ok(()),
        _ => Err(cause),
    })
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The `format` of a JSON object, whatever else it holds.
pub fn format_of(json: &[u8]) -> serde_json::Result<u32> {
    #[derive(serde::Deserialize)]
    struct Versioned {
        format: u32,
    }

    serde_json::from_slice(json).map(|Versioned { format }| format)
}

/// Refuses a file from a later release.
pub fn check_format(path: &Path, found: u32, known: u32) -> Result<(), Error> {
    if found > known {
        return Err(Error::Newer { path: path.to_owned(), found, known });
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_leaves_the_old_file_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a.txt");
        write_atomically(&path, |out| out.write_all(b"old")).unwrap();
        let failed = write_atomically(&path, |out| {
            out.write_all(b"new")?;
            Err(io::ErrorKind::StorageFull.into())
        });
        assert!(failed.unwrap_err().to_string().contains("a.txt"));
        assert_eq!(std::fs::read_to_string(&path).unwrap(), "old");
        assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
