//! From a sweep as it was asked for to the runs that its folder lacks.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use ergonet_text::{counted, shell_path};

use super::check::check;
use super::claim::{check_folder, claim};
use super::outcome::{Standing, SweepOutcome};
use super::work::Work;
use super::{Plan, RunId, Shard, Slurm, backlog, combine};
use crate::control::Position;
use crate::registry::Registry;
use crate::{Control, Error, Experiment};

/// An experiment over the grid of settings in its `[sweep]`, for [`App::sweep`](crate::App::sweep).
///
/// ```
/// # use ergonet::{App, Control, Experiment, Sweep};
/// # let folder = tempfile::tempdir().unwrap();
/// let experiment = Experiment::parse(
///     "graph = { generator = 'ring', nodes = 5 }
///      protocol.name = 'averaging'
///      sweep = { replications = 3, vary.network.loss = [0, 0.1] }",
/// )?;
/// let outcome = App::new().sweep(&Sweep::new(experiment, &folder), &Control::new())?;
/// assert_eq!((outcome.runs(), outcome.missing()), (6, 0));
/// # Ok::<(), ergonet::Error>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sweep {
    /// What is run.
    pub experiment: Experiment,
    /// Where the results go. The runs that it holds are not done again.
    pub folder: PathBuf,
    /// Whether to discard the sweep that the folder holds, and start afresh.
    pub replace: bool,
    /// How many runs go at once. Default: one for each core.
    pub jobs: Option<NonZeroUsize>,
    /// Only this share of the runs, beside others in the same folder.
    pub shard: Option<Shard>,
    /// Only the runs that this file lists, which a submission to Slurm wrote. A shard is then a
    /// share of those.
    pub among: Option<PathBuf>,
    /// Hands the runs to Slurm, whose jobs start this program's [`App::main`](crate::App::main).
    pub slurm: Option<Slurm>,
}

impl Sweep {
    /// All runs, here and on all cores.
    pub fn new(experiment: Experiment, folder: impl AsRef<Path>) -> Self {
        let folder = folder.as_ref().to_owned();
        Self {
            experiment,
            folder,
            replace: false,
            jobs: None,
            shard: None,
            among: None,
            slurm: None,
        }
    }
}

pub(crate) fn drive(
    registry: &Registry,
    sweep: &Sweep,
    control: &Control,
) -> Result<SweepOutcome, Error> {
    let plan = Plan::new(&sweep.experiment)?;
    check_folder(&sweep.folder)?;
    sweep.slurm.iter().try_for_each(|slurm| slurm.check(control))?;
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
    Ok(shard.pick(backlog::read(list, mark)?.into_iter()).filter(is_planned).collect())
}
