//! `ergonet graph`.

use std::path::{Path, PathBuf};

use clap::Args;
use ergonet_text::shell_path;

use super::console::{control, print, tell};
use super::options::Settings;
use crate::{Error, Experiment};

#[derive(Args)]
pub(super) struct Describe {
    /// A graph file, - for standard input, or an experiment file (.toml)
    file: Option<PathBuf>,
    #[command(flatten)]
    settings: Settings,
    /// Write the graph to a .csv or .graphml file
    #[arg(long, value_name = "FILE")]
    write: Option<PathBuf>,
    /// Replace the file that --write names
    #[arg(long, requires = "write")]
    force: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Describe {
    pub fn execute(self) -> Result<(), Error> {
        let is_toml =
            |file: &Path| file.extension().is_some_and(|it| it.eq_ignore_ascii_case("toml"));
        let experiment = self.settings.apply(match &self.file {
            Some(file) if is_toml(file) => Experiment::from_file(file)?,
            Some(file) => Experiment::new().set("graph.file", file)?,
            None => Experiment::new(),
        })?;
        let graph = experiment.describe_graph()?;
        if let Some(path) = &self.write {
            if path.exists() && !self.force {
                return Err(Error::new(format!(
                    "{} exists; name another file, or add --force to replace it",
                    shell_path(path)
                )));
            }
            graph.write(path, &control())?;
            tell(&format!("wrote {}", shell_path(path)));
        }
        print(&graph, self.json)
    }
}
