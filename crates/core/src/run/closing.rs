//! What a person reads when a run ends.

use ergonet_results::{
    Advice, Broken, Live, Messages, NodeView, REPORT_FILE, StoppedBy, Summary, TrafficRow,
    down_nodes_note,
};
use ergonet_text::{
    count, counted, listed, number, percent, seconds, shell_path, shell_word, terminal,
};

use super::tables::{metric_table, node_table, traffic_table};
use super::{Outcome, metrics};

impl std::fmt::Display for Outcome {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(&summary(self))
    }
}

fn summary(outcome: &Outcome) -> String {
    let summary = &outcome.summary;
    let (nodes, edges) = (counted(summary.nodes, "node"), counted(summary.edges, "edge"));
    let split = match (summary.ranks, summary.threads) {
        (ranks @ 2.., _) => format!(" on {ranks} ranks"),
        (_, threads @ 2..) => format!(" on {threads} threads"),
        _ => String::new(),
    };
    let mut lines = vec![
        format!(
            "{} on {nodes} and {edges} ({} engine{split}, seed {})",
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
    ];
    lines.extend(summary.earliest_time.map(|earliest| {
        let (earliest, latest) = (seconds(earliest), seconds(summary.time));
        format!("that came true at some time between the readings at {earliest} and {latest}; observe.every sets them closer")
    }));
    lines.push(messages(&summary.messages));
    lines.extend(summary.live.as_ref().map(|measured| live(measured, summary.activations)));
    lines.extend(invariants(summary));
    // A missing exact answer matters only where there are values to compare with one.
    let has_values = outcome.values().iter().any(|value| !value.is_nan());
    let mut metrics = metric_table(&summary.metrics);
    metrics.extend(down_nodes_note(&summary.counts_down_nodes).map(|note| format!("  {note}\n")));
    if summary.verdict.is_some()
        || has_values
        || (metrics.is_empty() && summary.invariants.is_empty())
    {
        let verdict = summary.verdict.map(|verdict| format!("{verdict}: ")).unwrap_or_default();
        lines.push(format!("\n{verdict}{}", terminal(&summary.explanation)));
    }
    lines.extend(advice(summary));
    lines.extend(errors(summary));
    lines.extend(summary.no_stderr.as_ref().map(|why| format!("no standard errors: {why}")));
    let predicted =
        outcome.predicted().filter(|_| summary.predicted_error.is_some_and(|floor| floor > 1e-9));
    // Enough digits to show the error, which for coordinates can be a tiny share.
    let digits = summary.error.map_or(7.0, |error| 2.0 - error.log10()).clamp(7.0, 12.0) as usize;
    let columns = [
        ("value", Some(outcome.values()), digits - 1),
        ("estimate", Some(outcome.estimates()), digits),
        ("stderr", outcome.stderr(), 2),
        ("exact", outcome.exact(), digits),
        ("predicted", predicted, digits),
    ];
    lines.push(
        node_table(&outcome.problem, outcome.exact(), &columns) + &metrics + &traffic(outcome),
    );
    lines.extend(outcome.folder().map(|folder| {
        format!("results in {}; open {}", shell_path(folder), shell_path(&folder.join(REPORT_FILE)))
    }));
    lines.join("\n")
}

fn invariants(summary: &Summary) -> Vec<String> {
    if let Some(broken) = &summary.broken {
        let others = summary.invariants.iter().filter(|it| it.held == Some(false));
        let others = listed(others.map(|it| &it.name).filter(|name| **name != broken.invariant));
        let also = (!others.is_empty()).then(|| format!("broken with it: {others}"));
        return [format!("\nthe invariant {broken}{}", views(broken))]
            .into_iter()
            .chain(also)
            .collect();
    }
    let groups = [
        ((Some(true), false), "invariants that held"),
        ((None, false), "not checked, since the run ended too soon after its faults"),
        ((None, true), "not checked, since no node called Actor::show"),
    ];
    let line = |(state, words): ((Option<bool>, bool), &str)| {
        let alike = summary.invariants.iter().filter(|it| (it.held, it.saw_nothing) == state);
        let names = listed(alike.map(|ruling| &ruling.name));
        (!names.is_empty()).then(|| format!("{words}: {names}"))
    };
    groups.into_iter().filter_map(line).collect()
}

/// What the invariant saw of the first few nodes, a line each.
pub(crate) fn views(broken: &Broken) -> String {
    const SHOWN: usize = 10;
    let line = |NodeView { node, down, view }: &NodeView| {
        let view: String = view.to_string().chars().take(200).collect();
        let state = if *down { " (down)" } else { "" };
        format!("\n  {}{state}: {}", terminal(node), terminal(&view))
    };
    broken.views.iter().take(SHOWN).map(line).collect()
}

fn traffic(outcome: &Outcome) -> String {
    const BUSIEST: usize = 3;
    let [sent, received, _] = TrafficRow::METRICS.map(|name| outcome.node_metric(name));
    let Some((sent, received)) = sent.zip(received) else { return String::new() };
    let load = |node: usize| (sent[node] + received[node]) as u64;
    let mut nodes: Vec<usize> = (0..sent.len()).collect();
    nodes.sort_by_key(|node| std::cmp::Reverse(load(*node)));
    let told = |&node: &usize| {
        let name = outcome.problem.input.graph.name(node as u32);
        format!("{} ({})", terminal(&name), count(load(node)))
    };
    let busiest: Vec<String> = nodes.iter().take(BUSIEST).map(told).collect();
    let table = traffic_table(&metrics::traffic(&outcome.snapshot));
    format!("{table}  busiest, by messages in and out: {}\n", busiest.join(", "))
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
        StoppedBy::Protocol => "stopped when the protocol said that the run was over",
        StoppedBy::Invariant => "stopped when an invariant broke",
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
        "live over {}: {} activations a real second{configured}; {} overlapped ({}){ignored}\n\
         delays: {} real (at most {}), {} simulated (at most {})",
        live.transport,
        rate(live.achieved_rate),
        counted(live.overlapped as usize, "exchange"),
        percent(live.overlapped as f64 / activations.max(1) as f64),
        seconds(live.transit.mean),
        seconds(live.transit.max),
        seconds(live.delay.mean),
        seconds(live.delay.max),
    )
}

fn advice(summary: &Summary) -> Option<String> {
    let setting = |Advice { key, value }: &Advice| {
        let value = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        format!(" --set {}", shell_word(&format!("{key}={value}")))
    };
    (!summary.advice.is_empty())
        .then(|| format!("try:{}", summary.advice.iter().map(setting).collect::<String>()))
}

fn errors(summary: &Summary) -> Option<String> {
    let mut line = format!("error {}", number(summary.error.filter(|error| *error > 0.0)?, 3));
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
