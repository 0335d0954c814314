//! The library's front door: a set of protocols, and all that can be done with them.

use std::path::Path;

use ergonet_core::internal::{self as jobs, Registry};
use ergonet_protocols::Table;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{
    AnyProtocol, Control, Destination, Error, Experiment, Exploration, Forecast, Outcome,
    Recording, Search, Setup, Simulation, Solution, Sweep, SweepOutcome,
};

/// A set of protocols, the built-in ones included, and the means to run experiments with them.
///
/// ```no_run
/// # use ergonet::{App, NoParameters, NodeId, Protocol};
/// # struct Rumour;
/// # impl Protocol for Rumour { type Node = (); type Message = (); fn init(&self, _: NodeId) {} }
/// fn main() -> std::process::ExitCode {
///     App::new().protocol("rumour", |_: NoParameters, _| Ok(Rumour)).main()
/// }
/// ```
pub struct App {
    protocols: Registry,
}

impl App {
    /// With the built-in protocols.
    pub fn new() -> Self {
        let mut built_in = BuiltIn(Registry::default());
        ergonet_protocols::fill(&mut built_in);
        Self { protocols: built_in.0 }
    }

    /// Adds a protocol, in place of any that has the same name.
    ///
    /// `Parameters` is read from the experiment's `[protocol]` table, where a key that it does not
    /// have is an error. It is written back with the results, so that its defaults are on record.
    pub fn protocol<Parameters, P>(
        mut self,
        name: &str,
        constructor: impl Fn(Parameters, &mut Setup<'_>) -> Result<P, Error> + Send + Sync + 'static,
    ) -> Self
    where
        Parameters: DeserializeOwned + Serialize,
        P: Into<AnyProtocol>,
    {
        self.protocols.insert(name, constructor);
        self
    }

    pub(crate) fn protocol_names(&self) -> impl Iterator<Item = &str> {
        self.protocols.names()
    }

    /// Runs an experiment to its end, with no files. It blocks, and may be called from async code.
    ///
    /// # Errors
    /// If the experiment is faulty, or a node panics.
    pub fn run(&self, experiment: &Experiment) -> Result<Outcome, Error> {
        self.run_with(experiment, None, &Control::new())
    }

    /// Like [`run`](Self::run), and writes the result files into `folder`.
    ///
    /// # Errors
    /// Also if the folder holds results already, or cannot be written.
    pub fn run_into(
        &self,
        experiment: &Experiment,
        folder: impl AsRef<Path>,
    ) -> Result<Outcome, Error> {
        let destination = Destination::Folder(folder.as_ref().to_owned());
        self.run_with(experiment, Some(destination), &Control::new())
    }

    /// Like [`run`](Self::run), with progress and cancellation, and with files if they have a
    /// destination. A run that is cancelled gives what it has reached.
    ///
    /// # Errors
    /// As [`run_into`](Self::run_into).
    pub fn run_with(
        &self,
        experiment: &Experiment,
        destination: Option<Destination>,
        control: &Control,
    ) -> Result<Outcome, Error> {
        jobs::run_by_name(&self.protocols, experiment, destination, control)
    }

    /// Like [`run_with`](Self::run_with), split over the ranks of an MPI job, all of which must
    /// call it. Rank 0 writes the files and gets the outcome, or any rank's error. A process can
    /// call it once, and must not use MPI otherwise. `experiment` is the outcome of reading one,
    /// so that a rank that could not tells the others, rather than leave them waiting.
    ///
    /// # Errors
    /// Also if the ranks have different programs, experiments or input files.
    #[cfg(feature = "mpi")]
    pub fn run_on_ranks(
        &self,
        experiment: Result<Experiment, Error>,
        destination: Option<Destination>,
        control: &Control,
    ) -> Result<Option<Outcome>, Error> {
        jobs::on_ranks(&self.protocols, experiment, destination, control)
    }

    /// Starts a [`Simulation`] of the experiment's protocol, which may be a built-in one.
    ///
    /// ```
    /// # use std::time::Duration;
    /// let experiment = ergonet::Experiment::parse(
    ///     "graph = { generator = 'ring', nodes = 8 }\nprotocol.name = 'averaging'",
    /// )?;
    /// let mut simulation = ergonet::App::new().simulate(&experiment)?;
    /// let is_close = |now: &ergonet::Simulation| now.error() < Some(0.01);
    /// assert!(simulation.run_until_holds(Duration::from_secs(99), is_close)?.is_some());
    /// # Ok::<(), ergonet::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the experiment is faulty, or a node panics as it starts.
    pub fn simulate(&self, experiment: &Experiment) -> Result<Simulation, Error> {
        jobs::simulate_by_name(&self.protocols, experiment)
    }

    /// Repeats a recorded live run exactly.
    ///
    /// # Errors
    /// Also if the values differ from those that were recorded.
    pub fn replay(
        &self,
        recording: Recording,
        destination: Option<Destination>,
        control: &Control,
    ) -> Result<Outcome, Error> {
        jobs::replay(&self.protocols, recording, destination, control)
    }

    /// Runs the protocol's synchronous iteration beside its exact answer: for so many `steps`, or
    /// else until the error is 10⁻¹² or a few seconds' work is done.
    ///
    /// # Errors
    /// If the experiment is faulty, or the results cannot be written.
    pub fn solve(
        &self,
        experiment: &Experiment,
        steps: Option<u64>,
        destination: Option<Destination>,
        control: &Control,
    ) -> Result<Solution, Error> {
        jobs::solve(&self.protocols, experiment, steps, destination, control)
    }

    /// Works out, before any run, how long one must be for its time averages to reach `error`.
    ///
    /// # Errors
    /// If the experiment is faulty. An error that is out of reach is a [reason](Forecast::reason).
    pub fn forecast(
        &self,
        experiment: &Experiment,
        error: f64,
        control: &Control,
    ) -> Result<Forecast, Error> {
        jobs::forecast(&self.protocols, experiment, error, control)
    }

    /// Runs many seeds, each with its own random faults, until an invariant breaks or a node
    /// panics. Then it shrinks that failure.
    ///
    /// # Errors
    /// If the experiment is faulty. A [failure](Exploration::failure) that it finds is no error.
    pub fn explore(&self, search: &Search, control: &Control) -> Result<Exploration, Error> {
        jobs::explore(&self.protocols, search, control)
    }

    /// Does the runs that the sweep's folder lacks, and writes its tables and its report once all
    /// are there. A run that fails becomes a row.
    ///
    /// # Errors
    /// If any setting is faulty, or the folder holds another sweep or cannot be written.
    pub fn sweep(&self, sweep: &Sweep, control: &Control) -> Result<SweepOutcome, Error> {
        jobs::sweep_by_name(&self.protocols, sweep, control)
    }
}

impl Default for App {
    fn default() -> Self {
        Self::new()
    }
}

struct BuiltIn(Registry);

impl Table for BuiltIn {
    fn add<Parameters: DeserializeOwned + Serialize + 'static>(
        &mut self,
        name: &'static str,
        constructor: fn(Parameters, &mut Setup<'_>) -> Result<AnyProtocol, Error>,
    ) {
        self.0.insert(name, constructor);
    }
}
