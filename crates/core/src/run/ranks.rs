//! One run on the ranks of an MPI job. Each sets it up for itself, and then they compare.

use std::ops::Range;
use std::time::Instant;

use ergonet_setup::internal::failed;
use ergonet_sim::engine::ranks::{Cluster, Share};
use ergonet_sim::{Failure, Now, Scenario};
use ergonet_text::{listed, terminal};
use serde::{Deserialize, Serialize};

use super::course::Settling;
use super::{Outcome, course, run, set_up, splitting, with_files};
use crate::control::Position;
use crate::drive::{engine_error, on_own_thread};
use crate::output::{Logs, unwritten_trace};
use crate::prepare::{ReadyRun, digest, digest_of_file};
use crate::registry::Registry;
use crate::{Control, Destination, Engine, Error, Experiment};

/// How a rank's set-up went.
#[derive(Deserialize, Serialize)]
enum Standing {
    /// All that its run depends on: the name of each part, and its digest.
    Ready(Vec<(String, String)>),
    Failed {
        text: String,
        is_bad_input: bool,
    },
}

/// A rank that has no experiment takes part too, so that the others hear why.
pub fn on_ranks(
    registry: &Registry,
    experiment: Result<Experiment, Error>,
    destination: Option<Destination>,
    control: &Control,
) -> Result<Option<Outcome>, Error> {
    on_own_thread(|| {
        let began = Instant::now();
        let cluster = Cluster::join().map_err(engine_error)?;
        let is_first = cluster.rank == 0;
        let control = &if is_first { control.clone() } else { control.clone().on_notice(|_| ()) };
        let own_destination = destination.as_ref().filter(|_| is_first);
        let (experiment, unread) = match experiment {
            Ok(experiment) => (experiment, Ok(())),
            Err(error) => (Experiment::new(), Err(error)),
        };
        // A panic in a constructor is an error like any other, which the other ranks must hear of.
        let ready = unread.and_then(|()| {
            on_own_thread(|| prepare(registry, &experiment, own_destination, is_first, control))
        });
        let ready = agree(&cluster, &experiment, ready.map_err(|error| experiment.place(error)));
        if is_first {
            let outcome = lead(&cluster, ready?, destination, control, began);
            cluster.dismiss();
            return outcome.map(Some).map_err(|error| experiment.place(error));
        }
        // Rank 0 reports any error.
        if let Ok(ready) = &ready {
            follow(&cluster, ready, destination.is_some(), control)?;
        }
        Ok(None)
    })
}

fn prepare(
    registry: &Registry,
    experiment: &Experiment,
    destination: Option<&Destination>,
    is_first: bool,
    control: &Control,
) -> Result<ReadyRun, Error> {
    let mut config = experiment.config()?;
    if config.graph.file.as_deref().is_some_and(|file| file == "-") {
        return Err(Error::at(
            "graph.file",
            "standard input reaches only one rank; save the graph to a file",
        ));
    }
    if !experiment.table.contains_key("engine") {
        config.engine = Engine::Inline;
    }
    if !is_first {
        (config.reference, config.stop.error) = (false, None);
        (config.invariants.error, config.invariants.after) = (None, None);
    }
    set_up(registry, experiment, config, destination, control)
}

fn parts(experiment: &Experiment, ready: &ReadyRun) -> std::io::Result<Vec<(String, String)>> {
    let mut parts = vec![
        ("program".to_owned(), digest_of_file(&std::env::current_exe()?)?),
        ("experiment".to_owned(), digest(experiment.table.to_string().as_bytes())?),
    ];
    for file in &ready.findings.files {
        parts.push((format!("file {}", listed([file.to_string_lossy()])), digest_of_file(file)?));
    }
    Ok(parts)
}

/// Fails on all ranks, or on none.
fn agree(
    cluster: &Cluster,
    experiment: &Experiment,
    ready: Result<ReadyRun, Error>,
) -> Result<ReadyRun, Error> {
    let own = match ready.as_ref().map(|ready| parts(experiment, ready)) {
        Ok(Ok(parts)) => Standing::Ready(parts),
        Ok(Err(cause)) => Standing::Failed {
            text: format!("cannot compare its input: {cause}"),
            is_bad_input: true,
        },
        Err(error) => {
            Standing::Failed { text: error.to_string(), is_bad_input: error.is_bad_input() }
        }
    };
    let all = cluster.tell_all(&serde_json::to_vec(&own).map_err(failed)?);
    let (ready, mut first) = (ready?, None);
    for (rank, bytes) in all.iter().enumerate() {
        match serde_json::from_slice(bytes).map_err(failed)? {
            Standing::Failed { text, is_bad_input } => {
                let text = format!("on rank {rank}: {text}");
                return Err(if is_bad_input { Error::new(text) } else { failed(text) });
            }
            Standing::Ready(parts) => {
                let first: &Vec<_> = first.get_or_insert_with(|| parts.clone());
                if let Some(((name, _), _)) =
                    first.iter().zip(&parts).find(|(one, other)| one.1 != other.1)
                {
                    return Err(Error::new(format!(
                        "rank {rank} differs from rank 0 in the {}; the ranks share one run, so give them all the same",
                        terminal(name)
                    )));
                }
            }
        }
    }
    Ok(ready)
}

fn share_of(ready: &ReadyRun) -> impl Fn(Range<usize>, Scenario) -> Result<Share, Failure> {
    |nodes, scenario| ready.problem.protocol.clone().start_share(nodes, scenario)
}

fn lead(
    cluster: &Cluster,
    ready: ReadyRun,
    destination: Option<Destination>,
    control: &Control,
    began: Instant,
) -> Result<Outcome, Error> {
    let obstacle = match cluster.size {
        1 => Some(
            "MPI has found no other rank; start the program with the launcher of the MPI that it was built with",
        ),
        ranks if ranks > ready.scenario.graph.node_count() => {
            Some("there are more ranks than nodes; start fewer")
        }
        _ => splitting::obstacle(&ready),
    };
    with_files(ready, destination, control, |ready, folder| {
        if let Some(why) = obstacle {
            control.warn(format!("the run is not split over ranks: {why}"));
            return run(ready, folder, None, control, began);
        }
        if ready.config.threads.is_some_and(|threads| threads > 1) {
            control.warn("each rank has one thread; start a rank for each core instead");
        }
        let start = |scenario| cluster.lead(&share_of(ready), scenario);
        course::run(ready, folder, start, Settling::OnceClear, control, began)?.conclude()
    })
}

fn follow(
    cluster: &Cluster,
    ready: &ReadyRun,
    has_files: bool,
    control: &Control,
) -> Result<(), Error> {
    let tracer = (has_files && ready.config.trace.is_enabled()).then(|| unwritten_trace(ready));
    let logs = Logs::new(control, tracer.is_some(), &ready.scenario.graph)?;
    let scenario = Scenario { tracer, logger: Some(logs.printer()), ..ready.scenario.clone() };
    // From here on a signal asks for the results so far.
    control.report(0.0, Position::Running { now: Now::default(), error: None });
    logs.capture(|| cluster.follow(&share_of(ready), &scenario, &|| control.is_cancelled()));
    Ok(())
}
