//! Repeats a recorded live run, and checks that it ends as it did.

use std::path::{Path, PathBuf};

use ergonet_results::{ComponentRow, EXPERIMENT_FILE, NodeRow, StoppedBy, Summary, read_rows};
use ergonet_setup::internal::failed;
use ergonet_sim::engine::Steps;
use ergonet_text::shell_path;

use super::course::{RecordedEnd, Settling};
use super::{Outcome, Recorded, from_start};
use crate::output::{RECORDING_FILE, open_recording};
use crate::registry::Registry;
use crate::{Control, Destination, Error, Experiment};

/// A live run that was traced, for `App::replay`.
pub struct Recording {
    /// Its experiment. Change only what is watched, such as `trace`.
    pub experiment: Experiment,
    folder: PathBuf,
    steps: Steps,
}

impl Recording {
    /// Opens the run in `folder`.
    ///
    /// # Errors
    /// If it holds no recording, or one from a later release.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self, Error> {
        let folder = folder.as_ref().to_owned();
        let steps = open_recording(&folder)?;
        Ok(Self { experiment: Experiment::from_file(folder.join(EXPERIMENT_FILE))?, folder, steps })
    }
}

/// Repeats it, and compares the values.
pub fn replay(
    registry: &Registry,
    recording: Recording,
    destination: Option<Destination>,
    control: &Control,
) -> Result<Outcome, Error> {
    let Recording { experiment, folder, steps } = recording;
    let whole = |folder: &Path| folder.canonicalize().ok();
    let out = destination.as_ref().and_then(Destination::given);
    if out.is_some_and(|out| whole(out) == whole(&folder)) {
        return Err(Error::new(format!(
            "--out would replace the {RECORDING_FILE} that is being replayed; name another folder"
        )));
    }
    let summary = Summary::read(&folder).ok().filter(|it| it.stopped_by == StoppedBy::Settled);
    let settling = Settling::AsRecorded(
        summary.map(|it| RecordedEnd { activations: it.activations, time: it.time }),
    );
    let recorded = Some(Recorded { steps, settling });
    let outcome = from_start(registry, &experiment, destination, recorded, control)?;
    if !(control.is_cancelled() && outcome.was_interrupted()) {
        compare(&outcome, &folder, control)?;
    }
    Ok(outcome)
}

fn compare(outcome: &Outcome, folder: &Path, control: &Control) -> Result<(), Error> {
    // A run that crashed has left nothing to compare with.
    let Ok(nodes) = read_rows::<NodeRow>(folder) else { return Ok(()) };
    let original: Vec<_> = match read_rows::<ComponentRow>(folder) {
        Ok(components) => components.flatten().map(|row| [row.value, row.estimate]).collect(),
        Err(_) => nodes.flatten().map(|row| [row.value, row.estimate]).collect(),
    };
    let bits = |value: Option<f64>| value.filter(|value| !value.is_nan()).map(f64::to_bits);
    let replayed = outcome.values().iter().zip(outcome.estimates());
    let replayed = replayed.map(|(value, estimate)| [Some(*value), Some(*estimate)].map(bits));
    if !replayed.eq(original.into_iter().map(|numbers| numbers.map(bits))) {
        return Err(failed(format!(
            "the replay's values differ from those in {}: the recording is cut short, the experiment or its \
             files have changed, or the protocol is not deterministic",
            shell_path(folder)
        )));
    }
    control.note(format!("the values equal those in {}, bit for bit", shell_path(folder)));
    Ok(())
}
