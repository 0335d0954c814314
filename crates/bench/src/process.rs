//! Runs one process within the caps, and says what it used.

use std::fmt;
use std::fs::File;
use std::io::{self, Seek};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant, SystemTime};

use anyhow::{Context, anyhow};
use sysinfo::{Pid, ProcessRefreshKind, ProcessesToUpdate, System};
use wait4::Wait4;

use crate::table;

/// The resolution of wall times.
const POLL: Duration = Duration::from_millis(5);
const MEMORY_POLL: Duration = Duration::from_millis(200);

pub type Outcome<T> = Result<T, Unfinished>;

/// Why there is no figure.
pub enum Unfinished {
    TimeCap(Duration),
    MemoryCap(u64),
    Failed(anyhow::Error),
}

impl<E: Into<anyhow::Error>> From<E> for Unfinished {
    fn from(error: E) -> Self {
        Self::Failed(error.into())
    }
}

impl fmt::Display for Unfinished {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TimeCap(cap) => write!(out, "not done in {cap:?}"),
            Self::MemoryCap(cap) => write!(out, "needs over {}", table::bytes(*cap as f64)),
            Self::Failed(_) => out.write_str("failed"),
        }
    }
}

/// What a process used from its start to its exit.
#[derive(Clone, Copy)]
pub struct Usage {
    pub wall_seconds: f64,
    /// With those of the processes that it has waited for.
    pub processor_seconds: f64,
    /// Resident. Linux counts the parent's peak as the child's least, so the harness stays small.
    pub peak_bytes: f64,
}

pub struct Finished {
    pub launched: SystemTime,
    pub stdout: String,
    pub usage: Usage,
}

#[derive(Clone, Copy)]
pub struct Caps {
    pub time: Duration,
    pub memory_bytes: u64,
}

impl Caps {
    pub fn run(self, command: &mut Command) -> Outcome<Finished> {
        // Files, since a pipe that nobody drains would block the process.
        let (stdout, stderr) = (tempfile::tempfile()?, tempfile::tempfile()?);
        command.stdin(Stdio::null()).stdout(stdout.try_clone()?).stderr(stderr.try_clone()?);

        let (start, launched) = (Instant::now(), SystemTime::now());
        let mut child = command.spawn().with_context(|| format!("cannot start {command:?}"))?;
        let mut next_check = MEMORY_POLL;
        let exit = loop {
            if let Some(exit) = child.try_wait4()? {
                break exit;
            }
            if start.elapsed() >= next_check {
                next_check += MEMORY_POLL;
                if let Err(cap) = self.check(start.elapsed(), resident_bytes(child.id())) {
                    child.kill()?;
                    child.wait()?;
                    return Err(cap);
                }
            }
            std::thread::sleep(POLL);
        };
        let elapsed = start.elapsed();

        if !exit.status.success() {
            let reason = contents(stderr)?;
            return Err(anyhow!("{}: {}", exit.status, reason.trim_end()).into());
        }
        self.check(elapsed, exit.rusage.maxrss)?;
        let usage = Usage {
            wall_seconds: elapsed.as_secs_f64(),
            processor_seconds: (exit.rusage.utime + exit.rusage.stime).as_secs_f64(),
            peak_bytes: exit.rusage.maxrss as f64,
        };
        Ok(Finished { launched, stdout: contents(stdout)?, usage })
    }

    fn check(self, elapsed: Duration, resident_bytes: u64) -> Outcome<()> {
        if elapsed > self.time {
            Err(Unfinished::TimeCap(self.time))
        } else if resident_bytes > self.memory_bytes {
            Err(Unfinished::MemoryCap(self.memory_bytes))
        } else {
            Ok(())
        }
    }
}

fn resident_bytes(id: u32) -> u64 {
    let pid = Pid::from_u32(id);
    let mut system = System::new();
    let memory = ProcessRefreshKind::nothing().without_tasks().with_memory();
    system.refresh_processes_specifics(ProcessesToUpdate::Some(&[pid]), false, memory);
    system.process(pid).map_or(0, sysinfo::Process::memory)
}

fn contents(mut file: File) -> io::Result<String> {
    file.rewind()?;
    io::read_to_string(file)
}
