//! `ergonet completions`.

use clap::builder::PossibleValuesParser;
use clap::{Args, Command};

use super::console::{program, say};
use crate::{App, Error, Experiment};

#[derive(Args)]
pub(super) struct Completions {
    /// The shell
    shell: clap_complete::Shell,
}

impl Completions {
    pub fn execute(self, app: &App, command: Command) -> Result<(), Error> {
        // The parser takes any word for these, so that a wrong one gets a suggestion of our own.
        let offer = |command: Command| {
            command.mut_args(|argument| {
                let words: Vec<String> = match argument.get_id().as_str() {
                    "protocol" => app.protocol_names().map(str::to_owned).collect(),
                    "example" => Experiment::examples().map(|(name, _)| name.to_owned()).collect(),
                    "event" => super::stored::EVENT_KINDS.map(str::to_owned).into(),
                    _ => return argument,
                };
                argument.value_parser(PossibleValuesParser::new(words))
            })
        };
        let mut script = Vec::new();
        clap_complete::generate(
            self.shell,
            &mut command.mut_subcommands(offer),
            program(),
            &mut script,
        );
        say(String::from_utf8_lossy(&script).trim_end())
    }
}
