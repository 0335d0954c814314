//! The built-in protocols, each with its synchronous form, exact answer and predicted limit.
//!
//! Internal to `ergonet`, with no stable interface. They use only what `ergonet` offers to any
//! protocol. docs/protocols.md has the equations.

pub mod affine;
mod asking;
pub mod averaging;
mod balance;
pub mod localization;
mod memory;
mod method;
pub mod opinions;
pub mod pagerank;
pub mod push_sum;
mod structure;
