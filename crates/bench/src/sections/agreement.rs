//! One run of the same size and length on every contender, to show that they do the same work.

use workload::{Estimate, Job, Work};

use crate::bench::Bench;
use crate::contender::Contender;
use crate::experiment::{SEED, Stop};
use crate::process::Outcome;
use crate::same_work::{self, Figure, TOLERANCE};
use crate::table;

/// Wide, so that the variance is known to 1%, and short, so that it is still falling fast.
const JOB: Job = Job { nodes: 200_000, time: 0.5, seed: SEED };

pub fn print(bench: &Bench) {
    let contenders = &bench.options.contenders;
    let label = |contender: &Contender| format!("same work: {contender}");
    let results = bench.in_turn(1, contenders, label, |&contender| run(bench, contender));
    let finished = results.iter().find_map(|runs| runs.0.as_ref().ok()?.first());

    table::heading(
        "The same work",
        &format!(
            "{} for {} simulated seconds. Each figure must be within {TOLERANCE} standard \
             deviations of what the workload predicts, and the share of the values' variance that \
             is left within as many of the first contender's. Every timed run is checked too, in \
             all but the variance.",
            table::nodes(JOB.nodes),
            JOB.time
        ),
    );
    let Some(&(first_work, first_variance)) = finished else {
        return println!("\nNo contender finished.");
    };
    let predictions = same_work::figures(JOB.nodes, &first_work);
    let names = predictions.iter().map(|figure| figure.name);
    table::header("", names.chain(["variance left", "same work"]));
    table::row(
        "predicted",
        predictions.iter().map(predicted).chain([String::new(), String::new()]),
    );

    for (contender, runs) in contenders.iter().zip(&results) {
        let (work, variance) = match &runs.0 {
            Ok(results) => results[0],
            Err(reason) => {
                table::row(contender, [reason]);
                continue;
            }
        };
        let verdict = same_work::check(JOB.nodes, &work)
            .and_then(|()| same_work::check_variance(variance, first_variance))
            .inspect_err(|error| bench.fail(error))
            .map_or("**no**", |()| "yes");
        let variance = format!("{:.4} ± {:.4}", variance.value, variance.standard_error);
        let figures = same_work::figures(JOB.nodes, &work);
        table::row(contender, figures.iter().map(observed).chain([variance, verdict.to_owned()]));
    }
}

fn run(bench: &Bench, contender: Contender) -> Outcome<(Work, Estimate)> {
    match contender {
        Contender::Ergonet(_) | Contender::Release2(_) => {
            let (product, experiment) = bench.workload(contender, JOB.nodes)?;
            let (sample, values) =
                product.run_for_values(&experiment.until(Stop::Time(JOB.time)))?;
            Ok((sample.work, workload::variance_left(&values)))
        }
        Contender::Peer(peer) => {
            bench.run_peer(peer, JOB).map(|(sample, variance)| (sample.work, variance))
        }
    }
}

fn predicted(figure: &Figure) -> String {
    format!("{} ± {}", table::digits(figure.expected, 4), table::digits(figure.deviation, 1))
}

fn observed(figure: &Figure) -> String {
    figure.observed.map_or(table::NONE.to_owned(), |value| table::digits(value, 4))
}
