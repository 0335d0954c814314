//! A command that goes on while a test does other things. The tests of sweeps share this file.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;
use std::process::{Child, ChildStderr, Command, Stdio};

/// It is killed, should the test fail before it ends.
pub struct Running {
    child: Child,
    errors: BufReader<ChildStderr>,
}

impl Running {
    pub fn start(command: &mut Command) -> Self {
        let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        Self { errors: BufReader::new(child.stderr.take().unwrap()), child }
    }

    /// Puts a named pipe at `path`, and starts a command that reads it. The command stands still
    /// there until the pipe's other end, which this gives, is closed.
    pub fn held_at(path: &Path, command: &mut Command) -> (Self, File) {
        let _ = std::fs::remove_file(path);
        assert!(Command::new("mkfifo").arg(path).status().unwrap().success());
        let running = Self::start(command);
        let pipe = File::options().write(true).open(path).unwrap();
        std::fs::remove_file(path).unwrap();
        (running, pipe)
    }

    /// Reads standard error up to a line with these words.
    pub fn wait_for(&mut self, words: &str) {
        let mut lines = (&mut self.errors).lines();
        assert!(lines.any(|line| line.unwrap().contains(words)), "it ended with no {words:?}");
    }

    pub fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    /// Sends a signal again and again, until the command has ended.
    pub fn pester(&mut self, name: &str) {
        while self.child.try_wait().unwrap().is_none() {
            self.signal(name);
            std::thread::sleep(std::time::Duration::from_millis(20));
        }
    }

    /// Its exit status, and the rest of its standard error.
    pub fn finish(mut self) -> (Option<i32>, String) {
        let mut rest = String::new();
        self.errors.read_to_string(&mut rest).unwrap();
        (self.child.wait().unwrap().code(), rest)
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}
