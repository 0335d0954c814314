//! The synchronous iteration beside the exact answer.

use std::borrow::Cow;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use ergonet_results::{RESULTS_FORMAT, write_json};
use ergonet_text::{count, counted, number, shell_path, terminal};
use serde::Serialize;

use crate::control::Position;
use crate::drive::on_own_thread;
use crate::output::{Folder, SOLVE_FILE};
use crate::prepare::{Problem, ReadyRun};
use crate::registry::Registry;
use crate::ruler::Ruler;
use crate::run::{Values, node_table, write_values};
use crate::{Control, Destination, Engine, Error, Experiment};

const TOLERANCE: f64 = 1e-12;
/// With no number of steps given, the iteration ends after visiting about so many links.
const USUAL_WORK: u64 = 500_000_000;

/// Where `App::solve` ended. Slices are as in an [`Outcome`](crate::Outcome).
///
/// It displays as the command line's summary, and serializes as `solve.json`.
#[derive(Serialize)]
pub struct Solution {
    format: u32,
    version: &'static str,
    protocol: String,
    nodes: usize,
    edges: usize,
    steps: u64,
    error: Option<f64>,
    rate: Option<f64>,
    interrupted: bool,
    #[serde(skip)]
    values: Vec<f64>,
    #[serde(skip)]
    problem: Arc<Problem>,
    #[serde(skip)]
    folder: Option<PathBuf>,
}

/// Runs the synchronous iteration of the protocol that the experiment names.
pub fn solve(
    registry: &Registry,
    experiment: &Experiment,
    steps: Option<u64>,
    destination: Option<Destination>,
    control: &Control,
) -> Result<Solution, Error> {
    // No engine runs, so none should be refused for want of memory.
    let experiment = &experiment.clone().engine(Engine::Inline);
    on_own_thread(|| {
        control.report(0.0, Position::SettingUp);
        let config = experiment.config()?;
        if let Some(destination) = &destination {
            destination.check()?;
        }
        let mut ready = ReadyRun::load(registry, experiment, config)?;
        let folder =
            destination.map(|destination| Folder::untraced(destination, &mut ready)).transpose()?;
        control.tell_findings(&ready.findings);
        let mut solution = iterate(&ready, steps, control);
        if let Some(folder) = folder {
            folder.store(|path| solution.write(path))?;
            solution.folder = Some(folder.path().to_owned());
        }
        Ok(solution)
    })
    .map_err(|error| experiment.place(error))
}

fn iterate(ready: &ReadyRun, wanted: Option<u64>, control: &Control) -> Solution {
    let (problem, graph) = (&ready.problem, &ready.scenario.graph);
    let mut values = problem.initial_values();
    let ruler = problem.exact.as_deref().ok().map(Ruler::new);
    let work = ((problem.wiring.len() + graph.node_count()) * problem.width()) as u64;
    let most = wanted.unwrap_or((USUAL_WORK / work).clamp(50, 1_000_000));
    let (mut steps, mut rate) = (0, RateMeter::default());
    control.report(0.0, Position::Solving { steps });
    while steps < most
        && !control.is_cancelled()
        && let Some(next) =
            problem.protocol.iterate(&values).filter(|next| next.len() == values.len())
    {
        // With no exact answer, the steps themselves shrink at the same rate.
        let distance = ruler.unwrap_or_else(|| Ruler::new(&values)).error(&next);
        (values, steps) = (next, steps + 1);
        control.report(steps as f64 / most as f64, Position::Solving { steps });
        let Some(distance) = distance else { break };
        rate.add(steps, distance);
        if wanted.is_none() && distance <= TOLERANCE {
            break;
        }
    }
    Solution {
        format: RESULTS_FORMAT,
        version: env!("CARGO_PKG_VERSION"),
        protocol: ready.config.protocol_name().unwrap_or_default().to_owned(),
        nodes: graph.node_count(),
        edges: graph.edges().len(),
        steps,
        error: ruler.and_then(|ruler| ruler.error(&values)),
        rate: rate.rate(),
        interrupted: control.is_cancelled(),
        values,
        problem: problem.clone(),
        folder: None,
    }
}

impl Solution {
    /// The nodes' names.
    pub fn names(&self) -> impl ExactSizeIterator<Item = Cow<'_, str>> {
        self.problem.names()
    }

    /// The names of the components, if the values are vectors.
    pub fn components(&self) -> &[String] {
        &self.problem.components
    }

    /// The last iterate.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The exact answer.
    pub fn exact(&self) -> Option<&[f64]> {
        self.problem.exact.as_deref().ok()
    }

    /// The steps that were taken.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// The error of the last iterate, as in [`Outcome::error`](crate::Outcome::error).
    pub fn error(&self) -> Option<f64> {
        self.error
    }

    /// The factor by which a step shrinks the error in the long run.
    pub fn rate(&self) -> Option<f64> {
        self.rate
    }

    /// Whether it was cancelled.
    pub fn was_interrupted(&self) -> bool {
        self.interrupted
    }

    /// Where the result files are, if any were written.
    pub fn folder(&self) -> Option<&Path> {
        self.folder.as_deref()
    }

    fn write(&self, folder: &Path) -> Result<(), ergonet_results::Error> {
        let values = Values { value: Some(&self.values), exact: self.exact(), ..Values::default() };
        write_values(folder, &self.problem, values, &[])?;
        write_json(folder, SOLVE_FILE, self)
    }
}

impl fmt::Display for Solution {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let columns = [("value", Some(self.values()), 10), ("exact", self.exact(), 10)];
        let table = node_table(&self.problem, self.exact(), &columns);
        write!(out, "{}\n{table}", describe(self))?;
        match &self.folder {
            Some(folder) => write!(out, "\nresults in {}", shell_path(folder)),
            None => Ok(()),
        }
    }
}

impl fmt::Debug for Solution {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&describe(self))
    }
}

fn describe(solution: &Solution) -> String {
    let has_iteration = solution.problem.protocol.iterate(&solution.values).is_some();
    let no_exact = solution.problem.exact.as_ref().err();
    let (nodes, edges) = (counted(solution.nodes, "node"), counted(solution.edges, "edge"));
    let mut text = format!("{} on {nodes} and {edges}\n", terminal(&solution.protocol));
    text += &counted(solution.steps as usize, "synchronous step");
    text.extend(solution.error.map(|error| format!(", error {}", number(error, 3))));
    text.extend((!has_iteration).then_some("; the protocol has no synchronous form"));
    text.extend(solution.interrupted.then_some("; interrupted"));
    text.extend(solution.rate.map(|rate| match rate {
        ..1.0 => {
            let steps = count((-1.0 / rate.log10()).ceil() as u64);
            format!(
                "\nrate of convergence {} a step: one more digit every {steps} steps",
                number(rate, 8)
            )
        }
        _ => format!(
            "\nit does not converge: the error changes by a factor of {} a step",
            number(rate, 8)
        ),
    }));
    if solution.steps > 0 && solution.error.is_some_and(|error| error > TOLERANCE) {
        text += "\nthe steps ended short of the answer, which is the column exact";
    }
    text.extend(no_exact.map(|why| format!("\nno exact answer: {}", terminal(why))));
    text
}

/// Measures the rate over the last half or more of the steps, short of where rounding takes over.
#[derive(Default)]
struct RateMeter {
    /// At the last two powers of two.
    marks: [Option<Mark>; 2],
    last: Option<Mark>,
}

#[derive(Clone, Copy)]
struct Mark {
    step: u64,
    error: f64,
}

impl RateMeter {
    fn add(&mut self, step: u64, error: f64) {
        if error > TOLERANCE {
            self.last = Some(Mark { step, error });
            if step.is_power_of_two() {
                self.marks = [self.marks[1], self.last];
            }
        }
    }

    fn rate(&self) -> Option<f64> {
        let (first, last) = (self.marks[0]?, self.last?);
        Some((last.error / first.error).powf(1.0 / (last.step - first.step) as f64))
    }
}
