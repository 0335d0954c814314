//! What a person reads when a run ends.

use ergonet_results::{Live, Messages, REPORT_FILE, StoppedBy, Summary};
use ergonet_text::{count, counted, number, percent, seconds, shell_path, terminal};

use super::Outcome;

const NODES_SHOWN: usize = 6;

impl std::fmt::Display for Outcome {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(&summary(self))
    }
}

fn summary(outcome: &Outcome) -> String {
    let summary = &outcome.summary;
    let (nodes, edges) = (counted(summary.nodes, "node"), counted(summary.edges, "edge"));
    let mut lines = vec![
        format!(
            "{} on {nodes} and {edges} ({} engine, seed {})",
            terminal(&summary.protocol),
            summary.engine,
            summary.seed
        ),
        format!(
            "{} in {} of simulated time, run in {}; {}",
            counted(summary.activations as usize, "activation"),
            seconds(summary.time),
            seconds(summary.wall_seconds.run),
            why_stopped(summary.stopped_by)
        ),
        messages(&summary.messages),
    ];
    lines.extend(summary.live.as_ref().map(|measured| live(measured, summary.activations)));
    lines.push(String::new());
    lines.push(match summary.verdict {
        Some(verdict) => format!("{verdict}: {}", terminal(&summary.explanation)),
        None => terminal(&summary.explanation).into_owned(),
    });
    lines.extend(errors(summary));
    let predicted =
        outcome.predicted().filter(|_| summary.predicted_error.is_some_and(|floor| floor > 1e-9));
    let columns = [
        ("value", Some(outcome.values()), 6),
        ("estimate", Some(outcome.estimates()), 7),
        ("stderr", outcome.stderr(), 2),
        ("exact", outcome.exact(), 7),
        ("predicted", predicted, 7),
    ];
    lines.push(node_table(&outcome.problem.input.graph, outcome.exact(), &columns));
    lines.extend(outcome.folder().map(|folder| {
        format!("results in {}; open {}", shell_path(folder), shell_path(&folder.join(REPORT_FILE)))
    }));
    lines.join("\n")
}

fn why_stopped(stopped_by: StoppedBy) -> &'static str {
    match stopped_by {
        StoppedBy::Activations => "stopped at its limit of activations",
        StoppedBy::Time => "stopped at its time limit",
        StoppedBy::Error => "stopped on reaching stop.error",
        StoppedBy::Settled => "stopped once the verdict was clear",
        StoppedBy::Diverged => "stopped when the values blew up",
        StoppedBy::Idle => "stopped with nothing left to happen",
        StoppedBy::Interrupted => "interrupted",
    }
}

fn messages(messages: &Messages) -> String {
    let mut line = format!("messages: {} sent", count(messages.sent));
    if messages.acknowledgements + messages.resent > 0 {
        line += &format!(
            " ({} resends, {} acknowledgements)",
            count(messages.resent),
            count(messages.acknowledgements)
        );
    }
    let drops =
        messages.dropped_by.iter().map(|(reason, many)| (*many, format!("dropped ({reason})")));
    let fates = [
        (messages.duplicated, "duplicated".to_owned()),
        (messages.delivered, "delivered".to_owned()),
    ];
    for (many, fate) in
        fates.into_iter().chain(drops).chain([(messages.in_flight, "in flight".to_owned())])
    {
        if many > 0 {
            line += &format!(", {} {fate}", count(many));
        }
    }
    line
}

fn live(live: &Live, activations: u64) -> String {
    let rate = |rate: f64| if rate < 1000.0 { number(rate, 3) } else { count(rate as u64) };
    let configured = live
        .configured_rate
        .map(|asked| format!(" ({} configured)", rate(asked)))
        .unwrap_or_default();
    let ignored = match live.ignored_datagrams {
        0 => String::new(),
        many => format!("; {} ignored", counted(many as usize, "datagram")),
    };
    format!(
        "live over {}: {} activations a real second{configured}; {} exchanges overlapped ({}){ignored}\n\
         delays: {} real (at most {}), {} simulated (at most {})",
        live.transport,
        rate(live.achieved_rate),
        count(live.overlapped),
        percent(live.overlapped as f64 / activations.max(1) as f64),
        seconds(live.transit.mean),
        seconds(live.transit.max),
        seconds(live.delay.mean),
        seconds(live.delay.max),
    )
}

fn errors(summary: &Summary) -> Option<String> {
    let mut line = format!("error {}", number(summary.error?, 3));
    line.extend(summary.error_l1.map(|error| format!(" (L1 {})", number(error, 3))));
    if let Some(offset) =
        summary.offset.filter(|offset| Some(offset.remaining_error / 0.95) < summary.error)
    {
        line += &format!(
            ", or {} without a common offset of {}",
            number(offset.remaining_error, 3),
            number(offset.common, 2)
        );
    }
    line.extend(
        summary
            .no_prediction
            .as_ref()
            .map(|why| format!("\nno predicted limit: {}", terminal(why))),
    );
    Some(line)
}

/// A heading, the values if there are any, and how many digits of them to show.
pub(crate) type Column<'a> = (&'a str, Option<&'a [f64]>, usize);

/// All nodes of a small graph; of a larger one, those with the highest `rank`.
pub(crate) fn node_table(
    graph: &ergonet_graph::Graph,
    rank: Option<&[f64]>,
    columns: &[Column<'_>],
) -> String {
    let total = graph.node_count();
    let mut nodes: Vec<usize> = (0..if total <= 10 { total } else { NODES_SHOWN }).collect();
    if let Some(rank) = rank.filter(|_| nodes.len() < total) {
        let by_rank = |a: &usize, b: &usize| rank[*b].total_cmp(&rank[*a]);
        nodes.sort_by(by_rank);
        for node in NODES_SHOWN..total {
            if rank[node] > rank[nodes[NODES_SHOWN - 1]] {
                nodes[NODES_SHOWN - 1] = node;
                nodes.sort_by(by_rank);
            }
        }
    }
    let name = |node: usize| terminal(&graph.name(node as u32)).chars().take(32).collect();
    let mut cells: Vec<Vec<String>> =
        vec![["node".to_owned()].into_iter().chain(nodes.iter().copied().map(name)).collect()];
    for (heading, values, digits) in columns {
        if let Some(values) =
            values.filter(|values| nodes.iter().any(|&node| !values[node].is_nan()))
        {
            cells.push(
                [heading.to_string()]
                    .into_iter()
                    .chain(nodes.iter().map(|&node| number(values[node], *digits)))
                    .collect(),
            );
        }
    }
    let mut table = String::from("\n");
    for row in 0..=nodes.len() {
        let padded = cells.iter().map(|column| {
            let width = column.iter().map(|cell| cell.chars().count()).max().unwrap_or_default();
            format!("  {:<width$}", column[row])
        });
        table += padded.collect::<String>().trim_end();
        table += "\n";
    }
    if nodes.len() < total {
        table += &format!("  and {} more\n", count((total - nodes.len()) as u64));
    }
    table
}
