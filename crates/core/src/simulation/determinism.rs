//! Finds the first event at which two runs with one seed differ.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use ergonet_graph::Graph;
use ergonet_setup::internal::failed;
use ergonet_sim::Scenario;
use ergonet_sim::internal::lock;
use ergonet_sim::trace::{TraceEvent, Tracer};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Simulation;
use crate::output::write_line;
use crate::registry::Constructed;
use crate::{Error, Experiment, Protocol, Setup};

impl Experiment {
    /// Runs the protocol twice up to `time`, and compares every event, message and published value.
    ///
    /// # Errors
    /// With the first event that differs. The usual causes are the order of a `HashMap`, the wall
    /// clock, `select!`, and random numbers from anywhere but the node's context.
    pub fn check_determinism<Parameters: DeserializeOwned + Serialize, P: Protocol>(
        &self,
        constructor: impl Fn(Parameters, &mut Setup<'_>) -> Result<P, Error>,
        time: Duration,
    ) -> Result<(), Error> {
        let start = || {
            let (protocol, scenario) = self
                .set_up(|config, setup| Constructed::new(&config.protocol, setup, &constructor))?;
            let transcript =
                Arc::new(Transcript { graph: scenario.graph.clone(), lines: Mutex::default() });
            let scenario = Scenario { tracer: Some(transcript.clone()), ..scenario };
            Ok((Simulation::<P>::start(protocol, scenario)?, transcript))
        };
        let (mut runs, mut agreed) = ([start()?, start()?], 0);
        let mut goes_on = true;
        loop {
            let [first, second] = runs.each_ref().map(|(_, transcript)| transcript.take());
            let common = first.iter().zip(&second).take_while(|(one, other)| one == other).count();
            agreed += common;
            if first != second {
                let [one, other] = [first, second]
                    .map(|lines| lines.get(common).cloned().unwrap_or("nothing".to_owned()));
                let (seed, event) = (runs[0].0.seed(), agreed + 1);
                return Err(failed(format!(
                    "two runs with seed {seed} differ at event {event}:\n  {one}\n  {other}"
                )));
            }
            if !goes_on {
                return Ok(());
            }
            goes_on = false;
            for (simulation, _) in &mut runs {
                goes_on |= simulation.advance(time.into(), 1024)?;
            }
        }
    }
}

/// Keeps trace lines until they are compared.
struct Transcript {
    graph: Arc<Graph>,
    lines: Mutex<Vec<u8>>,
}

impl Transcript {
    fn take(&self) -> Vec<String> {
        let bytes = std::mem::take(&mut *lock(&self.lines));
        String::from_utf8_lossy(&bytes).lines().map(str::to_owned).collect()
    }
}

impl Tracer for Transcript {
    fn render(&self, event: &TraceEvent<'_>, out: &mut Vec<u8>) {
        // Writing to memory does not fail.
        let _ = write_line(out, &self.graph, event);
    }

    fn append(&self, line: &[u8]) {
        lock(&self.lines).extend(line);
    }
}
