//! The measurements, a file each.

mod agreement;
mod loading;
mod observation;
mod scale;
mod side_by_side;
mod solving;
mod sweep;
mod trace;
mod variants;

use anyhow::Result;
use clap::ValueEnum;

use crate::bench::Bench;

#[derive(Clone, Copy, ValueEnum)]
pub enum Section {
    /// side-by-side, cliffs, loading and solving
    All,
    /// ergonet's engines and the peers, on one workload
    SideBySide,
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
    /// Reading large edge lists
    Loading,
    /// Solving for the exact answers
    Solving,
}

impl Section {
    pub fn has_peers(self) -> bool {
        matches!(self, Self::All | Self::SideBySide)
    }

    pub fn print(self, bench: &Bench) -> Result<()> {
        use Section::*;
        let each = |parts: &[Self]| parts.iter().try_for_each(|part| part.print(bench));
        match self {
            All => each(&[SideBySide, Cliffs, Loading, Solving])?,
            Cliffs => each(&[Hubs, Networks, Observation, Trace, Sweep, Memory, Scale])?,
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
            Scale => scale::print_large_run(bench),
            Loading => loading::print(bench)?,
            Solving => solving::print(bench),
        }
        Ok(())
    }
}
