//! The process's streams and signals.

use std::fmt::Display;
use std::io::{self, ErrorKind, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use ergonet_setup::internal::failed;
use ergonet_text::shell_word;
use indicatif::{MultiProgress, ProgressBar, ProgressStyle};
use signal_hook::consts::{SIGINT, SIGTERM};

use crate::{Control, Error, Progress};

pub(super) const INTERRUPTED: u8 = 130;

/// Bars draw through it, so that other lines can go above them.
static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);
static STOP_ASKED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
/// While there is nothing to save, and after a first Ctrl-C, a signal ends the process at once.
static EXIT_AT_ONCE: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| Arc::new(AtomicBool::new(true)));

pub(super) fn start() {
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

pub(super) fn stop_was_asked() -> bool {
    STOP_ASKED.load(Ordering::SeqCst)
}

/// What users type to run this binary.
pub(super) fn program() -> String {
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
    Control::new().program(program()).on_notice(|notice| tell(&notice.to_string()))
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

/// A progress bar, which shows only on a terminal.
#[derive(Clone)]
pub(super) struct Terminal(ProgressBar);

impl Terminal {
    const STEPS: u64 = 1000;

    /// Does long work under a progress bar. Once it has begun, a first Ctrl-C only cancels it.
    pub fn follow<T>(log_filter: Option<String>, work: impl FnOnce(&Control) -> T) -> T {
        let style = ProgressStyle::with_template("{percent:>3}% {wide_bar} {elapsed:>3}  {msg}");
        let bar = BARS.add(ProgressBar::new(Self::STEPS));
        bar.set_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        if !bar.is_hidden() {
            bar.enable_steady_tick(Duration::from_millis(250));
        }
        let terminal = Self(bar.clone());
        let control = log_filter.into_iter().fold(control(), Control::log_filter);
        let control = control.cancelled_by(STOP_ASKED.clone());
        let outcome = work(&control.on_progress(move |progress| terminal.show(progress)));
        bar.finish_and_clear();
        outcome
    }

    fn show(&self, progress: &Progress) {
        if !progress.is_setting_up() && !stop_was_asked() {
            EXIT_AT_ONCE.store(false, Ordering::SeqCst);
        }
        if !self.0.is_hidden() {
            self.0.set_position((progress.share() * Self::STEPS as f64) as u64);
            self.0.set_message(progress.to_string());
        }
    }
}
