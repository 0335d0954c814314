//! A log file for each node, with bounded memory and one file open at a time.

use std::fs::OpenOptions;
use std::io::Write;
use std::path::{Path, PathBuf};

use ergonet_text::shell_path;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{TraceEvent, TraceStyle};
use crate::Error;
use crate::internal::results_error;

const BUFFERED_BYTES: usize = 32 << 20;

pub(super) struct NodeLogs {
    folder: PathBuf,
    style: TraceStyle,
    /// By node: its file, and the lines not yet written.
    logs: FxHashMap<String, (PathBuf, Vec<u8>)>,
    /// In lower case, since some file systems do not tell cases apart.
    taken: FxHashSet<String>,
    buffered: usize,
}

impl NodeLogs {
    pub fn create(folder: &Path, style: TraceStyle) -> Result<Self, Error> {
        if folder.read_dir().is_ok_and(|mut entries| entries.next().is_some()) {
            return Err(Error::new(format!(
                "{} is not empty; remove it, or give --split another folder",
                shell_path(folder)
            )));
        }
        std::fs::create_dir_all(folder)
            .map_err(|cause| results_error(ergonet_results::Error::write(folder, cause)))?;
        let (logs, taken) = Default::default();
        Ok(Self { folder: folder.to_owned(), style, logs, taken, buffered: 0 })
    }

    pub fn append(&mut self, event: &TraceEvent<'_>) -> Result<(), Error> {
        let line = match self.style {
            TraceStyle::Text => format!("{event}\n"),
            TraceStyle::Json => format!("{}\n", event.json()),
        };
        let (node, line) = (event.node(), line.as_bytes());
        match self.logs.get_mut(node) {
            Some((_, lines)) => lines.extend_from_slice(line),
            None => {
                let file = self.new_file(node);
                self.logs.insert(node.to_owned(), (file, line.to_vec()));
            }
        }
        self.buffered += line.len();
        if self.buffered > BUFFERED_BYTES { self.write_out() } else { Ok(()) }
    }

    /// A name that stays inside the folder, whatever the node is called.
    fn new_file(&mut self, node: &str) -> PathBuf {
        let harmless = |(place, c): (usize, char)| {
            if c.is_alphanumeric() || (place > 0 && "-.".contains(c)) { c } else { '_' }
        };
        let stem: String = if node.is_empty() {
            "_network".to_owned()
        } else {
            node.chars().take(50).enumerate().map(harmless).collect()
        };
        let name = if self.taken.insert(stem.to_lowercase()) {
            stem
        } else {
            format!("{stem}~{}", self.logs.len())
        };
        let extension = if self.style == TraceStyle::Json { "jsonl" } else { "log" };
        self.folder.join(format!("{name}.{extension}"))
    }

    fn write_out(&mut self) -> Result<(), Error> {
        self.buffered = 0;
        for (path, lines) in self.logs.values_mut().filter(|(_, lines)| !lines.is_empty()) {
            let file = OpenOptions::new().create(true).append(true).open(&*path);
            let written = file.and_then(|mut file| file.write_all(&std::mem::take(lines)));
            written.map_err(|cause| results_error(ergonet_results::Error::write(path, cause)))?;
        }
        Ok(())
    }

    /// Gives the number of files.
    pub fn finish(mut self) -> Result<usize, Error> {
        self.write_out().map(|()| self.logs.len())
    }
}
