//! A file that any thread appends to while a run goes on.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use ergonet_results::Ledger;
use ergonet_sim::internal::lock;

use super::results_error;
use crate::Error;

const BUFFER_BYTES: usize = 1 << 16;

pub(super) struct Stream {
    path: PathBuf,
    state: Mutex<State>,
}

struct State {
    file: File,
    /// Whole entries only, so that a killed run seldom leaves half of one.
    buffer: Vec<u8>,
    is_empty: bool,
    /// Whoever appends cannot be told, so it waits here for the next flush.
    failure: Option<io::Error>,
}

impl State {
    fn write_out(&mut self) {
        if self.failure.is_none() {
            self.failure = self.file.write_all(&self.buffer).err();
        }
        self.buffer.clear();
    }
}

impl Stream {
    pub fn create(folder: &Path, name: &str) -> Result<Self, Error> {
        let path = Ledger::read(folder).and_then(|mut it| it.enter(name)).map_err(results_error)?;
        let file = File::create(&path)
            .map_err(|cause| results_error(ergonet_results::Error::write(&path, cause)))?;
        let state = State { file, buffer: Vec::new(), is_empty: true, failure: None };
        Ok(Self { path, state: Mutex::new(state) })
    }

    /// Appends one entry. `write` is told whether it is the first.
    pub fn append(&self, write: impl FnOnce(&mut Vec<u8>, bool) -> io::Result<()>) {
        let state = &mut *lock(&self.state);
        if let Err(cause) = write(&mut state.buffer, std::mem::take(&mut state.is_empty)) {
            state.failure.get_or_insert(cause);
        }
        if state.buffer.len() >= BUFFER_BYTES {
            state.write_out();
        }
    }

    pub fn flush(&self) -> Result<(), Error> {
        let mut state = lock(&self.state);
        state.write_out();
        match state.failure.take() {
            Some(cause) => Err(results_error(ergonet_results::Error::write(&self.path, cause))),
            None => Ok(()),
        }
    }
}
