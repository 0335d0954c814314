//! What the sections share: the programs, and the way that cases take turns.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::num::NonZeroU32;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result};
use workload::{Estimate, Job, Report};

use crate::build;
use crate::contender::{Contender, Engine, Peer};
use crate::experiment::Experiment;
use crate::options::Options;
use crate::process::{Caps, Outcome, Unfinished};
use crate::product::Product;
use crate::sections::Section;
use crate::timing::{Length, Runs, Sample};

pub struct Bench {
    pub options: Options,
    pub product: Product,
    phold: Option<Product>,
    release_2: Option<Product>,
    peers: BTreeMap<Peer, PathBuf>,
    pub caps: Caps,
    failures: Cell<u32>,
}

impl Bench {
    /// Builds everything first, so that no compiler runs beside a measurement.
    pub fn prepare(options: Options, machine_bytes: u64) -> Result<Self> {
        let given_bytes = options.memory_cap.map(|megabytes| u64::from(megabytes) * 1_000_000);
        let memory_bytes = given_bytes.unwrap_or(machine_bytes / 4 * 3);
        let caps = Caps { time: options.time_cap, memory_bytes };
        let program = |given: &Option<PathBuf>, build: &dyn Fn() -> Result<PathBuf>| {
            let find = |file: &PathBuf| {
                file.canonicalize().with_context(|| format!("cannot find {}", file.display()))
            };
            given.as_ref().map_or_else(build, find).map(|binary| Product {
                binary,
                launcher: Vec::new(),
                caps,
            })
        };
        let has = |section| options.sections.iter().any(|given| given.includes(section));
        let product = program(&options.ergonet, &build::product)?;
        let needs_phold = [Section::Threads, Section::Ranks, Section::Corners].into_iter().any(has);
        let phold = needs_phold
            .then(|| program(&None, &|| build::phold(has(Section::Ranks))))
            .transpose()?;
        let (mut peers, mut release_2) = (BTreeMap::new(), None);
        for contender in options.contenders.iter().filter(|_| has(Section::SideBySide)) {
            match *contender {
                Contender::Peer(peer) => drop(peers.insert(peer, build::peer(peer)?)),
                Contender::Release2(_) => {
                    release_2 = Some(program(&options.release_2, &build::release_2)?)
                }
                Contender::Ergonet(_) => {}
            }
        }
        Ok(Self { options, product, phold, release_2, peers, caps, failures: Cell::new(0) })
    }

    pub fn phold(&self) -> Result<&Product> {
        self.phold.as_ref().context("the PHOLD example is not built")
    }

    /// The program and the workload of one of ergonet's engines, as it is now or in release 0.2.0.
    pub fn workload(&self, contender: Contender, nodes: u32) -> Result<(&Product, Experiment)> {
        match (contender, &self.release_2) {
            (Contender::Ergonet(engine), _) => {
                Ok((&self.product, Experiment::workload(engine, nodes)))
            }
            (Contender::Release2(engine), Some(product)) => {
                Ok((product, Experiment::workload(engine, nodes)))
            }
            _ => anyhow::bail!("{contender} takes no experiment file"),
        }
    }

    pub fn engines(&self) -> impl Iterator<Item = Engine> {
        self.options.contenders.iter().filter_map(|contender| match contender {
            Contender::Ergonet(engine) => Some(*engine),
            _ => None,
        })
    }

    pub fn shrunk(&self, size: u32) -> u32 {
        size / self.options.shrink
    }

    pub fn steady_length(&self, contender: Contender, nodes: u32) -> Length {
        Length::new(contender.steady_activations_a_node() * u64::from(nodes), self.options.seconds)
    }

    pub fn repetitions_or(&self, default: u32) -> u32 {
        self.options.repetitions.map_or(default, NonZeroU32::get)
    }

    /// Also returns the share of the values' variance that is left.
    pub fn run_peer(&self, peer: Peer, job: Job) -> Outcome<(Sample, Estimate)> {
        let job = serde_json::to_string(&job)?;
        let finished = self.caps.run(Command::new(&self.peers[&peer]).arg(job))?;
        let Report { setup_seconds, run_seconds, work, variance_left } =
            serde_json::from_str(&finished.stdout)?;
        let usage = finished.usage;
        Ok((
            Sample { setup_seconds, run_seconds, observe_seconds: 0.0, work, usage },
            variance_left,
        ))
    }

    /// Measures every case once and then every case again, so that all meet the same noise.
    /// A case that does not finish is not tried again.
    pub fn in_turn<C, T>(
        &self,
        repetitions: u32,
        cases: &[C],
        label: impl Fn(&C) -> String,
        mut measure: impl FnMut(&C) -> Outcome<T>,
    ) -> Vec<Runs<T>> {
        let mut all: Vec<_> = cases.iter().map(|_| Runs(Ok(Vec::new()))).collect();
        for repetition in 1..=repetitions {
            let mut round: Vec<_> = (0_u32..).zip(cases.iter().zip(&mut all)).collect();
            // In a fixed order, a case would always inherit the machine from the same other one.
            let hasher = BuildHasherDefault::<DefaultHasher>::default();
            round.sort_by_key(|(place, _)| hasher.hash_one((repetition, place)));
            for (_, (case, runs)) in round {
                let Ok(results) = &mut runs.0 else { continue };
                eprintln!("[{repetition}/{repetitions}] {}", label(case));
                match measure(case) {
                    Ok(result) => results.push(result),
                    Err(reason) => {
                        if let Unfinished::Failed(error) = &reason {
                            self.fail(error);
                        }
                        runs.0 = Err(reason);
                    }
                }
            }
        }
        all
    }

    /// Times cases against each other. Each has a name, and runs for at least so many events.
    pub fn race<const N: usize>(
        &self,
        cases: [(String, &Product, Experiment); N],
        least: u64,
    ) -> [Runs<Sample>; N] {
        let cases = cases.map(|case| (case, Length::new(least, self.options.seconds)));
        let mut runs = self.in_turn(
            self.repetitions_or(5),
            &cases,
            |((name, ..), _)| name.clone(),
            |((_, product, experiment), length)| {
                length.run(|events| product.run(&experiment.lasting(events)))
            },
        );
        std::array::from_fn(|_| runs.remove(0))
    }

    pub fn fail(&self, error: &anyhow::Error) {
        eprintln!("failed: {error:#}");
        self.failures.update(|count| count + 1);
    }

    pub fn failures(&self) -> u32 {
        self.failures.get()
    }
}
