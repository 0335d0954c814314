//! The CSV files of a run. Floats read back exactly, and an unknown value is an empty cell.

use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{Error, write_result};

/// A row of one of the run's tables.
pub trait Row: Serialize + DeserializeOwned {
    /// The table's file name.
    const FILE: &'static str;
    /// Its header, so that a table with no rows still has one.
    const COLUMNS: &'static [&'static str];
}

/// A node's name, which is stored so that a spreadsheet cannot take it for a formula.
#[derive(Clone, Debug, Default, Eq, Hash, PartialEq)]
pub struct Name(pub String);

impl Serialize for Name {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&ergonet_text::to_cell(&self.0))
    }
}

impl<'de> Deserialize<'de> for Name {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)
            .map(|cell| Self(ergonet_text::from_cell(&cell).to_owned()))
    }
}

/// One node at the end of the run.
#[derive(Clone, Debug, Default, Deserialize, PartialEq, Serialize)]
pub struct NodeRow {
    /// Its name.
    pub node: Name,
    /// Its raw value.
    pub value: Option<f64>,
    /// Its meetings.
    pub kappa: Option<u64>,
    /// What it believes the answer to be.
    pub estimate: Option<f64>,
    /// The standard error of that.
    pub stderr: Option<f64>,
    /// The exact answer.
    pub exact: Option<f64>,
    /// Where it should settle under the run's faults.
    pub predicted: Option<f64>,
    /// No column: it comes from the [`OutageRow`]s.
    #[serde(skip)]
    pub has_crashed: bool,
    /// A column only of vectors that have anchors.
    #[serde(skip_serializing)]
    pub anchor: Option<bool>,
    /// Set if this is read from a [`ComponentRow`].
    #[serde(skip_serializing)]
    pub component: Option<Name>,
}

/// A node that is out at the end of the run. The table exists only if one is.
#[derive(Clone, Debug, Deserialize, PartialEq, Serialize)]
pub struct OutageRow {
    /// Its name.
    pub node: Name,
    /// What is wrong with it.
    pub status: Status,
}

impl Row for OutageRow {
    const FILE: &'static str = "outages.csv";
    const COLUMNS: &'static [&'static str] = &["node", "status"];
}

/// Why a node is out.
#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
#[allow(missing_docs)]
pub enum Status {
    Paused,
    /// It has left, or has yet to join.
    Absent,
    Crashed,
}

impl Row for NodeRow {
    const FILE: &'static str = "nodes.csv";
    const COLUMNS: &'static [&'static str] =
        &["node", "value", "kappa", "estimate", "stderr", "exact", "predicted"];
}

/// One component of one node's vector. The fields are those of a [`NodeRow`].
#[derive(Clone, Debug, Deserialize, PartialEq, Serialize)]
#[allow(missing_docs)]
pub struct ComponentRow {
    pub node: Name,
    pub component: Name,
    pub value: Option<f64>,
    pub estimate: Option<f64>,
    pub stderr: Option<f64>,
    pub exact: Option<f64>,
    pub predicted: Option<f64>,
}

impl Row for ComponentRow {
    const FILE: &'static str = "components.csv";
    const COLUMNS: &'static [&'static str] =
        &["node", "component", "value", "estimate", "stderr", "exact", "predicted"];
}

/// The whole network at one instant.
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, Serialize)]
pub struct SeriesRow {
    /// Simulated seconds.
    pub time: f64,
    /// Activations so far.
    pub activations: u64,
    /// The error of the estimates.
    pub error: Option<f64>,
    /// The error of the raw values.
    pub raw_error: Option<f64>,
    /// The error that sampling noise alone would cause.
    pub noise: Option<f64>,
    /// The mean of the estimates.
    pub mean: Option<f64>,
}

impl Row for SeriesRow {
    const FILE: &'static str = "series.csv";
    const COLUMNS: &'static [&'static str] =
        &["time", "activations", "error", "raw_error", "noise", "mean"];
}

/// The root-mean-square error that was to be expected at one instant of the series.
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, Serialize)]
pub struct ForecastRow {
    /// Simulated seconds.
    pub time: f64,
    /// Activations so far.
    pub activations: u64,
    /// The two parts below and the predicted limit's error, added in squares.
    pub error: f64,
    /// The part that is sampling noise.
    pub noise: f64,
    /// The part that is the memory of the start.
    pub memory: f64,
}

impl Row for ForecastRow {
    const FILE: &'static str = "forecast.csv";
    const COLUMNS: &'static [&'static str] = &["time", "activations", "error", "noise", "memory"];
}

/// The nodes whose estimates lie close together at one reading. The table exists only for a protocol
/// that asks for it.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
pub struct PopulationRow {
    /// Simulated seconds.
    pub time: f64,
    /// Activations so far.
    pub activations: u64,
    /// The least of their estimates.
    pub low: f64,
    /// The greatest.
    pub high: f64,
    /// How many nodes they are.
    pub count: u64,
}

impl Row for PopulationRow {
    const FILE: &'static str = "population.csv";
    const COLUMNS: &'static [&'static str] = &["time", "activations", "low", "high", "count"];
}

/// A stretch of a run on a changing graph. The table exists only for such a run.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
pub struct PresenceRow {
    /// Its start, in simulated seconds.
    pub from: f64,
    /// Its end.
    pub to: f64,
    /// The mean number of nodes that have joined and not left.
    pub nodes: f64,
    /// The mean number of links that exist.
    pub links: f64,
}

impl Row for PresenceRow {
    const FILE: &'static str = "presence.csv";
    const COLUMNS: &'static [&'static str] = &["from", "to", "nodes", "links"];
}

/// One of a few watched nodes at one instant of the series.
#[derive(Clone, Debug, Default, Deserialize, PartialEq, Serialize)]
pub struct PathRow {
    /// Simulated seconds.
    pub time: f64,
    /// Activations so far.
    pub activations: u64,
    /// Its name.
    pub node: Name,
    /// Its raw value.
    pub value: Option<f64>,
    /// Its estimate.
    pub estimate: Option<f64>,
    /// A column only of vectors.
    #[serde(skip_serializing)]
    pub component: Option<Name>,
}

impl Row for PathRow {
    const FILE: &'static str = "paths.csv";
    const COLUMNS: &'static [&'static str] = &["time", "activations", "node", "value", "estimate"];
}

/// One edge. The table exists only for a graph that is small enough to draw.
#[derive(Clone, Debug, Default, Deserialize, PartialEq, Serialize)]
pub struct EdgeRow {
    /// One end.
    pub source: Name,
    /// The other.
    pub target: Name,
    /// Whether it runs from source to target only.
    pub directed: bool,
}

impl EdgeRow {
    /// Whether a graph of this size is drawn.
    pub fn is_drawable(nodes: usize, edges: usize) -> bool {
        nodes <= 500 && edges <= 5_000
    }
}

impl Row for EdgeRow {
    const FILE: &'static str = "drawing.csv";
    const COLUMNS: &'static [&'static str] = &["source", "target", "directed"];
}

/// Writes a table into `folder`.
pub fn write_rows<R: Row>(folder: &Path, rows: impl IntoIterator<Item = R>) -> Result<(), Error> {
    write_wider_rows(folder, &[], rows.into_iter().map(|row| (row, [(); 0])))
}

/// Writes a table that has `more` columns at its end. Each row comes with its cells for them.
pub fn write_wider_rows<R: Row>(
    folder: &Path,
    more: &[&str],
    rows: impl IntoIterator<Item = (R, impl Serialize)>,
) -> Result<(), Error> {
    write_result(folder, R::FILE, |out| {
        let mut writer = csv::WriterBuilder::new().has_headers(false).from_writer(out);
        writer.write_record(R::COLUMNS.iter().chain(more))?;
        for row in rows {
            writer.serialize(row)?;
        }
        writer.flush()
    })
}

/// Streams a table from `folder`.
pub fn read_rows<R: Row>(
    folder: &Path,
) -> Result<impl Iterator<Item = Result<R, Error>> + use<R>, Error> {
    let path = folder.join(R::FILE);
    let reader = csv::Reader::from_path(&path).map_err(|cause| Error::read(&path, cause))?;
    Ok(reader.into_deserialize().map(move |row| row.map_err(|cause| Error::read(&path, cause))))
}

/// All rows of a table, and none if the folder lacks it.
pub fn optional_rows<R: Row>(folder: &Path) -> Result<Vec<R>, Error> {
    if folder.join(R::FILE).exists() { read_rows(folder)?.collect() } else { Ok(Vec::new()) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_read_back_exactly() {
        let folder = tempfile::tempdir().unwrap();
        let rows: Vec<NodeRow> = ["=1+1", "07", "a,\"b\"\n"]
            .map(|name| NodeRow {
                node: Name(name.into()),
                value: Some(0.1 + 0.2),
                exact: Some(f64::MIN_POSITIVE),
                ..NodeRow::default()
            })
            .into();
        write_rows(folder.path(), rows.clone()).unwrap();
        let read: Result<Vec<NodeRow>, _> = read_rows(folder.path()).unwrap().collect();
        assert_eq!(read.unwrap(), rows);
    }
}
