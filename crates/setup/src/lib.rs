//! What a protocol is built from: the graph, per-node values, and errors that name their key.
//!
//! Internal to `ergonet`, with no stable interface except for what `ergonet` re-exports.

mod error;
mod memory;
mod name;
mod node_values;
mod range;
mod setup;
mod table;
mod vectors;

pub use error::Error;
pub use name::NodeName;
pub use node_values::NodeValues;
pub use range::{Allowed, in_range};
pub use setup::{Findings, Locate, Setup};
pub use table::{DataTable, TableFile};

/// What the other crates of `ergonet` need and its users do not.
pub mod internal {
    pub use crate::error::{failed, graph_error, key_of, located};
    pub use crate::memory::{available_bytes, check_memory, check_vectors};
    pub use crate::node_values::{as_read, unquoted, with_numbers_for_texts};
    pub use crate::setup::{find_node, findings_of, new_setup};
}
