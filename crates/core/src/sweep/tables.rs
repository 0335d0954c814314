//! The columns of runs.csv and points.csv.

use std::io::{self, Write};

use ergonet_report::Mean;
use ergonet_results::EXPERIMENT_FILE;
use ergonet_text::{shell_word, to_cell};

use super::RunId;
use super::manifest::Manifest;
use super::metrics::Measured;
use super::point::Point;
use super::record::{Measures, Record};
use crate::experiment::keys;

pub(super) const RUNS_FILE: &str = "runs.csv";
pub(super) const POINTS_FILE: &str = "points.csv";

/// A column's name, and how its value is found.
type Column<Row, Value> = (&'static str, fn(&Row) -> Value);

const MEASURES: [Column<Measures, String>; 16] = [
    ("error", |run| float(run.error)),
    ("verdict", |run| run.verdict.map(|verdict| verdict.to_string()).unwrap_or_default()),
    ("error_l1", |run| float(run.error_l1)),
    ("noise", |run| float(run.noise)),
    ("predicted_error", |run| float(run.predicted_error)),
    ("stopped_by", |run| run.stopped_by.to_string()),
    ("activations", |run| run.activations.to_string()),
    ("time", |run| float(Some(run.time))),
    ("nodes", |run| run.nodes.to_string()),
    ("edges", |run| run.edges.to_string()),
    ("sent", |run| run.sent.to_string()),
    ("duplicated", |run| run.duplicated.to_string()),
    ("delivered", |run| run.delivered.to_string()),
    ("dropped", |run| run.dropped.to_string()),
    ("in_flight", |run| run.in_flight.to_string()),
    ("resent", |run| run.resent.to_string()),
];

const COUNTS: [Column<Point, usize>; 6] = [
    ("runs", |point| point.totals.runs),
    ("converged", |point| point.totals.verdicts.converged),
    ("biased", |point| point.totals.verdicts.biased),
    ("unsettled", |point| point.totals.verdicts.unsettled),
    ("diverged", |point| point.totals.verdicts.diverged),
    ("failed", |point| point.totals.failed),
];

const MEANS: [Column<Point, Option<Mean>>; 4] = [
    ("error", |point| point.error),
    ("activations", |point| point.activations),
    ("time", |point| point.time),
    ("sent", |point| point.sent),
];

/// The shortest text that reads back exactly, or an empty cell.
fn float(value: Option<f64>) -> String {
    value.map(|value| format!("{value:?}")).unwrap_or_default()
}

fn mean_cells(mean: Option<Mean>) -> [String; 3] {
    let (low, high) = mean.and_then(|mean| mean.interval).unzip();
    [mean.map(|mean| mean.value), low, high].map(float)
}

fn key_cells(manifest: &Manifest) -> Vec<String> {
    manifest.varied.iter().map(|column| to_cell(&column.key).into_owned()).collect()
}

fn value_cells(manifest: &Manifest, setting: usize) -> Vec<String> {
    let choices = manifest.choices(setting);
    choices.iter().map(|(_, choice)| to_cell(&choice.label).into_owned()).collect()
}

pub(super) struct RunsTable<'a> {
    manifest: &'a Manifest,
    measured: &'a Measured,
    /// Its columns.
    more: Vec<String>,
    program: &'a str,
    writer: csv::Writer<&'a mut dyn Write>,
}

impl<'a> RunsTable<'a> {
    pub fn new(
        manifest: &'a Manifest,
        measured: &'a Measured,
        program: &'a str,
        out: &'a mut dyn Write,
    ) -> io::Result<Self> {
        let mut header = key_cells(manifest);
        header.extend(["replication", "seed"].map(String::from));
        header.extend(MEASURES.map(|(name, _)| name.to_owned()));
        header.extend(["failure", "command"].map(String::from));
        let more = measured.columns();
        header.extend_from_slice(&more);
        if !measured.counts_down_nodes.is_empty() {
            header.push("counts_down_nodes".to_owned());
        }
        let mut writer = csv::Writer::from_writer(out);
        writer.write_record(header)?;
        Ok(Self { manifest, measured, more, program, writer })
    }

    pub fn add(&mut self, run: RunId, record: &Record) -> io::Result<()> {
        let mut row = value_cells(self.manifest, run.setting);
        row.extend([run.replication.to_string(), record.seed.to_string()]);
        row.extend(MEASURES.map(|(_, cell)| record.measures().map(cell).unwrap_or_default()));
        let texts = [record.failure().unwrap_or_default(), &self.command(run, record)];
        row.extend(texts.map(|text| to_cell(text).into_owned()));
        let cells = record.measures().map(|run| self.measured.cells(run)).unwrap_or_default();
        row.extend(self.more.iter().map(|column| float(cells.get(column).copied())));
        if !self.measured.counts_down_nodes.is_empty() {
            let names = record.measures().map(|run| run.counts_down_nodes.join(";"));
            row.push(to_cell(&names.unwrap_or_default()).into_owned());
        }
        Ok(self.writer.write_record(row)?)
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.writer.flush()
    }

    /// Repeats one run, from inside the sweep's folder, so that rows do not depend on where that is.
    fn command(&self, run: RunId, Record { seed, graph_seed, .. }: &Record) -> String {
        let mut choices = self.manifest.choices(run.setting);
        choices.sort_by_key(|(key, _)| keys::parts(key).len());
        let mut command = format!("{} run {EXPERIMENT_FILE}", self.program);
        for (key, choice) in choices {
            command += &format!(" --set {}", shell_word(&format!("{key}={}", choice.argument)));
        }
        format!("{command} --seed {seed} --set graph.seed={graph_seed} --out again/{run}")
    }
}

pub(super) fn write_points(
    manifest: &Manifest,
    measured: &Measured,
    points: &[Point],
    out: &mut dyn Write,
) -> io::Result<()> {
    let mut header = key_cells(manifest);
    header.extend(COUNTS.map(|(name, _)| name.to_owned()));
    for (name, _) in MEANS {
        header.extend(["mean", "low", "high"].map(|part| format!("{name}_{part}")));
    }
    header.push("predicted_error".to_owned());
    let more = measured.columns();
    for name in &more {
        header.extend(["mean", "low", "high", "runs"].map(|part| format!("{name}_{part}")));
    }
    let mut writer = csv::Writer::from_writer(out);
    writer.write_record(header)?;
    for point in points {
        let mut row = value_cells(manifest, point.setting);
        row.extend(COUNTS.map(|(_, count)| count(point).to_string()));
        row.extend(MEANS.iter().flat_map(|(_, mean)| mean_cells(mean(point))));
        row.push(float(point.predicted_error));
        for measured in more.iter().map(|column| point.measured.get(column)) {
            row.extend(mean_cells(measured.map(|measured| measured.mean)));
            row.push(measured.map_or(0, |measured| measured.runs).to_string());
        }
        writer.write_record(row)?;
    }
    writer.flush()
}
