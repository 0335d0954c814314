//! `ergonet report`.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use ergonet_text::shell_path;

use super::console::{control, say};
use super::options::duration;
use crate::Error;

#[derive(Args)]
pub(super) struct Report {
    /// The folder of a run or a sweep
    dir: PathBuf,
    /// Show this node in the sequence diagram of a traced run; repeatable
    #[arg(long, value_name = "ID", allow_hyphen_values = true)]
    node: Vec<String>,
    /// Start the diagram at this simulated time, such as 1.5 or 200ms
    #[arg(long, value_name = "TIME", value_parser = duration)]
    from: Option<Duration>,
    /// End it at this simulated time
    #[arg(long, value_name = "TIME", value_parser = duration)]
    to: Option<Duration>,
}

impl Report {
    pub fn execute(self) -> Result<(), Error> {
        let mut report = crate::Report::new(&self.dir);
        (report.nodes, report.from, report.to) = (self.node, self.from, self.to);
        say(&format!("wrote {}", shell_path(&report.draw(&control())?)))
    }
}
