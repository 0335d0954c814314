//! One pass over `nodes.csv` or `components.csv`, which keeps only the rows that the page will show.

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use csv::ByteRecord;
use ergonet_results::{ComponentRow, Error, Name, NodeRow, Row};
use ergonet_text::{listed, to_cell};
use rand::{RngCore, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::draw::{ROUNDING, is_drawable};

const SAMPLED: usize = 2_000;
const TABULATED: usize = 10;
/// A random sample would miss the few hubs that dominate a ranking.
const LARGEST: usize = 50;
/// Standard errors on each side of a 95% interval.
pub(super) const INTERVAL: f64 = 1.96;

#[derive(Default)]
pub(super) struct Nodes {
    /// What a row is.
    pub noun: &'static str,
    pub count: usize,
    /// In file order: every node, or else a random sample with the largest and the worst.
    pub shown: Vec<NodeRow>,
    /// The nodes furthest from their exact values, or without those the largest, first to last.
    pub notable: Vec<NodeRow>,
    /// Nodes whose estimate is missing or has overflowed.
    pub undrawable: usize,
    /// Nodes that have an exact value and an interval, and those of them where one holds the other.
    pub with_interval: usize,
    pub covered: usize,
    named: Vec<NodeRow>,
}

impl Nodes {
    /// Reads the table, keeping the `watched` nodes. The `required` ones must be in it.
    pub fn read(folder: &Path, watched: &[&str], required: &[String]) -> Result<Self, Error> {
        let nodes = Self::read_file(&folder.join(NodeRow::FILE), watched, required)?;
        Ok(Self { noun: "node", ..nodes })
    }

    /// The same for vectors, with a row for each component of each node.
    pub fn read_components(folder: &Path, watched: &[&str]) -> Result<Self, Error> {
        let components = Self::read_file(&folder.join(ComponentRow::FILE), watched, &[])?;
        Ok(Self { noun: "component", ..components })
    }

    fn read_file(path: &Path, watched: &[&str], required: &[String]) -> Result<Self, Error> {
        let names = watched.iter().copied().chain(required.iter().map(String::as_str));
        let nodes = Self::scan(path, names).map_err(|cause| {
            Error::read(path, format!("{cause}; mend the file, or run the experiment again"))
        })?;
        let unknown: Vec<_> =
            required.iter().filter(|name| nodes.named(name, None).is_none()).collect();
        if unknown.is_empty() {
            return Ok(nodes);
        }
        let known = listed(nodes.shown.iter().take(5).map(|row| &row.node.0));
        let problem = format!("no node is named {}; use names such as {known}", listed(unknown));
        Err(Error::read(path, problem))
    }

    pub fn marking(mut self, crashed: &HashSet<Name>) -> Self {
        for row in self.shown.iter_mut().chain(&mut self.notable) {
            row.has_crashed = crashed.contains(&row.node);
        }
        self
    }

    pub fn named(&self, name: &str, component: Option<&Name>) -> Option<&NodeRow> {
        self.named.iter().find(|row| row.node.0 == name && row.component.as_ref() == component)
    }

    /// Whether any node publishes anything.
    pub fn has_values(&self) -> bool {
        self.undrawable < self.count
            || self.shown.iter().any(|row| row.value.or(row.exact).is_some())
    }

    /// Whether every estimate is its exact answer but for rounding, which leaves no error to draw.
    pub fn are_exact(&self) -> bool {
        let worst = self.notable.first().and_then(|row| Some(row.estimate? - row.exact?));
        worst.is_some_and(|error| error.abs() <= self.rounding())
    }

    /// The size below which a difference between their values is noise. Where the exact answer is
    /// all 0, errors are absolute.
    pub fn rounding(&self) -> f64 {
        let largest =
            self.shown.iter().filter_map(|row| row.exact).map(f64::abs).fold(0.0, f64::max);
        ROUNDING * if largest > 0.0 { largest } else { 1.0 }
    }

    pub fn has_exact(&self) -> bool {
        self.notable.iter().any(|row| row.exact.is_some())
    }

    /// Parses three cells of each row, and the rest only of the few rows that are kept.
    fn scan<'a>(path: &Path, names: impl Iterator<Item = &'a str>) -> Result<Self, Problem> {
        let wanted: Vec<_> = names.map(to_cell).collect();
        let mut reader = csv::ReaderBuilder::new().buffer_capacity(1 << 16).from_path(path)?;
        let header = reader.byte_headers()?.clone();
        let column = |name: &str| {
            let found = header.iter().position(|title| title == name.as_bytes());
            found.ok_or_else(|| format!("line 1 has no column \"{name}\""))
        };
        let (name, estimate, stderr, exact) =
            (column("node")?, column("estimate")?, column("stderr")?, column("exact")?);

        let mut nodes = Self::default();
        let [mut sample, mut notable, mut largest] =
            [SAMPLED, TABULATED, LARGEST].map(Highest::new);
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        let mut record = ByteRecord::new();
        while reader.read_byte_record(&mut record)? {
            let estimate = number(&record, estimate)?.unwrap_or(f64::NAN);
            let (stderr, exact) = (number(&record, stderr)?, number(&record, exact)?);
            // The bits of a magnitude sort as it does, with NaN above all.
            let distance = (estimate - exact.unwrap_or(0.0)).abs();
            sample.offer(random.next_u64(), nodes.count, &record);
            notable.offer(distance.to_bits(), nodes.count, &record);
            largest.offer(exact.unwrap_or(estimate).abs().to_bits(), nodes.count, &record);
            if wanted.iter().any(|w| w.as_bytes() == &record[name]) {
                nodes.named.push(record.deserialize(Some(&header))?);
            }
            if let Some(stderr) = stderr.filter(|&stderr| stderr > 0.0 && exact.is_some()) {
                nodes.with_interval += 1;
                nodes.covered += usize::from(distance <= INTERVAL * stderr);
            }
            nodes.undrawable += usize::from(!is_drawable(estimate));
            nodes.count += 1;
        }
        let parse = |record: &ByteRecord| record.deserialize(Some(&header));
        nodes.notable = notable.rows().map(|(_, row)| parse(row)).collect::<Result<_, _>>()?;
        let kept: BTreeMap<_, _> =
            sample.rows().chain(notable.rows()).chain(largest.rows()).collect();
        nodes.shown = kept.into_values().map(parse).collect::<Result<_, _>>()?;
        Ok(nodes)
    }
}

/// A node's name, with the component if there is one.
pub(super) fn label(node: &Name, component: Option<&Name>) -> String {
    component.map_or_else(|| node.0.clone(), |component| format!("{} ({})", node.0, component.0))
}

type Problem = Box<dyn std::error::Error>;

fn number(record: &ByteRecord, column: usize) -> Result<Option<f64>, String> {
    let cell = &record[column];
    match str::from_utf8(cell).ok().and_then(|text| text.parse().ok()) {
        None if !cell.is_empty() => {
            let line = record.position().map_or(0, csv::Position::line);
            Err(format!("line {line}, column {} is not a number", column + 1))
        }
        parsed => Ok(parsed),
    }
}

/// The rows with the highest scores so far. Of equal ones, the earlier wins.
struct Highest {
    limit: usize,
    /// By falling score, then by place in the file.
    kept: BTreeMap<(u64, usize), ByteRecord>,
    /// The score to beat, once the list is full.
    bar: Option<u64>,
}

impl Highest {
    fn new(limit: usize) -> Self {
        Self { limit, kept: BTreeMap::new(), bar: None }
    }

    fn offer(&mut self, score: u64, index: usize, record: &ByteRecord) {
        if Some(score) <= self.bar {
            return;
        }
        self.kept.insert((!score, index), record.clone());
        if self.kept.len() > self.limit {
            self.kept.pop_last();
            self.bar = self.kept.last_key_value().map(|((inverted, _), _)| !inverted);
        }
    }

    fn rows(&self) -> impl Iterator<Item = (usize, &ByteRecord)> {
        self.kept.iter().map(|(&(_, index), record)| (index, record))
    }
}
