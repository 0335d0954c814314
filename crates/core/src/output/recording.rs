//! The order of a live run's events: a signature, a version, and then one step after another.

use std::fs::File;
use std::io::{BufReader, ErrorKind, Read};
use std::path::Path;

use ergonet_results::check_format;
use ergonet_sim::engine::{Recorder, Step, Steps};
use ergonet_sim::{Failure, encoding};

use super::results_error;
use super::stream::Stream;
use crate::Error;

pub(crate) const RECORDING_FILE: &str = "recording.bin";
const SIGNATURE: &[u8; 8] = b"ergonet\0";
const FORMAT: u32 = 1;

pub(super) fn start_recording(folder: &Path) -> Result<Stream, Error> {
    let stream = Stream::create(folder, RECORDING_FILE)?;
    stream.append(|out, _| {
        out.extend(SIGNATURE.iter().chain(&FORMAT.to_le_bytes()));
        Ok(())
    });
    Ok(stream)
}

impl Recorder for Stream {
    fn record(&self, step: Step) {
        self.append(|out, _| encoding::write(&step, out));
    }
}

/// Streams the recording in `folder`. One that a crash cut short simply ends there.
pub(crate) fn open_recording(folder: &Path) -> Result<Steps, Error> {
    let path = folder.join(RECORDING_FILE);
    let unreadable = |problem: String| results_error(ergonet_results::Error::read(&path, problem));
    let mut file = File::open(&path).map(BufReader::new).map_err(|cause| {
        unreadable(format!(
            "{cause}; only a run with --engine live --trace is recorded, and any other repeats from its experiment.toml"
        ))
    })?;
    let (mut signature, mut format) = ([0; 8], [0; 4]);
    if file.read_exact(&mut signature).and_then(|()| file.read_exact(&mut format)).is_err()
        || signature != *SIGNATURE
    {
        return Err(unreadable(
            "it is no recording; run the experiment again with --trace".to_owned(),
        ));
    }
    check_format(&path, u32::from_le_bytes(format), FORMAT).map_err(results_error)?;
    Ok(Box::new((1_u64..).map_while(move |number| match encoding::read(&mut file) {
        Ok(step) => Some(Ok(step)),
        Err(cause) if cause.kind() == ErrorKind::UnexpectedEof => None,
        Err(cause) => {
            let damage =
                ergonet_results::Error::read(&path, format!("step {number} is damaged ({cause})"));
            Some(Err(Failure::bad_input(results_error(damage))))
        }
    })))
}
