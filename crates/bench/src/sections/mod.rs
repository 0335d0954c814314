//! The measurements, a file each.

mod agreement;
mod builds;
mod corners;
mod faults;
mod loading;
mod model;
mod observation;
mod scale;
mod side_by_side;
mod solving;
mod splitting;
mod sweep;
mod trace;
mod variants;

use anyhow::Result;
use clap::ValueEnum;

use crate::bench::Bench;

#[derive(Clone, Copy, Eq, PartialEq, ValueEnum)]
pub enum Section {
    /// All but ranks, huge and builds
    All,
    /// ergonet's engines and the peers, on one workload
    SideBySide,
    /// One run on one thread, on two, and on as many as pay
    Threads,
    /// One run on one process and on two ranks; it needs MPI
    Ranks,
    /// Reliable delivery, and PHOLD on many nodes
    Corners,
    /// hubs, networks, observation, trace, sweep, memory and scale
    Cliffs,
    /// The paper's protocols on a ring, a scale-free graph and a star
    Hubs,
    /// Other delays, reliable delivery and far-off timers
    Networks,
    /// The share of a run that goes to watching it
    Observation,
    /// Events a second with the trace on
    Trace,
    /// A sweep on one core and on two
    Sweep,
    /// Peak memory of a run, and of one ten times as long
    Memory,
    /// Ten million nodes, end to end
    Scale,
    /// A hundred million; it needs 16 GB of memory, and 8 GB for temporary files
    Huge,
    /// Reading large edge lists
    Loading,
    /// Solving for the exact answers
    Solving,
    /// As many faults as nodes
    Faults,
    /// Cold builds and tests, beside those of release 0.2.0; it takes half an hour
    Builds,
}

impl Section {
    fn parts(self) -> &'static [Self] {
        use Section::*;
        match self {
            // Faults take memory here, which would count towards the peaks of later sections.
            All => &[SideBySide, Threads, Corners, Cliffs, Loading, Solving, Faults],
            Cliffs => &[Hubs, Networks, Observation, Trace, Sweep, Memory, Scale],
            _ => &[],
        }
    }

    pub fn includes(self, other: Self) -> bool {
        self == other || self.parts().iter().any(|part| part.includes(other))
    }

    pub fn print(self, bench: &Bench) -> Result<()> {
        use Section::*;
        match self {
            All | Cliffs => self.parts().iter().try_for_each(|part| part.print(bench))?,
            Threads => splitting::print_threads(bench)?,
            Ranks => splitting::print_ranks(bench)?,
            Corners => corners::print(bench)?,
            SideBySide => {
                agreement::print(bench);
                side_by_side::print(bench);
            }
            Hubs => variants::print_hubs(bench),
            Networks => variants::print_networks(bench),
            Observation => observation::print(bench),
            Trace => trace::print(bench),
            Sweep => sweep::print(bench),
            Memory => scale::print_long_runs(bench),
            Scale => scale::print_large_run(bench, 10_000_000, 8),
            Huge => scale::print_large_run(bench, 100_000_000, 2),
            Loading => loading::print(bench)?,
            Solving => solving::print(bench),
            Faults => faults::print(bench),
            Builds => builds::print(bench)?,
        }
        Ok(())
    }
}
