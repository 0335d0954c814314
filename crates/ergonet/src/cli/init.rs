//! `ergonet init`.

use std::path::PathBuf;

use clap::Args;
use ergonet_setup::internal::failed;
use ergonet_text::{listed, shell_path, suggestion};

use super::console::{program, say};
use crate::{Error, Experiment};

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
            let line = |(name, text): (&str, &str)| {
                format!(
                    "{name:<18}{}",
                    text.lines().next().unwrap_or_default().trim_start_matches("# ")
                )
            };
            return say(&Experiment::examples().map(line).collect::<Vec<_>>().join("\n"));
        }
        let (_, text) =
            Experiment::examples().find(|(name, _)| *name == self.example).ok_or_else(|| {
                let cure = suggestion(&self.example, Experiment::examples().map(|(name, _)| name));
                Error::new(format!("there is no example {}; {cure}", listed([&self.example])))
            })?;
        let file = shell_path(&self.out);
        if self.out.exists() && !self.force {
            return Err(Error::new(format!(
                "{file} exists; give --out another name, or add --force to replace it"
            )));
        }
        std::fs::write(&self.out, text).map_err(|cause| {
            failed(format!("cannot write {file}: {cause}; give --out another name"))
        })?;
        let command = ["sweep", "explore"]
            .into_iter()
            .find(|it| text.contains(&format!("\n[{it}")))
            .unwrap_or("run");
        say(&format!("wrote {file}; next: {} {command} {file}", program()))
    }
}
