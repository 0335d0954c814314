//! What the protocol measured: each metric over time, and each distribution.

use std::collections::HashMap;
use std::path::Path;

use ergonet_results::{
    BucketRow, Distribution, Error, Metric, MetricRow, NodeRow, Population, Row, Summary,
    TrafficRow, optional_rows, read_rows,
};
use ergonet_text::{count, counted, number};

use super::graph::Shading;
use super::population::stacked;
use super::timeline::Timeline;
use crate::draw::palette::{BLUE, INK, ORANGE, SKY};
use crate::draw::{Axis, Chart, Mark, Pen, Point, ROUNDING, Scale, Swatch};
use crate::page::{COUNTS_DOWN_NODES, Figure, Page};
use crate::words::{NAME_LENGTH, shown, slug};

/// Further metrics are in the table only.
const MOST_DRAWN: usize = 30;

/// The protocol's own metrics.
pub(super) fn own(summary: &Summary) -> impl Iterator<Item = (&String, &Metric)> {
    summary.metrics.iter().filter(|(name, _)| Metric::is_own(name))
}

/// A metric's last value, in a few characters.
pub(super) fn told(summary: &Summary, name: &str, metric: &Metric) -> String {
    match (metric, summary.metrics.get(&format!("{name}.earliest"))) {
        (Metric::Count(total), _) => count(*total),
        (Metric::Number(time), Some(earliest)) => {
            format!("between {} and {}", number(earliest.value(), 4), number(*time, 4))
        }
        (Metric::Number(value), None) => number(*value, 4),
        (Metric::Distribution(distribution), _) => {
            format!("{} on average", number(distribution.mean, 3))
        }
    }
}

/// Each number's course, by its name in metrics.csv.
struct Curves(HashMap<String, Vec<Point>>);

impl Curves {
    fn of(&self, name: &str) -> Vec<Point> {
        self.0.get(name).cloned().unwrap_or_default()
    }
}

pub(super) fn add_to(
    page: &mut Page,
    folder: &Path,
    summary: &Summary,
    timeline: &Timeline<'_>,
) -> Result<(), Error> {
    if own(summary).next().is_none() {
        return Ok(());
    }
    let mut curves = Curves(HashMap::new());
    if folder.join(MetricRow::FILE).exists() {
        for row in read_rows::<MetricRow>(folder)? {
            let MetricRow { time, metric, value, .. } = row?;
            curves.0.entry(metric).or_default().push((time, value));
        }
    }
    let buckets: Vec<BucketRow> = optional_rows(folder)?;
    let parts = parts_of_a_whole(summary, &curves);
    let courses = parts.iter().map(|name| (shown(name, NAME_LENGTH), curves.of(name))).collect();
    let caption = "These metrics add up to 1 at every reading.";
    let mut figures = Vec::new();
    let mut add = |name: &String, mut figure: Figure| {
        if summary.counts_down_nodes.contains(name) {
            figure.caption += COUNTS_DOWN_NODES;
        }
        figures.push(figure);
    };
    if let Some(first) = parts.first() {
        add(first, Figure::new("shares", "Shares over time", caption, stacked(courses).picture()));
    }
    for (name, metric) in own(summary).take(MOST_DRAWN) {
        let buckets: Vec<&BucketRow> = buckets.iter().filter(|row| row.metric == *name).collect();
        let course = over_time(name, metric, buckets.first().map(|row| row.of), &curves, timeline);
        for figure in course.into_iter().chain(distribution(name, &buckets, summary.nodes)) {
            add(name, figure);
        }
    }
    page.heading("Metrics");
    if own(summary).count() > MOST_DRAWN {
        page.remark(&format!("Only the first {MOST_DRAWN} are drawn. metrics.csv has them all."));
    }
    page.figures(figures);
    add_table(page, summary);
    Ok(())
}

/// Three or more figures that add up to 1 at every reading, from the one that starts largest.
fn parts_of_a_whole<'a>(summary: &'a Summary, curves: &Curves) -> Vec<&'a String> {
    const MOST_TRIED: usize = 8;
    let readings = curves.0.values().map(Vec::len).max().unwrap_or_default();
    let is_share = |curve: &&Vec<Point>| {
        curve.len() == readings && curve.iter().all(|it| (0.0..=1.0).contains(&it.1))
    };
    let numbers = own(summary).filter(|(_, metric)| matches!(metric, Metric::Number(_)));
    let shares: Vec<(&String, &Vec<Point>)> = numbers
        .filter_map(|(name, _)| Some((name, curves.0.get(name).filter(is_share)?)))
        .take(MOST_TRIED)
        .collect();
    let subset = |bits: u32| {
        (0..shares.len())
            .filter(|place| bits >> place & 1 == 1)
            .map(|place| shares[place])
            .collect::<Vec<_>>()
    };
    let is_whole = |parts: &Vec<(&String, &Vec<Point>)>| {
        let sum = |reading: usize| parts.iter().map(|(_, curve)| curve[reading].1).sum::<f64>();
        parts.len() >= 3
            && readings >= 2
            && (0..readings).all(|reading| (sum(reading) - 1.0).abs() < 1e-9)
    };
    let mut parts = (0..1 << shares.len())
        .map(subset)
        .filter(is_whole)
        .max_by_key(Vec::len)
        .unwrap_or_default();
    parts.sort_by(|one, other| other.1[0].1.total_cmp(&one.1[0].1));
    parts.into_iter().map(|(name, _)| name).collect()
}

/// Logarithmic only for a figure that falls or grows by many orders, as a loss may.
fn height_axis(name: &str, heights: impl Iterator<Item = f64> + Clone, rounding: f64) -> Axis {
    let (low, high) =
        heights.clone().fold((f64::MAX, f64::MIN), |(low, high), y| (y.min(low), y.max(high)));
    let scale =
        if low > 0.0 && high > 1e4 * low.max(rounding) { Scale::Log } else { Scale::Linear };
    Axis::above_rounding(name, scale, heights, rounding)
}

fn over_time(
    name: &str,
    metric: &Metric,
    of: Option<Population>,
    curves: &Curves,
    timeline: &Timeline<'_>,
) -> Option<Figure> {
    let main = curves.of(name);
    let part = |part: &str| curves.of(&format!("{name}.{part}"));
    let (low, high) = (part("min"), part("max"));
    // A time at which something happened has one value, and a line would add nothing to it.
    let is_constant = |curve: &[Point]| curve.iter().all(|point| point.1 == curve[0].1);
    let started_late = main.first()?.0 > 0.0;
    if main.len() < 2
        || of == Some(Population::Marks)
        || (started_late && [&main, &low, &high].iter().all(|curve| is_constant(curve)))
    {
        return None;
    }
    let heights = [&main, &low, &high].into_iter().flatten().map(|point| point.1);
    // What falls from a large start is rounded sooner.
    let rounding = ROUNDING * main[0].1.abs().clamp(1.0, 1e7);
    let mut chart = timeline.chart(match metric {
        Metric::Count(_) => Axis::covering(name, Scale::Linear, heights.chain([0.0, 1.0])),
        _ => height_axis(name, heights, rounding),
    });
    let caption = match (metric, of) {
        (Metric::Count(_), _) => "The count so far, over all nodes.",
        (Metric::Number(_), _) => "Its value at each reading.",
        (_, Some(Population::Nodes)) => "Over the nodes that have a value at each reading.",
        _ => "Over all samples up to each reading.",
    };
    if let Metric::Distribution(_) = metric {
        let range = low.iter().zip(&high).map(|(low, high)| (low.0, (low.1, high.1)));
        chart.marks.push(Mark::Band(range.collect(), SKY));
        chart.line("90th percentile", part("p90"), Pen::solid(ORANGE, 1.2));
        chart.line("median", part("p50"), Pen::solid(INK, 1.0).dashed());
        chart.line("mean", main, Pen::solid(BLUE, 2.0));
        chart.legend.add(Swatch::Area(SKY, Mark::BAND_OPACITY), "least to greatest");
    } else {
        chart.marks.push(Mark::Line(main, Pen::solid(BLUE, 2.0)));
    }
    let caption = caption.to_owned() + &chart.y.remark();
    let title = format!("{} over time", shown(name, NAME_LENGTH));
    Some(Figure::new(&format!("metric-{}", slug(name)), &title, caption, chart.picture()))
}

/// The share at or below each value. Unlike a histogram, it needs no choice of bins.
fn distribution(name: &str, buckets: &[&BucketRow], nodes: usize) -> Option<Figure> {
    let (of, counted_here) =
        (buckets.first()?.of, buckets.iter().map(|row| row.count).sum::<u64>());
    let (whole, noun) = match of {
        Population::Nodes | Population::Marks => (nodes as f64, "node"),
        Population::Samples => (counted_here as f64, "sample"),
    };
    let (mut steps, mut below) = (Vec::new(), 0.0);
    for BucketRow { low, high, count, .. } in buckets {
        steps.push((*low, 100.0 * below / whole));
        below += *count as f64;
        steps.push((*high, 100.0 * below / whole));
    }
    let values = steps.iter().map(|point| point.0);
    let (x, share) = match of {
        Population::Marks => {
            (Axis::covering(&format!("{name} (s)"), Scale::Linear, values), "by then")
        }
        _ => (height_axis(name, values, ROUNDING), "at or below it"),
    };
    let y = Axis::covering(&format!("{noun}s {share} (%)"), Scale::Linear, [0.0, 100.0]);
    let mut chart = Chart::new(x, y);
    chart.marks.push(Mark::Line(steps, Pen::solid(BLUE, 2.0)));
    let caption = match (whole as u64).saturating_sub(counted_here) {
        0 => format!("Of {}, at the end of the run.", counted(counted_here as usize, noun)),
        _ => format!(
            "Only {} of the {} have a value at the end.",
            count(counted_here),
            counted(nodes, noun)
        ),
    };
    let caption = caption + &chart.x.remark();
    let title = format!("Distribution of {}", shown(name, NAME_LENGTH));
    Some(Figure::new(&format!("distribution-{}", slug(name)), &title, caption, chart.picture()))
}

fn add_table(page: &mut Page, summary: &Summary) {
    let mut header = vec!["metric", "value"];
    if own(summary).any(|(_, metric)| matches!(metric, Metric::Distribution(_))) {
        header.extend(["count", "least", "median", "90%", "99%", "greatest"]);
    }
    let row = |(name, metric): (&String, &Metric)| {
        let mut row = vec![shown(name, NAME_LENGTH), told(summary, name, metric)];
        if let Metric::Distribution(Distribution { count: many, min, p50, p90, p99, max, .. }) =
            *metric
        {
            row.push(count(many));
            row.extend([min, p50, p90, p99, max].map(|value| number(value, 4)));
        }
        row.resize(header.len(), String::new());
        row
    };
    let rows: Vec<Vec<String>> = own(summary).map(row).collect();
    page.table("At the end", 1, &header, &rows);
}

/// For a small graph whose nodes publish no value: the first metric in which they differ.
pub(super) fn shading(folder: &Path, summary: &Summary) -> Result<Option<Shading>, Error> {
    let path = folder.join(NodeRow::FILE);
    let unreadable = |cause| Error::read(&path, cause);
    let mut reader = csv::Reader::from_path(&path).map_err(unreadable)?;
    let header = reader.headers().map_err(unreadable)?.clone();
    let rows: Vec<_> = reader.records().collect::<Result<_, _>>().map_err(unreadable)?;
    let names = own(summary).map(|(name, _)| name.as_str()).chain(TrafficRow::METRICS);
    Ok(names
        .filter_map(|name| Some((name, header.iter().position(|title| title == name)?)))
        .find_map(|(name, column)| {
            let values: Vec<Option<f64>> =
                rows.iter().map(|row| row[column].parse().ok()).collect();
            let differs = |value: &Option<f64>| match value.zip(values[0]) {
                Some((own, first)) => (own - first).abs() > ROUNDING * first.abs().max(1.0),
                None => *value != values[0],
            };
            values.iter().any(differs).then(|| Shading::by(name, values))
        }))
}
