//! What release 0.2.0 added to the promises of `release_1`: to its library, its command line, the
//! bits of its experiments and its stored files.
//!
//! Written against that release, as a user's crate would be. Never edit this folder: a change that
//! makes it fail to build or to pass has broken someone's program.

mod command_line;
mod digests;
mod program;
mod protocols;
