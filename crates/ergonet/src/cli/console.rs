//! The process's streams and signals.

use std::io::{self, ErrorKind, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock, OnceLock};
use std::time::Duration;

use ergonet_setup::Findings;
use ergonet_setup::internal::failed;
use ergonet_text::{shell_word, terminal};
use indicatif::{MultiProgress, ProgressBar, ProgressStyle};
use signal_hook::consts::{SIGINT, SIGTERM};

use crate::Error;

pub(super) const INTERRUPTED: u8 = 130;

/// Set once the command line runs. Bars draw through it, so that other lines can go above them.
static BARS: OnceLock<MultiProgress> = OnceLock::new();
static STOP_ASKED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
/// While there is nothing to save, and after a first Ctrl-C, a signal ends the process at once.
static EXIT_AT_ONCE: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| Arc::new(AtomicBool::new(true)));

pub(super) fn start() {
    BARS.get_or_init(MultiProgress::new);
    // Caught, a file-size limit is a write error like a full disk.
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::default());
    for signal in [SIGINT, SIGTERM] {
        // If these fail, a signal ends the process as it would have anyway.
        let _ = signal_hook::flag::register_conditional_shutdown(
            signal,
            INTERRUPTED.into(),
            EXIT_AT_ONCE.clone(),
        )
        .and_then(|_| signal_hook::flag::register(signal, EXIT_AT_ONCE.clone()))
        .and_then(|_| signal_hook::flag::register(signal, STOP_ASKED.clone()));
    }
}

/// Whether this process is running the command line, rather than using the library.
pub(crate) fn is_running() -> bool {
    BARS.get().is_some()
}

/// From now on, a first Ctrl-C only sets [`stop_asked`].
pub(super) fn catch_interrupt() {
    EXIT_AT_ONCE.store(false, Ordering::SeqCst);
}

pub(super) fn stop_asked() -> &'static AtomicBool {
    &STOP_ASKED
}

/// What users type to run this binary.
pub(crate) fn program() -> String {
    let path = std::env::args_os().next().filter(|_| is_running());
    let name = path.as_ref().and_then(|path| Path::new(path).file_stem());
    name.map_or("ergonet".to_owned(), |name| shell_word(&name.to_string_lossy()).into_owned())
}

/// A path, fit to be shown and to be pasted into a command.
pub(super) fn shown(path: &Path) -> String {
    terminal(&shell_word(&path.to_string_lossy())).into_owned()
}

/// Writes a line to standard error.
pub(crate) fn tell(line: &str) {
    // With standard error gone there is nobody to complain to.
    let write = || drop(writeln!(io::stderr(), "{line}"));
    match BARS.get() {
        Some(bars) => bars.suspend(write),
        None => write(),
    }
}

pub(super) fn tell_findings(findings: &Findings) {
    findings.notes.iter().for_each(|note| tell(&format!("note: {}", terminal(note))));
    findings.warnings.iter().for_each(|warning| tell(&format!("warning: {}", terminal(warning))));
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

pub(super) fn say_json(value: &impl serde::Serialize) -> Result<(), Error> {
    say(&serde_json::to_string_pretty(value).map_err(failed)?)
}

/// A progress bar of so many steps, which shows only on a terminal and vanishes when dropped.
pub(super) fn progress_bar(steps: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{percent:>3}% {wide_bar} {elapsed:>3}  {msg}");
    let bar = BARS.get().map_or_else(ProgressBar::hidden, |bars| bars.add(ProgressBar::new(steps)));
    bar.set_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(250));
    }
    bar
}
