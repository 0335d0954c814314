//! From a sweep as it was asked for to the runs that its folder lacks.

use std::num::NonZeroUsize;

use ergonet_text::{counted, shell_path};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::check::check;
use super::claim::{check_folder, claim};
use super::outcome::{Standing, SweepOutcome};
use super::slurm::read_backlog;
use super::work::Work;
use super::{Plan, RunId, Shard, Sweep, combine};
use crate::control::Position;
use crate::registry::Registry;
use crate::{AnyProtocol, Control, Error, Setup};

impl Sweep {
    /// Does the runs that the folder lacks, with the protocol that `constructor` makes. Once all
    /// are there, it writes the tables and the report. A run that fails becomes a row.
    ///
    /// ```
    /// # use ergonet_core::{Control, Error, Experiment, NoParameters, NodeId, Protocol, Sweep};
    /// # struct Gossip;
    /// # impl Protocol for Gossip { type Node = (); type Message = (); fn init(&self, _: NodeId) {} }
    /// # let folder = tempfile::tempdir().unwrap();
    /// let experiment = Experiment::parse(
    ///     "graph = { generator = 'ring', nodes = 5 }
    ///      stop.time = 10
    ///      sweep = { replications = 3, vary.network.loss = [0, 0.1] }",
    /// )?;
    /// let sweep = Sweep::new(experiment, &folder);
    /// let outcome = sweep.run(|_: NoParameters, _| Ok(Gossip), &Control::new())?;
    /// assert_eq!((outcome.runs(), outcome.missing()), (6, 0));
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// If any setting is faulty, or the folder holds another sweep or cannot be written.
    pub fn run<Parameters: DeserializeOwned + Serialize, P: Into<AnyProtocol>>(
        &self,
        constructor: impl Fn(Parameters, &mut Setup<'_>) -> Result<P, Error> + Send + Sync + 'static,
        control: &Control,
    ) -> Result<SweepOutcome, Error> {
        let (registry, experiment) = Registry::of_one(&self.experiment, constructor)?;
        sweep_by_name(&registry, &Self { experiment, ..self.clone() }, control)
    }
}

/// Sweeps the protocols that the experiment names.
pub fn sweep_by_name(
    registry: &Registry,
    sweep: &Sweep,
    control: &Control,
) -> Result<SweepOutcome, Error> {
    let plan = Plan::new(&sweep.experiment)?;
    check_folder(&sweep.folder)?;
    if let Some(slurm) = &sweep.slurm {
        slurm.check(control)?;
    }
    control.report(0.0, Position::Checking { settings: plan.settings() });
    let mut checked = check(registry, &plan, control)?;
    let candidates = candidates(sweep, &plan, &checked.manifest.identity.digest())?;
    // From here on a cancellation is heeded, and cannot leave half of a submission.
    control.report(0.0, Position::Sweeping { stored: 0, to_do: candidates.len() });
    let (store, _lock) = claim(sweep, &plan, &mut checked)?;
    control.tell_findings(&checked.findings);

    let to_do: Vec<_> = candidates.iter().copied().filter(|run| !store.has(*run)).collect();
    if let kept @ 1.. = candidates.len() - to_do.len() {
        let is_traced = sweep.experiment.was_changed("trace.enabled");
        let untraced = if is_traced { "; --force does them again, with traces" } else { "" };
        let (folder, kept) = (shell_path(&sweep.folder), counted(kept, "run"));
        control.note(format!("{folder} holds {kept} already{untraced}"));
    }
    let outcome = |ran, missing, standing| SweepOutcome {
        folder: sweep.folder.clone(),
        settings: plan.settings(),
        runs: plan.runs().count(),
        ran,
        missing,
        was_interrupted: control.is_cancelled(),
        standing,
    };
    if let Some(slurm) =
        sweep.slurm.as_ref().filter(|_| !to_do.is_empty() && !control.is_cancelled())
    {
        let submitted = slurm.submit(&store, &to_do, sweep.jobs, control)?;
        return Ok(outcome(0, to_do.len(), Standing::Submitted(submitted)));
    }

    let cores = || std::thread::available_parallelism().ok();
    let jobs = sweep.jobs.or_else(cores).map_or(1, NonZeroUsize::get);
    let ran = Work { registry, plan: &plan, store: &store, jobs, control }.run(checked, &to_do)?;
    Ok(match plan.runs().filter(|run| !store.has(*run)).count() {
        0 => outcome(ran, 0, Standing::Finished(combine(&store, control)?)),
        missing => outcome(ran, missing, Standing::Unfinished),
    })
}

/// The runs that are this process's to do, unless they are stored.
fn candidates(sweep: &Sweep, plan: &Plan, mark: &str) -> Result<Vec<RunId>, Error> {
    let shard = sweep.shard.unwrap_or(Shard::WHOLE);
    let Some(list) = &sweep.among else { return Ok(shard.pick(plan.runs()).collect()) };
    // The replications may have been lowered since the list was made.
    let is_planned =
        |run: &RunId| run.setting < plan.settings() && run.replication < plan.replications;
    Ok(shard.pick(read_backlog(list, mark)?.into_iter()).filter(is_planned).collect())
}
