//! The command line.

use std::num::NonZeroU32;
use std::path::PathBuf;
use std::time::Duration;

use clap::{Parser, value_parser};

use crate::contender::Contender;
use crate::sections::Section;

/// Times ergonet beside other simulators, and looks for cliffs.
///
/// Tables go to standard output as Markdown, and progress to standard error. The exit status is 1
/// if a run failed or did other work than the rest. A run that reaches a cap is only reported.
#[derive(Parser)]
pub struct Options {
    /// What to measure
    #[arg(long, value_delimiter = ',', default_value = "side-by-side")]
    pub sections: Vec<Section>,

    /// Who takes part; the sections on ergonet alone use the engines named here
    #[arg(
        long,
        value_delimiter = ',',
        default_value = "inline,inline-0.2.0,actors,actors-0.2.0,simcore-callbacks,simcore-async,madsim"
    )]
    pub contenders: Vec<Contender>,

    /// Nodes, for side-by-side and observation
    #[arg(
        long,
        value_delimiter = ',',
        default_value = "100,10000,1000000",
        value_parser = value_parser!(u32).range(i64::from(2 * workload::REACH + 1)..=1 << 30)
    )]
    pub sizes: Vec<u32>,

    /// Divide the other sections' sizes by this, for a quick look
    #[arg(long, default_value_t = 1, value_parser = value_parser!(u32).range(1..=100))]
    pub shrink: u32,

    /// Runs behind each median [default: 5 for side-by-side, threads, ranks, corners and faults, and 1 for the rest]
    #[arg(long)]
    pub repetitions: Option<NonZeroU32>,

    /// Seconds that a timed run should take; a large graph takes longer, to reach a steady state
    #[arg(long, default_value = "2", value_parser = parse_seconds)]
    pub seconds: Duration,

    /// Seconds after which a process is ended
    #[arg(long, default_value = "600", value_parser = parse_seconds)]
    pub time_cap: Duration,

    /// Resident megabytes at which a process is ended [default: 3/4 of the machine's]
    #[arg(long)]
    pub memory_cap: Option<u32>,

    /// Measure this ergonet binary instead of building one
    #[arg(long, value_name = "FILE")]
    pub ergonet: Option<PathBuf>,

    /// The same for release 0.2.0
    #[arg(long, value_name = "FILE")]
    pub release_2: Option<PathBuf>,

    /// What starts ranks, before its `-n`
    #[arg(long, default_value = "mpirun -launcher fork -hosts 127.0.0.1")]
    pub launcher: String,
}

fn parse_seconds(text: &str) -> anyhow::Result<Duration> {
    Ok(Duration::try_from_secs_f64(text.parse()?)?)
}
