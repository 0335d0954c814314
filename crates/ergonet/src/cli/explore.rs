//! `ergonet explore`.

use std::num::NonZeroUsize;

use clap::Args;

use super::Ending;
use super::console::{Terminal, print};
use super::options::{ExperimentOptions, OutputOptions};
use crate::{App, Error, Search};

#[derive(Args)]
pub(super) struct Explore {
    #[command(flatten)]
    experiment: ExperimentOptions,
    /// How many runs to try, each with its own faults [default: explore.seeds, or 1000]
    #[arg(long, value_name = "N")]
    seeds: Option<u64>,
    /// How many runs go at once [default: one for each core]
    #[arg(long, short, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    #[command(flatten)]
    output: OutputOptions,
    /// Which log lines of the failing run to show and trace [default: RUST_LOG]
    #[arg(long, value_name = "FILTER")]
    log: Option<String>,
}

impl Explore {
    pub fn execute(self, app: &App) -> Result<Ending, Error> {
        let mut search = Search::new(self.experiment.experiment()?);
        if let Some(seeds) = self.seeds {
            search.experiment = search.experiment.set("explore.seeds", seeds)?;
        }
        search.jobs = self.jobs;
        search.destination = Some(self.output.destination(self.experiment.usual_folder()));
        let exploration = Terminal::follow(self.log, |control| app.explore(&search, control))?;
        print(&exploration, self.output.json)?;
        Ok(match exploration.failure() {
            Some(_) => Ending::InvariantBroke,
            None if exploration.is_incomplete() => Ending::Incomplete,
            None => Ending::after(exploration.was_interrupted()),
        })
    }
}
