//! What release 0.1.0 promised: its library, its command line, and the bits of its experiments.
//!
//! Written against that release, as a user's crate would be. Never edit this folder: a change that
//! makes it fail to build or to pass has broken someone's program.

mod command_line;
mod digests;
mod program;
