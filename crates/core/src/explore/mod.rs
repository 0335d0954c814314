//! Searches for faults under which a protocol breaks an invariant, and shrinks what it finds.

mod bounds;
mod keeper;
mod mix;
mod outcome;
mod pool;
mod shrink;
mod trial;

use std::num::NonZeroUsize;
use std::time::Instant;

use ergonet_sim::Stream;
use serde::Serialize;
use serde::de::DeserializeOwned;

pub use self::outcome::{Counterexample, Exploration};

use self::bounds::Bounds;
use self::keeper::Keeper;
use self::outcome::Tally;
use self::pool::Pool;
use self::trial::{Lab, Plan};
use crate::config::{self, Config};
use crate::control::Position;
use crate::drive::on_own_thread;
use crate::prepare::ReadyRun;
use crate::registry::Registry;
use crate::{AnyProtocol, Control, Destination, Engine, Error, Experiment, Setup};

/// A search for faults that break an invariant, for `App::explore`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Search {
    /// The protocol and its network. Its `[explore]` has the seeds, and the bounds of the faults.
    pub experiment: Experiment,
    /// How many runs go at once; by default one for each core. It changes no result.
    pub jobs: Option<NonZeroUsize>,
    /// Where a failure's experiment file, trace and report go; by default nowhere.
    pub destination: Option<Destination>,
}

impl Search {
    /// On all cores, and with no files.
    pub fn new(experiment: Experiment) -> Self {
        Self { experiment, jobs: None, destination: None }
    }
}

impl Experiment {
    /// For a test: does what `ergonet explore` does, to the protocol that `constructor` makes.
    ///
    /// # Errors
    /// If an invariant breaks or a node panics. The error has the shrunk experiment as a file.
    pub fn explore<Parameters: DeserializeOwned + Serialize, P: Into<AnyProtocol>>(
        &self,
        constructor: impl Fn(Parameters, &mut Setup<'_>) -> Result<P, Error> + Send + Sync + 'static,
    ) -> Result<(), Error> {
        let (registry, experiment) = Registry::of_one(self, constructor)?;
        explore(&registry, &Search::new(experiment), &Control::new())?.passed()
    }
}

/// Searches with the protocol that the experiment names.
pub fn explore(
    registry: &Registry,
    search: &Search,
    control: &Control,
) -> Result<Exploration, Error> {
    let experiment = &search.experiment;
    on_own_thread(|| {
        let began = Instant::now();
        control.report(0.0, Position::SettingUp);
        let keeper = Keeper::new(search.destination.as_ref(), control)?;
        let config = searchable(experiment.config()?, experiment, control);
        let given_stop = config.stop;
        let ready = ReadyRun::load(registry, experiment, config)?;
        control.tell_findings(&ready.findings);
        let lab = Lab::new(experiment, &ready, given_stop)?;
        let bounds = Bounds::new(&lab)?;
        if !lab.has_invariants {
            control.warn(
                "the protocol states no invariants, so only a panic can fail; see Protocol::invariants, \
                 or set invariants.error and invariants.after",
            );
        }

        let (seeds, pool) = (ready.config.explore.seeds, Pool::new(&lab, search.jobs, control));
        let plan = |run: u64| {
            let seed = ready.config.seed.wrapping_add(run) & i64::MAX.cast_unsigned();
            let random = mix::faults(&bounds, &mut Stream::Search.random(seed, 0));
            Plan { seed, faults: [&ready.config.faults[..], &random].concat(), end: bounds.end }
        };
        let mut tally = Tally::default();
        control.report(0.0, Position::Exploring { runs: 0, seeds });
        let found = pool.first_failure(seeds, &plan, &|_| true, &mut |plan, trial| {
            tally.add(plan, trial);
            control.report(tally.runs as f64 / seeds as f64, Position::Exploring { runs: tally.runs, seeds });
        })?;
        let failure = found.map(|found| {
            let shrunk = shrink::shrink(&pool, &bounds, found.clone())?;
            keeper.keep(&lab, &found, &shrunk)
        });
        let exploration = Exploration::new(&lab, &bounds, tally, failure.transpose()?, began, control);
        keeper.conclude(&ready, &exploration).map(|()| exploration)
    })
    .map_err(|error| experiment.place(error))
}

/// The experiment with one graph for all seeds, in simulated time, and in the format that shrinks.
fn searchable(mut config: Config, experiment: &Experiment, control: &Control) -> Config {
    if config.format < config::FORMAT && experiment.table.contains_key("format") {
        control.note("the search uses format 2, in which a fault changes nothing before it starts");
    }
    if config.engine == Engine::Live {
        control.note("the search runs in simulated time, which one seed can repeat");
        (config.engine, config.live) = (Engine::Actors, Default::default());
    }
    config.graph.seed = Some(config.graph_seed());
    Config { format: config::FORMAT, ..config }
}
