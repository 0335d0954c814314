//! `ergonet forecast`.

use clap::Args;

use super::console::{Terminal, print};
use super::options::ExperimentOptions;
use crate::{App, Error};

#[derive(Args)]
pub(super) struct Forecast {
    #[command(flatten)]
    experiment: ExperimentOptions,
    /// The relative error to reach, such as 0.01
    #[arg(long, value_name = "E", allow_negative_numbers = true)]
    error: f64,
    /// Print the forecast as JSON, and nothing else, on standard output
    #[arg(long)]
    json: bool,
}

impl Forecast {
    pub fn execute(self, app: &App) -> Result<(), Error> {
        let experiment = self.experiment.experiment()?;
        let forecast =
            Terminal::follow(None, |control| app.forecast(&experiment, self.error, control))?;
        print(&forecast, self.json)
    }
}
