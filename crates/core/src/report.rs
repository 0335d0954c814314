//! Draws a stored run's or sweep's report again.

use std::path::{Path, PathBuf};
use std::time::Duration;

use ergonet_report::{RunOptions, write_run_report};
use ergonet_results::REPORT_FILE;
use ergonet_sim::Time;

use crate::output::{FolderLock, results_error};
use crate::sweep::{Store, combine};
use crate::{Control, Error};

/// The report of a run or a sweep, and what a traced run's sequence diagram shows. By default
/// that is a short window around an early lost message.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// The folder of the run or the sweep.
    pub folder: PathBuf,
    /// The nodes that get a lane in the diagram.
    pub nodes: Vec<String>,
    /// The simulated time at which it starts.
    pub from: Option<Duration>,
    /// The simulated time at which it ends.
    pub to: Option<Duration>,
}

impl Report {
    /// The report of the results in `folder`.
    pub fn new(folder: impl AsRef<Path>) -> Self {
        Self { folder: folder.as_ref().to_owned(), nodes: Vec::new(), from: None, to: None }
    }

    /// Writes the page and its pictures, and gives the page's path. A sweep, finished or not, gets
    /// its tables too.
    ///
    /// # Errors
    /// If the results cannot be read or are still being written by a run, or if
    /// a diagram is asked of results with no trace.
    pub fn draw(&self, control: &Control) -> Result<PathBuf, Error> {
        let seconds = |time: Duration| Time::from(time).seconds();
        let (from, to) = (self.from.map(seconds), self.to.map(seconds));
        let options = RunOptions { from, to, nodes: self.nodes.clone() };
        let _lock = FolderLock::visit(&self.folder)?;
        match Store::open(&self.folder)? {
            None => write_run_report(&self.folder, &options).map_err(results_error)?,
            Some(store) if options == RunOptions::default() => drop(combine(&store, control)?),
            Some(_) => {
                return Err(Error::new(
                    "a sweep's report has no sequence diagram; leave out --node, --from and --to",
                ));
            }
        }
        Ok(self.folder.join(REPORT_FILE))
    }
}
