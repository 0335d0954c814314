//! `ergonet report`.

use std::path::PathBuf;

use clap::Args;
use ergonet_report::{RunOptions, write_run_report};
use ergonet_results::REPORT_FILE;

use super::console::{say, shown};
use crate::Error;
use crate::config::Seconds;
use crate::output::results_error;
use crate::sweep::Store;

#[derive(Args)]
pub(super) struct Report {
    /// The folder of a run or a sweep
    dir: PathBuf,
    /// Show this node in the sequence diagram of a traced run; repeatable
    #[arg(long, value_name = "ID", allow_hyphen_values = true)]
    node: Vec<String>,
    /// Start the diagram at this simulated time, such as 1.5 or 200ms
    #[arg(long, value_name = "TIME")]
    from: Option<Seconds>,
    /// End it at this simulated time
    #[arg(long, value_name = "TIME")]
    to: Option<Seconds>,
}

impl Report {
    pub fn execute(self) -> Result<(), Error> {
        if let Some(store) = Store::open(&self.dir)? {
            if self.from.or(self.to).is_some() || !self.node.is_empty() {
                let text =
                    "a sweep's report has no sequence diagram; leave out --node, --from and --to";
                return Err(Error::new(text));
            }
            return super::sweep::redraw(&store);
        }
        let options = RunOptions {
            from: self.from.map(Seconds::get),
            to: self.to.map(Seconds::get),
            nodes: self.node,
        };
        write_run_report(&self.dir, &options).map_err(results_error)?;
        say(&format!("wrote {}", shown(&self.dir.join(REPORT_FILE))))
    }
}
