//! Lets Python follow and cancel work that goes on in another thread. It never calls Python.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use ergonet::{Control, Notice, Progress};
use ergonet_sim::internal::lock;
use pyo3::prelude::*;

#[derive(Default)]
struct News {
    progress: Option<Progress>,
    notices: Vec<Notice>,
}

#[pyclass(frozen, module = "ergonet._native")]
pub struct Watch {
    pub control: Control,
    news: Arc<Mutex<News>>,
    cancel: Arc<AtomicBool>,
}

#[pymethods]
impl Watch {
    #[new]
    fn new(program: String, log_filter: Option<String>, shows_log: bool) -> Self {
        let (news, cancel) = (Arc::<Mutex<News>>::default(), Arc::<AtomicBool>::default());
        let (for_progress, for_notices) = (news.clone(), news.clone());
        let mut control = Control::new()
            .program(program)
            .cancelled_by(cancel.clone())
            .on_progress(move |progress| lock(&for_progress).progress = Some(progress.clone()))
            .on_notice(move |notice| {
                if shows_log || !matches!(notice, Notice::Log(_)) {
                    lock(&for_notices).notices.push(notice.clone());
                }
            });
        if let Some(filter) = log_filter {
            control = control.log_filter(filter);
        }
        Self { control, news, cancel }
    }

    fn cancel(&self) {
        self.cancel.store(true, Ordering::SeqCst);
    }

    /// The share that is done, a few words on it, and whether it is still setting up.
    fn progress(&self) -> Option<(f64, String, bool)> {
        let progress = lock(&self.news).progress.clone()?;
        Some((progress.share(), progress.to_string(), progress.is_setting_up()))
    }

    /// Each one's kind and text.
    fn take_notices(&self) -> Vec<(&'static str, String)> {
        let told = |notice| match notice {
            Notice::Note(text) => ("note", text),
            Notice::Warning(text) => ("warning", text),
            line => ("log", line.to_string()),
        };
        std::mem::take(&mut lock(&self.news).notices).into_iter().map(told).collect()
    }
}
