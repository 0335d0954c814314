//! The process's streams.

use std::ffi::OsString;
use std::fmt::Display;
use std::io::{self, ErrorKind, Write};
use std::path::Path;
use std::sync::{LazyLock, OnceLock};
use std::time::Duration;

use ergonet_setup::internal::failed;
use ergonet_text::shell_word;
use indicatif::{MultiProgress, ProgressBar, ProgressStyle};

use super::signals;
use crate::{Control, Error, Progress};

const BAR_STEPS: u64 = 1000;
/// Bars draw through it, so that other lines can go above them.
static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// Set if this process is an interpreter's, whose own name would not start the command line.
pub(super) static HOST: OnceLock<Host> = OnceLock::new();

pub(super) struct Host {
    pub program: String,
    pub launcher: Vec<OsString>,
}

/// What users type to run this binary.
pub(super) fn program() -> String {
    if let Some(host) = HOST.get() {
        return host.program.clone();
    }
    let path = std::env::args_os().next();
    let name = path.as_ref().and_then(|path| Path::new(path).file_stem());
    name.map_or("ergonet".to_owned(), |name| shell_word(&name.to_string_lossy()).into_owned())
}

/// Writes a line to standard error.
pub(super) fn tell(line: &str) {
    // With standard error gone there is nobody to complain to.
    BARS.suspend(|| drop(writeln!(io::stderr(), "{line}")));
}

/// Sends notices to standard error.
pub(super) fn control() -> Control {
    let mut control = Control::new().program(program());
    control.launcher = HOST.get().map(|host| host.launcher.clone());
    control.on_notice(|notice| tell(&notice.to_string()))
}

/// A reader that has had enough, as `head` does, is no failure.
pub(super) fn output_outcome(outcome: io::Result<()>) -> Result<(), Error> {
    match outcome {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(failed(format!("cannot write the output: {cause}")))
        }
        _ => Ok(()),
    }
}

/// Writes a line to standard output.
pub(super) fn say(text: &str) -> Result<(), Error> {
    output_outcome(writeln!(io::stdout(), "{text}"))
}

/// Writes a result to standard output, for people or as JSON.
pub(super) fn print(
    result: &(impl Display + serde::Serialize),
    as_json: bool,
) -> Result<(), Error> {
    say(&if as_json {
        serde_json::to_string_pretty(result).map_err(failed)?
    } else {
        result.to_string()
    })
}

/// Does long work under a progress bar, which shows only on a terminal. Once the work has begun, a
/// signal only cancels it.
pub(super) fn follow<T>(log_filter: Option<String>, work: impl FnOnce(&Control) -> T) -> T {
    let style = ProgressStyle::with_template("{percent:>3}% {wide_bar} {elapsed:>3}  {msg}");
    let bar = BARS.add(ProgressBar::new(BAR_STEPS));
    bar.set_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(250));
    }
    let mut control = control().cancelled_by(signals::stop_flag());
    if let Some(filter) = log_filter {
        control = control.log_filter(filter);
    }
    let shown = bar.clone();
    let outcome = work(&control.on_progress(move |progress| show(&shown, progress)));
    bar.finish_and_clear();
    outcome
}

fn show(bar: &ProgressBar, progress: &Progress) {
    if !progress.is_setting_up() {
        signals::work_has_begun();
    }
    if !bar.is_hidden() {
        bar.set_position((progress.share() * BAR_STEPS as f64) as u64);
        bar.set_message(progress.to_string());
    }
}
