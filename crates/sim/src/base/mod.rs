//! What all four parts use, and what knows of none of them.

pub mod encoding;
pub mod locking;
pub mod logs;
pub mod memory;
pub mod random;
pub mod reading;
pub mod time;
