//! How a caller follows and cancels long work.

use std::ffi::OsString;
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use ergonet_setup::Findings;
use ergonet_sim::Now;
use ergonet_text::{count, counted, number, seconds, terminal};

type Listener<T> = Option<Arc<dyn Fn(&T) + Send + Sync>>;

/// Follows a run, a sweep or other long work, and can cancel it. Following changes no result.
///
/// By default nothing is shown but the protocol's log lines, on standard error.
///
/// ```
/// # use ergonet_core as ergonet;
/// # use std::sync::{Arc, atomic::AtomicBool};
/// let cancel = Arc::new(AtomicBool::new(false));
/// let control = ergonet::Control::new()
///     .on_progress(|progress| eprintln!("{:.0}%: {progress}", 100.0 * progress.share()))
///     .on_notice(|notice| eprintln!("{notice}"))
///     .cancelled_by(cancel.clone());
/// ```
#[derive(Clone, Default)]
pub struct Control {
    on_progress: Listener<Progress>,
    on_notice: Listener<Notice>,
    cancel: Option<Arc<AtomicBool>>,
    pub(crate) log_filter: Option<String>,
    program: Option<String>,
    /// The words that start the command line again, if this executable alone does not.
    #[doc(hidden)]
    pub launcher: Option<Vec<OsString>>,
    pub(crate) has_restless_threads: bool,
}

impl Control {
    /// One that only prints log lines, and never cancels.
    pub fn new() -> Self {
        Self::default()
    }

    /// Is told how far the work is, often and from any thread.
    pub fn on_progress(self, listener: impl Fn(&Progress) + Send + Sync + 'static) -> Self {
        Self { on_progress: Some(Arc::new(listener)), ..self }
    }

    /// Takes notes, warnings and log lines as they come, from any thread.
    pub fn on_notice(self, listener: impl Fn(&Notice) + Send + Sync + 'static) -> Self {
        Self { on_notice: Some(Arc::new(listener)), ..self }
    }

    /// Once `flag` is set, the work ends early and keeps what there is. Set-up, which loads the
    /// graph and solves for the exact answer, is not cut short.
    pub fn cancelled_by(self, flag: Arc<AtomicBool>) -> Self {
        Self { cancel: Some(flag), ..self }
    }

    /// Which log lines are shown and traced, such as `warn,my_crate=debug`. Default: `RUST_LOG`.
    pub fn log_filter(self, filter: impl Into<String>) -> Self {
        Self { log_filter: Some(filter.into()), ..self }
    }

    /// The shell command that results name for repeating a run. Default: `ergonet`.
    pub fn program(self, command: impl Into<String>) -> Self {
        Self { program: Some(command.into()), ..self }
    }

    /// For ergonet's own tests: the threads of a run keep changing their number and their nodes.
    #[doc(hidden)]
    pub fn with_restless_threads(self) -> Self {
        Self { has_restless_threads: true, ..self }
    }

    pub(crate) fn program_name(&self) -> &str {
        self.program.as_deref().unwrap_or("ergonet")
    }

    pub(crate) fn is_cancelled(&self) -> bool {
        self.cancel.as_ref().is_some_and(|flag| flag.load(Ordering::SeqCst))
    }

    /// For one of many runs, whose own progress nobody follows.
    pub(crate) fn without_progress(&self) -> Self {
        Self { on_progress: None, ..self.clone() }
    }

    /// For a last step that must not be cancelled.
    pub(crate) fn to_the_end(&self) -> Self {
        Self { cancel: None, ..self.without_progress() }
    }

    pub(crate) fn report(&self, share: f64, position: Position) {
        if let Some(listener) = &self.on_progress {
            listener(&Progress { share, position });
        }
    }

    pub(crate) fn tell(&self, notice: Notice) {
        match (&self.on_notice, &notice) {
            (Some(listener), _) => listener(&notice),
            // A test captures `eprintln!` and nothing else.
            (None, Notice::Log(_)) => eprintln!("{notice}"),
            (None, _) => {}
        }
    }

    #[doc(hidden)]
    pub fn note(&self, text: impl ToString) {
        self.tell(Notice::Note(text.to_string()));
    }

    #[doc(hidden)]
    pub fn warn(&self, text: impl ToString) {
        self.tell(Notice::Warning(text.to_string()));
    }

    pub(crate) fn tell_findings(&self, findings: &Findings) {
        findings.notes.iter().for_each(|note| self.note(note));
        findings.warnings.iter().for_each(|warning| self.warn(warning));
    }
}

/// Something that the user should hear of. It displays as one line that is safe for a terminal.
#[derive(Clone, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub enum Notice {
    /// What was assumed.
    Note(String),
    /// What may spoil the experiment.
    Warning(String),
    /// A line that a protocol logged, with its node, κ and simulated time.
    Log(String),
}

impl fmt::Display for Notice {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (label, text) = match self {
            Self::Note(text) => ("note: ", text),
            Self::Warning(text) => ("warning: ", text),
            Self::Log(text) => ("", text),
        };
        write!(out, "{label}{}", terminal(text))
    }
}

/// How far some work is. It displays as a few words.
#[derive(Clone, Debug)]
pub struct Progress {
    share: f64,
    position: Position,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Position {
    SettingUp,
    Checking { settings: usize },
    Running { now: Now, error: Option<f64> },
    Solving { steps: u64 },
    Sweeping { stored: usize, to_do: usize },
    Exploring { runs: u64, seeds: u64 },
    Shrinking { faults: usize },
}

impl Progress {
    /// From 0 to 1. Work may end sooner, as a run does once its verdict is clear.
    pub fn share(&self) -> f64 {
        self.share
    }

    /// Whether the work has yet to begin, so that there is nothing to save.
    pub fn is_setting_up(&self) -> bool {
        matches!(self.position, Position::SettingUp | Position::Checking { .. })
    }
}

impl fmt::Display for Progress {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.position {
            Position::SettingUp => write!(out, "setting up"),
            Position::Checking { settings } => {
                write!(out, "checking {}", counted(settings, "setting"))
            }
            Position::Running { now, error } => {
                let (activations, time) = (count(now.activations), seconds(now.time.seconds()));
                let error = error.map(|error| format!(", error {}", number(error, 2)));
                write!(out, "{activations} activations, t = {time}{}", error.unwrap_or_default())
            }
            Position::Solving { steps } => write!(out, "{}", counted(steps as usize, "step")),
            Position::Exploring { runs, seeds } => {
                write!(out, "{} of {}", count(runs), counted(seeds as usize, "seed"))
            }
            Position::Shrinking { faults } => {
                write!(out, "shrinking a failure with {}", counted(faults, "fault"))
            }
            Position::Sweeping { stored, to_do } => {
                write!(out, "{} of {}", count(stored as u64), counted(to_do, "run"))
            }
        }
    }
}
