//! An experiment as the user gave it: a text, and changes on top.

#[cfg(feature = "built-in")]
mod examples;
mod excerpt;
mod fault;
pub(crate) mod keys;
mod size;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use ergonet_graph::Source;
use ergonet_setup::internal::{key_of, located};
use serde::Serialize;
use toml::{Table, Value};

use self::excerpt::Text;
pub use self::fault::Fault;
use crate::config::{self, Config, GraphConfig};
use crate::{Engine, Error};

/// A graph, a protocol, a network and a rule for stopping, with the keys of the experiment file.
/// It serializes as the keys that were given.
///
/// ```
/// # use ergonet_core::{self as ergonet, Engine, Experiment};
/// let experiment = Experiment::new()
///     .set("graph.generator", "ring")?
///     .set("protocol.name", "averaging")?
///     .set("network.delay", "5ms")?
///     .engine(Engine::Inline);
/// # Ok::<(), ergonet::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Experiment {
    pub(crate) table: Table,
    pub(crate) text: Option<Arc<Text>>,
    /// The text's file, at whose folder its relative paths start.
    pub(crate) file: Option<PathBuf>,
    /// The keys that were changed since. Their paths start at the working folder.
    pub(crate) changed: Vec<String>,
    /// What was assumed in reading the text.
    pub(crate) notes: Vec<String>,
    /// What `graph.file = "-"` reads in place of standard input.
    pub(crate) piped: Option<Source>,
}

impl Experiment {
    /// With every key at its default.
    pub fn new() -> Self {
        Self::default()
    }

    /// From the text of an experiment file.
    ///
    /// # Errors
    /// If it is not TOML. Its keys are checked when it is run.
    pub fn parse(text: &str) -> Result<Self, Error> {
        Self::from_text(Text { name: "experiment".to_owned(), content: text.to_owned() })
    }

    /// From an experiment file, whose paths start at its own folder.
    ///
    /// # Errors
    /// If it cannot be read, is not TOML, or is too large: over 250 MB, or more than memory can parse.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let name = ergonet_text::terminal(&path.to_string_lossy()).into_owned();
        let (content, notes) = size::read_within_limit(path, &name)?;
        let notes = notes.iter().map(|note| format!("{name}: {note}")).collect();
        Ok(Self { file: Some(path.to_owned()), notes, ..Self::from_text(Text { name, content })? })
    }

    /// The examples that `ergonet init` writes: each one's name and text.
    #[cfg(feature = "built-in")]
    pub fn examples() -> impl Iterator<Item = (&'static str, &'static str)> + Clone {
        examples::EXAMPLES.iter().copied()
    }

    /// The JSON Schema of the experiment file, for editors.
    #[cfg(feature = "built-in")]
    pub fn schema() -> String {
        format!("{:#}", config::experiment_schema().as_value())
    }

    fn from_text(text: Text) -> Result<Self, Error> {
        let table = text.content.parse().map_err(|error| text.syntax_error(&error))?;
        Ok(Self { table, text: Some(Arc::new(text)), ..Self::default() })
    }

    /// Sets a key such as `network.loss` or `faults[0].at`, as `--set` does. A new source of the
    /// graph replaces the old one, with the keys that went with it.
    ///
    /// # Errors
    /// If the key leads through a value that is no table, or TOML cannot hold the value.
    pub fn set(mut self, key: &str, value: impl Serialize) -> Result<Self, Error> {
        let value = Value::try_from(value)
            .map_err(|cause| Error::at(key, format!("TOML cannot hold this value: {cause}")))?;
        if let Some(source) =
            key.strip_prefix("graph.").filter(|name| GraphConfig::SOURCES.contains(name))
            && let Some(Value::Table(graph)) = self.table.get_mut("graph")
            && GraphConfig::SOURCES
                .iter()
                .any(|other| *other != source && graph.contains_key(*other))
        {
            let is_new = |name: &str| {
                !GraphConfig::SOURCES.contains(&name)
                    && self.changed.contains(&format!("graph.{name}"))
            };
            graph.retain(|name, _| GraphConfig::GENERAL.contains(&name) || is_new(name));
        }
        keys::set(&mut self.table, key, value)?;
        self.changed.push(key.to_owned());
        Ok(self)
    }

    /// Takes the content of a graph file from memory. `name` stands for it in errors. A result
    /// folder keeps a copy, as it does of a graph from standard input.
    ///
    /// # Errors
    /// If `graph` is set to something other than a table.
    pub fn graph_from_memory(self, name: &str, content: impl Into<Vec<u8>>) -> Result<Self, Error> {
        Self { piped: Some(Source::bytes(name, content)), ..self }.set("graph.file", "-")
    }

    /// Sets `seed`, which is below 2⁶³ in an experiment file; the top bit is ignored.
    pub fn seed(self, seed: u64) -> Self {
        self.with_top_level("seed", (seed.cast_signed() & i64::MAX).into())
    }

    /// Sets `engine`.
    pub fn engine(self, engine: Engine) -> Self {
        self.with_top_level("engine", engine.to_string().into())
    }

    /// Splits the run over so many threads, which changes no result. With more than one, the default
    /// engine is `inline`.
    pub fn threads(self, threads: usize) -> Self {
        self.with_top_level("threads", i64::try_from(threads).unwrap_or(i64::MAX).into())
    }

    /// Adds to `faults`.
    ///
    /// # Errors
    /// If `faults` is set to something other than an array.
    pub fn fault(self, fault: Fault) -> Result<Self, Error> {
        let count = self.table.get("faults").and_then(Value::as_array).map_or(0, Vec::len);
        self.set(&format!("faults[{count}]"), fault.config(ergonet_sim::Time::ZERO))
    }

    fn with_top_level(mut self, key: &str, value: Value) -> Self {
        self.table.insert(key.to_owned(), value);
        self.changed.push(key.to_owned());
        self
    }

    pub(crate) fn config(&self) -> Result<Config, Error> {
        // Before the keys, some of which a later format may have added.
        if let Some(found) = self.table.get("format").and_then(Value::as_integer)
            && found > i64::from(config::FORMAT)
        {
            let known = config::FORMAT;
            let text = format!(
                "this ergonet reads formats up to {known}, not {found}; upgrade ergonet to run it"
            );
            return Err(Error::at("format", text));
        }
        let mut config = config::read_config(&self.table)?;
        config.graph.fill_duration(config.stop.time);
        if config.threads > Some(1) && !self.table.contains_key("engine") {
            config.engine = Engine::Inline;
        }
        Ok(config)
    }

    pub(crate) fn was_changed(&self, key: &str) -> bool {
        self.changed.iter().any(|changed| keys::is_within(key, changed))
    }

    /// Where the file that `key` names is.
    pub(crate) fn locate(&self, key: &str, path: &Path) -> PathBuf {
        let folder = self.file.as_deref().and_then(Path::parent).filter(|_| !self.was_changed(key));
        folder.unwrap_or(Path::new("")).join(path)
    }

    /// Shows an error at the line of its key.
    pub(crate) fn place(&self, error: Error) -> Error {
        let (Some(key), Some(text)) = (key_of(&error), &self.text) else { return error };
        if self.was_changed(key) {
            return error;
        }
        let (place, excerpt) = text.find(key);
        located(&error, &place, &excerpt)
    }
}

impl Serialize for Experiment {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.table.serialize(serializer)
    }
}
