//! All nodes over time: as shares where there are few values, and else as a density.

use ergonet_results::PopulationRow;
use ergonet_text::{counted, number, seconds};

use crate::draw::palette::{BLUE, SERIES};
use crate::draw::{Axis, Chart, Mark, Pen, Point, Progress, Scale, Swatch};
use crate::page::Figure;

const COLUMNS: usize = 80;
const BANDS: usize = 50;

/// Each reading's rows.
type Reading<'a> = &'a [PopulationRow];

pub(super) fn figure(rows: &[PopulationRow], nodes: usize) -> Option<Figure> {
    let readings: Vec<Reading<'_>> =
        rows.chunk_by(|a, b| (a.time, a.activations) == (b.time, b.activations)).collect();
    let end = readings.last().map(|last| last[0].time).filter(|end| *end > 0.0)?;
    let mut values: Vec<f64> = rows.iter().flat_map(|row| [row.low, row.high]).collect();
    values.sort_by(f64::total_cmp);
    values.dedup();
    let (chart, caption) = if values.len() <= SERIES.len() {
        let course = |value: f64| {
            let count = |reading: Reading<'_>| {
                reading.iter().filter(|row| row.low == value).map(|row| row.count).sum::<u64>()
            };
            let points = readings.iter().map(|it| (it[0].time, count(it) as f64 / nodes as f64));
            (format!("value {}", number(value, 6)), points.collect())
        };
        (
            stacked(values.into_iter().map(course).collect()),
            "The share of the nodes that hold each value.".to_owned(),
        )
    } else {
        density(&readings, (values[0], values[values.len() - 1]), end)
    };
    Some(Figure::new(
        "population",
        &format!("All {}", counted(nodes, "node")),
        caption,
        chart.picture(),
    ))
}

/// Named shares at the same times, each on top of the one before.
pub(super) fn stacked(courses: Vec<(String, Vec<Point>)>) -> Chart {
    let times: Vec<f64> =
        courses.iter().take(1).flat_map(|it| &it.1).map(|point| point.0).collect();
    let x = Axis::covering(Progress::Time.title(), Scale::Linear, times.iter().copied());
    let mut chart = Chart::new(x, Axis::covering("share of the nodes", Scale::Linear, [0.0, 1.0]));
    let mut below = vec![0.0; times.len()];
    for ((name, points), colour) in courses.into_iter().zip(SERIES) {
        let band = |((time, share), below): (Point, &mut f64)| {
            (time, (std::mem::replace(below, *below + share), *below))
        };
        let band: Vec<_> = points.into_iter().zip(&mut below).map(band).collect();
        // Three coats tell the bands apart better than the one that suits a range behind a line.
        chart.marks.extend([(); 3].map(|()| Mark::Band(band.clone(), colour)));
        chart.marks.push(Mark::Line(
            band.iter().map(|(time, (_, top))| (*time, *top)).collect(),
            Pen::solid(colour, 1.0),
        ));
        chart.legend.add(Swatch::Area(colour, 0.45), &name);
    }
    chart
}

/// How many nodes lie in each of the picture's bands.
fn counts(reading: Reading<'_>, (low, high): (f64, f64)) -> [f64; BANDS] {
    let band = |value: f64| (((value - low) / (high - low) * BANDS as f64) as usize).min(BANDS - 1);
    let mut counts = [0.0; BANDS];
    for row in reading {
        let covered = &mut counts[band(row.low)..=band(row.high)];
        let each = row.count as f64 / covered.len() as f64;
        covered.iter_mut().for_each(|count| *count += each);
    }
    counts
}

fn density(readings: &[Reading<'_>], range: (f64, f64), end: f64) -> (Chart, String) {
    let all: Vec<(f64, [f64; BANDS])> =
        readings.iter().map(|it| (it[0].time, counts(it, range))).collect();
    let last = all[all.len() - 1].1;
    // What is left of a long run after the values have come to rest would squeeze the rest aside.
    let is_as_last = |counts: &[f64; BANDS]| {
        counts.iter().zip(last).map(|(count, last)| (count - last).abs()).sum::<f64>()
            <= 0.1 * last.iter().sum::<f64>()
    };
    let settled =
        all.iter().rev().take_while(|(_, counts)| is_as_last(counts)).last().map_or(end, |it| it.0);
    let shown = if settled > 0.0 { end.min(2.0 * settled) } else { end };
    let x = Axis::covering(Progress::Time.title(), Scale::Linear, [0.0, shown]);
    let mut chart = Chart::new(x, Axis::covering("estimate", Scale::Linear, [range.0, range.1]));
    let most = all.iter().flat_map(|it| it.1).fold(1.0, f64::max);
    let height = |band: usize| range.0 + (range.1 - range.0) * band as f64 / BANDS as f64;
    let time = |column: usize| shown * column as f64 / COLUMNS as f64;
    let reading_at =
        |column: usize| &all[all.partition_point(|it| it.0 <= time(column)).max(1) - 1].1;
    for band in 0..BANDS {
        let shades: Vec<(usize, f64)> =
            (0..COLUMNS).map(|column| (column, shade(reading_at(column)[band], most))).collect();
        for run in shades.chunk_by(|a, b| a.1 == b.1).filter(|run| run[0].1 > 0.0) {
            let corners =
                [(time(run[0].0), height(band)), (time(run[0].0 + run.len()), height(band + 1))];
            chart.marks.push(Mark::Block { corners, colour: BLUE, opacity: run[0].1 });
        }
    }
    let mut caption = "The darker, the more nodes have that estimate.".to_owned();
    if shown < end {
        caption += &format!(" Little changes from there to the end, at {}.", seconds(end));
    }
    (chart, caption)
}

/// One of a few opacities, so that neighbouring cells merge, and a lone node still shows.
fn shade(count: f64, most: f64) -> f64 {
    if count > 0.0 { (1.0 + 9.0 * (count / most).sqrt()).round() / 10.0 } else { 0.0 }
}
