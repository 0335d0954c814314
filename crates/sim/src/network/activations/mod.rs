//! The links' Poisson processes, merged into one.

mod activation;
mod changing;
mod gaps;
mod source;
mod timetable;
mod upcoming;

pub(crate) use self::activation::{Activation, BLOCK, Dealt};
pub(crate) use self::source::Source;
pub(crate) use self::timetable::{Times, Timetable};
pub(crate) use self::upcoming::Activations;
