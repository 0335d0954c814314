//! A peer's process: a job in its argument, a report on its standard output.

use std::error::Error;
use std::time::Instant;

use serde::{Deserialize, Serialize};

use crate::{Estimate, Work, variance_left};

/// One run of the workload.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub struct Job {
    pub nodes: u32,
    /// Simulated seconds.
    pub time: f64,
    pub seed: u64,
}

/// How the run went.
#[derive(Debug, Deserialize, Serialize)]
pub struct Report {
    pub setup_seconds: f64,
    pub run_seconds: f64,
    pub work: Work,
    pub variance_left: Estimate,
}

/// The workload on one simulator.
pub trait Peer {
    /// Makes and starts the nodes, and schedules the first activation.
    fn set_up(job: Job) -> Self;
    /// Runs for `time` simulated seconds.
    fn run(&mut self, time: f64) -> Work;
    /// In the order of the ring.
    fn values(&self) -> Vec<f64>;
}

/// The whole of a peer's `main`.
pub fn run_peer<P: Peer>() -> Result<(), Box<dyn Error>> {
    let usage = r#"give a job, such as '{"nodes": 100, "time": 1000, "seed": 1}'"#;
    let job: Job = serde_json::from_str(&std::env::args().nth(1).ok_or(usage)?)?;

    let start = Instant::now();
    let mut peer = P::set_up(job);
    let setup_seconds = start.elapsed().as_secs_f64();

    let start = Instant::now();
    let work = peer.run(job.time);
    let run_seconds = start.elapsed().as_secs_f64();

    let variance_left = variance_left(&peer.values());
    let report = Report { setup_seconds, run_seconds, work, variance_left };
    println!("{}", serde_json::to_string(&report)?);
    // Freeing a million nodes one by one would only lengthen the benchmark.
    std::mem::forget(peer);
    Ok(())
}
