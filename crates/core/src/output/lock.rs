//! Keeps two experiments out of one folder. A lock ends with its process, however that dies.

use std::fs::{self, File, OpenOptions, TryLockError};
use std::path::{Path, PathBuf};

use ergonet_setup::internal::failed;
use ergonet_text::listed;

use crate::Error;

const LOCK_FILE: &str = ".ergonet-lock";

/// How a process uses a folder.
#[derive(Clone, Copy)]
pub(crate) enum Access {
    /// A run, or whatever discards results.
    Alone,
    /// The shards of one sweep, and whatever draws a report.
    Shared,
}

pub(crate) struct FolderLock {
    folder: PathBuf,
    /// None where the file system has no locks, as on some clusters.
    file: Option<File>,
}

impl FolderLock {
    /// Makes the folder if need be. None if it is in use.
    pub fn try_take(folder: &Path, access: Access) -> Result<Option<Self>, Error> {
        let open = |()| open_lock_file(&folder.join(LOCK_FILE));
        let file = fs::create_dir_all(folder).and_then(open);
        Ok(Self::on(folder, file.map_err(|cause| unwritable(folder, &cause))?, access))
    }

    pub fn take(folder: &Path, access: Access) -> Result<Self, Error> {
        Self::try_take(folder, access)?.ok_or_else(|| in_use(folder))
    }

    /// Shares a folder without writing to it. One with no lock file has never been locked.
    pub fn visit(folder: &Path) -> Result<Option<Self>, Error> {
        let Ok(file) = File::open(folder.join(LOCK_FILE)) else { return Ok(None) };
        Self::on(folder, file, Access::Shared).ok_or_else(|| in_use(folder)).map(Some)
    }

    fn on(folder: &Path, file: File, access: Access) -> Option<Self> {
        let locked = match access {
            Access::Alone => file.try_lock(),
            Access::Shared => file.try_lock_shared(),
        };
        let is_taken = matches!(locked, Err(TryLockError::WouldBlock));
        (!is_taken).then(|| Self { folder: folder.to_owned(), file: locked.ok().map(|()| file) })
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// What to tell a user who replaces results, if the lock keeps nobody out.
    pub fn doubt(&self) -> Option<String> {
        self.file.is_none().then(|| {
            format!(
                "the file system of {} has no locks, so there is no telling whether another ergonet \
                 still writes there; stop any that does",
                listed([self.folder.to_string_lossy()])
            )
        })
    }

    /// Gives up the folder, and removes it if nothing else is in it.
    pub fn remove(self) {
        let _ = fs::remove_file(self.folder.join(LOCK_FILE));
        let _ = fs::remove_dir(&self.folder);
    }
}

impl Drop for FolderLock {
    fn drop(&mut self) {
        // Closing is not enough while a child that is being started has a copy of the descriptor.
        let _ = self.file.as_ref().map(File::unlock);
    }
}

/// For reading and writing, since NFS wants one for each kind of lock.
pub(crate) fn open_lock_file(path: &Path) -> std::io::Result<File> {
    OpenOptions::new().read(true).append(true).create(true).open(path)
}

pub(super) fn unwritable(folder: &Path, cause: &std::io::Error) -> Error {
    let shown = listed([folder.to_string_lossy()]);
    failed(format!("cannot write to {shown}: {cause}; give --out another folder"))
}

fn in_use(folder: &Path) -> Error {
    Error::new(format!(
        "{} is in use by another ergonet; wait for that to end, stop it, or use another folder",
        listed([folder.to_string_lossy()])
    ))
}
