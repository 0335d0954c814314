//! Text for people: users' words kept harmless, and numbers kept short.
//!
//! Internal to `ergonet`, with no stable interface.

mod escape;
mod numbers;
mod wording;

pub use escape::{from_cell, shell_path, shell_word, terminal, to_cell};
pub use numbers::{count, number, percent, seconds};
pub use wording::{counted, listed, nearest, suggestion};
