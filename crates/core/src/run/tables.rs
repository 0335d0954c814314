//! Small tables for a terminal.

use ergonet_results::{ComponentRow, Metric, MetricRow, Metrics, NodeRow, Row, TrafficRow};
use ergonet_text::{count, number, terminal};

use crate::prepare::Problem;

const ROWS_SHOWN: usize = 6;
const METRICS_SHOWN: usize = 24;

/// Rows of cells, in columns that line up, after an empty line.
fn aligned(rows: &[Vec<String>]) -> String {
    let width = |column: usize| {
        rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max()
    };
    let widths = Vec::from_iter((0..).map_while(width));
    let line = |row: &Vec<String>| {
        let padded = row.iter().zip(&widths).map(|(cell, width)| format!("  {cell:<width$}"));
        format!("{}\n", padded.collect::<String>().trim_end())
    };
    format!("\n{}", rows.iter().map(line).collect::<String>())
}

/// `file` is the table of a run's folder that has them all.
fn and_more(left_out: usize, file: &str) -> String {
    match left_out {
        0 => String::new(),
        _ => format!("  and {} more, as in {file}\n", count(left_out as u64)),
    }
}

fn short(name: &str) -> String {
    terminal(name).chars().take(32).collect()
}

/// A heading, the values if there are any, and how many digits of them to show.
pub(crate) type Column<'a> = (&'a str, Option<&'a [f64]>, usize);

/// All values of a small graph; of a larger one, those of the nodes with the highest `rank`. It is
/// empty if there are no values.
pub(crate) fn node_table(
    problem: &Problem,
    rank: Option<&[f64]>,
    columns: &[Column<'_>],
) -> String {
    let (total, width) = (problem.names().len(), problem.width());
    let shown = if total * width <= 10.max(6 * width) { total } else { ROWS_SHOWN.div_ceil(width) };
    let mut nodes: Vec<usize> = (0..shown).collect();
    if let Some(rank) = rank.filter(|_| shown < total) {
        let by_rank = |a: &usize, b: &usize| rank[b * width].total_cmp(&rank[a * width]);
        nodes.sort_by(by_rank);
        for node in shown..total {
            if by_rank(&node, &nodes[shown - 1]).is_lt() {
                nodes[shown - 1] = node;
                nodes.sort_by(by_rank);
            }
        }
    }
    let places: Vec<usize> =
        nodes.iter().flat_map(|node| node * width..(node + 1) * width).collect();
    let is_filled = |values: &&[f64]| places.iter().any(|&place| !values[place].is_nan());
    let columns: Vec<_> = columns
        .iter()
        .filter_map(|&(heading, values, digits)| Some((heading, values.filter(is_filled)?, digits)))
        .collect();
    if columns.is_empty() {
        return String::new();
    }
    let names = ["node"].into_iter().chain(problem.components.first().map(|_| "component"));
    let header = names.chain(columns.iter().map(|column| column.0)).map(str::to_owned).collect();
    let row = |&place: &usize| {
        let (node, component) = problem.owner(place);
        let numbers = columns.iter().map(|(_, values, digits)| number(values[place], *digits));
        [&*node].into_iter().chain(component).map(short).chain(numbers).collect()
    };
    let rows: Vec<Vec<String>> = [header].into_iter().chain(places.iter().map(row)).collect();
    let file = if problem.components.is_empty() { NodeRow::FILE } else { ComponentRow::FILE };
    aligned(&rows) + &and_more(total - shown, file)
}

/// The protocol's own metrics; empty if it has none.
pub(super) fn metric_table(metrics: &Metrics) -> String {
    let row = |(name, metric): (&String, &Metric)| {
        let shown = |value| number(value, 4);
        let text = match *metric {
            Metric::Count(total) => count(total),
            Metric::Number(value) => match metrics.get(&format!("{name}.earliest")) {
                Some(earliest) => {
                    format!("between {} and {}", shown(earliest.value()), shown(value))
                }
                None => number(value, 6),
            },
            Metric::Distribution(it) => format!(
                "mean {}, median {}, 99th percentile {}, from {} to {} (n = {})",
                shown(it.mean),
                shown(it.p50),
                shown(it.p99),
                shown(it.min),
                shown(it.max),
                count(it.count)
            ),
        };
        vec![terminal(name).into_owned(), text]
    };
    let own: Vec<_> = metrics.iter().filter(|(name, _)| Metric::is_own(name)).map(row).collect();
    let shown = &own[..own.len().min(METRICS_SHOWN)];
    if own.is_empty() {
        String::new()
    } else {
        aligned(shown) + &and_more(own.len() - shown.len(), MetricRow::FILE)
    }
}

pub(super) fn traffic_table(traffic: &[TrafficRow]) -> String {
    let row = |row: &TrafficRow| {
        let numbers = [row.sent, row.delivered, row.dropped, row.bytes].map(count);
        [short(&row.kind.0)].into_iter().chain(numbers).collect()
    };
    let header = ["kind", "sent", "delivered", "dropped", "bytes"].map(str::to_owned).into();
    let shown = &traffic[..traffic.len().min(METRICS_SHOWN)];
    let rows: Vec<Vec<String>> = [header].into_iter().chain(shown.iter().map(row)).collect();
    aligned(&rows) + &and_more(traffic.len() - shown.len(), TrafficRow::FILE)
}
