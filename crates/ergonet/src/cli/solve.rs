//! `ergonet solve`.

use clap::Args;

use super::Ending;
use super::console::{Terminal, print};
use super::options::{ExperimentOptions, OutputOptions};
use crate::{App, Error};

#[derive(Args)]
pub(super) struct Solve {
    #[command(flatten)]
    experiment: ExperimentOptions,
    #[command(flatten)]
    output: OutputOptions,
    /// How many steps to take [default: until the error is 1e-12, or for a few seconds]
    #[arg(long, value_name = "K")]
    steps: Option<u64>,
}

impl Solve {
    pub fn execute(self, app: &App) -> Result<Ending, Error> {
        let experiment = self.experiment.experiment()?;
        let mut usual = self.experiment.usual_folder().into_os_string();
        usual.push("-solved");
        let destination = Some(self.output.destination(usual.into()));
        let solution = Terminal::follow(None, |control| {
            app.solve(&experiment, self.steps, destination, control)
        })?;
        print(&solution, self.output.json)?;
        Ok(Ending::after(solution.was_interrupted()))
    }
}
