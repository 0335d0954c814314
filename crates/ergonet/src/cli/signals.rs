//! Ctrl-C, SIGTERM, SIGHUP and SIGUSR2. Each asks the work to stop and write what there is. Only a
//! second Ctrl-C ends the process at once, or any of them while there is nothing to write.

use std::ffi::c_int;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock, Mutex, mpsc};
use std::time::{Duration, Instant};

use ergonet_sim::internal::lock;
use signal_hook::consts::{SIGINT, SIGTERM};

pub(super) const INTERRUPTED: u8 = 130;
/// `timeout` signals its child and then the whole group. Nobody presses a key twice so fast.
const ECHO: Duration = Duration::from_millis(100);
/// Standard error may be a pipe that nobody reads.
const TIME_FOR_LAST_WORDS: Duration = Duration::from_secs(1);

static STOP_ASKED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
static PHASE: Mutex<Phase> = Mutex::new(Phase::NothingToSave);

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(super) enum Phase {
    /// A command that only reads, or writes files whole.
    NothingToSave,
    SettingUp,
    Working,
}

#[derive(Debug, Eq, PartialEq)]
enum Reaction {
    /// The flag is set already.
    Silence,
    Say(&'static str),
    Exit(Option<&'static str>),
}

#[derive(Default)]
struct Heard {
    first_ctrl_c: Option<Instant>,
}

impl Heard {
    fn react(&mut self, signal: c_int, phase: Phase, now: Instant) -> Reaction {
        match (phase, self.first_ctrl_c) {
            (Phase::NothingToSave, _) => Reaction::Exit(None),
            (Phase::SettingUp, _) => {
                Reaction::Exit(Some("interrupted during set-up, before there were any results"))
            }
            _ if signal != SIGINT => Reaction::Silence,
            (_, Some(first)) if now - first < ECHO => Reaction::Silence,
            (_, Some(_)) => Reaction::Exit(Some("interrupted again; results may be missing")),
            (_, None) => {
                self.first_ctrl_c = Some(now);
                Reaction::Say("stopping, and writing what there is; Ctrl-C again ends it at once")
            }
        }
    }
}

/// `tell` writes a line to standard error.
pub(super) fn listen(phase: Phase, tell: fn(&str)) {
    *lock(&PHASE) = phase;
    // Caught, a file-size limit is a write error like a full disk.
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::default());
    let (ready, is_ready) = mpsc::channel::<()>();
    // If any of this fails, a signal ends the process as it would have anyway.
    let _ = std::thread::Builder::new().name("signals".to_owned()).spawn(move || {
        let Ok(signals) = incoming() else { return };
        drop(ready);
        let mut heard = Heard::default();
        for signal in signals {
            STOP_ASKED.store(true, Ordering::SeqCst);
            // Held, so that the work cannot begin while the process ends for want of any.
            let phase = lock(&PHASE);
            match heard.react(signal, *phase, Instant::now()) {
                Reaction::Silence => {}
                Reaction::Say(line) => drop(tell_aside(tell, line)),
                Reaction::Exit(line) => {
                    let _ =
                        line.map(|line| tell_aside(tell, line).recv_timeout(TIME_FOR_LAST_WORDS));
                    signal_hook::low_level::exit(INTERRUPTED.into());
                }
            }
        }
    });
    let _ = is_ready.recv();
}

/// Speaks from another thread, which may block. The channel closes once it has spoken.
fn tell_aside(tell: fn(&str), line: &'static str) -> mpsc::Receiver<()> {
    let (done, is_done) = mpsc::channel();
    let _ = std::thread::Builder::new().spawn(move || {
        tell(line);
        drop(done);
    });
    is_done
}

/// From here on there is something to write.
pub(super) fn work_has_begun() {
    *lock(&PHASE) = Phase::Working;
}

pub(super) fn stop_flag() -> Arc<AtomicBool> {
    STOP_ASKED.clone()
}

pub(super) fn stop_was_asked() -> bool {
    STOP_ASKED.load(Ordering::SeqCst)
}

#[cfg(unix)]
fn incoming() -> std::io::Result<impl Iterator<Item = c_int>> {
    let hang_up = (!ignores_hang_up()).then_some(signal_hook::consts::SIGHUP);
    // Open MPI follows SIGTERM with SIGKILL at once, but passes SIGUSR2 on and waits.
    let heeded = [SIGINT, SIGTERM, signal_hook::consts::SIGUSR2];
    let mut signals = signal_hook::iterator::Signals::new(heeded.into_iter().chain(hang_up))?;
    Ok(std::iter::from_fn(move || signals.forever().next()))
}

/// Whether the process runs under `nohup`, which a handler would undo.
#[cfg(unix)]
fn ignores_hang_up() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let is_among = |label: &str| {
        let mask = status.lines().find_map(|line| line.strip_prefix(label))?;
        Some(
            u128::from_str_radix(mask.trim(), 16).ok()? & 1 << (signal_hook::consts::SIGHUP - 1)
                != 0,
        )
    };
    // Only Linux tells, and only unless a library such as MPI's has put its own handler there.
    // But `nohup` never leaves a terminal.
    let told = is_among("SigIgn:").filter(|_| is_among("SigCgt:") == Some(false));
    told.unwrap_or_else(|| !std::io::IsTerminal::is_terminal(&std::io::stderr()))
}

#[cfg(not(unix))]
fn incoming() -> std::io::Result<impl Iterator<Item = c_int>> {
    let last = Arc::new(std::sync::atomic::AtomicUsize::new(0));
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register_usize(signal, last.clone(), signal as usize)?;
    }
    let look = move || {
        std::thread::sleep(ECHO);
        last.swap(0, Ordering::SeqCst) as c_int
    };
    Ok(std::iter::repeat_with(look).filter(|signal| *signal != 0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_second_press_of_ctrl_c_ends_the_work_at_once() {
        let (mut heard, start) = (Heard::default(), Instant::now());
        let mut ends = |signal, milliseconds| {
            let now = start + Duration::from_millis(milliseconds);
            matches!(heard.react(signal, Phase::Working, now), Reaction::Exit(_))
        };
        assert!(!ends(SIGTERM, 0) && !ends(SIGTERM, 500) && !ends(SIGINT, 1000));
        assert!(!ends(SIGINT, 1002), "`timeout -s INT` sends two");
        assert!(!ends(SIGTERM, 1500) && ends(SIGINT, 1600));
    }
}
