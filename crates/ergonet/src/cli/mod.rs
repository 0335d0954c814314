//! The command line. It parses, calls the public library, and prints.

mod completions;
mod console;
mod graph;
mod init;
mod jobs;
mod launcher;
mod options;
mod signals;
mod stored;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use self::console::{HOST, Host, say, tell};
use self::jobs::Ending;
use self::signals::Phase;
use crate::{App, Error, Experiment};

/// Simulates distributed protocols on faulty networks, and says whether they reached the right answer.
#[derive(Parser)]
#[command(
    name = "ergonet",
    version,
    after_help = "To start: ergonet init, and then ergonet run experiment.toml"
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run one experiment
    Run(jobs::Run),
    /// Run the synchronous iteration, and solve for the exact answer
    Solve(jobs::Solve),
    /// Say how long a run must be to reach an error
    Forecast(jobs::Forecast),
    /// Run an experiment over a grid of settings, with replications
    Sweep(jobs::Sweep),
    /// Search for faults that break a protocol's invariants, and shrink them
    Explore(jobs::Explore),
    /// Say what a graph file holds, or convert it
    Graph(graph::Describe),
    /// Read a run's trace
    Trace(stored::Trace),
    /// Draw the report.html of a run or a sweep again
    Report(stored::Report),
    /// Repeat a recorded live run exactly
    Replay(jobs::Replay),
    /// Write an example experiment
    Init(init::Init),
    /// Print the JSON Schema of the experiment file
    Schema,
    /// Print a shell's completion script
    Completions(completions::Completions),
}

impl App {
    /// Runs the command line on the process's arguments. Only this handles signals.
    pub fn main(self) -> ExitCode {
        self.main_on(std::env::args_os()).into()
    }

    /// For the Python package: the command line inside an interpreter, which gives the exit status.
    /// Users start it by typing `program`, and Slurm's jobs with the words of `launcher`.
    #[doc(hidden)]
    pub fn main_hosted(
        self,
        program: String,
        launcher: Vec<OsString>,
        arguments: Vec<OsString>,
    ) -> u8 {
        HOST.get_or_init(|| Host { program, launcher });
        self.main_on(["ergonet".into()].into_iter().chain(arguments))
    }

    fn main_on(self, arguments: impl Iterator<Item = OsString>) -> u8 {
        let command = Cli::parse_from(arguments).command;
        let phase = match command {
            Command::Run(_)
            | Command::Replay(_)
            | Command::Solve(_)
            | Command::Sweep(_)
            | Command::Explore(_) => Phase::SettingUp,
            _ => Phase::NothingToSave,
        };
        signals::listen(phase, tell);
        match execute(&self, command) {
            Ok(Ending::Done) => 0,
            Ok(Ending::Interrupted) => signals::INTERRUPTED,
            Ok(Ending::InvariantBroke) => 3,
            Ok(Ending::Incomplete) => 1,
            Err(error) => {
                tell(&format!("error: {error}"));
                if error.is_bad_input() { 2 } else { 1 }
            }
        }
    }
}

fn execute(app: &App, command: Command) -> Result<Ending, Error> {
    match command {
        Command::Run(run) => return run.execute(app),
        Command::Replay(replay) => return replay.execute(app),
        Command::Solve(solve) => return solve.execute(app),
        Command::Sweep(sweep) => return sweep.execute(app),
        Command::Explore(explore) => return explore.execute(app),
        Command::Forecast(forecast) => forecast.execute(app),
        Command::Graph(graph) => graph.execute(),
        Command::Trace(trace) => trace.execute(),
        Command::Report(report) => report.execute(),
        Command::Init(init) => init.execute(),
        Command::Schema => say(&Experiment::schema()),
        Command::Completions(completions) => completions.execute(app, Cli::command()),
    }
    .map(|()| Ending::Done)
}
