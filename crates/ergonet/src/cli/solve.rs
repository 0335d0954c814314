//! `ergonet solve`: the synchronous iteration beside the exact answer.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use clap::Args;
use ergonet_results::{Name, NodeRow, RESULTS_FORMAT, write_atomically, write_rows};
use ergonet_sim::NodeId;
use ergonet_text::{count, counted, number, terminal};
use serde::Serialize;

use super::console::{self, say, say_json, shown};
use super::options::{ExperimentOptions, OutputOptions};
use super::{Ending, closing};
use crate::output::{Folder, SOLVE_FILE, results_error};
use crate::prepare::{Prepared, Problem};
use crate::run::{Ruler, on_own_thread};
use crate::{App, Engine, Error, Experiment};

const TOLERANCE: f64 = 1e-12;
/// Without `--steps`, the iteration ends after visiting about so many links.
const USUAL_WORK: u64 = 500_000_000;

#[derive(Args)]
pub(super) struct Solve {
    #[command(flatten)]
    experiment: ExperimentOptions,
    #[command(flatten)]
    output: OutputOptions,
    /// How many steps to take [default: until the error is 1e-12, or for a few seconds]
    #[arg(long, value_name = "K")]
    steps: Option<u64>,
}

#[derive(Serialize)]
struct Solution {
    format: u32,
    version: &'static str,
    protocol: String,
    nodes: usize,
    edges: usize,
    steps: u64,
    /// Of the last iterate.
    error: Option<f64>,
    /// The factor by which a step shrinks the error in the long run.
    rate: Option<f64>,
    interrupted: bool,
}

impl Solve {
    pub fn execute(self, app: &App) -> Result<Ending, Error> {
        // No engine runs, so none should be refused for want of memory.
        let experiment = self.experiment.experiment()?.engine(Engine::Inline);
        on_own_thread(|| self.solve(app, &experiment)).map_err(|error| experiment.place(error))
    }

    fn solve(&self, app: &App, experiment: &Experiment) -> Result<Ending, Error> {
        let config = experiment.config()?;
        let mut usual = self.experiment.usual_folder().into_os_string();
        usual.push("-solved");
        let destination = self.output.destination(usual.into());
        destination.check()?;
        let problem = Arc::new(Problem::load(app, experiment, &config)?);
        let mut prepared = Prepared::new(experiment, config, problem.clone())?;
        console::tell_findings(&prepared.findings);
        console::catch_interrupt();
        let (values, solution) = self.iterate(&prepared);

        let (graph, exact) = (&problem.input.graph, problem.exact.as_deref().ok());
        let folder = destination.claim(&prepared)?;
        Folder::write_experiment(&folder, &mut prepared)?;
        let rows = values.iter().enumerate().map(|(node, value)| NodeRow {
            node: Name(graph.name(node as u32).into_owned()),
            value: Some(*value).filter(|value| !value.is_nan()),
            exact: exact.map(|exact| exact[node]),
            ..NodeRow::default()
        });
        write_rows(&folder, rows)
            .and_then(|()| {
                write_atomically(&folder.join(SOLVE_FILE), |out| {
                    Ok(serde_json::to_writer_pretty(out, &solution)?)
                })
            })
            .map_err(results_error)?;

        if self.output.json {
            say_json(&solution)?;
        } else {
            let table = closing::node_table(
                graph,
                exact,
                &[("value", Some(&values), 10), ("exact", exact, 10)],
            );
            say(&format!(
                "{}\n{table}\nresults in {}",
                describe(
                    &solution,
                    problem.protocol.iterate(&values).is_some(),
                    problem.exact.as_ref().err()
                ),
                shown(&folder)
            ))?;
        }
        Ok(if solution.interrupted { Ending::Interrupted } else { Ending::Done })
    }

    fn iterate(&self, prepared: &Prepared) -> (Vec<f64>, Solution) {
        let (problem, graph) = (&prepared.problem, &prepared.stage.graph);
        let initial = |node| problem.protocol.initial_value(NodeId::new(node)).unwrap_or(f64::NAN);
        let mut values: Vec<f64> = (0..graph.node_count()).map(initial).collect();
        let ruler = problem.exact.as_deref().ok().map(Ruler::new);
        let work = (problem.wiring.len() + graph.node_count()) as u64;
        let most = self.steps.unwrap_or((USUAL_WORK / work).clamp(50, 1_000_000));
        let bar = console::progress_bar(most);
        let (mut steps, mut rate) = (0, RateMeter::default());
        let is_interrupted = || console::stop_asked().load(Ordering::Relaxed);
        while steps < most
            && !is_interrupted()
            && let Some(next) =
                problem.protocol.iterate(&values).filter(|next| next.len() == values.len())
        {
            // With no exact answer, the steps themselves shrink at the same rate.
            let distance = ruler.unwrap_or_else(|| Ruler::new(&values)).error(&next);
            (values, steps) = (next, steps + 1);
            bar.inc(1);
            let Some(distance) = distance else { break };
            rate.add(steps, distance);
            if self.steps.is_none() && distance <= TOLERANCE {
                break;
            }
        }
        bar.finish_and_clear();
        let solution = Solution {
            format: RESULTS_FORMAT,
            version: env!("CARGO_PKG_VERSION"),
            protocol: prepared.config.protocol_name().unwrap_or_default().to_owned(),
            nodes: graph.node_count(),
            edges: graph.edges().len(),
            steps,
            error: ruler.and_then(|ruler| ruler.error(&values)),
            rate: rate.rate(),
            interrupted: is_interrupted(),
        };
        (values, solution)
    }
}

/// Measures the rate over the last half or more of the steps, short of where rounding takes over.
#[derive(Default)]
struct RateMeter {
    /// The step and the error, at the last two powers of two.
    marks: [Option<(u64, f64)>; 2],
    last: Option<(u64, f64)>,
}

impl RateMeter {
    fn add(&mut self, step: u64, error: f64) {
        if error > TOLERANCE {
            self.last = Some((step, error));
            if step.is_power_of_two() {
                self.marks = [self.marks[1], self.last];
            }
        }
    }

    fn rate(&self) -> Option<f64> {
        let ((first, before), (last, after)) = (self.marks[0]?, self.last?);
        Some((after / before).powf(1.0 / (last - first) as f64))
    }
}

fn describe(solution: &Solution, has_iteration: bool, no_exact: Option<&String>) -> String {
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
    text.extend(no_exact.map(|why| format!("\nno exact answer: {}", terminal(why))));
    text
}
