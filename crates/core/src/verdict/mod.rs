//! Whether a run reached the exact answer, and why not. docs/verdicts.md has the method.
//!
//! | question | file |
//! |---|---|
//! | Does one reading settle it? | `glance` |
//! | Is the run old enough, since its last fault? | `age` |
//! | Do the estimates still move? | `drift` |
//! | Does the error fall, and how much of it is old? | `history` |
//! | How far off would chance leave them? | `noise`, `batches` |
//! | Were messages dropped for want of room? | `overflows` |
//! | What follows from all that? | `evidence`, `reason`, `bars` |
//! | What should the user do? | `explanation`, `trouble`, `cure`, `length` |
//!
//! `judge` follows the run, `weighing` gathers the evidence, and `conclusion` has the last word.

mod age;
mod bars;
mod batches;
mod conclusion;
mod cure;
mod drift;
mod evidence;
mod explanation;
mod glance;
mod history;
mod judge;
mod length;
mod noise;
mod overflows;
mod reason;
mod trouble;
mod weighing;

pub(crate) use self::conclusion::Judgement;
pub(crate) use self::explanation::why_nothing_fires;
pub(crate) use self::judge::{Judge, Sighting};
pub(crate) use self::weighing::HARMLESS_OVERLAP;
