//! `ergonet init`: the example experiments, which the binary carries.

use std::path::PathBuf;

use clap::Args;
use ergonet_results::write_atomically;
use ergonet_text::{listed, suggestion};

use super::console::{program, say, shown};
use crate::Error;
use crate::output::results_error;

macro_rules! examples {
    ($($name:literal),* $(,)?) => {
        &[$(($name, include_str!(concat!("../../../../configs/", $name, ".toml")))),*]
    };
}

const EXAMPLES: &[(&str, &str)] = examples![
    "localization",
    "opinions",
    "pagerank",
    "lossy",
    "partition",
    "churn",
    "live",
    "sweep-loss",
    "sweep-stability",
    "sweep-methods",
];

#[derive(Args)]
pub(super) struct Init {
    /// Which example
    #[arg(default_value = "localization")]
    example: String,
    /// The file to write
    #[arg(long, value_name = "FILE", default_value = "experiment.toml")]
    out: PathBuf,
    /// Replace that file
    #[arg(long)]
    force: bool,
    /// List the examples, and write nothing
    #[arg(long)]
    list: bool,
}

impl Init {
    pub fn execute(self) -> Result<(), Error> {
        if self.list {
            let line = |(name, text): &(&str, &str)| {
                format!(
                    "{name:<18}{}",
                    text.lines().next().unwrap_or_default().trim_start_matches("# ")
                )
            };
            return say(&EXAMPLES.iter().map(line).collect::<Vec<_>>().join("\n"));
        }
        let (_, text) =
            EXAMPLES.iter().find(|(name, _)| *name == self.example).ok_or_else(|| {
                let cure = suggestion(&self.example, EXAMPLES.iter().map(|(name, _)| name));
                Error::new(format!("there is no example {}; {cure}", listed([&self.example])))
            })?;
        let file = shown(&self.out);
        if self.out.exists() && !self.force {
            return Err(Error::new(format!(
                "{file} exists; give --out another name, or add --force to replace it"
            )));
        }
        write_atomically(&self.out, |out| out.write_all(text.as_bytes())).map_err(results_error)?;
        let command = if text.contains("[sweep") { "sweep" } else { "run" };
        say(&format!("wrote {file}; next: {} {command} {file}", program()))
    }
}
