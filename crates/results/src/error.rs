use std::path::{Path, PathBuf};

/// A result file could not be written or read.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs)]
pub enum Error {
    #[error("cannot write {}: {cause}", path.display())]
    Write { path: PathBuf, cause: std::io::Error },
    #[error("cannot read {}: {problem}", path.display())]
    Read { path: PathBuf, problem: String },
    #[error("{} is in the way of the results, and is not known to be ergonet's", path.display())]
    Foreign { path: PathBuf },
    #[error(
        "{} has format {found}, and this ergonet reads formats up to {known}: upgrade ergonet to open it",
        path.display()
    )]
    Newer { path: PathBuf, found: u32, known: u32 },
}

impl Error {
    /// A failure to read `path`.
    pub fn read(path: &Path, problem: impl ToString) -> Self {
        Self::Read { path: path.to_owned(), problem: problem.to_string() }
    }

    /// A failure to write `path`.
    pub fn write(path: &Path, cause: std::io::Error) -> Self {
        Self::Write { path: path.to_owned(), cause }
    }
}
